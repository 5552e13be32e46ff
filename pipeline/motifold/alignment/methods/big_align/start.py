"""What BIG-ALIGN does before its descent: merge twins (section 3.4), and start from NET-INIT (section 3.2)."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.optimize import linear_sum_assignment

from motifold.alignment.matching.neighbours import as_rows, nearest
from motifold.network.graph import Graph
from motifold.network.rows import Csr, incidence
from motifold_storage.arrays import Indices, Matrix, Parts, Vector

KNEE = 0.05  # the paper's: a slope below this share of the one before it
DEGREE_CLUSTERS = 4
LONGEST_WALK = 3  # enough to tell apart all of MovieLens's films and users
CANDIDATES = 32  # for each row of a P that is too large to be dense


@dataclass(frozen=True)
class Merged:
    """A network as users x groups, after nodes with the same neighbours have become one with their weights added.

    The users are the larger side. `members` lists the nodes of each user and of each group. A row of `walks` counts
    the walks of 1, 2 and 3 edges from such a member: its degree, and then what tells apart nodes of equal degree.
    """

    matrix: sp.csr_array
    members: tuple[Csr, Csr]
    walks: tuple[Matrix, Matrix]

    @property
    def degrees(self) -> tuple[Vector, Vector]:
        return self.walks[0][:, 0], self.walks[1][:, 0]

    @staticmethod
    def of(graph: Graph, users_side: bool) -> "Merged":
        adjacency, side, rng = graph.whole_matrix(), graph.sides().read(), np.random.default_rng(0)
        pattern = sp.csr_array(
            (np.ones(adjacency.nnz, np.uint64), adjacency.indices, adjacency.indptr), adjacency.shape
        )
        code = pattern @ rng.integers(1 << 63, size=graph.nodes, dtype=np.uint64)
        counts = [graph.degree.read().astype(np.float64)]
        for _ in range(LONGEST_WALK - 1):
            counts.append(Csr.of(adjacency).matrix(graph.nodes) @ counts[-1])
        members, walks = [], []
        for nodes in (np.flatnonzero(side == users_side), np.flatnonzero(side != users_side)):
            _, firsts, twin = np.unique(code[nodes], return_index=True, return_inverse=True)
            found = incidence(Csr(np.arange(len(nodes) + 1), twin.astype(np.int32)), len(firsts))
            members.append(Csr(found.indptr, nodes[found.indices].astype(np.int32)))
            walks.append(np.column_stack(counts)[nodes[firsts]])
        users, groups = (rows.matrix(graph.nodes) for rows in members)
        return Merged(sp.csr_array(users @ adjacency @ groups.T), (members[0], members[1]), (walks[0], walks[1]))


def rdd(first: Vector, second: Vector) -> Vector:
    """Relative degree distance (equation 2), which is a similarity."""
    return np.asarray(1 / (1 + np.abs(first - second) / np.maximum((first + second) / 2, 1e-300)))


def likeness(first: Matrix, second: Matrix) -> Matrix:
    """RDD of the degrees, times RDD of the mean number of ways in which a walk goes on at each further step."""
    steps = [walks / np.maximum(np.insert(walks[..., :-1], 0, 1, axis=-1), 1) for walks in (first, second)]
    return np.asarray(np.prod([rdd(steps[0][..., k], steps[1][..., k]) for k in range(LONGEST_WALK)], axis=0))


def top_groups(a: Merged, b: Merged) -> tuple[Indices, Indices]:
    """Step 1: the groups above the knee, one by one. Matching by rank alone would cross two of equal degree."""
    top = min(knee(a.degrees[1]), knee(b.degrees[1]))
    first, second = (np.argsort(-m.degrees[1], kind="stable")[: reach * top] for m, reach in ((a, 1), (b, 2)))
    _, chosen = linear_sum_assignment(likeness(a.walks[1][first, None], b.walks[1][second]), maximize=True)
    return first, second[chosen]


def knee(degrees: Vector) -> int:
    """How many nodes stand above the knee of the plot of distinct degrees against rank."""
    distinct = np.unique(degrees)[::-1]
    slopes = -np.diff(distinct)
    bends = np.flatnonzero(slopes[1:] < KNEE * slopes[:-1])
    return int((degrees >= distinct[bends[0] + 1 if len(bends) else -1]).sum())


def _clusters(degrees: Vector, pooled: Vector) -> Parts:
    return np.searchsorted(np.quantile(pooled, np.arange(1, DEGREE_CLUSTERS) / DEGREE_CLUSTERS), degrees)


def net_init(a: Merged, b: Merged, dense: bool, salt: int) -> tuple[sp.csr_array, Matrix]:
    """P (users of B x users of A) on its candidate set, and Q (groups of A x groups of B)."""
    first, second = top_groups(a, b)
    pooled = np.concatenate([a.degrees[1], b.degrees[1]])
    q = likeness(a.walks[1][:, None], b.walks[1]) ** 8 * (
        _clusters(a.degrees[1], pooled)[:, None] == _clusters(b.degrees[1], pooled)
    )
    q[first] = q[:, second] = 0
    q /= np.maximum(q.sum(axis=0), 1e-300)
    q[first, second] = 1
    rows, columns = b.matrix.shape[0], a.matrix.shape[0]
    mine, theirs = (sp.csr_array((m.matrix[:, groups] > 0) * 1.0) for m, groups in ((b, second), (a, first)))
    if dense:
        support = as_rows(np.tile(np.arange(columns, dtype=np.int32), (rows, 1)))
    else:
        points = [np.column_stack([4 * np.log1p(m.walks[0]), x[:, :16].toarray()]) for m, x in ((b, mine), (a, theirs))]
        support = as_rows(np.sort(nearest(points[0], points[1], CANDIDATES, salt)[1], axis=1))
    i, j = support.owners(), support.indices
    shared = np.concatenate(
        [mine[i[k : k + 100_000]].multiply(theirs[j[k : k + 100_000]]).sum(axis=1) for k in range(0, len(i), 100_000)]
    )
    either = mine.sum(axis=1)[i] + theirs.sum(axis=1)[j] - shared
    pooled = np.concatenate([a.degrees[0], b.degrees[0]])
    alike = _clusters(b.degrees[0], pooled)[i] == _clusters(a.degrees[0], pooled)[j]
    values = (likeness(b.walks[0][i], a.walks[0][j]) * np.where(either > 0, shared / np.maximum(either, 1), alike)) ** 8
    return support.matrix(columns, values / np.maximum(np.bincount(i, values), 1e-300)[i]), q
