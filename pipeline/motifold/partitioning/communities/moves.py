"""Moving single nodes to the part that raises the modularity most.

A task moves the nodes of its block until none wants to, while all other nodes stand still. Blocks take turns in waves,
which the seed draws anew for each sweep, so that two neighbours do not swap parts for ever.
"""

from typing import NamedTuple

import numpy as np

from motifold.engine.bits import NodeSet
from motifold.engine.hashing import below, mix
from motifold.engine.shared import Shared
from motifold.partitioning.communities.levels import Level, Links, renumbered
from motifold_storage.arrays import NodeIds, Offsets, Parts, Weights, kernel

WAVES = 4  # so three in four of a node's neighbours elsewhere stand still, and 32 blocks still feed eight workers
MOST_SWEEPS = 10
LEAST_GAIN = 2e-3  # in modularity, for another sweep over stored blocks; coarser levels make up for the rest
ROUNDING = 1e-6  # of a node's volume: a smaller gain may be an error of 32-bit weights


class Rules(NamedTuple):
    """Two nodes of one part cost `penalty` times the product of their volumes.

    With `same_count`, no part is opened or emptied. With `once`, a node moves only while it is alone.
    """

    penalty: float
    same_count: bool
    once: bool
    salt: int


def moved(level: Level, part: Parts, resolution: float, rng: np.random.Generator, same_count: bool = False) -> Parts:
    """The partition after sweeps of moves."""
    for _ in range(MOST_SWEEPS):
        rules = Rules(resolution / (level.total or 1), same_count, False, int(rng.integers(1 << 62)))
        part, gain = _sweep(level, part, None, rules)
        if level.blocks == 1 or 2 * gain <= LEAST_GAIN * level.total:
            break
    return part


def subgroups(level: Level, part: Parts, resolution: float, rng: np.random.Generator) -> Parts:
    """Small groups within the parts: each node that is still alone joins the best group beside it.

    In a stored level any node may move, since groups that span blocks would otherwise hardly grow.
    """
    rules = Rules(resolution / level.total, False, level.blocks == 1, int(rng.integers(1 << 62)))
    return _sweep(level, level.singletons(), part, rules)[0]


def _sweep(level: Level, part: Parts, within: Parts | None, rules: Rules) -> tuple[Parts, float]:
    order, total = np.random.default_rng(rules.salt).permutation(level.blocks).tolist(), 0.0
    for wave in range(min(WAVES, level.blocks)):
        after, load = part.copy(), level.loads(part).astype(np.float32)
        blocks = sorted(order[wave::WAVES])
        for span, own, gain in level.map(_move_block, part, load, level.volume, within, rules, blocks=blocks):
            after[span], total = own, total + gain
        part = renumbered(after)
    return part, total


def _move_block(
    links: Links, part: Shared, load: Shared, volume: Shared, within: Shared | None, rules: Rules
) -> tuple[slice, Parts, float]:
    """The kernel sees only the parts that the block touches, and after them an empty one for each of its nodes."""
    rows, weight, span = links.rows, links.weight, links.span
    if within is not None:
        inner = links.inner(within)
        rows, weight = rows.where(inner), weight[inner]
    heard = part.get().take(rows.indices)
    touched = NodeSet.of(len(load), heard, part[span])
    own, loads = touched.places(part[span]), np.append(load[touched.nodes], np.zeros(rows.rows))
    rules = rules._replace(salt=rules.salt + links.first)
    gain = move_nodes(*rows, weight, touched.places(heard), links.first, volume[span], own, loads, rules)
    return span, np.append(touched.nodes, len(load) + np.arange(span.start, span.stop, dtype=np.int32))[own], gain


@kernel
def move_nodes(
    indptr: Offsets,
    indices: NodeIds,
    weight: Weights,
    heard: Parts,
    first: int,
    volume: Weights,
    part: Parts,
    load: Weights,
    rules: Rules,
) -> float:
    """Changes the rows' `part` and each part's `load`, and gives the gain, in weight of edges.

    `heard` has the part at the far end of each edge, which counts where that end is not among the rows. Nodes wait in
    a queue, at first in random order, and one that moves puts its neighbours back in it.
    """
    rows, total = len(part), 0.0
    queue, waiting = np.empty(rows, np.int32), np.ones(rows, np.bool_)
    for row in range(rows):
        swap = below(mix(rules.salt ^ row << 20), row + 1)
        queue[row] = queue[swap]
        queue[swap] = row
    tie, touched = np.zeros(len(load)), np.empty(len(load) + 1, np.int32)
    head, size = 0, rows
    while size:
        row = queue[head]
        head, size, waiting[row] = head + 1 if head + 1 < rows else 0, size - 1, False
        own, mass = part[row], np.float64(volume[row])
        alone = load[own] <= mass * (1 + ROUNDING)
        if (rules.same_count and alone) or (rules.once and not alone):
            continue
        count = 0
        for at in range(indptr[row], indptr[row + 1]):
            near = indices[at] - first
            other = part[near] if np.uint64(near) < np.uint64(rows) else heard[at]
            touched[count] = other
            count += tie[other] == 0
            tie[other] += weight[at] + 1e-300
        cost, spare = rules.penalty * mass, len(load) - rows + row
        staying = tie[own] - cost * (load[own] - mass)
        best, target = staying + ROUNDING * (mass + cost * load[own]), own
        if best < 0 and load[spare] == 0 and not (alone or rules.same_count):
            best, target = 0.0, spare
        for other in touched[:count]:
            if tie[other] - cost * load[other] > best:
                best, target = tie[other] - cost * load[other], other
            tie[other] = 0
        if target == own:
            continue
        part[row], total = target, total + best - staying
        load[own] = 0 if alone else load[own] - mass
        load[target] += mass
        for at in range(indptr[row], indptr[row] if rules.once else indptr[row + 1]):
            near = indices[at] - first
            if np.uint64(near) < np.uint64(rows) and not waiting[near] and part[near] != target:
                queue[(head + size) % rows], waiting[near] = near, True
                size += 1
    return total
