"""CSV files and workbooks, in which users' text stays text."""

import datetime
import io
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from survlaws._files import limits

# The number of a sheet's first row of data, under its title, its remarks and its header.
FIRST_ROW = 4
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
# The same results give the same bytes, so a replay can be checked by its checksums.
_UNDATED = datetime.datetime(1980, 1, 1)


def write_csv(
    frame: pd.DataFrame, path: Path, *, french: bool = False, append: bool = False
) -> None:
    """Write a frame without its index. Text that a spreadsheet would run gets a leading quote."""
    safe = frame.rename(columns=_guarded)
    for name in safe.columns[[dtype.kind == "O" for dtype in safe.dtypes]]:
        safe[name] = safe[name].map(_guarded, na_action="ignore")
    safe.to_csv(
        path,
        index=False,
        header=not append,
        mode="a" if append else "w",
        sep=";" if french else ",",
        decimal="," if french else ".",
        encoding="utf-8-sig" if french and not append else "utf-8",
        lineterminator="\n",
    )


def _guarded(value: Any) -> Any:
    return (
        f"'{value}"
        if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS)
        else value
    )


@dataclass(frozen=True)
class Sheet:
    """A frame under a title. Its first column labels the rows. `remarks` stand out above it."""

    name: str
    title: str
    frame: pd.DataFrame
    number_format: str = "#,##0.00"
    remarks: str = ""
    formats: Mapping[str, str] = field(default_factory=dict)  # of some columns, by header
    is_list: bool = False  # a list of records gets filters


class Cell(NamedTuple):
    """A number with a format of its own. With a formula, the number is its stored value."""

    value: float
    digits: str
    formula: str = ""
    is_bold: bool = False


def write_workbook(sheets: Sequence[Sheet], path: Path) -> None:
    import xlsxwriter

    for sheet in sheets:  # the library drops what lies past Excel's edges, and says nothing
        height, width = sheet.frame.shape
        limits.check_limit(width, limits.EXCEL_COLUMNS, "too-wide-for-excel", sheet=sheet.name)
        limits.check_limit(height + 3, limits.EXCEL_ROWS, "too-long-for-excel", sheet=sheet.name)
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        book.set_properties({"created": _UNDATED})
        for sheet in sheets:
            _write_sheet(book, sheet)
    path.write_bytes(content.getvalue())


def _write_sheet(book: Any, sheet: Sheet) -> None:
    page = book.add_worksheet(sheet.name)
    page.write_string(0, 0, sheet.title, book.add_format({"bold": True, "font_size": 13}))
    if sheet.remarks:
        _write_remarks(book, page, sheet.remarks)
    style = cache(lambda **look: book.add_format({"valign": "top", **look}))
    head = style(bold=True, font_color="white", bg_color="#1F5A96", align="center", text_wrap=True)
    for place, (name, column) in enumerate(sheet.frame.items()):
        pattern = {"f": sheet.number_format, "i": "0"}.get(column.dtype.kind, "General")
        own = style(num_format=sheet.formats.get(name, pattern), bold=place == 0)
        values = column.tolist()
        words = max(map(len, str(name).split()), default=0)
        widest = max([words, *(len(v) if isinstance(v, str) else _width(v) for v in values[:200])])
        page.set_column(place, place, min(max(widest, min(len(str(name)), 14)) + 3, 110))
        _write_cell(page, FIRST_ROW - 2, place, name, head, style)
        for row, value in enumerate(values, start=FIRST_ROW - 1):
            _write_cell(page, row, place, value, own, style)
    height, width = sheet.frame.shape
    if sheet.is_list and width:
        page.autofilter(FIRST_ROW - 2, 0, FIRST_ROW - 2 + height, width - 1)
    page.fit_to_pages(-(-width // 24) or 1, 0)
    page.freeze_panes(3, 1)
    page.set_landscape()
    page.repeat_rows(2)
    page.repeat_columns(0)


def _width(value: Any) -> int:
    number = value.value if isinstance(value, Cell) else value
    return len(f"{number:,.2f}") + 1 if isinstance(number, int | float) else 10


def _write_remarks(book: Any, page: Any, remarks: str) -> None:
    """In the row between the title and the header, so that the table stays where it always is."""
    style = book.add_format(
        {"font_color": "#9B1C1C", "bg_color": "#FDF0F0", "text_wrap": True, "valign": "top"}
    )
    page.merge_range(1, 0, 1, 13, "", style)
    page.write_string(1, 0, remarks[:32_767], style)
    lines = sum(-(-len(line) // 150) for line in remarks.splitlines())
    page.set_row(1, min(15 * lines + 3, 180))


def _write_cell(
    page: Any, row: int, column: int, value: Any, style: Any, styles: Callable[..., Any]
) -> None:
    if isinstance(value, Cell):
        own = styles(num_format=value.digits, bold=value.is_bold)
        if value.formula:
            page.write_formula(row, column, value.formula, own, value.value)
        else:
            _write_cell(page, row, column, value.value, own, styles)
    elif isinstance(value, str):
        if value.startswith("<r>") and value.endswith("</r>"):
            value += " "  # the library would take it for rich-text markup
        page.write_string(row, column, value[:32_767], style)
    elif value is None or value is pd.NA or value != value:
        return
    elif isinstance(value, datetime.date):
        page.write_datetime(row, column, value, styles(num_format="yyyy-mm-dd"))
    elif (
        isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < float("inf")
    ):
        page.write_number(row, column, value, style)
    else:
        page.write_string(row, column, str(value), style)
