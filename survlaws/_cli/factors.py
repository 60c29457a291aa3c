"""The command `table factors`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from survlaws._base.errors import refusal
from survlaws._base.language import Language
from survlaws._base.notes import ranked
from survlaws._cli import terminal
from survlaws._files.guard import guarded_file
from survlaws._files.write import write_csv
from survlaws._files.write_sheets import Sheet, write_workbook
from survlaws._laws.names import full_name
from survlaws._laws.records import Laws
from survlaws._report.sheets import FACTOR_TABS
from survlaws._tables.export import corner_label
from survlaws._tables.remarks import as_cell
from survlaws.reserves._factors import doubts, factor_grids
from survlaws.reserves._present_values.discount import as_rate
from survlaws.reserves._results import kind_title
from survlaws.reserves._terms import Terms

_PENDING = "pending_invalidity"


def factors(laws: Laws, options: dict[str, Any], inputs: list[Path]) -> None:
    """Print or write the factor grids, in the market's units.

    Incapacity is per unit of monthly benefit, and the other reserves per unit of yearly benefit.
    """
    say = Language(options.get("lang", "en"))
    given = {name: options[name] for name in ("indexation", "timing", "formula") if name in options}
    terms = Terms(rate=as_rate("rate", options["rate"]), **given)
    grids = factor_grids(laws, terms)
    wanted = _PENDING if options.get("law") in ("pending", "transition") else options.get("law")
    for role in ("incapacity", "transition", "invalidity"):
        if wanted in (role, _PENDING) or "formula" in given:
            laws.need(role)
    grids = {
        k: (g * (12 if k == "incapacity" else 1), s)
        for k, (g, s) in grids.items()
        if wanted in (None, k)
    }
    notes = ranked(
        [*terms.discount.notes(), *(n for law in laws.present.values() for n in doubts(law))]
    )
    terminal.show_warnings(notes, say)
    sheets = [
        Sheet(
            say(*FACTOR_TABS[kind]),
            _title(kind, laws, terms, say),
            grid.rename_axis(corner_label(step, say)).reset_index(),
            "0.0000",
            as_cell(notes, say.code),
        )
        for kind, (grid, step) in grids.items()
    ]
    flat, french = _in_one_frame(grids), options.get("french_csv", False)
    if "out" not in options:
        terminal.show_figures(
            flat, "\n\n".join(_brief(sheet, say) for sheet in sheets), say, french=french
        )
        return
    with guarded_file(Path(options["out"]), inputs) as draft:
        if (suffix := draft.suffix.lower()) not in (".csv", ".xlsx"):
            raise refusal("export-format", suffix=suffix)
        if suffix == ".csv":
            write_csv(flat, draft, french=french)
        else:
            write_workbook(sheets, draft, say)
    print(*(sheet.title for sheet in sheets), sep="\n")
    print(say("Wrote {f}", "Fichier écrit : {f}", f=options["out"]))


def _title(kind: str, laws: Laws, terms: Terms, say: Language) -> str:
    law = laws.need("incapacity" if kind == "incapacity" else "invalidity")
    return say(
        "{kind} on {name}, at {rate:.2%}{growth}, per 1 of {unit} benefit",
        "{kind} selon {name}, au taux de {rate:.2%}{growth}, pour 1 de prestation {unit}",
        kind=kind_title(kind, say),
        name=full_name(replace(law, name=laws.name or law.name), say),
        rate=terms.rate,
        growth=say(
            ", revalued by {g:.2%}", ", avec une revalorisation de {g:.2%}", g=terms.indexation
        )
        * bool(terms.indexation),
        unit=say("monthly", "mensuelle") if kind == "incapacity" else say("yearly", "annuelle"),
    )


def _in_one_frame(grids: dict[str, tuple[pd.DataFrame, str]]) -> pd.DataFrame:
    """The grids as one frame: a single grid keeps its layout, and several get a row per cell."""
    if len(grids) == 1:
        return next(iter(grids.values()))[0].reset_index()
    cells = (
        grid.stack(future_stack=True)
        .dropna()
        .rename("factor")
        .reset_index()
        .assign(reserve=kind, step=step, benefit_per="month" if kind == "incapacity" else "year")
        for kind, (grid, step) in grids.items()
    )
    return pd.concat(cells)[["reserve", "benefit_per", "entry_age", "step", "duration", "factor"]]


def _brief(sheet: Sheet, say: Language) -> str:
    figures = sheet.frame.to_string(
        index=False,
        max_rows=10,
        max_cols=10,
        na_rep="",
        float_format=lambda v: say.format_field(v, ".4f"),
    )
    return f"{sheet.title}\n{figures}"
