"""Adjacency matrices scaled by their nodes' weighted degrees, a block of rows at a time."""

import numpy as np
import scipy.sparse as sp

from motifold.network.graph import Graph
from motifold_storage.arrays import Vector, Weights


def strengths(graph: Graph, power: int = 1) -> Vector:
    """Each node's sum of its edges' weights to a power. It is never quite zero, so it can be divided by."""
    sums = [graph.matrix(block).power(power).sum(axis=1) for block in range(graph.rows.count)]
    return np.maximum(np.concatenate(sums, dtype=np.float64), 1e-300)


def scaled_block(graph: Graph, block: int, strength: Weights, left: float, right: float) -> sp.csr_array:
    """One block's rows of D^-left A D^-right, where D holds `strength`."""
    matrix = graph.matrix(block)
    by_row = (strength[graph.rows.span(block)] ** -left).repeat(np.diff(matrix.indptr))
    matrix.data = matrix.data * by_row * (strength**-right)[matrix.indices]
    return matrix


def scaled(graph: Graph, strength: Weights, left: float, right: float) -> sp.csr_array:
    """All the rows: for a caller that has checked the size against its budget."""
    blocks = [scaled_block(graph, block, strength, left, right) for block in range(graph.rows.count)]
    return sp.vstack(blocks, format="csr")


def normalised(graph: Graph) -> sp.csr_array:
    """D^-1/2 A D^-1/2, whole."""
    return scaled(graph, strengths(graph), 0.5, 0.5)
