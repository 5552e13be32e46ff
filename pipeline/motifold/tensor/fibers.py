"""The column-substochastic tensor of the MLPPR paper (equation 6), stored as blocks of fibers.

A fiber is a set of tails with the heads that they lead to. Only fibers that have a head exist here, so no dangling one
is ever stored. Each is stored once for all (k - 1)! orders of its tails, except in a general tensor.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import factorial
from typing import NamedTuple

import numpy as np

from motifold.engine import vectors
from motifold.engine.bits import NodeSet
from motifold.engine.budget import cut
from motifold.engine.hashing import mix
from motifold.engine.run import Block, Run
from motifold.engine.shared import Shared
from motifold.engine.shuffle import deal, home_of
from motifold.engine.sorting import order_of
from motifold.engine.surveys import nonzero
from motifold.network.hypergraph import Hyperedges
from motifold.network.rows import localise
from motifold_storage.arrays import Counts, Indices, Mask, Members, NodeIds, Offsets, Vector, Weights, kernel
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Arrays, Stage
from motifold_storage.strings import starts_of

HIGHEST_ORDER = 64  # a hyperedge of k nodes makes k fibers of k - 1 tails


class FiberBlock(NamedTuple):
    """Fiber f has the tails `tails[f]` and the next `size[f]` of `heads`, all as places in `nodes`.

    `share` is each head's probability, or empty where all the heads of each fiber are equally likely.
    """

    nodes: NodeIds
    tails: Members
    size: Counts
    heads: Indices
    share: Weights


@dataclass(frozen=True)
class Fibers:
    stage: Stage
    nodes: int
    order: int
    blocks: Sequence[int]
    count: int
    orderings: int

    @staticmethod
    def of(stage: Stage, info: Json) -> "Fibers":
        return Fibers(stage, info["nodes"], info["order"], range(info["blocks"]), info["count"], info["orderings"])

    @property
    def dangling(self) -> int:
        return int(self.nodes ** (self.order - 1) - self.count * self.orderings)

    def block(self, block: int) -> FiberBlock:
        return FiberBlock(*self.stage.read(block, *FiberBlock._fields))


@dataclass(frozen=True)
class Homes:
    """The block of each fiber: that of its last tail, by `bounds`, unless that tail is one of the `hubs`.

    Hub h is the last tail of more arcs than a block holds. Its fibers are spread over the blocks from `hub_blocks[h]`
    up to `hub_blocks[h + 1]` by a hash of their tails. A single fiber, at most a head for each node, stays whole.
    """

    bounds: list[int]
    hubs: NodeIds
    hub_blocks: Offsets

    @staticmethod
    def plan(work: Shared, size: int) -> "Homes":
        """From each node's number of arcs as last tail, for blocks of about `size` arcs."""
        hubs = nonzero(work > size)
        pieces = np.ceil(work[hubs] / size).astype(np.int64)
        bounds = cut(work * (work <= size), size)
        return Homes(bounds, hubs, len(bounds) - 1 + starts_of(pieces))

    @property
    def blocks(self) -> int:
        return int(self.hub_blocks[-1])

    def of(self, arcs: Members) -> Indices:
        homes = home_of(arcs[:, -2].copy(), self.bounds)
        if len(self.hubs):
            _spread_hubs(np.ascontiguousarray(arcs), self.hubs, self.hub_blocks, homes)
        return homes


@kernel
def _spread_hubs(arcs: Members, hubs: NodeIds, hub_blocks: Offsets, homes: Indices) -> None:
    for arc in range(len(arcs)):
        hub = np.searchsorted(hubs, arcs[arc, -2])
        if hub < len(hubs) and hubs[hub] == arcs[arc, -2]:
            hashed = 0
            for tail in arcs[arc, :-1]:
                hashed = mix(hashed ^ tail)
            homes[arc] = hub_blocks[hub] + hashed % (hub_blocks[hub + 1] - hub_blocks[hub])


