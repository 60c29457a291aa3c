"""The cells of a small file, row by row: a table's, or a curve's."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from survlaws._base.errors import refusal
from survlaws._files import formats, limits, text
from survlaws._files.labels import key, plain

Rows = Sequence[Sequence[Any]]
LARGEST_TEXT = 256 * 2**20


def cell_at(row: Sequence[Any], column: int) -> Any:
    return row[column] if column < len(row) else ""


def has_figure(cell: Any) -> bool:
    return re.fullmatch(r"[\d\s.,'%+−-]*\d[\d\s.,'%e+-]*", plain(cell)) is not None


def says(pattern: str, *texts: Any) -> bool:
    """Whether the texts hold these whole words. ``TauxSortie_2013`` is three words."""
    joined = " ; ".join(map(str, texts))
    spaced = re.sub(r"(?<=[a-zé])(?=[A-Z])|(?<=[A-Za-zé])(?=\d)|_", " ", joined)
    return re.search(rf"\b({pattern})\b", plain(spaced)) is not None


def text_rows(content: bytes) -> Rows:
    """Split on the separator that most rows have. A comma comes last: it may be a decimal mark."""
    lines = [line for line in content[: 2 * limits.LINE_BYTES].split(b"\n")[:400] if line.strip()]
    if not lines:
        raise refusal("empty-file")
    shares = {
        s: sum(s.encode() in line for line in lines) / len(lines)
        for s in (";", "\t", "|", ",", " ")
    }
    separator = next(
        (s for s, share in shares.items() if share > 0.5), max(shares, key=lambda s: shares[s])
    )
    limits.check_limit(content.count(separator.encode()), limits.TABLE_CELLS, "table-too-large")
    rows: list[list[str]] = []
    for first, last, cells in text.split_rows(content, separator):
        rows += [cells] + [[]] * (last - first)
    return rows


def frame_rows(file: Path, form: str, encoding: str | None) -> Rows:
    frame = formats.read_parquet(file) if form == "parquet" else formats.read_sas(file, encoding)
    limits.check_limit(frame.size, limits.TABLE_CELLS, "table-too-large")
    # pandas stores a frame's index as the last column.
    frame = frame[
        sorted(frame.columns, key=lambda name: not re.search("age|index_level", key(name) + name))
    ]
    return [list(frame.columns), *frame.astype(object).to_numpy().tolist()]
