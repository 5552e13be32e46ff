"""Refining a partition that does not fit one task: only the band of nodes around the cut is gathered.

Everything outside the band shrinks to one fixed node for each part, so the gains within it are exact. A band that is
too large is taken a piece at a time.
"""

import numpy as np

from motifold.engine.budget import cut
from motifold.engine.run import Run
from motifold.engine.shared import Shared
from motifold.network.hypergraph import Hyperedges
from motifold.network.rows import Csr, places
from motifold.partitioning import cuts
from motifold.partitioning.coarsening import joined, merge
from motifold.partitioning.goal import Goal, Loads, Small
from motifold.partitioning.moves.improving import improve
from motifold.partitioning.objectives import NORMALISED
from motifold_storage.arrays import Array, Indices, NodeIds, Parts, Weights
from motifold_storage.store.stage import Stage

NODES = "nodes"  # the block of the scratch stage that holds the band's vectors
NODE_WORK = 2  # what the searches hold for a node, in hyperedge members


def refine(run: Run, edges: Hyperedges, loads: Loads, goal: Goal, part: Parts, scratch: Stage, salt: int) -> Parts:
    part = part.copy()
    crossing = cuts.crossings(run, edges, part, goal.parts).crossing if goal.objective == NORMALISED else None
    if edges.pins <= run.budget.block / 8:
        pieces = [np.arange(edges.nodes, dtype=np.int32)]
    else:
        band = _around(run, edges, _around(run, edges, part)[0].view(np.int8), everything=True)
        nodes = np.flatnonzero(band[0]).astype(np.int32)
        bounds = cut(band[1][nodes] + NODE_WORK * goal.balanced, run.budget.block)
        pieces = [nodes[bounds[k] : bounds[k + 1]] for k in range(len(bounds) - 1)]
        del band
    for nodes in pieces if edges.blocks else []:
        place = places(nodes, edges.nodes)
        np.add(part, len(nodes), out=place, where=place < 0)
        with run.sharing(place) as (shared,):
            run.each(_gather, edges.blocks, edges, shared, len(nodes), scratch)
        local = _anchored(loads, nodes, place, goal.parts).arrays
        del place
        scratch.write(NODES, local | {"part": np.append(part[nodes], np.arange(goal.parts, dtype=np.int32))})
        part[nodes], crossing = run.one(_improve, scratch, edges.blocks, goal, crossing, salt)
    scratch.clear()
    return part


def _anchored(loads: Loads, nodes: NodeIds, place: Indices, parts: int) -> Loads:
    """The loads of the band's nodes, and then of a fixed node for each part, which stands for all the rest of it."""
    count = len(nodes) + parts
    fixed = np.full(len(nodes), -1, np.int32) if loads.fixed is None else loads.fixed[nodes]
    return Loads(
        np.bincount(place, loads.volume, count),
        None if loads.weight is None else np.bincount(place, loads.weight, count),
        np.append(fixed, np.arange(parts, dtype=np.int32)),
    )


def _around(run: Run, edges: Hyperedges, label: Parts, everything: bool = False) -> tuple[Array, Array]:
    """The members of the hyperedges whose labels differ, or of all that have a nonzero one; and each node's work."""
    marked, work = np.zeros(edges.nodes, np.bool_), np.zeros(edges.nodes if everything else 0, np.float32)
    with run.sharing(label) as (shared,):
        for nodes, found, pins in run.map(_around_block, edges.blocks, edges, shared, everything):
            marked[nodes[found]] = True
            if everything:
                work[nodes] += pins
    return marked, work


def _around_block(name: str, edges: Hyperedges, label: Shared, everything: bool) -> tuple[Array, Array, Array]:
    block = edges.block(name)
    labels, sizes = label[block.nodes][block.members], block.rows.sizes
    least = 0 if everything else np.minimum.reduceat(labels, block.indptr[:-1])
    found = np.zeros(len(block.nodes), np.bool_)
    found[block.members[(np.maximum.reduceat(labels, block.indptr[:-1]) > least).repeat(sizes)]] = True
    return block.nodes, found, np.bincount(block.members).astype(np.float32) if everything else found[:0]


def _gather(name: str, edges: Hyperedges, place: Shared, movable: int, scratch: Stage) -> None:
    block = edges.block(name)
    rows = Csr(block.indptr, place[block.nodes][block.members])
    touches = np.flatnonzero(np.minimum.reduceat(rows.indices, rows.indptr[:-1]) < movable)
    rows, weight = merge(rows.take(touches), block.weight[touches])
    scratch.write(name, rows._asdict() | {"weight": weight})


def _improve(
    scratch: Stage, blocks: list[str], goal: Goal, crossing: Weights | None, salt: int
) -> tuple[Array, Array | None]:
    gathered = (scratch.read_all(name) for name in blocks)
    rows, weight = joined([(Csr(arrays["indptr"], arrays["indices"]), arrays["weight"]) for arrays in gathered])
    vectors = scratch.read_all(NODES)
    part = vectors.pop("part")
    crossing = None if crossing is None else crossing.copy()
    improve(Small(rows, weight, Loads(**vectors)), goal, part, salt, crossing)
    return part[: -goal.parts], crossing
