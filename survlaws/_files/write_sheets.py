"""Workbooks that read and print well, and in which users' text stays text."""

import datetime
import io
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from survlaws._base.language import Language
from survlaws._base.plots import PALETTE
from survlaws._files import limits

# The number of a sheet's first row of data, under its title, its remarks and its header.
FIRST_ROW = 4
# The same results give the same bytes, so a replay can be checked by its checksums.
_UNDATED = datetime.datetime(1980, 1, 1)
_WIDEST, _LINE_HEIGHT, _TALLEST = 100, 14, 409  # characters, then points
# What one page holds legibly. Of a sheet that is far larger, only so much is printed.
_PAGE_ROWS, _PAGE_COLUMNS, _PAGE_WIDTH, _LONG = 60, 48, 230, 150
_CHART_WIDTH, _CHART_ROWS = 640, 18


class Chart(NamedTuple):
    """Some columns of a sheet against its first, as a chart of the spreadsheet's own."""

    title: str
    sheet: str
    columns: Sequence[int]
    is_log: bool = False
    has_bars: bool = False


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
    charts: Sequence[Chart] = ()


class Cell(NamedTuple):
    """A number with a format of its own. With a formula, the number is its stored value."""

    value: float
    digits: str
    formula: str = ""
    is_bold: bool = False
    is_term: bool = False  # it stands among words, so on the left


def write_workbook(sheets: Sequence[Sheet], path: Path, say: Language) -> None:
    import xlsxwriter

    for sheet in sheets:  # the library drops what lies past Excel's edges, and says nothing
        height, width = sheet.frame.shape
        limits.check_limit(width, limits.EXCEL_COLUMNS, "too-wide-for-excel", sheet=sheet.name)
        limits.check_limit(height + 3, limits.EXCEL_ROWS, "too-long-for-excel", sheet=sheet.name)
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        book.set_properties({"created": _UNDATED})
        writer = _Writer(book, {sheet.name: sheet.frame for sheet in sheets}, say)
        for sheet in sheets:
            writer.add(sheet)
    path.write_bytes(content.getvalue())


