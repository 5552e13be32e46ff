"""Nearest neighbours among more points than a task may hold: a tree for each chunk, and the best of their answers."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from motifold.alignment.matching.neighbours import nearest
from motifold_storage.arrays import Matrix, NodeIds

LEAST_CHUNK = 64  # points, however wide they are


@dataclass(frozen=True)
class Points:
    """A point for each of `count` nodes, which `of` reads from the store for ascending nodes."""

    of: Callable[[NodeIds], Matrix]
    count: int

    def between(self, first: int, end: int) -> Matrix:
        return self.of(np.arange(first, min(end, self.count), dtype=np.int32))


def nearest_in_chunks(queries: Matrix, points: Points, count: int, entries: int, salt: int) -> tuple[Matrix, NodeIds]:
    """The distances and numbers of each query's nearest points, ascending by number. A chunk has `entries` numbers."""
    chunk = max(entries // queries.shape[1], LEAST_CHUNK)
    distances, found = np.empty((len(queries), 0), np.float32), np.empty((len(queries), 0), np.int32)
    for first in range(0, points.count, chunk):
        more, places = nearest(queries, points.between(first, first + chunk), count, salt)
        distances, found = np.hstack([distances, more]), np.hstack([found, places + np.int32(first)])
        best = np.argsort(distances, axis=1)[:, :count]
        distances, found = np.take_along_axis(distances, best, 1), np.take_along_axis(found, best, 1)
    order = np.argsort(found, axis=1)
    return np.take_along_axis(distances, order, 1), np.take_along_axis(found, order, 1)
