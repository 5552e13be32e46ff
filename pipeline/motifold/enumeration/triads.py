"""Directed triangles: the seven kinds of the triad census, and the 3-cycles, which are of four of those kinds."""

from collections.abc import Iterator
from itertools import permutations, product

import numpy as np

from motifold.enumeration.motif_edges import edge_values
from motifold.enumeration.orientation import Oriented
from motifold.enumeration.triangles import triangles_of
from motifold.network.graph import IN, OUT, Graph
from motifold_storage.arrays import Mask, Members

TRIADS = {  # the arcs of each, by its name in the census of Holland and Leinhardt
    "030T": "ab bc ac",
    "030C": "ab bc ca",
    "120D": "ab ac bc cb",
    "120U": "ba ca bc cb",
    "120C": "ab bc ac ca",
    "210": "ab bc cb ac ca",
    "300": "ab ba bc cb ac ca",
}
CYCLIC = "030C", "120C", "210", "300"  # those whose arcs go round in one sense or the other


def triads_of(task: int, oriented: Oriented, block: int, graph: Graph, kinds: tuple[str, ...]) -> Iterator[Members]:
    wanted = _directions_of(kinds)
    for batch in triangles_of(task, oriented, block):
        if (keep := wanted[*edge_values(batch, graph, "direction", block).T]).any():
            yield batch[keep]


def _directions_of(kinds: tuple[str, ...]) -> Mask:
    """Whether a triangle is of one of the kinds, by the directions of its three edges."""
    table = np.zeros((1 + (OUT | IN),) * 3, np.bool_)
    for kind, (a, b, c) in product(kinds, permutations("abc")):
        arcs = TRIADS[kind].split()
        table[*(OUT * (u + v in arcs) | IN * (v + u in arcs) for u, v in ((a, b), (a, c), (b, c)))] = True
    return table
