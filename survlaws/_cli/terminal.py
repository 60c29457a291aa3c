"""What commands print. Progress and warnings go to standard error, results to standard output."""

import io
import sys
import textwrap
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from survlaws._base.language import Language
from survlaws._base.notes import CAUTION, VOID, Note, is_warning, ranked
from survlaws._reading.controls import Controls
from survlaws._report.reading_sections import control_lines

_WIDTH = 100


def progress(step: str) -> None:
    print(f"... {step}", file=sys.stderr, flush=True)


def paragraph(text: str) -> str:
    return textwrap.fill(
        text, _WIDTH, subsequent_indent="  ", break_on_hyphens=False, break_long_words=False
    )


def show_warnings(notes: Iterable[Note], say: Language) -> None:
    labels = {VOID: say("DO NOT USE", "INUTILISABLE"), CAUTION: say("warning", "attention")}
    for item in filter(is_warning, ranked(notes)):
        text = say(
            "{a} [{b}]: {c}",
            "{a} [{b}] : {c}",
            a=labels[item.severity],
            b=item.code,
            c=item.text(say.code),
        )
        print(paragraph(text), file=sys.stderr, flush=True)


def show_controls(controls: Controls, say: Language) -> None:
    print("\n" + say("Controls", "Contrôles"))
    print("\n".join(paragraph(f"- {text}") for text in control_lines(controls, say)))


def show_folder(folder: str | None, first: str, say: Language) -> None:
    if folder is not None:
        path = Path(folder, first)
        print(
            "\n"
            + say(
                "The results are written. Start with {path}",
                "Les résultats sont enregistrés. Ouvrez d'abord {path}",
                path=str(path),
            )
        )


def show_figures(frame: Any, brief: str, say: Language, *, french: bool) -> None:
    """Print `brief` in a terminal. To a file or a pipe, or as French CSV, print all of `frame`."""
    if sys.stdout.isatty() and not french:
        more = say(
            "To get all the figures, give <<out=FILE>>, or redirect the output.",
            "Pour obtenir toutes les valeurs, indiquez <<out=FICHIER>>, ou redirigez la sortie.",
        )
        print(brief, more, sep="\n")
        return
    separator, decimal = (";", ",") if french else (",", ".")
    if french and not sys.stdout.isatty() and isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
        sys.stdout.write("\ufeff")  # by which Excel knows the encoding
    frame.to_csv(sys.stdout, index=False, lineterminator="\n", sep=separator, decimal=decimal)
