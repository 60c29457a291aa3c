"""The report's sections on the data, the conventions and the record of the run."""

from functools import partial

from survlaws._base.language import Language
from survlaws._base.notes import is_warning
from survlaws._claims.reasons import REASONS, explain
from survlaws._report.page import Page
from survlaws._study.records import Study


def data(page: Page, study: Study) -> None:
    say = page.say
    for state in study.states.values():
        source, review, entry = state.source, state.review, state.entry
        page.section(source.name)
        kinds = {True: say("Faulty", "Erronée"), False: say("Out of scope", "Hors champ")}
        rows = [
            (
                explain(reason, say),
                kinds[REASONS[reason].is_fault] if reason else "",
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
        page.table(columns, [*rows, (say("Read", "Lues"), "", source.rows_read, 1.0)])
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
                "La troncature suppose que le moment où un sinistre entre en observation ne "
                "dit rien de sa sortie. Ici, entrer un mois plus tard multiplie le taux de "
                "sortie par {ratio:.3f} ({low:.3f} à {high:.3f}). L'alerte est donnée au-delà "
                "de 5 % d'écart.",
                ratio=entry.hazard_ratio,
                low=entry.interval[0],
                high=entry.interval[1],
            )


def conventions(page: Page, study: Study) -> None:
    say, settings, (first, last) = page.say, study.settings, study.main.window
    page.section("Conventions")
    sources = [say("the start of the window", "le début de la période")] if first else []
    if settings.deductible or "deductible" in study.main.columns:
        sources.append(say("the deductible", "la franchise"))
    if "entry" in study.main.columns and not settings.ignore_entry:
        sources.append(say("the entry date", "la date d'entrée"))
    ages = {
        "days": say(
            "days lived over 365.25, rounded down",
            "le nombre de jours vécus divisé par 365,25, arrondi par défaut",
        ),
        "birthday": say("the age last birthday", "l'âge révolu"),
        "calendar": say("the difference of calendar years", "la différence des millésimes"),
    }
    texts = [
        say(
            "A claim's length counts its first and its last day in the state. A year is "
            "365.25 days, and a month a twelfth of it.",
            "La durée d'un sinistre compte son premier et son dernier jour dans l'état. Une "
            "année vaut 365,25 jours, et un mois son douzième.",
        ),
        say(
            "A claim is observed from the latest of: {sources}.",
            "Un sinistre est observé à partir de la plus tardive de ces dates : {sources}.",
            sources=", ".join([say("its onset", "sa survenance"), *sources]),
        ),
        say(
            "Open claims are censored at their last known day, or at the end of the "
            "window{end}. Incapacity is censored after 1,096 days, and invalidity at age "
            "{age}.",
            "Les sinistres en cours sont censurés à leur dernier jour connu, ou à la fin de "
            "la période{end}. L'incapacité est censurée après 1 096 jours, et l'invalidité à "
            "{age} ans.",
            end=f" ({say.date(last)})" if last else "",
            age=study.retirement_age,
        ),
        say(
            "Entry age is {rule}.",
            "L'âge à l'entrée est {rule}.",
            rule=ages[settings.age_convention],
        ),
        *_methods(study, say),
        say("Intervals are at 95%, unless stated.", "Les intervalles sont à 95 %, sauf mention."),
    ]
    page.items([*texts, *(item.text(say.code) for item in study.notes if not is_warning(item))])


def _methods(study: Study, say: Language) -> list[str]:
    if "incapacity" not in study.laws:
        return []
    texts = [
        say(
            "An exit up to {n} days after day 1,096 counts on that day.",
            "Une sortie jusqu'à {n} jours après le jour 1 096 compte ce jour-là.",
            n=study.settings.grace,
        )
    ] * bool(study.settings.grace)
    law = (study.experience or study.reference).staying("incapacity")
    if law.shape is not None:
        texts.append(
            say(
                "Inside each period, exits follow a daily shape, fitted on all ages together.",
                "Dans chaque période, les sorties suivent un profil journalier, ajusté sur tous "
                "les âges.",
            )
        )
    elif law.grid.step != "day":
        texts.append(
            say(
                "Inside each period, exits are spread evenly, which understates claims in their "
                "first weeks.",
                "Dans chaque période, les sorties sont réparties uniformément, ce qui sous-estime "
                "les sinistres dans leurs premières semaines.",
            )
        )
    return texts


def record(page: Page, study: Study) -> None:
    page.text(
        "These settings are also in settings.toml, which replays the work to the same tables.",
        "Ces paramètres figurent aussi dans settings.toml, qui permet de retrouver "
        "les mêmes tables.",
    )
    page.blocks.append(("pairs", study.settings.shown()))
