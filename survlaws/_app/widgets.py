"""What the pages share: uploads, messages, tables and downloads."""

import re
import tempfile
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Generic, TypeVar

import pandas as pd
from shiny import reactive, req, ui

from survlaws._app.guard import UPLOAD_BYTES
from survlaws._base.errors import SurvlawsError
from survlaws._base.language import Language
from survlaws._base.notes import VOID, Note, is_warning
from survlaws._report.page import Draw, picture
from survlaws._workflows.demo import write_demo_file

T = TypeVar("T")


@dataclass(frozen=True)
class Attempt(Generic[T]):
    """A value, or the library's message on why there is none."""

    value: T | None = None
    error: str | None = None

    def get(self) -> T:
        return needed(self.value)

    def alert(self) -> Any:
        return (
            None
            if self.error is None
            else ui.div(self.error, class_="alert alert-danger", role="alert")
        )


def needed(value: T | None) -> T:
    """A value; without one, whatever asked for it quietly shows nothing."""
    req(value is not None)
    assert value is not None
    return value


def attempted(work: Callable[[], T], say: Language) -> Callable[[], Attempt[T]]:
    """A reactive calculation in which bad input leaves a message, and the page usable."""

    @reactive.calc
    def calculation() -> Attempt[T]:
        try:
            return Attempt(work())
        except SurvlawsError as error:
            # An upload is known to the user by its name, not by where it was put.
            folder = re.escape(tempfile.gettempdir())
            return Attempt(error=re.sub(rf"{folder}[^:]*[\\/]", "", error.text(say.code)))

    return calculation


def upload(name: str, label: str, say: Language) -> Any:
    limit = say(
        "{label} (up to {size} MB)",
        "{label} ({size} Mo au plus)",
        label=label,
        size=UPLOAD_BYTES // 10**6,
    )
    return ui.input_file(
        name,
        limit,
        button_label=say("Browse", "Parcourir"),
        placeholder=say("No file", "Aucun fichier"),
    )


def uploaded(files: Any) -> Path:
    """The path of an upload, under the name that the user gave it. It waits if there is none."""
    req(files)
    stored = Path(files[0]["datapath"])
    named = stored.with_name(
        re.sub(r"[^\w. ()-]", "_", files[0]["name"])[-100:].strip(". ") or "upload"
    )
    if stored.exists():
        stored.replace(named)
    return named


def alerts(notes: Iterable[Note], say: Language) -> list[Any]:
    return [
        ui.div(
            item.text(say.code),
            class_=f"alert alert-{'danger' if item.severity == VOID else 'warning'}",
        )
        for item in filter(is_warning, notes)
    ]


def table(frame: pd.DataFrame, say: Language, spec: str = ",.0f") -> Any:
    """A frame whose first column labels the rows."""
    text = (
        frame.astype(object)
        .map(lambda v: say.format_field(v, spec) if isinstance(v, float) else v)
        .replace("–", "")
    )
    html = text.to_html(
        index=False, border=0, classes="table table-sm table-striped", justify="left"
    )
    return ui.div(ui.HTML(html), class_="scroll")


def figure(draw: Draw, width: float = 3.8) -> Any:
    return ui.img(src=picture(draw, width, 3.2), class_="w-100")


def file_bytes(suffix: str, write: Callable[[Path], object]) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"download{suffix}")
        write(path)
        return path.read_bytes()


def downloads(**labels: str) -> Any:
    return ui.div(
        *(
            ui.download_button(name, label, class_="btn-primary btn-sm")
            for name, label in labels.items()
        ),
        class_="d-flex gap-2 my-2",
    )


def output(name: str, renderer: Any, function: Callable[[], Any]) -> None:
    """Bind a function to the output of that name, which Shiny reads from the function."""

    def named() -> Any:
        return function()

    named.__name__ = name
    renderer(named)


@cache
def demo_file(state: str) -> Path:
    """The simulated claims, in the app's own temporary folder."""
    return write_demo_file(state, Path(tempfile.mkdtemp()))
