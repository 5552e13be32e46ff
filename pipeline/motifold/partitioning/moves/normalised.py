"""Node moves that lower the normalised cut: many small Fiduccia-Mattheyses searches, which may go uphill."""

from typing import NamedTuple

import numpy as np

from motifold.engine.heap import heap_pop, heap_push
from motifold.network.rows import incidence
from motifold.partitioning.goal import Small
from motifold_storage.arrays import (
    Counts,
    Indices,
    Mask,
    NodeIds,
    Offsets,
    Parts,
    Scores,
    Vector,
    Weights,
    inlined,
    kernel,
)

SMALL_EDGE = 6  # members of a larger hyperedge are counted by part in a table, instead of being looked at
PATIENCE = 40  # moves that a search makes beyond its best state, or as many hyperedges as so many busy nodes have
BUSY = 48  # hyperedges; the gain of a busier node is only guessed when a neighbour moves, and found when its turn comes
MOST_ROUNDS = 8
LEAST_GAIN = 1e-4  # a round that improves the cut by a smaller share is the last


class Layout(NamedTuple):
    """A hypergraph both ways round. Row `counted[e]` of `counts` has the members of hyperedge e in each part."""

    indptr: Offsets
    members: NodeIds
    weight: Weights
    starts: Offsets
    incident: Indices
    volume: Weights
    size: Weights
    counted: Indices
    counts: Counts


class Placement(NamedTuple):
    """`change` and `touched` are working space: what a move into each part would add to its crossing weight."""

    part: Parts
    crossing: Weights
    volume: Weights
    room: Weights
    change: Vector
    seen: Indices
    touched: Parts


class Hints(NamedTuple):
    """For each node: its likely `gain`, its last `exact` one, and the `search` and the `move` that last stirred it."""

    gain: Scores
    exact: Scores
    search: Counts
    move: Counts
    stirred: NodeIds


