"""A valuation and a run-off in words and tables, for the report, the workbook and the terminal."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from survlaws._base import plots
from survlaws._base.language import Language
from survlaws._base.notes import is_warning
from survlaws._report.assembly import assemble
from survlaws._report.closing_words import heading, label, terms_of
from survlaws._report.page import Draw, Page
from survlaws._report.reading_sections import plan_section, settings_list
from survlaws._report.unknown_sections import (
    emergence_sentences,
    last_months,
    pictures,
    prediction_sentence,
    scope_sentences,
)
from survlaws._study.closings import Closing, RunOff
from survlaws.reserves._gains import AMOUNTS

_TOTALS = ("opening", "closing", "total")
_ROWS_SHOWN = 40


def titles(found: Closing | RunOff, say: Language) -> tuple[str, str]:
    """The report's title, which names the job, and its subtitle: the files and the laws."""
    paths = found.settings.paths()
    names = [path.name for name, path in paths.items() if name.startswith(("file", "invalidity"))]
    subtitle = " · ".join(filter(None, [" + ".join(names), found.names[0]]))
    if isinstance(found, Closing):
        return say("Reserve at {d}", "Provision au {d}", d=say.date(found.settings.date)), subtitle
    days = {"a": say.date(found.settings.first_day), "b": say.date(found.settings.last_day)}
    return say("Run-off from {a} to {b}", "Boni-mali du {a} au {b}", **days), subtitle


def lines_of(closing: Closing) -> pd.DataFrame:
    """The totals, in a column for each basis."""
    columns = []
    for basis, own in enumerate(closing.valuations):
        more = {
            "revaluation": own.revaluation or None,
            "known_std" if closing.unknown else "std": own.std,
            "death_cover": own.death_cover,
        }
        lines = own.by_kind.to_dict()
        if closing.unknown:
            lines |= {"known_reserve": own.total, "unknown_reserve": closing.unknown[basis].reserve}
        lines |= {"total": closing.totals[basis]} | more
        columns.append(pd.Series({k: v for k, v in lines.items() if v is not None}))
    return pd.concat(columns, axis=1, keys=distinct(closing.names))


def distinct(names: list[str]) -> list[str]:
    return (
        names
        if len(set(names)) == len(names) and all(names)
        else [f"{name} ({n})".strip() for n, name in enumerate(names, 1)]
    )


def valuation_tables(closing: Closing, say: Language) -> dict[str, pd.DataFrame]:
    """A valuation's tables by title, with rows and columns named in the user's language."""
    known = say(", for the known claims", ", pour les sinistres connus") * bool(closing.unknown)
    tables = {
        say("Totals", "Totaux"): lines_of(closing),
        say("Under the other convention", "Impact des conventions de calcul")
        + known: closing.conventions,
        say("Sensitivities", "Sensibilités") + known: closing.sensitivities,
        say("By segment", "Par segment") + known: closing.valuation.by_segment,
    }
    if closing.change is not None:
        names = dict(zip("ab", closing.names, strict=True))
        tables[say("From {a} to {b}, law by law", "De {a} à {b}, loi par loi", **names)] = (
            closing.change.steps
        )
    tables[say("By year of onset", "Par exercice de survenance")] = closing.by_onset_year
    if closing.unknown:
        title = say("Claims not yet known, by month of onset", "Tardifs, par mois de survenance")
        tables[title] = last_months(closing.unknown[0])
    return {title: named(own, say) for title, own in tables.items() if own is not None and len(own)}


def runoff_tables(found: RunOff, say: Language) -> dict[str, pd.DataFrame]:
    titles = {
        "cause": say("By what became of the claims", "Par devenir des sinistres"),
        "state": say("By state at the opening", "Par état à l'ouverture"),
        "onset_year": say("By year of onset", "Par exercice de survenance"),
        "segment": say("By segment", "Par segment"),
    }
    tables = {
        say(
            "Bridge, where a gain lowers the reserve",
            "Variation de la provision, qu'un boni réduit",
        ): found.bridge.to_frame()
    }
    if (whole := found.whole) is not None:
        tables[say("With the claims not yet known", "Tardifs compris")] = whole
    tables |= {titles[key]: found.by(key) for key in found.splits}
    title = say(
        "Gain or loss, by year of onset and state",
        "Boni-mali par exercice de survenance et par état",
    )
    tables[title] = found.gains_by_year_and_state
    return {title: named(own, say) for title, own in tables.items()}


