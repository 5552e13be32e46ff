"""Searching for an isomorphism by colour refinement, with individualisation where that is not enough.

Both networks are cut into the same *cells*, and a node can only match one in its own. A cell is split by how many
neighbours of each label its nodes have in another, until nothing splits. Then one pair is fixed, and splitting
goes on; if the two networks split differently, the pair is taken back. Only the smaller parts of a split cell are used
to split others (Hopcroft's rule), so refining takes O(m log n) steps, even on a long path or a grid.
"""

from typing import NamedTuple

import numpy as np

from motifold.engine.hashing import mix
from motifold.network.rows import Csr
from motifold_storage.arrays import Counts, Hashes, Indices, Mask, NodeIds, Partners, inlined, kernel

HEAD, TAIL, SPLITS, STEPS = range(4)  # the counters: the ends of the queue, the splits made, and the steps left


class Labelled(NamedTuple):
    """A network with a hash for each entry, or none at all, and one for each node."""

    rows: Csr
    labels: Hashes
    colours: Hashes


class Cells(NamedTuple):
    """A cell is a range of `order` and is named by its start.

    `order`, `place`, `cell` and the last two have a row for each network.
    `splits` lists each cell that was split off, with the one that it came from, so that it can be merged back.
    """

    order: NodeIds
    place: Indices
    cell: Indices
    size: Counts
    queue: Indices
    queued: Mask
    splits: Indices
    counters: Counts
    tally: Hashes
    touched: NodeIds


@inlined
def _wide(number: int) -> int:
    """With one type for all numbers, each kernel is compiled once."""
    return np.int64(number)  # type: ignore[return-value]


def one_cell(nodes: int, steps: int) -> Cells:
    order, size = np.tile(np.arange(nodes, dtype=np.int32), (2, 1)), np.zeros(nodes, np.int32)
    size[0] = nodes
    queue, splits = (np.zeros(nodes, np.int32), np.zeros(nodes, np.bool_)), np.zeros((nodes, 2), np.int32)
    space = np.zeros((2, nodes), np.int64), np.zeros((2, nodes), np.int32)
    return Cells(order, order.copy(), np.zeros_like(order), size, *queue, splits, np.array([0, 0, 0, steps]), *space)


@kernel
def _enqueue(cells: Cells, cell: int) -> None:
    if not cells.queued[cell]:
        cells.queue[cells.counters[TAIL] % len(cells.queue)], cells.queued[cell] = cell, True
        cells.counters[TAIL] += 1


@kernel
def _split_off(cells: Cells, cell: int, members: NodeIds) -> int:
    """Make a new cell at the end of an old one, from a row of members for each network."""
    count = members.shape[1]
    start = cell + cells.size[cell] - count
    for side in range(2):
        for k in range(count):
            node, other = members[side, k], cells.order[side, start + k]
            cells.order[side, cells.place[side, node]], cells.place[side, other] = other, cells.place[side, node]
            cells.order[side, start + k], cells.place[side, node], cells.cell[side, node] = node, start + k, start
    cells.size[cell], cells.size[start] = start - cell, count
    cells.splits[cells.counters[SPLITS], 0], cells.splits[cells.counters[SPLITS], 1] = start, cell
    cells.counters[SPLITS] += 1
    return start  # type: ignore[no-any-return]


@kernel
def _split_touched(cells: Cells, count_a: int, count_b: int) -> bool:
    """Split the cells of the touched nodes by their tallies. False if the two networks would split differently."""
    keys = np.zeros((2, max(count_a, count_b)), np.int64)
    for side in range(2):
        nodes = cells.touched[side, : count_b if side else count_a].copy()
        found = np.empty(len(nodes), np.int64)
        for k in range(len(nodes)):
            found[k] = np.int64(cells.cell[side, nodes[k]]) << 32 | mix(cells.tally[side, nodes[k]]) & 0xFFFFFFFF
            cells.tally[side, nodes[k]] = 0
        for k, at in enumerate(np.argsort(found, kind="mergesort")):
            keys[side, k], cells.touched[side, k] = found[at], nodes[at]
    for k in range(keys.shape[1]):
        if count_a != count_b or keys[0, k] != keys[1, k]:
            return False
    first, earlier = 0, cells.counters[SPLITS]
    for end in range(1, count_a + 1):
        cell = keys[0, first] >> 32
        if end < count_a and keys[0, end] == keys[0, first]:
            continue
        if end - first < cells.size[cell]:
            _split_off(cells, cell, cells.touched[:, first:end])
        if end == count_a or keys[0, end] >> 32 != cell:
            spared = cell  # the largest part need not split others, unless the whole was still to do so
            for part in cells.splits[earlier : 0 if cells.queued[cell] else cells.counters[SPLITS], 0]:
                spared = part if cells.size[part] > cells.size[spared] else spared
            for part in cells.splits[earlier : cells.counters[SPLITS], 0]:
                _enqueue(cells, cell if part == spared else _wide(part))
            earlier = cells.counters[SPLITS]
        first = end
    return True


