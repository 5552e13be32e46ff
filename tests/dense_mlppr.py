"""The MLPPR paper in dense NumPy, as an oracle."""

import itertools

import numpy as np

from support import contract


def random_hyperedges(nodes, count, order, seed):
    """A ring of hyperedges that connects the nodes, and random ones."""
    rng = np.random.default_rng(seed)
    ring = [[(k + step) % nodes for step in range(order)] for k in range(nodes)]
    return ring + [rng.choice(nodes, order, replace=False).tolist() for _ in range(count)]


def adjacency(edges, nodes, weights=None, directed=False):
    tensor = np.zeros((nodes,) * len(edges[0]))
    for edge, weight in zip(edges, weights or [1] * len(edges), strict=True):
        for ordering in itertools.permutations(edge):
            tensor[ordering] += weight * (not directed or ordering[0] == edge[-1])
    return tensor


def substochastic(tensor):
    return tensor / np.maximum(tensor.sum(axis=0), 1e-300)


def solve(tensor, alpha, v):
    y = v
    for _ in range(3000):
        z = alpha * contract(tensor, y) + v
        y = z * z.sum() ** (-(tensor.ndim - 2) / (tensor.ndim - 1))
    return y


def corrected(tensor, v):
    return tensor + np.multiply.outer(v, 1 - tensor.sum(axis=0))


def spectral_order(edges, nodes, method, alpha=0.99):
    """Steps 1 to 6 of Algorithm 2, and the same for its two comparisons."""
    tensor, v = adjacency(edges, nodes), np.full(nodes, 1 / nodes)
    y = solve(substochastic(tensor), alpha, v)
    if method == "mlppr":
        chain = substochastic(contract(substochastic(tensor), y, tensor.ndim - 2))
    elif method == "mpr":
        chain = contract(corrected(substochastic(tensor), v), y / y.sum(), tensor.ndim - 2)
    else:
        chain = alpha * substochastic(contract(tensor, np.ones(nodes), tensor.ndim - 2)) + (1 - alpha) / nodes
    values, vectors = np.linalg.eig(chain)
    pi = np.abs(vectors[:, values.real.argmax()].real)
    values, vectors = np.linalg.eig((pi[:, None] * chain.T / pi + chain).T)
    return np.argsort(vectors[:, np.argsort(-values.real)[1]].real)
