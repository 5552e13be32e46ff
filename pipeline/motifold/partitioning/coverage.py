"""Giving every node a part.

Only the major components are cut up. A component is major if it holds at least `MAJOR_SHARE` of the volume that an
average part would have. The other nodes, in small components or in no hyperedge at all, follow their neighbours in the
network where there is one; a small component always stays whole. What is still left joins the part of least volume.
"""

import numpy as np

from motifold.engine import vectors
from motifold.engine.regrouping import Selection, by_group, ranks
from motifold.engine.run import Run
from motifold.engine.shared import Shared, elementwise, where
from motifold.engine.surveys import histogram, largest
from motifold.network.graph import Graph
from motifold.network.rows import Csr
from motifold_storage.arrays import NodeIds, Offsets, Parts, Weights, kernel

MAJOR_SHARE = 0.1
MOST_ROUNDS = 30  # of following neighbours; a longer chain of nodes in no motif joins the smallest part


def major_parts(run: Run, piece: Shared, volume: Shared, parts: int, largest_only: bool) -> Shared:
    """Give each major component a part, and -1 to all other nodes. `piece` is each node's component.

    With more major components than parts, they are dealt out back and forth by falling volume, which evens the parts.
    """
    load = by_group(run, piece, volume, len(piece)) * (by_group(run, piece, np.int32(1), len(piece)) > 1)
    total = load.sum()
    chosen = load >= min(MAJOR_SHARE * total / parts, load.max())
    if largest_only:
        chosen = vectors.numbers(run, len(load)) == largest(load, 1)[0]
    elif (load * chosen).sum() < total / 2:  # nothing but crumbs
        chosen = load > 0
    major = Selection.of(run, chosen)
    turn = ranks(run, -major.taken(run, load)) % (2 * parts)
    part = major.spread(run, elementwise(np.minimum, turn, 2 * parts - 1 - turn), np.int32(-1))
    return vectors.looked_up(run, part, piece)


def complete(run: Run, part: Shared, piece: Shared, volume: Shared, parts: int, graph: Graph | None) -> Shared:
    """The partition with every node placed and no part empty, numbered from the largest part down."""
    for new in range(int(part.max()) + 1, parts):  # more parts than the major components have nodes
        if part.min() < 0:
            moved = (part < 0) & (piece == piece[largest(where(part < 0, volume, np.float64(-1)), 1)][0])
        else:
            moved = vectors.numbers(run, len(part)) == largest((part == histogram(part).argmax()).astype(np.int8), 1)[0]
        part = vectors.kept(run, where(moved, np.int32(new), part))
    if part.min() < 0:
        outside, part = part < 0, followed(run, part, parts, graph)
        chosen = by_group(run, piece, (part + 1) * outside, len(part), highest=True) - 1
        part = vectors.kept(run, where(outside, vectors.looked_up(run, chosen, piece), part))
        part = where(part < 0, np.int32(by_group(run, part + 1, volume, parts + 1)[1:].argmin()), part)
    return largest_first(part)


def followed(run: Run, part: Shared, parts: int, graph: Graph | None) -> Shared:
    """Give each node of part -1 the commonest part among its neighbours, in rounds that spread outward."""
    waiting = (part < 0).sum()
    for _ in range(MOST_ROUNDS if graph and waiting else 0):
        assert graph is not None
        with run.sharing(part) as (shared,):
            part = vectors.by_blocks(run, _follow, graph.rows.bounds, graph, shared, parts)
        before, waiting = waiting, (part < 0).sum()
        if waiting in (0, before):
            break
    return part


def largest_first(part: Shared) -> Shared:
    """The same partition, with its parts numbered by falling size."""
    return elementwise(np.take, np.argsort(np.argsort(-histogram(part), kind="stable")).astype(np.int32), part)


def _follow(block: int, graph: Graph, part: Shared, parts: int) -> Parts:
    rows: Csr = graph.rows.block(block)
    return commonest(
        *rows, graph.matrix(block).data.astype(np.float64, copy=False), part.get(), graph.rows.bounds[block], parts
    )


@kernel
def commonest(indptr: Offsets, indices: NodeIds, weight: Weights, part: Parts, first: int, parts: int) -> Parts:
    """Each row's own part, or else the commonest among its neighbours, by weight."""
    chosen, votes = part[first : first + len(indptr) - 1].copy(), np.zeros(parts + 1)
    for row in range(len(chosen)):
        if chosen[row] < 0:
            most = 0.0
            for at in range(indptr[row], indptr[row + 1]):
                node = indices[at]
                votes[part[node]] += weight[at]
                if part[node] >= 0 and votes[part[node]] > most:
                    most, chosen[row] = votes[part[node]], part[node]
            for node in indices[indptr[row] : indptr[row + 1]]:
                votes[part[node]] = 0
    return chosen
