"""Restart points for iterations."""

import time
from collections.abc import Callable

from motifold.engine import vectors
from motifold.engine.run import Run
from motifold.engine.shared import Shared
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
        return None if (info := self._resumed()) is None else (self._stage.read_all(self._slot), info)

    def save(self, arrays: Arrays, info: Json, *, always: bool = False) -> None:
        self._save(lambda sealed: self._stage.write(self._slot, arrays, sealed), info, always)

    def latest_vector(self, run: Run) -> tuple[Shared, Json] | None:
        """A copy, as the slot will be written again."""
        if (info := self._resumed()) is None:
            return None
        return vectors.kept(run, Shared.of_nodes(self._stage, "values", self._slot)), info

    def save_vector(self, run: Run, vector: Shared, info: Json, *, always: bool = False) -> None:
        self._save(lambda sealed: vectors.store(run, self._stage, {"values": vector}, self._slot, sealed), info, always)

    @property
    def _slot(self) -> str:
        return str(self._saves % 2)

    def _resumed(self) -> Json | None:
        whole = [info for slot in (0, 1) if (info := self._stage.done(slot))]
        if not whole:
            return None
        info = max(whole, key=lambda found: found["saves"])
        self._saves = info.pop("saves")
        return info

    def _save(self, write: Callable[[Json], None], info: Json, always: bool) -> None:
        if always or time.monotonic() - self._saved_at >= CHECKPOINT_SECONDS:
            self._saves += 1
            write(info | {"saves": self._saves})
            self._saved_at = time.monotonic()
