"""A file or frame of records under one header: titles, empty rows and totals set aside."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from survlaws._base.errors import listing, refusal
from survlaws._base.types import Array
from survlaws._files import formats, limits, sheets, text
from survlaws._files.labels import plain, tidy
from survlaws._files.sheets import HEADER_ROWS, Scorer, best_header

UNNAMED = "unnamed column"
_TOTAL = re.compile(r"(grand |sous[ -]|sub-?)?(total|totaux|somme|sum)\b")


@dataclass(frozen=True)
class Records:
    """Cells under their header, with each row's line in the file.

    `ragged` marks rows with the wrong number of cells. `is_typed` says that the source has column
    types of its own. `skipped` lists the lines of totals and repeated headers.

    `date_origin` says where a date stored as a plain number counts from: ``"excel1904"`` for a
    workbook that counts days from 1 January 1904, ``"sas"`` for a SAS data set, which counts
    from 1 January 1960, and None for any other source.

    `headings` gives, by header, the title of a group of columns in the row above the header.
    """

    frame: pd.DataFrame
    lines: Array
    ragged: Array
    is_typed: bool
    skipped: tuple[int, ...] = ()
    date_origin: str | None = None
    headings: dict[str, str] = field(default_factory=dict)


def from_frame(data: Any) -> Records:
    """A pandas, Polars or Arrow frame. Its lines count rows from 1."""
    if hasattr(data, "collect") and hasattr(data, "collect_schema"):
        data = data.collect()
    if not isinstance(data, pd.DataFrame):
        if not hasattr(data, "__arrow_c_stream__"):
            raise refusal("not-a-frame", got=type(data).__name__)
        data = formats.from_arrow(data.to_arrow() if hasattr(data, "to_arrow") else pa.table(data))
    limits.check_limit(data.shape[1], limits.COLUMNS, "too-many-columns")
    frame = data.set_axis(_unique_names(data.columns), axis=1)
    return Records(frame, np.arange(1, len(frame) + 1), np.zeros(len(frame), dtype=bool), True)


def from_file(path: Path, score: Scorer, sheet: str | int | None, encoding: str | None) -> Records:
    """Read a file of one piece, whose header is the row that `score` rates highest."""
    found = pieces(path, score, sheet, encoding)
    if len(found) > 1:
        raise refusal("one-sheet-only", sheets=listing(found))
    return next(iter(found.values()))


def pieces(
    path: Path, score: Scorer, sheet: str | int | None, encoding: str | None
) -> dict[str, Records]:
    """The records of each chosen sheet of a workbook, by name; of another file, under ``""``."""
    kind = formats.detect_format(path)
    check_options(kind, sheet, encoding)
    if kind == "workbook":
        return {name: _from_sheet(own) for name, own in sheets.choose(path, score, sheet).items()}
    if kind == "parquet":
        return {"": from_frame(formats.read_parquet(path))}
    if kind == "sas":
        return {"": replace(from_frame(formats.read_sas(path, encoding)), date_origin="sas")}
    return {"": _joined(list(from_text(path, score, encoding, limits.UNPACKED_BYTES)))}


def _joined(parts: list[Records]) -> Records:
    if len(parts) == 1:
        return parts[0]
    join = pd.api.types.union_categoricals
    return Records(
        pd.DataFrame({name: join([p.frame[name] for p in parts]) for name in parts[0].frame}),
        np.concatenate([part.lines for part in parts]),
        np.concatenate([part.ragged for part in parts]),
        False,
        tuple(line for part in parts for line in part.skipped),
    )


def check_options(kind: str, sheet: str | int | None, encoding: str | None) -> None:
    if sheet is not None and kind != "workbook":
        raise refusal("sheet-without-workbook")
    if encoding is not None and kind not in ("text", "sas"):
        raise refusal("needless-encoding")


def from_text(
    path: Path, score: Scorer, encoding: str | None, most_bytes: int | None
) -> Iterator[Records]:
    """Delimited text, a block at a time."""
    blocks = text.read_blocks(path, encoding, most_bytes)
    first = next(blocks, b"")
    separator, header, line = _text_header(first, score)
    body = b"".join(first.split(b"\n", line)[line:])
    for block in itertools.chain([body], blocks):
        columns, lines, sizes = text.parse_block(block, separator, len(header), line + 1)
        line += text.count(block, "\n")
        frame = pd.DataFrame(dict(enumerate(column.to_pandas() for column in columns)))
        yield _without_layout(frame, header, lines, _is_ragged(frame, sizes))


def _text_header(block: bytes, score: Scorer) -> tuple[str, list[str], int]:
    """The separator, the header, and the line on which the header ends."""
    head = b"\n".join(block[: 2 * limits.LINE_BYTES].split(b"\n", HEADER_ROWS)[:HEADER_ROWS])
    options = []
    for separator in text.SEPARATORS:
        rows = list(text.split_rows(head, separator, strict=False))
        rank, index = best_header([cells for _, _, cells in rows], score)
        if index is not None:
            options.append((rank, separator, rows[index][2], rows[index][1]))
    if not options:
        raise refusal("empty-file")
    (known, width), separator, header, line = max(options, key=lambda option: option[0])
    if not known and _is_fixed_width(head, score, width):
        raise refusal("fixed-width")
    return separator, header, line


def _is_fixed_width(head: bytes, score: Scorer, cells: int) -> bool:
    """Whether text with no known header is set in columns by spaces, or by position alone."""
    lines = [line for line in head.decode(errors="ignore").split("\n") if line.strip()]
    bare = [line for line in lines if not any(mark in line for mark in text.SEPARATORS)]
    if cells == 1 and len(lines) > 2 and {*map(len, lines)} == {max(len(lines[0]), 24)}:
        return True
    return cells <= 3 and any(
        score(re.split(spaces, line.strip())) > 1 for line in bare for spaces in (" {2,}", " +")
    )


def _is_ragged(frame: pd.DataFrame, sizes: Array) -> Array:
    """Which rows have the wrong number of cells.

    A short row is allowed if the file seems to omit its empty last cells, unless it is the only one
    and ends the file.
    """
    width = frame.shape[1]
    short = sizes < width
    if short.any():
        keeps_empty_cells = (frame.iloc[:, -1][~short] == "").any()
        is_cut = short.sum() == 1 and short[-1]
        short &= bool(keeps_empty_cells or is_cut)
    return np.asarray(short | (sizes > width))


def _from_sheet(sheet: sheets.Headed) -> Records:
    """The records of a sheet.

    Merged cells are filled last, so that a total or a blank row is not mistaken for a record.
    """
    frame = pd.DataFrame(sheet.body, columns=range(len(sheet.header)), dtype=object)
    lines = np.arange(len(frame)) + sheet.index + 2
    found = _without_layout(frame, sheet.header, lines, np.zeros(len(frame), dtype=bool))
    origin = "excel1904" if sheet.page.counts_from_1904 else None
    headings = dict(zip(found.frame.columns, sheet.headings, strict=False))
    frame = sheet.spread(found.frame, found.lines)
    return replace(found, frame=frame, date_origin=origin, headings=headings)


def _without_layout(
    frame: pd.DataFrame, header: Sequence[Any], lines: Array, ragged: Array
) -> Records:
    """Drop empty rows, totals and repeated headers, and name the columns."""
    is_blank = np.ones(len(frame), dtype=bool)
    is_total, is_header = ~is_blank, ~is_blank
    for index, title in enumerate(header):
        if not is_blank.any():
            break
        # Only a row's first filled cell is looked at, so most files need one column.
        rows = np.flatnonzero(is_blank)
        codes, values = pd.factorize(frame[index].iloc[rows], use_na_sentinel=False)
        heading = plain(title)
        may_matter = re.compile(rf"(?i)\W*($|to|so|su|gr|{re.escape(tidy(title)[:2])})").match
        texts = [
            plain(v) if may_matter(str(v)) or v != v else "x"
            for v in np.asarray(values, dtype=object)
        ]
        is_total[rows] = np.array([t != "x" and bool(_TOTAL.match(t)) for t in texts])[codes]
        is_header[rows] = np.array([t == heading != "" for t in texts])[codes]
        is_blank[rows] = np.array([t == "" for t in texts])[codes]
    layout = np.zeros(len(frame), dtype=bool)
    for row in np.flatnonzero(is_total | is_header):
        cells = [plain(cell) for cell in frame.iloc[row]]
        if is_header[row]:
            layout[row] = cells == [plain(title) for title in header]
        else:  # a claim at a firm called Total has dates; a total has none
            layout[row] = sum(map(bool, cells)) <= 3 or (
                not any(re.search(r"\d+[-/.]\d+[-/.]\d|[a-z]\W*\d{4}|^\d{8}$", c) for c in cells)
                and "" in cells
            )
    keep = ~(is_blank | layout)
    frame = frame.set_axis(_unique_names(header), axis=1)
    if not keep.all():
        frame = frame[keep].reset_index(drop=True)
    return Records(frame, lines[keep], ragged[keep], False, tuple(lines[layout].tolist()))


def _unique_names(header: Any) -> list[str]:
    """Headers as text. An empty one is named by its place, and a repeated one numbered."""
    seen: Counter[str] = Counter()
    names = []
    for place, title in enumerate(header, start=1):
        name = " ".join(tidy(title).split()) or f"{UNNAMED} {place}"
        seen[name] += 1
        while seen[name] > 1:
            name = f"{name} ({seen[name]})"
            seen[name] += 1
        names.append(name)
    return names
