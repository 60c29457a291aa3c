"""Find a table among a sheet's cells: wide, transposed, in blocks, long, or a single column."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from survlaws._base.errors import listing, refusal
from survlaws._base.notes import Note, note
from survlaws._files.labels import is_empty, key, plain, tidy
from survlaws._files.limits import TABLE_CELLS, check_limit
from survlaws._tables.cells import Rows, cell_at, has_figure
from survlaws._tables.columns import choose, columns_of

UNITS = {
    "day": r"jours?|days?|journali\w+|daily|j|d",
    "month": r"mois|months?|mensuel\w*|monthly|nbmthspent|m",
    "year": r"annees?|years?|annuel\w*|yearly|nbyrspent|ans?",
}
_FILLER = (
    rf"{'|'.join(UNITS.values())}|age|aged|anc|anciennete|de|x|t|ou|et|or|and|moins|plus|less|more|"
    r"under|over|younger|older|old|avant|jusqu|a|to|than|duree|duration|tranche|classe|inclus"
)
_LABEL = re.compile(
    r"(\D*?)(\d{1,5})(?:[.,]0+)?(?:\s*(?:ans\s*)?(?:-|–|a|to)\s*(\d{1,3}))?(\D*)", re.ASCII
)
_INTERVAL = re.compile(r"([\[\]])\s*(\d+)\s*[;,-]\s*(\d+)\s*([\[\])])")
_OR_LESS = re.compile("moins|less|under|younger|avant|jusqu|<|≤|- de")
_AGE = re.compile(r"x|(entry)?ages?(x|entree|survenance|ans|annees|years|revolu|assure|arret)*")
_DURATION = re.compile(rf"(duration|duree|anciennete|anc|k|t)?({'|'.join(UNITS.values())})?")


class Label(NamedTuple):
    first: int
    last: int
    words: str


@dataclass
class Found:
    """Cells by (age, duration). A life table has no durations; a lone law has no ages.

    `texts` are the titles around them, and `sheet` the name of their sheet. `kind` is what the
    header of their column calls them. `or_less` says that the first age stands for younger ones.
    """

    cells: dict[tuple[Label | None, Label | None], tuple[Any, int]] = field(default_factory=dict)
    texts: list[str] = field(default_factory=list)
    kind: str | None = None
    sheet: str = ""
    or_less: bool = False
    notes: list[Note] = field(default_factory=list)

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
    text = _INTERVAL.sub(
        lambda m: f"{int(m[2]) + (m[1] == ']')}-{int(m[3]) - (m[4] != ']')}", text, count=1
    )
    match = _LABEL.fullmatch(text)
    if not match or match[1].rstrip().endswith(("-", ".", ",")):
        return None
    words = re.findall(r"[a-z]+|%", f"{match[1]} {match[4]}")
    if not all(re.fullmatch(_FILLER, word) for word in words):
        return None
    first = int(match[2])
    if re.search(r"(moins de|- de|(less|younger) than|under|avant|<)\s*$", match[1]):
        first -= 1
    return Label(first, int(match[3] or first), " ".join(words))


def find_table(rows: Rows, column: str | None = None) -> Found:
    check_limit(sum(map(len, rows)), TABLE_CELLS, "table-too-large")
    rows = [list(row) for row in rows]
    found = _long(rows, column)
    if not found.cells:
        found = _wide(rows)
        found = found if found.cells else _bare_columns(rows)
        if not found.cells:
            raise refusal("no-table-found")
        if column is not None:
            raise refusal("needless-table-column")
    youngest = min((age for age, _ in found.cells if age), default=None)
    found.or_less = any(
        (own := label(cell)) and own._replace(words="") == youngest
        for row in rows
        for cell in row
        if isinstance(cell, str) and _OR_LESS.search(cell.lower())
    )
    return found


def is_summary(cell: Any) -> bool:
    """Whether a row's label announces a total or a mean."""
    return bool(re.match(r"(sous.)?tota|somme|sum|moyenne|mean|average|ensemble", plain(cell)))


def heads_wide_table(row: Sequence[Any]) -> bool:
    """Whether a row lists durations or ages across, such as 0, 1, 2."""
    return any(len(run) > 2 for run in _runs(row, set()).values())


def _stray(line: int, row: Sequence[Any], label_column: int, figures: Sequence[Any]) -> None:
    """A row of figures without a label would be lost: refuse it, unless it is a summary."""
    if any(map(has_figure, figures)) and not is_summary(cell_at(row, label_column)):
        raise refusal("unlabelled-row", line=line, label=tidy(cell_at(row, label_column)))


