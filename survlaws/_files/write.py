"""CSV files and workbooks, in which users' text stays text."""

import datetime
import io
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from survlaws._files import limits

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
    head = book.add_format(
        {"bold": True, "font_color": "white", "bg_color": "#1F5A96", "align": "center"}
    )
    date = book.add_format({"num_format": "yyyy-mm-dd"})
    for place, (name, column) in enumerate(sheet.frame.items()):
        pattern = {"f": sheet.number_format, "i": "0"}.get(column.dtype.kind, "General")
        style = book.add_format({"num_format": pattern, "bold": place == 0, "valign": "top"})
        values = column.tolist()
        widest = max(len(v) if isinstance(v, str) else 11 for v in [name, *values[:200]])
        page.set_column(place, place, min(widest + 2, 110))
        _write_cell(page, 2, place, name, head, date)
        for row, value in enumerate(values, start=3):
            _write_cell(page, row, place, value, style, date)
    page.freeze_panes(3, 1)
    page.set_landscape()
    page.repeat_rows(2)
    page.repeat_columns(0)


def _write_remarks(book: Any, page: Any, remarks: str) -> None:
    """In the row between the title and the header, so that the table stays where it always is."""
    style = book.add_format(
        {"font_color": "#9B1C1C", "bg_color": "#FDF0F0", "text_wrap": True, "valign": "top"}
    )
    page.merge_range(1, 0, 1, 13, "", style)
    page.write_string(1, 0, remarks[:32_767], style)
    lines = sum(-(-len(line) // 150) for line in remarks.splitlines())
    page.set_row(1, min(15 * lines + 3, 180))


def _write_cell(page: Any, row: int, column: int, value: Any, style: Any, date: Any) -> None:
    if isinstance(value, str):
        if value.startswith("<r>") and value.endswith("</r>"):
            value += " "  # the library would take it for rich-text markup
        page.write_string(row, column, value[:32_767], style)
    elif value is None or value is pd.NA or value != value:
        return
    elif isinstance(value, datetime.date):
        page.write_datetime(row, column, value, date)
    elif (
        isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < float("inf")
    ):
        page.write_number(row, column, value, style)
    else:
        page.write_string(row, column, str(value), style)
