"""A task as it travels from a driver to the thread that runs it."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, NamedTuple

from motifold.engine import holding, memory
from motifold.engine.budget import Budget
from motifold.engine.repeating import every
from motifold_storage.overlapping import Overlapping
from motifold_storage.store import markers
from motifold_storage.store.cache import CACHE
from motifold_storage.store.copies import COPIES
from motifold_storage.store.lease import Lease
from motifold_storage.store.stage import Stage

USUAL_TASK = 2 / 3  # of the room that a task may take; the default aligner's were measured to take about half
LAST_RESERVE = 1 / 3  # of that room: what a task could fill between two looks at its worker's size
LOOK_SECONDS = 0.02  # Dask looks every 0.1 s, and kills a worker that is too large

Key = tuple[str, int]  # a task's name in Dask: its step, and its number there

END_TURN: ContextVar[Callable[[], None]] = ContextVar("end_turn", default=lambda: None)  # set for a task on a worker


@Overlapping
@contextmanager
def using_caches() -> Iterator[None]:
    """All the jobs of a process share its caches, which are freed when the last of them ends."""
    try:
        yield
    finally:
        CACHE.clear()
        COPIES.clear()
        holding.keep_only(frozenset())
        memory.give_back()


def only_writes_left(stage: Stage) -> None:
    """Say that this task has only its result to write. While an object store takes that, the next task may begin."""
    if not stage.root.local:
        END_TURN.get()()


def make_room(trim_from: int, ceiling: int) -> int | None:
    """Above `trim_from` bytes, return freed memory; if still above `ceiling`, shrink the cache and give its size."""
    if memory.resident() <= trim_from:
        return None
    memory.give_back()
    return CACHE.shrink(excess) if (excess := memory.resident() - ceiling) > 0 else None


class Round(NamedTuple):
    """What the tasks of one graph have in common.

    `vectors` names the shared vectors that are still in use, and `finished` has the keys of the finished stages.
    The cache is to keep only the stages at the paths `packed`, if there are any. `filled` has the round in which each
    of the latest stages was filled, by its path, and `threads` counts those of all workers.
    """

    lease: Lease
    budget: Budget
    number: int = 0
    nodes: int = 0
    vectors: frozenset[str] = frozenset()
    finished: frozenset[str] = frozenset()
    packed: frozenset[str] = frozenset()
    filled: Mapping[str, int] = {}
    threads: int = 1


class Cost(NamedTuple):
    """Of one task. `peak` is the resident size of a worker process, and 0 in the client, which measures its own."""

    key: Key
    seconds: float
    loading: float  # the part of them that went into reading whole vectors
    bytes_read: int
    peak: int


class Outcome(NamedTuple):
    result: Any
    costs: list[Cost]


@dataclass(frozen=True)
class Call:
    """`task(block, *args)`. A call that `joins` gets the results of the tasks before it in place of a block."""

    task: Callable[..., Any]
    args: tuple[Any, ...]
    round: Round
    joins: bool = False

    def in_client(self, key: Key, block: Any, *earlier: Outcome) -> Outcome:
        return self._run(key, block, earlier, self.round.budget.cache_bytes(self.round.nodes), lambda: 0)

    def on_worker(self, budget: Budget, key: Key, block: Any, *earlier: Outcome) -> Outcome:
        """`budget` is the worker's own. The tasks that run at once pool their shares of the cache.

        Freed memory that the allocators keep can leave a task too little room. It is then returned, and if that is
        not enough, the cache gives way. The same happens during a task that takes more than is usual.
        """
        mark, nodes = memory.high_water(), self.round.nodes
        cache_bytes = budget.tasks_at_once(nodes) * budget.cache_bytes(nodes)
        if (left := make_room(budget.crowded(1), budget.crowded(USUAL_TASK))) is not None:
            cache_bytes = left
        brim = budget.crowded(LAST_RESERVE)
        with every(LOOK_SECONDS, lambda: make_room(brim, brim)):
            return self._run(key, block, earlier, cache_bytes, lambda: memory.peak_since(mark))

    def _run(
        self, key: Key, block: Any, earlier: Sequence[Outcome], cache_bytes: int, peak: Callable[[], int]
    ) -> Outcome:
        this, start, loading = self.round, time.perf_counter(), holding.seconds_loading()
        CACHE.begin(cache_bytes, this.number, this.packed)
        COPIES.begin(this.budget.limit, this.budget.read_ahead(this.threads))
        with (
            this.lease.guarding(),
            holding.during_task(
                holding.RunningTask(this.number, key[0], this.budget.vector_bytes(this.nodes)), this.vectors
            ),
            markers.in_task(this.lease, this.number, this.finished, this.filled),
            CACHE.tallying() as read,
        ):
            result = self.task([outcome.result for outcome in earlier] if self.joins else block, *self.args)
        costs = [cost for outcome in earlier if self.joins for cost in outcome.costs]
        seconds = time.perf_counter() - start, holding.seconds_loading() - loading
        return Outcome(result, [*costs, Cost(key, *seconds, sum(read), peak())])
