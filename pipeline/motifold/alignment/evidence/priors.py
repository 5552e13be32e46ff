"""The prior H of FINAL, IsoRank and MOANA: the user's, else by features, else by degree."""

import numpy as np
import scipy.sparse as sp

from motifold.alignment.evidence.neighbours import as_rows, nearest
from motifold.alignment.matching.panels import store_candidates
from motifold.alignment.problem import Problem
from motifold.engine.run import Run
from motifold.network.graph import Graph
from motifold.network.rows import RowBlocks
from motifold_storage.arrays import Array
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage

MATCHES = 10  # for each node


def strengths(graph: Graph) -> Array:
    """Weighted degrees."""
    return np.concatenate([graph.matrix(block).sum(axis=1) for block in range(graph.rows.count)])


def normalised(graph: Graph, left: float, right: float) -> sp.csr_array:
    """D^-left A D^-right."""
    strength = np.maximum(strengths(graph), 1e-300)
    matrix = graph.whole_matrix()
    matrix.data = matrix.data / strength.repeat(np.diff(matrix.indptr)) ** left / strength[matrix.indices] ** right
    return matrix


def prior_of(run: Run, problem: Problem) -> RowBlocks:
    if problem.prior:
        return problem.prior

    def build(stage: Stage) -> Json:
        if features := problem.features:
            run.budget.require(
                40 * features.u.columns * max(problem.a.nodes, problem.b.nodes),
                "Matching the features",
                "Give --prior.",
            )
            points = [
                x / np.maximum(np.linalg.norm(x, axis=1, keepdims=True), 1e-300)
                for x in (features.u.whole(), features.v.whole())
            ]
        else:
            points = [np.log(np.maximum(strengths(graph), 1e-9))[:, None] for graph in (problem.a, problem.b)]
        distance, found = nearest(points[0], points[1], MATCHES, run.salt("similarity"))
        scores = (
            np.maximum(1 - distance**2 / 2, 1e-6) if features else np.exp(-distance)
        )  # the cosine, or the ratio of degrees
        run.note(
            f"prior: the {found.shape[1]} nearest nodes by {'the cosine of their features' if features else 'degree'}"
        )
        return {
            "bounds": store_candidates(
                run, stage, as_rows(found).matrix(problem.b.nodes, scores.ravel().astype(np.float64))
            ).bounds
        }

    stage = run.stage("similarity", build, problem.identity)
    return RowBlocks(stage, stage.info["bounds"])
