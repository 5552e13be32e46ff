"""The user's features as evidence: partners have nearly the same numbers."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from motifold.alignment.auto.evidence.nearest import log_distances, nearest_nodes
from motifold.alignment.auto.evidence.sketches import STEPS, WEIGHTS, Sketches, as_integers, sketches
from motifold.alignment.auto.model.channel import Channel, Gaps
from motifold.alignment.auto.schedule import Schedule
from motifold.alignment.problem import Factors, Problem
from motifold.engine.run import Block, Run
from motifold.network.gathering import Wanted
from motifold.network.graph import Graph
from motifold.network.rows import RowBlocks
from motifold_storage.arrays import Mask, Matrix, NodeIds, Vector
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage
from motifold_storage.store.table import Table

FEATURE_COLUMNS = 32  # more features are projected onto this many principal axes
FEATURE_SPREAD = 2000.0  # the mean squared distance between two random nodes' features, after scaling
SKEWED = 2.0  # a feature that is never negative and at least this skewed, such as a count, is taken in logarithms


@dataclass(frozen=True)
class Numbers(Channel):
    """`a` and `b` have each node's scaled features, and `alike` the nearest nodes by those and by their sketches.

    Distances count in `unit`s of that between such nodes, so that noisy features do not rule every pair out.
    """

    a: RowBlocks
    b: RowBlocks
    alike: RowBlocks
    unit: float

    names = ("features",)

    @classmethod
    def of(cls, run: Run, problem: Problem, schedule: Schedule) -> Self | None:
        if (both := problem.features) is None:
            return None
        a, b = _scaled(run, problem.a, both.u, both), _scaled(run, problem.b, both.v, both)
        points = (
            partial(_with_sketches, a, sketches(run, problem.a)),
            partial(_with_sketches, b, sketches(run, problem.b)),
        )
        alike = nearest_nodes(run, problem, schedule.first_nodes, "nearest-features", points, skip=len(WEIGHTS))
        return cls(a, b, alike, max(1.0, alike.stage.info["distance"]))

    def between(self, nodes: NodeIds, columns: NodeIds) -> Gaps:
        mine, theirs = self.points(nodes, columns)
        return lambda rows, places: log_distances(mine, theirs, rows, places, np.ones(len(nodes)))

    def points(self, nodes: NodeIds, columns: NodeIds) -> tuple[Matrix, Matrix]:
        return _points(self.a, nodes, self.unit), _points(self.b, columns, self.unit)

    def propose(self, run: Run, problem: Problem, schedule: Schedule) -> RowBlocks:
        return self.alike

    def tables_of_b(self) -> tuple[list[Wanted], int]:
        return [Wanted(self.b, ("points",))], 2 * FEATURE_COLUMNS


def _points(rows: RowBlocks, nodes: NodeIds, unit: float) -> Matrix:
    return np.asarray(rows.dense(nodes, "points").astype(np.float32) / np.float32(STEPS * unit))


def _with_sketches(rows: RowBlocks, sketched: Sketches, nodes: NodeIds) -> Matrix:
    return np.hstack([sketched.structure(nodes), _points(rows, nodes, 1.0)])


class Scaling(NamedTuple):
    """Which of the features are taken in logarithms; then their centre, and a linear map."""

    logged: Mask
    centre: Vector
    axes: Matrix


def _scaled(run: Run, graph: Graph, table: Table, both: Factors) -> RowBlocks:
    def build(stage: Stage) -> Json:
        run.fill(stage, _scaled_block, graph.rows.count, graph, table, _feature_scaling(run, both))
        return {}

    path = graph.stage.beside("scaled-features")
    return RowBlocks(run.stage(path, build, both.u.stage, both.v.stage), graph.rows.bounds)


def _scaled_block(block: int, graph: Graph, table: Table, scaling: Scaling) -> Block:
    nodes = np.arange(*graph.rows.bounds[block : block + 2])
    pieces = (
        _logged(table.take(some), scaling.logged) for some in np.array_split(nodes, len(nodes) // table.height + 1)
    )
    return Block({"points": as_integers(np.vstack([(piece - scaling.centre) @ scaling.axes for piece in pieces]))})


def _logged(values: Matrix, which: Mask) -> Matrix:
    return np.where(which, np.log1p(np.abs(values)), values)


def _feature_scaling(run: Run, features: Factors) -> Scaling:
    """One scaling for both networks: every feature to unit variance, so that its unit does not matter."""
    bands = [(table, band) for table in (features.u, features.v) for band in range(table.bands)]
    count, plain = features.u.rows + features.v.rows, np.zeros(features.u.columns, np.bool_)
    mean = run.total(_power_sums, bands, plain, 0.0)[0] / count
    _, second, third, negative = run.total(_power_sums, bands, plain, mean) / count
    logged = (negative == 0) & (third > SKEWED * second**1.5)
    centre = run.total(_power_sums, bands, logged, 0.0)[0] / count
    scatter = run.total(_scatter, bands, logged, centre) / count
    scale = np.divide(
        1, np.sqrt(scatter.diagonal()), out=np.zeros(len(centre)), where=scatter.diagonal() > 1e-24 * centre**2
    )
    variances, axes = (x[..., -FEATURE_COLUMNS:] for x in np.linalg.eigh(scatter * scale * scale[:, None]))
    return Scaling(logged, centre, scale[:, None] * axes * np.sqrt(FEATURE_SPREAD / (2 * variances.sum() or 1)))


def _power_sums(which: tuple[Table, int], logged: Mask, centre: Vector | float) -> Matrix:
    raw = which[0].band(which[1])
    values = _logged(raw, logged) - centre
    return np.array([values.sum(axis=0), (values**2).sum(axis=0), (values**3).sum(axis=0), (raw < 0).sum(axis=0)])


def _scatter(which: tuple[Table, int], logged: Mask, centre: Vector) -> Matrix:
    values = _logged(which[0].band(which[1]), logged) - centre
    return np.asarray(values.T @ values)
