"""The headers and outcome labels that are recognised. The rest are mapped by the user."""

import contextlib
import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from survlaws._base.errors import SurvlawsError, check_choice, listing, refusal
from survlaws._base.messages import compose
from survlaws._base.types import Array
from survlaws._claims.codes import OUTCOMES, STATES, UNREADABLE
from survlaws._files.labels import is_empty, key, plain, tidy, words

DATE_ROLES = ("birth", "onset", "entry", "exit", "origin")
# For each role, the headers that name it for sure, then those that count only if none of these
# is there. For dates, the word "date" is optional.
_HEADERS = {
    "birth": (
        "birth, dob, born, naissance, naiss, nais, ddn, né le, né e le, naissance assuré",
        "",
    ),
    "onset": (
        "onset, occur, occurrence, survenance, surv, survenance sinistre, arrêt, arrêt de travail, "
        "début d'arrêt, début d'arrêt de travail, invalidité, mise en invalidité, "
        "entrée en invalidité, début d'invalidité, disability, incurred, loss",
        "start, début, date sinistre, claim date",
    ),
    "entry": (
        "entry, début d'indemnisation, début indem, deb indem, début d'observation, "
        "entrée en observation, début de paiement, début de période, payment start, "
        "benefit start, period start",
        "entrée",
    ),
    "exit": (
        "exit, sortie, fin d'indemnisation, fin indem, fin d'arrêt, fin d'arrêt de travail, "
        "fin de paiement, fin de période, payment end, benefit end, period end, termination",
        "end, fin",
    ),
    "origin": ("origin date, date d'origine, date du sinistre d'origine, date arrêt initial", ""),
    "outcome": (
        "outcome, job comeback type, motif de sortie, cause de sortie, type de sortie, motif de "
        "fin, motif de clôture, cause de fin, exit reason, exit cause, termination reason",
        "status, statut, état, état du sinistre, statut du sinistre, état du dossier, "
        "statut du dossier, claim status, situation, issue, motif",
    ),
    "id": (
        "id, claim id, claim number, claim no, n sinistre, no sinistre, num sinistre, "
        "numéro de sinistre, id sinistre, identifiant sinistre, référence sinistre",
        "identifiant, n dossier, no dossier, num dossier, numéro de dossier",
    ),
    "person": (
        "person, person id, insured id, employee id, id assuré, n assuré, no assuré, num assuré, "
        "numéro d'assuré, matricule",
        "",
    ),
    "benefit": (
        "benefit, annual benefit, yearly benefit, rente annuelle, prestation annuelle, "
        "montant annuel",
        "rente",
    ),
    "deductible": (
        "deductible, franchise, franchise en jours, délai de franchise, waiting period",
        "",
    ),
    "age": ("entry age, age at onset, âge à l'entrée, âge à la survenance, âge d'entrée", "age"),
    "duration": (
        "duration, duration days, durée, durée en jours, durée d'arrêt, durée d'arrêt en jours",
        "",
    ),
    "weight": ("weight", ""),
    "state": ("", ""),
}
ROLES = tuple(_HEADERS)
_STATE_HEADERS = {key(header) for header in ("state", "état", "risque", "garantie", "kind")}
_OUTCOME_LABELS = {
    "ongoing": "ongoing, open, censored, active, in progress, en cours, "
    "ouvert, ouverte, non clos, censuré",
    "recovery": "recovery, recovered, return to work, returned to work, back to work, reprise, "
    "reprise du travail, reprise d'activité, retour au travail, guérison, guéri, rétablissement",
    "invalidity": "invalidity, disabled, disability, invalidité, invalide, passage en invalidité, "
    "mise en invalidité",
    "death": "death, dead, died, deceased, décès, décédé, décédée, dc",
    "other": "other, closed, clos, close, clôturé, clôturée, terminé, fermé, autre, fin de droits",
    "retirement": "retirement, retired, retraite, départ à la retraite, mise à la retraite",
}
_STATE_LABELS = {
    "incapacity": "incapacity, incapacité, incapacité temporaire, incap, itt, ij",
    "invalidity": "invalidity, invalidité, inval, invalidité permanente",
}
# A unit, a date pattern or the number of a repeated header, which does not change the meaning.
_ASIDE = re.compile(
    r"[(\[]\s*((en )?(€|eur|euros?|jours?|j|days?|ans|years)|[jmadyt/.\- ]{6,}|\d+)\s*[)\]]|€"
)


@lru_cache(maxsize=20_000)
def _header_key(role: str, header: str) -> str:
    parts = words(_ASIDE.sub("", plain(re.sub(r"(?<=[a-zé])(?=[A-Z])", " ", header))))
    text = "".join(parts)
    if role in DATE_ROLES and role != "origin":
        bare = re.sub(r"^(date(de(?!but|b)|of)?|dt|dat)|(date|dt)$", "", text)
        return text if bare in ("sinistre", "claim") else bare
    return text


_KEYS = {
    role: [{_header_key(role, name) for name in tier.split(", ") if name} for tier in tiers]
    for role, tiers in _HEADERS.items()
}


