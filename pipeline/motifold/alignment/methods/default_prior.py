"""The prior H of FINAL, IsoRank and MOANA: the user's, else by features, else by structure.

The papers leave H to "some heuristic", and these methods only smooth it, so their answer is about as good as H is. By
structure, a node starts with the nodes whose sketches are nearest. A few edges of noise push most true partners out of
those, so the choice is then revised a few times: a pair is alike to the extent that its neighbours are.
"""

from functools import partial
from itertools import pairwise

import numpy as np
import scipy.sparse as sp

from motifold.alignment.auto.evidence.sketches import Sketches, sketches
from motifold.alignment.matching.chunked_search import Points, nearest_in_chunks
from motifold.alignment.matching.neighbours import as_rows, pruned
from motifold.alignment.matching.products import largest_of_product, needed_rows
from motifold.alignment.methods.scaling import scaled, scaled_block, strengths
from motifold.alignment.problem import Factors, Problem
from motifold.engine.budget import cut
from motifold.engine.run import Block, Run
from motifold.engine.shared import Shared
from motifold.network.graph import Graph
from motifold.network.rows import Csr, RowBlocks, localise
from motifold_storage.arrays import Matrix, NodeIds, Vector
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage
from motifold_storage.store.table import Table

MATCHES = 10  # for each node
ROUNDS = (
    6  # of revision: on Gr-Qc with 5% noise, a trial found .22 with none, .34 with one, .49 with three, .52 with six
)
SHARPNESS = 4  # the power of the neighbours' agreement; 2 did a little worse
SHORTLIST = 4 * MATCHES  # of a node's pairs whose neighbours agree most, which their own sketches then decide among
SKETCH_SCALE = 2.0  # sketches this far apart divide a pair's score by e; 1 to 3 did equally well
STRENGTH_WEIGHT = 4.0  # a weighted degree counts for as much as the degree does in a sketch
MOST_WORK = 2e10  # multiplications in all the rounds, about a minute: only hubs and dense networks come near it
EDGE_BYTES = 100  # a round holds B's adjacency matrix, and its copies while that is built


def prior_of(run: Run, problem: Problem) -> RowBlocks:
    if problem.prior:
        return problem.prior
    stage = _by_features(run, problem.features) if problem.features else _by_structure(run, problem)
    return RowBlocks(stage, stage.info["bounds"])


def _by_features(run: Run, features: Factors) -> Stage:
    def build(stage: Stage) -> Json:
        points = [Points(partial(_directions, table), table.rows) for table in (features.u, features.v)]
        bounds = run.budget.cut(np.full(features.u.rows, max(MATCHES, features.u.columns)))
        run.fill(stage, _nearest_block, len(bounds) - 1, bounds, points, True, run.budget.block, run.salt("similarity"))
        run.note(f"prior: the {min(MATCHES, features.v.rows)} nearest nodes by the cosine of their features")
        return {"bounds": bounds}

    return run.stage("similarity", build, features.u.stage, features.v.stage)


def _directions(table: Table, nodes: NodeIds) -> Matrix:
    rows = table.take(nodes)
    return np.asarray(rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-300))


def _nearest_block(block: int, bounds: list[int], points: list[Points], cosine: bool, limit: int, salt: int) -> Block:
    distance, found = nearest_in_chunks(points[0].between(*bounds[block : block + 2]), points[1], MATCHES, limit, salt)
    distance = distance.ravel().astype(np.float64)
    score = 1 - distance**2 / 2 if cosine else np.exp(-distance / SKETCH_SCALE)
    return Block(as_rows(found)._asdict() | {"score": np.maximum(score, 1e-6)})


