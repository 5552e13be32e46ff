"""Remembering the markers that a process has read or written. On an object store, each read is a request."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Set
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache
from typing import NamedTuple

from motifold_storage.store.chunks import Json
from motifold_storage.store.location import Location

Known = dict[tuple[str, str | None], Json]  # markers by their address and their owner's key


class Owner(NamedTuple):
    """What decides how long a marker holds. `key` is that of its stage, or None for working data."""

    key: str | None
    path: str
    numbered: bool  # it marks a block whose name begins with a number


class _Scope(NamedTuple):
    finished: Set[str]
    of_job: Known
    of_stages: Mapping[str, Known]
    of_round: Known | None


_scope: ContextVar[_Scope | None] = ContextVar("scope", default=None)


@lru_cache(maxsize=1)
def _of_job(_job: Hashable) -> Known:
    return {}


@lru_cache(maxsize=1)
def _of_fillings(_job: Hashable) -> dict[tuple[str, int], Known]:
    return {}


@lru_cache(maxsize=1)
def _of_round(_job: Hashable, _number: int, _fillings: tuple[tuple[str, int], ...]) -> tuple[dict[str, Known], Known]:
    kept = _of_fillings(_job)
    for filling in set(kept) - set(_fillings):
        kept.pop(filling, None)
    return {path: kept.setdefault((path, number), {}) for path, number in _fillings}, {}


@contextmanager
def _within(scope: _Scope) -> Iterator[None]:
    token = _scope.set(scope)
    try:
        yield
    finally:
        _scope.reset(token)


@contextmanager
def in_task(job: Hashable, round_number: int, finished: frozenset[str], filled: Mapping[str, int]) -> Iterator[None]:
    """Meanwhile a marker is read once in a round of tasks, or once in the job if its stage's key is `finished`.

    `filled` has the round in which each of some stages was last filled. Their numbered blocks hold until the next.
    """
    with _within(_Scope(finished, _of_job(job), *_of_round(job, round_number, tuple(filled.items())))):
        yield


@contextmanager
def in_driver(job: Hashable, finished: Set[str]) -> Iterator[None]:
    """Meanwhile only the markers of `finished` stages are remembered, as tasks may be writing the others."""
    with _within(_Scope(finished, _of_job(job), {}, None)):
        yield


def recall(where: Location, owner: Owner, read: Callable[[Location], Json | None]) -> Json | None:
    """The marker at `where`, from memory or else by `read`. The caller must not change it."""
    for known in _memories(owner):
        if (found := known.get((where.url, owner.key))) is not None:
            break
    else:
        found = read(where)
    if found is not None:
        note(where, owner, found)
    return found


def note(where: Location, owner: Owner, marker: Json) -> None:
    """Remember a marker. That of a shuffle has an entry for every reducer, so it is kept for its round only."""
    if memories := _memories(owner._replace(numbered=owner.numbered and "parts" not in marker)):
        before = memories[0].get((where.url, owner.key), marker)
        changed = before is not marker and before != marker
        assert not (changed and len(memories) > 1), f"{where} was changed, and other workers still know the old one"
        memories[0][where.url, owner.key] = marker


def forget(where: Location, owner: Owner) -> None:
    for known in _memories(owner):
        known.pop((where.url, owner.key), None)


def _memories(owner: Owner) -> list[Known]:
    """Where a marker may be kept, the longest-lived first."""
    if (scope := _scope.get()) is None:
        return []
    of_job = scope.of_job if owner.key in scope.finished else None
    of_stage = scope.of_stages.get(owner.path) if owner.numbered else None
    return [known for known in (of_job, of_stage, scope.of_round) if known is not None]
