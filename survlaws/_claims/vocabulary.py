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
from survlaws._claims.codes import CLOSED, OUTCOMES, UNREADABLE
from survlaws._claims.states import state_codes, tells_states
from survlaws._files.labels import is_empty, key, plain, tidy, words

DATE_ROLES = ("birth", "onset", "entry", "exit", "origin", "invalidity_onset")
_PASSAGE = "invalidité, mise en invalidité, entrée en invalidité, début d'invalidité"
_STATUS = (
    "status, statut, état, état du sinistre, statut du sinistre, état du dossier, "
    "statut du dossier, claim status, situation"
)
# For each role, the headers that name it for sure, then those that count only if none of these
# is there. For dates, the word "date" is optional.
_HEADERS = {
    "birth": (
        "birth, dob, born, naissance, naiss, nais, ddn, né le, né e le, naissance assuré",
        "",
        "année de naissance, year of birth, birth year",
    ),
    "onset": (
        "onset, occur, occurrence, survenance, surv, survenance sinistre, arrêt, arrêt de travail, "
        f"début d'arrêt, début d'arrêt de travail, {_PASSAGE}, disability, incurred, loss",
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
        "fin dern période, fin de la dernière période, dernier jour indemnisé, paid to",
    ),
    "origin": ("origin date, date d'origine, date du sinistre d'origine, date arrêt initial", ""),
    "outcome": (
        "outcome, job comeback type, motif de sortie, cause de sortie, type de sortie, motif de "
        "fin, motif de clôture, cause de fin, exit reason, exit cause, termination reason",
        f"{_STATUS}, issue, motif",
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
        "rente, montant rente, montant de la rente",
        "rente mensuelle, rente trimestrielle, prestation mensuelle, "
        "monthly benefit, indemnité journalière, "
        "montant journalier, montant ij, ij, ij brute, daily benefit",
    ),
    "deductible": (
        "deductible, franchise, franchise en jours, délai de franchise, waiting period, "
        "jours de franchise, nb jours franchise, nombre de jours de franchise",
        "",
    ),
    "age": ("entry age, age at onset, âge à l'entrée, âge à la survenance, âge d'entrée", "age"),
    "duration": (
        "duration, duration days, durée, durée en jours, durée d'arrêt, durée d'arrêt en jours",
        "",
    ),
    "weight": ("weight", ""),
    "state": ("",),
    "status": (_STATUS,),
    "paid": (
        "paid, amount paid, montant réglé, mt réglé, mnt réglé, montant payé, mt payé, "
        "montant versé, montant du règlement, mt règlement, règlement",
    ),
    "extracted": (
        "extracted, extraction date, date d'extraction, date d'arrêté, date d'inventaire, "
        "inventaire, exercice d'inventaire, date de vision, as of",
        "exercice",
    ),
    "invalidity_onset": (
        f"{_PASSAGE}, passage en invalidité, passage inval, inv, inval, "
        "effet rente, invalidity onset",
    ),
    "invalidity_benefit": (
        "invalidity benefit, rente d'invalidité, rente annuelle d'invalidité, "
        "rente d'invalidité annuelle, rente d'invalidité mensuelle, rente mensuelle d'invalidité, "
        "pension d'invalidité, rente potentielle",
    ),
    "end_age": (
        "end age, âge de fin de garantie, âge de fin, âge de fin de rente, âge terme, âge limite, "
        "âge de la retraite, âge de départ à la retraite, retirement age, "
        "âge de fin de prestation",
    ),
    "unit": ("",),
}
ROLES = tuple(_HEADERS)
# These roles are optional refinements, so are taken only where one column plainly has them.
_EXTRA_ROLES = (
    "status",
    "paid",
    "extracted",
    "invalidity_onset",
    "invalidity_benefit",
    "unit",
    "end_age",
)
# Other columns may not bear these names.
RESERVED = tuple(role for role in ROLES if role not in (*_EXTRA_ROLES, "state", "duration"))
_PLAIN_STATE_HEADERS = {key(header) for header in ("state", "état", "risque", "garantie", "kind")}
_STATE_HEADER = re.compile(
    r"(code|lib(elle)?)?(state|etat|risque|garantie|kind|nature|type)"
    r"(risque|garantie|prestation|sinistre|arret)?"
)
_MOST_STATES = 30
_ROLE_WORDS = re.compile(
    r"statu|franchise|rente|benefit|invalid|rechute|reprise|sortie|clotur|periodicite"
)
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
        any(_header_key(role, cell) in keys for keys in tiers for cell in cells)
        for role, tiers in _KEYS.items()
        if role not in _EXTRA_ROLES
    )