def improve(graph: Small, part: Parts, capacity: Weights, crossing: Weights, seed: int) -> None:
    """Move free nodes into parts that have room. `part` and each part's `crossing` weight change in place."""
    (rows, weight, loads), parts, rng = graph, len(capacity), np.random.default_rng(seed)
    load, room = np.bincount(part, loads.volume, parts), capacity - np.bincount(part, loads.size, parts)
    large = rows.sizes > max(SMALL_EDGE, parts // 4)
    counted = np.where(large, np.cumsum(large) - 1, -1)
    counts, tall = np.zeros((int(large.sum()), parts), np.int32), rows.take(np.flatnonzero(large))
    np.add.at(counts, (tall.owners(), part[tall.indices]), 1)
    layout = Layout(*rows, weight, *incidence(rows, len(part)), loads.volume, loads.size, counted, counts)
    state = Placement(
        part, crossing, load, room, np.zeros(parts), np.zeros((2, parts), np.int64), np.empty(parts + 1, np.int64)
    )
    for _ in range(MOST_ROUNDS if rows.rows else 0):
        labels = part[rows.indices]
        cut = np.minimum.reduceat(labels, rows.indptr[:-1]) < np.maximum.reduceat(labels, rows.indptr[:-1])
        border = np.flatnonzero(np.bincount(rows.indices[cut.repeat(rows.sizes)], minlength=len(part)) * loads.free)
        gained = search(layout, state, rng.permutation(border), ~loads.free)
        if gained <= LEAST_GAIN * (crossing / np.maximum(load, 1e-300)).sum():
            break


@inlined
def _touch(state: Placement, other: int, amount: float, count: int) -> int:
    if not state.seen[0, other]:
        state.seen[0, other], state.touched[count], state.change[other] = 1, other, 0.0
        count += 1
    state.change[other] -= amount
    return count


@inlined
def _best_move(layout: Layout, state: Placement, node: int) -> tuple[float, int, float, float]:
    """The gain, the target or -1, and the changes in the crossing weights of the old and the new part."""
    own, count, leaving, degree = state.part[node], 0, 0.0, 0.0
    for edge in layout.incident[layout.starts[node] : layout.starts[node + 1]]:
        weight, others, mates = layout.weight[edge], layout.indptr[edge + 1] - layout.indptr[edge] - 1, -1
        if others == 0:
            continue
        degree += weight
        if layout.counted[edge] >= 0:
            mates += layout.counts[layout.counted[edge], own]
            for other in range(len(state.volume) if mates < others else 0):
                present = layout.counts[layout.counted[edge], other]
                if present and other != own:
                    count = _touch(state, other, weight * (1 + (present == others)), count)
        else:
            members = layout.members[layout.indptr[edge] : layout.indptr[edge + 1]]
            for member in members:
                state.seen[1, state.part[member]] += 1
            mates += state.seen[1, own]
            state.seen[1, own] = 0
            for member in members[: len(members) if mates < others else 0]:
                other = state.part[member]
                if state.seen[1, other]:
                    count = _touch(state, other, weight * (1 + (state.seen[1, other] == others)), count)
                    state.seen[1, other] = 0
        leaving += weight * ((mates == others) * 1 - (mates == 0) * 1)
    best, target, entering, volume = -np.inf, -1, 0.0, layout.volume[node]
    stays = state.volume[own] - volume > 1e-9 * state.volume[own]
    relief = state.crossing[own] / state.volume[own] - (state.crossing[own] + leaving) / (state.volume[own] - volume)
    for other in state.touched[:count]:
        state.seen[0, other] = 0
        after = (state.crossing[other] + degree + state.change[other]) / (state.volume[other] + volume)
        gain = relief + state.crossing[other] / state.volume[other] - after
        if stays and gain > best and layout.size[node] <= state.room[other]:
            best, target, entering = gain, other, degree + state.change[other]
    return best, target, leaving, entering


@inlined
def _move(layout: Layout, state: Placement, node: int, target: int, leaving: float, entering: float) -> None:
    own, state.part[node] = state.part[node], target
    state.crossing[own] += leaving
    state.crossing[target] += entering
    state.volume[own] -= layout.volume[node]
    state.volume[target] += layout.volume[node]
    state.room[own] += layout.size[node]
    state.room[target] -= layout.size[node]
    for edge in layout.incident[layout.starts[node] : layout.starts[node + 1] if len(layout.counts) else 0]:
        if layout.counted[edge] >= 0:
            layout.counts[layout.counted[edge], own] -= 1
            layout.counts[layout.counted[edge], target] += 1


@inlined
def _stir(layout: Layout, state: Placement, hints: Hints, node: int, moved: Mask, search: int, move: int) -> int:
    """List the neighbours that might follow a node which has just moved, and bring their gains up to date."""
    count, target = 0, state.part[node]
    for edge in layout.incident[layout.starts[node] : layout.starts[node + 1]]:
        first, end = layout.indptr[edge], layout.indptr[edge + 1]
        for other in layout.members[first : end if end - first <= SMALL_EDGE else first]:
            if moved[other] or state.part[other] == target:
                continue
            busy, new = layout.starts[other + 1] - layout.starts[other] > BUSY, hints.move[other] != move
            if new and (not busy or np.isnan(hints.exact[other])):
                hints.gain[other] = hints.exact[other] = _best_move(layout, state, other)[0]
            elif busy:
                pull = layout.weight[edge] * (1 / state.volume[target] + 1 / state.volume[state.part[other]])
                before = hints.gain[other] if hints.search[other] == search else hints.exact[other]
                hints.gain[other] = before + pull / (end - first - 1)
            if new:
                hints.move[other], hints.search[other], hints.stirred[count], count = move, search, other, count + 1
    return count


@kernel
def search(layout: Layout, state: Placement, border: NodeIds, moved: Mask) -> float:
    """One search from each border node that no earlier one has `moved`; each is wound back to its best state."""
    movable, total, clock = len(moved), 0.0, 0
    keys, items = np.empty(4 * movable + 64), np.empty(4 * movable + 64, np.int64)
    nodes, origins, changes = np.empty(movable, np.int64), np.empty(movable, np.int64), np.empty((movable, 2))
    never = np.full(movable, -1, np.int64)
    hints = Hints(np.zeros(movable), np.full(movable, np.nan), never, never.copy(), never.copy())
    for seed in border:
        size, moves, kept, gained, best = heap_push(keys, items, 0, np.inf, seed), 0, 0, 0.0, 0.0
        wasted = 0
        while size and moves - kept < PATIENCE and wasted < PATIENCE * BUSY:
            node = items[0]
            size = heap_pop(keys, items, size)
            if moved[node]:
                continue
            gain, target, leaving, entering = _best_move(layout, state, node)
            if target < 0:
                continue
            if size and -gain > keys[0] + 1e-3 * abs(gain):
                size = heap_push(keys, items, size, -gain, node)
                continue
            if not moves and leaving + entering > layout.volume[node]:  # deep inside its part: a hopeless start
                break
            nodes[moves], origins[moves], changes[moves, 0], changes[moves, 1] = (
                node,
                state.part[node],
                leaving,
                entering,
            )
            _move(layout, state, node, target, leaving, entering)
            moved[node], moves, gained, clock = True, moves + 1, gained + gain, clock + 1
            wasted += layout.starts[node + 1] - layout.starts[node]
            if gained > best + 1e-15:
                best, kept, wasted = gained, moves, 0
            count = _stir(layout, state, hints, node, moved, seed, clock)
            for other in hints.stirred[: min(count, len(keys) - size)]:
                size = heap_push(keys, items, size, -hints.gain[other], other)
        for undo in range(moves - 1, kept - 1, -1):
            _move(layout, state, nodes[undo], origins[undo], -changes[undo, 1], -changes[undo, 0])
        total += best
    return total
