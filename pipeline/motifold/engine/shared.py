"""Per-node vectors on their way from a driver to its tasks."""

import threading
from dataclasses import dataclass

from motifold_storage.arrays import Array
from motifold_storage.store.stage import Stage

INLINE_BYTES = 1 << 16  # a vector this small costs less inside the task's message than in the store

_held: dict[tuple[str, str], Array] = {}
_lock = threading.Lock()


@dataclass(frozen=True)
class Shared:
    """The vector itself where that is free, or else its address in the store. Tasks must not change it."""

    inline: Array | None
    stage: Stage | None = None
    name: str = ""

    def get(self) -> Array:
        if self.inline is not None:
            return self.inline if self.inline.flags.writeable else self.inline.copy()
        assert self.stage is not None
        key = self.stage.location.url, self.name
        with _lock:
            if key not in _held:
                _held[key] = self.stage.read_all(self.name)["values"]
            return _held[key]


def keep_only(names: frozenset[str]) -> None:
    """Drop the vectors that this process holds for rounds that are over."""
    with _lock:
        for key in [key for key in _held if key[1] not in names]:
            del _held[key]
