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
        "Mean ratios over the cells of each law, plain and then weighted by exposure. Plain "
        "means give thin cells as much weight as full ones. Cells where the reference is near "
        "0 can swell a mean of rates: the backtests are the better guide.",
        "Ratios moyens sur les cellules de chaque loi, simples puis pondérés par "
        "l'exposition. Les moyennes simples donnent aux cellules peu fournies le même poids "
        "qu'aux autres. Les cellules où la référence est proche de 0 peuvent gonfler une "
        "moyenne de taux : les backtests sont un meilleur guide.",
    )
    weighted = (say("weighted", "pondéré"), ".1%")
    titles = (
        say("Rates", "Taux"),
        say("Expectancies", "Espérances"),
        say("Reserve factors", "Coefficients de provision"),
    )
    columns = [
        (say("Law", "Loi"), ""),
        *(column for title in titles for column in ((title, ".1%"), weighted)),
    ]
    page.table(columns, [(law_title(law, say), *row) for law, row in found.ratios.iterrows()])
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
        if item.code not in ("default-benefit", "passed-to-invalidity")
    )
