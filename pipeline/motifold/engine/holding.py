"""The per-node vectors that a process keeps whole for its tasks. Their total size is bounded."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from motifold_storage.arrays import Array


class Tenant(NamedTuple):
    """The task that runs in this thread: its round and step, and how many bytes of vectors may be held."""

    round: int
    step: str
    capacity: int


class _Entry(NamedTuple):
    array: Array
    user: Tenant  # the last one


_tenant: ContextVar[Tenant | None] = ContextVar("tenant", default=None)
_entries: dict[str, _Entry] = {}  # by name, the least recently used first
_lock = threading.RLock()
_loading = threading.local()


@contextmanager
def during_task(tenant: Tenant, lasting: frozenset[str]) -> Iterator[None]:
    """Vectors of other rounds are dropped first, as their files may have changed, unless they are named `lasting`."""
    keep_only(lasting, tenant.round)
    token = _tenant.set(tenant)
    try:
        yield
    finally:
        _tenant.reset(token)


def in_task() -> bool:
    return _tenant.get() is not None


def keep_only(names: frozenset[str], round_number: int = -1) -> None:
    with _lock:
        for name in [n for n, entry in _entries.items() if entry.user.round != round_number and n not in names]:
            del _entries[name]


def find(name: str) -> Array | None:
    """A driver holds nothing here, and so finds nothing."""
    with _lock:
        if (tenant := _tenant.get()) is None or name not in _entries:
            return None
        _entries[name] = _Entry(_entries.pop(name).array, tenant)
        return _entries[name].array


def make_room(size: int, needed: bool) -> bool:
    """Whether a vector of that size may be held. Those that this step uses give way only to one that is `needed`."""
    if (tenant := _tenant.get()) is None:
        return needed
    with _lock:
        spare = [name for name, entry in _entries.items() if needed or entry.user != tenant]
        excess = size + sum(entry.array.nbytes for entry in _entries.values()) - tenant.capacity
        if not needed and excess > sum(_entries[name].array.nbytes for name in spare):
            return False
        for name in spare:
            excess -= _entries.pop(name).array.nbytes if excess > 0 else 0
        return True


def keep(name: str, array: Array) -> Array:
    if (tenant := _tenant.get()) is not None:
        with _lock:
            _entries[name] = _Entry(array, tenant)
    return array


@contextmanager
def loading() -> Iterator[None]:
    """One thread loads at a time, so that no vector is read twice. The time is noted for `seconds_loading`."""
    with _lock:
        start, before = time.perf_counter(), seconds_loading()
        yield
        _loading.seconds = before + time.perf_counter() - start


def seconds_loading() -> float:
    """That this thread has spent on reading whole vectors, which more workers would each have to spend too."""
    return float(getattr(_loading, "seconds", 0))