def named(frame: pd.DataFrame, say: Language) -> pd.DataFrame:
    """Translate the frame's labels. The names of segments are the user's, and stay as given."""
    axis = str(frame.index.name or "kind")
    rows = [str(row) if axis == "segment" else label(axis, row, say) for row in frame.index]
    return frame.set_axis(rows).rename(columns=lambda name: heading(name, say))


def formats_of(frame: pd.DataFrame, say: Language) -> list[str]:
    """A number format for each column. Cents are shown only if every figure is under 1,000."""
    amount = ",.0f" if np.abs(frame.to_numpy(dtype=float)).max(initial=0) >= 1000 else ",.2f"
    special = {
        heading("share", say): "+.1%",
        heading("change", say): f"+{amount}",
        heading("claims", say): ",.0f",
        heading("known", say): ",.0f",
        heading("unknown", say): ",.1f",
    }
    return [special.get(name, amount) for name in frame.columns]


def verdict(found: RunOff, say: Language) -> list[str]:
    gain, (low, high) = -found.bridge["loss"], found.range
    kind = say("gain", "boni") if gain >= 0 else say("loss", "mali")
    place = say("within it", "dans cet intervalle")
    if not low <= gain <= high:
        place = say(
            "above it: the claims cost less than the laws expect",
            "au-dessus de cet intervalle : les sinistres ont coûté moins que prévu",
        )
    if gain < low:
        place = say(
            "below it: the claims cost more than the laws expect",
            "en dessous de cet intervalle : les sinistres ont coûté plus que prévu",
        )
    return [
        say(
            "The {n:,} claims open at the first closing made a {kind} of {amount:,.0f} €: "
            "{share:.1%} of their reserve.",
            "La liquidation des sinistres en cours à la première clôture, au nombre de {n:,}, "
            "dégage un {kind} de {amount:,.0f} €, soit {share:.1%} de leur provision d'ouverture.",
            n=len(found.claims),
            kind=kind,
            amount=abs(gain),
            share=abs(gain) / found.bridge["opening"] if found.bridge["opening"] else np.nan,
        ),
        say(
            "Were the laws true, the gain would have a 95% chance of lying in the range from "
            "{low:+,.0f} € to {high:+,.0f} €. Its mean would be {mean:+,.0f} €, which comes from "
            "the valuation's conventions alone. The result is {place}.",
            "Si les lois étaient exactes, le boni (+) ou le mali (−) serait compris entre "
            "{low:+,.0f} € et {high:+,.0f} € avec une probabilité de 95 %. Il vaudrait en moyenne "
            "{mean:+,.0f} €, du seul fait des conventions de calcul. Le résultat constaté se "
            "situe {place}.",
            low=low,
            high=high,
            mean=found.expected,
            place=place,
        ),
        prediction_sentence(found, say),
        *emergence_sentences(found, say),
        say(
            "Payments are the ledger's.",
            "Les prestations versées sont celles du fichier des règlements.",
        )
        if found.has_ledger
        else say(
            "Payments are worked out from each claim's benefit and days.",
            "Les prestations versées sont reconstituées à partir du montant de prestation et du "
            "nombre de jours indemnisés de chaque sinistre.",
        ),
        *[
            say(
                "Valued from this file, the first closing's reserve is {whole:,.0f} €. Of that, "
                "{part:,.0f} € is for claims not known then, which count here with the new ones.",
                "Recalculée à partir de ce fichier, la provision de la première clôture s'élève à "
                "{whole:,.0f} €, dont {part:,.0f} € au titre de sinistres inconnus à cette date, "
                "classés ici parmi les nouveaux sinistres.",
                whole=found.bridge["opening"] + found.not_yet_known,
                part=found.not_yet_known,
            )
        ]
        * bool(found.not_yet_known and found.emergence is None),
    ]


def waterfall(found: RunOff, say: Language, ax: Any = None) -> Any:
    steps = found.bridge[
        (found.bridge != 0) | found.bridge.index.isin([*_TOTALS, *AMOUNTS, "loss"])
    ]
    labels = [label("step", step, say) for step in steps.index]
    return plots.waterfall(plots.axes(ax), labels, steps.to_numpy(), steps.index.isin(_TOTALS), say)


