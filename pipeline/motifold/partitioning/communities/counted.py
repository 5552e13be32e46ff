"""A given number of parts: seek the resolution that gives about so many, and merge the few that are over."""

import math

import numpy as np

from motifold.engine.shared import Shared
from motifold.partitioning.communities.levels import Level, Links, count_of, renumbered
from motifold.partitioning.communities.moves import moved
from motifold.partitioning.communities.scales import most_evident
from motifold.partitioning.communities.search import Scale, Search, connected
from motifold.partitioning.coverage import MAJOR_SHARE
from motifold_storage.arrays import Mask, NodeIds, Offsets, Parts, Scores, Weights, kernel

SURPLUS = 1.25  # so many times the parts that are wanted are merged down without another trial
BISECTIONS = 3  # of a range of resolutions of 1 to 2
LOWEST, HIGHEST = 1 / 64, 4.0  # the resolution goes no lower, and no higher than this times the nodes


def with_count(search: Search, parts: int) -> Scale:
    level, scale = search.level, _with_enough(search, parts)
    part = _merged(level, connected(level, scale.part), parts, scale.resolution)
    after = moved(level, part, scale.resolution, search.rng, same_count=True)  # blocks may empty a part between them
    return Scale.of(level, after if count_of(after) == parts else part, scale.resolution)


def _with_enough(search: Search, parts: int) -> Scale:
    """A partition into at least so many parts, and not many more, beside crumbs."""
    level, scale = search.level, most_evident(search)
    too_low, bisections = 0.0, BISECTIONS
    while (count := _count(level, scale.part, parts)) < parts:
        if scale.resolution > HIGHEST * level.nodes:
            return Scale.of(level, level.singletons(), scale.resolution)
        too_low, scale = scale.resolution, search.trial(2 * scale.resolution)
    while count > SURPLUS * parts and bisections and scale.resolution > LOWEST:
        bisections -= too_low > 0
        trial = search.trial(math.sqrt(too_low * scale.resolution) or scale.resolution / 2, scale)
        if (fewer := _count(level, trial.part, parts)) >= parts:
            scale, count = trial, fewer
        else:
            too_low = trial.resolution
    return scale


def _count(level: Level, part: Parts, parts: int) -> int:
    return int((~_crumbs(level, part, parts)).sum())


def _crumbs(level: Level, part: Parts, parts: int) -> Mask:
    """The small parts that have no edge to another, and so should not use up one of those that are wanted."""
    is_open = np.zeros(count_of(part), np.bool_)
    for found in level.map(_open_parts, part):
        is_open[found] = True
    return ~is_open & (level.loads(part) < MAJOR_SHARE * level.total / parts)


def _open_parts(links: Links, part: Shared) -> Parts:
    return part[links.span][links.row_sums((~links.inner(part)).astype(np.float32)) > 0]


def _merged(level: Level, part: Parts, parts: int, resolution: float) -> Parts:
    """Crumbs join the lightest other part. Then each round makes the cheapest half of the merges that are left."""
    crumbs, load = _crumbs(level, part, parts), level.loads(part)
    if (~crumbs).any():
        target: Parts = np.arange(len(load), dtype=np.int32)
        target[np.flatnonzero(crumbs)[: len(load) - parts]] = np.where(crumbs, np.inf, load).argmin()
        part = renumbered(target)[part]
    coarse = level.contracted(part)
    while coarse.nodes > parts:
        lightest = tuple(np.argsort(coarse.volume, kind="stable")[:2].tolist())
        offers = list(coarse.map(_offers, coarse.volume, resolution / level.total, lightest))
        partner, gain = (np.concatenate(column) for column in zip(*offers, strict=True))
        cheapest = np.argsort(-gain, kind="stable")[: (coarse.nodes - parts + 1) // 2]
        target, taken = coarse.singletons(), set[int]()
        for pair in zip(cheapest.tolist(), partner[cheapest].tolist(), strict=True):
            if pair[0] not in taken and target[pair[1]] == pair[1]:
                target[pair[0]] = pair[1]
                taken.update(pair)
        groups = renumbered(target)
        part, coarse = groups[part], coarse.contracted(groups)
    return part


def _offers(links: Links, volume: Shared, penalty: float, lightest: tuple[int, int]) -> tuple[NodeIds, Scores]:
    return best_partners(*links.rows, links.weight, links.first, volume.get(), penalty, lightest)


@kernel
def best_partners(
    indptr: Offsets,
    indices: NodeIds,
    weight: Weights,
    first: int,
    volume: Weights,
    penalty: float,
    lightest: tuple[int, int],
) -> tuple[NodeIds, Scores]:
    """The neighbour that each row gains most by merging with, and the gain. One with none takes the lightest node."""
    partner, gain = np.empty(len(indptr) - 1, np.int32), np.empty(len(indptr) - 1)
    for row in range(len(gain)):
        cost = penalty * volume[first + row]
        partner[row] = lightest[1] if lightest[0] == first + row else lightest[0]
        gain[row] = -cost * volume[partner[row]] if indptr[row] == indptr[row + 1] else -np.inf
        for at in range(indptr[row], indptr[row + 1]):
            if weight[at] - cost * volume[indices[at]] > gain[row]:
                partner[row], gain[row] = indices[at], weight[at] - cost * volume[indices[at]]
    return partner, gain
