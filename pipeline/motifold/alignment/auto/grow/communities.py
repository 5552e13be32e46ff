"""Starts for dense communities, in which growth finds no foothold.

Where the networks overlap only in part, the sketches in a dense community are too noisy to tell its nodes apart, and
growth fills it with wrong pairs. Each community of A is small enough for the dense relaxation, which is tried against
the few communities of B that could be its counterpart. In a large network they are sought among the nodes of highest
degree.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from motifold.alignment.auto import tuning
from motifold.alignment.auto.grow.relaxation import adjacency, graduated_assignment
from motifold.alignment.auto.model.setting import Setting
from motifold.alignment.matching.kept import kept_edges
from motifold.alignment.problem import NOBODY
from motifold.engine.bits import NodeSet
from motifold.engine.run import Run
from motifold.engine.surveys import largest
from motifold.network.graph import Graph
from motifold.network.louvain import louvain
from motifold_storage.arrays import NodeIds, Partners, Parts

COMMUNITIES, COUNTERPARTS = 16, 3  # that are tried; the latter for each


class Trial(NamedTuple):
    """A community of A, how many of its edges are conserved now, and the communities of B to try."""

    nodes: NodeIds
    conserved: int
    counterparts: list[NodeIds]


def rematched(run: Run, setting: Setting, partner: Partners, salt: int) -> Partners | None:
    """The matching with better partners for whole communities, or None if too little is gained."""
    problem, gained = setting.problem, 0
    cores = [np.sort(largest(graph.degree, setting.schedule.core_nodes)) for graph in (problem.a, problem.b)]
    if problem.a.degree[cores[0]].sum() + problem.b.degree[cores[1]].sum() > 2 * setting.schedule.held_edges:
        run.warn("The memory limit rules out the start from dense communities. Raise --memory-limit.")
        return None
    trials = run.one(_trials, setting, *cores, partner[cores[0]], salt)
    for trial, (conserved, images) in zip(trials, run.map(_best_counterpart, trials, setting, salt), strict=True):
        if conserved > 1.1 * trial.conserved:
            partner[np.isin(partner, images)] = -1
            partner[trial.nodes], gained = images, gained + conserved - trial.conserved
    return partner if gained > tuning.WORTH_GROWING * problem.a.edges else None


def _trials(setting: Setting, core_a: NodeIds, core_b: NodeIds, partner: Partners, salt: int) -> list[Trial]:
    """For the communities that lose most edges. The likeliest counterparts are alike in size and in density."""
    problem, rng = setting.problem, np.random.default_rng(salt)
    a, b = _unweighted(problem.a, core_a), _unweighted(problem.b, core_b)
    image, resolution = NodeSet.of(problem.b.nodes, core_b).places(partner), rng.uniform(*tuning.RESOLUTIONS)
    most = setting.schedule.relaxed_nodes * 3 // 4
    mine, theirs = (_dense_groups(matrix, louvain(matrix, resolution, rng), most) for matrix in (a, b))
    shapes = np.log([[len(nodes), b[nodes][:, nodes].nnz / len(nodes)] for nodes in theirs]).reshape(-1, 2)
    trials = []
    for nodes in mine if theirs else []:
        inside = a[nodes][:, nodes]
        conserved = _conserved(inside, b, image[nodes])
        if 2 * conserved < tuning.WELL_MATCHED * inside.nnz:
            unlike = (np.abs(shapes - np.log([len(nodes), inside.nnz / len(nodes)])) * [1, 2]).sum(axis=1)
            shared = np.array([np.isin(image[nodes], others).mean() for others in theirs])
            chosen = [core_b[theirs[k]] for k in np.argsort(unlike - shared, kind="stable")[:COUNTERPARTS]]
            trials.append((inside.nnz / 2 - conserved, Trial(core_a[nodes], conserved, chosen)))
    return [trial for _, trial in sorted(trials, key=lambda entry: -entry[0])[:COMMUNITIES]]


def _best_counterpart(trial: Trial, setting: Setting, salt: int) -> tuple[int, Partners]:
    """The most edges conserved, and the partners that do so."""
    problem, nodes, found = setting.problem, trial.nodes, []
    a, plain, sides = adjacency(setting.a.kinds, nodes), _unweighted(problem.a, nodes), problem.sides
    for others in trial.counterparts:
        worth = np.equal.outer(sides[0][nodes], sides[1][others]).astype(np.float32)
        places = graduated_assignment(a, adjacency(setting.b.kinds, others), worth, salt, steps=40)
        conserved = _conserved(plain, _unweighted(problem.b, others), places)
        found.append((conserved, np.append(others, NOBODY)[places]))
    return max(found, key=lambda entry: entry[0])


def _unweighted(graph: Graph, nodes: NodeIds) -> sp.csr_array:
    return graph.rows.among(nodes)[0].matrix(len(nodes))


def _conserved(inside: sp.csr_array, b: sp.csr_array, images: Partners) -> int:
    return int(kept_edges(inside, b, images).nnz) // 2


def _dense_groups(matrix: sp.csr_array, label: Parts, most: int) -> list[NodeIds]:
    sizes = np.bincount(label)
    groups = (np.flatnonzero(label == k) for k in np.flatnonzero((sizes >= 20) & (sizes <= most)))
    return [nodes for nodes in groups if matrix[nodes][:, nodes].nnz >= tuning.DENSE_DEGREE * len(nodes)]
