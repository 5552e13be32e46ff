"""Node moves that lower the cut or km1 while no part outgrows its capacity: Fiduccia-Mattheyses searches.

A search moves the best queued node again and again, uphill too, and is then wound back to its best state: that with
the least overload, and among those the lowest objective. A part that is overloaded gives up nodes before any other.
So the same search sheds an overload, grows a part from one node, and swaps nodes between parts that are full.
"""

from typing import NamedTuple

import numpy as np

from motifold.engine.hashing import below, mix
from motifold.network.rows import Csr, incidence
from motifold.partitioning.moves.gains import Gains, Pins, Spans, count_spans, learn, move
from motifold.partitioning.moves.queues import Queues, clear, lay_out, pop, put
from motifold_storage.arrays import Counts, Mask, NodeIds, Parts, Weights, inlined, kernel, lean

# These were chosen on the ISPD98 circuits and on the triangles of a geometric network.
SEEDS = 5  # nodes that a local search starts from; many small searches find more than a few large ones
PATIENCE = 200  # the most moves that a search makes beyond its best state
DRIFT = 3.0  # a local search ends when its loss, squared, is this many times that of a random walk with its steps
LEEWAY = 2  # in average nodes: the overload on the way to a swap
TRIES = 3  # how often a node may be moved and moved back in a round, which bounds the work of a round
MOST_ROUNDS = 8
LEAST_GAIN = 2e-3  # two rounds that each improve the objective by a smaller share are the last


class Scales(NamedTuple):
    """Each node's `weight`, and each part's `load` and `capacity`."""

    weight: Weights
    load: Weights
    capacity: Weights


class Trail(NamedTuple):
    """The `nodes` that a search has moved and their `origins`. Each node has some `tries` left, unless `locked`."""

    nodes: NodeIds
    origins: Parts
    locked: Mask
    tries: Counts


class Reach(NamedTuple):
    """A search starts from `seeds` nodes and ends by its `drift`. On the way, a part may be overloaded by `leeway`."""

    seeds: int
    drift: float
    leeway: float


class Mover:
    """The searches on one hypergraph, which may serve for many partitions of it."""

    def __init__(self, rows: Csr, weight: Weights, node_weight: Weights, free: Mask, parts: int, of_cut: bool) -> None:
        nodes = len(free)
        self._pins = Pins(*rows, weight, *incidence(rows, nodes))
        self._spans = np.empty(rows.rows, np.int32), np.empty((len(rows.indices), 2), np.int32)
        self._gains, self._queues = Gains.unknown(nodes, parts, of_cut and parts > 2), Queues.empty(nodes, parts)
        self._trail = Trail(np.empty(nodes, np.int32), np.empty(nodes, np.int32), ~free, np.empty(nodes, np.int8))
        self._weight, self._free = node_weight, free
        self._average = float(node_weight[free].mean()) if free.any() else 0.0

    def improve(self, part: Parts, capacity: Weights, seed: int, rounds: int = MOST_ROUNDS) -> tuple[float, float]:
        """Change `part` in place, and give its overload and its objective. No `rounds` only sheds the overload."""
        # A capacity that came from another process is read-only, and the kernel would be compiled again for that.
        scales = Scales(self._weight, np.bincount(part, self._weight, len(capacity)), capacity.copy())
        state = self._pins, Spans(part, *self._spans), self._gains, self._queues, scales, self._trail
        local = other = Reach(SEEDS, DRIFT, 0.0)
        if len(capacity) == 2:  # the classical pass over the whole border, where the sides give way in turn
            local, other = Reach(SEEDS, DRIFT, LEEWAY * self._average), Reach(len(part), np.inf, LEEWAY * self._average)
        elif (capacity - scales.load).mean() < self._average:  # too full for single moves
            other = Reach(SEEDS, DRIFT, LEEWAY * self._average)
        cost = _improve(*state, self._free, (local, other), rounds, seed)
        return float(np.maximum(scales.load - capacity, 0).sum()), cost


@inlined
def _overload(scales: Scales, part: int) -> float:
    return max(scales.load[part] - scales.capacity[part], 0.0)


@inlined
def _fits(scales: Scales, node: int, part: int, leeway: float) -> bool:
    room: float = scales.capacity[part] - scales.load[part]
    weight: float = scales.weight[node]
    return weight == 0 or (room >= 0 and weight <= room + leeway)


@inlined
def _best_target(gains: Gains, scales: Scales, node: int, own: int, leeway: float) -> tuple[float, int]:
    """The gain and the target, or -1, among the parts that a node touches."""
    best, target = 0.0, -1
    if 0 < scales.load[own] <= scales.weight[node] * (1 + 1e-9):  # the part would be left with nothing
        return -np.inf, -1
    for at in range(gains.filled[node]):
        part, pull = gains.target[node, at], gains.pull[node, at]
        better = target < 0 or pull > best or (pull == best and scales.load[part] < scales.load[target])
        if better and _fits(scales, node, part, leeway):
            best, target = pull, part
    return gains.base[node] + best, target


@inlined
def _next_source(queues: Queues, scales: Scales) -> int:
    """The part whose queue has the best node, with overloaded parts first; or -1."""
    source, best, urgent = -1, -np.inf, False
    for part in queues.parts[: queues.opened[0]]:
        if queues.length[part]:
            key, over = queues.key[queues.first[part]], _overload(scales, part) > 0
            if source < 0 or over > urgent or (over == urgent and key > best):
                source, best, urgent = part, key, over
    return source


