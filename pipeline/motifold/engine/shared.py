"""Per-node vectors on their way from a driver to its tasks, or from one step's tasks to another's."""

import threading
import time
from dataclasses import dataclass

import numpy as np

from motifold_storage.arrays import Array
from motifold_storage.store.stage import Name, Stage

INLINE_BYTES = 1 << 16  # a vector this small costs less inside the task's message than in the store

_held: dict["Shared", tuple[Array, int]] = {}  # each with the round that first wanted it
_round = 0
_lock = threading.Lock()
_loading = threading.local()


@dataclass(frozen=True)
class Shared:
    """The vector itself where that is free, or else a `field` of stored `blocks`. Tasks must not change it."""

    inline: Array | None
    stage: Stage | None = None
    blocks: tuple[Name, ...] = ()
    field: str = "values"

    @staticmethod
    def stored(stage: Stage, count: int, field: str) -> "Shared":
        """A vector whose pieces are in the blocks 0 to count - 1 of a stage."""
        return Shared(None, stage, tuple(range(count)), field)

    @staticmethod
    def of_nodes(stage: Stage, field: str) -> "Shared":
        """A vector that a stage keeps whole, in its block "nodes"."""
        return Shared(None, stage, ("nodes",), field)

    def get(self) -> Array:
        if self.inline is not None:
            return self.inline if self.inline.flags.writeable else self.inline.copy()
        with _lock:
            if self not in _held:
                start = time.perf_counter()
                _held[self] = self.read(), _round
                _loading.seconds = seconds_loading() + time.perf_counter() - start
            return _held[self][0]

    def read(self) -> Array:
        """A copy that the process does not keep: for a driver, or for one use."""
        if self.inline is not None:
            return self.inline.copy()
        assert self.stage is not None
        pieces = self.stage.column(self.blocks, self.field)
        return pieces[0] if len(pieces) == 1 else np.concatenate(pieces)


def zeros(size: int) -> Array:
    """This thread's working space for the round, which it must leave as zeros. A fresh one would be paged in anew."""
    key = Shared(None, None, (threading.get_ident(), size))
    with _lock:
        if key not in _held:
            _held[key] = np.zeros(size, np.float32), _round
        return _held[key][0]


def seconds_loading() -> float:
    """That this thread has spent on reading whole vectors, which more workers would each have to spend too."""
    return float(getattr(_loading, "seconds", 0))


def keep_only(names: frozenset[str], round_number: int = -1) -> None:
    """Drop the vectors of other rounds that this process holds, but for those that a driver still shares."""
    global _round
    with _lock:
        _round = round_number
        for vector in [v for v, (_, number) in _held.items() if number != round_number and v.blocks[0] not in names]:
            del _held[vector]
