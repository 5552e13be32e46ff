"""Small answers about long vectors, found by reading them a piece at a time."""

from collections.abc import Iterable, Iterator

import numpy as np

from motifold.engine.shared import Shared
from motifold.engine.shuffle import group
from motifold_storage.arrays import Counts, Indices, NodeIds


def histogram(vector: Shared) -> Counts:
    """How often each whole number from 0 occurs."""
    total = np.zeros(0, np.int64)
    for _, piece in vector.pieces():
        counts = np.bincount(piece, minlength=len(total))
        counts[: len(total)] += total
        total = counts
    return total


def nonzero(vector: Shared, every: int = 1, within: slice = slice(None)) -> NodeIds:
    """The nodes whose entry is not zero, ascending; or one in `every` so many of them."""
    found, seen, (first, end, _) = [np.zeros(0, np.int32)], 0, within.indices(len(vector))
    for whole in (span for span in vector.spans() if span.start < end and span.stop > first):
        span = slice(max(whole.start, first), min(whole.stop, end))
        nodes = np.flatnonzero(vector[span])
        found.append((span.start + nodes[-seen % every :: every]).astype(np.int32))
        seen += len(nodes)
    return np.concatenate(found)


def places_by_key(counts: Counts, pieces: Iterable[Counts]) -> Iterator[Indices]:
    """A stable counting sort of keys that come in pieces, and occur `counts` times: the places of each piece's."""
    ahead = np.cumsum(counts) - counts
    for keys in pieces:
        (order, starts), places = group(keys.astype(np.int32, copy=False), len(counts)), np.empty(len(keys), np.int64)
        places[order] = np.arange(len(keys)) + (ahead - starts[:-1])[keys[order]]
        ahead += np.diff(starts)
        yield places


def largest(vector: Shared, count: int) -> NodeIds:
    """The nodes of the highest entries, the highest first. Of equal ones, the lower node comes first."""
    nodes, values = np.zeros(0, np.int32), vector[:0]
    for span, piece in vector.pieces():
        least = np.partition(piece, -count)[-count] if 0 < count < len(piece) else piece.min()
        better = np.flatnonzero((piece >= least) & (piece > values[-1] if 0 < count == len(nodes) else True))
        nodes, values = np.append(nodes, (span.start + better).astype(np.int32)), np.append(values, piece[better])
        order = np.argsort(-values, kind="stable")[:count]
        nodes, values = nodes[order], values[order]
    return nodes
