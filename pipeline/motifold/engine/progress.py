"""Progress and messages on standard error: bars in a terminal, plain lines in a notebook or a batch log."""

import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from motifold_storage.errors import printable

LOG_SECONDS = 15  # how often a log hears from a long stage


class Reporter:
    """`quiet` silences all but warnings."""

    def __init__(self, quiet: bool) -> None:
        self._quiet = quiet
        self._bars: Progress | None = None
        self._heard = time.monotonic()

    def say(self, text: str, *, warning: bool = False) -> None:
        if warning or not self._quiet:
            self._heard = time.monotonic()
            print(("warning: " if warning else "") + printable(text), file=sys.stderr, flush=True)

    def warn(self, text: str) -> None:
        self.say(text, warning=True)

    @contextmanager
    def showing(self) -> Iterator[None]:
        if self._quiet or not sys.stderr.isatty():
            yield
            return
        columns = TextColumn("{task.description}", markup=False), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
        with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as self._bars:
            yield

    @contextmanager
    def stage(self, key: str, figures: Mapping[str, object]) -> Iterator[None]:
        """A stage from its beginning to its end, by when `figures` says whether it was reused."""
        start = time.perf_counter()
        yield
        self.say(f"{key}: " + ("reused" if figures["reused"] else f"{time.perf_counter() - start:.1f} s"))

    @contextmanager
    def counting(self, label: str, total: int | None) -> Iterator[Callable[[], None]]:
        """Gives a function to call after each unit of work."""
        bars, count = self._bars, 0
        bar = bars.add_task(label, total=total) if bars else None

        def advance() -> None:
            nonlocal count
            count += 1
            if bars and bar is not None:
                bars.advance(bar)
            elif time.monotonic() - self._heard > LOG_SECONDS:
                self.say(f"{label}: {count}" + (f" of {total}" if total else ""))

        try:
            yield advance
        finally:
            if bars and bar is not None:
                bars.remove_task(bar)
