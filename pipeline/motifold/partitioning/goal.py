"""What a partition is asked to be, and what each node brings to its part."""

from dataclasses import dataclass, replace
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from motifold.engine.regrouping import by_group
from motifold.engine.run import Run
from motifold.engine.shared import Shared
from motifold.network.rows import Csr
from motifold.partitioning.objectives import NORMALISED
from motifold_storage.arrays import Array, Mask, NodeIds, Parts, Weights

Values = TypeVar("Values", Array, Shared)


@dataclass(frozen=True)
class _ByNode(Generic[Values]):
    """For each node: its `volume`, and its `weight` if parts have a capacity.

    Where there are such, also the part that it is `fixed` in, or the `island` that it is on; -1 stands for none.
    """

    volume: Values
    weight: Values | None = None
    fixed: Values | None = None
    island: Values | None = None

    def __len__(self) -> int:
        return len(self.volume)

    @property
    def size(self) -> Values:
        """What coarsening limits a group by: the weight under balance, and otherwise the volume."""
        return self.volume if self.weight is None else self.weight

    @property
    def bundle(self) -> Values | None:
        """Nodes that share a number from 0 up form one group at the next level, which no other node joins."""
        return self.island if self.fixed is None else self.fixed

    @property
    def arrays(self) -> dict[str, Values]:
        return {name: vector for name, vector in vars(self).items() if vector is not None}


class Loads(_ByNode[Array]):
    """Those of a hypergraph that one task holds."""

    @property
    def free(self) -> Mask:
        return np.ones(len(self), np.bool_) if self.fixed is None else self.fixed < 0

    def with_fixed(self, fixed: Parts | None) -> "Loads":
        return Loads(self.volume, self.weight, fixed, self.island)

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


class SharedLoads(_ByNode[Shared]):
    """Those of a hypergraph in the store."""

    @property
    def amounts(self) -> dict[str, Shared]:
        """The vectors that add up over a group."""
        return {name: vector for name, vector in self.arrays.items() if name in ("volume", "weight")}

    def take(self, nodes: NodeIds) -> Loads:
        return Loads(**{name: vector[nodes] for name, vector in self.arrays.items()})

    def merged(self, run: Run, label: Shared, count: int) -> "SharedLoads":
        """The loads of `count` groups, none of which mixes bundles."""
        marks = {name: vector for name, vector in self.arrays.items() if name not in self.amounts}
        return SharedLoads(
            **{name: by_group(run, label, vector, count) for name, vector in self.amounts.items()},
            **{name: of_shared_groups(run, vector, label, count) for name, vector in marks.items()},
        )


def of_shared_groups(run: Run, values: Shared, label: Shared, count: int) -> Shared:
    """`of_groups`, for values from -1 up."""
    return by_group(run, label, values + 1, count, highest=True) - 1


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

    def eased(self, loads: Loads | SharedLoads) -> "Goal":
        """The goal with room in each part for its share and one average node.

        The nodes of a coarse level are too heavy to meet a tight limit.
        """
        if not self.balanced:
            return self
        share = loads.size.sum() * self.capacity / (self.capacity.sum() or 1.0)
        return replace(self, capacity=np.maximum(self.capacity, share + loads.size.mean()))
