"""Balance by weight alone: the capacity of a part, whether a request can be met, and a way to meet it.

Meeting it is bin packing, which is hard in general. But a *light* node fits the emptiest part wherever the others lie,
so only the heavy ones need packing, and usually there are none.
"""

import math
from fractions import Fraction

import numpy as np
from scipy.optimize import LinearConstraint, milp

from motifold.engine.heap import heap_pop, heap_push
from motifold_storage.arrays import Mask, NodeIds, Parts, Weights, kernel

ROUNDING = 1e-12  # relative room for the rounding errors in sums of fractional weights
SWAPS_PER_PART = 20  # each swap is the best one left, so a packing that is within reach needs few
EXACT_UNKNOWNS, EXACT_BRANCHES = 300, 2000  # the largest integer program to try, which takes about a second


def mean_weight(weight: Weights, parts: int) -> float:
    """The mean weight of a part. It is rounded up where the weights are whole numbers, as in KaHyPar."""
    total = float(weight.sum())
    return float(-(-int(total) // parts)) if _whole(weight) else total / parts


def capacity_of(weight: Weights, parts: int, imbalance: float) -> float:
    """The most that a part may weigh: 1 + `imbalance` times the mean, and never more than the total."""
    limit = (1 + Fraction(str(imbalance))) * Fraction(mean_weight(weight, parts))  # in floats, 1.15 * 100 < 115
    limit = min(limit, Fraction(float(weight.sum())))
    return float(math.floor(limit)) if _whole(weight) else float(limit) * (1 + ROUNDING)


def _whole(weight: Weights) -> bool:
    return bool(weight.sum() < 2**53 and (weight == np.floor(weight)).all())


def light(weight: Weights, parts: int, capacity: float) -> Mask:
    """Which nodes are sure to fit the emptiest part, however the other nodes are placed."""
    emptiest = (weight.sum() - weight) / parts
    return np.asarray((np.floor(emptiest) if _whole(weight) else emptiest) + weight <= capacity)


def heaviest_part(weight: Weights, part: Parts) -> float:
    """The weight of the heaviest part. Nodes in part -1 do not count."""
    return float(np.bincount(part + 1, weight, 2)[1:].max())


def heavy_packing(weight: Weights, fixed: Parts, parts: int, capacity: float) -> Parts:
    """A part for each fixed or heavy node, within the capacity, and -1 for the others. Failing that, the best try."""
    nodes, part = np.flatnonzero((fixed >= 0) | ~light(weight, parts, capacity)), fixed.copy()
    weight, fixed = weight[nodes], fixed[nodes]
    found = repacked(weight, fixed, fixed >= 0, parts, capacity)
    if heaviest_part(weight, found) > capacity:
        exact = _exact(weight, fixed, parts, capacity)
        found = exact if exact is not None and heaviest_part(weight, exact) <= capacity else found
    part[nodes] = found
    return part


def repacked(weight: Weights, wish: Parts, bound: Mask, parts: int, capacity: float) -> Parts:
    """A part for every node. Those that are `bound` keep the one they `wish` for.

    The others, from the heaviest down, keep theirs if they have one and it has room, and else go to the emptiest part.
    Any overload that is left is then worked off by swaps, as far as that goes.
    """
    part, movable = wish.copy(), np.flatnonzero(~bound)
    load = np.bincount(part[bound], weight[bound], parts).astype(np.float64)
    _place(movable[np.argsort(-weight[movable], kind="stable")], weight, part, load, capacity)
    for _ in range(SWAPS_PER_PART * parts):
        if load.max() <= capacity or not _swap(weight, part, movable, load, capacity):
            break
    return part


@kernel
def _place(nodes: NodeIds, weight: Weights, part: Parts, load: Weights, capacity: float) -> None:
    loads, parts, size = np.empty(len(load)), np.empty(len(load), np.int64), 0
    for own in range(len(load)):
        size = heap_push(loads, parts, size, load[own], own)
    for node in nodes:
        if part[node] < 0 or load[part[node]] + weight[node] > capacity:
            while loads[0] < load[parts[0]]:  # the heap learns of a part's growth when that part comes to the front
                stale = parts[0]
                heap_push(loads, parts, heap_pop(loads, parts, size), load[stale], stale)
            part[node] = parts[0]
        load[part[node]] += weight[node]


def _swap(weight: Weights, part: Parts, movable: NodeIds, load: Weights, capacity: float) -> bool:
    """Trade a node of the fullest part for a lighter one, or for nothing, from a part that can take the difference."""
    fullest = int(load.argmax())
    givers, takers = movable[part[movable] == fullest], movable[part[movable] != fullest]
    givers = givers[np.argsort(weight[givers], kind="stable")]
    homes, returned = np.append(part[takers], np.arange(len(load))), np.append(weight[takers], np.zeros(len(load)))
    giver = np.searchsorted(weight[givers], returned + capacity - load[homes], side="right") - 1
    relief = np.append(weight[givers], 0.0)[giver] - returned  # a giver of -1 is none
    best = int(np.minimum(relief, load[fullest] - capacity).argmax())
    if relief[best] <= 0:
        return False
    part[givers[giver[best]]], part[takers[best : best + 1]] = homes[best], fullest
    load[fullest] -= relief[best]
    load[homes[best]] += relief[best]
    return True


def _exact(weight: Weights, fixed: Parts, parts: int, capacity: float) -> Parts | None:
    """Pack the free nodes by an integer program, whose unknowns count the nodes of each weight in each part.

    Gives None if the program is too large, or if no packing was found.
    """
    free = np.flatnonzero(fixed < 0)
    weights, counts = np.unique(weight[free], return_counts=True)
    if not 0 < len(weights) * parts <= EXACT_UNKNOWNS:
        return None
    room = capacity - np.bincount(fixed + 1, weight, parts + 1)[1:]
    all_placed = LinearConstraint(np.kron(np.eye(len(weights)), np.ones(parts)), counts, counts)
    none_overfull = LinearConstraint(np.kron(weights, np.eye(parts)) / capacity, ub=room / capacity)
    found = milp(
        np.zeros(len(weights) * parts),
        integrality=1,
        constraints=[all_placed, none_overfull],
        options={"node_limit": EXACT_BRANCHES},
    ).x
    if found is None:
        return None
    part = fixed.copy()
    part[free[np.argsort(weight[free], kind="stable")]] = np.tile(np.arange(parts), len(weights)).repeat(
        found.round().astype(np.int64)
    )
    return part
