"""The partition of the first level that one task can hold: the best of several attempts, crossed with each other."""

from collections.abc import Iterable
from dataclasses import dataclass
from heapq import nsmallest
from typing import NamedTuple

import numpy as np

from motifold.engine.run import Run
from motifold.engine.shared import Shared
from motifold.network.hypergraph import Hyperedges
from motifold.network.rows import Csr
from motifold.partitioning import packing
from motifold.partitioning.coarsening import joined, merge
from motifold.partitioning.goal import Goal, Loads, Small
from motifold.partitioning.methods.auto.bisection import bisected, matched_to_fixed
from motifold.partitioning.methods.auto.levels import Held, Stored, coarsest_of, cycle, goal_at
from motifold.partitioning.methods.auto.splitting import partition_small
from motifold.partitioning.moves.improving import Score, score
from motifold.partitioning.objectives import KM1
from motifold_storage.arrays import Parts, Vector, Weights
from motifold_storage.store.stage import Stage

SMALL_PINS = 400_000  # a denser level is sampled
PINS_PER_NODE = 20  # but for bisections it keeps as many as a coarse mesh has, which matters with thousands of parts
FEWEST_ATTEMPTS, MOST_ATTEMPTS = 2, 8
ATTEMPT_PINS = 700_000  # under balance, there are as many attempts as it takes to bisect this many pins
FINALISTS = 16  # attempts that are kept for crossing
LOOSE_IMBALANCES = 0.1, 0.3, 0.6, 0.9  # for a first partition around fixed nodes, where none is asked for


class Attempt(NamedTuple):
    score: Score
    part: Parts
    curves: list[Vector]


@dataclass(frozen=True)
class Problem:
    """What a task needs to load the level, as block `depth` of `loads` and a sample of at most `pins` of `edges`."""

    edges: Hyperedges
    loads: Stage
    depth: int
    goal: Goal
    pins: int
    salt: int

    def graph(self) -> Small:
        share, rng = min(1.0, self.pins / max(self.edges.pins, 1)), np.random.default_rng(self.salt)
        pieces: list[tuple[Csr, Weights]] = [(Csr(np.zeros(1, np.int64), np.zeros(0, np.int32)), np.zeros(0))]
        for block in self.edges:
            chance = np.minimum(share * block.weight / block.weight.mean(), 1) if share < 1 else 1.0
            keep = rng.random(len(block.weight)) < chance
            pieces.append((block.chosen(keep)[0], (block.weight / chance)[keep]))
        return Small(*merge(*joined(pieces)), Loads(**self.loads.read_all(self.depth)))


def held_pins(run: Run, effort: float) -> int:
    """How many pins (members of hyperedges) a level may have for one task to finish its balanced partition."""
    return int(min(SMALL_PINS * max(effort, 1), run.budget.block))


def best_attempt(run: Run, level: Stored, goal: Goal, start: Parts | None, effort: float) -> Attempt:
    """The best of several partitions of a level, which workers make side by side.

    With a `start`, each attempt splits its parts by sweeps. Without one, each meets the goal by bisections, and the
    attempts are then crossed in pairs until one is left.
    """
    needed = min(PINS_PER_NODE * level.edges.nodes, run.budget.block)
    pins = max(SMALL_PINS, held_pins(run, effort), needed) if start is None else SMALL_PINS
    problem = Problem(level.edges, level.vectors, level.depth, goal_at(level, goal), pins, run.salt("sample"))
    if start is not None:
        seeds = [run.salt("attempt", k) for k in range(max(1, round(FEWEST_ATTEMPTS * effort)))]
        with run.sharing(start) as (shared,):
            return _best(run.map(_split, seeds, problem, shared), 1)[0]
    affordable = ATTEMPT_PINS / max(min(level.pins, SMALL_PINS) * np.log2(goal.parts), 1)
    count = max(1, round(effort * np.clip(affordable, FEWEST_ATTEMPTS, MOST_ATTEMPTS)))
    field = _best(run.map(_bisect, range(count), problem, run.salt("attempt")), FINALISTS)
    while len(field) > 1:
        with run.sharing(np.array([attempt.part for attempt in field])) as (shared,):
            pairs = [(k, len(field) - 1 - k) for k in range((len(field) + 1) // 2)]
            field = _best(run.map(_cross, pairs, problem, shared, run.salt("crossing", len(field))), FINALISTS)
    return field[0]


def _best(attempts: Iterable[Attempt], count: int) -> list[Attempt]:
    return nsmallest(count, attempts, key=lambda attempt: attempt.score)


def _split(seed: int, problem: Problem, start: Shared) -> Attempt:
    part, curves, cost = partition_small(problem.graph(), start.get(), problem.goal.parts, seed)
    return Attempt(Score(0.0, cost), part, curves)


def _bisect(number: int, problem: Problem, salt: int) -> Attempt:
    graph, goal, rng = problem.graph(), problem.goal, np.random.default_rng([salt, number])
    part = cycle(Held.of(graph, rng), goal, lambda levels: _first_partition(levels[-1], goal, number))
    return Attempt(score(graph, goal, part), part, [])


def _first_partition(level: Held, goal: Goal, number: int) -> Parts:
    graph, loads, goal = level.graph, level.loads, goal_at(level, goal)
    if not goal.balanced:
        loose = 1 + LOOSE_IMBALANCES[number // 2 % len(LOOSE_IMBALANCES)]
        goal = Goal.of(goal.parts, KM1, loose * loads.size.sum() / goal.parts)
    if loads.fixed is not None and goal.parts > 2 and number % 2:
        # Bisection puts parts with neighbouring numbers side by side, which need not suit the nodes fixed in them.
        part = bisected(graph._replace(loads=loads.with_fixed(None)), goal, level.rng)
        part = matched_to_fixed(graph, part, goal.parts)
    else:
        part = bisected(graph, goal, level.rng)
    heavy = loads.size > goal.capacity[0] / 10
    if packing.heaviest_part(loads.size[heavy], part[heavy]) > goal.capacity[0]:  # no move could mend that
        part = packing.repacked(loads.size, part, ~loads.free, goal.parts, goal.capacity[0])
    return part


def _cross(pair: tuple[int, int], problem: Problem, parts: Shared, salt: int) -> Attempt:
    """Refine the better of two partitions on levels whose groups neither of them splits.

    Where they differ, whole regions can then change sides in one move, as in KaHyPar-E's recombination.
    """
    graph, goal, rng = problem.graph(), problem.goal, np.random.default_rng([salt, *pair])
    better, other = (parts.get()[k] for k in pair)
    side = np.unique(better.astype(np.int64) * goal.parts + other, return_inverse=True)[1].astype(np.int32)
    child = cycle(Held.of(graph, rng, side), goal, lambda levels: coarsest_of(levels, better))
    return _best((Attempt(score(graph, goal, part), part, []) for part in (child, better)), 1)[0]
