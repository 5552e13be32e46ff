"""Conserved hyperedges: the distinct node sets of A that a matching maps onto one of B."""

import numpy as np

from motifold.engine.hashing import mix
from motifold.engine.run import Run
from motifold.engine.shared import Shared
from motifold.engine.shuffle import deal
from motifold.network.hypergraph import Hyperedges, as_sets
from motifold.network.rows import Csr
from motifold_storage.arrays import Hashes, NodeIds, Offsets, kernel
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Arrays, Stage


def hyperedge_figures(run: Run, a: Hyperedges, b: Hyperedges, partner: Shared, scratch: Stage) -> Json:
    """Each set is replaced by a 63-bit hash of its nodes in B, and the hashes are regrouped so that equal ones meet."""
    dealt, parts = [scratch.scratch(side) for side in "ab"], run.budget.count(a.count + b.count)
    with run.sharing(partner) as (shared,):
        run.fill(dealt[0], _deal_hashes, len(a.blocks), a, shared, parts)
    run.fill(dealt[1], _deal_hashes, len(b.blocks), b, None, parts)
    common = sum(run.map(_in_both, range(parts), dealt, [len(a.blocks), len(b.blocks)]))
    return {"hyperedges": [a.count, b.count], "hyperedges_conserved": common}


def _deal_hashes(number: int, edges: Hyperedges, partner: Shared | None, parts: int) -> list[Arrays]:
    block = edges.block(edges.blocks[number])
    rows = as_sets(Csr(block.indptr, block.nodes[block.members]), False)
    hashes = _set_hashes(rows.indptr, rows.indices if partner is None else partner[rows.indices])
    hashes = hashes[hashes >= 0]
    return deal(hashes % parts, parts, hash=hashes)


@kernel
def _set_hashes(indptr: Offsets, nodes: NodeIds) -> Hashes:
    """The same in any order of a row's nodes, and -1 if one of them is."""
    hashes = np.zeros(len(indptr) - 1, np.int64)
    for row in range(len(hashes)):
        for node in nodes[indptr[row] : indptr[row + 1]]:
            total = (hashes[row] + mix(node)) & 0x7FFFFFFFFFFFFFFF
            hashes[row] = -1 if node < 0 or hashes[row] < 0 else total
    return hashes


def _in_both(part: int, dealt: list[Stage], senders: list[int]) -> int:
    mine, theirs = (stage.read_parts(range(count), part)["hash"] for stage, count in zip(dealt, senders, strict=True))
    return len(np.intersect1d(mine, theirs))