@inlined
def _shift(scales: Scales, node: int, source: int, target: int) -> float:
    """Move a node's weight, and give the change in the overload."""
    before = _overload(scales, source) + _overload(scales, target)
    scales.load[source] -= scales.weight[node]
    scales.load[target] += scales.weight[node]
    return _overload(scales, source) + _overload(scales, target) - before


@inlined
def _roomiest(scales: Scales) -> int:
    best = 0
    for part in range(len(scales.load)):
        if scales.capacity[part] - scales.load[part] > scales.capacity[best] - scales.load[best]:
            best = part
    return best


@lean
def _search(
    pins: Pins, spans: Spans, gains: Gains, queues: Queues, scales: Scales, trail: Trail, seeds: NodeIds, reach: Reach
) -> float:
    """One search from the given nodes. Gives what it took off the objective."""
    moves, kept, gained, best, overload, least = 0, 0, 0.0, 0.0, 0.0, 0.0
    waiting, refuge, noise, squares = seeds, -1, 1e-13 * scales.load[0], 0.0
    while moves - kept < PATIENCE:
        for node in waiting:
            if not trail.locked[node]:
                if not gains.known[node]:
                    learn(pins, spans, gains, node)
                gain, target = _best_target(gains, scales, node, spans.part[node], np.inf)
                put(queues, spans.part[node], node, gain)
        waiting, source = seeds[:0], _next_source(queues, scales)
        if source < 0:
            break
        node, key = pop(queues, source)
        gain, target = _best_target(gains, scales, node, source, reach.leeway)
        if target < 0 and _overload(scales, source) > 0:  # then even a part that the node does not touch will do
            refuge = refuge if refuge >= 0 and _fits(scales, node, refuge, 0.0) else _roomiest(scales)
            target = refuge if _fits(scales, node, refuge, 0.0) else -1
        if target >= 0 and gain < key:  # its gain has fallen since it was queued
            put(queues, source, node, gain)
        elif target >= 0:
            gain, stirred = move(pins, spans, gains, node, np.int32(target))  # type: ignore[arg-type]
            trail.nodes[moves], trail.origins[moves], trail.locked[node] = node, source, True
            moves, gained, overload = moves + 1, gained + gain, overload + _shift(scales, node, source, target)
            if overload < least - noise or (overload <= least + noise and gained >= best):
                kept, best, least, squares = moves, gained, overload, 0.0
            else:
                squares += gain * gain
                if gained < best and squares and (best - gained) ** 2 > reach.drift * squares:
                    break
            waiting = gains.stirred[:stirred]
    clear(queues)
    for undo in range(moves - 1, kept - 1, -1):
        node = trail.nodes[undo]
        _shift(scales, node, spans.part[node], trail.origins[undo])
        move(pins, spans, gains, node, trail.origins[undo])
        trail.tries[node] -= 1
        trail.locked[node] = trail.tries[node] == 0
    return best


@inlined
def _objective(pins: Pins, spans: Spans, of_cut: bool) -> float:
    total = 0.0
    for edge in range(len(pins.weight)):
        total += pins.weight[edge] * (spans.width[edge] > 1 if of_cut else spans.width[edge] - 1)
    return total


@inlined
def _shuffle(marked: Mask, nodes: NodeIds, salt: int) -> int:
    """List the marked nodes in a random order, clear their marks, and give their number."""
    count = 0
    for node in range(len(marked)):
        if marked[node]:
            at = below(mix(salt ^ node), count + 1)
            nodes[count] = nodes[at]
            nodes[at], marked[node], count = node, False, count + 1
    return count


@kernel
def _improve(
    pins: Pins,
    spans: Spans,
    gains: Gains,
    queues: Queues,
    scales: Scales,
    trail: Trail,
    free: Mask,
    reaches: tuple[Reach, Reach],
    rounds: int,
    salt: int,
) -> float:
    """Round 0 sheds any overload. Each later one starts searches from all the nodes of the hyperedges that are cut."""
    count_spans(pins, spans)
    cost, idle = _objective(pins, spans, gains.of_cut), 0
    marked, order = np.zeros(len(free), np.bool_), np.empty(len(free), np.int32)
    for turn in range(rounds + 1):
        for node in range(len(free)):
            trail.locked[node], trail.tries[node] = not free[node], TRIES
            if turn == 0:
                gains.known[node], marked[node] = False, _overload(scales, spans.part[node]) > 0
        for edge in range(len(pins.weight) if turn else 0):
            for at in range(pins.indptr[edge], pins.indptr[edge + 1] if spans.width[edge] > 1 else 0):
                marked[pins.members[at]] = True
        seeds, gained = order[: _shuffle(marked, order, mix(salt + turn))], 0.0
        reach = reaches[turn % 2] if turn else Reach(len(free), np.inf, 0.0)
        lay_out(queues, spans.part)
        for first in range(0, len(seeds), reach.seeds):
            gained += _search(pins, spans, gains, queues, scales, trail, seeds[first : first + reach.seeds], reach)
        cost -= gained
        idle = idle + 1 if turn and gained <= LEAST_GAIN * cost else 0
        if idle == 2:
            break
    return cost
