"""Whether parts are better than chance. Even a random network has parts of high modularity, if it is sparse."""

import numpy as np
import scipy.sparse as sp

from motifold.engine.shared import Shared
from motifold.network.rows import Csr
from motifold.partitioning.communities.levels import Level, Links
from motifold.partitioning.communities.search import Scale, Search
from motifold_storage.arrays import Counts, Weights

COPIES = 12
REPAIRS = 30  # rounds; repeated pairs would raise the modularity of a small copy
COPY_ENTRIES = 50_000  # a larger network is copied from a sample of its nodes: chance depends on degrees, not on size
DEVIATIONS, MARGIN = 3, 0.02  # above the copies' mean. The least margin is for the real network's longer search


def beats_chance(search: Search, scale: Scale) -> bool:
    """Evidence settles it. Without any, the modularity is held against that of rewired copies of the network."""
    if scale.fit.evidence > 0:
        return True
    level, rng = search.level, search.rng
    sample = level.map(_some_rows, rng.random(level.nodes, np.float32) < COPY_ENTRIES / level.entries)
    degree, weight = (np.concatenate(column) for column in zip(*sample, strict=True))
    copies = (Level.held(level.run, rewired(degree, weight, rng)) for _ in range(COPIES))
    found = [Search(copy, copy, 1.0, rng).attempt(scale.resolution).score if copy.total else 0.0 for copy in copies]
    return bool(scale.score > np.mean(found) + max(DEVIATIONS * np.std(found, ddof=1), MARGIN))


def _some_rows(links: Links, chosen: Shared) -> tuple[Counts, Weights]:
    own, sizes = chosen[links.span], links.rows.sizes
    return sizes[own], links.weight[own.repeat(sizes)]


def rewired(degree: Counts, weight: Weights, rng: np.random.Generator) -> Links:
    """The configuration model: ends of edges are paired at random, and each pair weighs what its first end did.

    Loops and repeated pairs swap an end with other pairs. Loops that still remain are dropped, and repeats add up.
    """
    count, nodes = len(degree), np.arange(len(degree)).repeat(degree)
    first, second = rng.permutation(len(nodes))[: len(nodes) // 2 * 2].reshape(2, -1)
    weight, tails, heads = weight[first], nodes[first], nodes[second]
    for _ in range(REPAIRS):
        faulty = np.ones(len(tails), np.bool_)
        faulty[np.unique(np.minimum(tails, heads) * count + np.maximum(tails, heads), return_index=True)[1]] = False
        faulty |= tails == heads
        if not faulty.any():
            break
        swapped = np.union1d(np.flatnonzero(faulty), rng.integers(len(tails), size=faulty.sum()))
        heads[swapped] = rng.permutation(heads[swapped])
    half = sp.csr_array((weight * (tails != heads), (tails, heads)), shape=(count, count))
    whole = sp.csr_array(half + half.T)
    return Links(0, Csr.of(whole), whole.data)
