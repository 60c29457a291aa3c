"""What commands print. Progress and warnings go to standard error, results to standard output."""

import sys
import textwrap
from collections.abc import Iterable
from pathlib import Path

from survlaws._base.notes import Note, is_warning

_WIDTH = 100


def progress(step: str) -> None:
    print(f"... {step}", file=sys.stderr, flush=True)


def paragraph(text: str) -> str:
    return textwrap.fill(
        text, _WIDTH, subsequent_indent="  ", break_on_hyphens=False, break_long_words=False
    )


def show_warnings(notes: Iterable[Note], lang: str = "en") -> None:
    for item in filter(is_warning, notes):
        print(paragraph(f"warning [{item.code}]: {item.text(lang)}"), file=sys.stderr, flush=True)


def show_files(folder: str, names: list[str], first: str) -> None:
    print(f"\nWrote {len(names)} files. Start with {Path(folder, first)}")
