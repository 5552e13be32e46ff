"""Sketches as evidence: a short vector that describes each node's surroundings, made from its own network alone."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from motifold.alignment.auto import tuning
from motifold.alignment.auto.evidence.nearest import log_distances, nearest_nodes
from motifold.alignment.auto.model.channel import Channel, Gaps
from motifold.alignment.auto.model.curves import GAPS
from motifold.alignment.auto.schedule import Schedule
from motifold.alignment.problem import Problem
from motifold.engine.run import Block, Run
from motifold.engine.shared import Shared
from motifold.enumeration.triangles import triangle_counts
from motifold.network.gathering import Wanted
from motifold.network.graph import Graph
from motifold.network.rows import Csr, RowBlocks
from motifold_storage.arrays import Array, Matrix, NodeIds, Offsets, Vector, kernel
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage

# Log degree and log triangles; the means of both over neighbours, and again; the log of the mean neighbour degree;
# the three largest neighbour log degrees. A column counts for more the less that noise moves it.
WEIGHTS = np.array([4, 2, 3, 1, 3, 1, 2, 1, 1, 1], np.float32)
STEPS = 256  # sketches are stored as 16-bit integers, with this many steps to a unit


@dataclass(frozen=True)
class Sketches:
    """One network's, in the graph's blocks. `centre` is their mean."""

    rows: RowBlocks
    centre: Vector

    def structure(self, nodes: NodeIds) -> Matrix:
        return np.asarray(self.rows.dense(nodes, "structure").astype(np.float32) / STEPS - self.centre)


@dataclass(frozen=True)
class AlikeSketches(Channel):
    """The sketches of a node of higher degree are steadier, so for it the same distance is a wider gap."""

    a: Sketches
    b: RowBlocks
    centre_b: Vector
    degree: Shared
    guides_start: bool

    names = ("sketches",)
    from_user = False

    @classmethod
    def of(cls, run: Run, problem: Problem, schedule: Schedule) -> Self:
        a, b = sketches(run, problem.a), sketches(run, problem.b)
        return cls(a, b.rows, b.centre, problem.a.degree, schedule.sketches_guide_start)

    def between(self, nodes: NodeIds, columns: NodeIds) -> Gaps:
        """B's sketches stay as they are stored, which takes half the room, and A's are put on their scale."""
        mine, theirs = (self.a.structure(nodes) + self.centre_b) * np.float32(STEPS), self.b.dense(columns, "structure")
        scale = np.sqrt(self.degree[nodes]) / STEPS**2
        return lambda rows, places: log_distances(mine, theirs, rows, places, scale)

    def propose(self, run: Run, problem: Problem, schedule: Schedule) -> RowBlocks:
        points = self.a.structure, Sketches(self.b, self.centre_b).structure
        return nearest_nodes(run, problem, schedule.first_nodes, "nearest", points)

    def tables_of_b(self) -> tuple[list[Wanted], int]:
        return [Wanted(self.b, ("structure",))], 2 * len(WEIGHTS)

    def guess(self) -> Vector:
        return np.asarray(1.5 - 0.75 * GAPS)

    def exploring(self, curve: Vector, progress: float) -> Vector:
        return np.asarray(-np.interp(progress, [0, 1], tuning.EXPLORING_SKETCH) * GAPS * self.guides_start)


def sketches(run: Run, graph: Graph) -> Sketches:
    counts = triangle_counts(run, graph)

    def build(stage: Stage) -> Json:
        blocks, steps = graph.rows.count, run.graph()
        own, around = (RowBlocks(stage.scratch(name), graph.rows.bounds) for name in ("own", "around"))
        logs = steps.fill(own.stage, _logs_block, blocks, graph, Shared.of_nodes(counts, "triangles"))
        means = steps.fill(around.stage, _means_block, blocks, graph, own.vector("values"), after=[logs])
        steps.fill(stage, _sketch_block, blocks, graph, own.stage, around, after=[means])
        infos = run.compute(steps)[-1]
        sums = {name: np.sum([info[name] for info in infos], axis=0) for name in infos[0]}
        return {name: total / (2 * graph.edges if name == "locality" else graph.nodes) for name, total in sums.items()}

    stage = run.stage(graph.stage.beside("sketches"), build, counts)
    return Sketches(RowBlocks(stage, graph.rows.bounds), np.array(stage.info["centre"], np.float32))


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


def as_integers(points: Matrix) -> Array:
    return np.asarray(np.clip(np.rint(points * STEPS), -32767, 32767), np.int16)


def _sketch_block(block: int, graph: Graph, own: Stage, around: RowBlocks) -> Block:
    rows: Csr = graph.rows.block(block)
    span, logs, means = graph.rows.span(block), own.read_all(block)["values"], around.vector("values").get()
    columns = logs, means[span], neighbour_means(*rows, means), around.stage.column([block], "degrees")[0]
    structure = np.hstack(columns) * WEIGHTS
    clustering = np.expm1(logs[:, 1]) / np.maximum(rows.sizes * (rows.sizes - 1) / 2, 1)
    inside = int(np.count_nonzero((rows.indices >= span.start) & (rows.indices < span.stop)))
    centre = structure.sum(axis=0, dtype=np.float64).tolist()
    return Block(
        {"structure": as_integers(structure)}, {"centre": centre, "clustering": clustering.sum(), "locality": inside}
    )
