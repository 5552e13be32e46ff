"""Restart points for iterations."""

import time

from motifold_storage.arrays import Array
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Arrays, Stage

CHECKPOINT_SECONDS = 2.0  # the most work that is not worth a write; results never depend on it


class Checkpoint:
    """Two slots, written in turn, so that an interrupted write leaves the older state whole."""

    def __init__(self, stage: Stage, name: str = "checkpoint") -> None:
        self._stage = stage.scratch(name)
        self._saves = 0
        self._saved_at = time.monotonic()

    def latest(self) -> tuple[dict[str, Array], Json] | None:
        whole = [info for slot in (0, 1) if (info := self._stage.done(slot))]
        if not whole:
            return None
        info = max(whole, key=lambda found: found["saves"])
        self._saves = info.pop("saves")
        return self._stage.read_all(self._saves % 2), info

    def save(self, arrays: Arrays, info: Json, *, always: bool = False) -> None:
        if always or time.monotonic() - self._saved_at >= CHECKPOINT_SECONDS:
            self._saves += 1
            self._stage.write(self._saves % 2, arrays, info | {"saves": self._saves})
            self._saved_at = time.monotonic()
