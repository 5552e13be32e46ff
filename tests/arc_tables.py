"""Random networks with kinds, and random tables of scores, each with the dense form that an oracle needs."""

import networkx as nx
import numpy as np
import scipy.sparse as sp

from motifold.alignment.auto.model import gains, slots
from motifold.network.rows import Csr

KINDS = 4


def random_arcs(rng, nodes, density, hub=False):
    """An undirected network's rows, its matrix of kinds with -1 for no edge, and its entries."""
    kinds = np.where(rng.random((nodes, nodes)) < density, rng.integers(KINDS, size=(nodes, nodes)), -1)
    kinds[0] = rng.integers(KINDS, size=nodes) if hub else kinds[0]
    kinds = np.triu(kinds + 1, 1) + np.triu(kinds + 1, 1).T - 1
    pairs = np.column_stack([kinds[kinds >= 0], np.full((kinds >= 0).sum(), -1)])
    return Csr.of(sp.csr_array(kinds >= 0)), kinds, slots.packed(pairs, slots.UNCROWDED, slots.UNCROWDED)


def random_scores(rng):
    """Scores, and the odds that they give each pair of kinds."""
    lift = (rng.random((KINDS, KINDS)) * (rng.random((KINDS, KINDS)) < 0.5)).astype(np.float32)
    flat, (odds_a, odds_b) = rng.random((KINDS, 1)).repeat(2, axis=1), rng.random((2, KINDS))
    losses = (np.append(rng.random(KINDS), 0) for _ in "ab")
    scores = gains.ArcScores(
        *gains.hashed(*lift.nonzero(), lift[lift > 0]), flat, odds_a, odds_b, *losses, 0.1, 0.01, 0.6, 0.5
    )
    return scores, np.outer(odds_a, odds_b) * (flat[:, :1] + lift)


def two_readings(nodes=120, arcs=900, kept=0.8, seed=0):
    """One directed network with weights and types, read twice with noise, under other names. Also the true pairs."""
    rng, graph = np.random.default_rng(seed), nx.gnm_random_graph(nodes, arcs, seed, directed=True)
    strength, kind = rng.lognormal(1.5, 1.2, arcs), rng.integers(6, size=arcs)
    readings = [
        [
            (name(u), name(v), float(np.ceil(weight * rng.lognormal(0, 0.3))), f"{side}{(k + shift) % 6}")
            for (u, v), weight, k in zip(graph.edges, strength, kind, strict=True)
            if rng.random() < kept
        ]
        for side, name, shift in (("p", int, 0), ("q", "b{}".format, 2))
    ]
    return *readings, {node: f"b{node}" for node in graph}
