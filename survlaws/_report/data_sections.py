"""The report's sections on the data, the conventions and the record of the run."""

from functools import partial

from survlaws._base.language import Language
from survlaws._base.notes import is_warning
from survlaws._claims.reasons import REASONS, explain
from survlaws._report.page import Page
from survlaws._report.reading_sections import settings_list
from survlaws._study.records import Study


def data(page: Page, study: Study) -> None:
    say = page.say
    for state in study.states.values():
        source, review, entry = state.source, state.review, state.entry
        page.section(source.name)
        kinds = {True: say("Faulty", "Anomalie"), False: say("Out of scope", "Hors périmètre")}
        rows = [
            (
                explain(reason, say),
                kinds[REASONS[reason].is_fault] if reason not in ("", "merged") else "",
                count,
                count / source.rows_read,
            )
            for reason, count in source.audit.items()
        ]
        columns = [
            (say("Rows", "Lignes"), ""),
            ("", ""),
            (say("Count", "Nombre"), ","),
            (say("Share", "Part"), ".2%"),
        ]
        page.table(
            columns, [*rows, (say("Read", "Total des lignes lues"), "", source.rows_read, 1.0)]
        )
        draw = partial(review.plot, lang=say.code)
        if review.onsets_by_month.sum():
            page.figures(
                (
                    say("Onsets by month", "Survenances par mois"),
                    partial(draw, "months"),
                ),
                (
                    say("Onsets by day of the week", "Survenances par jour de la semaine"),
                    partial(draw, "weekdays"),
                ),
                height=2.3,
            )
        page.figures(
            (
                say("Claims by entry age", "Sinistres par âge à l'entrée"),
                partial(draw, "ages"),
            ),
            (
                say("Exits by length of claim", "Sorties par durée du sinistre"),
                partial(draw, "durations"),
            ),
            height=2.3,
        )
        if review.exits_by_weekday.sum():
            caption = say("Exits by day of the week", "Sorties par jour de la semaine")
            page.figures((caption, partial(draw, "exit_weekdays")), height=2.3)
        if entry.hazard_ratio == entry.hazard_ratio:
            page.text(
                "Truncation supposes that the time at which a claim comes under observation "
                "says nothing of its exit. Here, entering a month later multiplies the exit "
                "hazard by {ratio:.3f} ({low:.3f} to {high:.3f}). The alarm is raised beyond "
                "5% either way.",
                "Le traitement de la troncature à gauche suppose que la date d'entrée en "
                "observation d'un sinistre est indépendante de sa durée. Dans ce portefeuille, "
                "une entrée plus tardive d'un mois multiplie le taux de sortie par {ratio:.3f} "
                "(intervalle de confiance : de {low:.3f} à {high:.3f}). Le seuil d'alerte est un "
                "écart de 5 %, dans un sens ou dans l'autre.",
                ratio=entry.hazard_ratio,
                low=entry.interval[0],
                high=entry.interval[1],
            )


def conventions(page: Page, study: Study) -> None:
    say, settings, (first, last) = page.say, study.settings, study.main.window
    page.section("Conventions")
    sources = (
        [say("the start of the window", "le début de la période d'observation")] if first else []
    )
    if settings.deductible or "deductible" in study.main.columns:
        sources.append(say("the deductible", "la fin de la franchise"))
    if "entry" in study.main.columns and not settings.ignore_entry:
        sources.append(say("the entry date", "la date d'entrée"))
    ages = {
        "days": say(
            "days lived over 365.25, rounded down",
            "la partie entière du nombre de jours écoulés depuis la naissance divisé par 365,25",
        ),
        "birthday": say("the age last birthday", "l'âge révolu"),
        "calendar": say("the difference of calendar years", "calculé par différence de millésimes"),
    }
    texts = [
        say(
            "A claim's length counts its first and its last day in the state. A year is "
            "365.25 days, and a month a twelfth of it.",
            "La durée d'un sinistre inclut le premier et le dernier jour passés dans l'état. Une "
            "année compte 365,25 jours, et un mois un douzième d'année.",
        ),
        say(
            "A claim is observed from the latest of: {sources}.",
            "Un sinistre est observé à partir de la plus tardive des dates suivantes : {sources}.",
            sources=", ".join([say("its onset", "sa survenance"), *sources]),
        ),
        say(
            "Open claims are censored at their last known day, or at the end of the "
            "window{end}. Incapacity is censored after 1,096 days, and invalidity at age "
            "{age}.",
            "Les sinistres en cours sont censurés à leur dernier jour connu, ou à la fin de la "
            "période d'observation{end}. L'incapacité est censurée après 1 096 jours, et "
            "l'invalidité à {age} ans.",
            end=f" ({say.date(last)})" if last else "",
            age=study.retirement_age,
        ),
        say(
            "Entry age is {rule}.",
            "L'âge à l'entrée est {rule}.",
            rule=ages[settings.age_convention],
        ),
        *_methods(study, say),
        say(
            "Intervals are at 95%, unless stated.",
            "Sauf mention contraire, les intervalles de confiance sont au niveau de 95 %.",
        ),
    ]
    page.items([*texts, *(item.text(say.code) for item in study.notes if not is_warning(item))])


def _methods(study: Study, say: Language) -> list[str]:
    if "incapacity" not in study.laws:
        return []
    texts = [
        say(
            "An exit up to {n} days after day 1,096 counts on that day.",
            "Les sorties enregistrées peu après le 1 096e jour sont ramenées à ce jour "
            "(tolérance, en jours : {n}).",
            n=study.settings.grace,
        )
    ] * bool(study.settings.grace)
    law = (study.experience or study.reference).staying("incapacity")
    if law.shape is not None:
        texts.append(
            say(
                "Inside each period, exits follow a daily shape, fitted on all ages together.",
                "À l'intérieur de chaque période d'ancienneté, les sorties sont réparties selon "
                "un profil journalier, ajusté tous âges confondus.",
            )
        )
    elif law.grid.step != "day":
        texts.append(
            say(
                "Inside each period, exits are spread evenly, which understates the reserve of "
                "claims in their first weeks.",
                "À l'intérieur de chaque période d'ancienneté, les sorties sont réparties "
                "uniformément, ce qui sous-estime la provision des sinistres dans leurs premières "
                "semaines.",
            )
        )
    return texts


def record(page: Page, study: Study) -> None:
    page.text(
        "The settings below are saved in settings.toml. Running the study again from that file "
        "gives the same tables.",
        "Les paramètres ci-dessous sont enregistrés dans settings.toml. Ce fichier permet de "
        "relancer l'étude et de retrouver les mêmes tables.",
    )
    settings_list(page, study.settings)
