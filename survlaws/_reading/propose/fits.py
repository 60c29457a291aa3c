"""What a column's contents say of each role: they confirm its header, or veto it."""

import numpy as np

from survlaws._base.arrays import group_rows
from survlaws._base.time import GRACE, INCAPACITY_DAYS, YEAR
from survlaws._claims.codes import UNREADABLE
from survlaws._reading import terms
from survlaws._reading.propose import meanings
from survlaws._reading.propose.headers import NAMED, OWN_NAME, score_without
from survlaws._reading.propose.layout import Layout
from survlaws._reading.propose.profile import Profile, share, typical
from survlaws._reading.propose.words import phrase

# What a column scores for a role on its contents alone, under a header that says nothing.
BY_CONTENTS = 0.3
HIGHEST_DAILY = 400
# In a source with fewer rows than this, the contents are too little evidence to overrule a header.
FEW = 30
_HIGHEST_TOP_UP = 0.5
_MOST_INVENTORIES = 150
_MAY_BE_EMPTY = (*terms.END_ROLES, "invalidity_onset", "origin", "entry", *terms.OUTCOME_ROLES)
_OF_A_PASSAGE = set(
    "date start entry invalidity disability pension benefit category change status".split()
)
# An empty column whose header is exactly a role's name keeps that role, unless another column has
# the stand-in role given here.
_STAND_INS = {"birth": "age", "age": "birth", "onset": "duration", "duration": "exit"}
_TELL_OUTCOMES = ("ongoing", "recovery", "other")


def fit(role: str, column: Profile, layout: Layout) -> float:
    """A column's score for a role: its header's, corrected by its contents. 0 rules it out."""
    score = column.scores.get(role, 0.0)
    if layout.periods.get(role) is column:
        return max(score, NAMED) + 0.5
    if role == "invalidity_onset" and score < NAMED and dates_passages(column, layout):
        return 0.7
    if role == "exit" and score < NAMED and _dates_exits(column, layout):
        return NAMED + 0.01
    if role == "outcome" and score < NAMED and _lists_causes(column):
        return NAMED + 0.01
    if role in terms.BENEFIT_ROLES and column.words.has("pay") and _is_a_rate(column, layout):
        score = max(score, score_without(role, column.words, "pay") - 0.06)
    if not (score > 0 or (column.is_nameless and role in (*terms.LABEL_ROLES, "birth", "onset"))):
        return 0.0
    if column.is_empty:
        rival = _STAND_INS.get(role)
        is_replaced = any(own.scores.get(rival or "", 0) >= NAMED for own in layout.columns)
        return score * (role in _MAY_BE_EMPTY or (score == OWN_NAME and not is_replaced))
    if role in terms.DATE_ROLES:
        return _of_date(role, score, column, layout)
    if role in terms.KEY_ROLES:
        return _of_key(role, score, column, layout)
    if role in terms.LABEL_ROLES:
        return 0.0 if column.labels is None else _of_labels(role, score, column, layout)
    if role == "end_age" or (score == OWN_NAME and role != "age" and not column.is_written_date):
        return score
    return 0.0 if column.numbers is None else _of_number(role, score, column, layout)


def _of_date(role: str, score: float, column: Profile, layout: Layout) -> float:
    if role == "reported" and column.days is None:
        return 0.0
    if (days := column.days) is None:
        is_sure = role in ("birth", "onset", "exit") and score >= 0.9 and column.numbers is None
        return score * (score == OWN_NAME or (is_sure and column.words.has("date")))
    is_known = days > UNREADABLE
    is_own = layout.roles.get("onset") is column or layout.roles.get("last_worked") is column
    is_pair = is_known & (layout.onset > UNREADABLE) & (not is_own)
    if role == "birth":
        later = layout.onset if is_pair.any() else layout.end
        ages = (later - days) / YEAR
        fitting = share((ages >= 14) & (ages <= 75), is_known & (later > UNREADABLE), 0.5)
        return (score or BY_CONTENTS) + 0.1 if fitting > 0.7 else score * (score > NAMED)
    if role in ("onset", "last_worked"):
        return _of_onset(score, column, layout)
    if role == "extracted":
        return _of_stamp(score, column, layout)
    if score == OWN_NAME:
        return score
    if role == "origin":  # on every row, and seldom the onset itself, it is the claim's onset
        is_onset = is_known.mean() > 0.9 and share(days == layout.onset, is_pair) < 0.3
        is_older = share(days < layout.onset - 5 * YEAR, is_pair) > 0.5
        return score * (not (is_onset and layout.size >= FEW) and not is_older)
    is_early = is_pair & (days < layout.onset - 1)
    if share(is_early, is_pair) > (0.5 if score >= 0.9 or is_early.sum() < 3 else 0.2):
        return 0.0
    return _of_later_date(role, score, column, layout)


