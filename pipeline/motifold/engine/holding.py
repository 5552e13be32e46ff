"""The per-node vectors that a process keeps whole for its tasks. Their total size is bounded."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from motifold_storage.arrays import Array


class RunningTask(NamedTuple):
    """The task that runs in this thread: its round and step, and how many bytes of vectors may be held."""

    round: int
    step: str
    capacity: int


class _Entry(NamedTuple):
    array: Array
    last_user: RunningTask


_running: ContextVar[RunningTask | None] = ContextVar("running", default=None)
_entries: dict[str, _Entry] = {}  # by name, the least recently used first
_lock = threading.RLock()
_loading = threading.local()


@contextmanager
def during_task(task: RunningTask, lasting: frozenset[str]) -> Iterator[None]:
    """Vectors of other rounds are dropped first, as their files may have changed, unless they are named `lasting`."""
    keep_only(lasting, task.round)
    token = _running.set(task)
    try:
        yield
    finally:
        _running.reset(token)


def in_task() -> bool:
    return _running.get() is not None


def keep_only(names: frozenset[str], round_number: int = -1) -> None:
    """Drop every vector but those of these names, and those that were last used in this round."""
    with _lock:
        for name in [n for n, entry in _entries.items() if entry.last_user.round != round_number and n not in names]:
            del _entries[name]


def find(name: str) -> Array | None:
    """The whole vector of that name, if it is held and the caller is a task. A driver always gets None."""
    with _lock:
        if (task := _running.get()) is None or name not in _entries:
            return None
        _entries[name] = _Entry(_entries.pop(name).array, task)
        return _entries[name].array


def make_room(size: int, needed: bool) -> bool:
    """Whether a vector of that size may be held. Those that this step uses give way only to one that is `needed`."""
    if (task := _running.get()) is None:
        return needed
    with _lock:
        spare = [name for name, entry in _entries.items() if needed or entry.last_user != task]
        excess = size + sum(entry.array.nbytes for entry in _entries.values()) - task.capacity
        if not needed and excess > sum(_entries[name].array.nbytes for name in spare):
            return False
        for name in spare:
            excess -= _entries.pop(name).array.nbytes if excess > 0 else 0
        return True


def keep(name: str, array: Array) -> Array:
    if (task := _running.get()) is not None:
        with _lock:
            _entries[name] = _Entry(array, task)
    return array


@contextmanager
def loading() -> Iterator[None]:
    """One thread loads at a time, so that no vector is read twice. The time is noted for `seconds_loading`."""
    with _lock:
        start, before = time.perf_counter(), seconds_loading()
        yield
        _loading.seconds = before + time.perf_counter() - start


def seconds_loading() -> float:
    """The time that this thread has spent on reading whole vectors. More workers would each spend it again."""
    return float(getattr(_loading, "seconds", 0))
