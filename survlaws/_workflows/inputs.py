"""What a job is given, be it files or objects in memory, and how its settings name each."""

import hashlib
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Generic, TypeVar

import pandas as pd

from survlaws._base.errors import SurvlawsError, cause_of, refusal
from survlaws._base.language import Language
from survlaws._base.messages import Text
from survlaws._base.notes import Note, as_info, note, on
from survlaws._base.types import FilePath
from survlaws._claims.coded import Claims
from survlaws._claims.read import as_claims, origin_of, read_claims
from survlaws._files.guard import checksum
from survlaws._laws.records import Laws, Record
from survlaws._study.settings import CLAIMS_FILES, JobSettings, Reading
from survlaws._tables import storage
from survlaws._tables.base import record_of
from survlaws._tables.unwrap import as_laws, resolve_laws

T = TypeVar("T")
S = TypeVar("S", bound=JobSettings)
Progress = Callable[[str], None]
# What stands before the checksum of an input that no file holds.
IN_MEMORY = "in memory: "


@dataclass(frozen=True)
class Job(Generic[S]):
    """Checked settings. Claims and tables that came as objects are under their setting's name."""

    settings: S
    frames: dict[str, Any]
    tables: dict[str, Record]
    progress: Progress | None = None

    def tell(self, english: str, french: str, **values: Any) -> None:
        """Say which step starts."""
        if self.progress is not None:
            self.progress(Language(self.settings.lang)(english, french, **values))

    def has(self, name: str) -> bool:
        return name in self.frames or name in self.tables or bool(getattr(self.settings, name))

    def laws(self, name: str) -> Laws:
        given = self.tables.get(name)
        return resolve_laws(getattr(self.settings, name)) if given is None else as_laws(given)

    def name_of(self, name: str) -> str:
        """What to call some claims."""
        path = self.settings.paths().get(name)
        say = Language(self.settings.lang)
        unnamed = {
            "file": say("Claims", "Sinistres"),
            "invalidity": say("Invalidity claims", "Sinistres d'invalidité"),
        }
        more = self.settings.pieces if name == "file" else []
        return (
            unnamed[name]
            if path is None
            else " + ".join([path.name, *(Path(p).name for p in more)])
        )

    def claims(self, name: str) -> pd.DataFrame:
        """Some claims in memory, as `read_claims` gives them."""
        self.tell("Reading {name}", "Lecture de {name}", name=self.name_of(name))
        path, given = self.settings.paths().get(name), self.frames.get(name)
        if given is None:
            more = self.settings.pieces if name == "file" else []
            assert path is not None
            return read_claims([path, *more], **self.settings.reading_of(name, path))
        is_read = isinstance(given, pd.DataFrame) and {"line", "excluded"} <= set(given.columns)
        if is_read and (path is not None or self.settings.reading == Reading().reading):
            return as_claims(given)
        claims = read_claims(given, **self.settings.reading)
        claims.attrs["notes"][:0] = given.attrs.get("notes", []) if is_read else []
        return claims

    def checksums(self, claims: Mapping[str, Claims]) -> dict[str, str]:
        """Of every input. `claims` are those that were read, by setting."""
        contents = {name: storage.dumps(table).encode() for name, table in self.tables.items()}
        found = {name: hashlib.sha256(content).hexdigest() for name, content in contents.items()}
        found |= {name: checksum(path) for name, path in self.settings.paths().items()}
        for name in self.frames.keys() - found.keys():
            content = claims[name].coded.to_numpy(dtype=float).tobytes()
            found[name] = IN_MEMORY + hashlib.sha256(content).hexdigest()
        return dict(sorted(found.items()))


def new_job(base: S, claims: Any, given: Mapping[str, Any], progress: Progress | None) -> Job[S]:
    """The settings `base`, changed by those `given`, for some claims."""
    if claims is not None and given.get("file"):
        raise refusal("claims-given-twice")
    values, frames, tables = {**given, **({} if claims is None else {"file": claims})}, {}, {}
    for name, value in values.items():
        if (table := record_of(value)) is not None and name not in CLAIMS_FILES:
            tables[name] = table
        elif name in CLAIMS_FILES and not isinstance(
            value, str | os.PathLike | list | tuple | None
        ):
            frames[name] = value
    settings = base.changed(values | dict.fromkeys([*frames, *tables]))
    if not (settings.file or "file" in frames):
        raise refusal("no-claims-given")
    was_in_memory = settings.checksums.get("invalidity", "").startswith(IN_MEMORY)
    if was_in_memory and not (settings.invalidity or "invalidity" in frames):
        raise refusal("invalidity-was-in-memory")
    return Job(_naming_their_files(settings, frames), frames, tables, progress)


def _naming_their_files(settings: S, frames: Mapping[str, Any]) -> S:
    """Claims that are still just what `read_claims` gave are their file's, so a study replays.

    One set of options reads every file, so all must have been read the same way.
    """
    origins = {name: origin_of(frame) for name, frame in frames.items()}
    found = {name: origin for name, origin in origins.items() if origin is not None}
    ways = [options for _, options in found.values()]
    if settings.reading != Reading().reading or settings.paths().keys() & set(CLAIMS_FILES):
        ways.append(settings.reading)
    if not found or any(way != ways[0] for way in ways):
        return settings
    if len(found) < len(frames) and ways[0] != Reading().reading:
        return settings
    return replace(settings, **ways[0]).changed({name: path for name, (path, _) in found.items()})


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
    paths = [*job.settings.paths().values(), *(Path(path) for path in others if path is not None)]
    return [path.absolute() for path in paths]
