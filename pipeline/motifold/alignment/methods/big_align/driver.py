"""BIG-ALIGN's Algorithm 1, and the way from its soft correspondences back to nodes."""

import numpy as np
import scipy.sparse as sp

from motifold.alignment.matching import panels
from motifold.alignment.matching.neighbours import best_entries
from motifold.alignment.matching.sparse import match_candidates
from motifold.alignment.methods.big_align.descent import descend, has_converged
from motifold.alignment.methods.big_align.start import CANDIDATES, Merged, net_init
from motifold.alignment.methods.options import ROW_MAX, BigAlignOptions
from motifold.alignment.problem import Problem, Solution
from motifold.engine.run import Run
from motifold.network.rows import Csr, RowBlocks
from motifold_storage.arrays import Partners
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage

DENSE_WORK = 1e8  # P is dense while its entries times the groups stay below this
KEPT = 8  # correspondences for each node
WAY_OUT = "Use --method auto, which takes --bipartite too."


def big_align(run: Run, problem: Problem, options: BigAlignOptions) -> Solution:
    run.budget.require(200 * max(problem.a.edges, problem.b.edges), "BIG-ALIGN's adjacency matrix", WAY_OUT)

    def build(stage: Stage) -> Json:
        users_side = bool(problem.a.sides().mean() > 0.5)
        a, b = Merged.of(problem.a, users_side), Merged.of(problem.b, users_side)
        users, groups = np.maximum(a.matrix.shape, b.matrix.shape).tolist()
        run.budget.require(
            users * (24 * groups + 100 * CANDIDATES) + 80 * groups**2,
            f"BIG-ALIGN on {users:,} x {groups:,} nodes",
            WAY_OUT,
        )
        dense = users**2 * groups <= DENSE_WORK and users**2 <= run.budget.block
        start, first_q = net_init(a, b, dense, run.salt("init"))
        p, q, costs = descend(run, stage, a.matrix, b.matrix, start, first_q, options.penalty, options.iterations)
        converged = has_converged(costs, b.matrix)
        if not converged:
            run.warn(f"BIG-ALIGN's cost was still changing after {len(costs)} iterations. See --iterations.")
        shape = problem.a.nodes, problem.b.nodes
        soft: sp.csr_array = sum(
            _between_nodes(x, a.members[k], b.members[k], shape, run.salt("kept")) for k, x in enumerate((p.T, q))
        )
        candidates = panels.store_candidates(run, stage, soft)
        partner: Partners
        if options.rounding == ROW_MAX:
            partner = np.where(soft.sum(axis=1) > 0, np.asarray(soft.argmax(axis=1)).ravel(), -1).astype(np.int32)
        else:
            partner = match_candidates(run, candidates, problem.b.nodes)
        stage.write("nodes", {"partner": partner})
        figures = {
            "iterations": len(costs),
            "converged": converged,
            "costs": costs,
            "changed_by_descent": float(np.mean(p.argmax(axis=0) != start.argmax(axis=0))),
            "merged_nodes": [sum(m.matrix.shape) for m in (a, b)],
        }
        return figures | {"bounds": candidates.bounds, "correspondences": "dense" if dense else "sparse"}

    stage = run.stage("candidates", build, "big-align by walks", problem.identity, vars(options))
    return Solution(stage, RowBlocks(stage, stage.info["bounds"]))


def _between_nodes(scores: sp.sparray, mine: Csr, theirs: Csr, shape: tuple[int, int], salt: int) -> sp.csr_array:
    """Scores between merged nodes as scores between nodes: the k-th twin is offered the k-th twin."""
    matrix = sp.csr_array(scores)
    matrix.eliminate_zeros()
    keep = best_entries(Csr.of(matrix), matrix.data, KEPT, 0, salt)
    each = Csr.of(matrix).where(keep).matrix(matrix.shape[1], matrix.data[keep])[mine.owners()].tocoo()
    turn = (np.arange(len(mine.indices)) - mine.indptr[mine.owners()])[each.row]
    columns = theirs.indices[theirs.indptr[each.col] + turn % theirs.sizes[each.col]]
    return sp.csr_array(
        (each.data / (1 + turn // theirs.sizes[each.col]), (mine.indices[each.row], columns)), shape=shape
    )
