"""What a job is given, be it files or objects in memory, and how its settings name each."""

import hashlib
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Generic, TypeVar

import pandas as pd

from survlaws._base.errors import SurvlawsError, cause_of, refusal
from survlaws._base.language import Language
from survlaws._base.messages import Text
from survlaws._base.notes import Note, as_info, note, on
from survlaws._base.types import FilePath
from survlaws._claims.coded import coded
from survlaws._files.guard import checksum
from survlaws._laws.records import Laws, Record
from survlaws._reading.answers import Answers
from survlaws._reading.history import History
from survlaws._reading.plan import Plan
from survlaws._reading.public import plan_file, plan_in
from survlaws._reading.questions import OF_CLAIMS, Measure
from survlaws._reading.read import notes_of, origin_of
from survlaws._reading.reader import Reader, Request, sources_of
from survlaws._reading.sources import Source
from survlaws._study.replay import BEFORE_PLANS
from survlaws._study.settings import CLAIMS_FILES, JobSettings, Reading
from survlaws._tables import storage
from survlaws._tables.base import record_of
from survlaws._tables.unwrap import as_laws, resolve_laws
from survlaws.reserves._profiles import fitted_laws

T = TypeVar("T")
S = TypeVar("S", bound=JobSettings)
Progress = Callable[[str], None]
# What stands before the checksum of an input that no file holds.
IN_MEMORY = "in memory: "


@dataclass(frozen=True)
class Job(Generic[S]):
    """Checked settings. Claims and tables that came as objects are under their setting's name.

    `given` holds the settings as the caller gave them, which tells a default from an answer.
    """

    settings: S
    frames: dict[str, Any]
    tables: dict[str, Record]
    given: Mapping[str, Any]
    progress: Progress | None = None

    def tell(self, english: str, french: str, **values: Any) -> None:
        """Say which step starts."""
        if self.progress is not None:
            self.progress(Language(self.settings.lang)(english, french, **values))

    def tell_reading(self) -> None:
        self.tell("Reading {name}", "Lecture de {name}", name=self.names)

    def has(self, name: str) -> bool:
        return name in self.frames or name in self.tables or bool(getattr(self.settings, name))

    def laws(self, name: str) -> Laws:
        given = self.tables.get(name)
        return resolve_laws(getattr(self.settings, name)) if given is None else as_laws(given)

    def claims(self, name: str) -> Any:
        """The frame or the files that a setting gives; None if it gives none."""
        if name in self.frames or not self.has(name):
            return self.frames.get(name)
        return [getattr(self.settings, name), *(self.settings.pieces if name == "file" else [])]

    def name_of(self, name: str) -> str:
        """What to call some claims."""
        if name not in self.frames:
            return " + ".join(Path(path).name for path in self.claims(name))
        say = Language(self.settings.lang)
        return (
            say("Claims", "Sinistres")
            if name == "file"
            else say("Invalidity claims", "Sinistres d'invalidité")
        )

    @property
    def names(self) -> str:
        return " + ".join(self.name_of(name) for name in CLAIMS_FILES if self.has(name))

    def request(self, measure: Measure = OF_CLAIMS) -> Request:
        """How to read the claims. Frames, and settings older than plans, stop on few questions."""
        settings = self.settings
        is_told = settings.benefit_per != "year" or self.given.get("benefit_per") is not None
        column = getattr(settings, "deductible", None)
        named = {"deductible": column} if isinstance(column, str) and column != "deductible" else {}
        answers = Answers.of(
            **settings.reading | {"columns": settings.columns | named},
            state=settings.state,
            benefit_per=settings.benefit_per if is_told else None,
            has_benefit=getattr(settings, "benefit", None) is not None,
            wants_reports=getattr(settings, "unknown_claims", False),
        )
        is_old = settings.plan is BEFORE_PLANS
        asks = not (is_old or any(_is_frame(self.given.get(name)) for name in CLAIMS_FILES))
        return Request(answers, None if is_old else settings.plan, settings.accept, asks, measure)

    def reader(
        self, measure: Measure = OF_CLAIMS, sources: Sequence[Source] | None = None
    ) -> Reader:
        """Of the claims in memory, unless they were opened as `sources`."""
        self.tell_reading()
        request = self.request(measure)
        sources = sources or sources_of(self.claims("file"), self.claims("invalidity"), request)
        return Reader(sources, request)

    def history(self, measure: Measure = OF_CLAIMS) -> History:
        """With the notes that an earlier `read_claims` left on a frame."""
        found = self.reader(measure).history()
        earlier = [item for frame in self.frames.values() for item in notes_of(frame)]
        return found.with_notes([*earlier, *found.notes])

    def recorded(self, plan: Plan, claims: Callable[[str], pd.DataFrame]) -> S:
        """The settings as saved: with whole paths, checksums, and the plan that was obeyed.

        `claims` gives the claims of a setting, as they were read.
        """
        contents = {name: storage.dumps(table).encode() for name, table in self.tables.items()}
        found = {name: hashlib.sha256(content).hexdigest() for name, content in contents.items()}
        paths = self.settings.paths()
        found |= {name: checksum(path) for name, path in paths.items()}
        for name in self.frames:
            content = coded(claims(name)).to_numpy(dtype=float).tobytes()
            found[name] = IN_MEMORY + hashlib.sha256(content).hexdigest()
        whole = {
            name: str(path.absolute()) for name, path in paths.items() if name not in self.tables
        }
        is_view = any(own.rule("view") for own in plan.parts)
        changes: dict[str, Any] = {
            "checksums": dict(sorted(found.items())),
            "plan": None if is_view else plan,
            "accept": False,
        }
        return replace(self.settings.changed(whole), **changes)


