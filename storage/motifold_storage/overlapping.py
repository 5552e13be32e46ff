"""Changes to the whole process that several threads or jobs need at overlapping times."""

import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack


class Overlapping:
    """Wraps a context manager, so that the first user to come enters it and the last to go leaves it."""

    def __init__(self, context: Callable[[], AbstractContextManager[object]]) -> None:
        self._context, self._entered = context, ExitStack()
        self._users, self._lock = 0, threading.Lock()

    def __call__(self) -> "Overlapping":
        return self

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._entered.enter_context(self._context())
            self._users += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._entered.close()
