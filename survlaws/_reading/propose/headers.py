"""How well the words of a header fit each role, from 0 to 1.

A role has patterns, each a set of senses with a score, and senses that do not matter to it. Any
other sense counts against it: *Date de fin* is an exit, and *Date de fin de contrat* is not.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache

from survlaws._files.labels import key
from survlaws._reading.propose.words import Phrase, phrase
from survlaws._reading.terms import DATE_ROLES, NUMBER_ROLES, ROLES

# From this score on, a header names its role.
NAMED = 0.55
OWN_NAME = 1.2
_STRAY_SENSE, _NEAR_SENSE = 0.46, 0.15
# These senses are common in any file of claims, so they count little against a date, an amount or a
# length.
_NEAR = frozenset(
    "claim file cover status benefit allowance incapacity disability sickness leave work gross "
    "current open pending category base".split()
)
# An unknown word hardly weakens *Date de survenance*, but may turn *Date de début* into anything.
_UNKNOWN_WORD, _UNKNOWN_BESIDE_VAGUE = 0.04, 0.24
_VAGUE = frozenset("start entry end until closed last number amount period".split())

_OF_ABSENCES = ("holiday", "planned", "maternity", "relapse", "part-time")
_OF_CLAIM = "claim file work"
_OF_DATE = f"date day {_OF_CLAIM} sickness"
_OF_AMOUNT = "amount thousand cent gross unit base claim cover open last tranche person"
_PERIODS = "day week month quarter half-year year"
# By role: its patterns, then the senses that do not matter.
_RULES = {
    "birth": ("birth 1, birth year .6, birth month .7", "date person"),
    "onset": (
        "onset 1, leave .9, start leave .92, onset origin .95, leave origin .84, incapacity .84, "
        "start incapacity .88, entry incapacity .88, disability .86, start disability .86, "
        "sickness date .7, claim date .8, start claim .8, start .66, start status .7, "
        "entry status .7, origin .6, onset month .56, start period .45, start benefit .4, "
        "invalidity .6, start invalidity .6, entry invalidity .6, start pension .58",
        f"{_OF_DATE} leave",
    ),
    "last_worked": ("last worked 1, last day work 1, worked .8", f"{_OF_DATE} leave"),
    "origin": ("origin .9", f"{_OF_DATE} leave onset start"),
    "entry": (
        "start period 1, start benefit .95, start pay .9, start allowance .9, entry .6, "
        "entry observation 1, start observation 1, start .62, start day pay .95, start leave .56, "
        "start status .6, entry status .6, start cover .58, start kind .6, date kind .56",
        f"{_OF_DATE} period benefit pay allowance",
    ),
    "exit": (
        "exit 1, end leave 1, end period 1, end incapacity .98, end disability .95, end claim .86, "
        "end benefit .84, end pay .8, end allowance .84, end .86, last day leave .95, "
        "end planned .7, end status .9, end cover .74, until .7, until leave .9",
        f"{_OF_DATE} leave incapacity benefit allowance pay period",
    ),
    "paid_to": (
        "last day pay 1, last day benefit 1, pay end .9, end last 1, end benefit .78, "
        "end allowance .78, end period .6, until pay 1, until benefit 1, until allowance 1, "
        " last day allowance 1, last pay .56, last benefit .56",
        f"{_OF_DATE} period benefit pay end",
    ),
    "return_date": ("return 1", _OF_DATE + " start"),
    "death_date": ("death 1", "date person"),
    "closing_date": ("closed .9, exit .6, end claim .7, end .57", f"{_OF_DATE} leave"),
    "invalidity_onset": (
        "invalidity 1, start pension 1, pension .7, entry pension 1",
        f"{_OF_DATE} start entry onset pension benefit category open disability",
    ),
    "invalidity_exit": (
        "end invalidity 1, exit invalidity 1, end pension 1, exit pension 1",
        f"{_OF_DATE} pension benefit",
    ),
    "extracted": (
        "as-of 1, status date .8, financial-year .6, report month .6, report period .6, month .56, "
        "closed .56, observation .56, year .55",
        "date financial-year year month quarter period",
    ),
    "id": (
        "claim number 1, file number .92, leave number .88, claim .8, file .76, number .7, "
        "pension number .6, benefit number .6, onset number .7",
        "code file gross allowance incapacity",
    ),
    "person": (
        "person number 1, staff-number .95, social number .9, person .7",
        "code number person social",
    ),
    "cover": ("contract .8, cover .6, tranche .8", "code number kind benefit cover salary"),
    "outcome": (
        "reason exit 1, reason end 1, reason closed 1, reason return .9, kind exit 1, kind end 1, "
        "kind return 1, kind closed 1, reason .72, status .62, exit .7",
        f"code {_OF_CLAIM} leave incapacity benefit period allowance",
    ),
    "invalidity_outcome": (
        "reason invalidity .9, reason pension .9, status pension .7, status invalidity .7",
        "code exit end closed",
    ),
    "status": ("status .9, closed .7, open .7", f"code {_OF_CLAIM} leave benefit closed open"),
    "situation": ("status .95, kind .6, onset .6", f"code {_OF_CLAIM} person current"),
    "state": (
        "cover .95, status .85, kind .85, benefit .8, invalidity .56, reason .56, leave .56",
        f"code {_OF_CLAIM} kind benefit leave current pay category pension",
    ),
    "nature": (
        "kind .8, reason .8, status .7, cover .7, benefit .7, leave .7, code .6, cancelled .8",
        f"code {_OF_CLAIM} kind benefit leave pay",
    ),
    "unit": (
        "periodicity .9, unit .8, period .6, kind amount .6",
        "code pay benefit pension amount",
    ),
    "benefit": (
        "allowance .9, benefit day 1, benefit month .92, benefit year 1, benefit quarter .9, "
        "benefit week .9, incapacity .8, pension .8, pension year .88, amount day .86, "
        "amount month .82, amount year .86, amount quarter .8, amount unit .8, rate day .8, "
        "benefit .68, amount base .64, amount cover .66, amount .56, base day .7",
        f"{_OF_AMOUNT} {_PERIODS} benefit incapacity",
    ),
    "invalidity_benefit": (
        "pension .76, pension year .78, pension invalidity 1, pension potential 1, "
        "pension cover .9, pension pending 1, invalidity .84",
        f"{_OF_AMOUNT} {_PERIODS} benefit potential invalidity",
    ),
    "current_pension": ("pension .6", f"{_OF_AMOUNT} {_PERIODS} benefit invalidity pay"),
    "paid": (
        "pay .9, total .8, amount .57, gross .57, net .71, benefit .56, allowance .56, pension .56",
        "amount thousand cent gross claim benefit allowance pension invalidity incapacity total "
        "period base tranche financial-year",
    ),
    "salary": ("salary .9", f"amount gross base number cover person {_PERIODS}"),
    "benefit_rate": (
        "rate cover .9, rate benefit .9, rate allowance .9, rate incapacity .9",
        "salary social not gross cover benefit allowance incapacity adjustment",
    ),
    "pension_rate": (
        "rate invalidity 1, rate pension 1",
        "salary social not gross cover benefit adjustment",
    ),
    "days_paid": (
        "count day .8, count allowance .8, day benefit .7, day pay .7, duration benefit .8",
        "count benefit pay allowance total gross",
    ),
    "reserve": (
        "reserve 1",
        "amount thousand claim file total incapacity invalidity pension allowance open pending "
        "closed gross",
    ),
    "deductible": ("deductible 1", f"count duration delay contract period code {_PERIODS}"),
    "duration": (
        "duration 1, count day leave .9, day leave .8, count day .6",
        f"count leave incapacity total {_OF_CLAIM} {_PERIODS}",
    ),
    "age": (
        "age onset 1, age entry 1, age start 1, age leave 1, age .7",
        "year person claim leave",
    ),
    "end_age": (
        "age end 1, age limit 1, age retirement 1",
        "cover pension benefit start limit end rights",
    ),
}
# Small adjustments to the score, which choose between two columns of amounts without ruling out
# either.
_LEANINGS = {"net": -0.15, "current": 0.14, "base": -0.03, "tranche": -0.03}
_AMOUNTS = ("benefit", "invalidity_benefit", "current_pension", "paid")


def _patterns(text: str) -> list[tuple[frozenset[str], float]]:
    parts = (pattern.split() for pattern in text.split(", "))
    return [(frozenset(senses), float(score)) for *senses, score in parts]


_PATTERNS = {
    role: (_patterns(patterns), frozenset(harmless.split()))
    for role, (patterns, harmless) in _RULES.items()
}


def words_of(header: str, subject: str | None = None) -> Phrase:
    """A header's senses, where `subject` is the source's own word for a sick leave."""
    words = phrase(header)
    return replace(words, senses=tuple("leave" if s == subject else s for s in words.senses))


@lru_cache(maxsize=20_000)
def scores(header: str, subject: str | None = None) -> dict[str, float]:
    """The roles that a header may name. A role's own name, such as ``onset``, is the surest."""
    words = words_of(header, subject)
    found = {role: _score(role, words) for role in _PATTERNS}
    if (name := header.strip().lower().replace(" ", "_")) in ROLES:
        found[name] = OWN_NAME
    return {role: score for role, score in found.items() if score > 0}


