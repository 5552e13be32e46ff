"""Named per-node vectors that wait in the store, and are worked on a chunk of nodes at a time."""

import numpy as np

from motifold_storage.arrays import Array
from motifold_storage.store.stage import Stage


class Columns:
    """Vectors that make a single chunk stay in memory. Nobody may change a vector that was put or got."""

    def __init__(self, scratch: Stage, nodes: int, chunk: int) -> None:
        self._scratch, self._nodes, self._held = scratch, nodes, dict[str, Array]()
        self.spans = [slice(first, first + chunk) for first in range(0, nodes, chunk)]

    def get(self, span: slice, *names: str) -> Array:
        """A chunk of each vector, as the rows of an array."""
        if len(self.spans) == 1:
            return np.array([self._held[name] for name in names])
        return np.array([self._scratch.read_all(f"{name}-{span.start}")["values"] for name in names])

    def put(self, span: slice, name: str, values: Array) -> None:
        if len(self.spans) == 1:
            self._held[name] = values
        else:
            self._scratch.write(f"{name}-{span.start}", {"values": values})

    def __getitem__(self, name: str) -> Array:
        whole = np.empty(self._nodes)
        for span in self.spans:
            whole[span] = self.get(span, name)[0]
        return whole

    def __setitem__(self, name: str, vector: Array) -> None:
        for span in self.spans:
            self.put(span, name, vector[span])
