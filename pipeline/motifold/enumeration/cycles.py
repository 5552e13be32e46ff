"""Directed 3-cycles: the triangles whose arcs go round in one sense or the other. A node set counts once."""

from collections.abc import Iterator

import numpy as np

from motifold.engine.bits import NodeSet
from motifold.enumeration.orientation import GATHER_BLOCKS, Oriented
from motifold.enumeration.triangles import triangles_of
from motifold.network.graph import Graph
from motifold.network.rows import distinct, find, in_groups
from motifold_storage.arrays import Codes, Indices, Members, NodeIds, Offsets, kernel


def cycles_of(task: int, oriented: Oriented, block: int, graph: Graph) -> Iterator[Members]:
    for batch in triangles_of(task, oriented, block):
        senses = np.full(len(batch), 3, np.uint8)
        wanted = distinct(batch, graph.nodes)
        for group in in_groups(wanted, graph.degree_bounds(wanted), GATHER_BLOCKS * block):
            rows, (direction,) = graph.rows.take(group, "direction")
            narrow_senses(batch, NodeSet.of(graph.nodes, group).places(batch), *rows, direction, senses)
        if senses.any():
            yield batch[senses > 0]


@kernel
def narrow_senses(
    triangles: Members, place: Indices, indptr: Offsets, indices: NodeIds, direction: Codes, senses: Codes
) -> None:
    """Keep a sense of rotation only if each side, seen from the rows at hand, has an arc in that sense.

    `place` has the row of each corner, or -1.
    """
    for t in range(len(triangles)):
        for corner in range(3):
            row = place[t, corner]
            if row >= 0:
                senses[t] &= direction[find(indices, indptr[row], indptr[row + 1], triangles[t, (corner + 1) % 3])]
