"""Nearest neighbours by ball-tree or k-d tree, and choosing the best few entries of sparse rows."""

import numpy as np
import scipy.sparse as sp

from motifold.engine.hashing import pair_noise
from motifold.network.rows import Csr
from motifold_storage.arrays import Indices, Mask, Matrix, Offsets, Scores, kernel

QUERY_CHUNK = 20_000
FEW_POINTS = 5_000  # a k-d tree searches so many in less time than scikit-learn takes to load
MANY_POINTS = 30_000  # beyond this a k-d tree is used: it finds the same points, and sooner
LEAF = 24  # points in a leaf of either tree
JITTER = 1e-9  # relative to the points' spread: enough to order equal points, too little to reorder others


def nearest(queries: Matrix, points: Matrix, count: int, salt: int, thin: bool = False) -> tuple[Matrix, Indices]:
    """The distances and places of each query's nearest points. The seed chooses among equal points.

    Points that lie in a `thin` cloud, close to a few axes, suit a k-d tree at any number.
    """
    from scipy.spatial import KDTree

    count, own = min(count, len(points)), queries is points
    rng, scale = np.random.default_rng(salt), JITTER * (float(np.abs(points).max(initial=0)) or 1.0)
    points, queries = (values + scale * rng.random(values.shape) for values in (points, queries))
    order = np.arange(len(queries))
    if len(points) > (FEW_POINTS if thin else MANY_POINTS):  # on its principal axes, a thin cloud fits the tree's boxes
        axes = np.linalg.eigh(np.atleast_2d(np.cov(points[:: len(points) // MANY_POINTS or 1].T)))[1]
        tree, queries = KDTree(points @ axes, LEAF, balanced_tree=False), queries @ axes
        order = tree.indices if own else order  # each query then visits the leaves that the last one did
    elif len(points) <= FEW_POINTS:
        tree = KDTree(points, LEAF)
    else:
        from sklearn.neighbors import BallTree  # slow to import, and not every job needs it

        tree = BallTree(points, LEAF)
    distances, found = np.empty((len(queries), count), np.float32), np.empty((len(queries), count), np.int32)
    for first in range(0, len(queries), QUERY_CHUNK):
        chunk = order[first : first + QUERY_CHUNK]
        distances[chunk], found[chunk] = (part.reshape(len(chunk), count) for part in tree.query(queries[chunk], count))
    return distances, found


def as_rows(found: Indices) -> Csr:
    return Csr(np.arange(len(found) + 1) * found.shape[1], np.ascontiguousarray(found).ravel())


def best_entries(rows: Csr, scores: Scores, count: int, first: int, salt: int) -> Mask:
    """Which entries are among the `count` highest of their row. The seed breaks ties."""
    noise = pair_noise(rows.owners(first), rows.indices, salt)
    return _top(rows.indptr, scores.astype(np.float64, copy=False), noise, count)


def pruned(matrix: sp.csr_array, count: int, salt: int = 0, first: int = 0) -> sp.csr_array:
    """The `count` entries of each row that are largest in magnitude. For breaking ties, rows count from `first`."""
    matrix = sp.csr_array(matrix)
    keep = best_entries(Csr.of(matrix), np.abs(matrix.data), count, first, salt)
    return Csr.of(matrix).where(keep).matrix(matrix.shape[1], matrix.data[keep])


@kernel
def _top(indptr: Offsets, scores: Scores, noise: Scores, count: int) -> Mask:
    keep, held = np.zeros(len(scores), np.bool_), np.empty(count + 1, np.int64)
    for row in range(len(indptr) - 1):
        size = 0
        for at in range(indptr[row], indptr[row + 1]):
            place = size
            while place and (scores[at], noise[at]) > (scores[held[place - 1]], noise[held[place - 1]]):
                held[place] = held[place - 1]
                place -= 1
            held[place], size = at, min(size + 1, count)
        for k in range(size):
            keep[held[k]] = True
    return keep
