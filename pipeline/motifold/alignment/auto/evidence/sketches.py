"""A short vector for each node, made from its own network alone, and the same for the user's features."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from motifold.alignment.problem import Factors, Problem
from motifold.engine.run import Block, Run
from motifold.engine.shared import Shared
from motifold.enumeration.triangles import triangle_counts
from motifold.network.graph import Graph
from motifold.network.rows import Csr, RowBlocks
from motifold_storage.arrays import Array, Mask, Matrix, NodeIds, Offsets, Vector, kernel
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage
from motifold_storage.store.table import Table

# Log degree and log triangles; the means of both over neighbours, and again; the log of the mean neighbour degree;
# the three largest neighbour log degrees. A column counts for more the less that noise moves it.
WEIGHTS = np.array([4, 2, 3, 1, 3, 1, 2, 1, 1, 1], np.float32)
STEPS = 256  # sketches are stored as 16-bit integers, with this many steps to a unit
FEATURE_COLUMNS = 32  # more features are projected onto this many principal axes
FEATURE_SPREAD = 2000.0  # the mean squared distance between two random nodes' features, after scaling
SKEWED = 2.0  # a feature that is never negative and at least this skewed, such as a count, is taken in logarithms


@dataclass(frozen=True)
class Sketches:
    """Blocks follow the graph's. `centre` is the mean sketch, and features come in `feature_unit`s."""

    rows: RowBlocks
    centre: list[float]
    feature_unit: float = 1.0

    def structure(self, nodes: NodeIds) -> Matrix:
        return np.asarray(self.packed(nodes).astype(np.float32) / STEPS - np.array(self.centre, np.float32))

    def packed(self, nodes: NodeIds) -> Array:
        """The structure as it is stored, which takes half the room."""
        return self.rows.dense(nodes, "structure")

    def on_packed_scale(self, structure: Matrix) -> Matrix:
        """Centred sketches, as of the other network, made comparable with the packed ones of this."""
        return np.asarray((structure + np.array(self.centre, np.float32)) * np.float32(STEPS))

    def features(self, nodes: NodeIds) -> Matrix:
        if not self.rows.stage.array(0, "features").shape[1]:
            return np.zeros((len(nodes), 0), np.float32)
        return np.asarray(self.rows.dense(nodes, "features").astype(np.float32) / np.float32(STEPS * self.feature_unit))


def sketches(run: Run, problem: Problem) -> tuple[Sketches, Sketches]:
    features = problem.features
    tables = (features.u, features.v) if features else (None, None)
    a, b = (_of_graph(run, graph, table, features) for graph, table in zip((problem.a, problem.b), tables, strict=True))
    return a, b


def _of_graph(run: Run, graph: Graph, table: Table | None, both: Factors | None) -> Sketches:
    counts = triangle_counts(run, graph)

    def build(stage: Stage) -> Json:
        blocks, steps, scaling = graph.rows.count, run.graph(), _feature_scaling(run, both) if both else None
        own, around = (RowBlocks(stage.scratch(name), graph.rows.bounds) for name in ("own", "around"))
        logs = steps.fill(own.stage, _logs_block, blocks, graph, Shared.of_nodes(counts, "triangles"))
        means = steps.fill(around.stage, _means_block, blocks, graph, own.vector("values"), after=[logs])
        steps.fill(stage, _sketch_block, blocks, graph, own.stage, around, table, scaling, after=[means])
        infos = run.compute(steps)[-1]
        sums = {name: np.sum([info[name] for info in infos], axis=0) for name in infos[0]}
        return {name: total / (2 * graph.edges if name == "locality" else graph.nodes) for name, total in sums.items()}

    stage = run.stage(
        graph.stage.path.replace("graph", "sketches"), build, counts, *([both.u.stage, both.v.stage] if both else [])
    )
    return Sketches(RowBlocks(stage, graph.rows.bounds), stage.info["centre"])


def _logs_block(block: int, graph: Graph, triangles: Shared) -> Block:
    """The logarithms of each node's degree and triangles."""
    columns = graph.degree[graph.rows.span(block)], triangles[graph.rows.span(block)]
    return Block({"values": np.log1p(np.column_stack(columns).astype(np.float32))})


def _means_block(block: int, graph: Graph, values: Shared) -> Block:
    rows = graph.rows.block(block)
    return Block({"values": neighbour_means(*rows, values.get()), "degrees": _degree_columns(*rows, values.get())})


@kernel
def neighbour_means(indptr: Offsets, indices: NodeIds, values: Matrix) -> Matrix:
    means = np.zeros((len(indptr) - 1, values.shape[1]), np.float32)
    for row in range(len(means)):
        for column in range(values.shape[1]):
            total = 0.0
            for node in indices[indptr[row] : indptr[row + 1]]:
                total += values[node, column]
            means[row, column] = total / max(indptr[row + 1] - indptr[row], 1)
    return means


@kernel
def _degree_columns(indptr: Offsets, indices: NodeIds, logs: Matrix) -> Matrix:
    """The log of the mean neighbour degree, and the three largest neighbour log degrees."""
    columns = np.zeros((len(indptr) - 1, 4), np.float32)
    for row in range(len(columns)):
        total = 0.0
        for node in indices[indptr[row] : indptr[row + 1]]:
            value = logs[node, 0]
            total += np.exp(value)
            for k in range(1, 4):
                columns[row, k], value = max(columns[row, k], value), min(columns[row, k], value)
        columns[row, 0] = np.log(max(total / max(indptr[row + 1] - indptr[row], 1), 1.0))
    return columns


class Scaling(NamedTuple):
    """Which of the features are taken in logarithms; then their centre, and a linear map."""

    logged: Mask
    centre: Vector
    axes: Matrix


def _sketch_block(
    block: int, graph: Graph, own: Stage, around: RowBlocks, table: Table | None, scaling: Scaling | None
) -> Block:
    rows: Csr = graph.rows.block(block)
    span, logs, means = graph.rows.span(block), own.read_all(block)["values"], around.vector("values").get()
    columns = logs, means[span], neighbour_means(*rows, means), around.stage.column([block], "degrees")[0]
    structure, features = np.hstack(columns) * WEIGHTS, np.zeros((rows.rows, 0))
    if table and scaling:
        pieces = np.array_split(np.arange(span.start, span.stop), rows.rows // table.height + 1)
        features = np.vstack(
            [(_logged(table.take(nodes), scaling.logged) - scaling.centre) @ scaling.axes for nodes in pieces]
        )
    arrays = {"structure": structure, "features": features}
    packed = {name: np.clip(np.rint(values * STEPS), -32767, 32767).astype(np.int16) for name, values in arrays.items()}
    clustering = np.expm1(logs[:, 1]) / np.maximum(rows.sizes * (rows.sizes - 1) / 2, 1)
    inside = int(np.count_nonzero((rows.indices >= span.start) & (rows.indices < span.stop)))
    centre = structure.sum(axis=0, dtype=np.float64).tolist()
    return Block(packed, {"centre": centre, "clustering": clustering.sum(), "locality": inside})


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
