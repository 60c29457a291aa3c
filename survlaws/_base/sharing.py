"""Share independent tasks between processes, where the command line can simply copy itself.

Drawing pictures and writing a workbook are pure Python, so threads would gain nothing. A library
must not fork its caller, and only Linux does it safely: elsewhere, tasks run one after the other.
"""

import os
import pickle
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")
_IS_ALLOWED = ContextVar("sharing", default=False)
_MOST_HELPERS, _MOST_TASKS = 3, 256


@contextmanager
def with_helpers() -> Iterator[None]:
    token = _IS_ALLOWED.set(True)
    try:
        yield
    finally:
        _IS_ALLOWED.reset(token)


def each_of(tasks: Sequence[Callable[[], T]]) -> list[T]:
    """The results, in order. What a task changes in memory may be lost."""
    done: dict[int, T] = {}
    if sys.platform == "linux" and _IS_ALLOWED.get() and threading.active_count() == 1:
        helpers = min(len(os.sched_getaffinity(0)) - 1, len(tasks) - 1, _MOST_HELPERS)
        done = _shared(tasks[:_MOST_TASKS], helpers) if helpers > 0 else {}
    # What a helper failed at is done again here, where its error can be raised.
    return [done[index] if index in done else task() for index, task in enumerate(tasks)]


def _shared(tasks: Sequence[Callable[[], T]], helpers: int) -> dict[int, T]:
    queue, feed = os.pipe()
    os.write(feed, bytes(range(len(tasks))))
    os.close(feed)

    def work() -> dict[int, T]:
        return {index[0]: tasks[index[0]]() for index in iter(lambda: os.read(queue, 1), b"")}

    started: dict[int, int] = {}
    try:
        for _ in range(helpers):
            started |= _start(work)
        done = work()
        for answers in started.values():
            with os.fdopen(answers, "rb", closefd=False) as pipe:
                content = pipe.read()
            with suppress(EOFError, pickle.UnpicklingError):
                done |= pickle.loads(content)
        return done
    finally:
        os.close(queue)
        for process, answers in started.items():
            os.close(answers)
            with suppress(ProcessLookupError, ChildProcessError):
                os.kill(process, signal.SIGKILL)
                os.waitpid(process, 0)


def _start(work: Callable[[], object]) -> dict[int, int]:
    """A copy of this process, and the pipe on which it answers; nothing if there is no room."""
    answers, reply = os.pipe()
    try:
        with warnings.catch_warnings():  # Python counts the idle threads of BLAS and of Arrow
            warnings.simplefilter("ignore", DeprecationWarning)
            process = os.fork()
    except OSError:
        process = -1
    if process == 0:
        try:
            os.close(answers)
            with os.fdopen(reply, "wb") as pipe:
                pickle.dump(work(), pipe)
        finally:
            os._exit(0)  # the clean-ups are the parent's
    os.close(reply)
    if process < 0:
        os.close(answers)
    return {process: answers} if process > 0 else {}
