"""What a label means, by the senses of its words. None where its words do not tell."""

from survlaws._files.labels import plain
from survlaws._reading.propose.lexicon import DSN_REASONS, NO, YES
from survlaws._reading.propose.words import Phrase, phrase
from survlaws._reading.terms import PER_YEAR

_INITIALS = dict(
    zip(
        "jdhwmtqsay",
        "day day week week month quarter quarter half-year year year".split(),
        strict=True,
    )
)
_OF_INVALIDITY = ("invalidity", "pension", "category")
_OF_INCAPACITY = ("incapacity", "allowance")
_CAUSES = ("sickness", "maternity", "leave", "part-time", "relapse")
_ENDINGS = ("closed", "end", "exit", "other", "rights", "limit", "change")


def outcome_of(label: str, header: Phrase) -> str | None:
    words = phrase(label)
    if (flag := flag_of(label)) is not None and header.has("closed", "open"):
        return "ongoing" if flag == header.has("open") else "other"
    if words.has("not") and words.has("closed"):
        return "ongoing"
    if words.has("cancelled", "reversal"):
        return "cancelled"
    if words.has("open", "pending", "part-time") and not words.has("closed", "not"):
        return "ongoing"
    causes = {"death": "death", "retirement": "retirement", "return": "recovery"}
    if found := next((meaning for sense, meaning in causes.items() if words.has(sense)), None):
        return found
    is_passage = words.has("invalidity", "disability") or (
        words.has("pension") and not words.unknown
    )
    is_passage &= not words.has("change")
    if is_passage and (words.has("start", "incapacity") or not words.has("end", "not")):
        return "invalidity"
    return "other" if words.has(*_ENDINGS) else None


def situation_of(label: str, header: Phrase) -> str | None:
    """The meaning of a label in a column that mixes states and outcomes.

    A label that names a state means that the claim is open in that state.
    """
    words, outcome = phrase(label), outcome_of(label, header)
    state = state_of(label, header)
    is_current = outcome in (None, "ongoing") or (
        outcome == "invalidity" and not words.has("closed")
    )
    return f"open-{state}" if is_current and state in ("incapacity", "invalidity") else outcome


def state_of(label: str, header: Phrase) -> str | None:
    """The state that a label names, or what else it says of its row, such as ``cancelled``."""
    if header.has("reason") and header.has("leave") and label.isdecimal() and len(label) <= 2:
        label = DSN_REASONS.get(int(label), "maladie")
    words = phrase(label)
    if header.has("invalidity") and (plain(label) in YES | NO | {"2", "3"}):
        return "incapacity" if plain(label) in NO else "invalidity"
    for sense in ("reversal", "cancelled", "deduction"):
        if words.has(sense):
            return sense
    is_leave = words.has("holiday") and not words.has("sickness", "maternity")
    is_waiting = words.has("pending") and words.has("invalidity")  # a line of reserve, no pension
    if is_leave or is_waiting or words.has("other-cover", "death", "retirement"):
        return "other"
    if words.has(*_OF_INVALIDITY):
        is_both = words.senses[:2] == ("incapacity", "invalidity") and "/" in label
        return "unsaid" if is_both else "invalidity"
    if words.has(*_OF_INCAPACITY, *_CAUSES):
        return "incapacity"
    is_neutral = words.has(
        "pay", "benefit", "revaluation", "adjustment", "accepted", "base", "tranche"
    )
    return "unsaid" if is_neutral else None


def names_incapacity(label: str) -> bool:
    """Whether a label names that state as such, and not by a cause such as *Maladie*."""
    words = phrase(label)
    return words.has(*_OF_INCAPACITY) and not words.has(*_OF_INVALIDITY, *_ENDINGS)


def unit_of(label: str, header: Phrase) -> str | None:
    """The period that a label names.

    An initial, such as M, counts only under a header that announces periods.
    """
    found = period_in(phrase(label))
    return found or (
        _INITIALS.get(plain(label)) if header.has("periodicity", "unit", "period") else None
    )


def period_in(words: Phrase) -> str | None:
    """The first period that the words name: the year, in *Rente annuelle payée par mois*."""
    return next((sense for sense in words.senses if sense in PER_YEAR), None)


def flag_of(label: str) -> bool | None:
    return True if plain(label) in YES else False if plain(label) in NO else None
