"""Whether a large network repeats itself, as a brain's two halves do. Only then is a rival worth seeking.

Each distinctive node has a few first candidates, which are near it by their sketches. Its partner is supported by the
partners of its neighbours. If about as many *other* candidates support each other, the structure is there twice.
"""

import numpy as np
import scipy.sparse as sp

from motifold.alignment.auto.model.setting import Setting
from motifold.engine.bits import NodeSet
from motifold.engine.run import Run
from motifold.engine.shared import Shared
from motifold.network.graph import Graph
from motifold.network.rows import Csr, RowBlocks
from motifold_storage.arrays import NodeIds

SAMPLE_NODES = 12_000
ROUNDS, LEAST_SUPPORT, SUPPORTED_SHARE = 3, 3, 0.3  # a pair stays while so many of its edges lead to pairs that stay
FEW_PAIRS = 50
BATCH_ROWS = 200  # a row of the product can have 30 x 12 x 30 entries
MOST_NEIGHBOURS = 30  # a node with more distinctive neighbours is joined to some candidate of any other by chance


def repetition(run: Run, setting: Setting, partner: Shared) -> float:
    """The other candidates that support each other, over the partners that do."""
    a, b, first = setting.problem.a, setting.problem.b, setting.first
    nodes = np.concatenate(list(run.map(_with_candidates, range(first.count), first)))
    nodes = nodes[partner[nodes] >= 0]
    nodes = np.sort(nodes[np.argsort(-a.degree[nodes], kind="stable")[:SAMPLE_NODES]])
    rows = first.take(nodes)[0]
    columns = NodeSet.of(b.nodes, rows.indices, partner[nodes])
    candidates = Csr(rows.indptr, columns.places(rows.indices)).matrix(len(columns.nodes))
    chosen = Csr.of_matching(columns.places(partner[nodes])).matrix(len(columns.nodes))
    return run.one(_ratio, _among(run, a, nodes), _among(run, b, columns.nodes), candidates, chosen)


def _with_candidates(block: int, first: RowBlocks) -> NodeIds:
    return np.asarray(first.bounds[block] + np.flatnonzero(first.block(block).sizes), np.int32)


def _among(run: Run, graph: Graph, nodes: NodeIds) -> sp.csr_array:
    with run.sharing(nodes) as (shared,):
        return sp.vstack(list(run.map(_rows_among, range(graph.rows.count), graph, shared)), format="csr")


def _rows_among(block: int, graph: Graph, chosen: Shared) -> sp.csr_array:
    nodes, span = chosen.get(), graph.rows.span(block)
    rows = graph.rows.take(nodes[(nodes >= span.start) & (nodes < span.stop)])[0]
    places = NodeSet.of(graph.nodes, nodes).places(rows.indices)
    rows = Csr(rows.indptr, places).where(places >= 0)
    return rows.where(np.repeat(rows.sizes <= MOST_NEIGHBOURS, rows.sizes)).matrix(len(nodes))


def _ratio(a: sp.csr_array, b: sp.csr_array, candidates: sp.csr_array, chosen: sp.csr_array) -> float:
    """A candidate beside the partner is a near twin, which sampling deals with, so it does not count."""
    a, b = a * a.T, b * b.T  # a hub has no row, and so must be nobody's neighbour
    own, others = candidates * chosen, candidates - candidates * ((chosen + chosen @ b) > 0)
    pairs, needed = own + others, np.maximum(LEAST_SUPPORT, SUPPORTED_SHARE * a.sum(axis=1))
    for _ in range(ROUNDS):
        beside = (pairs @ b) > 0
        batches = (slice(first, first + BATCH_ROWS) for first in range(0, max(a.shape[0], 1), BATCH_ROWS))
        support = sp.vstack([(a[rows] @ beside) * pairs[rows] for rows in batches], format="csr")
        support.data = (support.data >= needed[Csr.of(support).owners()]).astype(np.float64)
        support.eliminate_zeros()
        pairs = support
    return float((pairs * others).sum() / max((pairs * own).sum(), FEW_PAIRS))
