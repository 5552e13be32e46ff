"""Profiles: the kinds of arcs at a node, in coordinates that both networks share.

A node's kinds speak for a pair even while its neighbours are unmatched. The coordinates are the leading singular
vectors of how often a kind of A and a kind of B occur at the two nodes of a sure pair.
"""

import numpy as np
import scipy.sparse as sp

from motifold.alignment.auto.model import slots
from motifold.alignment.auto.model.curves import PROFILE_LENGTH
from motifold.alignment.auto.model.kinds import Kinds
from motifold.engine.run import Block
from motifold.engine.shared import Shared
from motifold.engine.sorting import order_of
from motifold.network.rows import Csr
from motifold_storage.arrays import Entries, Mask, Matrix, NodeIds, Partners

COLUMNS = 64
POWER_STEPS = 4  # of the randomised singular value decomposition
HELD_OUT = 6  # one pair in this many is left out of the fit, to measure what profiles are worth
BATCH_ROWS = 1 << 14


def held_out(nodes: NodeIds) -> Mask:
    return np.asarray(nodes % HELD_OUT == 0)


def _kinds_at(rows: Csr, entries: Entries, kinds: Kinds) -> sp.csr_array:
    """A row of unit length for each node, in which rare kinds count more, and repeats less."""
    found, frequency = slots.kinds_of(entries), kinds.frequency()
    owners = rows.owners().repeat(2)[found.ravel() >= 0]
    counts = sp.csr_array((np.ones(len(owners), np.float32), (owners, found[found >= 0])), (rows.rows, len(frequency)))
    counts.data = np.sqrt(counts.data) * np.sqrt(-np.log(frequency[counts.indices])).astype(np.float32)
    counts.data /= np.sqrt((counts * counts).sum(axis=1)).repeat(np.diff(counts.indptr))
    return counts


def co_occurrence(nodes: NodeIds, images: Partners, a: Kinds, b: Kinds) -> sp.csr_array:
    """Kinds of A x kinds of B, over some sure pairs whose `nodes` ascend."""
    nodes, images = nodes[~held_out(nodes)], images[~held_out(nodes)]
    order = order_of(images)
    return sp.csr_array(_kinds_at(*a.take(nodes), a)[order].T @ _kinds_at(*b.take(images[order]), b))


def shared_axes(together: sp.csr_array, salt: int) -> tuple[Matrix, Matrix]:
    """For each network, a matrix of kinds x coordinates."""
    count = min(COLUMNS, *together.shape)
    basis = np.random.default_rng(salt).standard_normal((together.shape[0], min(count + 16, together.shape[0])))
    for _ in range(POWER_STEPS):
        basis = np.linalg.qr(together @ (together.T @ basis))[0]
    left, values, right = np.linalg.svd((together.T @ basis).T, full_matrices=False)
    seen = values[:count] > 1e-9 * values[0]
    return (basis @ left[:, :count] * seen).astype(np.float32), (right[:count].T * seen).astype(np.float32)


def profile_block(block: int, kinds: Kinds, axes: Shared) -> Block:
    counts, pieces = _kinds_at(*kinds.block(block), kinds), []
    for first in range(0, max(counts.shape[0], 1), BATCH_ROWS):
        points = counts[first : first + BATCH_ROWS] @ axes.get()
        points *= PROFILE_LENGTH / np.maximum(np.linalg.norm(points, axis=1, keepdims=True), 1e-9)
        pieces.append(np.rint(points).astype(np.int8))
    return Block({"profile": np.vstack(pieces)})
