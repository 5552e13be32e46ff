"""The levels of the multilevel scheme: the way down to the coarsest, and the way back.

A level is in the store's blocks or, once it is small, in one task's memory. Both kinds are coarsened and refined by
the same kernels.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, Self, TypeVar

import numpy as np

from motifold.engine import vectors
from motifold.engine.run import Run
from motifold.engine.shared import Shared
from motifold.network.hypergraph import Hyperedges
from motifold.partitioning.coarsening import Grouping, coarsen, coarsen_small
from motifold.partitioning.goal import Goal, Loads, SharedLoads, Small, Values, of_groups, of_shared_groups
from motifold.partitioning.moves import band
from motifold.partitioning.moves.improving import improve
from motifold_storage.arrays import Parts, Weights
from motifold_storage.store.stage import Stage

SMALL_NODES, NODES_PER_PART = 1200, 60  # for sweeps, the coarsest level keeps at least this many nodes
BISECTED_NODES_PER_PART = 100  # and for bisections this many; twice as many gave no lower km1
GROWTH = 8  # how many average nodes a group may hold; coarsening in gentle steps follows the weak links better
HALVING_GROWTH = 4  # for two parts; with 8, the cuts of the ISPD98 circuits were 4% higher
LARGEST_GROUP = 3  # in average nodes of the coarsest level
STALLED = 0.9  # a level that keeps this share of its nodes is the coarsest
VOLUME_SHARES = 0.25, 1.0, 4.0  # of volume beside weight in a node's size; no one of them suits every circuit


class Level(Protocol[Values]):
    """A hypergraph after `depth` rounds of coarsening. Its `pins` are the members of all its hyperedges."""

    @property
    def depth(self) -> int: ...

    @property
    def pins(self) -> int: ...

    @property
    def loads(self) -> Loads | SharedLoads: ...

    def coarser(self, size: Values, limit: float, strays: bool) -> Self: ...

    def expanded(self, part: Values) -> Values:
        """A partition of this level as one of the next finer."""

    def contracted(self, part: Values) -> Values:
        """A partition of the next finer level, which splits no group, as one of this."""

    def refined(self, goal: Goal, part: Values) -> Values: ...


AnyLevel = TypeVar("AnyLevel", bound=Level[Any])


def descend(finest: AnyLevel, goal: Goal, fewest_pins: int = 0, volume_share: float = 1.0) -> list[AnyLevel]:
    """Ever coarser levels, until one has few enough nodes or pins, or coarsening stalls."""
    levels = [finest]
    bisecting = goal.balanced or finest.loads.fixed is not None
    if bisecting:
        growth, enough = HALVING_GROWTH if goal.parts == 2 else GROWTH, BISECTED_NODES_PER_PART * goal.parts
    else:
        growth, enough = GROWTH, max(SMALL_NODES, NODES_PER_PART * goal.parts)
    while levels[-1].pins > fewest_pins and (nodes := len(size := _sizes(levels[-1].loads, volume_share))) > enough:
        share = min(growth / nodes, LARGEST_GROUP / enough)
        coarse = levels[-1].coarser(size, float(size.sum() * share), bisecting)
        left = len(coarse.loads)
        if left > STALLED * nodes and (left == nodes or share == LARGEST_GROUP / enough or bisecting):
            break
        levels.append(coarse)
    return levels


def ascend(levels: Sequence[Level[Values]], goal: Goal, part: Values, done: int) -> Iterator[tuple[int, Values]]:
    """Carry a partition from coarse levels to fine ones, refining it on each. Yields the level's number and parts.

    `part` is of level `done`, which is refined already; or of the coarsest, unrefined, if `done` is `len(levels)`.
    """
    for place in reversed(range(done)):
        level = levels[place]
        part = levels[place + 1].expanded(part) if place + 1 < len(levels) else part
        part = level.refined(goal_at(level, goal), part)
        yield place, part


def goal_at(level: Level[Any], goal: Goal) -> Goal:
    """The goal for a level: as given on the finest, and with eased capacities on the others."""
    return goal.eased(level.loads) if level.depth and goal.balanced else goal


def coarsest_of(levels: Sequence[Level[Values]], part: Values) -> Values:
    """Carry a partition of the finest level to the coarsest. It must not split any group."""
    for level in levels[1:]:
        part = level.contracted(part)
    return part


def _sizes(loads: Loads | SharedLoads, volume_share: float) -> Weights | Shared:
    """What each node counts towards the limit on a group: its volume, or under balance a mix of that and weight."""
    if loads.weight is None:
        return loads.volume
    return loads.weight / (loads.weight.sum() or 1.0) + volume_share * loads.volume / (loads.volume.sum() or 1.0)


@dataclass(frozen=True)
class Stored:
    """A level in blocks. Its vectors wait in the store too, so that only those of the level at work take up memory."""

    run: Run
    stage: Stage
    edges: Hyperedges
    depth: int = 0

    @staticmethod
    def of(run: Run, stage: Stage, edges: Hyperedges, loads: SharedLoads, depth: int = 0) -> "Stored":
        level = Stored(run, stage, edges, depth)
        vectors.store(run, level.vectors, loads.arrays, str(depth))
        return level

    @property
    def vectors(self) -> Stage:
        """Where each level's loads are, as the block named by its depth."""
        return self.stage.scratch("loads")

    @property
    def pins(self) -> int:
        return self.edges.pins

    @property
    def loads(self) -> SharedLoads:
        block = str(self.depth)
        fields = self.vectors.fields(block)
        return SharedLoads(**{name: vectors.opened(self.run, self.vectors, name, block) for name in fields})

    def _label(self) -> Shared:
        """For each node of the next finer level, its place in this one."""
        return vectors.opened(self.run, self.stage.scratch("labels"), "label", str(self.depth))

    def coarser(self, size: Shared, limit: float, strays: bool) -> "Stored":
        run, depth, loads = self.run, self.depth + 1, self.loads
        grouping, scratch = Grouping(limit, strays, run.salt("level", depth)), self.stage.scratch(f"level-{depth}")
        edges, label = coarsen(run, self.edges, size, loads.bundle, grouping, scratch)
        vectors.store(run, self.stage.scratch("labels"), {"label": label}, str(depth))
        return Stored.of(run, self.stage, edges, loads.merged(run, label, edges.nodes), depth)

    def expanded(self, part: Shared) -> Shared:
        return vectors.looked_up(self.run, part, self._label())

    def contracted(self, part: Shared) -> Shared:
        return of_shared_groups(self.run, part, self._label(), self.edges.nodes)

    def refined(self, goal: Goal, part: Shared) -> Shared:
        salt = self.run.salt("moves", self.depth)
        return band.refine(self.run, self.edges, self.loads, goal, part, self.stage.scratch("band"), salt)


