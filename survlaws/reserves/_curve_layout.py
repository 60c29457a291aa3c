"""Find a curve among a file's cells: the sheet, the maturities, and the column of rates."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from survlaws._base.errors import listing, refusal
from survlaws._base.notes import Note, note
from survlaws._files import formats, text
from survlaws._files.labels import is_empty, key, plain, tidy
from survlaws._tables.cells import (
    LARGEST_TEXT,
    Rows,
    cell_at,
    frame_rows,
    has_figure,
    says,
    text_rows,
)

UNITS = {"day": "jours?|days?|j|d", "month": "mois|months?|m", "year": "annees?|years?|ans?|y|a"}
SPOT = r"spot|zc|zeros?|comptant"
FORWARD = r"forwards?|fwd|a terme"
FACTOR = r"(facteur|coef\w*|factor|deflat\w+|prix|price)s?|df"
MATURITY = re.compile(rf"(\d+(?:[.,]\d+)?)\s*({'|'.join(UNITS.values())})?", re.ASCII)
_MATURITY_HEADER = (
    r"maturit\w+|echeances?|tenors?|terms?|durees?|horizons?|mois|months?|annees?|years?"
)
_SHOCK = r"shock\w*|chocs?|choque\w*|stress\w*"


@dataclass(frozen=True)
class CurveSheet:
    """A curve as the file has it: each line's maturity and rate, and the headers above them."""

    lines: list[int]
    maturities: list[str]
    rates: list[Any]
    above_maturities: list[str]
    above_rates: list[str]
    titles: list[str]
    notes: list[Note]


def find_curve(file: Path, country: str | None, adjusted: bool | None) -> CurveSheet:
    sheet, rows = _sheet(file, adjusted)
    place = _maturity_column(rows)
    start = next(i for i, row in enumerate(rows) if _is_point(row, place))
    head = rows[:start]
    body = {
        line: row
        for line, row in enumerate(rows[start:], start=start + 1)
        if _is_maturity(cell_at(row, place)) or any(map(has_figure, row[place + 1 :]))
    }
    for line, row in body.items():
        if not _is_maturity(cell_at(row, place)):
            raise refusal("curve-bad-cell", line=line, cell=tidy(cell_at(row, place)))
    places = {i for row in body.values() for i, c in enumerate(row) if i > place and has_figure(c)}
    above = {i: _words_above(head, i) for i in sorted(places)}
    if not any(above.values()):
        raise refusal("curve-layout")
    _check_first_point(head, place)
    chosen = _rate_column(above, country)
    notes = [note("curve-sheet", sheet=sheet)] if sheet else []
    notes += [note("curve-column", column=above[chosen][0])] if above[chosen] else []
    return CurveSheet(
        list(body),
        [plain(row[place]) for row in body.values()],
        [cell_at(row, chosen) for row in body.values()],
        _words_above(head, place),
        above[chosen],
        [sheet, *(tidy(cell) for row in head for cell in row if sum(map(bool, row)) == 1)],
        notes,
    )


def _sheet(file: Path, adjusted: bool | None) -> tuple[str, Rows]:
    """The name and the rows of the sheet that holds the curve.

    EIOPA names its two central sheets "with VA" and "no VA". Shocked curves are never read.
    """
    form = formats.detect_format(file)
    sheets: dict[str, Rows] = {}
    if form == "workbook":
        sheets |= {k: v for k, v in formats.read_sheets(file, None).items() if not says(_SHOCK, k)}
    elif form == "text":
        sheets[""] = text_rows(b"".join(text.read_blocks(file, None, LARGEST_TEXT)))
    else:
        sheets[""] = frame_rows(file, form, None)
    by_adjustment = {
        name: says("(with|avec) va", name)
        for name in sheets
        if says("(with|avec|no|without|sans) va", name)
    }
    if adjusted is None and len(set(by_adjustment.values())) > 1:
        raise refusal("curve-which-adjustment")
    names = [name for name, own in by_adjustment.items() if adjusted in (None, own)]
    if adjusted is not None and not names:
        raise refusal("curve-no-adjustment")
    names = names or [name for name, rows in sheets.items() if any(map(_point_places, rows))]
    if len(names) > 1:
        raise refusal("several-curve-sheets", sheets=listing(names, 20))
    if not names:
        raise refusal("curve-layout")
    return names[0], sheets[names[0]]


def _is_maturity(cell: Any) -> bool:
    return MATURITY.fullmatch(plain(cell)) is not None


def _is_point(row: Any, place: int) -> bool:
    return _is_maturity(cell_at(row, place)) and any(map(has_figure, row[place + 1 :]))


def _point_places(row: Any) -> list[int]:
    return [place for place in range(min(len(row), 10)) if _is_point(row, place)]


def _maturity_column(rows: Rows) -> int:
    """The first column of maturities whose header says so or, failing that, the first one."""
    places = sorted({place for row in rows[:200] for place in _point_places(row)})
    if not places:
        raise refusal("curve-layout")
    headed = (i for i in places if says(_MATURITY_HEADER, *_words_above(rows[:20], i)))
    return next(headed, places[0])


def _words_above(head: Rows, place: int) -> list[str]:
    cells = (tidy(cell_at(row, place)) for row in head)
    return [
        cell for cell in cells if not (is_empty(cell) or has_figure(cell) or _is_maturity(cell))
    ]


def _check_first_point(head: Rows, place: int) -> None:
    """Refuse a first maturity whose rate is not a number, rather than skip it as a title."""
    if head and _is_maturity(cell_at(head[-1], place)):
        raise refusal("curve-bad-cell", line=len(head), cell=tidy(cell_at(head[-1], place + 1)))


def _rate_column(above: dict[int, list[str]], country: str | None) -> int:
    """The column of rates to read.

    `country` is matched to a header, or to the code that starts EIOPA's identifier. If several
    columns remain, exactly one must hold spot rates.
    """
    names = listing((words[0] for words in above.values() if words), 60)
    kept = list(above)
    if country is not None:
        kept = [
            i
            for i, words in above.items()
            if any(key(country) in (key(word), key(word.partition("_")[0])) for word in words)
        ]
        if not kept:
            raise refusal("no-such-curve", country=country, names=names)
    if len(kept) > 1:
        kept = [i for i in kept if not says(f"{FORWARD}|{FACTOR}", *above[i])]
        if not all(says(f"{SPOT}|taux|rates?", *above[i]) for i in kept):
            kept = []
    if len(kept) != 1:
        raise refusal("several-curves", names=names)
    if says(_SHOCK, *above[kept[0]]) and len(above) > 1 and country is None:
        raise refusal("several-curves", names=names)
    return kept[0]
