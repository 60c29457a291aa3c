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

from survlaws._base.arrays import group_rows
from survlaws._base.errors import SurvlawsError, check_choice, check_whole, listing, refusal
from survlaws._base.notes import Note, note, note_from_json, note_to_json
from survlaws._base.types import Array, FilePath
from survlaws._claims import merge, vocabulary
from survlaws._claims.coded import DATE_COLUMNS, apply, as_dates, day_numbers, reach
from survlaws._claims.codes import MISSING, OUTCOMES, STATES, UNREADABLE
from survlaws._claims.decode import CODED_ROLES, Dialect, decode, remarks
from survlaws._claims.reasons import CODES, as_reasons
from survlaws._claims.settle import settle
from survlaws._files import formats, records
from survlaws._files.labels import is_empty, tidy
from survlaws._files.numbers import in_column, parse_numbers

_OWN_COLUMNS = ("line", "excluded", "gap_days")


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
) -> pd.DataFrame:
    """Read claims from CSV or TSV (plain, gzip or zip), xlsx, xls, ods, Parquet or sas7bdat.

    Usual French and English headers and outcome labels are recognised. Whatever is ambiguous
    raises `SurvlawsError`, which names the option that settles it.

    Parameters
    ----------
    path : path, or a pandas, Polars or Arrow frame
        One row per claim, or per payment period.
    columns : mapping, optional
        The header of any role that is not recognised, as ``{"onset": "DT_SURV"}``. Roles: birth
        or age, onset, exit, duration (days), outcome, entry, deductible, benefit, id, person,
        origin, state, weight. An empty header says that no column has that role.
    outcomes : mapping, optional
        The meaning of other labels, as ``{"RT": "recovery"}``. Outcomes: ongoing, recovery,
        invalidity, death, other, retirement.
    dates : "dmy", "mdy", "ymd", "excel", "excel1904" or "sas", optional
        The order of dates, or the origin of day numbers.
    decimal : "," or ".", optional
        The decimal mark.
    sheet : str or int, optional
        A workbook's sheet, by name or by number from 1.
    encoding : str, optional
        The encoding of text.
    exit_is_return : bool
        The exit date of a closed claim is the day after its last day in the state.
    duplicates : {"keep", "drop"}
        What to do with rows that repeat an earlier one in every column.
    max_gap : int, optional
        Join a person's claims that are at most this many days apart, as relapses.

    Returns
    -------
    DataFrame
        One row per row read: `birth`, `onset`, `exit`, `outcome`, the other roles found, the
        other columns, `line` (in the file) and `excluded` (empty, or why the row is unusable).
        ``attrs["notes"]`` lists what was assumed or noticed.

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
    dialect = Dialect(columns or {}, outcomes or {}, dates, decimal, exit_is_return)
    drop = check_choice("duplicates", duplicates, ("keep", "drop")) == "drop"
    gap = None if max_gap is None else check_whole("max_gap", max_gap)
    if not isinstance(path, str | os.PathLike):
        records.check_options("frame", sheet, encoding)
        return _Reader(records.from_frame(path), dialect).claims(drop, gap)
    with formats.reading(path) as file:
        found = records.from_file(
            file, partial(vocabulary.header_score, dialect.columns), sheet, encoding
        )
        dialect = replace(dialect, is_sas=formats.detect_format(file) == "sas")
        claims = _Reader(found, dialect).claims(drop, gap)
    options = {
        "columns": dict(dialect.columns),
        "outcomes": dict(dialect.outcomes),
        "dates": dates,
        "decimal": decimal,
        "sheet": sheet,
        "encoding": encoding,
        "exit_is_return": bool(exit_is_return),
        "duplicates": duplicates,
        "max_gap": gap,
    }
    claims.attrs["origin"] = {"path": str(file.absolute()), "options": options}
    return claims


def origin_of(claims: Any) -> tuple[Path, dict[str, Any]] | None:
    """The file that some claims were read from, and how, if it still gives just these claims."""
    origin = getattr(claims, "attrs", {}).get("origin")
    with suppress(SurvlawsError, LookupError, TypeError):
        if origin and read_claims(origin["path"], **origin["options"]).equals(claims):
            return Path(origin["path"]), dict(origin["options"])
    return None


def distinct_cells(path: FilePath, sheet: str | None, most: int) -> dict[str, list[str]]:
    """A file's headers, each with up to `most` of its distinct cells, for a user to look at."""
    with formats.reading(path) as file:
        frame = records.from_file(file, partial(vocabulary.header_score, {}), sheet, None).frame
    return {
        name: [tidy(cell) for cell in _distinct(frame[name])[1][:most]] for name in frame.columns
    }


def notes_of(claims: pd.DataFrame) -> list[Note]:
    """The notes that reading left on the claims."""
    return [note_from_json(item) for item in claims.attrs.get("notes", [])]


