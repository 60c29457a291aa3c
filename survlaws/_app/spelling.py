"""How the app writes a setting that a message names: by the label of its control."""

from survlaws._app.study_layout import date_orders, role_labels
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
    choices = {"dates": date_orders(say), "columns": role_labels(say)}.get(setting.name, {})
    chosen = str(setting.key if setting.name == "columns" else setting.value)
    if setting.key is not None and setting.name != "columns":
        chosen = setting.key
    if (
        setting.value is not None
        and setting.value is not True
        and (setting.key or not setting.is_placeholder)
    ):
        label = say(
            "{label}: {value}", "{label} : {value}", label=label, value=choices.get(chosen, chosen)
        )
    return say("“{label}”", "« {label} »", label=label)