class _Writer:
    def __init__(self, book: Any, frames: dict[str, pd.DataFrame], say: Language) -> None:
        self.book, self.frames, self.say = book, frames, say
        self.style = cache(lambda **look: book.add_format({"valign": "top", **look}))

    def add(self, sheet: Sheet) -> None:
        page, (height, width) = self.book.add_worksheet(sheet.name), sheet.frame.shape
        page.write_string(0, 0, sheet.title, self.style(bold=True, font_size=13))
        lines: dict[int, int] = {}
        columns = enumerate(column for _, column in sheet.frame.items())
        widths = [self._column(page, sheet, place, column, lines) for place, column in columns]
        for row, count in lines.items():
            page.set_row(row, min(_LINE_HEIGHT * count + 2, _TALLEST))
        if sheet.remarks:
            self._remarks(page, sheet.remarks, widths)
        if sheet.is_list and width:
            page.autofilter(FIRST_ROW - 2, 0, FIRST_ROW - 2 + height, width - 1)
        for number, chart in enumerate(sheet.charts):
            page.insert_chart(2 + number * _CHART_ROWS, width, self._chart(chart), {"x_offset": 24})
        page.freeze_panes(3, 1)
        self._printing(page, sheet, widths)

    def _column(
        self, page: Any, sheet: Sheet, place: int, column: pd.Series, lines: dict[int, int]
    ) -> int:
        """Write a column and return its width. `lines` gets the rows whose text wraps."""
        name, values, kind = sheet.frame.columns[place], column.tolist(), column.dtype.kind
        words = max(map(len, str(name).split()), default=0) + 2 * sheet.is_list
        largest = [max((abs(v) for v in values if v == v), default=0.0)] if kind in "fi" else None
        sizes = (_width(v, sheet.number_format) for v in largest or values[:200])
        width = min(max(words, min(len(str(name)), 14), *sizes) + 2, _WIDEST)
        page.set_column(place, place, width)
        head = {"font_color": "white", "bg_color": PALETTE[0], "align": "center"}
        self._cell(page, FIRST_ROW - 2, place, name, self.style(bold=True, text_wrap=True, **head))
        pattern = {"f": sheet.number_format, "i": "0"}.get(kind, "General")
        wraps = width == _WIDEST
        own = self.style(
            num_format=sheet.formats.get(name, pattern),
            bold=place == 0,
            text_wrap=wraps,
            indent=int(place > 0 and isinstance(next(iter(values), None), str)),
        )
        for row, value in enumerate(values, start=FIRST_ROW - 1):
            if kind != "f":
                self._cell(page, row, place, value, own)
            elif abs(value) < float("inf"):
                page.write_number(row, place, value, own)
        for row, text in enumerate([name, *(values if wraps else ())], start=FIRST_ROW - 2):
            if (count := len(textwrap.wrap(str(text), width - 2))) > lines.get(row, 1):
                lines[row] = count
        return width

    def _remarks(self, page: Any, remarks: str, widths: list[int]) -> None:
        """In the row between the title and the header, so that the table stays where it is."""
        style = self.style(font_color="#9B1C1C", bg_color="#FDF0F0", text_wrap=True)
        spans = pd.Series([*widths, *[9] * 14]).cumsum()
        last = max(1, int((spans < 110).sum()))
        page.merge_range(1, 0, 1, last, "", style)
        page.write_string(1, 0, remarks[:32_767], style)
        lines = sum(len(textwrap.wrap(line, spans[last])) for line in remarks.splitlines())
        page.set_row(1, min(_LINE_HEIGHT * lines + 3, 240))

    def _cell(self, page: Any, row: int, column: int, value: Any, style: Any) -> None:
        if isinstance(value, Cell):
            own = self.style(
                num_format=value.digits, bold=value.is_bold, align="left" * value.is_term
            )
            if value.formula:
                page.write_formula(row, column, value.formula, own, value.value)
            else:
                self._cell(page, row, column, value.value, own)
        elif isinstance(value, str):
            if value.startswith("<r>") and value.endswith("</r>"):
                value += " "  # the library would take it for rich-text markup
            page.write_string(row, column, value[:32_767], style)
        elif value is None or value is pd.NA or value != value:
            return
        elif isinstance(value, datetime.date):
            own = self.style(num_format=self.say("yyyy-mm-dd", "dd/mm/yyyy"))
            page.write_datetime(row, column, value, own)
        elif (
            isinstance(value, int | float)
            and not isinstance(value, bool)
            and abs(value) < float("inf")
        ):
            page.write_number(row, column, value, style)
        else:
            page.write_string(row, column, str(value), style)

    def _chart(self, chart: Chart) -> Any:
        frame, kind = self.frames[chart.sheet], {"type": "scatter", "subtype": "straight"}
        drawn = self.book.add_chart(
            {"type": "column", "subtype": "stacked"} if chart.has_bars else kind
        )
        first, last = FIRST_ROW - 1, FIRST_ROW - 2 + len(frame)
        for colour, column in zip(PALETTE, chart.columns, strict=False):
            look = {"fill" if chart.has_bars else "line": {"color": colour, "width": 1.75}}
            drawn.add_series(
                {
                    "name": [chart.sheet, first - 1, column],
                    "categories": [chart.sheet, first, 0, last, 0],
                    "values": [chart.sheet, first, column, last, column],
                    **look,
                }
            )
        # The library takes a name such as A!B1 for a reference, so titles hold our words alone.
        drawn.set_title({"name": chart.title, "name_font": {"size": 11}})
        drawn.set_x_axis({"name": str(frame.columns[0])})
        lines = {"major_gridlines": {"visible": True, "line": {"color": "#E3E7EC"}}}
        drawn.set_y_axis(
            lines | {"num_format": "#,##0"} | ({"log_base": 10} if chart.is_log else {})
        )
        drawn.set_legend({"position": "bottom"})
        drawn.set_size({"width": _CHART_WIDTH, "height": 20 * _CHART_ROWS - 10})
        return drawn

    def _printing(self, page: Any, sheet: Sheet, widths: list[int]) -> None:
        """A sheet is a page or two wide. Its footer says so where it prints only in part."""
        height, width = sheet.frame.shape
        rows, columns = _PAGE_ROWS if height > _LONG else height, min(width, _PAGE_COLUMNS)
        footer = "&L&A&R&P / &N"
        if (rows, columns) != (height, width):
            page.print_area(0, 0, FIRST_ROW - 2 + rows, columns - 1)
            footer += "&C" + self.say(
                "Extract: the sheet has {h:,} rows and {w:,} columns",
                "Extrait : la feuille a {h:,} lignes et {w:,} colonnes",
                h=height,
                w=width,
            )
        page.set_paper(9)  # A4
        page.set_margins(0.4, 0.4, 0.5, 0.7)
        page.set_footer(footer)
        page.fit_to_pages(1 + (sum(widths[:columns]) > _PAGE_WIDTH), int(rows <= _PAGE_ROWS))
        if width > 8 or sheet.charts:
            page.set_landscape()
        page.repeat_rows(2)
        page.repeat_columns(0)


def _width(value: Any, pattern: str) -> int:
    if isinstance(value, str):
        return len(value)
    number, digits = value[:2] if isinstance(value, Cell) else (value, pattern)
    if not isinstance(number, int | float):
        return 10
    return len(f"{number:,.{len(digits.partition('.')[2]) * isinstance(number, float)}f}") + 1
