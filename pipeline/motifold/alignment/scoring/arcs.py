"""Conserved arcs, and the weight overlap: the sum of the lesser weight of each, as the FlyWire challenge scores."""

from operator import add

import numpy as np

from motifold.alignment.problem import Problem
from motifold.alignment.scoring.conserved import landed_entries, partners_of
from motifold.engine.run import Run
from motifold.engine.shared import Shared
from motifold.network.gathering import Gathered, Gathering, Wanted, size_of
from motifold.network.graph import Graph
from motifold.network.links import OUT
from motifold.network.rows import in_groups
from motifold_storage.arrays import Vector
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage


def arc_figures(run: Run, problem: Problem, partner: Shared, scratch: Stage) -> Json:
    """Types are not compared, as the two networks may name them differently."""
    a, b = problem.a, problem.b
    weighted = a.weighted and b.weighted and problem.hyperedges is None
    if not (problem.directed or weighted):
        return {}
    fields = "direction", *(["out_weight" if problem.directed else "weight"] if weighted else [])
    with run.sharing(partner) as (shared,):
        gather = Gathering(run, graph := run.graph(), scratch, a.rows.count, size_of(b, 5 + 8 * weighted))
        task = a, b, shared, run.budget.block // 4
        theirs = gather.of([Wanted(b.rows, ("indices", *fields))], partners_of, *task)
        graph.map(_arc_sums, range(a.rows.count), *task, theirs, problem.directed, after=gather.after, combine=add)
        arcs, overlap = gather.compute()[-1].tolist()
    figures: Json = {"arcs": [a.arcs, b.arcs], "arcs_conserved": round(arcs)} if problem.directed else {}
    return figures | ({"weight_overlap": overlap} if weighted else {})


def _arc_sums(block: int, a: Graph, b: Graph, partner: Shared, size: int, gathered: Gathered, directed: bool) -> Vector:
    span, (rows_b,), fields = a.rows.span(block), gathered.for_task(block), gathered.tables[0].fields[1:]
    nodes, sums = (span.start + np.flatnonzero(partner[span] >= 0)).astype(np.int32), np.zeros(2)
    for group in in_groups(nodes, b.degree_bounds(partner[nodes]), 4 * size):
        wanted, row_of = np.unique(partner[group], return_inverse=True)
        (mine, my_values), (theirs, their_values) = a.rows.take(group, *fields), rows_b.take(wanted, *fields)
        onto = landed_entries(mine.indptr, partner[mine.indices], row_of.astype(np.int32), *theirs)
        kept = np.flatnonzero(onto >= 0)
        if directed:
            kept = kept[my_values[0][kept] & their_values[0][onto[kept]] & OUT > 0]
        sums += len(kept), np.minimum(my_values[1][kept], their_values[1][onto[kept]]).sum() if fields[1:] else 0
    return sums if directed else sums / 2