def header_score(mapped: Mapping[str, str], row: Sequence[str]) -> int:
    """How many roles a row names, to tell the header from the titles above it."""
    cells = [cell for cell in row[:300] if len(cell) < 60 and not cell[:1].isdigit()]
    given = {key(header) for header in mapped.values()} & {key(cell) for cell in row}
    return len(given) + sum(
        any(_header_key(role, cell) in sure | fallback for cell in cells)
        for role, (sure, fallback) in _KEYS.items()
    )


def find_roles(headers: Sequence[str], mapped: Mapping[str, str], distinct: Any) -> dict[str, str]:
    """The header of each role. `distinct(header)` gives a column's distinct cells."""
    subject = compose("A role in <<columns>>", "Un rôle dans <<columns>>")
    roles = {
        check_choice(subject, role, ROLES): find_header(header, headers)
        for role, header in mapped.items()
        if header or role not in ROLES
    }
    if "state" not in mapped:
        for header in (h for h in headers if key(h) in _STATE_HEADERS and h not in roles.values()):
            codes = state_codes(distinct(header))
            if len(codes) and (codes != UNREADABLE).all():
                roles["state"] = header
    for role in (role for role in ROLES if role not in mapped and role not in roles):
        is_needless = role == "age" and "birth" in roles
        is_needless |= role == "duration" and {"onset", "exit"} <= set(roles)
        if not is_needless and (
            found := _recognise(role, [h for h in headers if h not in roles.values()])
        ):
            roles[role] = found
    if mapped.get("age") or ("age" in roles and not {"onset", "exit"} & set(roles)):
        roles.pop("birth", None)
    _check_enough(roles, headers)
    return roles


def suggest_roles(headers: Sequence[str]) -> dict[str, str]:
    """The roles that are plain, for a user to confirm and complete."""
    roles: dict[str, str] = {}
    for role in ROLES:
        with contextlib.suppress(SurvlawsError):
            if found := _recognise(role, [h for h in headers if h not in roles.values()]):
                roles[role] = found
    if "birth" in roles:
        roles.pop("age", None)
    if {"onset", "exit"} <= set(roles):
        roles.pop("duration", None)
    return roles


def _recognise(role: str, headers: Sequence[str]) -> str | None:
    for keys in _KEYS[role]:
        found = [header for header in headers if _header_key(role, header) in keys]
        if len(found) > 1:
            raise refusal("ambiguous-column", columns=listing(found), role=role, first=found[0])
        if found:
            return found[0]
    return None


def find_header(wanted: str, headers: Sequence[str]) -> str:
    """The header that the user means, whatever its case and accents."""
    found = [h for h in headers if h == wanted] or [h for h in headers if key(h) == key(wanted)]
    if len(found) != 1:
        raise refusal("no-such-column", column=wanted, columns=listing(headers, 30))
    return found[0]


def _check_enough(roles: Mapping[str, str], headers: Sequence[str]) -> None:
    dates = {"onset", "exit"} & set(roles)
    missing = (
        [] if "duration" in roles else [role for role in ("onset", "exit") if role not in dates]
    )
    if "age" not in roles and not ("birth" in roles and (dates or missing)):
        missing.insert(0, "birth" if dates or missing else "age")
    if missing:
        raise refusal(
            "missing-column", roles=listing(missing), columns=listing(headers, 30), role=missing[0]
        )


def _label_keys(labels: Mapping[str, str], names: Sequence[str]) -> dict[str, int]:
    return {
        key(label): names.index(name) for name, text in labels.items() for label in text.split(", ")
    }


def outcome_codes(labels: Sequence[Any], mapped: Mapping[str, str]) -> Array:
    """Each label's place in OUTCOMES, or UNREADABLE. An empty label means ongoing."""
    known = {"": 0, **_label_keys(_OUTCOME_LABELS, OUTCOMES)}
    exact = {}
    for label, outcome in mapped.items():
        subject = compose(
            "The outcome of {label!r} in <<outcomes>>",
            "Le motif de {label!r} dans <<outcomes>>",
            label=label,
        )
        code = OUTCOMES.index(check_choice(subject, outcome, OUTCOMES))
        known[key(label)] = exact[tidy(label)] = code
    texts = ["" if is_empty(text) and text not in exact else text for text in map(tidy, labels)]
    return np.array([exact.get(t, known.get(key(t), UNREADABLE)) for t in texts], dtype=np.int64)


def state_codes(labels: Sequence[Any]) -> Array:
    """Each label's place in STATES, or UNREADABLE."""
    known = _label_keys(_STATE_LABELS, STATES)
    return np.array([known.get(key(label), UNREADABLE) for label in labels], dtype=np.int64)


def unknown_outcomes(header: str, labels: Sequence[Any], line: int | None = None) -> SurvlawsError:
    first = compose(", first on line {line}", ", à partir de la ligne {line}", line=line)
    texts = [tidy(label) for label in labels]
    return refusal(
        "unknown-outcomes",
        column=header,
        where="" if line is None else first,
        labels=listing(texts),
        label=repr(texts[0][:60])[1:-1],
        allowed=listing(OUTCOMES, quote=False),
    )
