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
        say("Experience over {name}", "Expérience rapportée à {name}", name=study.reference.name)
    )
    page.text(
        "Mean ratios over the cells of each continuance law, weighted by the portfolio's exposure.",
        "Ratios moyens sur les cellules de chaque loi de maintien, pondérés par l'exposition du "
        "portefeuille.",
    )
    columns = [
        (say("Law", "Loi"), ""),
        (say("Expectancies", "Espérances"), ".1%"),
        (say("Reserve factors", "Coefficients de provision"), ".1%"),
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
        "deviation of their payments is {std:,.0f}; it takes the laws as true.",
        "Les {count:,} sinistres en cours au {date} sont actualisés à {rate:.2%}. {unit} L'écart "
        "type de leurs prestations est de {std:,.0f} ; il suppose les lois exactes.",
        count=len(valuation.claims),
        date=say.date(study.main.window[1]),
        rate=study.settings.rate,
        std=valuation.std,
        unit=say(
            "A missing benefit is taken at the mean.",
            "Une prestation absente est prise à la moyenne.",
        )
        if found.has_benefit
        else say(
            "The file gives no benefits, so each claim counts for 1 a year.",
            "Le fichier ne donne pas de prestations : chaque sinistre compte pour 1 par an.",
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
            "Each row replaces one more law by the experience. A law that the study did not "
            "fit stays the reference's.",
            "Chaque ligne remplace une loi de plus par celle d'expérience. Une loi que "
            "l'étude n'a pas ajustée reste celle de la référence.",
        )
        page.text(
            "The reserve on the experience laws has a standard error of {error:,.0f}, from the "
            "sampling of the claims that they were fitted on. It allows for no change in the "
            "portfolio.",
            "La provision selon les lois d'expérience a une erreur type de {error:,.0f}, due à "
            "l'échantillon de sinistres de l'ajustement. Elle ne couvre aucune évolution du "
            "portefeuille.",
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
