"""The first screen, in plain words: how the tables compare, and whether they are prudent."""

from dataclasses import asdict

from survlaws._base.language import Language
from survlaws._base.messages import compose
from survlaws._base.notes import wording
from survlaws._base.time import iso_date
from survlaws._laws.names import law_title
from survlaws._study.records import EXPERIENCE, REFERENCE, Study

_VERDICTS = {
    "prudent": ("{subject} is prudent.", "{subject} est prudente."),
    "not-prudent": ("{subject} is not prudent.", "{subject} n'est pas prudente."),
    "in-line": ("{subject} is in line with the data.", "{subject} est conforme aux données."),
    "undecided": (
        "{subject} cannot be judged: {obstacle}.",
        "{subject} ne peut pas être jugée : {obstacle}.",
    ),
}
_WORDS = {
    "prudent": ("prudent", "prudente"),
    "not-prudent": ("not prudent", "non prudente"),
    "in-line": ("in line with the data", "conforme aux données"),
    "undecided": ("cannot be judged", "sans conclusion"),
}


def titles(study: Study, say: Language) -> tuple[str, str]:
    """The report's title, which names the job, and its subtitle, which names the claims."""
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
    source, name = study.main, study.reference.name
    figures = [
        (
            say.format_field(source.rows_used, ","),
            say(
                "claims used, of {n:,} rows",
                "sinistres retenus sur {n:,} lignes lues",
                n=source.rows_read,
            ),
        ),
        (
            say.format_field(study.main_law.trials[REFERENCE].shown.ratio, ".1%"),
            say(
                "exits observed over expected by {r}",
                "des sorties attendues selon {r}",
                r=name,
            ),
        ),
    ]
    if cost := study.prudence.judgements[REFERENCE].cost:
        label = say("cost over reserve, on {r}", "ratio coût sur provision, selon {r}", r=name)
        figures.append((say.format_field(cost.ratio, ".0%"), label))
    if change := study.reserves and study.reserves.relative_change:
        label = say(
            "change in the reserve{s}, on the experience laws",
            "d'écart de provision{s}, avec les lois d'expérience",
            s=_scope(study, say),
        )
        figures.append((say.format_field(change[0], "+.0%"), label))
    return figures


def badges(study: Study, say: Language) -> list[tuple[str, str, str]]:
    """For each set of laws and each state: its name, its verdict in a word, and its code."""
    names = {REFERENCE: study.reference.name, EXPERIENCE: say("Experience", "Expérience")}
    if len(by_state := study.prudence.verdicts_by_state) < 2:
        return [(names[which], say(*_WORDS[v]), v) for which, v in study.prudence.verdicts.items()]
    return [
        (f"{names[which]}, {law_title(state, say).lower()}", say(*_WORDS[own[which]]), own[which])
        for which in study.prudence.judgements
        for state, own in by_state.items()
    ]


def findings(study: Study, say: Language) -> list[str]:
    """The report's summary: the verdicts, the change in the reserve, and the counts of exits."""
    texts = verdict_texts(study, say)
    years = study.prudence.judgements[REFERENCE].by_year
    if study.is_backtest and len(years) > 1:
        trend = ", ".join(
            say("{y}: {r:.0%}", "{y} : {r:.0%}", y=year, r=cost.ratio) for year, _, cost in years
        )
        texts.append(
            say(
                "Year by year: {trend}.",
                "Ratio coût sur provision par exercice : {trend}.",
                trend=trend,
            )
        )
    if change := study.reserves and study.reserves.relative_change:
        texts.append(
            say(
                "Moving from {name} to the experience laws changes the reserve{scope} at {date} by "
                "{share:+.1%} (95% interval: {low:+.1%} to {high:+.1%}), at a rate of {rate:.2%}.",
                "Le remplacement de {name} par les lois d'expérience fait varier la "
                "provision{scope} au {date} de {share:+.1%} (intervalle de confiance à 95 % : de "
                "{low:+.1%} à {high:+.1%}), au taux d'actualisation de {rate:.2%}.",
                name=study.reference.name,
                date=say.date(study.main.window[1]),
                scope=_scope(study, say),
                rate=study.settings.rate,
                **dict(zip(("share", "low", "high"), change, strict=True)),
            )
        )
        texts += _without_early_claims(study, say)
    methods = [say.text(wording(own.note)) for own in study.choices.values()]
    return [*texts, _counts(study, say), *methods[:1]]


def _without_early_claims(study: Study, say: Language) -> list[str]:
    """A table fitted after a deductible cannot value the claims that are still inside it."""
    law = study.experience and study.experience.incapacity
    if not (law and study.reserves and (change := study.reserves.change)):
        return []
    before, after = change.before.claims, change.after.claims
    is_early = (after["state"] == "incapacity") & (after["days"] < law.first_day)
    others = before["total"][~is_early].sum()
    if not (is_early.any() and others > 0):
        return []
    text = say(
        "That change includes the claims not yet at day {day} ({count:,} in all), which the fitted "
        "table takes as sure to reach it. On the other claims, the change is {share:+.1%}.",
        "Cet écart comprend les sinistres de moins de {day} jours d'ancienneté ({count:,} au "
        "total), dont la table ajustée tient le maintien jusque-là pour certain. Sur les autres "
        "sinistres, l'écart est de {share:+.1%}.",
        day=law.first_day,
        count=is_early.sum(),
        share=after["total"][~is_early].sum() / others - 1,
    )
    return [text]


