"""A task as it travels from a driver to the thread that runs it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from motifold.engine import memory, shared
from motifold.engine.budget import Budget
from motifold_storage.store.cache import CACHE
from motifold_storage.store.lease import Lease


class Round(NamedTuple):
    """What the tasks of one `Run.map` have in common. `vectors` names the shared vectors that are still in use."""

    lease: Lease
    budget: Budget
    number: int = 0
    nodes: int = 0
    vectors: frozenset[str] = frozenset()


class Outcome(NamedTuple):
    """`peak` is the resident size of a worker process, and 0 in the client, which measures its own."""

    result: Any
    bytes_read: int
    peak: int = 0


@dataclass(frozen=True)
class Call:
    task: Callable[..., Any]
    args: tuple[Any, ...]
    round: Round

    def in_client(self) -> Outcome:
        return self._run(self.round.budget.cache_bytes(self.round.nodes))

    def on_worker(self, budget: Budget) -> Outcome:
        """`budget` is the worker's own. The tasks that run at once pool their shares of the cache."""
        mark, nodes = memory.high_water(), self.round.nodes
        outcome = self._run(budget.tasks_at_once(nodes) * budget.cache_bytes(nodes))
        return outcome._replace(peak=memory.peak_since(mark))

    def _run(self, cache_bytes: int) -> Outcome:
        CACHE.begin(cache_bytes, self.round.number)
        shared.keep_only(self.round.vectors)
        before = CACHE.bytes_read()
        with self.round.lease.guarding():
            result = self.task(*self.args)
        return Outcome(result, CACHE.bytes_read() - before)