def _dates_exits(column: Profile, layout: Layout) -> bool:
    """Whether dates follow the onset on just the rows whose outcome ends the claim."""
    outcome = layout.roles.get("outcome")
    is_taken = any(column.scores.get(role, 0) >= NAMED for role in terms.DATE_ROLES)
    if outcome is None or is_taken or column.words.has("admin", "report") or column.days is None:
        return False
    labels = outcome.cells.labels(outcome.header)
    ends = [meanings.outcome_of(label, outcome.words) not in (None, "ongoing") for label in labels]
    has_ended = np.array(ends)[outcome.cells.codes(outcome.header)]
    is_dated = column.days >= np.maximum(layout.onset, UNREADABLE + 1)
    return share(is_dated, has_ended) > 0.9 and share(is_dated, ~has_ended, 1.0) < 0.1


def _lists_causes(column: Profile) -> bool:
    """Whether labels are plainly causes of exit, such as deaths and retirements, on some rows."""
    if column.is_filled.all() or column.words.has("invalidity", "pension", "cover"):
        return False
    causes = [meanings.outcome_of(label, column.words) for label in column.labels or ()]
    plain = set(causes) & {"recovery", "death", "retirement"}
    return len(plain) > 1 and causes.count(None) <= 0.4 * len(causes)


def _is_a_rate(column: Profile, layout: Layout) -> bool:
    return column.numbers is not None and is_a_sum(column, layout) is False


def dates_passages(column: Profile, layout: Layout) -> bool:
    """Whether dates fall one to three years after the onset, in every year, as passages do."""
    if layout.is_ledger or not set(column.words.senses) <= _OF_A_PASSAGE or column.days is None:
        return False
    is_known = (column.days > UNREADABLE) & (layout.onset > UNREADABLE)
    waits, days = (column.days - layout.onset)[is_known], column.days[is_known]
    if len(waits) < 10 or np.subtract(*np.quantile(days, [0.75, 0.25])) < 300:
        return False
    return bool(
        np.mean((waits > 92) & (waits <= INCAPACITY_DAYS + GRACE)) > 0.9 and np.median(waits) > YEAR
    )


def _of_onset(score: float, column: Profile, layout: Layout) -> float:
    """Score a column as the onset.

    An onset is on nearly every row, follows the birth, and comes before the claim's end.
    """
    days = column.days
    assert days is not None
    is_known = days > UNREADABLE
    others = [
        own for role, own in layout.roles.items() if role in ("birth", "exit") and own is column
    ]
    ages = (days - layout.birth) / YEAR
    is_adult = share((ages >= 14) & (ages <= 75), is_known & (layout.birth > UNREADABLE), 1.0)
    is_before = share(days <= layout.end + 1, is_known & (layout.end > UNREADABLE), 1.0)
    if score >= 0.84:
        return score - 0.3 * bool(is_known.mean() < 0.5)
    if is_known.mean() < 0.6 or is_adult < 0.7 or is_before < 0.7 or (others and not score):
        return 0.0
    is_first = share(days <= layout.entry, is_known & (layout.entry > UNREADABLE), 1.0) > 0.9
    return (score or BY_CONTENTS * (is_first and column.is_written_date)) + 0.01 * is_first


def _of_stamp(score: float, column: Profile, layout: Layout) -> float:
    """Score a column as the inventory date, which is on every row and has few values."""
    days = column.days
    assert days is not None
    if score == OWN_NAME or score >= 0.9:
        return score
    is_few = len(np.unique(days)) <= _MOST_INVENTORIES and (days > UNREADABLE).all()
    is_sole = len(np.unique(days)) == 1 and layout.size >= FEW and days[0] >= layout.onset.max()
    if column.words.has("closed") and is_sole:
        return 1.0
    return score * (is_few and (is_sole or layout.varies(days) > 0.5))


