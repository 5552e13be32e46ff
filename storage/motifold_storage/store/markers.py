"""Remembering the markers that tasks have read. On an object store, each would otherwise cost a request every time."""

from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache
from typing import NamedTuple

from motifold_storage.store import chunks
from motifold_storage.store.chunks import Json
from motifold_storage.store.location import Location


class _Scope(NamedTuple):
    """Markers by address: those that hold for a whole job, and those that hold for one round of its tasks."""

    of_job: dict[str, Json]
    of_round: dict[str, Json]
    finished: frozenset[str]


_scope: ContextVar[_Scope | None] = ContextVar("scope", default=None)


@lru_cache(maxsize=1)
def _of_job(_job: Hashable) -> dict[str, Json]:
    return {}


@lru_cache(maxsize=1)
def _of_round(_job: Hashable, _number: int) -> dict[str, Json]:
    return {}


@contextmanager
def remembered(job: Hashable, round_number: int, finished: frozenset[str]) -> Iterator[None]:
    """Meanwhile a marker is read once in a round of tasks, or once in the job if its stage's key is `finished`."""
    token = _scope.set(_Scope(_of_job(job), _of_round(job, round_number), finished))
    try:
        yield
    finally:
        _scope.reset(token)


def recall(where: Location, key: str | None) -> Json | None:
    """A marker of the stage with that key, or else of working data. The caller must not change it."""
    if (scope := _scope.get()) is None:
        return chunks.read_marker(where)
    known = scope.of_job if key in scope.finished else scope.of_round
    if (found := known.get(where.url) or chunks.read_marker(where)) is not None:
        known[where.url] = found
    return found


def forget(where: Location) -> None:
    if scope := _scope.get():
        scope.of_round.pop(where.url, None)
