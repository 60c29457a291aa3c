"""Write output whole or not at all."""

import os
import shutil
import uuid
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from survlaws._base.errors import refusal
from survlaws._base.types import FilePath
from survlaws._files.access import patiently


@contextmanager
def whole_file(path: FilePath) -> Iterator[Path]:
    """A draft to write to, which takes the place of `path` once it is complete."""
    target = Path(path)
    with explained(target):
        draft = target.with_name(_draft_name() + target.suffix)
        try:
            yield draft
            _flush(draft)
            patiently(draft.replace, target)
        finally:
            patiently(lambda: draft.unlink(missing_ok=True))


@contextmanager
def whole_folder(path: FilePath, outdated: Collection[str] = ()) -> Iterator[Path]:
    """A draft folder whose files move to `path` once all are complete.

    Files named in `outdated` go at the same time. Other files in `path` are left alone.
    """
    target = Path(path).absolute()
    with explained(target):
        is_new = not target.exists()
        draft = (target.parent if is_new else target) / _draft_name()
        try:
            draft.mkdir(parents=True)
            yield draft
            for file in draft.iterdir():
                _flush(file)
            if is_new:
                patiently(draft.rename, target)
            else:
                _swap(draft, target, outdated)
        finally:
            _remove(draft)


def _swap(draft: Path, target: Path, outdated: Collection[str]) -> None:
    """Move earlier files aside, then new ones in; undo it all if one move fails."""
    names = sorted(file.name for file in draft.iterdir())
    earlier = target / _draft_name().replace("draft", "earlier")
    wanted = {*names, *outdated}
    present = sorted(f.name for f in target.iterdir() if f.is_file() and f.name in wanted)
    moves = [(target / name, earlier / name) for name in present]
    moves += [(draft / name, target / name) for name in names]
    begun = []
    try:
        earlier.mkdir()
        for source, destination in moves:
            begun.append((source, destination))  # first, as a signal may come just after the move
            with explained(target / source.name):
                patiently(source.replace, destination)
    except BaseException:
        for source, destination in reversed(begun):
            if not os.path.lexists(source):
                patiently(destination.replace, source)
        with suppress(FileNotFoundError):
            earlier.rmdir()
        raise
    _remove(earlier)


def _remove(folder: Path) -> None:
    try:
        with suppress(OSError):
            patiently(shutil.rmtree, folder)
    finally:  # remove whatever a lock or a signal left behind
        shutil.rmtree(folder, ignore_errors=True)


def _draft_name() -> str:
    return f".survlaws-draft-{uuid.uuid4().hex[:8]}"


def _flush(path: Path) -> None:
    with patiently(lambda: path.open("rb+")) as file:
        os.fsync(file.fileno())


@contextmanager
def explained(target: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if target.parent.name.startswith(".survlaws-draft-"):
            raise  # the enclosing folder explains it, under the name that the user knows
        raise refusal("cannot-write", path=target, cause=error) from error