def key_figures(found: Closing | RunOff, say: Language) -> list[tuple[str, str]]:
    """A few figures, each with its label."""

    def euros(amount: float, sign: str = "") -> str:
        return say.format_field(amount, f"{sign},.0f") + "\u00a0€"

    if isinstance(found, RunOff):
        figures, more = (found.bridge["opening"], -found.bridge["loss"], found.bridge["total"]), ""
        if (whole := found.whole) is not None:
            figures = tuple(whole.loc["total"])
            more = say(", with the claims not yet known", ", tardifs compris")
        return [
            (euros(figures[0]), label("step", "opening", say).lower() + more),
            (euros(figures[1], "+"), say("gain (+) or loss (−)", "boni (+) ou mali (−)") + more),
            (euros(figures[2]), label("step", "total", say).lower() + more),
        ]
    valuation, names = found.valuation, distinct(found.names)
    of_known = say(" of the known claims", " des sinistres connus") * bool(found.unknown)
    return [
        *(
            (euros(total), say("reserve, on {n}", "de provision, selon {n}", n=name))
            for total, name in zip(found.totals, names, strict=True)
        ),
        (say.format_field(len(valuation.claims), ","), say("open claims", "sinistres en cours")),
        (euros(valuation.std), say("standard deviation", "d'écart type") + of_known),
    ]


def findings(found: Closing | RunOff, say: Language) -> list[str]:
    if isinstance(found, RunOff):
        return verdict(found, say)
    return scope_sentences(found, say) + [
        say(
            "The convention “{case}” would change the reserve by {change:+,.0f} € ({share:+.1%}).",
            "Avec la convention « {case} », la provision varierait de {change:+,.0f} € "
            "({share:+.1%}).",
            case=label("case", case, say),
            change=change,
            share=share,
        )
        for case, (_, change, share) in found.conventions.iterrows()
    ]


def results(page: Page, found: Closing | RunOff) -> None:
    """Add the picture of the results to the page, then their tables."""
    say = page.say
    if isinstance(found, Closing):
        tables, amount = valuation_tables(found, say), found.valuation.total
        caption = say(
            "Expected payments by year, not discounted",
            "Prestations attendues par année, non actualisées",
        )
        draw: Draw = partial(found.valuation.plot, lang=say.code)
    else:
        tables, amount = runoff_tables(found, say), found.bridge["opening"]
        caption = say(
            "From one closing to the next", "Variation de la provision entre les deux clôtures"
        )
        draw = partial(waterfall, found, say)
    if amount:
        page.figures((f"{caption} (€)", draw), height=3.2)
    if isinstance(found, Closing) and found.unknown:
        pictures(page, found.unknown[0])
    for title, frame in tables.items():
        page.heading(f"{title} (€)")
        columns = [("", ""), *zip(frame.columns, formats_of(frame, say), strict=True)]
        page.table(columns, frame.head(_ROWS_SHOWN).itertuples(name=None))
        if len(frame) > _ROWS_SHOWN:
            page.text(
                "The other rows are in the workbook.", "Le tableau complet figure dans le classeur."
            )


def render(found: Closing | RunOff, meanwhile: Sequence[Callable[[], object]] = ()) -> str:
    """One HTML file that needs nothing else, and shows no individual claim."""
    say = Language(found.settings.lang)
    page = Page(say)
    page.duty("Results", "Résultats")
    results(page, found)
    page.duty("Conventions", "Conventions")
    page.table([("", ""), ("", "")], terms_of(found, say).items())
    page.items(item.text(say.code) for item in found.notes if not is_warning(item))
    page.duty("Record", "Traçabilité")
    page.text(
        "The settings below are saved in settings.toml. Running the job again from that file "
        "gives the same figures.",
        "Les paramètres ci-dessous sont enregistrés dans settings.toml. Ce fichier permet de "
        "relancer le calcul et de retrouver les mêmes montants.",
    )
    settings_list(page, found.settings)
    plan_section(page, found.plan)
    return assemble(
        page,
        titles(found, say),
        found.notes,
        key_figures(found, say),
        findings(found, say),
        found.controls,
        meanwhile,
    )
