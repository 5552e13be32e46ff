"""Raising the modularity at one resolution, by multilevel cycles.

A cycle has the steps of the Leiden algorithm (Traag, Waltman and van Eck 2019): move nodes, find small groups within
the parts, and go on with those groups as nodes. It departs in two ways. The groups are chosen greedily, with no test
that they are well connected. And parts are connected because a last step splits those that are not.
"""

from dataclasses import dataclass

import numpy as np

from motifold.engine.shared import Shared
from motifold.network.components import components_of, flattened, unite
from motifold.network.rows import Csr, localise
from motifold.partitioning.communities.levels import Level, Links, count_of, renumbered
from motifold.partitioning.communities.model import Fit
from motifold.partitioning.communities.moves import moved, subgroups
from motifold.partitioning.goal import of_groups
from motifold_storage.arrays import NodeIds, Parts

STALLED = 0.9  # groups that leave this share of the nodes are not worth a level, and the parts are taken instead
LEAST_GAIN = 1e-4  # in modularity, for another cycle
MOST_CYCLES, CYCLE_ENTRIES = 20, 20_000_000  # a network of so many entries gets one more cycle, and a smaller one more
MOST_ATTEMPTS, ATTEMPT_ENTRIES = 10, 800_000  # the same for attempts, which differ most on small networks


@dataclass(frozen=True)
class Scale:
    """A partition, and the resolution at which it was sought."""

    part: Parts
    resolution: float
    fit: Fit

    @staticmethod
    def of(level: Level, part: Parts, resolution: float) -> "Scale":
        return Scale(part, resolution, Fit.of(level, part))

    @property
    def score(self) -> float:
        return self.fit.modularity(self.resolution)


def cycle(level: Level, part: Parts, resolution: float, rng: np.random.Generator, quick: bool = False) -> Parts:
    """A `quick` one takes a stored level's parts as its groups, as the Louvain method does, at a third of the cost."""
    part = moved(level, part, resolution, rng)
    if count_of(part) == level.nodes:
        return part
    groups = part if quick and level.blocks > 1 else subgroups(level, part, resolution, rng)
    groups = part if count_of(groups) > STALLED * level.nodes else groups
    return cycle(level.contracted(groups), of_groups(part, groups), resolution, rng, quick)[groups]


@dataclass(frozen=True)
class Search:
    """Partitions are judged on `level`. They start on `guide`, the same network with more weight on edges in motifs.

    Such edges are seldom between groups, so a start that trusts them avoids mistakes that no later move would mend.
    """

    level: Level
    guide: Level
    effort: float
    rng: np.random.Generator

    def trial(self, resolution: float, near: Scale | None = None) -> Scale:
        """A quick partition. Cycles merge parts more readily than they split them, so only a finer one is a start."""
        if near and near.resolution >= resolution:
            return self._cycled(near.part, resolution, quick=True)
        return self._guided(self.guide.singletons(), resolution)

    def first_trial(self) -> Scale:
        """At the resolution that fits the groups which single moves find. Those are small, whatever the network."""
        part = moved(self.guide, self.guide.singletons(), 1.0, self.rng)
        return self._guided(part, Fit.of(self.level, part).resolution)

    def best(self, resolution: float, start: Scale | None = None) -> Scale:
        """The best of as many attempts as the size allows, each with as many cycles as pay. Half are not guided."""
        best = self._improved(start or self.trial(resolution))
        for attempt in range(1, self._affordable(ATTEMPT_ENTRIES, MOST_ATTEMPTS)):
            other = self.attempt(resolution) if attempt % 2 else self._improved(self.trial(resolution))
            best = max(best, other, key=lambda scale: scale.score)
        return best

    def attempt(self, resolution: float) -> Scale:
        """One that is not guided."""
        return self._improved(self._cycled(self.level.singletons(), resolution))

    def _improved(self, scale: Scale) -> Scale:
        for _ in range(self._affordable(CYCLE_ENTRIES, MOST_CYCLES)):
            before, scale = scale, self._cycled(scale.part, scale.resolution)
            if scale.score < before.score + LEAST_GAIN:
                return scale if scale.score > before.score else before
        return scale

    def _guided(self, part: Parts, resolution: float) -> Scale:
        return self._cycled(cycle(self.guide, part, resolution, self.rng, quick=True), resolution, quick=True)

    def _cycled(self, part: Parts, resolution: float, quick: bool = False) -> Scale:
        return Scale.of(self.level, cycle(self.level, part, resolution, self.rng, quick), resolution)

    def _affordable(self, entries: int, most: int) -> int:
        return max(1, round(self.effort * np.clip(entries / self.level.entries, 1, most)))


def connected(level: Level, part: Parts) -> Parts:
    """Each part split into its components, which never lowers the modularity."""
    parent = level.singletons()
    for pairs in level.map(_spanning_pairs, part):
        unite(np.arange(0, pairs.size + 1, 2), pairs.reshape(-1), parent)
    return renumbered(flattened(parent))


def _spanning_pairs(links: Links, part: Shared) -> NodeIds:
    owners = links.rows.owners(links.first)
    inner = links.inner(part) & (owners < links.rows.indices)
    nodes, ends = localise(np.column_stack([owners[inner], links.rows.indices[inner]]).reshape(-1), len(part))
    return np.column_stack([nodes, nodes[components_of(Csr(np.arange(0, len(ends) + 1, 2), ends), len(nodes))]])
