"""The reserve of a claims file, and the files that record it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from survlaws import __version__, reserves
from survlaws._base.errors import SurvlawsError
from survlaws._base.language import Language
from survlaws._base.notes import Note, quiet
from survlaws._base.types import FilePath
from survlaws._claims.read import as_claims
from survlaws._files import formats, records
from survlaws._files.atomic import whole_folder
from survlaws._files.labels import tidy
from survlaws._files.numbers import parse_numbers
from survlaws._files.write import Sheet, write_csv, write_workbook
from survlaws._study.output import closing_sheets, earlier_files, note_lists, write_summary
from survlaws._study.run import retiring_at
from survlaws._tables.lawset import LawSet, completed
from survlaws._tables.references import load_reference, resolve_laws

_CLAIMS_IN_WORKBOOK = 100_000


@dataclass(frozen=True)
class Reserve:
    """A valuation on `laws` and, if another basis was named, the change to it."""

    valuation: Any
    change: Any
    names: list[str]
    notes: list[Note]


def value(
    claims: pd.DataFrame,
    bases: list[Any],
    date: str,
    rate: Any,
    retirement_age: int | None,
    **options: Any,
) -> Reserve:
    """Value on one basis or two. BCAC 2010 completes the first, and the first the second."""
    laws: list[LawSet] = []
    notes: list[Note] = []
    for basis in bases:
        whole, borrowed = completed(
            resolve_laws(basis), laws[0] if laws else load_reference("bcac2010")
        )
        laws.append(retiring_at(whole, retirement_age))
        notes += [item.about(whole.name, whole.name) for item in borrowed]
    with quiet():
        change = (
            reserves.compare_bases(claims, laws[0], laws[1], date, rate, **options)
            if len(laws) > 1
            else None
        )
        valuation = (
            change.before
            if change
            else reserves.value_claims(claims, laws[0], date, rate, **options)
        )
    each = [valuation.notes, *([change.after.notes] if change else [])]
    for basis, own in zip(
        laws, each, strict=True
    ):  # a note that is not true of both names its basis
        notes += [
            n if all(n in other for other in each) else n.about(basis.name, basis.name) for n in own
        ]
    return Reserve(valuation, change, [basis.name for basis in laws], list(dict.fromkeys(notes)))


def stacked(incapacity: pd.DataFrame, invalidity: pd.DataFrame) -> pd.DataFrame:
    """Two files' claims as one frame with a `state` column."""
    parts = [
        as_claims(incapacity).assign(state="incapacity"),
        as_claims(invalidity).assign(state="invalidity"),
    ]
    if (
        "state" in incapacity.columns
        or incapacity["birth"].isna().all() != invalidity["birth"].isna().all()
    ):
        raise SurvlawsError(
            "To be valued together, both files must give birth dates, or both ages, and the first "
            "must hold incapacity alone."
        )
    for part in parts:
        part.attrs = {}
    return pd.concat(parts, ignore_index=True).fillna({"weight": 1.0})


def read_curve(path: FilePath) -> dict[float, float]:
    """A yield curve from two columns under a header: maturity in years, and rate."""
    with formats.reading(path) as file:
        frame = records.from_file(file, lambda row: 0, None, None).frame
        if frame.shape[1] != 2 or tidy(frame.columns[0])[:1].isdigit():
            raise SurvlawsError(
                "A curve has a header and two columns: maturity in years, and rate."
            )
        years, rates = (
            parse_numbers(frame[name].tolist(), None, f"column {name!r}")[0] for name in frame
        )
        if len(set(years)) < len(years):
            raise SurvlawsError("A maturity is given twice. Keep one rate for each.")
        return dict(zip(years.tolist(), rates.tolist(), strict=True))


def _frames(reserve: Reserve, say: Language) -> dict[str, tuple[str, pd.DataFrame]]:
    """Each result by file name, with its title."""
    valuation = reserve.valuation
    totals = valuation.by_kind.to_dict() | {"total": valuation.total, "std": valuation.std}
    if valuation.death_cover is not None:
        totals["death_cover"] = valuation.death_cover
    frames = {
        "totals": (
            say("Totals", "Totaux"),
            pd.DataFrame({"kind": list(totals), "reserve": list(totals.values())}),
        ),
        "cash_flows": (say("Cash flows", "Flux"), valuation.cash_flows.reset_index()),
        "statuses": (say("Rows", "Lignes"), valuation.statuses.rename_axis("status").reset_index()),
    }
    if valuation.by_segment is not None:
        frames["segments"] = "Segments", valuation.by_segment.reset_index()
    if reserve.change is not None:
        frames["change"] = say("Change", "Écart"), reserve.change.steps.reset_index()
    return frames | {"reserves": (say("Claims", "Sinistres"), valuation.claims)}


def reserve_sheets(reserve: Reserve, settings: dict[str, str], say: Language) -> list[Sheet]:
    frames = _frames(reserve, say).values()
    sheets = [
        Sheet(title, title, frame) for title, frame in frames if len(frame) <= _CLAIMS_IN_WORKBOOK
    ]
    return [*sheets, *closing_sheets(reserve.notes, {"survlaws": __version__, **settings}, say)]


def write_reserve(
    reserve: Reserve, settings: dict[str, str], path: FilePath, say: Language, *, french: bool
) -> list[str]:
    valuation, folder, frames = reserve.valuation, Path(path), _frames(reserve, say)
    figures = {
        "rows_read": int(valuation.statuses.sum()),
        "open_claims": len(valuation.claims),
        "laws": reserve.names[0],
        **frames["totals"][1].set_index("kind")["reserve"].to_dict(),
        "compared_total": None if reserve.change is None else reserve.change.after.total,
    }
    with whole_folder(folder, earlier_files(folder)) as draft:
        for name, (_, frame) in frames.items():
            write_csv(frame, draft / f"{name}.csv", french=french)
        write_workbook(reserve_sheets(reserve, settings, say), draft / "reserves.xlsx")
        return write_summary(figures | note_lists(reserve.notes, say.code), draft)
