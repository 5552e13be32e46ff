"""A start for small components, such as molecules.

They have no nodes of high degree, and each is like many others. Growth believes in all of those a little and in none
enough, so they are paired outright, by their shapes.
"""

from typing import NamedTuple

import numpy as np

from motifold.alignment.auto import tuning
from motifold.alignment.auto.grow.regrowth import Grown
from motifold.alignment.matching.shapes import Shaped, match_shapes
from motifold.alignment.problem import NOBODY, Problem
from motifold.engine.bits import NodeSet
from motifold.engine.run import Run
from motifold.engine.shared import Constant, Shared
from motifold.engine.surveys import nonzero
from motifold.network.components import labels_of
from motifold_storage.arrays import NodeIds, Partners, Scores

SMALL = 200  # nodes


class Paired(NamedTuple):
    """The `nodes` of A in small components and their `images`. In each one's component, the edges that this pairing
    `conserves`, and those that the grown matching `conserved`, counted at both ends.
    """

    nodes: NodeIds
    images: Partners
    conserves: Scores
    conserved: Scores
    gained: int  # edges, in all


def with_small_components(run: Run, grown: Grown) -> Partners | None:
    """The matching with its small components paired anew, or None if too little is gained."""
    paired = paired_components(run, grown, shuns=False)
    if paired is None or paired.gained <= tuning.WORTH_GROWING * grown.problem.a.edges:
        return None
    partner = grown.partner.read()
    partner[np.isin(partner, paired.images)] = NOBODY
    partner[paired.nodes] = paired.images
    return partner


def paired_components(run: Run, grown: Grown, shuns: bool) -> Paired | None:
    """If it `shuns` the grown matching, it takes other components where those are as good."""
    setting, graphs = grown.model.setting, (grown.problem.a, grown.problem.b)
    small = [side.component_size <= SMALL for side in (setting.a, setting.b)]
    edges = [int((graph.degree * inside).sum()) // 2 for graph, inside in zip(graphs, small, strict=True)]
    if sum(edges) > setting.schedule.held_edges:
        run.warn("The memory limit rules out the pairing of small components by their shapes. Raise --memory-limit.")
    elif min(edges):
        shunned = grown.partner if shuns else Constant(grown.problem.a.nodes, NOBODY)
        return run.one(_paired, grown.problem, small, shunned, grown.judged.support, run.salt("components", shuns))
    return None


def _paired(problem: Problem, small: list[Shared], shunned: Shared, support: Shared, salt: int) -> Paired:
    nodes, columns = map(nonzero, small)
    a, b = (
        Shaped(graph.rows.among(some)[0], side[some])
        for graph, some, side in zip((problem.a, problem.b), (nodes, columns), problem.sides, strict=True)
    )
    places, kept = match_shapes(a, b, NodeSet.of(problem.b.nodes, columns).places(shunned[nodes]), salt)
    label, before = labels_of(a.rows), support[nodes].astype(np.int64)
    now, then = (np.bincount(label, counts).astype(np.float32)[label] for counts in (kept, before))
    return Paired(nodes, np.append(columns, NOBODY)[places], now, then, int(kept.sum() - before.sum()) // 2)
