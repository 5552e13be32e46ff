"""Making a matching honour the seeds and cover the smaller network."""

import numpy as np

from motifold.alignment.problem import Problem, taken_by
from motifold.engine.sorting import descending
from motifold_storage.arrays import Array


def completed(problem: Problem, partner: Array) -> Array:
    """Seeds are put in, and the nodes left over are paired in order of degree, on their own side."""
    seeded, partner = problem.seeded(), partner.copy()
    if problem.seeds:
        claimed = np.append(taken_by(seeded, problem.b.nodes), False)
        partner = np.where(seeded >= 0, seeded, np.where(claimed[partner], -1, partner)).astype(np.int32)
    sides = problem.sides()
    partner[sides[0] != sides[1][partner]] = -1
    free = partner < 0, ~taken_by(partner, problem.b.nodes)
    for side in (False, True) if problem.options.bipartite else (False,):
        left = [np.flatnonzero(open_ & (of == side)) for open_, of in zip(free, sides, strict=True)]
        rows, columns = (
            nodes[descending(graph.degree()[nodes])] for nodes, graph in zip(left, (problem.a, problem.b), strict=True)
        )
        partner[rows[: len(columns)]] = columns[: len(rows)]
    return partner
