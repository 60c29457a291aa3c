"""Find a table among a sheet's cells: wide, transposed, in blocks, long, or a single column."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from survlaws._base.errors import refusal
from survlaws._files.labels import is_empty, key, plain, tidy

Rows = Sequence[Sequence[Any]]
UNITS = {
    "day": r"jours?|days?|journali\w+|daily|j|d",
    "month": r"mois|months?|mensuel\w*|monthly|nbmthspent|m",
    "year": r"annees?|years?|annuel\w*|yearly|nbyrspent|ans?",
}
_FILLER = (
    rf"{'|'.join(UNITS.values())}|age|aged|anc|anciennete|de|x|t|ou|et|or|and|moins|plus|less|more|"
    r"under|over|younger|older|old|avant|jusqu|a|to"
)
_LABEL = re.compile(
    r"(\D*?)(\d{1,5})(?:[.,]0+)?(?:\s*(?:ans\s*)?(?:-|–|a|to)\s*(\d{1,3}))?(\D*)", re.ASCII
)
_AGE_HEADERS = {"age", "entryage", "ageentree", "agesurvenance", "x", "ages", "ageans", "ageannees"}
_DURATION = re.compile(rf"(duration|duree|anciennete|anc|k|t)?({'|'.join(UNITS.values())})?")
# Value columns in order of preference, each with the kind of table that it holds.
_VALUES = {
    "survivors": r"survivors|survivants?|lx?|effectifs?|maintien|survie|survival|nombresurvivants",
    "transition": r"counts|transitions?|passages?",
    "exit_rates": r"exitrates?|tauxsortie|qx?|deathrates?|tauxmortalite|tauxdeces",
}


class Label(NamedTuple):
    first: int
    last: int
    words: str


@dataclass
class Found:
    """Cells by (age, duration). A life table has no durations; a lone law has no ages."""

    cells: dict[tuple[Label | None, Label | None], tuple[Any, int]] = field(default_factory=dict)
    texts: list[str] = field(default_factory=list)
    kind: str | None = None

    def put(self, age: Label | None, duration: Label | None, value: Any, line: int) -> None:
        place = tuple(label and label._replace(words="") for label in (age, duration))
        earlier = self.cells.setdefault((place[0], place[1]), (value, line))
        if tidy(earlier[0]) != tidy(value):
            raise refusal("conflicting-cells", first=earlier[1], second=line)


def label(cell: Any) -> Label | None:
    """An age, a band of ages or a duration: ``23``, ``23 ans ou moins``, ``20-29``, ``M3``."""
    text = plain(cell).replace("–", "-")
    if re.fullmatch(r"\d([.,]\d+)?e\+?0?\d", text, re.ASCII):
        text = tidy(round(float(text.replace(",", ".")), 9))
    match = _LABEL.fullmatch(text)
    if not match or match[1].rstrip().endswith(("-", ".", ",")):
        return None
    words = re.findall(r"[a-z]+|%", f"{match[1]} {match[4]}")
    if not all(re.fullmatch(_FILLER, word) for word in words):
        return None
    first = int(match[2])
    if re.search(r"(moins de|under|avant|<)\s*$", match[1]):
        first -= 1
    return Label(first, int(match[3] or first), " ".join(words))


def find_table(rows: Rows) -> Found:
    rows = [list(row) for row in rows]
    for search in (_long, _wide, _bare_columns):
        if (found := search(rows)).cells:
            return found
    raise refusal("no-table-found")


def _cell(row: Sequence[Any], column: int) -> Any:
    return row[column] if column < len(row) else ""


def _has_figure(cell: Any) -> bool:
    return re.fullmatch(r"[\d\s.,'%+-]*\d[\d\s.,'%e+-]*", plain(cell)) is not None


def _stray(line: int, row: Sequence[Any], label_column: int, figures: Sequence[Any]) -> None:
    """A row of figures without a label would be lost: refuse it, unless it is a summary."""
    is_summary = re.match(
        r"(sous.)?tota|somme|sum|moyenne|mean|average|ensemble", plain(_cell(row, label_column))
    )
    if any(map(_has_figure, figures)) and not is_summary:
        raise refusal("unlabelled-row", line=line, label=tidy(_cell(row, label_column)))


def _long(rows: Rows) -> Found:
    """Named columns: age, duration and a value; either of the first two may be absent."""
    found = Found()
    for index, header in enumerate(rows[:100]):
        keys = [key(cell) for cell in header]
        age = next((i for i, k in enumerate(keys) if k in _AGE_HEADERS), None)
        duration = next((i for i, k in enumerate(keys) if k and _DURATION.fullmatch(k)), None)
        named = [
            (kind, i)
            for kind, p in _VALUES.items()
            for i, k in enumerate(keys)
            if re.fullmatch(p, k)
        ]
        others = [i for i, k in enumerate(keys) if k and i not in (age, duration)]
        if (age is None and duration is None) or not (named or len(others) == 1):
            continue
        found.kind, value = named[0] if named else (None, others[0])
        below = next((row for row in rows[index + 1 :] if any(map(tidy, row))), [])
        if label(header[value]) or sum(map(_has_figure, below)) > len(others) + 3:
            continue  # the header of a wide table, or a title above one
        found.texts = [plain(cell) for row in rows[: index + 1] for cell in row]
        found.texts += [] if duration is None else [f"unit:{plain(header[duration])}"]
        for line, row in enumerate(rows[index + 1 :], start=index + 2):
            labels = {i: label(_cell(row, i)) for i in (age, duration) if i is not None}
            if None in labels.values():
                _stray(
                    line,
                    row,
                    next(i for i, own in labels.items() if own is None),
                    [_cell(row, value)],
                )
            else:
                found.put(labels.get(age), labels.get(duration), _cell(row, value), line)  # type: ignore[arg-type]
        break
    return found


def _runs(row: Sequence[Any], taken: set[int]) -> dict[int, dict[int, Label]]:
    """Runs of rising labels that make a header, by the column that holds their rows' labels."""
    runs: dict[int, dict[int, Label]] = {}
    column = 0
    while column < len(row):
        start, run = column, {}
        while column < len(row) and (found := label(row[column])):
            run[column] = found
            column += 1
        if start in taken and run:  # a row of the current block
            return {}
        labels = list(run.values())
        rises = all(0 < b.first - a.last <= 10 for a, b in itertools.pairwise(labels))
        if (
            start > 0
            and rises
            and (
                len(run) > 1
                or (run and (labels[0].words or (taken and sum(map(_has_figure, row)) == 1)))
            )
        ):
            runs[start - 1] = run
        column += 1
    return runs


