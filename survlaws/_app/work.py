"""Work done in the background. Each outcome keeps its inputs, to tell when it is stale."""

import asyncio
import traceback
from collections.abc import AsyncIterator, Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from shiny import reactive, render, req, ui

from survlaws._app.desk import CONFIRMED, Desk, Typed
from survlaws._app.settings import FormError
from survlaws._base.captions import in_plain_words
from survlaws._base.errors import SurvlawsError, refusal
from survlaws._base.language import Language
from survlaws._workflows.inputs import Progress

T = TypeVar("T")
# One job at a time: each may take all the cores, and much of the memory.
_WORKER = ThreadPoolExecutor(1)
_TYPING_SECONDS = 0.25


@dataclass(frozen=True)
class Outcome(Generic[T]):
    """A value, or an error with the form that it is about."""

    typed: Typed
    value: T | None = None
    error: SurvlawsError | None = None
    form: str = ""


class _SupersededError(Exception):
    pass


def _is_unconfirmed(typed: Typed) -> bool:
    """Whether some work needs claims whose reading the user has yet to confirm."""
    return CONFIRMED in typed and typed[CONFIRMED] is None and bool(typed["file-file"])


class Work(Generic[T]):
    """The work of the form `name`, which depends on `forms`. A button starts it, or typing."""

    def __init__(
        self,
        desk: Desk,
        name: str,
        forms: tuple[str, ...],
        do: Callable[[Typed, Language, Progress], T],
        *,
        is_automatic: bool = False,
    ) -> None:
        self.desk, self.name, self.do, self.is_automatic = desk, name, do, is_automatic
        self._outcome = reactive.Value[Outcome[T] | None](None)
        self.step = reactive.Value("")
        # Which controls of those forms count, and the error that a partial value may hold.
        self.heeds: Callable[[str], bool] = lambda key: True
        self.error_in: Callable[[T], SurvlawsError | None] = lambda value: None
        self.typed = reactive.calc(
            lambda: {k: v for k, v in desk.values(*forms).items() if self.heeds(k)}
        )
        # These change only when there is something else to show, however much is typed.
        self.shown = reactive.Value[Outcome[T] | None](None)
        self.is_stale = reactive.Value(False)
        self.waits = reactive.Value(False)
        self._started: Typed | None = None
        self._tasks: set[asyncio.Task[None]] = set()
        reactive.effect(self._follow)
        reactive.effect(reactive.event(desk.input.run)(self._clicked))
        desk.session.on_ended(lambda: setattr(self, "_started", None))

    def _follow(self) -> None:
        typed, outcome = self.typed(), self._outcome()
        if outcome and outcome.typed.get("file-file") != typed.get("file-file"):
            outcome = None  # results do not outlive their file
        self.is_stale.set(outcome is not None and outcome.typed != typed)
        self.shown.set(outcome)
        self.waits.set(_is_unconfirmed(typed))
        if self.is_automatic and typed != self._started:
            with reactive.isolate():
                self.start()

    def _clicked(self) -> None:
        if self.desk.input.run() == self.name and not _is_unconfirmed(self.typed()):
            self.start()

    def value(self) -> T:
        """The result on show. If there is none, the output that asked for it stays empty."""
        outcome = self.shown()
        req(outcome is not None and outcome.value is not None)
        assert outcome is not None
        assert outcome.value is not None
        return outcome.value

    def start(self) -> None:
        typed, say = dict(self.typed()), self.desk.say()
        self._started = typed
        self.step.set(say("Working", "Calcul en cours"))
        self._tasks.add(task := asyncio.create_task(self._run(typed, say)))
        task.add_done_callback(self._tasks.discard)

    async def _run(self, typed: Typed, say: Language) -> None:
        loop = asyncio.get_running_loop()

        def tell(step: str) -> None:
            if typed is not self._started:
                raise _SupersededError
            asyncio.run_coroutine_threadsafe(self._publish(typed, step), loop)

        await asyncio.sleep(_TYPING_SECONDS * self.is_automatic)
        outcome = await loop.run_in_executor(_WORKER, self._attempt, typed, say, tell)
        await self._publish(typed, "", outcome)

    def _attempt(self, typed: Typed, say: Language, tell: Progress) -> Outcome[T] | None:
        try:
            if typed is not self._started:
                return None
            value = self.do(typed, say, tell)
            return Outcome(typed, value, self.error_in(value))
        except _SupersededError:
            return None
        except FormError as found:
            return Outcome(typed, error=found.error, form=found.form)
        except SurvlawsError as error:
            return Outcome(typed, error=error)
        except MemoryError:
            return Outcome(typed, error=refusal("out-of-memory"))
        except Exception:
            traceback.print_exc()
            return Outcome(typed, error=refusal("fault-of-ours"))

    async def _publish(
        self, typed: Typed | None, step: str, outcome: Outcome[T] | None = None
    ) -> None:
        async with reactive.lock():
            if typed is self._started:
                self.step.set(step)
                if outcome is not None:
                    self._outcome.set(outcome)
                await reactive.flush()

    def download(
        self, name: str, file: Callable[[], str], content: Callable[[T, Language], bytes]
    ) -> None:
        """Serve a file made from the value on show."""

        async def serve() -> AsyncIterator[bytes]:
            with reactive.isolate():
                value, say = self.value(), self.desk.say()
            await self._publish(self._started, say("Writing the file", "Écriture du fichier"))
            try:
                yield await asyncio.get_running_loop().run_in_executor(_WORKER, content, value, say)
            finally:
                await self._publish(self._started, "")

        serve.__name__ = f"{self.name}_{name}"
        render.download_button(filename=file)(serve)

    def output(self, name: str, draw: Callable[[Language], Any]) -> None:
        """Fill the place `place(name)`. Shiny reads that name from the function."""

        def named() -> Any:
            with in_plain_words(self.name):
                return draw(self.desk.say())

        named.__name__ = f"{self.name}_{name}"
        render.ui(named)

    def place(self, name: str) -> Any:
        return ui.output_ui(f"{self.name}_{name}")

    def buttons(self, titles: Mapping[str, str]) -> Any:
        """The downloads of a value that is up to date."""
        self.value()
        req(not self.is_stale())
        links = (
            ui.download_button(f"{self.name}_{name}", title, class_="btn-outline-primary btn-sm")
            for name, title in titles.items()
        )
        return ui.div(*links, class_="downloads")