def _long(rows: Rows, wanted: str | None) -> Found:
    """Named columns: age, duration and figures; either of the first two may be absent."""
    found = Found()
    for index, header in enumerate(rows[:100]):
        keys = [key(cell) for cell in header]
        ages = [i for i, k in enumerate(keys) if _AGE.fullmatch(k)]
        durations = [i for i, k in enumerate(keys) if k and _DURATION.fullmatch(k)]
        others = [i for i, k in enumerate(keys) if k and i not in ages + durations]
        if not (others and ages + durations):
            continue
        columns = columns_of(header, rows[index - 1] if index else [], others)
        below = next((row for row in rows[index + 1 :] if any(map(tidy, row))), [])
        is_named = any(column.kind for column in columns)
        if sum(map(has_figure, below)) > len(others + ages + durations) + 2 or not (
            is_named
            or (len(others) == 1 and not label(header[others[0]]))
            or _heads_columns(header, below, others, (ages + durations)[0])
        ):
            continue  # the header of a wide table, or a title above one
        body = rows[index + 1 :]
        filled = [c for c in columns if any(has_figure(cell_at(row, c.place)) for row in body)]
        if not filled:
            continue
        chosen = choose(filled, wanted)
        found.kind, value = chosen.kind, chosen.place
        if unused := [column.name for column in filled if column != chosen]:
            found.notes.append(note("table-column", column=chosen.name, others=listing(unused)))
        # Tables side by side may each have their own labels, on their left.
        age, duration = (
            max((i for i in places if i < value and keys[i] == keys[places[0]]), default=places[0])
            if places
            else None
            for places in (ages, durations)
        )
        found.texts = [plain(cell) for row in rows[:index] for cell in row]
        found.texts += [plain(header[i]) for i in (age, duration, value) if i is not None]
        found.texts += [] if duration is None else [f"unit:{plain(header[duration])}"]
        _fill(found, body, index + 2, age, duration, value)
        break
    return found


def _heads_columns(header: Sequence[Any], below: Sequence[Any], others: list[int], at: int) -> bool:
    return not any(label(header[i]) for i in others) and label(cell_at(below, at)) is not None


def _fill(
    found: Found, body: Rows, start: int, age: int | None, duration: int | None, value: int
) -> None:
    for line, row in enumerate(body, start=start):
        labels = {i: label(cell_at(row, i)) for i in (age, duration) if i is not None}
        if None in labels.values():
            place = next(i for i, own in labels.items() if own is None)
            _stray(line, row, place, [cell_at(row, value)])
        else:
            found.put(labels.get(age), labels.get(duration), cell_at(row, value), line)  # type: ignore[arg-type]


def _follows(before: Label, after: Label) -> bool:
    """Bands may share a bound, as ``20-30`` and ``30-40`` do."""
    return after.first > before.first and 0 <= after.first - before.last <= 10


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
        rises = all(itertools.starmap(_follows, itertools.pairwise(labels)))
        if (
            start > 0
            and rises
            and (
                len(run) > 1
                or (run and (labels[0].words or (taken and sum(map(has_figure, row)) == 1)))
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
            own = label(cell_at(row, column))
            if own is None:
                _stray(line, row, column, [cell_at(row, c) for c in header])
                continue
            if has_figure(cell_at(row, max(header) + 1)) and max(header) + 1 not in blocks:
                _refuse_unheaded(rows, line, max(header) + 1)
            placed += [(own, top, cell_at(row, c), line) for c, top in header.items()]
    is_transposed = bool(placed) and min(p[0].first for p in placed) < min(
        p[1].first for p in placed
    )
    for side, top, value, line in placed:
        found.put(*((top, side) if is_transposed else (side, top)), value, line)
    found.texts += {f"unit:{(p[0] if is_transposed else p[1]).words}" for p in placed}
    return found


def _refuse_unheaded(rows: Rows, line: int, column: int) -> None:
    if not any(
        tidy(cell_at(row, column)) and not has_figure(cell_at(row, column)) for row in rows[:line]
    ):
        raise refusal("row-too-long", line=line)


def _bare_columns(rows: Rows) -> Found:
    """Two columns without a known header: ages and survivors, it seems."""
    found = Found()
    for line, row in enumerate(rows, start=1):
        cells = [cell for cell in row if not is_empty(tidy(cell))]
        if len(cells) == 2 and (age := label(cells[0])):
            found.put(age, None, cells[1], line)
        elif any(map(has_figure, cells[1:])):
            return Found()
    found.kind = "unnamed"
    return found