def find_roles(
    headers: Sequence[str], mapped: Mapping[str, str], distinct: Any, states: Mapping[str, str]
) -> dict[str, str]:
    """The header of each role. `distinct(header)` gives a column's distinct cells."""
    subject = compose("A role in <<columns>>", "Un rôle dans <<columns>>")
    roles = {
        check_choice(subject, role, ROLES): find_header(header, headers)
        for role, header in mapped.items()
        if header or role not in ROLES
    }

    def free() -> list[str]:
        return [header for header in headers if header not in roles.values()]

    roles |= _state_roles(free(), {*mapped, *roles}, distinct, states)
    for role in (r for r in ROLES if r not in {*mapped, *roles, "invalidity_onset"}):
        is_needless = role == "age" and "birth" in roles
        is_needless |= role == "duration" and {"onset", "exit"} <= set(roles)
        is_needless |= role == "status" and "outcome" not in roles
        if role == "birth" and ("age" in mapped or _matching("age", free())):  # better than a year
            is_needless = all(
                _header_key(role, h) in _KEYS[role][2] for h in _matching(role, free())
            )
        if not is_needless and (header := _recognise(role, free())):
            roles[role] = header
    if mapped.get("age") or ("age" in roles and not {"onset", "exit"} & set(roles)):
        roles.pop("birth", None)
    if "status" in roles and "outcome" not in roles:
        roles["outcome"] = roles.pop("status")
    _check_enough(roles, headers, is_list=_lists_open_claims(roles, free(), mapped, distinct))
    return roles


def _state_roles(
    free: Sequence[str], settled: set[str], distinct: Any, states: Mapping[str, str]
) -> dict[str, str]:
    """A column of states; and, beside another onset, a date of invalidity."""
    found = [] if "state" in settled else [h for h in free if _holds_states(h, distinct(h), states)]
    roles = (
        {"state": max(found[::-1], key=lambda h: bool(_STATE_HEADER.fullmatch(key(h))))}
        if found
        else {}
    )
    passage = _matching("invalidity_onset", free)
    if "onset" in settled or not passage:
        return roles
    onset = _recognise("onset", [header for header in free if header not in passage])
    if onset is None or "invalidity_onset" in settled:
        return roles | ({"onset": onset} if onset else {})
    first = passage[0]
    is_date = key(first).startswith("dt") or look_like_dates(first, distinct(first)[:20])
    return roles | ({"invalidity_onset": first} if is_date and len(passage) == 1 else {})


def _holds_states(header: str, labels: Sequence[Any], states: Mapping[str, str]) -> bool:
    """Under any header, if it names both states. Beside Reprise, Invalidité is an outcome."""
    if len(labels) > _MOST_STATES:
        return False
    filled = [label for label in labels if not is_empty(tidy(label))]
    codes = state_codes(filled, states)
    unknown = [label for label, code in zip(filled, codes, strict=True) if code == UNREADABLE]
    if (
        not tells_states(filled, states)
        or np.isin(outcome_codes(unknown, {}), (0, 1, CLOSED)).any()
    ):
        return False
    if not _STATE_HEADER.fullmatch(key(header)):
        return {0, 1} <= set(codes) and not _matching("outcome", [header])
    is_whole = key(header) in _PLAIN_STATE_HEADERS and len(filled) == len(labels)
    return bool(states or (codes == 1).any() or is_whole)


def _lists_open_claims(
    roles: Mapping[str, str], free: Sequence[str], mapped: Mapping[str, str], distinct: Any
) -> bool:
    """Whether a file can do without an exit: no other column may be one, and no claim is closed."""
    if "exit" in roles or "duration" in roles or "onset" not in roles:
        return False
    if "outcome" in roles and (outcome_codes(distinct(roles["outcome"]), {}) > 0).any():
        return False
    return "exit" in mapped or not any(look_like_dates(h, distinct(h)[:20]) for h in free)