def _wide(rows: Rows) -> Found:
    found = Found()
    blocks: dict[int, dict[int, Label]] = {}
    placed: list[tuple[Label, Label, Any, int]] = []
    for line, row in enumerate(rows, start=1):
        following = rows[line] if line < len(rows) else []
        if not blocks and len(row) > 2 and len(following) == len(row) + 1 and label(row[0]):
            row = ["", *row]  # R leaves the corner cell out
        runs = _runs(row, set(blocks))
        if runs or not blocks:
            blocks = runs or blocks
            found.texts += [plain(cell) for cell in row if not label(cell)]
            continue
        for column, header in blocks.items():
            own = label(_cell(row, column))
            if own is None:
                _stray(line, row, column, [_cell(row, c) for c in header])
                continue
            if _has_figure(_cell(row, max(header) + 1)) and max(header) + 1 not in blocks:
                _refuse_unheaded(rows, line, max(header) + 1)
            placed += [(own, top, _cell(row, c), line) for c, top in header.items()]
    is_transposed = bool(placed) and min(p[0].first for p in placed) < min(
        p[1].first for p in placed
    )
    for side, top, value, line in placed:
        found.put(*((top, side) if is_transposed else (side, top)), value, line)
    found.texts += {f"unit:{(p[0] if is_transposed else p[1]).words}" for p in placed}
    return found


def _refuse_unheaded(rows: Rows, line: int, column: int) -> None:
    if not any(
        tidy(_cell(row, column)) and not _has_figure(_cell(row, column)) for row in rows[:line]
    ):
        raise refusal("row-too-long", line=line)


def _bare_columns(rows: Rows) -> Found:
    """Two columns without a known header: ages and survivors, it seems."""
    found = Found()
    for line, row in enumerate(rows, start=1):
        cells = [cell for cell in row if not is_empty(tidy(cell))]
        if len(cells) == 2 and (age := label(cells[0])):
            found.put(age, None, cells[1], line)
        elif any(map(_has_figure, cells[1:])):
            return Found()
    found.kind = "unnamed"
    return found
