"""Where a job's progress is shown: a terminal, a notebook, a batch log, or Python's `logging` and `warnings`."""

import inspect
import logging
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from html import escape
from typing import Any, NamedTuple, Protocol

from motifold_storage.errors import MotifoldWarning

LOGGER = logging.getLogger("motifold")
BAR_COLUMNS = 20
NOT_THE_CALLER = ("motifold", "motifold_storage", "contextlib")  # a warning names the first line outside these

_on_command_line = ContextVar("on_command_line", default=False)


class Status(NamedTuple):
    """What a job is doing now. `share` is how much of the present pass is done, if that is known."""

    step: str
    share: float | None
    remark: str


class Display(Protocol):
    interval: float  # seconds from one status to the next

    def write(self, text: str, warning: bool) -> None:
        """A line that stays."""

    def update(self, status: Status | None) -> None:
        """Replace the status, or with None remove it."""


@contextmanager
def command_line() -> Iterator[None]:
    """Meanwhile, jobs print to standard error even if it is no terminal."""
    token = _on_command_line.set(True)
    try:
        yield
    finally:
        _on_command_line.reset(token)


def suitable_display() -> Display:
    if not _on_command_line.get() and _in_notebook():
        return Notebook()
    if sys.stderr is not None and sys.stderr.isatty():
        return Terminal()
    return BatchLog() if _on_command_line.get() else Logging()


def _in_notebook() -> bool:
    return "IPython" in sys.modules and hasattr(sys.modules["IPython"].get_ipython(), "kernel")


def _marked(text: str, warning: bool) -> str:
    return f"warning: {text}" if warning else text


class BatchLog:
    interval = 15.0

    def write(self, text: str, warning: bool) -> None:
        print(_marked(text, warning), file=sys.stderr, flush=True)

    def update(self, status: Status | None) -> None:
        if status:
            self.write(f"{status.step}: {status.remark}", warning=False)


class Logging(BatchLog):
    def write(self, text: str, warning: bool) -> None:
        if not warning:
            LOGGER.info("%s", text)
            return
        frame, depth = inspect.currentframe(), 1
        while frame and frame.f_globals.get("__name__", "").partition(".")[0] in NOT_THE_CALLER:
            frame, depth = frame.f_back, depth + 1
        warnings.warn(text, MotifoldWarning, stacklevel=depth)


class Terminal:
    interval = 0.2

    def __init__(self) -> None:
        self._live: Any = None

    def write(self, text: str, warning: bool) -> None:
        if self._live:
            self._live.console.out(_marked(text, warning), highlight=False)
        else:
            print(_marked(text, warning), file=sys.stderr, flush=True)

    def update(self, status: Status | None) -> None:
        if status is None:
            if self._live:
                self._live.stop()
            self._live = None
            return
        from rich.console import Console
        from rich.live import Live
        from rich.progress_bar import ProgressBar
        from rich.table import Table
        from rich.text import Text

        if not self._live:
            self._live = Live(console=Console(stderr=True), auto_refresh=False, transient=True, redirect_stdout=False)
            self._live.start()
        row = Table.grid(padding=(0, 1))
        bar = ProgressBar(None if status.share is None else 1, status.share or 0, BAR_COLUMNS)
        row.add_row(bar, Text(status.remark))
        self._live.update(row, refresh=True)


class Notebook:
    """One output of the cell, which is rewritten as the job goes on."""

    interval = 0.5

    def __init__(self) -> None:
        self._lines: list[str] = []
        self._bar = ""
        self._handle: Any = None

    def write(self, text: str, warning: bool) -> None:
        tag = "strong" if warning else "span"
        self._lines.append(f"<div><{tag}>{escape(_marked(text, warning))}</{tag}></div>")
        self._show()

    def update(self, status: Status | None) -> None:
        self._bar = ""
        if status:
            value = "" if status.share is None else f' value="{status.share:.3f}"'
            self._bar = f"<div><progress{value}></progress> {escape(status.remark)}</div>"
        self._show()

    def _show(self) -> None:
        # The classes keep Jupyter from typesetting a name that holds dollar signs.
        html = f'<div class="tex2jax_ignore mathjax_ignore">{"".join(self._lines)}{self._bar}</div>'
        if self._handle:
            self._handle.update({"text/html": html}, raw=True)
        else:
            self._handle = sys.modules["IPython"].display.display({"text/html": html}, raw=True, display_id=True)
