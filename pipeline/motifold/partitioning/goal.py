"""What a partition is asked to be, and what each node brings to its part."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from motifold.network.rows import Csr
from motifold.partitioning.objectives import NORMALISED
from motifold_storage.arrays import Array


@dataclass(frozen=True)
class Loads:
    """For each node: its `volume`, and its `weight` if parts have a capacity.

    Where there are such, also the part that it is `fixed` in, or the `island` that it is on; -1 stands for none.
    """

    volume: Array
    weight: Array | None = None
    fixed: Array | None = None
    island: Array | None = None

    def __len__(self) -> int:
        return len(self.volume)

    @property
    def size(self) -> Array:
        """What the groups of a coarser level are limited in."""
        return self.volume if self.weight is None else self.weight

    @property
    def free(self) -> Array:
        return np.ones(len(self), np.bool_) if self.fixed is None else self.fixed < 0

    @property
    def bundle(self) -> Array | None:
        """Nodes that share a number from 0 up form one group at the next level, which no other node joins."""
        return self.island if self.fixed is None else self.fixed

    @property
    def arrays(self) -> dict[str, Array]:
        return {name: vector for name, vector in vars(self).items() if vector is not None}

    def take(self, nodes: Array) -> "Loads":
        return Loads(**{name: vector[nodes] for name, vector in self.arrays.items()})

    def merged(self, label: Array) -> "Loads":
        """The loads of groups, none of which mixes bundles."""
        return Loads(
            np.bincount(label, self.volume),
            None if self.weight is None else np.bincount(label, self.weight),
            None if self.fixed is None else of_groups(self.fixed, label),
            None if self.island is None else of_groups(self.island, label),
        )


def of_groups(values: Array, label: Array) -> Array:
    """For each group, the value that its nodes share."""
    shared = np.empty(int(label.max()) + 1, values.dtype)
    shared[label] = values
    return shared


class Small(NamedTuple):
    """A hypergraph that one task holds whole."""

    rows: Csr
    weight: Array
    loads: Loads


@dataclass(frozen=True)
class Goal:
    """Lower `objective`, while part p weighs at most `capacity[p]`, which is infinite without balance."""

    objective: str
    capacity: Array

    @staticmethod
    def of(parts: int, objective: str = NORMALISED, capacity: float = np.inf) -> "Goal":
        return Goal(objective, np.full(parts, float(capacity)))

    @property
    def parts(self) -> int:
        return len(self.capacity)

    @property
    def balanced(self) -> bool:
        return bool(np.isfinite(self.capacity[0]))

    def overload(self, part: Array, loads: Loads) -> float:
        return float(np.maximum(np.bincount(part, loads.size, self.parts) - self.capacity, 0).sum())

    def eased(self, loads: Loads) -> "Goal":
        """For a coarse level, whose nodes cannot meet a tight limit: each part has room for an average node more."""
        if not self.balanced:
            return self
        share = loads.size.sum() * self.capacity / (self.capacity.sum() or 1.0)
        return replace(self, capacity=np.maximum(self.capacity, share + loads.size.mean()))
