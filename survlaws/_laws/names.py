"""What laws are called, in messages and headings."""

from survlaws._base.language import Language
from survlaws._base.messages import compose
from survlaws._laws.records import Continuance, Laws, Life, Record, Transition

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


def law_title(role: str, say: Language) -> str:
    return say.text(LAW_TITLES[role])
