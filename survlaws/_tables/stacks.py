"""Among tables stacked in one sheet, such as one for each sex, the one to read."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from survlaws._base.errors import SurvlawsError, cause_of, listing, refusal
from survlaws._base.notes import note
from survlaws._files.labels import is_empty, plain, tidy
from survlaws._tables.cells import Rows, cell_at, has_figure, says
from survlaws._tables.layouts import Found, find_table, heads_wide_table, is_summary, label

# Under such a header, the labels may be numbers: INSEE codes the sexes 1 and 2.
_SEX = "sexes?|genre|gender"
# A column with more labels than this holds comments.
_MOST_TABLES = 50


class Stack(NamedTuple):
    """The header of a column of labels, and for each label a sheet with its table alone."""

    header: str
    sheets: dict[str, Rows]


def chosen_table(rows: Rows, wanted: str | None) -> Found:
    """The table of a sheet. `wanted` is a column's header, or the label of a stacked table."""
    try:
        return find_table(rows, wanted)
    except SurvlawsError as error:
        stacks = [] if error.code == "table-too-large" else list(_stacks(rows))
        if not stacks:
            raise
    for stack in stacks:
        for name, column in _readings(wanted or ""):
            if own := next((own for own in stack.sheets if _is_same(own, name)), None):
                return _read(stack, own, column)
    header, labels = stacks[0].header, list(stacks[0].sheets)
    about = {"header": header, "labels": listing(labels, _MOST_TABLES), "first": labels[0]}
    if wanted is None:
        raise refusal("stacked-tables", **about)
    raise refusal("no-such-stacked-table", wanted=wanted, **about)


def _is_same(one: str, other: str) -> bool:
    """Whether two labels are equal, whatever their case and accents.

    `key` would not do: it drops small words, and so confuses ``Cat A`` with ``Cat D``.
    """
    return plain(one).split() == plain(other).split()


def _readings(wanted: str) -> Iterator[tuple[str, str | None]]:
    """``H lx`` may be a label, or the label ``H`` followed by the header of a column."""
    words = wanted.split()
    for count in range(len(words), 0, -1):
        yield " ".join(words[:count]), " ".join(words[count:]) or None


def _read(stack: Stack, name: str, column: str | None) -> Found:
    try:
        found = find_table(stack.sheets[name], column)
    except SurvlawsError as error:
        if error.code != "several-table-columns":
            raise
        first = f"{name} {_proposed_column(error)}"
        raise refusal("stacked-table-columns", label=name, first=first) from error
    others = listing(f"{stack.header} = {own}" for own in stack.sheets if own != name)
    found.notes.append(note("table-column", column=f"{stack.header} = {name}", others=others))
    found.texts.append(plain(name))
    return found


def _proposed_column(error: SurvlawsError) -> str:
    return str(cause_of(error).remedies[0].value)


def _stacks(rows: Rows) -> Iterator[Stack]:
    """Each column of labels that splits the rows into tables; then all such columns together."""
    counts = [0 if heads_wide_table(row) else _count_figures(row) for row in rows]
    start = next((index for index, count in enumerate(counts) if count > 1), len(rows))
    body = [index for index in range(start, len(rows)) if counts[index]]
    if not body:
        return
    header = next((row for row in reversed(rows[:start]) if any(map(tidy, row))), [])
    labels = {
        place: own
        for place in range(len(rows[start]))
        if (own := _labels([cell_at(rows[index], place) for index in body], cell_at(header, place)))
    }
    bare = [[cell for place, cell in enumerate(row) if place not in labels] for row in rows]
    choices = [[place] for place in labels] + [list(labels)] * (len(labels) > 1)
    for places in choices:
        names = map(" ".join, zip(*(labels[place] for place in places), strict=True))
        if sheets := _split(bare, dict(zip(body, names, strict=True))):
            titles = (tidy(cell_at(header, place)) or str(place + 1) for place in places)
            yield Stack(" + ".join(titles), sheets)


def _count_figures(row: Sequence[Any]) -> int:
    """How many cells of a row hold a figure, an age or a duration."""
    return sum(bool(has_figure(cell) or label(cell)) for cell in row)


def _labels(cells: list[Any], header: Any) -> list[str]:
    """Each row's label, or nothing if this is no column of labels. A merged cell runs on down."""
    texts = ["" if is_empty(tidy(cell)) else tidy(cell) for cell in cells]
    if not texts[0]:
        return []
    if not says(_SEX, header) and any(has_figure(text) or label(text) for text in set(texts)):
        return []
    spellings: dict[str, str] = {}
    labels: list[str] = []
    for text in texts:
        labels.append(spellings.setdefault(plain(text), text) if text else labels[-1])
    return labels if 1 < len(spellings) <= _MOST_TABLES else []


def _split(rows: Rows, names: dict[int, str]) -> dict[str, Rows]:
    """A sheet for each label, if each holds one table and some of them share an age and duration.

    `names` gives each row's label. Other labels' rows are emptied, so lines keep their numbers.
    """
    if len(set(names.values())) > _MOST_TABLES:
        return {}
    sheets: dict[str, Rows] = {}
    places: list[Any] = []
    for name in dict.fromkeys(names.values()):
        sheet = [row if names.get(index, name) == name else [] for index, row in enumerate(rows)]
        try:
            places += _any_table(sheet).cells
        except SurvlawsError as error:
            if is_summary(name):
                continue
            if sheets and error.code in ("unlabelled-row", "row-too-long"):
                raise
            return {}
        sheets[name] = sheet
    return sheets if len(set(places)) < len(places) else {}


def _any_table(rows: Rows) -> Found:
    try:
        return find_table(rows)
    except SurvlawsError as error:
        if error.code != "several-table-columns":
            raise
        return find_table(rows, _proposed_column(error))