@dataclass(frozen=True)
class Held:
    """A level in memory. `label` has the place here of each node of the next finer one.

    No group of a coarser one has nodes of two sides.
    """

    graph: Small
    side: Parts
    rng: np.random.Generator
    depth: int
    label: Parts

    @staticmethod
    def of(graph: Small, rng: np.random.Generator, side: Parts | None = None) -> "Held":
        return Held(
            graph, np.zeros(len(graph.loads), np.int32) if side is None else side, rng, 0, np.zeros(0, np.int32)
        )

    @property
    def pins(self) -> int:
        return len(self.graph.rows.indices)

    @property
    def loads(self) -> Loads:
        return self.graph.loads

    def salt(self) -> int:
        return int(self.rng.integers(1 << 62))

    def coarser(self, size: Weights, limit: float, strays: bool) -> "Held":
        grouping = Grouping(limit, strays, self.salt())
        rows, weight, label = coarsen_small(*self.graph[:2], size, self.loads.bundle, self.side, grouping)
        graph = Small(rows, weight, self.loads.merged(label))
        return Held(graph, of_groups(self.side, label), self.rng, self.depth + 1, label)

    def expanded(self, part: Parts) -> Parts:
        return part[self.label]

    def contracted(self, part: Parts) -> Parts:
        return of_groups(part, self.label)

    def refined(self, goal: Goal, part: Parts) -> Parts:
        part = part.copy()
        improve(self.graph, goal, part, self.salt())
        return part


def cycle(finest: Held, goal: Goal, first: Callable[[list[Held]], Parts]) -> Parts:
    """One multilevel cycle: coarsen, let `first` partition the coarsest level, and refine back to the finest."""
    levels = descend(finest, goal, volume_share=finest.rng.choice(VOLUME_SHARES))
    *_, (_, part) = ascend(levels, goal, first(levels), len(levels))
    return part