def _scope(study: Study, say: Language) -> str:
    """Words that say which claims the reserve covers, when only one state was studied."""
    if len(study.states) > 1:
        return ""
    if "invalidity" in study.states:
        return say(" of pensions in payment", " des rentes en service")
    return say(" of claims in incapacity", " des sinistres en incapacité")


def verdict_texts(study: Study, say: Language) -> list[str]:
    """For each set of laws, the verdict on all the claims, then on those of each of two states."""
    texts = []
    for which in study.prudence.judgements:
        texts.append(_overall_text(study, which, say))
        if len(study.prudence.by_state) > 1:
            texts += [_state_text(study, which, state, say) for state in study.prudence.by_state]
    return texts


def _state_text(study: Study, which: str, state: str, say: Language) -> str:
    found = study.prudence.by_state[state][which]
    table = study.reference.name or compose("the table", "la table")
    if which == EXPERIENCE:
        table = compose("the experience table", "la table d'expérience")
    name = law_title(state, say).lower()
    subject = compose("In {state}, {table}", "Pour le {state}, {table}", state=name, table=table)
    text = say(*_VERDICTS[found.verdict], subject=subject, obstacle=found.obstacle or "")
    if (cost := found.cost) is None:
        return text
    return say(
        "{text} Those claims cost {ratio:.0%} of their reserve ({low:.0%} to {high:.0%}).",
        "{text} Le coût des sinistres dans cet état représente {ratio:.0%} de leur provision "
        "(intervalle de confiance : de {low:.0%} à {high:.0%}).",
        text=text,
        **asdict(cost),
    )


def _overall_text(study: Study, which: str, say: Language) -> str:
    found, imprudent = study.prudence.judgements[which], study.prudence.imprudent_states(which)
    subject = compose("The table", "La table")
    if study.reference.name:
        subject = compose("{name}", "La table {name}", name=study.reference.name)
    if which == EXPERIENCE:
        subject = compose("The experience table", "La table d'expérience")
        if found.periods is not None:
            subject = compose(
                "{table}, fitted on what was known before {date},",
                "{table}, ajustée sur les données connues avant le {date},",
                table=subject,
                date=say.date(iso_date(found.periods["first"].min())),
            )
    text = say.text(
        compose(*_VERDICTS[found.verdict], subject=subject, obstacle=found.obstacle or "")
    )
    if 0 < len(imprudent) < len(study.prudence.by_state):
        text = say(
            "{subject} is not prudent, because of the claims in {state}.",
            "{subject} n'est pas prudente, du fait du {state}.",
            subject=subject,
            state=law_title(imprudent[0], say).lower(),
        )
    elif which == EXPERIENCE and found.periods is None and not imprudent:
        text = say(
            "{subject} was not judged out of time: {obstacle}.",
            "{subject} n'a pas pu être testée hors échantillon : {obstacle}.",
            subject=subject,
            obstacle=found.obstacle,
        )
    if (cost := found.cost) is not None:
        is_partial = "incapacity" in study.laws and not study.prudence.has_pensions
        text += " " + say(
            "The claims open at the start of each year cost {ratio:.0%} of its reserve ({low:.0%} "
            "to {high:.0%}){partial}.",
            "Le coût des sinistres en cours à l'ouverture de chaque exercice représente "
            "{ratio:.0%} de la provision calculée avec cette table (intervalle de confiance : de "
            "{low:.0%} à {high:.0%}){partial}.",
            **asdict(cost),
            partial=say(
                ", in days alone: passages to invalidity could not be tested",
                ", pour les seules indemnités journalières : les passages en invalidité n'ont pas "
                "pu être testés",
            )
            * is_partial,
        )
    if which == EXPERIENCE:
        text += " " + say(
            "It is a best estimate, with no margin added.",
            "Cette table est une meilleure estimation, sans marge de prudence.",
        )
    return text


def _counts(study: Study, say: Language) -> str:
    """Exits and transitions, which describe the portfolio but say little of a reserve."""
    exits = study.main_law.trials[REFERENCE].shown
    text = say(
        "There were {observed:,.0f} exits, where {name} expects {expected:,.0f}.",
        "Le nombre de sorties observées est de {observed:,.0f}, contre {expected:,.0f} selon "
        "{name}.",
        observed=exits.observed,
        expected=exits.expected,
        name=study.reference.name,
    )
    if (passage := study.laws.get("transition")) and REFERENCE in passage.trials:
        found = passage.trials[REFERENCE].shown
        text += " " + say(
            "{observed:,.0f} claims passed to invalidity, where it expects {expected:,.0f}.",
            "Le nombre de passages en invalidité est de {observed:,.0f}, contre {expected:,.0f} "
            "selon cette même table.",
            observed=found.observed,
            expected=found.expected,
        )
    return text
