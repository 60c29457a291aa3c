"""The one guard on output: a run replaces only what the same command wrote, and never an input.

A folder of results says whose it is in ``summary.json``, and what each file held in
``survlaws.sha256``, so a result that the user has since edited is the user's. A lone table has no
room for that: the cache keeps a digest of its path and content instead.
"""

import hashlib
import json
import os
import unicodedata
import zipfile
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import platformdirs

from survlaws._base.errors import refusal
from survlaws._base.version import __version__
from survlaws._files.access import opened, patiently, reading
from survlaws._files.atomic import explained, whole_file, whole_folder
from survlaws._files.parquet import parquet_files

SUMMARY, CHECKSUMS = "summary.json", "survlaws.sha256"
# Without checksums, a file changed this long after its summary has been edited.
_WRITING_SECONDS = 2


def cache_folder() -> Path:
    return Path(os.environ.get("SURVLAWS_DATA") or platformdirs.user_cache_path("survlaws"))


def checksum(path: Path) -> str:
    """The SHA-256 of a file's bytes or, for a Parquet folder, of its parts' names and bytes."""
    with reading(path):
        if not path.is_dir():
            return _digest(path)
        lines = (f"{_digest(p)}  {p.relative_to(path).as_posix()}\n" for p in parquet_files(path))
        return hashlib.sha256(os.fsencode("".join(lines))).hexdigest()


def _digest(path: Path) -> str:
    digest = hashlib.sha256()
    with opened(path) as file:
        while block := file.read(2**20):
            digest.update(block)
    return digest.hexdigest()


@dataclass(frozen=True)
class Destination:
    """The folder that a command is to write to, and the files that it reads."""

    folder: Path
    command: str
    inputs: Collection[Path] = ()

    def check(self, patterns: Iterable[str]) -> None:
        """Refuse if writing files so named would replace one that is not this command's."""
        with explained(self.folder):
            for nearest in (p for p in (self.folder, *self.folder.parents) if p.is_file()):
                raise refusal("out-is-a-file", path=nearest)
            _check_outside(self.folder, self.inputs)
            wanted = [_as_windows(pattern) for pattern in (*patterns, SUMMARY, CHECKSUMS)]
            taken = [
                path
                for path in sorted(self.folder.iterdir() if self.folder.is_dir() else ())
                if any(fnmatchcase(_as_windows(path.name), pattern) for pattern in wanted)
            ]
            for path in (path for path in taken if _is_among(path, self.inputs)):
                raise refusal("would-replace-input", path=path)
            earlier = _Earlier.read(self.folder)
            if earlier.command not in (None, self.command):
                raise refusal("folder-of-another-command", path=self.folder, other=earlier.command)
            for path in (path for path in taken if not earlier.is_intact(path)):
                is_edited = path.name in earlier.names
                raise refusal("would-replace-edited" if is_edited else "would-replace", path=path)

    @contextmanager
    def writing(self, figures: Mapping[str, Any], names: list[str]) -> Iterator[Path]:
        """Yield a draft folder, then add the summary of `figures` and move it all into place.

        `names` is filled with the names of the files.
        """
        self.check(())
        earlier = _Earlier.read(self.folder)
        paths = [self.folder / name for name in earlier.names]
        read = {path.name for path in paths if _is_among(path, self.inputs)}
        outdated = [p.name for p in paths if p.name not in read and earlier.is_intact(p)]
        with whole_folder(self.folder, outdated) as draft:
            yield draft
            names[:] = sorted({*(file.name for file in draft.iterdir()), *read, SUMMARY, CHECKSUMS})
            head = {"survlaws": __version__, "command": self.command}
            text = json.dumps({**head, **figures, "files": names}, indent=2, allow_nan=False)
            (draft / SUMMARY).write_text(text + "\n", encoding="utf-8", newline="\n")
            digests = {name: earlier.digests[name] for name in read if name in earlier.digests}
            digests |= {file.name: checksum(file) for file in draft.iterdir()}
            lines = "".join(f"{digests[name]}  {name}\n" for name in sorted(digests))
            (draft / CHECKSUMS).write_text(lines, encoding="utf-8", newline="\n")
            self.check([file.name for file in draft.iterdir()])


