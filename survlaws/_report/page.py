"""The blocks that a report is made of. Their text is escaped by the template."""

import base64
import io
import threading
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from survlaws._base.language import Language
from survlaws._base.sharing import each_of

Draw = Callable[..., object]  # called with the keyword `ax`
_STYLE: Any = {"font.size": 9, "svg.hashsalt": "survlaws", "svg.fonttype": "none"}
_DRAWING = threading.Lock()  # matplotlib's settings are shared by every thread
_CHARACTER = 0.075  # inches


@dataclass
class Page:
    """Blocks in reading order, each a kind and its content."""

    say: Language
    blocks: list[tuple[str, Any]] = field(default_factory=list)

    def duty(self, english: str, french: str) -> None:
        """One of the report's top headings."""
        self.blocks.append(("duty", self.say(english, french)))

    def section(self, title: str) -> None:
        self.blocks.append(("section", title))

    def heading(self, title: str) -> None:
        self.blocks.append(("heading", title))

    def text(self, english: str, french: str, **values: Any) -> None:
        self.blocks.append(("text", self.say(english, french, **values)))

    def items(self, texts: Iterable[str]) -> None:
        if listed := list(texts):
            self.blocks.append(("items", listed))

    def table(self, columns: Sequence[tuple[str, str]], rows: Iterable[Sequence[Any]]) -> None:
        """Each column is a title and a format. An empty format is text; a pair is an interval."""
        body = [
            [self._cell(value, spec) for value, (_, spec) in zip(row, columns, strict=True)]
            for row in rows
        ]
        self.blocks.append(("table", {"columns": columns, "rows": body}))

    def figures(self, *drawings: tuple[str, Draw], height: float = 3.0) -> None:
        """One picture across the page, or two side by side, each with its caption."""
        width = 4.7 if len(drawings) > 1 else 8.0
        own = [(caption, partial(picture, draw, width, height)) for caption, draw in drawings]
        self.blocks.append(("figures", own))

    def drawn(self, meanwhile: Sequence[Callable[[], object]] = ()) -> list[tuple[str, Any]]:
        """The blocks, with their pictures. `meanwhile` is other work to share the cores with."""
        tasks = [draw for kind, own in self.blocks if kind == "figures" for _, draw in own]
        pictures = iter(each_of([*meanwhile, *tasks])[len(meanwhile) :])
        return [
            (kind, [(title, next(pictures)) for title, _ in own] if kind == "figures" else own)
            for kind, own in self.blocks
        ]

    def _cell(self, value: Any, spec: str) -> str:
        if isinstance(value, tuple):
            low, high = (self._cell(limit, spec) for limit in value)
            return (
                low
                if low == "–"
                else self.say("{low} to {high}", "{low} à {high}", low=low, high=high)
            )
        if spec == "p":
            return (
                "< " + self.say.format_field(0.001, ".3f")
                if value < 0.001
                else self.say.format_field(value, ".3f")
            )
        return self.say.format_field(value, spec) if spec else str(value)


def picture(draw: Draw, width: float, height: float) -> str:
    """A drawing of that size in inches, as the address of an SVG image."""
    import matplotlib
    from matplotlib.figure import Figure

    with _DRAWING, matplotlib.rc_context(_STYLE):
        figure = Figure(figsize=(width, height))
        ax = figure.add_subplot()
        draw(ax=ax)
        # Margins from the labels' lengths: a layout engine would draw every picture twice.
        ax.set_title("", loc="left", y=1)
        labels = ax.yaxis.get_major_formatter().format_ticks(ax.get_yticks().tolist())
        left = 0.4 + _CHARACTER * max(4, *map(len, labels))
        right = 0.5 if len(figure.axes) > 1 else 0.15
        figure.subplots_adjust(left / width, 0.48 / height, 1 - right / width, 1 - 0.08 / height)
        image = io.BytesIO()
        figure.savefig(
            image,
            format="svg",
            dpi=150,
            metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")),
        )
    return "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()
