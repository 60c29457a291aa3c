"""Limits on what is read: above what users bring, and low enough to refuse the rest quickly."""

from survlaws._base.errors import refusal

LINE_BYTES = 1_000_000
COLUMNS = 20_000
UNPACKED_BYTES = 2 * 2**30
SHEET_CELLS = 100_000_000
# A sheet that spans more than SPARSE_CELLS needs a value for every CELLS_PER_VALUE.
SPARSE_CELLS = 5_000_000
CELLS_PER_VALUE = 50
EXCEL_ROWS, EXCEL_COLUMNS = 1_048_576, 16_384
TABLE_CELLS = 5_000_000
FACTOR_LEVELS = 200
SEGMENTS = 50


def check_limit(count: int, limit: int, code: str, **values: object) -> None:
    """Refuse with the error of that code if `count` is over `limit`."""
    if count > limit:
        raise refusal(code, count=count, limit=limit, **values)
