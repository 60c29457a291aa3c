"""The whole numbers that stand for a claim's dates, outcome and state."""

from survlaws._base.time import YEAR, day_number

MISSING, UNREADABLE = -9_000_000, -8_000_000
OUTCOMES = ("ongoing", "recovery", "invalidity", "death", "other", "retirement")
ONGOING, CLOSED, RETIRED = 0, OUTCOMES.index("other"), OUTCOMES.index("retirement")
PASSED = OUTCOMES.index("invalidity")
STATES = ("incapacity", "invalidity")
AGE_CONVENTIONS = ("days", "birthday", "calendar")
FIRST_DAY, LAST_DAY = day_number("", "1900-01-01"), day_number("", "2199-12-31")
# What systems write for no date at all.
ENDLESS = tuple(
    day_number("", date)
    for date in (
        "2099-12-31",
        "2999-12-31",
        "1900-01-01",
        "1899-12-30",
        "1899-12-31",
        "1753-01-01",
        "0001-01-01",
    )
)
# These dates also mean no date, if they precede the onset: Unix's day 0, and 31/12/9999 cut short
# to 31/12/99.
ENDLESS_IF_EARLIER = (0, day_number("", "1999-12-31"))
YEAR_9999 = day_number("", "9999-01-01")
YOUNGEST, OLDEST = 14, 100
QUARTER_DAYS = int(4 * YEAR)  # a year is a whole number of quarter days: ages stay exact
