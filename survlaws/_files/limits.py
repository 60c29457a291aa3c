"""Limits on what is read: above what users bring, and low enough to refuse the rest quickly."""

from survlaws._base.errors import SurvlawsError

LINE_BYTES = 1_000_000
COLUMNS = 20_000
UNPACKED_BYTES = 2 * 2**30
SHEET_CELLS = 100_000_000
TABLE_CELLS = 5_000_000
FACTOR_LEVELS = 200
SEGMENTS = 50
TOO_LARGE = "Read a file this large with `survlaws study --engine duckdb`, or reduce_claims."


def check_limit(count: int, limit: int, what: str, remedy: str) -> None:
    """Refuse `count` of `what` if it is over `limit`."""
    if count > limit:
        raise SurvlawsError(f"Too many {what}: {count:,}, over the limit of {limit:,}. {remedy}")
