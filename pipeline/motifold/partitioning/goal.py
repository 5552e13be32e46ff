"""What a partition is asked to be, and what each node brings to its part."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from motifold.network.rows import Csr
from motifold.partitioning.objectives import NORMALISED
from motifold_storage.arrays import Array, Mask, NodeIds, Parts, Weights


@dataclass(frozen=True)
class Loads:
    """For each node: its `volume`, and its `weight` if parts have a capacity.

    Where there are such, also the part that it is `fixed` in, or the `island` that it is on; -1 stands for none.
    """

    volume: Weights
    weight: Weights | None = None
    fixed: Parts | None = None
    island: Parts | None = None

    def __len__(self) -> int:
        return len(self.volume)

    @property
    def size(self) -> Weights:
        """What coarsening limits a group by: the weight under balance, and otherwise the volume."""
        return self.volume if self.weight is None else self.weight

    @property
    def free(self) -> Mask:
        return np.ones(len(self), np.bool_) if self.fixed is None else self.fixed < 0

    @property
    def bundle(self) -> Parts | None:
        """Nodes that share a number from 0 up form one group at the next level, which no other node joins."""
        return self.island if self.fixed is None else self.fixed

    @property
    def arrays(self) -> dict[str, Array]:
        return {name: vector for name, vector in vars(self).items() if vector is not None}

    def take(self, nodes: NodeIds) -> "Loads":
        return Loads(**{name: vector[nodes] for name, vector in self.arrays.items()})

    def merged(self, label: Parts) -> "Loads":
        """The loads of groups, none of which mixes bundles."""
        return Loads(
            np.bincount(label, self.volume),
            None if self.weight is None else np.bincount(label, self.weight),
            None if self.fixed is None else of_groups(self.fixed, label),
            None if self.island is None else of_groups(self.island, label),
        )


def of_groups(values: Array, label: Parts) -> Array:
    """From a value for each node and each node's group (`label`), the value of each group, whose nodes share it."""
    shared = np.empty(int(label.max()) + 1, values.dtype)
    shared[label] = values
    return shared


class Small(NamedTuple):
    """A hypergraph that one task holds whole."""

    rows: Csr
    weight: Weights
    loads: Loads


@dataclass(frozen=True)
class Goal:
    """Lower `objective`, while part p weighs at most `capacity[p]`, which is infinite without balance."""

    objective: str
    capacity: Weights

    @staticmethod
    def of(parts: int, objective: str = NORMALISED, capacity: float = np.inf) -> "Goal":
        return Goal(objective, np.full(parts, float(capacity)))

    @property
    def parts(self) -> int:
        return len(self.capacity)

    @property
    def balanced(self) -> bool:
        return bool(np.isfinite(self.capacity[0]))

    def overload(self, part: Parts, loads: Loads) -> float:
        """The total weight by which the parts exceed their capacities."""
        return float(np.maximum(np.bincount(part, loads.size, self.parts) - self.capacity, 0).sum())

    def eased(self, loads: Loads) -> "Goal":
        """The goal with room in each part for its share and one average node.

        The nodes of a coarse level are too heavy to meet a tight limit.
        """
        if not self.balanced:
            return self
        share = loads.size.sum() * self.capacity / (self.capacity.sum() or 1.0)
        return replace(self, capacity=np.maximum(self.capacity, share + loads.size.mean()))
