"""Delimited text: its packing, encoding and separator, then its rows, a block at a time."""

import codecs
import csv
import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.csv

from survlaws._base.errors import refusal
from survlaws._base.types import Array
from survlaws._files import limits
from survlaws._files.access import opened

SEPARATORS = (";", ",", "\t", "|")
BLOCK_BYTES = 16 * 2**20
_CODED_TEXT = pa.dictionary(pa.int32(), pa.string())
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WEB_PAGE = re.compile(
    rb"(?is)\s*(mime-version:|(<[?!].{0,2000}?)?"
    rb"<(!doctype html|html|head|meta|body|table|style|div)[\s>])"
)
_XML = re.compile(rb"\s*<(\?xml|[\w:]+\s+xmlns|[\w:]+>\s*<)")


def _as_latin_1(error: Any) -> tuple[str, int]:
    """Decode as Latin-1 the five bytes that Windows-1252 leaves undefined."""
    return chr(error.object[error.start]), error.start + 1


codecs.register_error("survlaws-latin", _as_latin_1)


@contextmanager
def _unpacked(path: Path) -> Iterator[Any]:
    with opened(path) as file:
        mark = file.read(4)
        file.seek(0)
        try:
            if mark.startswith(b"\x1f\x8b"):
                yield gzip.GzipFile(fileobj=file)
            elif mark == b"PK\x03\x04":
                yield _only_member(file)
            else:
                yield file
        except (EOFError, zlib.error, gzip.BadGzipFile, zipfile.BadZipFile) as error:
            raise refusal("archive-cut-short", cause=error) from error


def _only_member(file: IO[bytes]) -> IO[bytes]:
    archive = zipfile.ZipFile(file)
    members = [m for m in archive.infolist() if not m.is_dir() and "__MACOSX" not in m.filename]
    if len(members) != 1:
        raise refusal("archive-not-one-file", count=len(members))
    try:
        return archive.open(members[0])
    except (RuntimeError, NotImplementedError) as error:
        raise refusal("archive-locked", cause=error) from error


def _blocks(path: Path, most_bytes: int | None) -> Iterator[bytes]:
    size = 0
    with _unpacked(path) as stream:
        while block := stream.read(BLOCK_BYTES):
            if not size and not block.count(b"\r", 0, limits.LINE_BYTES):
                _check_not_markup(block[:4096].removeprefix(codecs.BOM_UTF8))
                _check_line_length(block)  # before a huge file is unpacked for nothing
            size += len(block)
            if most_bytes is not None:
                limits.check_limit(size, most_bytes, "file-too-large")
            yield block