class _Reader:
    """Each column is split into its distinct cells, which are few, and only those are parsed."""

    def __init__(self, found: records.Records, dialect: Dialect) -> None:
        self.found, self.dialect, self.frame = found, dialect, found.frame
        self.cells = {name: _distinct(self.frame[name]) for name in self.frame.columns}
        self.roles = vocabulary.find_roles(
            list(self.cells), dialect.columns, lambda h: self.cells[h][1]
        )
        if not len(self.frame):
            raise refusal("no-claims")
        self.own = self._own_columns()
        used = {*self.roles.values(), *self.own}
        self.others = [
            name for name in self.cells if name not in used and not self._is_padding(name)
        ]
        self.notes: list[Note] = []

    def claims(self, drop: bool, max_gap: int | None) -> pd.DataFrame:
        coded = self._coded()
        if "benefit" in self.roles:
            coded["benefit"] = self._benefits(coded)
        self._merge(coded, drop, max_gap)
        claims = pd.DataFrame(self._standard_columns(coded), index=self.frame.index, copy=False)
        claims.attrs = {"columns": self.roles, "notes": [note_to_json(item) for item in self.notes]}
        return claims

    def _is_padding(self, header: str) -> bool:
        """A column with neither a header nor a value."""
        return header.startswith(records.UNNAMED) and not any(map(tidy, self.cells[header][1]))

    def _own_columns(self) -> list[str]:
        """The columns that an earlier `read_claims` added, if these claims come from one."""
        if "excluded" in self.cells and {tidy(v) for v in self.cells["excluded"][1]} <= set(CODES):
            return [name for name in _OWN_COLUMNS if name in self.cells]
        return []

    def _coded(self) -> pd.DataFrame:
        for role, stand_in in (("birth", "age"), ("onset", "duration"), ("exit", "duration")):
            self._replace_if_empty(role, stand_in)
        headers = {role: self.roles[role] for role in CODED_ROLES if role in self.roles}
        typed = {
            r: h
            for r, h in headers.items()
            if r in vocabulary.DATE_ROLES and _is_dates(self.frame[h])
        }
        cells = {
            role: self.cells[header][1] for role, header in headers.items() if role not in typed
        }
        values = decode(cells, self.roles, self.dialect)
        columns = {role: values[role][self.cells[headers[role]][0]] for role in cells}
        columns |= {role: day_numbers(self.frame[header]) for role, header in typed.items()}
        columns["reason"] = np.where(self.found.ragged, CODES["wrong-cell-count"], 0)
        if self.own:
            codes, labels = self.cells["excluded"]
            earlier = np.array([CODES[tidy(label)] for label in labels])[codes]
            columns["reason"] = np.where(earlier > 0, earlier, columns["reason"])
        if "gap_days" in self.own:
            columns["gap_days"] = np.nan_to_num(self._numbers("gap_days")[0]).astype(np.int64)
        frame = pd.DataFrame(columns, copy=False)
        coded = apply(settle, frame, exit_is_return=self.dialect.exit_is_return)
        self.notes += remarks(
            cells, self.roles, {h: self.cells[h][1][:20] for h in self.others}, self.dialect
        )
        if self.found.skipped:
            self.notes.append(note("layout-rows", lines=listing(self.found.skipped, quote=False)))
        self._check_outcomes(coded)
        return coded

    def _replace_if_empty(self, role: str, stand_in: str) -> None:
        """Use an age or a duration where the date it stands for has a column but no values."""
        if role in self.roles and all(
            is_empty(tidy(v)) for v in self.cells[self.roles[role]][1][:5]
        ):
            if stand_in in self.others:
                self.others.remove(stand_in)
                self.roles[stand_in] = stand_in
            if stand_in in self.roles:
                del self.roles[role]

    def _check_outcomes(self, coded: pd.DataFrame) -> None:
        if "outcome" not in self.roles:
            return
        header = self.roles["outcome"]
        codes, labels = self.cells[header]
        is_unknown = (coded["reason"] == CODES["unknown-outcome"]).to_numpy()
        if is_unknown.any():
            line = self.found.lines[is_unknown.argmax()]
            raise vocabulary.unknown_outcomes(
                header, [labels[c] for c in pd.unique(codes[is_unknown])], line
            )
        is_blank = np.array([is_empty(tidy(label)) for label in labels])[codes]
        if is_blank.any() and "" not in self.dialect.outcomes:
            is_sound = coded["reason"] == 0
            is_early = coded["exit"].between(UNREADABLE + 1, coded["onset"][is_sound].max() - 90)
            touched = (is_sound & is_early & is_blank).to_numpy()
            if count := touched.sum():
                self.notes.append(note("blank-status", count=count, reach=reach(coded, touched)))

    def _numbers(self, header: str) -> tuple[Array, Array]:
        column = self.frame[header]
        if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iuf":
            return column.to_numpy(dtype=float), np.zeros(len(column), dtype=bool)
        codes, values = self.cells[header]
        numbers, unreadable = parse_numbers(values, self.dialect.decimal, in_column(header))
        return numbers[codes], unreadable[codes]

    def _benefits(self, coded: pd.DataFrame) -> Array:
        amounts, unreadable = self._numbers(self.roles["benefit"])
        if unreadable.any():
            line = self.found.lines[unreadable.argmax()]
            count, share = unreadable.sum(), reach(coded, unreadable)
            self.notes.append(note("unreadable-benefit", count=count, line=line, reach=share))
        return amounts

    def _texts(self, header: str) -> Array:
        codes, values = self.cells[header]
        return np.asarray(np.array([tidy(value) or None for value in values], dtype=object)[codes])

    def _merge(self, coded: pd.DataFrame, drop: bool, max_gap: int | None) -> None:
        content = group_rows([codes for h, (codes, _) in self.cells.items() if h not in self.own])[
            0
        ]
        if {"onset", "exit"}.isdisjoint(self.roles):
            # Without dates, equal rows are ordinary, and nothing can be ordered in time.
            if max_gap is not None:
                raise refusal("gap-without-dates")
            if drop:
                self.notes += merge.mark_duplicates(coded, content, drop=True)
            return
        self.notes += merge.mark_duplicates(coded, content, drop=drop)
        ids, people = (
            pd.factorize(self._texts(self.roles[role]))[0] if role in self.roles else None
            for role in ("id", "person")
        )
        if ids is not None:
            self.notes += merge.merge_periods(coded, ids, content)
        if "origin" in self.roles:
            self.notes += merge.join_by_origin(coded, people)
        if max_gap is not None:
            owners = ids if people is None else people
            if owners is None:
                raise refusal("gap-without-person")
            self.notes += merge.join_by_gap(coded, owners, max_gap)

    def _standard_columns(self, coded: pd.DataFrame) -> dict[str, Any]:
        columns: dict[str, Any] = {
            r: self._texts(self.roles[r]) for r in ("id", "person") if r in self.roles
        }
        is_dated = not {"onset", "exit"}.isdisjoint(self.roles)
        for role in vocabulary.DATE_ROLES:
            if role in coded.columns and (is_dated or role not in ("onset", "exit")):
                columns[role] = as_dates(coded[role].to_numpy())
            elif role in ("birth", "onset", "exit"):
                columns[role] = as_dates(np.full(len(coded), MISSING))
        columns["outcome"] = pd.Categorical.from_codes(np.maximum(coded["outcome"], -1), OUTCOMES)
        if "state" in self.roles:
            columns["state"] = pd.Categorical.from_codes(coded["state"], STATES)
        for role in ("age", "duration", "deductible", "weight", "benefit", "gap_days"):
            if role in coded.columns:
                columns[role] = np.where(coded[role] <= UNREADABLE, np.nan, coded[role])
        for header in self.others:
            is_taken = header in (*vocabulary.ROLES, *_OWN_COLUMNS) and header not in (
                "state",
                "duration",
            )
            columns[f"{header}_input" if is_taken or header in columns else header] = self._other(
                header
            )
        lines = (
            self.frame["line"].array
            if self.found.is_typed and "line" in self.own
            else self.found.lines
        )
        return columns | {"line": lines, "excluded": as_reasons(coded["reason"].to_numpy())}

    def _other(self, header: str) -> Any:
        """A column without a role: numbers if every cell plainly is one, else text."""
        if self.found.is_typed:
            return self.frame[header].array
        texts = [tidy(value) for value in self.cells[header][1]]
        is_code = any(
            (t[:1] == "0" and t[1:2].isdigit()) or (t.isdigit() and len(t) > 15) for t in texts
        )
        try:
            numbers, unreadable = self._numbers(header)
        except SurvlawsError:
            return self._texts(header)
        if is_code or unreadable.any() or np.isnan(numbers).all():
            return self._texts(header)
        is_whole = (numbers == np.floor(numbers)).all() and np.abs(numbers).max() < 2**53
        return numbers.astype(np.int64) if is_whole else numbers


def _is_dates(column: pd.Series) -> bool:
    return isinstance(column.dtype, np.dtype | pd.DatetimeTZDtype) and column.dtype.kind == "M"


def _distinct(column: pd.Series) -> tuple[Array, Sequence[Any]]:
    """Each row's code, and the distinct cells that the codes stand for."""
    if isinstance(column.dtype, pd.CategoricalDtype) and not column.hasnans:
        is_used = np.bincount(column.array.codes, minlength=len(column.dtype.categories)) > 0
        codes = (
            column.array.codes if is_used.all() else (np.cumsum(is_used) - 1)[column.array.codes]
        )
        return codes, column.dtype.categories[is_used].tolist()
    try:
        codes, values = pd.factorize(column, use_na_sentinel=False)
    except TypeError:  # cells that are lists or mappings
        codes, values = pd.factorize(column.map(str))
    return codes, (values if _is_dates(column) else np.asarray(values, dtype=object).tolist())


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
