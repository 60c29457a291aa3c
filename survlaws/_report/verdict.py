"""The first screen, in plain words: how the tables compare, and whether they are prudent."""

import numpy as np
import pandas as pd

from survlaws._base.language import Language
from survlaws._base.messages import compose
from survlaws._base.time import YEAR
from survlaws._laws.daily import daily_survival
from survlaws._laws.records import Continuance
from survlaws._study.records import REFERENCE, Study
from survlaws._study.verdicts import Judgement, judge, over_years

_WORDS = {
    "prudent": compose("prudent", "prudente"),
    "not-prudent": compose("not prudent", "imprudente"),
    "undecided": compose(
        "hard to judge on so few claims", "difficile à juger sur si peu de sinistres"
    ),
    "in-line": compose("in line with the data", "en ligne avec les données"),
}


def titles(study: Study, say: Language) -> tuple[str, str]:
    """What was done, then on which claims."""
    first, last = study.main.window
    window = (
        say("to {last}", "jusqu'au {last}", last=say.date(last))
        if last
        else say("no dates", "sans dates")
    )
    if first:
        window = say(
            "{first} to {last}", "du {first} au {last}", first=say.date(first), last=say.date(last)
        )
    title = say("Experience study", "Étude d'expérience")
    if study.is_backtest:
        title = say("Monitoring of {name}", "Suivi de {name}", name=study.reference.name)
    return title, f"{study.main.name} · {window}"


def key_figures(study: Study, say: Language) -> list[tuple[str, str]]:
    """A few figures, each with its label."""
    data, exits = study.main, study.main_law.trials[REFERENCE].shown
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
    if days := over_years(study, REFERENCE):
        figures.append(
            (
                say.format_field(days.ratio, ".1%"),
                say(
                    "days paid over expected by {r}",
                    "jours indemnisés sur attendus selon {r}",
                    r=study.reference.name,
                ),
            )
        )
    if (change := study.reserves and study.reserves.change) and change.before.total:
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
    exits = law.trials[REFERENCE].shown
    texts = [
        say(
            "There were {observed:,.0f} exits, where {name} expects {expected:,.0f}.",
            "On compte {observed:,.0f} sorties, là où {name} en attend {expected:,.0f}.",
            observed=exits.observed,
            expected=exits.expected,
            name=name,
        )
    ]
    if law.fit is not None:
        day, unit = law.fit.law.first_day, YEAR if law.role == "invalidity" else 1
        own, other = (
            _mean_days(each.all_exits, law.spells, day) / unit for each in law.laws.values()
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
    if (passage := study.laws.get("transition")) and REFERENCE in passage.trials:
        texts.append(_transitions(study, say))
    if (change := study.reserves and study.reserves.change) and change.before.total:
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
    found = study.laws["transition"].trials[REFERENCE].shown
    text = say(
        "{observed:,.0f} claims passed to invalidity, where {name} expects {expected:,.0f}",
        "{observed:,.0f} sinistres sont passés en invalidité, là où {name} en attend "
        "{expected:,.0f}",
        observed=found.observed,
        expected=found.expected,
        name=study.reference.name,
    )
    judged = Judgement(found.ratio, *found.interval, "transitions")
    if yearly := over_years(study, REFERENCE, "transitions"):
        judged = yearly
        text += say(
            ". Among claims open at year ends, which make the reserve, transitions were "
            "{ratio:.1%} of those expected",
            ". Parmi les sinistres en cours en fin d'exercice, qui font la provision, les "
            "passages valent {ratio:.1%} de l'attendu",
            ratio=yearly.ratio,
        )
    return text + say(
        ": on this point it is {v}.", " : sur ce point, elle est {v}.", v=_WORDS[judged.verdict]
    )


def _prudence(study: Study, say: Language, which: str) -> str:
    """By days paid, which is what a reserve covers; failing that, by exits."""
    subject = (
        study.reference.name
        if which == "reference"
        else say("The experience table", "La table d'expérience")
    )
    found = judge(study, which)
    if found.measure == "days":
        evidence = say(
            "claims open at year ends were then paid {ratio:.1%} of the days it expects",
            "les sinistres en cours en fin d'exercice ont ensuite donné lieu à {ratio:.1%} des "
            "jours d'indemnisation qu'elle prévoit",
            ratio=found.ratio,
        )
    else:
        exits = study.main_law.trials[which].exact
        evidence = say(
            "exits were {ratio:.1%} of those it expects",
            "les sorties valent {ratio:.1%} de celles qu'elle prévoit",
            ratio=exits.ratio,
        )
    text = say(
        "{subject} is {verdict}: {evidence}.",
        "{subject} est {verdict} : {evidence}.",
        subject=subject,
        verdict=_WORDS[found.verdict],
        evidence=evidence,
    )
    if which == "experience":
        text += " " + say(
            "It is a best estimate, with no margin added.",
            "C'est une meilleure estimation, sans marge ajoutée.",
        )
    return text


def _mean_days(law: Continuance, spells: pd.DataFrame, from_day: int) -> float:
    """A table's mean time in the state after `from_day`, over the ages of these spells."""
    alive = np.nan_to_num(daily_survival(law))[:, min(from_day, law.grid.days - 1) : -1]
    rows = law.rows(spells["age"].to_numpy())
    is_known = alive[rows, 0] > 0
    days = alive.sum(axis=1)[rows][is_known] / alive[rows, 0][is_known]
    return float(np.average(days, weights=spells["weight"][is_known])) if is_known.any() else np.nan