def _of_later_date(role: str, score: float, column: Profile, layout: Layout) -> float:
    """Score a column for a date that follows the onset, such as the entry or the exit.

    In a ledger, those two belong to each line, so they change within a claim.
    """
    days = column.days
    assert days is not None
    is_known = days > UNREADABLE
    is_late = share(days > layout.end + 1, is_known & (layout.end > UNREADABLE))
    if role == "entry" and is_late > (0.9 if score >= 0.9 else 0.5):  # claims start before they end
        return 0.0
    if role == "entry" and not column.words.has("observation") and dates_passages(column, layout):
        return score * (
            is_known.mean() > 0.9
            and "invalidity_onset" in layout.roles
            and layout.roles["invalidity_onset"] is not column
        )
    if role in ("entry", "exit") and layout.claims < 0.7 * layout.size:
        return score + 0.3 * (score >= NAMED and layout.varies(days) > 0.7)
    if role == "closing_date":
        is_constant = layout.size >= FEW and is_known.all() and len(np.unique(days)) == 1
        return score * (not (is_constant or column.is_mostly_future))
    if role in ("exit", "invalidity_exit") and score < 0.9 and layout.size >= FEW:
        is_ahead = share(days > layout.onset.max() + YEAR, is_known) > 0.5  # the end of the cover
        return score * (not is_ahead)
    return score


def _of_key(role: str, score: float, column: Profile, layout: Layout) -> float:
    """Score a column as an identifier.

    A claim's or a person's number should seldom go with two birth dates.
    """
    if score == OWN_NAME or column.is_written_date:
        return score * (score == OWN_NAME)
    codes, is_filled = column.cells.codes(column.header), column.is_filled
    if role == "cover":
        is_amount = column.numbers is not None and not column.words.has(
            "contract", "number", "code"
        )
        return score * (not is_amount or column.labels is not None)
    if layout.size < FEW or "birth" not in layout.roles:
        return score
    pairs = group_rows([codes[is_filled], layout.birth[is_filled]])[1]
    births = np.bincount(codes[is_filled][pairs])
    is_shared = share(births > 1, births > 0) > 0.2
    if role == "id" and is_shared:  # inventories may number their claims afresh
        return score * (score > 0.8 and (births > 0).sum() > 0.05 * layout.claims)
    return score * (not is_shared)


def _of_labels(role: str, score: float, column: Profile, layout: Layout) -> float:
    labels, header = column.labels or [], column.words
    if role == "unit":
        return (score or BY_CONTENTS) * all(meanings.unit_of(label, header) for label in labels)
    outcomes = [meanings.outcome_of(label, header) for label in labels]
    states = [meanings.state_of(label, header) for label in labels]
    is_status = any(outcome in _TELL_OUTCOMES for outcome in outcomes)
    has_sickness = "incapacity" in states and not header.has("invalidity")
    is_open_state = any(
        meanings.situation_of(label, header) == "open-incapacity" for label in labels
    )
    is_situation = is_status and is_open_state and not header.has("reason")
    if role == "situation":
        return (score or NAMED) + 0.2 if is_situation else 0.0
    if role in terms.OUTCOME_ROLES:
        if is_situation or (has_sickness and not is_status):
            return 0.0
        return _of_outcomes(role, score, column, outcomes, layout)
    has_states = has_sickness and states.count("incapacity") > outcomes.count("other")
    if is_status and (not has_states or (is_situation and "recovery" in outcomes)):
        return 0.0
    return _of_states(role, score, column, states, layout)


def _of_outcomes(
    role: str, score: float, column: Profile, outcomes: list[str | None], layout: Layout
) -> float:
    known = [outcome for outcome in outcomes if outcome not in (None, "cancelled")]
    is_told = any(outcome in _TELL_OUTCOMES for outcome in known)
    if role == "status" and any(outcome not in ("ongoing", "other") for outcome in known):
        score -= 0.3  # these labels are causes of exit, not statuses
    if not score:
        is_plain = role == "outcome" and is_told and len(known) >= 0.6 * len(outcomes)
        return NAMED * is_plain
    if is_told or (score >= 0.9 and column.words.has("reason")) or score == OWN_NAME:
        return score + 0.1 * is_told
    if known and (not column.is_filled.all() or len(known) == len(outcomes)):
        return score
    if any(phrase(label).senses for label in column.labels or ()) and not known:
        return 0.0
    return score * ((layout.size < FEW and not known) or _tells_open(column, layout))


