"""MOANA's alignment of clusters at every level, and the paper's measure of its accuracy."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import scipy.sparse as sp

from motifold.alignment.matching import panels
from motifold.alignment.matching.sparse import match_sparse
from motifold.alignment.methods.moana.factorisation import Factorisation
from motifold.alignment.problem import Problem
from motifold.engine.run import Block, Run
from motifold.network.graph import Graph
from motifold.network.rows import Csr, RowBlocks
from motifold_storage.arrays import Parts
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage

TOP_SHARE = 0.15  # the paper's top-15% accuracy


def align_levels(run: Run, problem: Problem, truth: Stage | None) -> tuple[Json, Iterator[list[pa.RecordBatch]]]:
    """The figures, and the rows of three files: A's clusters, B's clusters, and the matching of clusters.

    Block N of the stage has the clusters of level N + 2, numbered from 0, and their matching.
    """
    a, b = problem.a, problem.b
    stages = {stage.path: stage for stage in run.stages}
    info = stages["candidates"].info
    factors = [
        Factorisation(stages[f"{side}/rotations"], graph.nodes, info["levels"])
        for side, graph in zip("ab", (a, b), strict=True)
    ]

    def build(stage: Stage) -> Json:
        return {
            "cluster_levels": run.fill(
                stage, _level, info["levels"] - 1, factors, RowBlocks(stages["candidates"], info["bounds"]), truth
            )
        }

    stage = run.stage("levels", build, stages["candidates"], truth)
    return stage.info, _tables(stage, a, b)


def _level(block: int, factors: list[Factorisation], candidates: RowBlocks, truth: Stage | None) -> Block:
    """S_l on the active indices, which is the finest S seen through that level's scaling functions."""
    level, homes, functions = block + 2, [], []
    for factor in factors:
        home = factor.clusters(level)
        active = np.unique(home[home >= 0])
        homes.append(np.where(home >= 0, np.searchsorted(active, home), -1).astype(np.int32))
        functions.append(factor.basis(level)[active])
    scores = sp.csr_array(
        (
            functions[0] @ panels.sparse_rows(candidates, slice(0, candidates.rows), factors[1].nodes) @ functions[1].T
        ).maximum(0)
    )
    entries = match_sparse(Csr.of(scores), scores.data, scores.shape[1])
    rows = np.flatnonzero(entries >= 0)
    arrays = {
        "cluster_a": homes[0],
        "cluster_b": homes[1],
        "a": rows,
        "b": scores.indices[entries[rows]],
        "score": scores.data[entries[rows]],
    }
    figures: Json = {"level": level, "clusters": list(scores.shape), "matched": len(rows)}
    if truth:
        first, second = truth.read("pairs", "first", "second")
        figures["cluster_accuracy"] = cluster_accuracy(scores, homes[0][first], homes[1][second])
    return Block(arrays, figures)


def cluster_accuracy(scores: sp.csr_array, first: Parts, second: Parts) -> float | None:
    """The share of clusters whose score with the one they overlap most is in the top 15% of its row and its column."""
    both = (first >= 0) & (second >= 0)
    overlap = sp.csr_array((np.ones(int(both.sum())), (first[both], second[both])), shape=scores.shape)
    rows = np.flatnonzero(np.diff(overlap.indptr))
    if not len(rows):
        return None
    columns = np.asarray(overlap.argmax(axis=1)).ravel()[rows]
    value, hit = scores[rows, columns], True
    for matrix, which in (scores, rows), (sp.csr_array(scores.T), columns):
        lines = matrix[which]
        ahead = np.bincount(Csr.of(lines).owners(), lines.data > value.repeat(np.diff(lines.indptr)), len(rows))
        hit &= (value > 0) & (ahead < TOP_SHARE * matrix.shape[1])
    return float(np.mean(hit))


def _tables(stage: Stage, a: Graph, b: Graph) -> Iterator[list[pa.RecordBatch]]:
    """A node that was retired without merging has no cluster from there on."""
    levels = [stage.read_all(block) for block in range(len(stage.info["cluster_levels"]))]
    for side, graph in zip("ab", (a, b), strict=True):
        columns = {
            f"level_{k}": pa.array(v[f"cluster_{side}"], mask=v[f"cluster_{side}"] < 0) for k, v in enumerate(levels, 2)
        }
        yield [pa.record_batch({"node": graph.names.take(np.arange(graph.nodes))} | columns)]
    yield [
        pa.record_batch({"level": np.full(len(v["a"]), k), "a": v["a"], "b": v["b"], "score": v["score"]})
        for k, v in enumerate(levels, 2)
    ]
