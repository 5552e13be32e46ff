"""Coarsening a hypergraph: grouping tightly joined nodes, and merging the hyperedges that then coincide."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from motifold.engine import vectors
from motifold.engine.hashing import below, mix
from motifold.engine.regrouping import Selection, by_group
from motifold.engine.run import Block, Run
from motifold.engine.shared import Constant, Shared, elementwise, where
from motifold.network.hypergraph import HyperBlock, Hyperedges, stored
from motifold.network.rows import Csr, incidence, localise
from motifold.partitioning.cuts import degrees
from motifold_storage.arrays import Indices, NodeIds, Offsets, Parts, Weights, kernel
from motifold_storage.store.stage import Stage
from motifold_storage.strings import starts_of

SAMPLED_MEMBERS = 16  # a node looks at this many members of a larger hyperedge, which keeps the time linear
SWEEPS = 2
LAST_BLOCK = 2**31 - 1


class Grouping(NamedTuple):
    """No group outgrows `limit` in size. With `strays`, nodes that are left alone are grouped even if not joined."""

    limit: float
    strays: bool
    salt: int


def coarsen(
    run: Run, edges: Hyperedges, size: Shared, bundle: Shared | None, grouping: Grouping, scratch: Stage
) -> tuple[Hyperedges, Shared]:
    """The coarser hypergraph, and each node's place in it. Nodes that share a `bundle` from 0 up become one."""
    leader = _leaders(run, edges, size, bundle, grouping)
    groups = Selection.of(run, by_group(run, leader, np.int8(1), edges.nodes, highest=True) > 0)
    label = vectors.looked_up(run, groups.places, leader)
    # Blocks shrink as they coarsen, so neighbours are joined as far as their present sizes allow.
    step = max(1, int(run.budget.share(edges.pins) * len(edges.blocks) // max(edges.pins, 1)))
    step = len(edges.blocks) if edges.pins <= run.budget.block else step
    with run.sharing(label) as (shared_label,):
        infos = run.fill(
            scratch, _contract_blocks, -(-len(edges.blocks) // max(step, 1)), step, edges, shared_label, groups.count
        )
    return Hyperedges.filled(scratch, groups.count, infos), label


def _leaders(run: Run, edges: Hyperedges, size: Shared, bundle: Shared | None, grouping: Grouping) -> Shared:
    """For each node, the node that stands for its group. Tasks give the way from the one to the other."""
    count, numbers, nodes = edges.nodes, range(len(edges.blocks)), vectors.numbers(run, edges.nodes)
    bids = vectors.summed(run, _bids, numbers, count, edges, highest=True).astype(np.int64)
    home = where(bids > 0, (LAST_BLOCK - (bids & LAST_BLOCK)).astype(np.int32), np.int32(-1))
    free = Constant(count, np.True_) if bundle is None else bundle < 0
    own = vectors.kept(run, where(free, home, np.int32(-1)))
    leader = nodes + vectors.summed(run, _cluster_block, numbers, count, edges, own, size, grouping).astype(np.int32)
    if grouping.strays:
        leader += vectors.summed(run, _loose_groups, nodes.spans(), count, (home < 0) & free, size, grouping.limit)
    if bundle is not None:
        lowest = count - by_group(run, bundle + 1, count - nodes, int(bundle.max()) + 2, highest=True)[:]
        leader = where(free, leader, elementwise(np.take, lowest, bundle + 1))
    return vectors.kept(run, leader)


def _loose_groups(span: slice, loose: Shared, size: Shared, limit: float) -> vectors.Share:
    places = np.arange(span.stop - span.start, dtype=np.int32)
    _group_loose(label := places.copy(), np.flatnonzero(loose[span]), size[span], limit, None)
    moved = np.flatnonzero(label != places).astype(np.int32)
    return span.start + moved, label[moved] - moved


def coarsen_small(
    rows: Csr, weight: Weights, size: Weights, bundle: Parts | None, side: Parts, grouping: Grouping
) -> tuple[Csr, Weights, Parts]:
    """The same for a hypergraph in memory, where a group also keeps to one `side`."""
    by_node, side = incidence(rows, len(size)), side if bundle is None else np.where(bundle < 0, side, -1)
    label = cluster(*rows, weight, *by_node, size, side, grouping)
    if grouping.strays:
        _group_loose(label, np.flatnonzero(by_node.sizes == 0), size, grouping.limit, side)
    if bundle is not None:
        _group_bundles(label, bundle)
    label = localise(label, len(size))[1]
    return *merge(Csr(rows.indptr, label[rows.indices]), weight), label


def _group_loose(label: Parts, nodes: NodeIds, size: Weights, limit: float, side: Parts | None) -> None:
    """Group the given nodes, which have no hyperedge, in runs of one side that stay below the limit."""
    nodes = nodes[size[nodes] <= limit / 2]
    sides = np.zeros(len(nodes), np.int32) if side is None else side[nodes]
    order = np.argsort(sides, kind="stable")
    nodes, sides = nodes[order], sides[order]
    opens = (np.diff(np.cumsum(size[nodes], dtype=np.float64) // (limit / 2), prepend=-1) != 0) | (
        np.diff(sides, prepend=-2) != 0
    )
    label[nodes] = nodes[opens][np.cumsum(opens) - 1]


def _group_bundles(label: Parts, bundle: Parts) -> None:
    """The nodes of each bundle form a group."""
    nodes = np.flatnonzero(bundle >= 0)
    _, first, which = np.unique(bundle[nodes], return_index=True, return_inverse=True)
    label[nodes] = nodes[first][which]


def _bids(number: int, edges: Hyperedges) -> vectors.Share:
    """The highest bid for a node is that of the first block to hold most of its hyperedges. Its low half names it."""
    block = edges.block(edges.blocks[number])
    return block.nodes, degrees(block).astype(np.float32).view(np.int32).astype(np.int64) << 32 | LAST_BLOCK - number


def _cluster_block(
    number: int, edges: Hyperedges, home: Shared, size: Shared, grouping: Grouping
) -> tuple[NodeIds, NodeIds]:
    """A node is grouped by the block that holds most of its hyperedges."""
    block = edges.block(edges.blocks[number])
    own = home[block.nodes] == number
    by_node, side = incidence(block.rows, len(own)), own.astype(np.int32) - 1
    grouping = grouping._replace(salt=grouping.salt + number)
    label = cluster(*block.rows, block.weight, *by_node, size[block.nodes], side, grouping)
    return block.nodes[own], block.nodes[label[own]] - block.nodes[own]


@kernel
def cluster(
    indptr: Offsets,
    members: NodeIds,
    weight: Weights,
    starts: Offsets,
    incident: Indices,
    volume: Weights,
    side: Parts,
    grouping: Grouping,
) -> Parts:
    """Each node joins the group on its side that it is most tied to, for that group's size. Side -1 stays alone."""
    count, (limit, strays, salt) = len(volume), grouping
    label, load = np.arange(count).astype(np.int32), volume.copy()
    tie, touched = np.zeros(count), np.empty(count + 1, np.int32)
    refused_by = np.full(count, -1, np.int32)
    for sweep in range(SWEEPS):
        for step in range(count):
            node = step ^ (mix(salt + sweep) & 63) if step | 63 < count else step
            if side[node] < 0:
                continue
            size = 0
            for edge in incident[starts[node] : starts[node + 1]]:
                first, length = indptr[edge], indptr[edge + 1] - indptr[edge]
                looks, offset = (
                    min(length, SAMPLED_MEMBERS),
                    below(mix(salt ^ edge ^ node << 32), length) if length > SAMPLED_MEMBERS else 0,
                )
                for k in range(looks):
                    other = members[first + (k if looks == length else (offset + k * length // looks) % length)]
                    if other != node and side[other] == side[node]:
                        touched[size] = label[other]
                        size += tie[label[other]] == 0
                        tie[label[other]] += weight[edge] / (looks - 1) + 1e-300
            load[label[node]] -= volume[node]
            best, choice, strongest = 0.0, label[node], 0.0
            for leader in touched[:size]:
                rating = tie[leader] / np.sqrt(load[leader] + volume[node])
                if rating > best and (load[leader] + volume[node] <= limit or leader == label[node]):
                    best, choice = rating, leader
                if rating > strongest:
                    strongest, refused_by[node] = rating, leader
                tie[leader] = 0
            label[node] = choice
            load[choice] += volume[node]
            if best > 0:
                refused_by[node] = -1
    if strays:
        _group_refused(label, refused_by, volume, limit)
    return label


@kernel
def _group_refused(label: Parts, refused_by: NodeIds, volume: Weights, limit: float) -> None:
    """Group the lone nodes that the same full group has turned away, such as the leaves of a star."""
    members, latest, load = np.zeros(len(label), np.int32), np.full(len(label), -1, np.int32), volume.copy()
    for leader in label:
        members[leader] += 1
    for node in range(len(label)):
        if refused_by[node] >= 0 and members[label[node]] == 1:
            mate = latest[refused_by[node]]
            if mate >= 0 and load[mate] + volume[node] <= limit:
                label[node] = label[mate]
                load[mate] += volume[node]
            else:
                latest[refused_by[node]] = node


def _contract_blocks(number: int, step: int, edges: Hyperedges, label: Shared, count: int) -> Block:
    parts = []
    for name in edges.blocks[number * step : (number + 1) * step]:
        block = edges.block(name)
        parts.append(merge(Csr(block.indptr, label[block.nodes][block.members]), block.weight))
    return stored(HyperBlock.of(*(merge(*joined(parts)) if len(parts) > 1 else parts[0]), count))


def joined(parts: Sequence[tuple[Csr, Weights]]) -> tuple[Csr, Weights]:
    sizes, members = [rows.sizes for rows, _ in parts], [rows.indices for rows, _ in parts]
    return Csr(starts_of(np.concatenate(sizes)), np.concatenate(members)), np.concatenate(
        [weight for _, weight in parts]
    )


def merge(rows: Csr, weight: Weights) -> tuple[Csr, Weights]:
    """Drop repeated members and the hyperedges left with one, and add up the weights of equal ones."""
    nodes, local = localise(rows.indices, int(rows.indices.max(initial=0)) + 1)
    indptr, members, weight = _merge(rows.indptr, local, weight, len(nodes))
    return Csr(indptr, nodes[members]), weight


@kernel
def _merge(indptr: Offsets, members: NodeIds, weight: Weights, count: int) -> tuple[Offsets, NodeIds, Weights]:
    size = 2
    while size < 2 * len(weight):
        size *= 2
    table, seen = np.full(size, -1, np.int32), np.full(count, -1, np.int32)
    starts, kept, total = np.zeros(len(indptr), np.int64), np.empty(len(members), np.int32), np.empty(len(weight))
    edges = 0
    for edge in range(len(weight)):
        first = end = starts[edges]
        code = 0
        for node in members[indptr[edge] : indptr[edge + 1]]:
            if seen[node] != edge:
                seen[node], kept[end] = edge, node
                end, code = end + 1, code + mix(np.int64(node))  # type: ignore[arg-type]
        if end - first < 2:
            continue
        slot = code & (size - 1)
        while table[slot] >= 0:
            same = starts[table[slot] + 1] - starts[table[slot]] == end - first
            for at in range(starts[table[slot]], starts[table[slot] + 1] if same else 0):
                same &= seen[kept[at]] == edge
            if same:
                break
            slot = (slot + 1) & (size - 1)
        if table[slot] < 0:
            table[slot], total[edges], starts[edges + 1] = edges, 0.0, end
            edges += 1
        total[table[slot]] += weight[edge]
    return starts[: edges + 1], kept[: starts[edges]], total[:edges]