def _by_structure(run: Run, problem: Problem) -> Stage:
    graphs, rounds = (problem.a, problem.b), _affordable_rounds(run, problem)
    both = sketches(run, problem.a), sketches(run, problem.b)

    def build(stage: Stage) -> Json:
        homes = [*(stage.scratch(f"round-{number}") for number in range(2 * rounds + 1)), stage]
        bounds, salt = run.budget.cut(np.full(problem.a.nodes, MATCHES)), run.salt("similarity")
        weighted = problem.a.weighted and problem.b.weighted
        with run.sharing(*(_log_strengths(graph) if weighted else np.empty(0) for graph in graphs)) as logs:
            points = [Points(partial(_sketched, s, own), g.nodes) for s, own, g in zip(both, logs, graphs, strict=True)]
            run.fill(homes[0], _nearest_block, len(bounds) - 1, bounds, points, False, run.budget.block, salt)
        similar = _balanced(run, RowBlocks(homes[0], bounds), problem.b.nodes, homes[1])
        with run.sharing(*(strengths(graph, 2) for graph in graphs)) as squares:
            for revised, balanced in zip(homes[2::2], homes[3::2], strict=True):
                run.fill(
                    revised,
                    _revised_block,
                    problem.a.rows.count,
                    graphs,
                    squares,
                    both,
                    similar,
                    run.budget.block,
                    salt,
                )
                similar = _balanced(run, RowBlocks(revised, problem.a.rows.bounds), problem.b.nodes, balanced)
        run.note(f"prior: the nearest nodes by structure, revised {rounds} times by their neighbours' agreement")
        return {"bounds": similar.bounds}

    return run.stage("similarity", build, *(s.rows.stage for s in both), *(g.stage for g in graphs), rounds)


def _affordable_rounds(run: Run, problem: Problem) -> int:
    """A round multiplies each node's degree by that of each of its matches."""
    if not run.affords(EDGE_BYTES * problem.b.edges):
        run.warn(f"The prior is poorer than it could be, as {problem.b.label} is not held whole. Raise --memory-limit.")
        return 0
    work = MATCHES * np.prod([(graph.degree.astype(np.float64) ** 2).sum() ** 0.5 for graph in (problem.a, problem.b)])
    return min(ROUNDS, int(MOST_WORK / work))


def _log_strengths(graph: Graph) -> Vector:
    """Less their median, so that the two networks' weights need not be in the same unit."""
    logs = np.log(strengths(graph))
    return np.asarray(STRENGTH_WEIGHT * (logs - np.median(logs)))


def _sketched(own: Sketches, log_strengths: Shared, nodes: NodeIds) -> Matrix:
    logs = log_strengths.get()
    return np.column_stack([own.structure(nodes), *([logs[nodes]] if len(logs) else [])])


def _revised_block(
    block: int,
    graphs: tuple[Graph, Graph],
    squares: list[Shared],
    both: tuple[Sketches, Sketches],
    similar: RowBlocks,
    limit: int,
    salt: int,
) -> Block:
    """The cosine of two nodes' rows of the adjacency matrices, with `similar` for the identity between them.

    It is sharpened, and lowered by the distance between the two nodes' own sketches.
    """
    (a, b), first = graphs, graphs[0].rows.bounds[block]
    mine, theirs = scaled_block(a, block, squares[0].get(), 0.5, 0), scaled(b, squares[1].get(), 0, 0.5)
    parts = []
    for start, end in pairwise(cut(MATCHES * np.diff(mine.indptr) + 4 * SHORTLIST, 4 * limit)):
        factors = *needed_rows(mine[start:end], similar, b.nodes), theirs
        found = largest_of_product(factors, sp.csr_array((end - start, b.nodes)), SHORTLIST, first + start, salt)
        nodes, places = localise(found.indices, b.nodes)
        apart = both[0].structure(np.arange(first + start, first + end, dtype=np.int32))[Csr.of(found).owners()]
        apart -= both[1].structure(nodes)[places]
        found.data = found.data**SHARPNESS * np.exp(-np.linalg.norm(apart, axis=1) / SKETCH_SCALE)
        parts.append(pruned(found, MATCHES, salt, first + start))
    kept = sp.vstack(parts, format="csr")
    return Block(Csr.of(kept)._asdict() | {"score": kept.data})


def _balanced(run: Run, scores: RowBlocks, columns: int, stage: Stage) -> RowBlocks:
    """The scores with each column, and then each row, scaled to a sum of 1: a node that all resemble says little."""
    with run.sharing(run.total(_column_sums, range(scores.count), scores, columns)) as (totals,):
        run.fill(stage, _balanced_block, scores.count, scores, totals)
    return RowBlocks(stage, scores.bounds)


def _column_sums(block: int, scores: RowBlocks, columns: int) -> Vector:
    return np.bincount(scores.block(block).indices, scores.stage.array(block, "score"), columns).astype(np.float64)


def _balanced_block(block: int, scores: RowBlocks, totals: Shared) -> Block:
    rows = scores.block(block)
    score = scores.stage.array(block, "score") / np.maximum(totals[rows.indices], 1e-300)
    sums = np.bincount(rows.owners(), score, rows.rows)
    return Block(rows._asdict() | {"score": score / np.maximum(sums, 1e-300)[rows.owners()]})
