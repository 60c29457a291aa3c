"""Split a header or a label into words, and give the sense of each."""

import re
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

from survlaws._files.labels import plain, tidy
from survlaws._reading.propose.lexicon import DSN_FIELDS, LAST_WORDS, SMALL, WORDS

_SENSES = {word: sense for sense, words in WORDS.items() for word in words.split()}
_OF_FORM = ("date", "number", "code", "amount", "count", "day")
_LONGEST_TEXT = 80
# A date pattern, or the number of a repeated header: neither changes the meaning.
_ASIDE = re.compile(r"[(\[]\s*([jmadyt/.\- ]{6,}|\d+)\s*[)\]]|\bau \d\d?[/.-]\d\d?([/.-]\d+)?")
_DSN_FIELD = re.compile(r"s21\W?_?g00\W?_?(\d\d)\W?_?(\d{3})")
_CHANGE_OF_CASE = re.compile(r"(?<=[a-zé])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")


@dataclass(frozen=True)
class Phrase:
    """The senses of a text in order, and how many of its words have none."""

    senses: tuple[str, ...]
    unknown: int

    def has(self, *senses: str) -> bool:
        """Whether it has any of these."""
        return any(sense in self.senses for sense in senses)


@lru_cache(maxsize=20_000)
def phrase(text: str) -> Phrase:
    """``DT_DEB_INDEM`` and ``Date de début d'indemnisation`` are both date, start, benefit."""
    if len(text) > _LONGEST_TEXT:
        return Phrase((), 1)
    field = _DSN_FIELD.search(plain(text))
    text = DSN_FIELDS.get(".".join(field.groups()), text) if field else text
    text = _ASIDE.sub(" ", plain(_CHANGE_OF_CASE.sub(" ", _mended(text))))
    words, senses, unknown = re.findall(r"[a-z]+", text), list[str](), 0
    while words:
        length = next((n for n in (3, 2) if n <= len(words) and "".join(words[:n]) in _SENSES), 1)
        word, words = "".join(words[:length]), words[length:]
        if word in LAST_WORDS and not words:
            senses.append(LAST_WORDS[word])
        elif word not in SMALL:
            found = _senses_of(word)
            senses += ("count",) * (word in ("jours", "days")) + found  # not *journalier*
            unknown += not found
    senses += ["allowance"] * (("benefit", "day") in pairwise(senses))  # indemnité journalière
    return Phrase(tuple(dict.fromkeys(senses)), unknown)


def _mended(text: str) -> str:
    """Repair UTF-8 that was read as Windows-1252, whose stray capitals would split words."""
    try:
        return tidy(text).encode("cp1252").decode()
    except UnicodeError:
        return tidy(text)


@lru_cache(maxsize=20_000)
def _senses_of(word: str) -> tuple[str, ...]:
    if sense := _listed(word) or _abbreviated(word):
        return (sense,)
    return _compounded(word)


def _listed(word: str) -> str | None:
    """The sense of a word that is in the lexicon, as it stands or in the plural or the feminine."""
    stems = (word.removesuffix(end) for end in ("s", "e", "es"))
    return _SENSES.get(word) or next((_SENSES[s] for s in stems if s[1:] and s in _SENSES), None)


def _abbreviated(word: str, least: int = 4) -> str | None:
    """The sense of an abbreviation: the beginning of a listed word, or its consonants.

    If several words fit, the shortest is taken.
    """
    found = [full for full in _SENSES if len(word) >= least and full.startswith(word)]
    if not found and len(word) > 2 and not re.search("[aeiouy]", word[1 + (least < 4) * 2 :]):
        skeleton = re.compile("[aeioun]*".join(word[:3]) + "".join(f".*{c}" for c in word[3:]))
        found = [full for full in _SENSES if skeleton.match(full) and (len(word) > 3 or least > 3)]
    shortest = {_SENSES[full] for full in found if len(full) == min(map(len, found))}
    return shortest.pop() if len(shortest) == 1 else None


def _may_end(word: str) -> bool:
    """Whether a word may end a compound.

    Two letters mostly fit by chance: EXTRAIT is not EXTRA and IT.
    """
    return word in _SENSES and (len(word) > 2 or _SENSES[word] in (*_OF_FORM, "year"))


def _compounded(word: str) -> tuple[str, ...]:
    """Words run together, as in DATSURV or datedenaissance. Every letter must be accounted for."""
    for cut in range(len(word) - 1, 0, -1):
        first, rest = word[:cut], word[cut:]
        sense = _SENSES.get(first) if cut > 1 else {"d": "date", "j": "day"}.get(first)
        sense = sense or (_abbreviated(first) if cut > 3 and _may_end(rest) else None)
        if sense is None or (first == "d" and len(rest) < 4):
            continue
        for tail in (rest, re.sub("^(de|du|d|of)", "", rest)):
            if (
                (len(tail) > 1 or sense == "count")
                and tail not in SMALL
                and (more := _senses_of(tail))
            ):
                return (sense, *more)
        if sense in _OF_FORM and (last := _abbreviated(rest, 3)):  # as in NUMPOL
            return sense, last
    return ()
