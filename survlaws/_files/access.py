"""Open files patiently, and explain what goes wrong in reading them."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TypeVar

from survlaws._base.errors import SurvlawsError, located, refusal
from survlaws._base.types import FilePath

T = TypeVar("T")
PAUSES = (0.05, 0.15, 0.3, 0.5, 1.0)


def patiently(action: Callable[..., T], *arguments: object) -> T:
    """Try again for two seconds: on Windows, a scanner or a backup locks files for a moment."""
    for pause in PAUSES:
        with suppress(PermissionError):
            return action(*arguments)
        time.sleep(pause)
    return action(*arguments)


def opened(path: Path) -> BinaryIO:
    return patiently(lambda: path.open("rb"))


@contextmanager
def reading(path: FilePath) -> Iterator[Path]:
    """Name the file in every error about it."""
    try:
        yield Path(path)
    except SurvlawsError as error:
        raise located(str(path), error) from error
    except PermissionError as error:
        name = error.filename or path
        raise refusal("file-locked", path=name, cause=error) from error
    except OSError as error:
        raise refusal("cannot-read", path=path, cause=error) from error


@contextmanager
def damaged(code: str) -> Iterator[None]:
    """Turn any failure of a third-party reader, even a Rust panic, into the error `code`."""
    try:
        yield
    except (SurvlawsError, PermissionError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        raise refusal(code, cause=error) from error
