"""UNI-ALIGN (Koutra, Tong and Lubensky 2013, section 4): the closed form on node features, kept as low-rank factors.

With features A and B, equation 5 is Pᵀ = U Vᵀ for V = [B, 1] and U = A [G⁺, -λ/2 G⁺² Aᵀ1], where G = AᵀA.
"""

import numpy as np

from motifold.alignment.matching.lowrank import round_factors
from motifold.alignment.methods.options import UniAlignOptions
from motifold.alignment.problem import Factors, Problem, Solution
from motifold.engine.run import Run
from motifold.enumeration.triangles import triangle_counts
from motifold.network.graph import Graph
from motifold.tensor import tall
from motifold.tensor.power import factor_table
from motifold_storage.arrays import Matrix
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage
from motifold_storage.store.table import Table


def uni_align(run: Run, problem: Problem, options: UniAlignOptions) -> Solution:
    features = problem.features or Factors(egonet_features(run, problem.a), egonet_features(run, problem.b))
    penalty = options.penalty

    def build_u(stage: Stage) -> Json:
        _, values, axes = np.linalg.svd(tall.qr(run, [(features.u, 1.0)], stage.scratch("qr")).r, full_matrices=False)
        whitening = axes[values > 1e-12 * values[0]].T / values[values > 1e-12 * values[0]]
        inverse, total = whitening @ whitening.T, tall.column_sums(run, features.u)
        _mapped(run, stage, features.u, np.column_stack([inverse, -penalty / 2 * inverse @ inverse @ total]), 0.0)
        return {"table": "U", "whitening": whitening}

    def build_v(stage: Stage) -> Json:
        _mapped(run, stage, features.v, np.eye(features.v.columns, features.v.columns + 1), 1.0)
        return {"table": "V"}

    u = Table.open(run.stage("a/factor", build_u, "uni-align", features.u.stage, penalty), "U")
    v = Table.open(run.stage("b/factor", build_v, "uni-align", features.v.stage), "V")
    return round_factors(run, Factors(u, v), options.rounding, {}, (features, np.array(u.stage.info["whitening"])))


def _mapped(run: Run, stage: Stage, source: Table, matrix: Matrix, last: float) -> None:
    """Write the factor `source` times `matrix`, with `last` added to its last column."""
    target = factor_table(run, stage, source.rows, matrix.shape[1], matrix.shape[1])
    run.each(_map_band, range(target.bands), source, target, matrix, last)


def _map_band(band: int, source: Table, target: Table, matrix: Matrix, last: float) -> None:
    values = source.take(np.arange(target.span(band).start, target.span(band).stop)) @ matrix
    values[:, -1] += last
    target.write_band(band, values)


def egonet_features(run: Run, graph: Graph) -> Table:
    """Degree, the edges that leave the egonet, the edges within it, and the neighbours' mean degree."""
    counts = triangle_counts(run, graph)

    def build(stage: Stage) -> Json:
        degree, triangles = graph.degree.read().astype(np.float64), counts.array("nodes", "triangles")
        around = np.concatenate(
            [graph.rows.block(block).matrix(graph.nodes) @ degree for block in range(graph.rows.count)]
        )
        table = factor_table(run, stage, graph.nodes, 4, 1)
        for stripe, column in enumerate(
            [degree, around - degree - 2 * triangles, degree + triangles, around / np.maximum(degree, 1)]
        ):
            table.write_stripe(stripe, column[:, None])
        return {"table": table.name}

    stage = run.stage(graph.stage.beside("egonets"), build, counts)
    return Table.open(stage, stage.info["table"])