def build_fibers(run: Run, edges: Hyperedges, stage: Stage) -> Json:
    """Group the arcs by their tails, out of core."""
    order, dealt = edges.order, stage.scratch("dealt")
    assert order is not None
    work = vectors.summed(run, _count_arcs, edges.blocks, edges.nodes, edges)
    homes = Homes.plan(work, max(run.budget.share(work.sum()) * 3 // max(order, 3), 1))
    del work
    senders = [
        name for names in run.map(_deal_arcs, edges.blocks, edges, run.budget.block, homes, dealt) for name in names
    ]
    infos = run.fill(stage, _group_arcs, homes.blocks, dealt, senders, edges.nodes)
    orderings = 1 if edges.tensor else factorial(order - 1)
    count = sum(info["count"] for info in infos)
    return {"nodes": edges.nodes, "order": order, "blocks": len(infos), "count": count, "orderings": orderings}


def _arcs(name: str, edges: Hyperedges, limit: int) -> Iterator[tuple[Members, Weights]]:
    """Rows of tails and then a head, with their weights. An undirected hyperedge is an arc to each of its members."""
    block, order = edges.block(name), edges.order or 0
    rows, weight = block.chosen(block.rows.sizes > 1)
    members = rows.indices.reshape(-1, order)
    if edges.directed:
        yield members, weight
        return
    turns = np.array([[*range(head), *range(head + 1, order), head] for head in range(order)])
    step = 3 * limit // order**2 + 1
    for first in range(0, len(members), step):
        ordered = _sorted_rows(members[first : first + step])
        yield ordered.take(turns.ravel(), axis=1).reshape(-1, order), weight[first : first + step].repeat(order)


@kernel
def _sorted_rows(members: Members) -> Members:
    members = members.copy()
    for row in members:
        for i in range(1, len(row)):
            for j in range(i, 0, -1):
                row[j - 1], row[j] = min(row[j - 1], row[j]), max(row[j - 1], row[j])
    return members


def _count_arcs(name: str, edges: Hyperedges) -> tuple[NodeIds, Vector]:
    """By last tail. In an undirected hyperedge that is the highest member, except in the arc to that member."""
    block, order = edges.block(name), edges.order or 0
    rows, count = block.chosen(block.rows.sizes > 1)[0], len(block.nodes)
    nodes, members = NodeSet.of(edges.nodes, block.nodes), rows.indices.reshape(-1, order)
    members = members if edges.directed else _sorted_rows(members)
    last_but_one, last = (np.bincount(nodes.places(members[:, k]), minlength=count) for k in (-2, -1))
    return nodes.nodes, last_but_one + (0.0 if edges.directed else order - 1.0) * last


def _deal_arcs(name: str, edges: Hyperedges, limit: int, homes: Homes, dealt: Stage) -> list[str]:
    names: list[str] = []
    for arcs, weight in _arcs(name, edges, limit):
        names.append(f"{name}-{len(names)}")
        plain = bool((weight == 1).all())
        parts = deal(homes.of(arcs), homes.blocks, arcs=arcs, **({} if plain else {"weight": weight}))
        dealt.write_parts(names[-1], [_with_weights(part) for part in parts])
    return names


def _with_weights(part: Arrays) -> Arrays:
    """Weights of one are not written out: `plain` counts such arcs, ahead of their place among the weights."""
    weight = part.get("weight", np.empty(0))
    return {"arcs": part["arcs"], "weight": weight, "plain": np.array([[len(part["arcs"]), len(weight) == 0]])}


def _group_arcs(block: int, dealt: Stage, senders: list[str], count: int) -> Block:
    got = dealt.read_parts(senders, block)
    nodes, arcs = localise(got.pop("arcs"), count)
    order, bits = np.arange(len(arcs)), max(len(nodes) - 1, 1).bit_length()
    for first in range(0, arcs.shape[1] - 1, 63 // bits):  # as many tails at a time as fit one key
        key = np.zeros(len(arcs), np.int64)
        for place, column in enumerate(range(first, min(first + 63 // bits, arcs.shape[1] - 1))):
            key |= arcs[:, column].astype(np.int64) << place * bits
        order = order[order_of(key[order])]
    arcs = arcs.take(order, axis=0)
    starts = np.flatnonzero(np.append(len(arcs) > 0, _differs(arcs)))
    size, share = np.diff(starts, append=len(arcs)).astype(np.int32), np.empty(0)
    if len(got["weight"]):
        weight = np.ones(len(arcs))
        weight[np.repeat(got["plain"][:, 1] == 0, got["plain"][:, 0])] = got["weight"]
        share = weight[order] / np.add.reduceat(weight[order], starts).repeat(size)
    fibers = FiberBlock(nodes, arcs.take(starts, axis=0)[:, :-1].copy(), size, arcs[:, -1].copy(), share)
    return Block(fibers._asdict(), {"count": len(starts)})


def _differs(arcs: Members) -> Mask:
    differs = np.zeros(max(len(arcs) - 1, 0), np.bool_)
    for column in range(arcs.shape[1] - 1):
        differs |= arcs[1:, column] != arcs[:-1, column]
    return differs


def transition(run: Run, fibers: Fibers, vector: Shared) -> Shared:
    """P̄ y^(k-1)."""
    return vectors.summed(run, _transition_block, fibers.blocks, fibers.nodes, fibers, vector)


def _transition_block(block: int, fibers: Fibers, vector: Shared) -> tuple[NodeIds, Vector]:
    nodes, tails, size, heads, share = fibers.block(block)
    return nodes, spread(tails, size, heads, share, vector[nodes], float(fibers.orderings))


@kernel
def spread(tails: Members, size: Counts, heads: Indices, share: Weights, y: Vector, orderings: float) -> Vector:
    """One loop over all the heads, as a short loop for each fiber would mispredict its end."""
    result, masses, last, at = np.zeros(len(y)), np.empty(len(size)), np.zeros(len(heads), np.uint8), -1
    for fiber in range(len(size)):
        mass = orderings
        for k in range(tails.shape[1]):
            mass *= y[np.uint32(tails[fiber, k])]
        at += size[fiber]
        masses[fiber], last[np.uint64(at)] = mass if len(share) else mass / size[fiber], 1
    fiber = 0
    for entry in range(len(heads)):
        mass = masses[np.uint64(fiber)]
        result[np.uint32(heads[entry])] += mass * share[entry] if len(share) else mass
        fiber += last[entry]
    return result
