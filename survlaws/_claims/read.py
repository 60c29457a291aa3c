"""Read claims from a file or a frame into one standard form."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from survlaws._base.errors import SurvlawsError, check_whole, refusal
from survlaws._base.notes import Note, note_from_json
from survlaws._base.types import FilePath
from survlaws._claims import vocabulary
from survlaws._claims.cells import distinct
from survlaws._claims.coded import DATE_COLUMNS
from survlaws._claims.codes import OUTCOMES
from survlaws._claims.decode import Dialect
from survlaws._claims.pieces import stack, state_in
from survlaws._claims.reader import Reader
from survlaws._files import formats, records
from survlaws._files.labels import tidy
from survlaws._files.sheets import ALL
from survlaws._files.workbook import open_book


def read_claims(
    path: Any,
    columns: Mapping[str, str] | None = None,
    *,
    outcomes: Mapping[str, str] | None = None,
    dates: str | None = None,
    decimal: str | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    exit_is_return: bool = False,
    duplicates: str = "keep",
    max_gap: int | None = None,
    rows: str | None = None,
    open_within: int | None = None,
    state_labels: Mapping[str, str] | None = None,
) -> pd.DataFrame:
    """Read claims from CSV or TSV (plain, gzip or zip), xlsx, xls, ods, Parquet or sas7bdat.

    Usual French and English headers and outcome labels are recognised. Whatever is ambiguous
    raises `SurvlawsError`, which names the option that settles it.

    Parameters
    ----------
    path : path, list of paths, or a pandas, Polars or Arrow frame
        Claims, payment lines or stacked inventories. Several files are one portfolio in pieces.
    columns : mapping, optional
        The header of any role that is not recognised, as ``{"onset": "DT_SURV"}``. Roles: birth
        or age, onset, exit, duration (days), outcome, entry, deductible, benefit, id, person,
        origin, state, weight, status, paid, extracted, invalidity_onset, invalidity_benefit,
        unit, end_age. An empty header says that no column has that role.
    outcomes : mapping, optional
        The meaning of other labels, as ``{"RT": "recovery"}``. Outcomes: ongoing, recovery,
        invalidity, death, other, retirement.
    dates : "dmy", "mdy", "ymd", "excel", "excel1904" or "sas", optional
        The order of dates, or the origin of day numbers.
    decimal : "," or ".", optional
        The decimal mark.
    sheet : str or int, optional
        A workbook's sheet, by name or by number from 1, or "all".
    encoding : str, optional
        The encoding of text.
    exit_is_return : bool
        The exit date of a closed claim is the day after its last day in the state.
    duplicates : {"keep", "drop"}
        What to do with rows that repeat an earlier one in every column.
    max_gap : int, optional
        Join a person's claims that are at most this many days apart, as relapses.
    rows : "claims", "payments" or "inventories", optional
        What a row is, where the data do not tell.
    open_within : int, optional
        With no status, a claim is open if it was paid to within this many days of the file's end.
    state_labels : mapping, optional
        The state of other labels, as ``{"R2": "invalidity"}``. "other" leaves those rows out.

    Returns
    -------
    DataFrame
        One row per row read, or two if it holds both states: `birth`, `onset`, `exit`, `outcome`,
        the other roles found, the other columns, `line` (in the file) and `excluded` (empty, or
        why the row is unusable). ``attrs["notes"]`` lists what was assumed or noticed.

    Examples
    --------
    >>> from pathlib import Path
    >>> from survlaws import read_claims
    >>> lines = ["Naissance;Survenance;Sortie;Motif", "14/10/1967;25/05/2021;03/09/2021;Reprise"]
    >>> _ = Path("arrets.csv").write_text(chr(10).join(lines), encoding="cp1252")
    >>> read_claims("arrets.csv")[["onset", "exit", "outcome", "line"]]
           onset       exit   outcome  line
    0 2021-05-25 2021-09-03  recovery     2
    """
    options: dict[str, Any] = {
        "columns": dict(columns or {}),
        "outcomes": dict(outcomes or {}),
        "dates": dates,
        "decimal": decimal,
        "exit_is_return": bool(exit_is_return),
        "duplicates": duplicates,
        "max_gap": None if max_gap is None else check_whole("max_gap", max_gap),
        "rows": rows,
        "open_within": open_within,
        "state_labels": dict(state_labels or {}),
    }
    dialect = Dialect.of(**options)
    if isinstance(path, list | tuple) and all(isinstance(p, str | os.PathLike) for p in path):
        if len(path) != 1:
            return _read_files(path, dialect, sheet, encoding)
        (path,) = path
    if not isinstance(path, str | os.PathLike):
        records.check_options("frame", sheet, encoding)
        return Reader(records.from_frame(path), replace(dialect, asks=False)).claims()
    claims = _read_files([path], dialect, sheet, encoding)
    options |= {"sheet": sheet, "encoding": encoding}
    claims.attrs["origin"] = {"path": str(Path(path).absolute()), "options": options}
    return claims


def _read_files(
    paths: Sequence[FilePath], dialect: Dialect, sheet: str | int | None, encoding: str | None
) -> pd.DataFrame:
    found = records_of(paths, dialect, sheet, encoding)
    dialect = replace(dialect, is_sas=formats.detect_format(Path(paths[-1])) == "sas")
    with formats.reading(" + ".join(map(str, paths))):
        return Reader(stack(found, dialect), dialect, are_pieces=len(found) > 1).claims()


def records_of(
    paths: Sequence[FilePath], dialect: Dialect, sheet: str | int | None, encoding: str | None
) -> dict[str, records.Records]:
    """The cells of each piece, by its name."""
    if not paths or len({Path(path).resolve() for path in paths}) < len(paths):
        raise refusal("pieces-repeat")
    score, found = partial(vocabulary.header_score, dialect.columns), {}
    is_named = len({Path(path).name for path in paths}) == len(paths)
    for path in paths:
        with formats.reading(path) as file:
            for tab, own in records.pieces(file, score, sheet, encoding).items():
                name = (file.name if is_named else str(file)) if len(paths) > 1 else ""
                found[": ".join(filter(None, (name, tab)))] = own
    return found


def invalidity_sheet(path: Path, first: Path, sheet: str | int | None) -> str | int | None:
    """The sheet to read in a job's second file, where `sheet` may be only the `first` file's."""
    if sheet is None:
        return None
    with formats.reading(path) as file:
        if formats.detect_format(file) != "workbook":
            return None
        with open_book(file) as book:
            names, own = book.visible, ""
            with suppress(SurvlawsError):
                own = book.name_of(sheet)
    is_the_firsts = state_in(own) == "incapacity" or path.resolve() == first.resolve()
    if str(sheet).lower() == ALL or (own and not is_the_firsts):
        return sheet
    named = [name for name in names if state_in(name) == "invalidity"] or names
    return named[0] if len(named) == 1 else sheet


def origin_of(claims: Any) -> tuple[Path, dict[str, Any]] | None:
    """The file that some claims were read from, and how, if it still gives just these claims."""
    origin = getattr(claims, "attrs", {}).get("origin")
    with suppress(SurvlawsError, LookupError, TypeError):
        if origin and read_claims(origin["path"], **origin["options"]).equals(claims):
            return Path(origin["path"]), dict(origin["options"])
    return None


def distinct_cells(path: FilePath, sheet: str | int | None, most: int) -> dict[str, list[str]]:
    """A file's headers, each with up to `most` of its distinct cells, for a user to look at."""
    with formats.reading(path) as file:
        frame = records.from_file(file, partial(vocabulary.header_score, {}), sheet, None).frame
    return {
        name: [tidy(cell) for cell in distinct(frame[name])[1][:most]] for name in frame.columns
    }


def notes_of(claims: pd.DataFrame) -> list[Note]:
    """The notes that reading left on the claims."""
    return [note_from_json(item) for item in claims.attrs.get("notes", [])]


def as_claims(data: Any) -> pd.DataFrame:
    """`data` if it already has the form that `read_claims` gives; else that form, row for row."""
    if isinstance(data, pd.DataFrame) and _is_standard(data):
        return data
    if not hasattr(data, "columns"):
        raise refusal("claims-not-a-frame", got=type(data).__name__)
    return read_claims(data)


def _is_standard(frame: pd.DataFrame) -> bool:
    if not (
        {"birth", "onset", "exit", "outcome"} <= set(frame.columns) and frame.columns.is_unique
    ):
        return False
    dates = (frame[name].dtype for name in DATE_COLUMNS if name in frame.columns)
    is_dates = all(isinstance(d, np.dtype | pd.DatetimeTZDtype) and d.kind == "M" for d in dates)
    return is_dates and all(label in OUTCOMES for label in frame["outcome"].dropna().unique())