def look_like_dates(name: str, values: Sequence[Any]) -> bool:
    pattern = r"\d{1,4}[-/.]\d\d?[-/.]\d{2,4}\b|\d\d[a-z]{3}\d{4}"
    return "date" in plain(name) or any(re.match(pattern, plain(value)) for value in values)


def hints_at_a_role(header: str) -> bool:
    return _ROLE_WORDS.search(plain(header)) is not None


def daily_beside_pension(roles: Mapping[str, str], free: Sequence[str]) -> str | None:
    """Beside a benefit called Rente, a column of daily allowances is that of incapacity."""
    daily = [
        h
        for h in _matching("benefit", free)
        if re.search(r"\bij\b|journ", plain(h).replace("_", " "))
    ]
    is_one = "rente" in plain(roles.get("benefit", "")) and "invalidity_benefit" not in roles
    return daily[0] if is_one and len(daily) == 1 else None


def may_code_states(header: str, labels: Sequence[Any]) -> bool:
    """A column such as Code risque, whose two or three numbers say nothing by themselves."""
    is_named = re.fullmatch(r"(code)?(state|etat|risque|garantie)", key(header)) is not None
    return is_named and 1 < len(labels) <= 4 and all(tidy(label).isdigit() for label in labels)


def state_in_header(roles: Mapping[str, str]) -> str | None:
    """An onset called Date d'invalidité tells the state of every claim."""
    is_told = "state" not in roles and _matching("invalidity_onset", [roles.get("onset", "")])
    return "invalidity" if is_told else None


def kept_headers(roles: Mapping[str, str], mapped: Mapping[str, str]) -> set[str]:
    """Columns that have a role and also stay as they are, since the role holds less than they."""
    kept = {header for role, header in roles.items() if role in _EXTRA_ROLES}
    kept |= {roles["state"]} if "state" in roles else set()
    for role in ("birth", "exit", "benefit"):
        if (
            role in roles
            and role not in mapped
            and _header_key(role, roles[role]) in _KEYS[role][2]
        ):
            kept.add(roles[role])
    return kept


def suggest_roles(headers: Sequence[str]) -> dict[str, str]:
    """The roles that are plain, for a user to confirm and complete."""
    roles: dict[str, str] = {}
    for role in (role for role in ROLES if role not in _EXTRA_ROLES):
        with contextlib.suppress(SurvlawsError):
            if found := _recognise(role, [h for h in headers if h not in roles.values()]):
                roles[role] = found
    if "birth" in roles:
        roles.pop("age", None)
    if {"onset", "exit"} <= set(roles):
        roles.pop("duration", None)
    return roles


def _matching(role: str, headers: Sequence[str]) -> list[str]:
    """The headers of the surest tier that has any."""
    tiers = ([h for h in headers if _header_key(role, h) in keys] for keys in _KEYS[role])
    return next(filter(None, tiers), [])


def _recognise(role: str, headers: Sequence[str]) -> str | None:
    found = _matching(role, headers)
    if role == "outcome" and len(found) == 2 and len(_matching("status", found)) == 1:
        return next(header for header in found if header not in _matching("status", found))
    if role == "benefit" and len(found) == 2 and sum("rente" in plain(h) for h in found) == 1:
        pension, other = sorted(found, key=lambda header: "rente" not in plain(header))
        found = [pension] if daily_beside_pension({role: pension}, [other]) else found
    if len(found) > 1 and role not in _EXTRA_ROLES:
        raise refusal("ambiguous-column", columns=listing(found), role=role, first=found[0])
    return found[0] if len(found) == 1 else None


def find_header(wanted: str, headers: Sequence[str]) -> str:
    """The header that the user means, whatever its case and accents."""
    found = [h for h in headers if h == wanted] or [h for h in headers if key(h) == key(wanted)]
    if len(found) != 1:
        raise refusal("no-such-column", column=wanted, columns=listing(headers, 30))
    return found[0]


def _check_enough(roles: Mapping[str, str], headers: Sequence[str], *, is_list: bool) -> None:
    dates = {"onset", "exit"} & {*roles, *(["exit"] if is_list else [])}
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
