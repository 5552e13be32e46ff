"""Test problems with known answers: the papers' random graphs and noise models. They are made in memory."""

import numpy as np
from scipy.spatial import cKDTree

from motifold_storage.arrays import Matrix, Members, Parts, Weights

Rng = np.random.Generator

KEEP_DUPLICATED_EDGE = 0.5  # the Λ-TAME paper's p_edge
LINE_ANGLES = (np.pi / 9, 0.0, -7 * np.pi / 18, -np.pi / 2)  # the MLPPR paper's, section 5.2
LINE_CENTRES = ((0.0, 14.0), (0.0, -14.0), (-14.0, 0.0), (14.0, 0.0))  # the paper gives none: a ring of crossing lines
LINE_REACH = 30.0


def simple(edges: Members) -> Members:
    """Each undirected edge once, without loops."""
    edges = np.sort(edges.astype(np.int64), axis=1)
    keys = np.unique((edges[:, 0] << 32 | edges[:, 1])[edges[:, 0] != edges[:, 1]])
    return np.column_stack([keys >> 32, keys & 0xFFFFFFFF])


def geometric(nodes: int, rng: Rng) -> Members:
    """Points in the unit square, each joined to its k nearest, with k lognormal around 5 (Λ-TAME, section 5.1)."""
    points = rng.random((nodes, 2))
    wanted = np.clip(np.ceil(rng.lognormal(np.log(5), 1, nodes)), 1, nodes - 1).astype(int)
    tree, parts = cKDTree(points), []
    for count in np.unique(wanted):
        sources = np.flatnonzero(wanted == count)
        parts.append(np.column_stack([sources.repeat(count), tree.query(points[sources], count + 1)[1][:, 1:].ravel()]))
    return simple(np.vstack(parts))


def erdos_renyi_noise(edges: Members, nodes: int, level: float, rng: Rng) -> Members:
    """Drop each edge with probability p, and add each absent one with probability pρ / (1 - ρ): as many, on average."""
    added = simple(rng.integers(nodes, size=(rng.binomial(len(edges), level), 2)))
    return simple(np.vstack([edges[rng.random(len(edges)) >= level], added]))


def duplication_noise(edges: Members, nodes: int, level: float, rng: Rng) -> Members:
    """Add a share of new nodes one by one, each keeping a random half of the edges of an earlier node."""
    neighbours: list[list[int]] = [[] for _ in range(nodes)]
    for u, v in edges.tolist():
        neighbours[u].append(v)
        neighbours[v].append(u)
    added = []
    for new in range(nodes, nodes + round(level * nodes)):
        kept = [v for v in neighbours[rng.integers(new)] if rng.random() < KEEP_DUPLICATED_EDGE]
        neighbours.append(kept)
        for v in kept:
            neighbours[v].append(new)
            added.append((v, new))
    return np.vstack([edges, np.array(added, np.int64).reshape(-1, 2)])


def rewired_bipartite(edges: Members, level: float, rng: Rng) -> Members:
    """Replace a share of the edges with random ones between the same two sides."""
    count = rng.binomial(len(edges), level)
    added = np.column_stack([rng.choice(np.unique(side), count) for side in edges.T])
    return np.unique(np.vstack([edges[rng.random(len(edges)) >= level], added]), axis=0)


def weight_noise(weights: Weights, level: float, rng: Rng) -> Weights:
    """BIG-ALIGN's and MOANA's noise: each weight grows by a random share of up to `level`."""
    return np.asarray(weights * (1 + level * rng.random(len(weights))))


def four_lines(count: int, rng: Rng) -> tuple[Matrix, Parts]:
    """Points and their lines (0 to 3), with a fifth of outliers (-1) and Gaussian noise of variance 1/2."""
    line = rng.permutation(np.arange(count) % 5) - 1
    angle = np.array(LINE_ANGLES)[line]
    along = rng.uniform(-LINE_REACH, LINE_REACH, (count, 1)) * np.column_stack([np.cos(angle), np.sin(angle)])
    points = np.where(
        line[:, None] < 0, rng.uniform(-LINE_REACH, LINE_REACH, (count, 2)), np.array(LINE_CENTRES)[line] + along
    )
    return points + rng.normal(0, np.sqrt(0.5), (count, 2)), line