def _tells_open(column: Profile, layout: Layout) -> bool:
    """Whether some labels go with claims that look open, and others with claims that do not."""
    codes = column.cells.codes(column.header)
    counts = np.bincount(codes)
    shares = (np.bincount(codes, layout.looks_open) / counts)[counts >= 5]
    return len(shares) > 1 and bool(np.ptp(shares) > 0.6)


def _tells_pensions(column: Profile, layout: Layout) -> bool:
    """Whether only some codes' rows look like pensions, in a source with no date of invalidity."""
    codes = column.cells.codes(column.header)
    looks = {layout.looks_like_pensions(codes == code) for code in np.unique(codes)}
    return len(looks) > 1 and "invalidity_onset" not in layout.roles


def _of_states(
    role: str, score: float, column: Profile, states: list[str | None], layout: Layout
) -> float:
    labels = column.labels or []
    is_named = any(map(meanings.names_incapacity, labels))
    has_both = "invalidity" in states and "incapacity" in states
    if role == "state":
        if has_both and not column.words.has("invalidity"):
            return max(score, 0.4) + 0.2 + 0.1 * is_named
        is_one = is_named or ("invalidity" in states and not column.words.has("reason"))
        if not is_named and column.words.has("status") and (layout.end > UNREADABLE).all():
            return 0.0  # every claim has ended, so "invalidity" is a cause of exit
        is_coded = score >= 0.85 and not is_one and 1 < len(labels) <= 4 and not any(states)
        is_understood = is_one and states.count(None) <= len(states) / 2
        return score * (is_understood or (is_coded and _tells_pensions(column, layout)))
    is_set_aside = any(s in ("other", "cancelled", "reversal", "deduction") for s in states)
    is_kept = any(s in ("incapacity", "invalidity", "unsaid") for s in states)
    is_kept |= score >= NAMED and not column.is_filled.all() and "other" not in states
    return (score or NAMED) * (is_set_aside and is_kept)


def _of_number(role: str, score: float, column: Profile, layout: Layout) -> float:
    numbers = column.numbers
    assert numbers is not None
    usual = typical(numbers)
    if role == "age":
        return score * (14 <= usual <= 75)
    if role in terms.SALARY_ROLES[1:]:  # a higher rate would include social security's share
        return score * (0 < (usual / 100 if usual > 1 else usual) <= _HIGHEST_TOP_UP)
    if role == "reserve":  # prefer the fuller column: last year's reserve omits new claims
        return score + 0.01 * float(np.mean(numbers > 0))
    if role not in (*terms.BENEFIT_ROLES, "paid"):
        return score
    if not np.isfinite(usual):
        return score * (score > 0.7 and role != "benefit")
    if layout.is_ledger and (numbers == layout.end - layout.entry + 1).mean() > 0.5:
        return 0.0  # the column holds each line's number of days
    is_sum = is_a_sum(column, layout)
    if role == "paid":
        is_claims = layout.is_ledger and column.words.has("total") and layout.varies(numbers) < 0.3
        if is_claims or (is_sum is False and (score < 0.8 or column.words.has("allowance"))):
            return 0.0
        return score + (0.5 + 0.45 * column.words.has("gross")) * bool(
            is_sum and score >= BY_CONTENTS
        )
    if is_sum:  # a ledger may give pensions a column of their own
        is_apart = role == "invalidity_benefit" and layout.is_ledger and (numbers > 0).mean() < 0.9
        return (score + 0.8) * is_apart * (score >= NAMED)
    is_flag = len(np.unique(numbers[numbers > 0])) <= 3 and usual <= 3 and layout.size >= FEW
    return score * (not is_flag)


def is_a_sum(column: Profile, layout: Layout) -> bool | None:
    """Whether amounts were paid for a period, or are so much a day or a year. None if unclear."""
    numbers = column.numbers
    assert numbers is not None
    period, usual = meanings.period_in(column.words), typical(numbers)
    if (goes_with := layout.goes_with_days(numbers)) is not None:
        return goes_with
    if not layout.is_ledger and layout.grows_with_days_paid(numbers):
        return True
    if period not in (None, "day") or column.scores.get("benefit") == OWN_NAME:
        return False
    if layout.is_ledger:
        return bool(HIGHEST_DAILY / 2 < usual < 5000) if not column.words.has("pay") else True
    is_daily = period == "day" or column.words.has("allowance")
    if (is_daily and usual >= HIGHEST_DAILY) or layout.grows_with_length(numbers):
        return True
    return False if is_daily and usual < HIGHEST_DAILY / 2 else None
