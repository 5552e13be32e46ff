"""Refining a partition that does not fit one task: only the band of nodes around the cut is gathered.

Everything outside the band shrinks to one fixed node for each part, so the gains within it are exact. A band that is
too large is taken a piece at a time.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from motifold.engine import vectors
from motifold.engine.bits import NodeSet
from motifold.engine.budget import cut
from motifold.engine.regrouping import by_group
from motifold.engine.run import Run
from motifold.engine.shared import Inline, Shared
from motifold.engine.surveys import nonzero
from motifold.network.hypergraph import HyperBlock, Hyperedges
from motifold.network.rows import Csr
from motifold.partitioning import cuts
from motifold.partitioning.coarsening import joined, merge
from motifold.partitioning.goal import Goal, Loads, SharedLoads, Small
from motifold.partitioning.moves.improving import improve
from motifold.partitioning.objectives import NORMALISED
from motifold_storage.arrays import Mask, NodeIds, Parts, Weights
from motifold_storage.store.stage import Stage

NODES = "nodes"  # the block of the scratch stage that holds the band's vectors
BESIDE = 1 << 40  # more than the hyperedges of any node
NODE_WORK = 2  # what the searches hold for a node, in hyperedge members


def refine(
    run: Run, edges: Hyperedges, loads: SharedLoads, goal: Goal, given: Shared, scratch: Stage, salt: int
) -> Shared:
    """The driver holds the parts, and one piece of the band."""
    crossing = cuts.crossings(run, edges, given, goal.parts).crossing if goal.objective == NORMALISED else None
    totals, part = (
        {name: by_group(run, given, size, goal.parts).read() for name, size in loads.amounts.items()},
        given.read(),
    )
    for nodes in _pieces(run, edges, given, NODE_WORK * goal.balanced) if edges.blocks else []:
        with run.sharing(part, nodes) as shared:
            run.each(_gather, edges.blocks, edges, *shared, scratch)
        own = loads.take(nodes)
        rest = {
            name: (total - np.bincount(part[nodes], own.arrays[name], goal.parts)).clip(0)
            for name, total in totals.items()
        }
        anchors = np.arange(goal.parts, dtype=np.int32)
        local = {name: np.append(own.arrays[name], values) for name, values in rest.items()}
        local["fixed"] = np.append(np.full(len(nodes), -1, np.int32) if own.fixed is None else own.fixed, anchors)
        scratch.write(NODES, local | {"part": np.append(part[nodes], anchors)})
        part[nodes], crossing = run.one(_improve, scratch, edges.blocks, goal, crossing, salt)
        totals = {
            name: values + np.bincount(part[nodes], own.arrays[name], goal.parts) for name, values in rest.items()
        }
    run.clear(scratch)
    return vectors.kept(run, Inline(part))


def _pieces(run: Run, edges: Hyperedges, part: Shared, node_work: int) -> Iterator[NodeIds]:
    """The band: the members of the cut hyperedges, and of those that they are in."""
    if edges.pins <= run.budget.block / 8:
        yield np.arange(edges.nodes, dtype=np.int32)
        return
    on_cut = vectors.summed(run, _on_cut, edges.blocks, edges.nodes, edges, part, highest=True)
    counts = vectors.summed(run, _beside, edges.blocks, edges.nodes, edges, on_cut)
    work = vectors.kept(run, ((counts % BESIDE + node_work) * (counts >= BESIDE)).astype(np.float32))
    for first, end in pairwise(cut(work, run.budget.block)):
        if len(nodes := nonzero(work, within=slice(first, end))):
            yield nodes


def _members_of(block: HyperBlock, chosen: Mask) -> Mask:
    found = np.zeros(len(block.nodes), np.bool_)
    found[block.members[chosen.repeat(block.rows.sizes)]] = True
    return found


def _on_cut(name: str, edges: Hyperedges, part: Shared) -> vectors.Share:
    block = edges.block(name)
    parts, starts = part[block.nodes][block.members], block.indptr[:-1]
    nodes = block.nodes[_members_of(block, np.maximum.reduceat(parts, starts) > np.minimum.reduceat(parts, starts))]
    return nodes, np.ones(len(nodes), np.int8)


def _beside(name: str, edges: Hyperedges, on_cut: Shared) -> vectors.Share:
    """Each node's number of hyperedges, plus `BESIDE` if one of them has a node that is on the cut."""
    block = edges.block(name)
    touched = np.maximum.reduceat(on_cut[block.nodes][block.members], block.indptr[:-1]) > 0
    return block.nodes, np.bincount(block.members) + BESIDE * _members_of(block, touched)


def _gather(name: str, edges: Hyperedges, part: Shared, band: Shared, scratch: Stage) -> None:
    """The band's nodes come first, and then a node for each part."""
    block = edges.block(name)
    place = NodeSet.of(edges.nodes, band.get()).places(block.nodes)
    rows = Csr(block.indptr, np.where(place >= 0, place, part[block.nodes] + np.int32(len(band)))[block.members])
    touches = np.flatnonzero(np.minimum.reduceat(rows.indices, rows.indptr[:-1]) < len(band))
    rows, weight = merge(rows.take(touches), block.weight[touches])
    scratch.write(name, rows._asdict() | {"weight": weight})


def _improve(
    scratch: Stage, blocks: list[str], goal: Goal, crossing: Weights | None, salt: int
) -> tuple[Parts, Weights | None]:
    gathered = (scratch.read_all(name) for name in blocks)
    rows, weight = joined([(Csr(arrays["indptr"], arrays["indices"]), arrays["weight"]) for arrays in gathered])
    loads = scratch.read_all(NODES)
    part = loads.pop("part")
    crossing = None if crossing is None else crossing.copy()
    improve(Small(rows, weight, Loads(**loads)), goal, part, salt, crossing)
    return part[: -goal.parts], crossing