def detect_encoding(blocks: Iterable[bytes]) -> str:
    """The encoding that a mark declares, else UTF-8 if it fits, else a Western code page."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    for index, block in enumerate(blocks):
        if index == 0:
            for mark, name in _MARKS:
                if block.startswith(mark):
                    return name
            for name, high_bytes in (("utf-16-le", block[1:2000:2]), ("utf-16-be", block[:2000:2])):
                if high_bytes.count(0) > 0.7 * len(high_bytes) > 0:
                    return name
        try:
            if not block.isascii():
                decoder.decode(block)
        except UnicodeDecodeError as error:
            return _code_page(block[:20_000] + block[error.start : error.start + 200_000])
    return "utf-8"


def _code_page(sample: bytes) -> str:
    """Windows-1252, unless a DOS or Mac reading alone gives the commonest French accents."""

    def accents(name: str) -> int:
        text = sample.decode(name, "replace")
        return 3 * text.count("é") + sum(map(text.count, "èêàç"))

    best = max(("cp850", "mac_roman"), key=accents)
    is_french = "é" in sample.decode(best) and "é" not in sample.decode("cp1252", "replace")
    return best if is_french and accents(best) > accents("cp1252") else "cp1252"


def read_blocks(path: Path, encoding: str | None, most_bytes: int | None) -> Iterator[bytes]:
    """The file as UTF-8 with plain line feeds, in blocks that each end with a row."""
    blocks: Iterable[bytes] = _blocks(path, most_bytes)
    if most_bytes is not None:  # it is to fit in memory: unpack it only once
        blocks = list(blocks)
    name = encoding or detect_encoding(blocks if most_bytes else _blocks(path, None))
    try:
        "".encode(name)
        decoder = codecs.getincrementaldecoder(name)(
            "survlaws-latin" if name == "cp1252" else "strict"
        )
    except LookupError as error:
        raise refusal("unknown-encoding", name=name) from error
    rest, keeps_ascii = b"", codecs.lookup(name).name in ("utf-8", "cp1252")
    try:
        for index, raw in enumerate(blocks):
            block = rest + (raw if keeps_ascii and raw.isascii() else decoder.decode(raw).encode())
            is_last = len(raw) < BLOCK_BYTES
            while index == 0 and block.startswith(codecs.BOM_UTF8):
                block = block[3:]
            if index == 0:
                _check_not_markup(block[:4096])
            block = _with_line_feeds(block)
            _check_line_length(block)
            if b"\0" in block:
                raise refusal("unknown-format")
            end = 0 if is_last else _last_row_end(block)
            if end:
                yield block[:end]
            rest = block[end:]
        rest = (rest + decoder.decode(b"", final=True).encode()).rstrip(b"\r\n\x1a")
    except UnicodeError as error:
        raise refusal("wrong-encoding", name=name) from error
    if rest:
        yield rest + b"\n"


def _check_not_markup(head: bytes) -> None:
    """Refuse a web page or XML, which many programs export under a name that ends in ``.xls``."""
    if _WEB_PAGE.match(head) and not re.search(rb"<(\w+:)?Workbook\b", head):
        raise refusal("web-page")
    if _XML.match(head):
        raise refusal("xml-file")


def _with_line_feeds(block: bytes) -> bytes:
    """Turn line endings into line feeds.

    A carriage return at the very end is kept, because its line feed may open the next block.
    """
    if b"\r" not in block:
        return block
    codes = np.frombuffer(block, np.uint8)
    returns = np.flatnonzero(codes == ord("\r"))
    if (codes.take(returns + 1, mode="clip") == ord("\n")).all():
        return block.replace(b"\r", b"")
    return re.sub(rb"\r+\n|\r(?!\Z)", b"\n", block)


def count(block: bytes, character: str) -> int:
    """As `bytes.count`, several times faster."""
    codes, size = np.frombuffer(block, np.uint8), 2**17  # so many stay in the processor's cache
    parts = (codes[first : first + size] for first in range(0, len(codes), size))
    return sum(int(np.count_nonzero(part == ord(character))) for part in parts)


def _last_row_end(block: bytes) -> int:
    """Just past the last line feed that lies outside quotes."""
    end = last = block.rfind(b"\n") + 1
    quotes = count(block, '"') - block.count(b'"', end)
    while quotes % 2 and end > max(0, last - limits.LINE_BYTES):
        earlier = block.rfind(b"\n", 0, end - 1) + 1
        quotes -= block.count(b'"', earlier, end)
        end = earlier
    return last if quotes % 2 else end


def _check_line_length(block: bytes) -> None:
    start = 0
    while start + limits.LINE_BYTES < len(block):
        start = block.rfind(b"\n", start, start + limits.LINE_BYTES + 1) + 1
        if start == 0:
            raise refusal("line-too-long", limit=limits.LINE_BYTES)


def split_rows(
    block: bytes, separator: str, first_line: int = 1, *, strict: bool = True
) -> Iterator[tuple[int, int, list[str]]]:
    """Each row's first line, last line and cells."""
    csv.field_size_limit(max(csv.field_size_limit(), limits.LINE_BYTES))
    text = io.StringIO(block.decode(errors="ignore"), newline="\n")
    reader = csv.reader(text, delimiter=separator, skipinitialspace=True, strict=strict)
    line = first_line
    try:
        for cells in reader:
            limits.check_limit(len(cells), limits.COLUMNS, "too-many-columns")
            yield line, first_line + reader.line_num - 1, cells
            line = first_line + reader.line_num
    except csv.Error as error:
        raise refusal("unclosed-quote", line=line, cause=error) from error


def parse_block(
    block: bytes, separator: str, width: int, first_line: int
) -> tuple[list[Any], Array, Array]:
    """A block's columns as Arrow text, its rows' line numbers, and how many cells each row had."""
    names, line_count = [str(index) for index in range(width)], count(block, "\n")
    limits.check_limit(line_count * width, limits.SHEET_CELLS, "too-many-cells")
    is_padded = f'{separator} "'.encode() in block[: limits.LINE_BYTES]
    if not (is_padded or count(block, '"') % 2):
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(block),
                pyarrow.csv.ReadOptions(column_names=names, block_size=4 * limits.LINE_BYTES),
                pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
                pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, _CODED_TEXT)),
            )
            if len(table) == line_count:
                return table.columns, first_line + np.arange(len(table)), np.full(len(table), width)
        except pa.ArrowInvalid:
            pass  # ragged rows, or cells on several lines: the slower reader keeps their lines
    columns: list[list[str]] = [[] for _ in names]
    lines, sizes = [], []
    for line, _, cells in split_rows(block, separator, first_line):
        if any(cells):
            lines.append(line)
            sizes.append(
                len(cells) if any(map(str.strip, cells[width:])) else min(len(cells), width)
            )
            for column, cell in zip(columns, cells + [""] * (width - len(cells)), strict=False):
                column.append(cell)
    arrays = [pa.array(column, _CODED_TEXT) for column in columns]
    return arrays, np.array(lines, dtype=np.int64), np.array(sizes, dtype=np.int64)
