"""Starts for dense communities, in which growth finds no foothold.

Where the networks overlap only in part, the sketches in a dense community are too noisy to tell its nodes apart, and
growth fills it with wrong pairs. Each community of A is small enough for the dense relaxation, which is tried against
the few communities of B that could be its counterpart.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from motifold.alignment.auto import tuning
from motifold.alignment.auto.grow.relaxation import adjacency, graduated_assignment
from motifold.alignment.auto.model.setting import Setting
from motifold.engine.run import Run
from motifold.engine.shared import Shared
from motifold.network.graph import Graph
from motifold.network.rows import Csr
from motifold_storage.arrays import Indices, NodeIds, Offsets, Partners, Parts, Weights, kernel
from motifold_storage.store.stage import Stage

MOST_COMMUNITIES, COUNTERPARTS, STEPS = 16, 3, 40


class Trial(NamedTuple):
    """A community of A, how many of its edges are conserved now, and the communities of B to try."""

    nodes: NodeIds
    conserved: int
    counterparts: list[NodeIds]


def rematched(run: Run, setting: Setting, partner: Partners, scratch: Stage) -> Partners | None:
    """The matching with better partners for whole communities, or None if too little is gained."""
    salt, partner, gained = run.salt(scratch.path), partner.copy(), 0
    with run.sharing(partner) as (shared,):
        trials = run.one(_trials, setting, shared, salt)
    for trial, (conserved, images) in zip(trials, run.map(_best_counterpart, trials, setting, salt), strict=True):
        if conserved > tuning.BETTER * trial.conserved:
            partner[np.isin(partner, images)] = -1
            partner[trial.nodes], gained = images, gained + conserved - trial.conserved
    seeded = setting.problem.seeded.read()
    partner[np.isin(partner, seeded)] = -1
    return np.where(seeded >= 0, seeded, partner) if gained > tuning.WORTH_GROWING * setting.problem.a.edges else None


def _trials(setting: Setting, partner: Shared, salt: int) -> list[Trial]:
    """For the communities that lose most edges. The likeliest counterparts are alike in size and in density."""
    rng, image = np.random.default_rng(salt), partner.get()
    a, b = _unweighted(setting.problem.a), _unweighted(setting.problem.b)
    resolution = rng.uniform(*tuning.RESOLUTIONS)
    mine, theirs = (_dense_groups(matrix, louvain(matrix, resolution, rng)) for matrix in (a, b))
    shapes = np.log([[len(nodes), b[nodes][:, nodes].nnz / len(nodes)] for nodes in theirs]).reshape(-1, 2)
    trials = []
    for nodes in mine if theirs else []:
        inside = a[nodes][:, nodes]
        conserved = _conserved(inside, b, image[nodes])
        unlike = (np.abs(shapes - np.log([len(nodes), inside.nnz / len(nodes)])) * [1, 2]).sum(axis=1)
        shared = np.array([np.isin(image[nodes], others).mean() for others in theirs])
        if 2 * conserved < tuning.WELL_MATCHED * inside.nnz:
            chosen = np.argsort(unlike - shared, kind="stable")[:COUNTERPARTS]
            trials.append((inside.nnz / 2 - conserved, Trial(nodes, conserved, [theirs[k] for k in chosen])))
    return [trial for _, trial in sorted(trials, key=lambda entry: -entry[0])[:MOST_COMMUNITIES]]


def _best_counterpart(trial: Trial, setting: Setting, salt: int) -> tuple[int, Partners]:
    """The most edges conserved, and the partners that do so."""
    problem, nodes, found = setting.problem, trial.nodes, []
    a, b, sides = adjacency(setting.a.kinds)[nodes][:, nodes], adjacency(setting.b.kinds), problem.sides
    plain_a, plain_b = _unweighted(problem.a)[nodes][:, nodes], _unweighted(problem.b)
    for others in trial.counterparts:
        worth = np.equal.outer(sides[0][nodes], sides[1][others]).astype(np.float32)
        images = np.append(others, -1)[graduated_assignment(a, b[others][:, others], worth, salt, STEPS)]
        found.append((_conserved(plain_a, plain_b, images), images.astype(np.int32)))
    return max(found, key=lambda entry: entry[0])


def _unweighted(graph: Graph) -> sp.csr_array:
    return graph.rows.whole()[0].matrix(graph.nodes)


def _conserved(inside: sp.csr_array, b: sp.csr_array, images: Partners) -> int:
    matched = np.flatnonzero(images >= 0)
    return int((inside[matched][:, matched] * b[images[matched]][:, images[matched]]).nnz) // 2


def _dense_groups(matrix: sp.csr_array, label: Parts) -> list[NodeIds]:
    sizes = np.bincount(label)
    groups = (
        np.flatnonzero(label == k) for k in np.flatnonzero((sizes >= tuning.SIZES[0]) & (sizes <= tuning.SIZES[1]))
    )
    return [nodes for nodes in groups if matrix[nodes][:, nodes].nnz >= tuning.LEAST_DEGREE * len(nodes)]


def louvain(matrix: sp.csr_array, resolution: float, rng: np.random.Generator) -> Parts:
    """Each node's community (Blondel et al. 2008): move single nodes while modularity rises, merge, and repeat."""
    label = np.arange(matrix.shape[0])
    while True:
        count = matrix.shape[0]
        moved = _moves(*Csr.of(matrix), matrix.data, matrix.sum(axis=1), resolution, rng.permutation(count))
        groups, merged = np.unique(moved, return_inverse=True)
        if len(groups) == count:
            return label
        members = sp.csr_array((np.ones(count), (np.arange(count), merged)))
        matrix, label = sp.csr_array(members.T @ matrix @ members), merged[label]


@kernel
def _moves(
    indptr: Offsets, indices: NodeIds, weights: Weights, strength: Weights, resolution: float, order: Indices
) -> Parts:
    label, volume, ties = np.arange(len(order)), strength.copy(), np.zeros(len(order))
    scale, moved = resolution / strength.sum(), True
    while moved:
        moved = False
        for node in order:
            best = own = label[node]
            volume[own] -= strength[node]
            for at in range(indptr[node], indptr[node + 1]):
                ties[label[indices[at]]] += weights[at] * (indices[at] != node)
            most = ties[own] - scale * strength[node] * volume[own]
            for other in indices[indptr[node] : indptr[node + 1]]:
                gain = ties[label[other]] - scale * strength[node] * volume[label[other]]
                if gain > most + 1e-9:
                    best, most = label[other], gain
            for other in indices[indptr[node] : indptr[node + 1]]:
                ties[label[other]] = 0
            label[node], moved = best, moved or best != own
            volume[best] += strength[node]
    return label
