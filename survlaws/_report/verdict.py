"""The first screen, in plain words: how the tables compare, and whether they are prudent."""

from typing import Any

import numpy as np

from survlaws._base.language import Language
from survlaws._base.time import YEAR
from survlaws._study.laws import mean_days
from survlaws._study.run import Study

# Within this share of the expected days, a table is called neither prudent nor imprudent.
_NEUTRAL = 0.02
# A gap this wide that chance may still explain shows too few claims, not a good table.
_WIDE = 0.05


def key_figures(study: Study, say: Language) -> list[tuple[str, str]]:
    """A few figures, each with its label."""
    data, exits = study.main, study.main_law.backtests["reference"]
    figures = [
        (
            say.format_field(data.rows_used, ","),
            say(
                "claims used, of {n:,} rows",
                "sinistres retenus, sur {n:,} lignes",
                n=data.rows_read,
            ),
        ),
        (
            say.format_field(exits.ratio, ".1%"),
            say(
                "exits observed over expected by {r}",
                "sorties observées sur attendues selon {r}",
                r=study.reference.name,
            ),
        ),
    ]
    if "years" in study.checks:
        figures.append(
            (
                say.format_field(_ratio(study.checks["years"]["reference"])[0], ".1%"),
                say(
                    "days paid over expected by {r}",
                    "jours indemnisés sur attendus selon {r}",
                    r=study.reference.name,
                ),
            )
        )
    if (change := study.checks.get("reserves")) and change.before.total:
        figures.append(
            (
                say.format_field(change.change / change.before.total, "+.1%"),
                say("reserve, on the experience laws", "de provision, avec les lois d'expérience"),
            )
        )
    return figures


def findings(study: Study, say: Language) -> list[str]:
    """Sentences for someone who reads nothing else."""
    law, name = study.main_law, study.reference.name
    exits = law.backtests["reference"]
    texts = [
        say(
            "There were {observed:,.0f} exits, where {name} expects {expected:,.0f}.",
            "On compte {observed:,.0f} sorties, là où {name} en attend {expected:,.0f}.",
            observed=exits.observed,
            expected=exits.expected,
            name=name,
        )
    ]
    if not study.is_backtest:
        day, unit = law.table._meta["first_day"], YEAR if law.role == "invalidity" else 1
        own, other = (
            mean_days(table, law.spells, day) / unit for table in (law.table, law.reference)
        )
        texts[0] += " " + say(
            "A claim lasts {own:,.1f} {unit} on average by the experience table, against "
            "{other:,.1f} by {name}{after}.",
            "Un sinistre dure en moyenne {own:,.1f} {unit} selon la table d'expérience, "
            "contre {other:,.1f} selon {name}{after}.",
            own=own,
            other=other,
            name=name,
            unit=say.steps("day" if unit == 1 else "year"),
            after=say(", counting from day {day}", ", à compter du jour {day}", day=day)
            if day
            else "",
        )
    texts.append(_prudence(study, say, "reference"))
    if not study.is_backtest:
        texts.append(_prudence(study, say, "experience"))
    if (passage := study.laws.get("transition")) and "reference" in passage.backtests:
        texts.append(_transitions(study, say))
    if (change := study.checks.get("reserves")) and change.before.total:
        texts.append(
            say(
                "Moving from {name} to the experience laws changes the reserve at {date} by "
                "{share:+.1%}.",
                "Passer de {name} aux lois d'expérience fait varier la provision au {date} de "
                "{share:+.1%}.",
                name=name,
                date=say.date(study.main.window[1]),
                share=change.change / change.before.total,
            )
        )
    return texts


def _transitions(study: Study, say: Language) -> str:
    """All transitions, then those of claims open at year ends: only these bear on a reserve."""
    found = study.laws["transition"].backtests["reference"]
    text = say(
        "{observed:,.0f} claims passed to invalidity, where {name} expects {expected:,.0f}",
        "{observed:,.0f} sinistres sont passés en invalidité, là où {name} en attend "
        "{expected:,.0f}",
        observed=found.observed,
        expected=found.expected,
        name=study.reference.name,
    )
    figures = found.ratio, found.interval[0], found.interval[1]
    if "years" in study.checks and not np.isnan(
        (yearly := _ratio(study.checks["years"]["reference"], "transitions"))[0]
    ):
        figures = yearly
        text += say(
            ". Among claims open at year ends, which make the reserve, transitions were "
            "{ratio:.1%} of those expected",
            ". Parmi les sinistres en cours en fin d'exercice, qui font la provision, les "
            "passages valent {ratio:.1%} de l'attendu",
            ratio=yearly[0],
        )
    return text + say(
        ": on this point it is {v}.", " : sur ce point, elle est {v}.", v=_verdict(*figures, say)
    )


def _prudence(study: Study, say: Language, which: str) -> str:
    """By days paid, which is what a reserve covers; failing that, by exits."""
    subject = (
        study.reference.name
        if which == "reference"
        else say("The experience table", "La table d'expérience")
    )
    if "years" in study.checks and not np.isnan((found := _ratio(study.checks["years"][which]))[0]):
        evidence = say(
            "claims open at year ends were then paid {ratio:.1%} of the days it expects",
            "les sinistres en cours en fin d'exercice ont ensuite donné lieu à {ratio:.1%} des "
            "jours d'indemnisation qu'elle prévoit",
            ratio=found[0],
        )
    else:
        exits = study.main_law.exact[which]
        ratio, low, high = (1 / max(value, 1e-9) for value in (exits.ratio, *exits.interval[::-1]))
        found = ratio, low, high
        evidence = say(
            "exits were {ratio:.1%} of those it expects",
            "les sorties valent {ratio:.1%} de celles qu'elle prévoit",
            ratio=exits.ratio,
        )
    text = say(
        "{subject} is {verdict}: {evidence}.",
        "{subject} est {verdict} : {evidence}.",
        subject=subject,
        verdict=_verdict(*found, say),
        evidence=evidence,
    )
    if which == "experience":
        text += " " + say(
            "It is a best estimate, with no margin added.",
            "C'est une meilleure estimation, sans marge ajoutée.",
        )
    return text


def _ratio(backtest: Any, what: str = "days") -> tuple[float, float, float]:
    """Observed over expected in all the years, and its limits."""
    years = backtest.years
    expected = years[f"expected_{what}"].sum()
    if not expected > 0:
        return np.nan, np.nan, np.nan
    ratio = years[f"observed_{what}"].sum() / expected
    margin = np.sqrt(((years[f"{what}_upper"] - years[f"expected_{what}"]) ** 2).sum()) / expected
    return ratio, ratio - margin, ratio + margin


def _verdict(ratio: float, low: float, high: float, say: Language) -> str:
    """For a ratio of actual to expected cost."""
    if high < 1 and ratio < 1 - _NEUTRAL:
        return say("prudent", "prudente")
    if low > 1 and ratio > 1 + _NEUTRAL:
        return say("not prudent", "imprudente")
    if abs(ratio - 1) > _WIDE:
        return say("hard to judge on so few claims", "difficile à juger sur si peu de sinistres")
    return say("in line with the data", "en ligne avec les données")
