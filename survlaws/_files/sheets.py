"""Which sheets of a workbook hold the records, and where their header is."""

import datetime
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from survlaws._base.errors import SurvlawsError, listing, refusal
from survlaws._base.types import Array
from survlaws._files.labels import key, tidy
from survlaws._files.workbook import Book, Page, Rows, open_book

Scorer = Callable[[Sequence[str]], int]
ALL = "all"
HEADER_ROWS = 100
_CLAIM_HEADERS = 3


def best_header(rows: Sequence[Sequence[Any]], score: Scorer) -> tuple[tuple[int, int], int | None]:
    """The first row with the most known headers or, failing any, with the most cells."""
    texts = [[cell for cell in map(tidy, row) if cell] for row in rows[:HEADER_ROWS]]
    ranks = [(known if (known := score(row)) > 1 else 0, len(row)) for row in texts]
    best = max(ranks, default=(0, 0))
    return best, (ranks.index(best) if best[1] else None)


@dataclass(frozen=True)
class Headed:
    """A sheet, its header, the index of that row, and how well it ranks."""

    page: Page
    header: list[Any]
    index: int
    rank: tuple[int, int]

    @property
    def body(self) -> Rows:
        return self.page.rows[self.index + 1 :]

    @property
    def is_claims(self) -> bool:
        return self.rank[0] >= _CLAIM_HEADERS

    @property
    def headings(self) -> list[str]:
        """Each column's group, where the row above the header has several titles."""
        above = [tidy(cell) for cell in self.page.rows[self.index - 1]] if self.index else []
        if sum(map(bool, above)) < 2:
            return []
        return [next(filter(None, above[place::-1]), "") for place in range(len(above))]

    def spread(self, frame: pd.DataFrame, lines: Array) -> pd.DataFrame:
        """The rows kept, at these `lines`, with each merged value in all its cells."""
        ranges = [span for span in self.page.merged if span[0] > self.index]
        if not ranges:
            return frame
        cells = frame.to_numpy(dtype=object, copy=True)
        for top, left, bottom, right in ranges:
            row = self.page.rows[top]
            if top == bottom and row.count("") == len(row) - 1:
                continue  # a subtitle across the sheet
            columns = [j for j in range(left, right + 1) if j == left or tidy(self.header[j])]
            first, last = lines.searchsorted([top + 1, bottom + 2])
            cells[first:last, columns] = row[left]
        return pd.DataFrame(cells, columns=frame.columns, dtype=object)


def choose(path: Path, score: Scorer, sheet: str | int | None) -> dict[str, Headed]:
    """The sheets to read, by name, in the workbook's order.

    With no `sheet`, they are the visible sheets of claims or, if there is none, the sheet with
    the best header. ``all`` adds the hidden sheets of claims.
    """
    with open_book(path) as book:
        is_all = str(sheet).lower() == ALL and ALL not in map(key, book.names)
        is_named = sheet is not None and not is_all
        names = [book.name_of(sheet)] if sheet is not None and is_named else book.visible
        found = {name: own for name in names if (own := _headed(book.page(name), score))}
        fitting = {name: own for name, own in found.items() if own.is_claims}
        hidden = {} if is_named else _hidden_claims(book, score, fitting)
    if hidden and not is_all:
        raise refusal("hidden-claim-sheets", hidden=listing(hidden), sheets=listing(book.visible))
    if taken := fitting | hidden:
        if is_all or len(taken) > 1:
            others = {name: own for name, own in found.items() if name not in taken}
            _check_left_out(others, fitting.values())
        return {name: taken[name] for name in book.names if name in taken}
    if not found:
        raise refusal("empty-workbook")
    if is_all and len(found) > 1:
        raise refusal("sheet-without-header", sheets=listing(found))
    name = max(found, key=lambda name: found[name].rank)
    return {name: found[name]}


def _headed(page: Page, score: Scorer) -> Headed | None:
    """A sheet with its header, or None if it has none.

    A heading merged downwards belongs to each of its rows; one merged across is a title.
    """
    head = [list(row) for row in page.rows[:HEADER_ROWS]]
    for top, left, bottom, _ in page.merged:
        for row in head[top + 1 : bottom + 1]:
            row[left] = head[top][left]
    rank, index = best_header(head, score)
    return None if index is None else Headed(page, head[index], index, rank)


def _hidden_claims(book: Book, score: Scorer, shown: dict[str, Headed]) -> dict[str, Headed]:
    """Hidden sheets of claims, less blank forms and copies of what is shown."""
    found = {}
    for name in (name for name in book.names if name not in book.visible):
        try:
            own = _headed(book.page(name), score)
        except SurvlawsError as error:
            if error.code == "sheet-too-large":  # it may hold claims: only the user can tell
                raise refusal(
                    "hidden-sheet-unread", sheet=name, sheets=listing(book.visible)
                ) from error
            raise
        if own and own.is_claims and _adds_rows(own, shown.values(), score):
            found[name] = own
    return found


def _adds_rows(hidden: Headed, shown: Iterable[Headed], score: Scorer) -> bool:
    """Whether some row is not shown, going by the columns whose header is known."""
    titles = [title for title in map(tidy, hidden.header) if title and score([title])]

    def rows(sheet: Headed) -> set[tuple[str, ...]]:
        places = {key(title): place for place, title in enumerate(sheet.header)}
        wanted = [places.get(key(title)) for title in titles]
        return {tuple("" if j is None else tidy(row[j]) for j in wanted) for row in sheet.body}

    return any(map(any, rows(hidden).difference(*map(rows, shown))))


def _check_left_out(others: dict[str, Headed], taken: Iterable[Headed]) -> None:
    """Refuse to leave out a sheet with several dates a row, laid out like a sheet of claims."""

    def dates(rows: Rows) -> set[tuple[int, ...]]:
        places = (tuple(j for j, cell in enumerate(row) if _is_date(cell)) for row in rows[:20])
        return {own for own in places if len(own) > 1}

    shapes = {shape for sheet in taken for shape in dates(sheet.body)}
    if alike := [name for name, own in others.items() if dates(own.page.rows) & shapes]:
        raise refusal("sheet-without-header", sheets=listing(alike))


def _is_date(cell: Any) -> bool:
    if isinstance(cell, str):
        return cell[:1].isdigit() and 2 in (cell.count("/"), cell.count("-"))
    return isinstance(cell, datetime.date)
