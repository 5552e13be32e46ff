"""The graph of a hypergraph: each hyperedge adds its weight / (size - 1) to the edge between any two of its nodes.

So a node's weighted degree is that of its hyperedges, and large hyperedges do not drown the small ones.
"""

import numpy as np

from motifold.engine import vectors
from motifold.engine.budget import cut
from motifold.engine.hashing import pair_noise
from motifold.engine.run import Run
from motifold.network import arcs, links
from motifold.network.graph import Graph, Nodes
from motifold.network.hypergraph import Hyperedges, as_sets
from motifold.network.importing import described
from motifold.network.links import IN, OUT, Rule
from motifold.network.rows import Csr, RowBlocks
from motifold_storage.arrays import Counts, Indices, NodeIds
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import MARKER, Arrays, Stage
from motifold_storage.store.table import NameTable
from motifold_storage.strings import starts_of

WHOLE_SIZE = 64  # a larger hyperedge gives about as many pairs as one of this size, or one a member if that is more
ADDING = Rule(repeats=True)

Share = tuple[str, int, int]  # a block of hyperedges, and the range of them that one task takes


def co_occurrence(run: Run, side: str, nodes: Nodes, hyperedges: Hyperedges) -> Graph:
    """The stage `{side}/graph`, on the hypergraph's own node numbers and names."""
    salt = run.salt("co-occurrence", side)

    def build(stage: Stage) -> Json:
        work, shares = np.ones(nodes.nodes, np.float32), list[Share]()
        for members, partners, more in run.map(_plan, hyperedges.blocks, hyperedges, run.budget.block):
            work[members] += partners
            shares += more
        bounds, dealt = run.budget.cut(work), stage.scratch("dealt")
        run.fill(dealt, _deal_pairs, len(shares), shares, hyperedges, bounds, salt)
        census = links.total(run.fill(stage, links.merge_links, len(bounds) - 1, dealt, len(shares), bounds, ADDING))
        vectors.store(run, stage, {"degree": RowBlocks(stage, bounds).sizes})
        for marker in nodes.stage.marker(MARKER)["blocks"]:
            if marker.startswith((f"{NameTable.NAME}/", "lookup/")):
                stage.copy_block(marker, nodes.stage)
        info = {name: value for name, value in nodes.stage.info.items() if name != "hyperedges"}
        facts = {"bounds": bounds, "directed": False, "use_direction": False, "weighted": True, "summed": True}
        return info | described(census) | facts | {"loops": 0, "repeats": 0}

    return Graph.of(run.stage(f"{side}/graph", build, nodes.stage, hyperedges.stage, salt))


def _reach(sizes: Counts) -> Counts:
    """Members stand in a ring, and each is paired with so many of those that follow it."""
    sampled = np.maximum(WHOLE_SIZE * (WHOLE_SIZE // 2) // np.maximum(sizes, 1), 1)
    return np.where(sizes <= WHOLE_SIZE, sizes // 2, sampled)


def _plan(name: str, hyperedges: Hyperedges, limit: int) -> tuple[NodeIds, Counts, list[Share]]:
    """A block's nodes, about how many arcs each gets from it, and its hyperedges in shares that fit a task."""
    block = hyperedges.block(name)
    sizes = block.rows.sizes
    partners = 2 * _reach(sizes)
    bounds = cut(sizes * partners, limit)
    shares = [(name, bounds[k], bounds[k + 1]) for k in range(len(bounds) - 1)]
    return block.nodes, np.bincount(block.members, partners.repeat(sizes), len(block.nodes)), shares


def _deal_pairs(share: int, shares: list[Share], hyperedges: Hyperedges, bounds: list[int], salt: int) -> list[Arrays]:
    name, first, end = shares[share]
    block = hyperedges.block(name)
    rows = block.rows.take(np.arange(first, end))
    owners, tails, heads = pairs_within(as_sets(Csr(rows.indptr, block.nodes[rows.indices]), False), salt)
    both = np.full(2 * len(tails), OUT | IN, np.uint8)
    keys = arcs.pack(np.concatenate([tails, heads]), np.concatenate([heads, tails]), both)
    weight = np.tile(block.weight[first + owners] / (rows.sizes[owners] - 1), 2)
    return arcs.deal_arcs(keys, {"weight": weight}, bounds)


def pairs_within(rows: Csr, salt: int) -> tuple[Indices, NodeIds, NodeIds]:
    """The row and the two nodes of each pair: all pairs of a small row, and a seeded choice from a large one."""
    owners, sizes = rows.owners(), rows.sizes
    ring = rows.indices.copy()
    large = np.flatnonzero(sizes[owners] > WHOLE_SIZE)
    noise = pair_noise(ring[large], sizes[owners[large]].astype(np.int32), salt)
    ring[large] = ring[large[np.lexsort((noise, owners[large]))]]
    reach = _reach(sizes)[owners]
    member = np.repeat(np.arange(len(ring)), reach)
    step = np.arange(len(member)) - starts_of(reach)[member] + 1
    row = owners[member]
    start, size = rows.indptr[row], sizes[row]
    once = (2 * step < size) | (member - start < step)  # opposite members of an even ring reach each other
    return row[once], ring[member[once]], ring[(start + (member - start + step) % size)[once]]
