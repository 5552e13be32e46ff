"""Keeping compiled kernels on disk where that is possible, and doing without where it is not."""

from contextlib import suppress
from typing import Any

from numba.core.caching import FunctionCache


class _OptionalCache(FunctionCache):  # type: ignore[misc]
    """A full quota, or a file that another user wrote, costs a compilation and not the job."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(OSError):
            return super().load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, compiled)


def cached(dispatcher: Any) -> Any:
    """What `cache=True` does, except that numba refuses to import a module if it finds no folder to write in."""
    if hasattr(dispatcher, "py_func"):  # NUMBA_DISABLE_JIT leaves the plain function
        with suppress(RuntimeError):
            dispatcher._cache = _OptionalCache(dispatcher.py_func)
    return dispatcher
