"""Improving and scoring a partition of a hypergraph that one task holds, for any goal."""

from typing import NamedTuple

import numpy as np

from motifold.partitioning import cuts
from motifold.partitioning.goal import Goal, Small
from motifold.partitioning.moves import normalised
from motifold.partitioning.moves.balanced import Mover
from motifold.partitioning.objectives import CUT, KM1, NORMALISED
from motifold_storage.arrays import Parts, Weights


class Score(NamedTuple):
    """Lower is better, and any overload is worse than any cost."""

    overload: float
    cost: float


def score(graph: Small, goal: Goal, part: Parts) -> Score:
    found = cuts.Crossings(*cuts.crossing_weights(*graph.rows, graph.weight, part, goal.parts))
    costs = {CUT: found.cut, KM1: found.km1, NORMALISED: _normalised_cut(graph, part, found.crossing)}
    return Score(goal.overload(part, graph.loads), costs[goal.objective])


def improve(graph: Small, goal: Goal, part: Parts, seed: int, crossing: Weights | None = None) -> Score:
    """Move single nodes to lower the goal's objective. Changes `part` in place, and gives its new score.

    If the graph is a piece of a larger one, the normalised cut needs the whole one's `crossing`, which is kept true.
    """
    if goal.objective != NORMALISED:
        return Score(*mover(graph, goal).improve(part, goal.capacity, seed))
    crossing = _crossing(graph, goal, part) if crossing is None else crossing
    if goal.balanced:  # the normalised cut's own moves can neither shed an overload nor swap between full parts
        trial = part.copy()
        overload, _ = mover(graph, goal).improve(trial, goal.capacity, seed)
        after = crossing + _crossing(graph, goal, trial) - _crossing(graph, goal, part)
        before = Score(goal.overload(part, graph.loads), _normalised_cut(graph, part, crossing))
        if Score(overload, _normalised_cut(graph, trial, after)) < before:
            part[:], crossing[:] = trial, after
    normalised.improve(graph, part, goal.capacity, crossing, seed)
    return Score(goal.overload(part, graph.loads), _normalised_cut(graph, part, crossing))


def mover(graph: Small, goal: Goal) -> Mover:
    return Mover(graph.rows, graph.weight, graph.loads.size, graph.loads.free, goal.parts, goal.objective == CUT)


def _crossing(graph: Small, goal: Goal, part: Parts) -> Weights:
    return cuts.crossing_weights(*graph.rows, graph.weight, part, goal.parts)[0]


def _normalised_cut(graph: Small, part: Parts, crossing: Weights) -> float:
    return cuts.normalised_cut(crossing, np.bincount(part, graph.loads.volume, len(crossing)))
