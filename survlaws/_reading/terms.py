"""The terms that a reading plan is written in: its roles, units, meanings and rules."""

from survlaws._base.time import YEAR
from survlaws._claims.codes import OUTCOMES, STATES

DATE_ROLES = (
    "birth",
    "onset",
    "last_worked",
    "origin",
    "entry",
    "exit",
    "paid_to",
    "return_date",
    "death_date",
    "closing_date",
    "invalidity_onset",
    "invalidity_exit",
    "extracted",
    "reported",
)
KEY_ROLES = ("id", "person", "cover")
OUTCOME_ROLES = ("outcome", "status", "invalidity_outcome", "situation")
STATE_ROLES = ("state", "nature")
LABEL_ROLES = (*OUTCOME_ROLES, *STATE_ROLES, "unit")
BENEFIT_ROLES = ("benefit", "invalidity_benefit", "current_pension")
AMOUNT_ROLES = (*BENEFIT_ROLES, "paid", "reserve")
LENGTH_ROLES = ("duration", "deductible")
# Where no column gives a benefit, it may be a share of the salary.
SALARY_ROLES = ("salary", "benefit_rate", "pension_rate")
NUMBER_ROLES = (
    *AMOUNT_ROLES,
    *LENGTH_ROLES,
    *SALARY_ROLES,
    "days_paid",
    "age",
    "end_age",
    "weight",
)
ROLES = (*DATE_ROLES, *KEY_ROLES, *LABEL_ROLES, *NUMBER_ROLES)
UNUSED = "unused"
# Several columns may have one of these roles. Amounts then add up.
SHARED_ROLES = ("benefit", "invalidity_benefit", "paid", "reserve", "cover", "nature")
# The roles that say when a claim, or a payment, ended.
END_ROLES = ("exit", "paid_to", "return_date", "death_date", "closing_date", "invalidity_exit")

PER_YEAR = {"day": YEAR, "week": YEAR / 7, "month": 12, "quarter": 4, "half-year": 2, "year": 1}
# `period`: the sum for the line's own period. `row`: as the column of role `unit` says.
# `unstated`: by year, unless a valuation is given `benefit_per`.
AMOUNT_UNITS = (*PER_YEAR, "period", "row", "unstated")
# `middle`: a year or a month stands for its middle. `utc`: French midnights, written in UTC.
DATE_UNITS = ("day", "middle", "utc")

# `unsaid` leaves the matter to other columns. A `cancelled` row is void; a `reversal` also undoes
# the payment or the declaration that it repeats; a `deduction`, such as a tax, is no benefit.
OUTCOME_MEANINGS = (*OUTCOMES, "cancelled", "unsaid")
STATE_MEANINGS = (*STATES, "other", "cancelled", "reversal", "deduction", "unsaid")
# A situation is an outcome, or the state of a claim that is still open.
SITUATION_MEANINGS = (*OUTCOME_MEANINGS, "open-incapacity", "open-invalidity")
MEANINGS = {
    **dict.fromkeys(OUTCOME_ROLES, OUTCOME_MEANINGS),
    "situation": SITUATION_MEANINGS,
    **dict.fromkeys(STATE_ROLES, STATE_MEANINGS),
    "unit": (*PER_YEAR, "unsaid"),
}

# `details` are payments of claims that another source lists, and `people` only lend their births.
ROW_KINDS = ("claims", "payments", "inventories", "details", "people", UNUSED)
DATE_ORDERS = ("dmy", "mdy", "ymd")
DATE_ORIGINS = ("excel", "excel1904", "sas")
# How sums paid give a benefit: not at all, by the days or months of each line, or all together.
SUMS = ("none", "day", "month", "mean")
# By rule: the values that it may take, or their type. The first choice is the default.
SOURCE_RULES: dict[str, tuple[str, ...] | type] = {
    "rows": ROW_KINDS,
    "key": ("none", "id", "person", "dates", "birth"),
    "state": ("unsaid", *STATES),
    "open_by": ("blank-exit", "blank-status", "blank-closing", "last-paid", "last-event"),
    "pension_start": ("onset", "entry"),
    "incapacity_sums": SUMS,
    "pension_sums": SUMS,
    "zero_pension": ("zero", "blank"),
    "dates": DATE_ORDERS,
    "date_origin": DATE_ORIGINS,
    "decimal": ("as-written", ",", "."),
    "covers_in_states": bool,
    "rank": int,
    "view": bool,
}
WHOLE_RULES: dict[str, tuple[str, ...] | type] = {
    "pieces": ("parts", "inventories"),
    "same_number": ("apart", "join"),
    "close_benefits": ("last", "add"),
    "missing_benefit": ("stop", "mean", "zero"),
    "duplicates": ("keep", "drop"),
    "exit_is_return": bool,
    "max_gap": int,
    "open_within": int,
    "pension_open_within": int,
    "open_at_month_end": bool,
    "known_until": str,
    "last_inventory": str,
}
RULES = SOURCE_RULES | WHOLE_RULES
# These rules are measured on each extract, so a saved plan does not apply them to the next extract.
MEASURED = ("known_until", "last_inventory", "rank")
# What a run-off needs of each line of a ledger, beside its claim.
LINE_DATES = ("line_from", "line_to")
LINE_NUMBERS = ("line_paid", "line_benefit", "line_invalidity_benefit", "line_claim")


def units_of(role: str) -> tuple[str, ...]:
    """The units that a column of that role may have."""
    if role in DATE_ROLES:
        return DATE_UNITS
    return (
        AMOUNT_UNITS
        if role in (*BENEFIT_ROLES, "salary")
        else (*PER_YEAR,) * (role in LENGTH_ROLES)
    )
