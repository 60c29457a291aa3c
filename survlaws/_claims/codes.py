"""The whole numbers that stand for a claim's dates, outcome and state."""

from survlaws._base.time import YEAR, day_number

MISSING, UNREADABLE = -9_000_000, -8_000_000
OUTCOMES = ("ongoing", "recovery", "invalidity", "death", "other", "retirement")
ONGOING, CLOSED, RETIRED = 0, OUTCOMES.index("other"), OUTCOMES.index("retirement")
STATES = ("incapacity", "invalidity")
AGE_CONVENTIONS = ("days", "birthday", "calendar")
FIRST_DAY, LAST_DAY = day_number("", "1900-01-01"), day_number("", "2199-12-31")
ENDLESS = tuple(day_number("", f"{year}-12-31") for year in (2099, 2999))
YEAR_9999 = day_number("", "9999-01-01")
YOUNGEST, OLDEST = 14, 100
QUARTER_DAYS = int(4 * YEAR)  # a year is a whole number of quarter days: ages stay exact