def score_without(role: str, words: Phrase, sense: str) -> float:
    """The score that a header would have for a role if it lacked `sense`."""
    return _score(role, replace(words, senses=tuple(s for s in words.senses if s != sense)))


def subject_of(headers: Sequence[str]) -> str | None:
    """What a source calls a claim, if no header names an onset: *congé*, in *Début du congé*.

    It is the one other sense of a start that has a matching end.
    """
    if any(scores(h).get(role, 0) >= NAMED for h in headers for role in ("onset", "last_worked")):
        return None
    senses = [set(phrase(header).senses) - {"date"} for header in headers]
    return next(
        (
            subject
            for subject in _OF_ABSENCES
            if {"start", subject} in senses
            and ({"end", subject} in senses or {"until", subject} in senses)
        ),
        None,
    )


def _score(role: str, words: Phrase) -> float:
    (patterns, harmless), senses = _PATTERNS[role], set(words.senses)
    leanings = {s: _LEANINGS[s] for s in senses & _LEANINGS.keys() if role in _AMOUNTS}
    if role in _AMOUNTS:  # a total of tranches is still a benefit; contents tell it from a sum paid
        harmless |= {"total"} if senses & set(_PERIODS.split()) and role != "paid" else set()
    near = _NEAR if role in (*DATE_ROLES, *NUMBER_ROLES) else frozenset()
    fitting = (
        score
        - sum(
            _NEAR_SENSE if s in near else _STRAY_SENSE
            for s in senses - pattern - harmless - leanings.keys()
        )
        - min(words.unknown, 2) * (_UNKNOWN_BESIDE_VAGUE if pattern <= _VAGUE else _UNKNOWN_WORD)
        for pattern, score in patterns
        if pattern <= senses
    )
    best = max(fitting, default=0.0)
    return best and best + sum(leanings.values())


def header_score(named: Mapping[str, str], row: Sequence[str]) -> int:
    """How many roles a row names, to tell the header from the titles above it."""
    cells = [cell for cell in row[:300] if not cell[:1].isdigit()]
    given = {*map(key, named.values())} & {*map(key, row)} if named else set()
    best = (max(own, key=own.__getitem__) for cell in cells if (own := _named(cell)))
    return len(given) + len(set(best))


def _named(cell: str) -> dict[str, float]:
    """The roles that a cell would name as a header.

    A lone word such as *Invalidité* or *Décès* names none, because it is more likely a label in a
    row of data.
    """
    if len(senses := phrase(cell).senses) == 1 and senses[0] in _LABELS:
        return {}
    return {role: score for role, score in scores(cell).items() if score > 0.6}


_LABELS = frozenset("invalidity incapacity death return open closed disability pension".split())


def names_people(header: str) -> bool:
    """Whether the cells under a header would tell who a claimant is."""
    words = phrase(header)
    is_name = words.has("name") and set(words.senses) <= {"name", "person", "birth"}
    return is_name or scores(header).get("person", 0) >= NAMED
