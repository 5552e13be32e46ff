"""The random hypergraph of nearly collinear points (MLPPR paper, section 5.2).

Each pair of points takes a random third. The twentieth of those triples that a line fits best are the hyperedges.
"""

from dataclasses import asdict

import numpy as np

from motifold.engine.hashing import pair_noise
from motifold.engine.run import Block, Run
from motifold.network import naming
from motifold.network.graph import Nodes
from motifold.network.hypergraph import HyperBlock, Hyperedges, stored
from motifold.network.importing import finish_nodes
from motifold.network.lookup import node_rows
from motifold.network.pieces import reading_of
from motifold.network.rows import Csr
from motifold_storage.arrays import Counts, Keys, Matrix, Members, NodeIds, Vector
from motifold_storage.errors import InputError, shown
from motifold_storage.formats.records import ReadOptions, Source
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage

KEPT_ONE_IN = 20
MOST_POINTS = 50_000  # 1.25 billion triples to fit
LOW_BITS = 14  # errors are counted by all but this many bits of their float32 form, to find the threshold


def import_points(run: Run, source: Source, options: ReadOptions) -> tuple[Nodes, Hyperedges]:
    salt = run.salt("names", "a")

    def name(stage: Stage) -> Json:
        parsed = naming.parse(run, stage, source, reading_of(run, "points", options), salt)
        if not 4 <= parsed.nodes <= MOST_POINTS:
            raise InputError(
                f"{source.label} has {parsed.nodes:,} points; --points takes 4 to {MOST_POINTS:,}, "
                "as it tries every pair."
            )
        position = np.arange(parsed.nodes, dtype=np.int32)
        with run.sharing(position) as (shared,):
            return finish_nodes(run, stage, source, parsed, shared)

    stage = run.stage("a/hypergraph", name, source.fingerprint, asdict(options), salt, "points")
    network = Nodes(stage, source.label, stage.info["nodes"])

    def build(stage: Stage) -> Json:
        stage.write("nodes", {"points": _coordinates(run, source, options, network)})
        bounds = run.budget.cut(3 * np.arange(network.nodes, 0, -1))
        common = range(len(bounds) - 1), stage, bounds, run.salt("thirds")
        wanted = -(-network.nodes * (network.nodes - 1) // (2 * KEPT_ONE_IN))
        counts = np.cumsum(sum(run.map(_count_errors, *common)))
        coarse = int(np.searchsorted(counts, wanted))
        close = np.sort(np.concatenate(list(run.map(_errors_near, *common, coarse))))
        threshold = int(close[wanted - 1 - (counts[coarse] - len(close))])
        return {"hyperedges": run.fill(stage, _best_triples, len(bounds) - 1, *common[1:], threshold)}

    triples = run.stage("a/points", build, stage)
    return network, Hyperedges.filled(triples, network.nodes, triples.info["hyperedges"])


def _coordinates(run: Run, source: Source, options: ReadOptions, network: Nodes) -> Matrix:
    batches = list(node_rows(run, source, "points", options, network))
    nodes, values = (
        np.concatenate([found for found, _ in batches]),
        [r.values for _, r in batches if r.values is not None],
    )
    if len(nodes) > network.nodes:
        twice = network.names.take(np.bincount(nodes).argmax(0, keepdims=True))[0].as_py()
        raise InputError(f"{source.label}: the point {shown(twice)} is listed twice. Keep one.")
    if len(widths := {v.shape[1] for v in values}) > 1 or min(widths) < 2:
        raise InputError(f"{source.label}: every point needs the same two or more coordinates. Check the separator.")
    return np.asarray(np.concatenate(values)[np.argsort(nodes)])


def _candidates(block: int, stage: Stage, bounds: list[int], salt: int) -> tuple[Members, Keys]:
    """The triples of some first points, and keys that order them by their error and then at random."""
    points = stage.array("nodes", "points")
    first, second = np.nonzero(np.arange(bounds[block], bounds[block + 1])[:, None] < np.arange(len(points)))
    first += bounds[block]
    third = (pair_noise(first, second, salt) * (len(points) - 2)).astype(np.int64)
    third += third >= first
    third += third >= second
    errors = np.concatenate(
        [
            line_errors(points, *(v[k : k + 50_000] for v in (first, second, third)))
            for k in range(0, len(first) + 1, 50_000)
        ]
    )
    keys = errors.astype(np.float32).view(np.int32).astype(np.int64) << 32 | (
        pair_noise(second, first, salt) * 2**32
    ).astype(np.int64)
    return np.column_stack([first, second, third]).astype(np.int32), keys


def line_errors(points: Matrix, first: NodeIds, second: NodeIds, third: NodeIds) -> Vector:
    """The least-squares error of the best line through each triple: the smaller eigenvalue of its scatter."""
    u, v = points[second] - points[first], points[third] - points[first]
    uu, vv, uv = (np.einsum("ij,ij->i", x, y) for x, y in ((u, u), (v, v), (u, v)))
    trace, determinant = 2 * (uu + vv - uv) / 3, np.maximum(uu * vv - uv**2, 0) / 3
    return np.asarray(2 * determinant / np.maximum(trace + np.sqrt(np.maximum(trace**2 - 4 * determinant, 0)), 1e-300))


def _count_errors(block: int, stage: Stage, bounds: list[int], salt: int) -> Counts:
    return np.bincount(_candidates(block, stage, bounds, salt)[1] >> 32 + LOW_BITS, minlength=1 << 31 - LOW_BITS)


def _errors_near(block: int, stage: Stage, bounds: list[int], salt: int, coarse: int) -> Keys:
    keys = _candidates(block, stage, bounds, salt)[1]
    return np.asarray(keys[keys >> 32 + LOW_BITS == coarse])


def _best_triples(block: int, stage: Stage, bounds: list[int], salt: int, threshold: int) -> Block:
    triples, keys = _candidates(block, stage, bounds, salt)
    kept = triples[keys <= threshold]
    return stored(HyperBlock.of(Csr(np.arange(len(kept) + 1) * 3, kept.ravel()), np.ones(len(kept)), bounds[-1]))
