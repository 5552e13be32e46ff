"""The fibers of the hypergraph that some nodes induce, from those of the whole: a filter, where building is a sort."""

from dataclasses import replace
from typing import cast

import numpy as np

from motifold.engine.regrouping import Selection
from motifold.engine.run import Block, Run
from motifold.engine.shared import Shared
from motifold.network.rows import places
from motifold.tensor.fibers import FiberBlock, Fibers
from motifold_storage.arrays import Array, Indices, lean
from motifold_storage.store.stage import Stage


def induced_fibers(run: Run, fibers: Fibers, nodes: Selection, scratch: Stage) -> Fibers:
    """The arcs that lie wholly within the chosen nodes."""
    if nodes.count == fibers.nodes:
        return fibers
    with run.sharing(nodes.places) as (place,):
        counts = [info["count"] for info in run.fill(scratch, _induced_block, len(fibers.blocks), fibers, place)]
    return replace(fibers, stage=scratch, nodes=nodes.count, blocks=np.flatnonzero(counts).tolist(), count=sum(counts))


def _induced_block(number: int, fibers: Fibers, place: Shared) -> Block:
    nodes = place[fibers.stage.array(fibers.blocks[number], "nodes")]
    if nodes.max(initial=-1) < 0:
        return Block({}, {"count": 0})
    arcs = fibers.block(fibers.blocks[number])
    local = places(np.flatnonzero(nodes >= 0), len(nodes))
    room = FiberBlock(*(np.empty_like(array) for array in cast(tuple[Array, ...], arcs)))
    count, heads = _keep_within(arcs, local, room)
    kept = FiberBlock(nodes[nodes >= 0], room.tails[:count], room.size[:count], room.heads[:heads], room.share[:heads])
    return Block(kept._asdict(), {"count": count})


@lean
def _keep_within(arcs: FiberBlock, place: Indices, kept: FiberBlock) -> tuple[int, int]:
    """Write what is left of each fiber, with shares that again add up to one. Gives the numbers of fibers and heads."""
    _, tails, size, heads, share = kept
    fibers, count, end = 0, 0, 0
    for fiber in range(len(arcs.size)):
        first, inside, total, end = count, True, 0.0, end + arcs.size[fiber]
        for k in range(tails.shape[1]):
            tails[fibers, k] = place[arcs.tails[fiber, k]]
            inside &= tails[fibers, k] >= 0
        for arc in range(end - arcs.size[fiber] if inside else end, end):
            if place[arcs.heads[arc]] >= 0:
                heads[count] = place[arcs.heads[arc]]
                if len(share):
                    share[count], total = arcs.share[arc], total + arcs.share[arc]
                count += 1
        for arc in range(first, count if len(share) else first):
            share[arc] /= total
        size[fibers] = count - first
        fibers += count > first
    return fibers, count
