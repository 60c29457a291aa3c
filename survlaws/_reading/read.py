"""The public functions that read claims."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from survlaws._base.errors import SurvlawsError, refusal, speaking
from survlaws._base.notes import Note, note_from_json, quiet, warn
from survlaws._claims.coded import DATE_COLUMNS
from survlaws._claims.codes import OUTCOMES
from survlaws._reading import terms
from survlaws._reading.answers import Answers
from survlaws._reading.propose.headers import NAMED, scores
from survlaws._reading.public import ReadingPlan, plan_in
from survlaws._reading.reader import Reader, Request, sources_of
from survlaws._reading.sources import paths_in


def plan_reading(
    source: Any,
    *,
    invalidity: Any = None,
    plan: Any = None,
    accept: bool = False,
    lang: str = "en",
    **answers: Any,
) -> ReadingPlan:
    """Propose how to read some claims: each column's role and unit, each label's meaning, and why.

    It never stops on a question: the plan lists them. Their effects are on the numbers of open
    claims, exits, passages and days, and on the yearly benefits.

    Parameters
    ----------
    source : path, list of paths, or a frame
        As for `read_claims`.
    invalidity : path or frame, optional
        More claims, all in invalidity.
    plan : ReadingPlan or path, optional
        An earlier plan, to keep all that it decides.
    accept : bool
        Record the proposed answer to every question as accepted.
    lang : {"en", "fr"}
        The language of the reasons.
    **answers
        What you state: any option of `read_claims`, `state`, or `benefit_per`.

    Examples
    --------
    >>> import pandas as pd
    >>> from survlaws import plan_reading
    >>> rows = pd.DataFrame({"DT_NAIS": ["14/10/1967"], "DT_SURV": ["25/05/2021"], "MT_IJ": [40]})
    >>> plan_reading(rows).to_frame()[["column", "role", "unit"]].head(3)
        column     role unit
    0  DT_NAIS    birth
    1  DT_SURV    onset
    2    MT_IJ  benefit  day
    """
    with speaking(lang):
        request = Request(Answers.of(**answers), plan_in(plan), bool(accept))
        return shown(Reader(sources_of(source, invalidity, request), request), lang)


def shown(reader: Reader, lang: str) -> ReadingPlan:
    """A reader's plan, with every assumption that matters to some job."""
    if reader.request.accept:
        return ReadingPlan(reader.settled()[0], (), lang)
    return ReadingPlan(reader.weighed.plan, reader.weighed.that_matter, lang)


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
    units: Mapping[str, str] | None = None,
    answers: Mapping[str, Any] | None = None,
    plan: Any = None,
    accept: bool = False,
) -> pd.DataFrame:
    """Read claims from CSV or TSV (plain, gzip or zip), xlsx, xls, ods, Parquet or sas7bdat.

    It follows the plan that `plan_reading` proposes. If that leaves questions that matter, it
    raises `SurvlawsError` with all of them; for a frame, most are only warnings.

    Parameters
    ----------
    path : path, list of paths, or a pandas, Polars or Arrow frame
        Claims, payment lines or stacked inventories. Several files are one portfolio in pieces.
    columns : mapping, optional
        The header of a role, as ``{"onset": "DT_SURV"}``. docs/claims.md lists the roles. An empty
        header says that no column has that role.
    outcomes : mapping, optional
        The meaning of labels, as ``{"RT": "recovery"}``. Outcomes: ongoing, recovery, invalidity,
        death, other, retirement; or cancelled, to leave those rows out.
    dates : "dmy", "mdy", "ymd", "excel", "excel1904" or "sas", optional
        The order of dates, or the origin of day numbers.
    decimal : "," or ".", optional
        The decimal mark.
    sheet : str or int, optional
        A workbook's sheet, by name or by number from 1, or "all". By default, its visible sheets
        of claims.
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
        The state of labels, as ``{"R2": "invalidity"}``. "other" leaves those rows out.
    units : mapping, optional
        The unit of a column of amounts or of lengths, as ``{"Montant": "month"}``.
    answers : mapping, optional
        The value of any rule of the plan, as ``{"close_benefits": "add"}``.
    plan : ReadingPlan or path, optional
        A plan to obey. The other options override it.
    accept : bool
        Take the proposed answer to every question.

    Returns
    -------
    DataFrame
        One row per row read, or two if it holds both states: `birth`, `onset`, `exit`, `outcome`,
        the other roles found, the file's own columns, `line` (in the file) and `excluded` (empty,
        or why the row is unusable). Benefits are yearly if their unit is known, and a column
        `benefit_per` then says so. A pension that follows an incapacity of the file has that
        incapacity's last day in `incapacity_exit`. ``attrs["notes"]`` lists what was assumed or
        noticed.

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
    mappings = {
        "columns": columns,
        "outcomes": outcomes,
        "state_labels": state_labels,
        "units": units,
        "answers": answers,
    }
    options: dict[str, Any] = {name: dict(own or {}) for name, own in mappings.items()} | {
        "dates": dates,
        "decimal": decimal,
        "sheet": sheet,
        "encoding": encoding,
        "exit_is_return": bool(exit_is_return),
        "duplicates": duplicates,
        "max_gap": max_gap,
        "rows": rows,
        "open_within": open_within,
    }
    paths = paths_in(path)
    request = Request(Answers.of(**options), plan_in(plan), bool(accept), asks=paths is not None)
    history = Reader(sources_of(path, None, request), request).history()
    warn(item for item in history.notes if item.code == "assumed-reading")
    claims = history.frame()
    if paths is not None and len(paths) == 1 and plan is None:
        claims.attrs["origin"] = {
            "path": str(paths[0].absolute()),
            "options": options | {"accept": bool(accept)},
        }
    return claims


def origin_of(claims: Any) -> tuple[Path, dict[str, Any]] | None:
    """The file that some claims were read from, and how, if it still gives just these claims."""
    origin = getattr(claims, "attrs", {}).get("origin")
    with suppress(SurvlawsError, LookupError, TypeError), quiet():
        if origin and read_claims(origin["path"], **origin["options"]).equals(claims):
            return Path(origin["path"]), dict(origin["options"])
    return None


def notes_of(claims: Any) -> list[Note]:
    """The notes that reading left on a frame."""
    return [note_from_json(item) for item in getattr(claims, "attrs", {}).get("notes", [])]


def as_claims(data: Any, *, for_value: bool = False) -> pd.DataFrame:
    """`data` if reading would change nothing in it; else what `read_claims` gives.

    For spells, a frame in standard form keeps its rows, and its other columns take no role.
    """
    if (
        isinstance(data, pd.DataFrame)
        and _is_standard(data)
        and ("excluded" in data.columns or _is_plain(data, for_value=for_value))
    ):
        return data
    if not hasattr(data, "columns"):
        raise refusal("claims-not-a-frame", got=type(data).__name__)
    if isinstance(data, pd.DataFrame) and _is_standard(data) and not for_value:
        others = [name for name in data.columns if name not in _STANDARD]
        return read_claims(data.drop(columns=others)).assign(
            **{str(name): data[name].array for name in others}
        )
    return read_claims(data)


_STANDARD = (
    *DATE_COLUMNS,
    "outcome",
    "state",
    "id",
    "person",
    "deductible",
    "weight",
    "benefit",
    "paid",
)


def _is_standard(frame: pd.DataFrame) -> bool:
    if not (
        {"birth", "onset", "exit", "outcome"} <= set(frame.columns) and frame.columns.is_unique
    ):
        return False
    dates = (frame[name].dtype for name in DATE_COLUMNS if name in frame.columns)
    is_dates = all(isinstance(d, np.dtype | pd.DatetimeTZDtype) and d.kind == "M" for d in dates)
    return is_dates and all(label in OUTCOMES for label in frame["outcome"].dropna().unique())


def _is_plain(frame: pd.DataFrame, *, for_value: bool) -> bool:
    """Whether each row is a claim of its own, in one state, and no other column has a role."""
    if "state" in frame.columns and frame["state"].nunique() > 1:
        return False
    keys = next(([name, "birth"] for name in ("id", "person") if name in frame.columns), None)
    if keys is None and "entry" in frame.columns and (frame["entry"] != frame["onset"]).any():
        keys = ["birth", "onset"]
    if (
        keys
        and (keys[0] == "birth" or not frame[keys[0]].is_unique)
        and frame.duplicated(keys).any()
    ):
        return False
    others = (
        str(name)
        for name in frame.columns
        if name not in (*_STANDARD, "invalidity_benefit", "end_age")
    )
    roles = (
        *terms.BENEFIT_ROLES,
        "deductible",
        "end_age",
        "invalidity_onset",
        "state",
        "id",
        "origin",
    )
    return not (
        for_value and any(scores(name).get(role, 0) >= NAMED for name in others for role in roles)
    )
