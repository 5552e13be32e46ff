"""A first balanced partition of a small hypergraph: cut it in two, and each half again.

Each cut is a multilevel cycle of its own. At its coarsest level, one side is grown from a few random nodes in turn.
"""

from dataclasses import replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from motifold.network.rows import Csr, places
from motifold.partitioning.coarsening import merge
from motifold.partitioning.goal import Goal, Small
from motifold.partitioning.methods.auto.levels import Held, cycle, goal_at
from motifold.partitioning.moves.improving import mover
from motifold.partitioning.objectives import CUT, KM1
from motifold_storage.arrays import NodeIds, Parts

GROWINGS = 8  # tries at the coarsest level; with 3, km1 of a mesh in 128 parts was 2% higher


def bisected(graph: Small, goal: Goal, rng: np.random.Generator) -> Parts:
    """Parts that respect the fixed nodes, and come close to the capacity, which is the same for all."""
    if goal.parts == 1 or len(graph.loads) < 2:
        return np.zeros(len(graph.loads), np.int32) if graph.loads.fixed is None else np.maximum(graph.loads.fixed, 0)
    half, fixed = goal.parts // 2, graph.loads.fixed
    sides = graph.loads.with_fixed(None if fixed is None else np.where(fixed < 0, fixed, fixed >= half))
    halving = _halving(goal, float(graph.loads.size.sum()))
    side = cycle(Held.of(graph._replace(loads=sides), rng), halving, lambda levels: _grown(levels[-1], halving))
    part = np.empty(len(side), np.int32)
    for number, (first, end) in enumerate([(0, half), (half, goal.parts)]):
        nodes = np.flatnonzero(side == number)
        within = _within(graph, nodes, first, whole_only=goal.objective == CUT) if end - first > 1 else None
        part[nodes] = first + (bisected(within, replace(goal, capacity=goal.capacity[first:end]), rng) if within else 0)
    return part


def matched_to_fixed(graph: Small, part: Parts, parts: int) -> Parts:
    """Renumber parts that were found without regard to the fixed nodes, so that most of those can stay put."""
    fixed = graph.loads.fixed
    assert fixed is not None
    nodes, agreement = np.flatnonzero(fixed >= 0), np.zeros((parts, parts), np.float32)
    np.add.at(agreement, (part[nodes], fixed[nodes]), graph.loads.volume[nodes] / (graph.loads.volume.max() or 1.0))
    number = linear_sum_assignment(agreement, maximize=True)[1].astype(np.int32)
    return np.where(fixed < 0, number[part], fixed)


def _halving(goal: Goal, total: float) -> Goal:
    """The two sides' capacities. The room to spare is spread evenly over the cuts still to come, as in KaHyPar."""
    counts = np.array([goal.parts // 2, goal.parts - goal.parts // 2])
    spare = max(goal.capacity.sum() / total, 1.0) if total else 1.0
    return Goal(KM1, total * counts / goal.parts * spare ** (1 / np.ceil(np.log2(goal.parts))) * (1 + 1e-12))


def _within(graph: Small, nodes: NodeIds, first_part: int, whole_only: bool) -> Small:
    """The hypergraph of one side. For km1 a hyperedge that is cut keeps its members there; for the cut it is lost."""
    place = places(nodes, len(graph.loads))[graph.rows.indices]
    rows, loads = Csr(graph.rows.indptr, place).where(place >= 0), graph.loads.take(nodes)
    kept = np.flatnonzero(rows.sizes == graph.rows.sizes if whole_only else rows.sizes > 1)
    fixed = None if loads.fixed is None else np.maximum(loads.fixed - first_part, -1)
    return Small(*merge(rows.take(kept), graph.weight[kept]), replace(loads, fixed=fixed))


def _grown(level: Held, goal: Goal) -> Parts:
    """The best of several tries. All free nodes but one start on one side, which sheds them until it has its share."""
    loads, goal, rng = level.loads, goal_at(level, goal), level.rng
    moves, free = mover(level.graph, goal), np.flatnonzero(loads.free)
    shares = loads.size.sum() * goal.capacity / (goal.capacity.sum() or 1.0)
    tries = []
    for turn in range(GROWINGS):
        part, full = np.zeros(len(loads), np.int32) if loads.fixed is None else loads.fixed.copy(), turn % 2
        part[free] = full
        part[rng.choice(free, min(len(free), 1))] = 1 - full
        moves.improve(part, np.where(np.arange(2) == full, shares, np.inf), level.salt(), rounds=0)
        tries.append((moves.improve(part, goal.capacity, level.salt()), part))
    return min(tries, key=lambda tried: tried[0])[1]