@dataclass(frozen=True)
class _Earlier:
    """What an earlier run says that it left in a folder."""

    command: str | None
    names: list[str]
    digests: dict[str, str]
    written: float

    @classmethod
    def read(cls, folder: Path) -> "_Earlier":
        try:
            summary = json.loads(patiently((folder / SUMMARY).read_text, "utf-8"))
            names = [name for name in summary["files"] if name == Path(name).name]
            command = summary.get("command") or _command_of_first_release(summary)
        except (OSError, ValueError, LookupError, TypeError, AttributeError):
            command, names = None, []
        digests = {}
        with suppress(OSError, ValueError):
            lines = patiently((folder / CHECKSUMS).read_text, "utf-8").splitlines()
            digests = {name: digest for digest, name in (line.split("  ", 1) for line in lines)}
        written = (folder / SUMMARY).stat().st_mtime if names else 0.0
        return cls(
            command, [*{*names, *digests, *([CHECKSUMS] if digests else [])}], digests, written
        )

    def is_intact(self, path: Path) -> bool:
        if path.name not in self.names or path.is_symlink() or not path.is_file():
            return False
        if path.name in self.digests:
            return checksum(path) == self.digests[path.name]
        return path.name == CHECKSUMS or path.stat().st_mtime <= self.written + _WRITING_SECONDS


def are_results(*paths: Path) -> bool:
    """Whether some files of one folder are as a run left them."""
    earlier = _Earlier.read(paths[0].parent)
    return all(map(earlier.is_intact, paths))


def _command_of_first_release(summary: Mapping[str, Any]) -> str:
    """The command that wrote a summary of version 0.1.0, inferred from the names of its files."""
    marks = {"simulated_claims.csv": "demo", "laws.csv": "study", "reserves.xlsx": "reserve"}
    if "survlaws" not in summary:
        raise LookupError("not ours")
    return next(
        (command for mark, command in marks.items() if mark in summary["files"]), "backtest"
    )


@contextmanager
def guarded_file(path: Path, inputs: Collection[Path]) -> Iterator[Path]:
    """As `whole_file`, replacing only a file written this way, or one with the same content."""
    with whole_file(path) as draft:
        _check_outside(path, inputs)
        taken = [p for p in path.parent.iterdir() if _as_windows(p.name) == _as_windows(path.name)]
        for other in (other for other in taken if _is_among(other, inputs)):
            raise refusal("would-replace-input", path=other)
        yield draft
        digest = checksum(draft)
        for other in taken:
            own = checksum(other) if other.is_file() and not other.is_symlink() else ""
            is_ours = own and (_receipt(other, own).exists() or _content(other) == _content(draft))
            if other.name != path.name or not is_ours:
                raise refusal("would-replace", path=other)
        with suppress(OSError):  # without a receipt, the next run asks the user to remove the file
            _receipt(path, digest).parent.mkdir(parents=True, exist_ok=True)
            _receipt(path, digest).touch()


def _content(path: Path) -> list[bytes]:
    """A file's bytes; for a workbook, those of its parts, less the one that dates it."""
    try:
        with zipfile.ZipFile(path) as archive:
            return [
                archive.read(name) for name in archive.namelist() if name != "docProps/core.xml"
            ]
    except zipfile.BadZipFile:
        return [path.read_bytes()]


def _receipt(path: Path, digest: str) -> Path:
    key = os.fsencode(path.resolve()) + digest.encode()
    return cache_folder() / "written" / hashlib.sha256(key).hexdigest()


def _as_windows(name: str) -> str:
    """A name as Windows compares it: without case, and without dots or spaces at its end."""
    return unicodedata.normalize("NFC", name).casefold().rstrip(". ")


def _check_outside(path: Path, inputs: Collection[Path]) -> None:
    """Refuse to write inside an input Parquet folder, where the file would be read as a part."""
    folders = [folder for folder in inputs if folder.is_dir()]
    for place in (path.resolve(), *path.resolve().parents) if folders else ():
        if _is_among(place, folders):
            raise refusal("inside-an-input", path=path, folder=place)


def _is_among(path: Path, others: Collection[Path]) -> bool:
    return path.exists() and any(other.exists() and path.samefile(other) for other in others)
