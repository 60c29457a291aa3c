"""Survey the sheets of an xls workbook: a stream of records, inside a compound file."""

import struct
from collections.abc import Iterator, Sequence

from survlaws._files.survey import Survey

_BEGIN, _END, _SHEET, _FORMULA, _FLAG, _NUMBERS = 0x809, 0xA, 0x85, 6, 0x205, 0xBD
_DATE_MODE = 0x22
_CELLS = frozenset((_FORMULA, _FLAG, 0x203, 0x204, 0x27E, 0xD6, 0xFD))
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
_NO_SECTOR = 0xFFFFFFFA
_pair = struct.Struct("<HH").unpack_from


def counts_from_1904(stream: bytes) -> bool:
    return any(kind == _DATE_MODE and data[0] == 1 for kind, data in _records(stream, 0))


def surveys(stream: bytes) -> list[Survey]:
    """The survey of each sheet, in the workbook's order."""
    starts = [_whole(data)[0] for kind, data in _records(stream, 0) if kind == _SHEET]
    return [_survey(stream, start) for start in starts]


def _survey(stream: bytes, start: int) -> Survey:
    found = Survey()
    height = width = filled = 0
    for kind, data in _records(stream, start):
        if kind in _CELLS:
            row, column = _pair(data)
            filled += 1
            if row >= height or column >= width:
                height, width = max(height, row + 1), max(width, column + 1)
            if kind == _FLAG and data[7]:
                found.add_error(row, column, _ERRORS.get(data[6], "#VALUE!"))
            elif kind == _FORMULA and data[6] == 2 and data[12:14] == b"\xff\xff":
                found.add_error(row, column, _ERRORS.get(data[8], "#VALUE!"))
        elif kind == _NUMBERS:
            (row, column), count = _pair(data), len(data) // 6 - 1
            found.reach(row + 1, column + count, count)
    found.reach(height, width, filled)
    return found


def _records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    """The records of the section that starts there, less those of the charts within it."""
    depth = 0
    while at + 4 <= len(stream):
        kind, size = _pair(stream, at)
        at += 4 + size
        depth += (kind == _BEGIN) - (kind == _END)
        if depth < 1:
            return
        if depth == 1:
            yield kind, stream[at - size : at]


def workbook_stream(content: bytes) -> bytes:
    """The workbook's records, out of the compound file that holds them."""
    size = 1 << content[30]
    sectors = [content[at : at + size] for at in range(size, len(content), size)]
    directory, _, cutoff, small_table, _, more = _whole(content[48:72])
    places = list(_whole(content[76:512]))
    for _ in sectors:
        if more >= min(_NO_SECTOR, len(sectors)):
            break
        *listed, more = _whole(sectors[more])
        places += listed
    table = _whole(b"".join(sectors[p] for p in places[: len(sectors)] if p < len(sectors)))
    listing = _chain(sectors, table, directory)
    entries = [listing[at : at + 128] for at in range(0, len(listing), 128)]
    named = {e[:64].decode("utf-16-le", "replace").partition("\0")[0]: e for e in entries[::-1]}
    start, length = _whole((named.get("Workbook") or named["Book"])[116:124])
    if length < cutoff:
        small = _chain(sectors, table, _whole(entries[0][116:120])[0])
        table = _whole(_chain(sectors, table, small_table))
        sectors = [small[at : at + 64] for at in range(0, len(small), 64)]
    return _chain(sectors, table, start)[:length]


def _chain(sectors: Sequence[bytes], table: Sequence[int], at: int) -> bytes:
    parts: list[bytes] = []
    while at < len(sectors) > len(parts):
        parts.append(sectors[at])
        at = table[at]
    return b"".join(parts)


def _whole(data: bytes) -> tuple[int, ...]:
    return struct.unpack_from(f"<{len(data) // 4}I", data)
