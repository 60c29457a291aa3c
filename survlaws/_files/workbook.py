"""The cells of a workbook's sheets, with the errors that its reader would give as blanks."""

import itertools
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from survlaws._base.errors import listing, refusal
from survlaws._files import limits, ods, xls, xlsb, xlsx
from survlaws._files.access import damaged, opened
from survlaws._files.labels import is_error, key
from survlaws._files.survey import Span, Survey

Rows = list[list[Any]]


@dataclass(frozen=True)
class Page:
    """A sheet's rows. Each `merged` range has its value in its first cell alone."""

    rows: Rows
    merged: list[Span]
    counts_from_1904: bool


class Book:
    """An open workbook. A sheet is measured before it is laid out."""

    def __init__(self, file: IO[bytes]) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        is_packed = file.read(2) == b"PK"
        self._survey: Callable[[str], Survey] | None = None
        if is_packed:
            self._survey, self._counts_from_1904 = _look_inside(zipfile.ZipFile(file))
        else:
            file.seek(0)
            stream = xls.workbook_stream(file.read())
            in_order, self._counts_from_1904 = xls.surveys(stream), xls.counts_from_1904(stream)
            for number, survey in enumerate(in_order, start=1):
                survey.check_size(str(number))
        file.seek(0)
        self._book = CalamineWorkbook.from_filelike(file)
        if not is_packed:
            self._survey = dict(zip(self._book.sheet_names, in_order, strict=True)).__getitem__
        tabs = [tab for tab in self._book.sheets_metadata if tab.typ == SheetTypeEnum.WorkSheet]
        self.names = [tab.name for tab in tabs]
        self.visible = [tab.name for tab in tabs if tab.visible == SheetVisibleEnum.Visible]

    def name_of(self, sheet: str | int) -> str:
        """A sheet given by name, or by number from 1."""
        for same in (lambda name: name == sheet, lambda name: key(name) == key(sheet)):
            if found := list(filter(same, self.names)):
                return found[0]
        if str(sheet).isdecimal() and 1 <= int(sheet) <= len(self.names):
            return self.names[int(sheet) - 1]
        raise refusal("no-such-sheet", sheet=sheet, sheets=listing(self.names, 20))

    def page(self, name: str) -> Page:
        with damaged("damaged-workbook"):
            survey = self._survey(name) if self._survey else Survey()
            survey.check_size(name)
            cells = self._book.get_sheet_by_name(name)
            if self._survey is None:
                survey.reach(cells.total_height + 1, cells.total_width + 1, limits.SHEET_CELLS)
                survey.check_size(name)
            rows: Rows = cells.to_python(skip_empty_area=False) if cells.height else []
            _show_errors(rows, survey.errors)
            spans = [(*first, *last) for first, last in cells.merged_cell_ranges or ()]
        height, width = len(rows), len(rows[0]) if rows else 0
        merged = [
            (top, left, min(bottom, height - 1), min(right, width - 1))
            for top, left, bottom, right in spans or survey.merged
            if 0 <= top < height and 0 <= left < width and rows[top][left] != ""
        ]
        return Page(rows, merged, self._counts_from_1904)


def _look_inside(archive: zipfile.ZipFile) -> tuple[Callable[[str], Survey] | None, bool]:
    """The function that surveys a sheet (None for xlsb), and whether dates count from 1904."""
    size = sum(member.file_size for member in archive.infolist())
    limits.check_limit(size, limits.UNPACKED_BYTES, "workbook-too-large")
    if xlsb.BOOK_PART in archive.namelist():
        return None, xlsb.counts_from_1904(archive)
    if "content.xml" not in archive.namelist():
        surveyor = xlsx.Surveyor(archive)
        return surveyor, surveyor.counts_from_1904
    found = ods.surveys(archive)
    for name, survey in found.items():  # this format is laid out whole, as it is opened
        survey.check_size(name)
    return found.__getitem__, ods.counts_from_1904(archive)


def _show_errors(rows: Rows, errors: list[tuple[Span, str]]) -> None:
    if not errors:
        return
    width = max(len(rows[0]) if rows else 0, 1 + max(span[3] for span, _ in errors))
    rows += [[] for _ in range(1 + max(span[2] for span, _ in errors) - len(rows))]
    for row in rows:
        row.extend([""] * (width - len(row)))
    for (top, left, bottom, right), text in errors:
        for row in rows[top : bottom + 1]:
            row[left : right + 1] = [text] * (right + 1 - left)


@contextmanager
def open_book(path: Path) -> Iterator[Book]:
    with opened(path) as file:
        with damaged("damaged-workbook"):
            book = Book(file)
        yield book


def read_sheets(path: Path, sheet: str | int | None) -> dict[str, Rows]:
    """The rows of one sheet, by name or by number from 1, or of every visible sheet."""
    with open_book(path) as book:
        names = book.visible if sheet is None else [book.name_of(sheet)]
        return {name: _without_padding(_with_merged_figures(book.page(name))) for name in names}


def _without_padding(rows: Rows) -> Rows:
    """Blank the error cells, such as ``#N/A``, that pad the empty half of a triangular table.

    They must form a regular staircase down to the last row.
    """

    def padding(row: list[Any]) -> list[int]:
        filled = (j for j in reversed(range(len(row))) if row[j] != "")
        return list(itertools.takewhile(lambda j: is_error(str(row[j])), filled))

    for is_figures, group in itertools.groupby(
        rows, lambda row: any(isinstance(cell, int | float) for cell in row)
    ):
        block = [(row, padding(row)) for row in group] if is_figures else []
        stair = list(itertools.dropwhile(lambda pair: not pair[1], block))
        steps = {len(below) - len(above) for (_, above), (_, below) in itertools.pairwise(stair)}
        if len(stair) > 2 and len(steps) == 1 and len(stair[0][1]) <= min(steps):
            for row, places in stair:
                for place in places:
                    row[place] = ""
    return rows


def _with_merged_figures(page: Page) -> Rows:
    """Spread a merged number that lies among numbers. Titles, ages and durations stay single.

    A row or a column with nothing of its own only makes its neighbour look larger.
    """
    rows = page.rows
    if not page.merged:
        return rows
    has_row = [any(cell != "" for cell in row) for row in rows]
    has_column = [any(cell != "" for cell in column) for column in zip(*rows, strict=True)]
    for top, left, bottom, right in sorted(page.merged):
        value = rows[top][left]
        is_inside = any(cell != "" for cell in rows[top][:left]) and any(
            isinstance(rows[above][left], int | float) for above in range(top)
        )
        if is_inside and isinstance(value, int | float):
            for row in (rows[i] for i in range(top, bottom + 1) if has_row[i]):
                for column in (j for j in range(left, right + 1) if has_column[j]):
                    row[column] = value
    return rows
