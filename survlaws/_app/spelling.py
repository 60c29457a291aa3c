"""How the app writes a setting that a message names: by the label of its control."""

from survlaws._base.language import Language
from survlaws._base.messages import AS_COMMANDS, Setting, in_python

_CONTROLS = {
    "ages": ("Entry ages", "Âges"),
    "benefit": ("Yearly benefit, where missing", "Prestation annuelle, si absente"),
    "columns": ("Check the columns", "Vérifiez les colonnes"),
    "date": ("Valuation date", "Date d'évaluation"),
    "dates": ("Dates", "Dates"),
    "first_day": ("From", "Du"),
    "ignore_entry": ("Ignore the entry date", "Ignorer la date d'entrée"),
    "last_day": ("To", "Au"),
    "loading": ("Loading on death rates", "Majoration des taux de décès"),
    "outcomes": ("Check the outcomes", "Vérifiez les motifs"),
    "rate": ("Discount rate", "Taux d'actualisation"),
    "sheet": ("Sheet", "Feuille"),
    "to_age": ("Retirement age", "Âge de départ à la retraite"),
}


def as_controls(setting: Setting, lang: str) -> str:
    say = Language(lang)
    if setting.name in AS_COMMANDS:
        return AS_COMMANDS[setting.name].format(setting.value)
    if setting.name not in _CONTROLS:
        name = in_python(setting, lang)
        return say("{name} (not in the app)", "{name} (hors de l'application)", name=name)
    label = say(*_CONTROLS[setting.name])
    is_stated = isinstance(setting.value, str) and not setting.is_placeholder
    if chosen := setting.key or (str(setting.value) if is_stated else ""):
        names = {"dates": date_orders(say), "columns": role_labels(say)}.get(setting.name, {})
        label = say("{label}: {c}", "{label} : {c}", label=label, c=names.get(chosen, chosen))
    return say("“{label}”", "« {label} »", label=label)


def role_labels(say: Language) -> dict[str, str]:
    return {
        "birth": say("Birth", "Naissance"),
        "onset": say("Onset", "Survenance"),
        "exit": say("Exit (last day)", "Sortie (dernier jour)"),
        "outcome": say("Outcome", "Motif de sortie"),
        "entry": say("Start of observation", "Début d'observation"),
        "deductible": say("Deductible", "Franchise"),
        "id": say("Claim number", "N° de sinistre"),
        "benefit": say("Yearly benefit", "Prestation annuelle"),
        "age": say("Age, if no birth date", "Âge, sans date de naissance"),
        "duration": say("Days, if no dates", "Durée en jours, sans dates"),
    }


def date_orders(say: Language) -> dict[str, str]:
    return {
        "": "Auto",
        "dmy": say("Day first", "Jour en premier"),
        "mdy": say("Month first", "Mois en premier"),
        "sas": say("SAS numbers", "Nombres SAS"),
    }
