"""Conserved arcs, and the weight overlap: the sum of the lesser weight of each, as the FlyWire challenge scores."""

import numpy as np

from motifold.alignment.problem import Problem
from motifold.alignment.scoring.conserved import landed_entries
from motifold.engine.run import Run
from motifold.engine.shared import Shared
from motifold.network.links import OUT
from motifold.network.rows import in_groups
from motifold_storage.arrays import Array
from motifold_storage.store.chunks import Json


def arc_figures(run: Run, problem: Problem, partner: Array) -> Json:
    """Types are not compared, as the two networks may name them differently."""
    a, b = problem.a, problem.b
    weighted = a.weighted and b.weighted and problem.hyperedges is None
    if not (problem.directed or weighted):
        return {}
    with run.sharing(partner) as (shared,):
        arcs, overlap = run.total(_arc_sums, range(a.rows.count), problem, weighted, shared, run.budget.block).tolist()
    figures: Json = {"arcs": [a.arcs, b.arcs], "arcs_conserved": round(arcs)} if problem.directed else {}
    return figures | ({"weight_overlap": overlap} if weighted else {})


def _arc_sums(block: int, problem: Problem, weighted: bool, partner: Shared, size: int) -> Array:
    a, b, image = problem.a, problem.b, partner.get()
    fields = ["direction", *(["out_weight" if problem.directed else "weight"] if weighted else [])]
    nodes, sums = (a.rows.bounds[block] + np.flatnonzero(image[a.rows.span(block)] >= 0)).astype(np.int32), np.zeros(2)
    for group in in_groups(nodes, b.degree()[image[nodes]], size):
        wanted, row_of = np.unique(image[group], return_inverse=True)
        (mine, my_values), (theirs, their_values) = a.rows.take(group, *fields), b.rows.take(wanted, *fields)
        onto = landed_entries(mine.indptr, image[mine.indices], row_of.astype(np.int32), *theirs)
        kept = np.flatnonzero(onto >= 0)
        if problem.directed:
            kept = kept[my_values[0][kept] & their_values[0][onto[kept]] & OUT > 0]
        sums += len(kept), np.minimum(my_values[1][kept], their_values[1][onto[kept]]).sum() if weighted else 0
    return sums if problem.directed else sums / 2
