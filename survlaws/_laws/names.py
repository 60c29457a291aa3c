"""What laws are called, in messages and headings."""

import re

from survlaws._base.language import Language
from survlaws._base.messages import Text, compose
from survlaws._laws.records import Continuance, Law, Laws, Life, Record, Transition

# The public class that wraps each record.
KINDS: dict[type[Record], str] = {
    Continuance: "ContinuanceTable",
    Transition: "TransitionTable",
    Life: "LifeTable",
    Laws: "LawSet",
}
LAW_TITLES = {
    "incapacity": compose("Incapacity", "Maintien en incapacité"),
    "transition": compose("Transition to invalidity", "Passage en invalidité"),
    "invalidity": compose("Invalidity", "Maintien en invalidité"),
    "combined": compose("Combined law", "Loi combinée"),
}
_OUR_NAMES = (("Experience", "Expérience"), ("Death alone", "Décès seul"))
# Provenance records operations in English.
_OPERATIONS = {
    r"^extended to age (\d+) on": r"prolongée à \1 ans sur",
    r"^cut at age (\d+)": r"arrêtée à \1 ans",
    "^one row per age": "une ligne par âge",
    "^last row lent": "dernière ligne reprise",
    "^monthly steps": "mensualisée",
    "^exit rates ×": "taux de sortie ×",
    "^rates applied to": "taux appliqués à",
    r"^residual law at (\w+ \d+)": r"loi résiduelle à \1",
    r"^spliced at (\w+ \d+) onto": r"raccordée à \1 sur",
    r" à day (\d+)": r" à \1 jours",
    r" à month (\d+)": r" à \1 mois",
    r" à year (\d+)": r" à \1 ans",
    "a life table": "une table de mortalité",
    "a reference|another incapacity table": "une autre table",
    r"(× \d+)\.": r"\1,",
}


def law_title(role: str, say: Language) -> str:
    return say.text(LAW_TITLES[role])


def shown_name(name: str, say: Language) -> str:
    """The name of a set of laws, translated if it is one that survlaws gave."""
    return say.text(name_text(name))


def name_text(name: str) -> Text:
    english, french = next((pair for pair in _OUR_NAMES if name in pair), (name, name))
    return Text((english,), (french,))


def full_name(law: Law, say: Language) -> str:
    """A law's name, then what was done to it since, so that it cannot pass for its source."""
    done = list(law.provenance.get("operations", []))
    for english, french in _OPERATIONS.items() if say.code == "fr" else ():
        done = [re.sub(english, french, operation) for operation in done]
    return ", ".join(filter(None, [shown_name(law.name, say), *done]))


def with_borrowed(name: str, laws: Laws, say: Language) -> str:
    """The name of a study's laws, followed by those of any laws borrowed from elsewhere."""
    lent = [
        say("{role}: {name}", "{role:@law} : {name}", role=role, name=law.name)
        for role, law in laws.present.items()
        if "study" not in law.provenance and law.name and law.name != laws.name
    ]
    is_mixed = lent and any("study" in law.provenance for law in laws.present.values())
    return f"{name} ({', '.join(lent)})" if is_mixed else name
