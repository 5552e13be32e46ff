"""The edges that a matching conserves, for networks that a task holds whole."""

import scipy.sparse as sp

from motifold.network.rows import Csr
from motifold_storage.arrays import Partners


def kept_edges(a: sp.csr_array, b: sp.csr_array, partner: Partners) -> sp.csr_array:
    """The entries of A whose two ends have partners that are joined in B."""
    chosen = Csr.of_matching(partner).matrix(b.shape[0]).astype(a.dtype)
    return sp.csr_array(a * (chosen @ b @ chosen.T))
