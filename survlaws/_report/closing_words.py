"""The names of a closing's rows and columns, and its conventions, in both languages."""

from survlaws._base.language import Language
from survlaws._laws.names import law_title, with_borrowed
from survlaws._study.closings import Closing, RunOff
from survlaws.reserves._results import kind_title
from survlaws.reserves._sensitivities import case_title

_HEADINGS = {
    "id": ("Claim", "Sinistre"),
    "line": ("Line", "Ligne"),
    "status": ("Status", "Statut"),
    "state": ("State", "État"),
    "birth": ("Birth", "Naissance"),
    "onset": ("Onset", "Survenance"),
    "onset_year": ("Year of onset", "Exercice de survenance"),
    "cause": ("Outcome", "Devenir"),
    "segment": ("Segment", "Segment"),
    "entry_age": ("Entry age", "Âge à l'entrée"),
    "days": ("Duration (days)", "Ancienneté (jours)"),
    "deductible": ("Deductible (days)", "Franchise (jours)"),
    "end_age": ("End age", "Âge de fin"),
    "weight": ("Weight", "Poids"),
    "benefit": ("Yearly benefit", "Prestation annuelle"),
    "pension": ("Yearly pension", "Rente annuelle"),
    "claims": ("Claims", "Sinistres"),
    "rows": ("Rows", "Lignes"),
    "year": ("Year", "Année"),
    "std": ("Standard deviation", "Écart type"),
    "known_std": ("Standard deviation, known claims", "Écart type, sinistres connus"),
    "share": ("In percent", "En pourcentage"),
    "amount": ("Amount", "Montant"),
    "revaluation": ("Of which revaluation", "Dont revalorisation"),
    "death_cover": ("Death cover, in addition", "Garantie décès, en sus"),
    "opening": ("Opening reserve", "Provision d'ouverture"),
    "interest": ("Interest", "Intérêts"),
    "paid": ("Paid", "Prestations"),
    "due": ("Due, by benefit and days", "Dû, selon montant et jours"),
    "closing": ("Closing reserve", "Provision de clôture"),
    "known": ("Known claims", "Sinistres connus"),
    "unknown": ("Claims to come", "Sinistres à venir"),
    "reserve": ("Reserve", "Provision"),
    "known_reserve": ("All the known claims", "Ensemble des sinistres connus"),
    "unknown_reserve": ("Claims not yet known", "Sinistres tardifs"),
    "onset_month": ("Month of onset", "Mois de survenance"),
    "new_reserve": ("New reserve", "Nouvelle provision"),
    "profiles": ("Profiles", "Profils"),
    "gain": ("Gain or loss", "Boni ou mali"),
}
_ROWS = {
    "step": {
        "start": ("First basis", "Base initiale"),
        "loss": ("Gain (−) or loss (+)", "Boni (−) ou mali (+)"),
        "closing": ("Same claims, at closing", "Provision de clôture du stock d'ouverture"),
        "pensions_not_in_file": ("Pensions not in the file", "Rentes absentes du fichier"),
        "new_claims": ("New claims", "Nouveaux sinistres"),
        "benefit_changes": ("Changes of benefit", "Révisions de prestations"),
        "basis_changes": ("Changes of basis", "Changements d'hypothèses"),
        "total": ("New reserve", "Nouvelle provision"),
    },
    "cause": {
        "ongoing": ("Still open", "Toujours en cours"),
        "recovery": ("Recovery", "Reprise"),
        "invalidity": ("Passed to invalidity", "Passage en invalidité"),
        "death": ("Death", "Décès"),
        "other": ("Other exit", "Autre sortie"),
        "retirement": ("Retirement", "Retraite"),
        "vanished": ("Absent from the second inventory", "Absent du second inventaire"),
    },
    "status": {
        "valued": ("Valued", "Évalué"),
        "moved-to-invalidity": ("Taken as invalid", "Considéré comme invalide"),
        "past-retirement": ("Past retirement", "Âge de la retraite dépassé"),
        "closed": ("Closed", "Clos"),
        "passed-to-invalidity": ("Passed to invalidity", "Passé en invalidité"),
        "not-started": ("Not started", "Pas encore survenu"),
        "excluded": ("Excluded or merged", "Écarté ou fusionné"),
        "not-covered": ("Outside this valuation", "Hors périmètre de l'évaluation"),
    },
}


def heading(name: str, say: Language) -> str:
    return say(*_HEADINGS[name]) if name in _HEADINGS else kind_title(name, say)


def label(axis: str, row: object, say: Language) -> str:
    """The title of `row`, in a frame whose index is named `axis`."""
    if (name := str(row)) in _ROWS.get(axis, {}):
        return say(*_ROWS[axis][name])
    if axis == "case":
        return case_title(name, say)
    return law_title(name, say) if name == "transition" else heading(name, say)


def terms_of(found: Closing | RunOff, say: Language) -> dict[str, str]:
    """The valuation's assumptions in words, by subject: the laws, the rate, the conventions."""
    own, age = found.settings, found.retirement_age
    rate = own.paths()["curve"].name if own.curve else say("a yield curve", "une courbe des taux")
    if isinstance(own.rate, int | float):
        rate = say.format_field(own.rate, ".2%")
    timings = {
        "trapezoid": say(
            "half at each end of a period", "pour moitié en début de période, pour moitié en fin"
        ),
        "advance": say("in advance", "à terme à échoir"),
        "arrears": say("in arrears", "à terme échu"),
    }
    end = say("at {a}, on whole ages", "à {a} ans, en âges entiers", a=age)
    if own.end == "birthday" or own.end_age:
        end = say(
            "on reaching {a:g}", "le jour où l'assuré atteint {a:g} ans", a=own.end_age or age or 0
        )
    names = found.names
    if isinstance(found, Closing):
        names = [
            with_borrowed(n, p.laws, say) for n, p in zip(names, found.portfolios, strict=True)
        ]
    terms = {
        say("Laws", "Lois"): " → ".join(names),
        say("Discount rate", "Taux d'actualisation"): rate,
        say("Revaluation", "Revalorisation"): say.format_field(own.indexation, ".2%"),
        say("Handling expenses", "Frais de gestion"): say.format_field(own.expenses, ".2%"),
        say("Benefits are paid", "Paiement des prestations"): timings[own.timing],
        say("Pensions end", "Fin des rentes"): end
        + say(", or at a claim's own end age", ", ou à l'âge de fin de garantie propre au sinistre")
        * found.has_end_ages,
        say("At three years", "Au terme des trois ans d'incapacité"): case_title(
            own.at_three_years, say
        ),
    }
    if isinstance(found, Closing) and not found.portfolios[0].terms.has_pensions:
        days = found.settings.horizon or 1096
        terms = dict(list(terms.items())[:-2])
        terms[say("Scope", "Périmètre")] = say(
            "incapacity alone, to day {d:,}", "incapacité seule, jusqu'au jour {d:,}", d=days
        )
    if own.stop_incapacity:
        terms[say("Incapacity ends", "Fin de l'incapacité")] = say(
            "at the end age too", "au plus tard à l'âge de fin de garantie"
        )
    return terms