def _is_frame(value: Any) -> bool:
    return not isinstance(value, str | os.PathLike | list | tuple | None)


def new_job(base: S, claims: Any, given: Mapping[str, Any], progress: Progress | None) -> Job[S]:
    """The settings `base`, changed by those `given`, for some claims."""
    if claims is not None and given.get("file"):
        raise refusal("claims-given-twice")
    values, frames, tables = {**given, **({} if claims is None else {"file": claims})}, {}, {}
    for name, value in values.items():
        fitted = fitted_laws(value) if name in ("laws", "compare") else None
        if (
            name not in (*CLAIMS_FILES, "plan")
            and (table := fitted or record_of(value)) is not None
        ):
            tables[name] = table
        elif name in CLAIMS_FILES and _is_frame(value):
            frames[name] = value
    plan = {"plan": plan_in(values["plan"])} if "plan" in values else {}
    settings = base.changed(values | plan | dict.fromkeys([*frames, *tables]))
    if not (settings.file or "file" in frames):
        raise refusal("no-claims-given")
    was_in_memory = settings.checksums.get("invalidity", "").startswith(IN_MEMORY)
    if was_in_memory and not (settings.invalidity or "invalidity" in frames):
        raise refusal("invalidity-was-in-memory")
    settings = _naming_their_files(settings, frames)
    frames = {name: frame for name, frame in frames.items() if not getattr(settings, name)}
    return Job(settings, frames, tables, values, progress)


def _naming_their_files(settings: S, frames: Mapping[str, Any]) -> S:
    """Claims that are still just what `read_claims` gave are their file's, so a study replays.

    One set of options reads every file, so all must have been read the same way.
    """
    origins = {name: origin_of(frame) for name, frame in frames.items()}
    found = {name: origin for name, origin in origins.items() if origin is not None}
    accepted = [options.pop("accept") for _, options in found.values()]
    accept = any(accepted)
    ways = [options for _, options in found.values()]
    if settings.reading != Reading().reading or settings.paths().keys() & set(CLAIMS_FILES):
        ways.append(settings.reading)
    if not found or any(way != ways[0] for way in ways):
        return settings
    if len(found) < len(frames) and ways[0] != Reading().reading:
        return settings
    paths = {name: path for name, (path, _) in found.items()}
    return replace(settings, **ways[0]).changed(paths | {"accept": settings.accept or accept})


def attempt(
    title: Text, work: Callable[[], T], notes: list[Note], *, is_asked: bool = False
) -> T | None:
    """An analysis that the data may not allow: say so in `notes`, and go on."""
    try:
        return work()
    except SurvlawsError as error:
        item = on(title, note("not-run", cause=cause_of(error)))
        notes.append(item if is_asked else as_info(item))
        return None


def inputs_of(job: Job[S], *others: FilePath | None) -> list[Path]:
    """The files that a job reads, wherever the working folder is later."""
    plan = job.given.get("plan")
    others += (plan_file(plan),) if isinstance(plan, str | os.PathLike) else ()
    paths = [*job.settings.paths().values(), *(Path(path) for path in others if path is not None)]
    return [path.absolute() for path in paths]
