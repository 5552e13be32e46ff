"""The edges within motifs: their directions, and the weights that they give the motifs."""

from itertools import combinations

import numpy as np

from motifold.engine.bits import NodeSet
from motifold.engine.run import Block, Run
from motifold.enumeration.motifs import MotifSet
from motifold.enumeration.orientation import GATHER_BLOCKS
from motifold.network.graph import Graph
from motifold.network.hypergraph import HyperBlock, Hyperedges, stored
from motifold.network.rows import distinct, find, in_groups
from motifold_storage.arrays import Array, Indices, Members, NodeIds, Offsets, kernel
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage


def edge_values(motifs: Members, graph: Graph, field: str, block: int) -> Array:
    """A field of the network's rows for each motif, with a column for each pair of members: 01, 02, ..., 12, ..."""
    pairs = list(combinations(range(motifs.shape[1]), 2))
    wanted, found = distinct(motifs[:, :-1], graph.nodes), None
    for group in in_groups(wanted, graph.degree_bounds(wanted), GATHER_BLOCKS * block // 2):
        rows, (values,) = graph.rows.take(group, field)
        found = np.empty((len(motifs), len(pairs)), values.dtype) if found is None else found
        place = NodeSet.of(graph.nodes, group).places(motifs)
        for column, (first, second) in enumerate(pairs):
            held = np.flatnonzero(place[:, first] >= 0)
            found[held, column] = values[_entries(*rows, place[held, first], motifs[held, second])]
    assert found is not None
    return found


@kernel
def _entries(indptr: Offsets, indices: NodeIds, rows: Indices, nodes: NodeIds) -> Indices:
    """Where each node is in its row."""
    entries = np.empty(len(rows), np.int64)
    for k in range(len(rows)):
        entries[k] = find(indices, indptr[rows[k]], indptr[rows[k] + 1], nodes[k])
    return entries


def weighted_motifs(run: Run, graph: Graph, motifs: MotifSet) -> Hyperedges:
    """Each motif weighs the geometric mean of its edges' weights, so one faint edge makes it faint."""

    def build(stage: Stage) -> Json:
        return {"hyperedges": run.fill(stage, _weigh, len(motifs.blocks), motifs, graph, run.budget.block)}

    stage = run.stage("weighted-motifs", build, motifs.stage)
    return Hyperedges.filled(stage, motifs.nodes, stage.info["hyperedges"])


def _weigh(number: int, motifs: MotifSet, graph: Graph, block: int) -> Block:
    name = motifs.blocks[number]
    values = edge_values(motifs.members(name), graph, "weight", block).astype(np.float64, copy=False)
    weight = np.power(values, 1 / values.shape[1], out=values).prod(axis=1)
    weighed = motifs.as_hyperedges().block(name)._replace(weight=weight)
    return stored(HyperBlock.of(*weighed.chosen(weight > 0), motifs.nodes))
