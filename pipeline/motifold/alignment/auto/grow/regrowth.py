"""Growing in passes: grow, judge, clear the poor regions, and grow again.

Growth from a wrong start also makes a region of matched nodes, which then holds its ground. Such a region conserves
fewer of its edges than a right one. So the poor regions are cleared, and grown into again from the good ones.
"""

from dataclasses import dataclass, replace
from functools import cached_property

from motifold.alignment.auto import tuning
from motifold.alignment.auto.grow.beliefs import only_of
from motifold.alignment.auto.grow.growth import Start, grow
from motifold.alignment.auto.grow.judging import Judgement, judgement
from motifold.alignment.auto.grow.learning import refitted
from motifold.alignment.auto.model.model import Model
from motifold.alignment.matching.sparse import best_matching
from motifold.alignment.problem import NOBODY, Problem
from motifold.alignment.scoring.figures import reach_of_search
from motifold.engine.run import Run
from motifold.engine.shared import Shared, where
from motifold.network.rows import RowBlocks
from motifold_storage.store.stage import Stage


@dataclass(frozen=True)
class Grown:
    """The beliefs that grew from the named `start`, their best matching, and the `history` of the likely share."""

    start: str
    model: Model
    beliefs: RowBlocks
    history: list[float]
    partner: Shared
    chance: Shared
    judged: Judgement

    @property
    def problem(self) -> Problem:
        return self.model.setting.problem

    @cached_property
    def poor_share(self) -> float:
        """Of the nodes, those in poor regions."""
        return (self.judged.quality < tuning.POOR).mean()

    def may_be_luck(self, below: float) -> bool:
        """Whether it conserves less than that share of the smaller network's edges, and unrelated random networks of
        these sizes could conserve as much.
        """
        small, large = sorted([self.problem.a, self.problem.b], key=lambda graph: graph.nodes)
        density = large.edges / (large.nodes * (large.nodes - 1) / 2)
        by_luck = reach_of_search(small.edges, density, small.nodes, large.nodes)
        return self.judged.edges < min(below * min(small.edges, large.edges), by_luck + 1)


def grow_in_passes(run: Run, start: Start, scratch: Stage) -> Grown:
    """The best pass, with the history of all."""
    best, history, setting = None, [], start.model.setting
    for number in range(setting.schedule.passes):
        place = scratch.scratch(f"pass-{number}")
        grown = grow_once(run, start, place)
        history += grown.history
        gain = grown.judged.edges / max(best.judged.edges, 1) - 1 if best else 1
        best = grown if best is None or gain > -tuning.WORTH_GROWING else best
        stuck = grown.may_be_luck(below=tuning.TOOK_OFF) and not setting.problem.well_seeded
        if stuck or min(gain, grown.poor_share) < tuning.WORTH_GROWING:
            break
        model = grown.model if start.avoided is not None else refitted(run, grown.model, grown.beliefs, place)
        start = start._replace(model=model, beliefs=good_beliefs(run, grown, place.scratch("cleared")), explores=False)
    assert best is not None
    return replace(best, history=history)


def grow_once(run: Run, start: Start, scratch: Stage) -> Grown:
    growth, problem = grow(run, start, scratch), start.model.setting.problem
    partner, chance = best_matching(run, growth.beliefs, problem.b.nodes)
    believed = where(chance >= growth.schedule.start_width.message, partner, NOBODY)
    judged = judgement(run, problem, believed, scratch)
    return Grown(start.name, growth.model, growth.beliefs, growth.likely[1:], partner, chance, judged)


def good_beliefs(run: Run, grown: Grown, stage: Stage) -> RowBlocks:
    """Without those of the poor regions and their margins."""
    kept = (grown.judged.quality > tuning.GOOD) & (grown.judged.support >= tuning.LEAST_SUPPORT)
    return only_of(run, grown.beliefs, kept | (grown.problem.seeded >= 0), stage)
