"""The whole reading of some sources: propose, ask, apply and match."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from survlaws._base.errors import SurvlawsError, refusal
from survlaws._base.notes import Note
from survlaws._files import formats, records
from survlaws._files.sheets import ALL, Scorer
from survlaws._files.workbook import open_book
from survlaws._reading.answers import Answers
from survlaws._reading.cells import Cells
from survlaws._reading.doubts import doubts
from survlaws._reading.history import History
from survlaws._reading.plan import Decision, Plan
from survlaws._reading.propose.headers import header_score
from survlaws._reading.propose.proposer import Proposer
from survlaws._reading.propose.together import state_named
from survlaws._reading.questions import OF_CLAIMS, Measure, Weighed, weigh
from survlaws._reading.sources import Source, about, from_files, from_frame, paths_in


@dataclass(frozen=True)
class Request:
    """How to read. Without `asks`, as for a program's own frame, most questions only warn."""

    answers: Answers
    saved: Plan | None = None
    accept: bool = False
    asks: bool = True
    measure: Measure = OF_CLAIMS
    stated: tuple[Decision, ...] = ()

    def opening(self, name: str) -> Any:
        """The `sheet` or the `encoding`: as stated, or as the saved plan has it."""
        stated = getattr(self.answers, name)
        return self.saved.opening.get(name) if stated is None and self.saved else stated

    @property
    def score(self) -> Scorer:
        """What rates a row as a header. A saved plan's columns count as named."""
        saved = {
            header: header
            for own in (self.saved.parts if self.saved else ())
            for header in own.used
        }
        return partial(header_score, {**saved, **self.answers.columns})


def sources_of(claims: Any, second: Any, request: Request) -> list[Source]:
    """Load the sources into memory.

    `claims` and `second`, the claims in invalidity, are each a frame or some files.
    """
    sources: list[Source] = []
    sheet, encoding, first = request.opening("sheet"), request.opening("encoding"), paths_in(claims)
    if first is None:
        records.check_options("frame", request.answers.sheet, request.answers.encoding)
        sources.append(from_frame(claims))
    else:
        sources += from_files(first, request.score, sheet, encoding)
    if second is None:
        return sources
    if (paths := paths_in(second)) is None:
        return [*sources, from_frame(second, is_second=True)]
    sheet = _second_sheet(paths[0], first[0] if first else None, sheet)
    return [*sources, *from_files(paths, request.score, sheet, encoding, is_second=True)]


def _second_sheet(path: Path, first: Path | None, sheet: str | int | None) -> str | int | None:
    """The sheet to read in the second file, where `sheet` may be only the `first` file's."""
    with formats.reading(path) as file:
        if sheet is None or formats.detect_format(file) != "workbook":
            return None
        with open_book(file) as book:
            names, own = book.visible, ""
            with suppress(SurvlawsError):
                own = book.name_of(sheet)
    is_the_firsts = state_named(own) == "incapacity" or (
        first and path.resolve() == first.resolve()
    )
    if str(sheet).lower() == ALL or (own and not is_the_firsts):
        return sheet
    named = [name for name in names if state_named(name) == "invalidity"] or names
    return named[0] if len(named) == 1 else sheet


def _check_apart(sample: list[Cells], plan: Plan) -> None:
    """Refuse a file of invalidity that repeats the first file, unless a column gives the state."""
    for own in (own for own in plan.parts if plan.sources[own.place].is_second):
        firsts = (
            cells for cells, name in zip(sample, plan.sources, strict=True) if not name.is_second
        )
        if not own.has("state") and any(
            sample[own.place].frame.equals(cells.frame) for cells in firsts
        ):
            raise refusal("same-claims-twice")


class Reader:
    """Reads some sources. `weighed` holds the proposed plan and its questions."""

    def __init__(self, sources: Sequence[Source], request: Request) -> None:
        self.sources, self.request = sources, request
        self.proposer = Proposer(sources, request.answers, request.saved, request.stated)
        weighed = weigh(self.proposer, request.measure)
        opening = {name: request.opening(name) for name in ("sheet", "encoding")}
        opening = {name: value for name, value in opening.items() if value is not None}
        _check_apart(self.proposer.sample, weighed.plan)
        self.weighed: Weighed = replace(weighed, plan=replace(weighed.plan, opening=opening))

    def _located(self) -> AbstractContextManager[None]:
        """If there is only one source, name it in any error raised meanwhile."""
        return about(self.sources[0]) if len(self.sources) == 1 else nullcontext()

    def settled(self) -> tuple[Plan, list[Note]]:
        """The plan to obey and its notes; or else the questions, as an error."""
        with self._located():
            return self.weighed.settled(accept=self.request.accept, asks=self.request.asks)

    def history(self, parts: list[Cells] | None = None, *, as_proposed: bool = False) -> History:
        """The history of all the rows, or of one part of each source.

        With `as_proposed`, no question is asked.
        """
        plan, notes = (self.weighed.plan, []) if as_proposed else self.settled()
        parts = parts or [source.part("", None, 1, 0) for source in self.sources]
        with self._located():
            found = History.of(parts, plan)
            notes = [*notes, *found.notes, *doubts(found, parts, self.proposer.sample)]
        return found.with_notes(notes)
