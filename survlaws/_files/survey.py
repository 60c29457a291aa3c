"""What a look at a sheet's own bytes finds, before its cells are laid out in memory."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import IO

from survlaws._files import limits

# A range of cells: its top, left, bottom and right, from 0 and included.
Span = tuple[int, int, int, int]
_CHUNK_BYTES = 2**20


@dataclass
class Survey:
    """How far the `filled` cells reach, and the text of cells in error.

    `merged` is filled for ods alone: python-calamine gives the merged ranges of xlsx and xls.
    """

    height: int = 0
    width: int = 0
    filled: int = 0
    merged: list[Span] = field(default_factory=list)
    errors: list[tuple[Span, str]] = field(default_factory=list)

    def reach(self, height: int, width: int, filled: int = 1) -> None:
        self.height, self.width = max(self.height, height), max(self.width, width)
        self.filled += filled

    def add_error(self, row: int, column: int, text: str) -> None:
        self.errors.append(((row, column, row, column), text))

    def check_size(self, sheet: str) -> None:
        """Refuse a sheet whose rectangle is too large.

        A sheet is loaded as a full rectangle, so one distant cell costs as much memory as millions.
        """
        allowed = max(limits.SPARSE_CELLS, limits.CELLS_PER_VALUE * self.filled)
        limits.check_limit(
            self.height * self.width,
            min(allowed, limits.SHEET_CELLS),
            "sheet-too-large",
            sheet=sheet,
            corner=f"{_letters(self.width)}{self.height}",
        )


def _letters(number: int) -> str:
    return _letters((number - 1) // 26) + chr(65 + (number - 1) % 26) if number > 0 else ""


def chunks(stream: IO[bytes], end: bytes) -> Iterator[bytes]:
    """A stream in pieces, each but the last cut just after `end`."""
    held: list[bytes] = []
    while block := stream.read(_CHUNK_BYTES):
        before, found, after = block.rpartition(end)
        if found:
            yield b"".join([*held, before, found])
            held = []
        held.append(after)
    yield b"".join(held)
