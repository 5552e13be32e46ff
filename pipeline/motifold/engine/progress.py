"""Telling the user what a job is doing: its steps, how far the present one is, and messages."""

import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field

from motifold.engine.displays import LOGGER, Status, suitable_display
from motifold.engine.repeating import every
from motifold.engine.steps import step_of
from motifold_compiler.kernels import watching
from motifold_storage.errors import printable

TIMED_SECONDS = 1.0  # a younger pass gives no estimate worth showing
COMPILING = (
    "Compiling code for this machine, which only a first run has to do. `motifold compile` does all of it at once."
)
REUSING = "Reusing what an earlier run finished."


def duration(seconds: float) -> str:
    """Such as "40 s", "12 min" or "2.5 h"."""
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


@dataclass(eq=False)
class _Pass:
    """One count of a step's work. Most steps make several, and how many depends on what they find."""

    label: str
    total: int | None
    number: int
    started: float
    done: int = 0


@dataclass
class _Step:
    words: str
    started: float
    passes: int = 0
    running: list[_Pass] = field(default_factory=list)


class Reporter:
    """`quiet` silences all but warnings, and `verbose` adds each stage. Paths lose their `temporary` folders."""

    def __init__(self, quiet: bool, verbose: bool = False, temporary: Iterable[str] = ()) -> None:
        self._quiet, self._verbose, self._temporary = quiet, verbose, list(temporary)
        self._display, self._lock = suitable_display(), threading.RLock()
        self._step = _Step("Starting", time.monotonic())
        self._said_once: set[str] = set()
        self._compilations = 0  # that are under way

    def say(self, text: str, *, warning: bool = False) -> None:
        if warning or not self._quiet:
            for folder in self._temporary:
                text = text.replace(folder + os.sep, "")
            with self._lock:
                self._display.write(printable(text), warning)

    def warn(self, text: str) -> None:
        self.say(text, warning=True)

    def detail(self, text: str) -> None:
        if self._verbose:
            self.say(text)
        else:
            LOGGER.debug("%s", printable(text))

    def _say_once(self, text: str) -> None:
        if text not in self._said_once:
            self._said_once.add(text)
            self.say(text)

    @contextmanager
    def showing(self) -> Iterator[None]:
        """Keep the status up to date meanwhile. A thread does it, as one task may take minutes."""
        if self._quiet:
            yield
            return
        try:
            with (
                every(self._display.interval, self._show_status),
                watching(self._compilation_begun, self._compilation_ended),
            ):
                yield
        finally:
            self._display.update(None)

    def _show_status(self) -> None:
        with self._lock:
            self._display.update(self.status())

    def _compilation_begun(self) -> None:
        self._compilations += 1
        self._say_once(COMPILING)

    def _compilation_ended(self) -> None:
        self._compilations = max(self._compilations - 1, 0)  # another job's may have begun before this one listened

    @contextmanager
    def stage(self, key: str, figures: Mapping[str, object]) -> Iterator[None]:
        """A stage from its beginning to its end, by when `figures` says whether it was reused."""
        started, words = time.monotonic(), step_of(key)
        if words and words != self._step.words:
            self._step = _Step(words, started)
            self._say_once(words)
        yield
        if figures["reused"]:
            self._say_once(REUSING)
        self.detail(f"{key}: " + ("reused" if figures["reused"] else f"{time.monotonic() - started:.1f} s"))

    @contextmanager
    def counting(self, label: str, total: int | None) -> Iterator[Callable[[], None]]:
        """Gives a function to call after each unit of work."""
        step = self._step
        step.passes += 1
        this = _Pass(label, total, step.passes, time.monotonic())

        def advance() -> None:
            this.done += 1

        step.running.append(this)
        try:
            yield advance
        finally:
            step.running.remove(this)

    @contextmanager
    def downloading(self, name: str, pieces: int | None) -> Iterator[Callable[[], None]]:
        """A step that may come before any job. Gives a function to call after each piece."""
        self._step = _Step(f"Downloading {printable(name)}", time.monotonic())
        self.say(self._step.words)
        with self.showing(), self.counting(name, pieces) as advance:
            yield advance

    def status(self) -> Status:
        """Where counts nest, the outermost says most about the time left."""
        step, now = self._step, time.monotonic()
        so_far = f"{duration(now - step.started)} so far"
        if self._compilations:
            return Status(step.words, None, f"compiling, {so_far}")
        this = next(iter(step.running), None)
        if this is None:
            return Status(step.words, None, so_far)
        which = f"pass {this.number}" + (f" ({printable(this.label)})" if self._verbose else "")
        if not (this.total and this.done and now - this.started >= TIMED_SECONDS):
            return Status(step.words, None, f"{which}, {so_far}")
        share = min(this.done / this.total, 1.0)
        left = duration((now - this.started) * (1 - share) / share)
        return Status(step.words, share, f"{share:.0%} of {which}, about {left} left in it, {so_far}")