@kernel
def _tally(cells: Cells, side: int, network: Labelled, cell: int) -> int:
    """Add up the labels of the edges from a cell at each of their other ends, and count those."""
    count = 0
    for node in cells.order[side, cell : cell + cells.size[cell]]:
        for at in range(network.rows.indptr[node], network.rows.indptr[node + 1]):
            other = network.rows.indices[at]
            if not cells.tally[side, other]:
                cells.touched[side, count], count = other, count + 1
            cells.tally[side, other] += 1 + (network.labels[at] & 0xFFFFFFFF if len(network.labels) else 0)
        cells.counters[STEPS] -= 1 + network.rows.indptr[node + 1] - network.rows.indptr[node]
    return count


@kernel
def _refine(cells: Cells, a: Labelled, b: Labelled) -> bool:
    """Split until nothing splits. The oldest cell goes first, so that a wrong pair fails close to where it is."""
    alike = True
    while cells.counters[HEAD] < cells.counters[TAIL]:
        cell = _wide(cells.queue[cells.counters[HEAD] % len(cells.queue)])
        cells.queued[cell] = False
        cells.counters[HEAD] += 1
        alike = alike and _split_touched(cells, _tally(cells, _wide(0), a, cell), _tally(cells, _wide(1), b, cell))
    return alike


@kernel
def colour(cells: Cells, a: Labelled, b: Labelled) -> bool:
    """Refine from the nodes' own colours."""
    for node in range(len(cells.size)):
        cells.tally[0, node], cells.tally[1, node] = a.colours[node], b.colours[node]
        cells.touched[0, node] = cells.touched[1, node] = node
    _enqueue(cells, _wide(0))
    return _split_touched(cells, len(cells.size), len(cells.size)) and _refine(cells, a, b)


@kernel
def undo(cells: Cells, splits: int) -> None:
    """Merge cells back until so many splits are left."""
    while cells.counters[SPLITS] > splits:
        cells.counters[SPLITS] -= 1
        part, cell = cells.splits[cells.counters[SPLITS], 0], cells.splits[cells.counters[SPLITS], 1]
        for side in range(2):
            for node in cells.order[side, part : part + cells.size[part]]:
                cells.cell[side, node] = cell
        cells.size[cell] += cells.size[part]


@kernel
def fix(cells: Cells, a: Labelled, b: Labelled, i: int, t: int) -> bool:
    """Match i with t, and refine. If that fails, the cells are as before."""
    before, pair = cells.counters[SPLITS], np.empty((2, 2), np.int32)
    pair[0, 0], pair[1, 0] = i, t
    _enqueue(cells, _split_off(cells, _wide(cells.cell[0, i]), pair[:, :1]))
    if _refine(cells, a, b):
        return True
    undo(cells, before)
    return False


@kernel
def _next_candidate(cells: Cells, cell: int, last: int) -> int:
    """The least node of B in the cell that is above `last`, or -1."""
    least = -1
    for t in cells.order[1, cell : cell + cells.size[cell]]:
        least = t if t > last and (least < 0 or t < least) else least
    cells.counters[STEPS] -= cells.size[cell] // 16 + 1
    return least


@kernel
def search(cells: Cells, a: Labelled, b: Labelled, turns: NodeIds, hint: Partners, shun: bool) -> bool:
    """Fix pairs, for the nodes of A in the order `turns`, until every cell has one. False if the steps run out.

    A node first tries its `hint`, or with `shun` something else, and then its whole cell in ascending order.
    """
    choices = np.empty((len(turns) + 1, 3), np.int64)  # the turn, the splits before it, and the last candidate tried
    depth, turn, last = 0, 0, -2
    while turn < len(turns):
        i = _wide(turns[turn])
        cell, before = _wide(cells.cell[0, i]), cells.counters[SPLITS]
        if cells.size[cell] == 1:
            turn += 1
            continue
        if last == -2:
            t, last = _wide(cells.order[1, cell + (cells.order[1, cell] == hint[i])]), -1
            t = _wide(hint[i]) if not shun and hint[i] >= 0 and cells.cell[1, hint[i]] == cell else t
        else:
            t = last = _next_candidate(cells, cell, last)
        if cells.counters[STEPS] < 0 or (t < 0 and not depth):
            return False
        if t < 0:
            depth -= 1
            turn, last = choices[depth, 0], choices[depth, 2]
            undo(cells, choices[depth, 1])
        elif fix(cells, a, b, i, t):
            choices[depth, 0], choices[depth, 1], choices[depth, 2] = turn, before, last
            depth, turn, last = depth + 1, turn + 1, -2
    return True


@kernel
def depth_first(rows: Csr) -> NodeIds:
    """The nodes in an order in which each but the first of its component has an earlier neighbour."""
    count = len(rows.indptr) - 1
    order, stack, seen = np.empty(count, np.int32), np.empty(count, np.int32), np.zeros(count, np.bool_)
    done = 0
    for root in range(count):
        stack[0], size, seen[root] = root, 0 if seen[root] else 1, True
        while size:
            size -= 1
            order[done] = node = stack[size]
            done += 1
            for other in rows.indices[rows.indptr[node] : rows.indptr[node + 1]]:
                if not seen[other]:
                    stack[size], size, seen[other] = other, size + 1, True
    return order
