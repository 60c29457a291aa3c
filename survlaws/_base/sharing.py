"""Share independent tasks between processes, where the command line can simply copy itself.

Importing, drawing pictures and writing a workbook are pure Python, so threads would gain nothing.
A library must not fork its caller, and only Linux does it safely: elsewhere, tasks run one after
the other.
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
from typing import Any, TypeVar

T = TypeVar("T")
_IS_ALLOWED = ContextVar("sharing", default=False)
_MOST_HELPERS, _MOST_TASKS = 3, 256
_PIPE_BYTES = 2**20
_ENDING: list[int] = []
_CUT_SHORT = (EOFError, pickle.UnpicklingError)


@contextmanager
def with_helpers() -> Iterator[None]:
    token = _IS_ALLOWED.set(True)
    try:
        yield
    finally:
        _IS_ALLOWED.reset(token)
        _reap(0)


def each_of(tasks: Sequence[Callable[[], T]]) -> list[T]:
    """The results, in order. What a task changes in memory may be lost."""
    done: dict[int, T] = {}
    if (helpers := min(_spare_cores(), len(tasks) - 1)) > 0:
        done = _shared(tasks[:_MOST_TASKS], helpers)
    # What a helper failed at is done again here, where its error can be raised.
    return [done[index] if index in done else task() for index, task in enumerate(tasks)]


@contextmanager
def aside(task: Callable[[], T]) -> Iterator[Callable[[], T]]:
    """Start a task in a helper, and give the function that waits for its result.

    Where there is no helper, or the helper fails, that function runs the task itself.
    """
    started = _start(task) if _spare_cores() else {}

    def result() -> T:
        answers: list[T] = _answers(started)
        return answers[0] if answers else task()

    try:
        yield result
    finally:
        _stop(started)


def _spare_cores() -> int:
    if sys.platform != "linux" or not _IS_ALLOWED.get() or threading.active_count() > 1:
        return 0
    return min(len(os.sched_getaffinity(0)) - 1, _MOST_HELPERS)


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
        for answer in _answers(started):
            done |= answer
        return done
    finally:
        os.close(queue)
        _stop(started)


def _answers(started: dict[int, int]) -> list[Any]:
    """What each helper found. A helper that failed gives nothing."""
    found = []
    for answers in started.values():
        with os.fdopen(answers, "rb", closefd=False) as pipe, suppress(*_CUT_SHORT):
            found.append(pickle.load(pipe))
    return found


def _stop(started: dict[int, int]) -> None:
    for process, answers in started.items():
        os.close(answers)
        with suppress(ProcessLookupError):
            os.kill(process, signal.SIGKILL)
            _ENDING.append(process)
    if started:
        _reap(os.WNOHANG)


def _reap(options: int) -> None:
    """Collect the helpers that were stopped. Freeing their memory takes a while."""
    for process in _ENDING.copy():
        with suppress(ChildProcessError):
            if os.waitpid(process, options)[0] == 0:
                continue
        _ENDING.remove(process)


def _start(work: Callable[[], object]) -> dict[int, int]:
    """A copy of this process, and the pipe on which it answers; nothing if there is no room."""
    import fcntl  # Windows has none

    answers, reply = os.pipe()
    with suppress(OSError):
        fcntl.fcntl(reply, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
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
                pickle.dump(work(), pipe, pickle.HIGHEST_PROTOCOL)
        finally:
            os._exit(0)  # the clean-ups are the parent's
    os.close(reply)
    if process < 0:
        os.close(answers)
    return {process: answers} if process > 0 else {}
