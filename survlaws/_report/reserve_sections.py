"""The report's sections on what the experience changes: table against table, and reserves."""

from survlaws._laws.names import law_title
from survlaws._report.page import Page
from survlaws._study.records import Reserves, Study
from survlaws.reserves._portfolio import KINDS
from survlaws.reserves._results import kind_title
from survlaws.validation._compare import TableComparison


def comparison(page: Page, study: Study, found: TableComparison) -> None:
    say = page.say
    page.section(
        say(
            "Experience over {name}",
            "Comparaison des lois d'expérience à {name}",
            name=study.reference.name,
        )
    )
    page.text(
        "The table divides each continuance law by the reference's. The ratios, one for each "
        "entry age and duration, are averaged with the portfolio's exposure as weights.",
        "Le tableau rapporte chaque loi de maintien d'expérience à la loi de référence. Les "
        "ratios, calculés par âge à l'entrée et par ancienneté, sont pondérés par l'exposition du "
        "portefeuille.",
    )
    columns = [
        (say("Law", "Loi"), ""),
        (say("Expectancies", "Espérances résiduelles"), ".1%"),
        (say("Reserve factors", "Coefficients de provisionnement"), ".1%"),
    ]
    # A mean of ratios of rates is left out: cells where the reference is near 0 swell it.
    ratios = found.ratios.drop("transition", errors="ignore")[
        ["expectancies_weighted", "reserves_weighted"]
    ]
    page.table(columns, [(law_title(law, say), *row) for law, row in ratios.iterrows()])
    if found.invalidity_share is not None:
        first = found.invalidity_share.iloc[0]
        page.text(
            "At onset, invalidity makes up {own:.0%} of the expected time off work, against "
            "{other:.0%} by the reference.",
            "À la survenance, l'invalidité représente {own:.0%} de la durée d'arrêt attendue, "
            "contre {other:.0%} selon la référence.",
            own=first["table"],
            other=first["reference"],
        )


def reserves(page: Page, study: Study, found: Reserves) -> None:
    say, change = page.say, found.change
    valuation = change.after if change else found.on_reference
    page.section(
        say("Effect on reserves", "Effet sur les provisions")
        if change
        else say("Reserves", "Provisions")
    )
    page.text(
        "The {count:,} claims open on {date} are discounted at {rate:.2%}. {unit} The standard "
        "deviation of their payments is {std:,.0f} €, if the laws are true.",
        "Les prestations futures des sinistres en cours au {date}, au nombre de {count:,}, sont "
        "actualisées au taux de {rate:.2%}. {unit} En supposant les lois exactes, l'écart type de "
        "ces prestations est de {std:,.0f} €.",
        count=len(valuation.claims),
        date=say.date(study.main.window[1]),
        rate=study.settings.rate,
        std=valuation.std,
        unit=say(
            "A claim with no benefit is given the mean benefit.",
            "Toute prestation manquante est remplacée par la prestation moyenne.",
        )
        if found.has_benefit
        else say(
            "The file gives no benefits, so each claim counts for 1 a year.",
            "Le fichier n'indiquant pas les prestations, chaque sinistre est évalué pour 1 € de "
            "prestation annuelle.",
        ),
    )
    columns = [
        (say("Basis", "Base"), ""),
        *((kind_title(kind, say), ",.0f") for kind in (*KINDS, "total")),
    ]
    if change:
        labels = [
            study.reference.name
            if step == "start"
            else say("+ {law}", "+ {law}", law=law_title(step, say))
            for step in change.steps.index
        ]
        page.table(
            [*columns, (kind_title("change", say), "+,.0f")],
            [(label, *row) for label, row in zip(labels, change.steps.to_numpy(), strict=True)],
        )
        page.text(
            "Each row replaces one more of the reference's laws by the experience law. Where the "
            "study fitted no law, the reference's is kept.",
            "À chaque ligne, une loi de référence supplémentaire est remplacée par la loi "
            "d'expérience. La loi de référence est conservée lorsque l'étude n'en a pas ajusté "
            "d'autre.",
        )
        page.text(
            "The reserve on the experience laws has a standard error of {error:,.0f} €, from the "
            "sampling of the claims that they were fitted on. It allows for no change in the "
            "portfolio.",
            "L'erreur type de la provision calculée avec les lois d'expérience est de "
            "{error:,.0f} €. Elle mesure l'erreur d'estimation des lois, et ne tient compte "
            "d'aucune évolution du portefeuille.",
            error=found.std_error,
        )
    else:
        page.table(columns, [(study.reference.name, *valuation.by_kind, valuation.total)])
    if valuation.total:
        page.figures(
            (
                say(
                    "Expected payments by year, not discounted",
                    "Prestations attendues par année, non actualisées",
                ),
                lambda ax: valuation.plot(ax=ax, lang=say.code),
            ),
            height=2.5,
        )
    page.items(
        item.text(say.code)
        for item in valuation.notes
        if item.code
        not in ("default-benefit", "passed-to-invalidity", *(n.code for n in study.notes))
    )
