"""Growing in passes: grow, judge, clear the poor regions, and grow again.

Growth from a wrong start also makes a region of matched nodes, which then holds its ground. Such a region conserves
fewer of its edges than a right one. So the poor regions are cleared, and grown into again from the good ones.
"""

from dataclasses import dataclass, replace
from functools import cached_property

from motifold.alignment.auto import tuning
from motifold.alignment.auto.grow.beliefs import cleared_block
from motifold.alignment.auto.grow.growth import Growth, Start, grow
from motifold.alignment.auto.grow.judging import judgement, quantile
from motifold.alignment.auto.grow.learning import refitted
from motifold.alignment.matching.sparse import best_matching
from motifold.alignment.problem import NOBODY
from motifold.alignment.scoring.figures import reach_of_search
from motifold.engine.run import Run
from motifold.engine.shared import Shared, where
from motifold.network.rows import RowBlocks
from motifold_storage.store.stage import Stage


@dataclass(frozen=True)
class Grown:
    """The matching of some beliefs, with its `Judgement`."""

    growth: Growth
    partner: Shared
    chance: Shared
    edges: int
    support: Shared
    quality: Shared
    best_share: float
    start: str = ""

    @property
    def conserved_share(self) -> float:
        """Of the smaller network's edges."""
        problem = self.growth.model.setting.problem
        return self.edges / min(problem.a.edges, problem.b.edges)

    @cached_property
    def poor_share(self) -> float:
        """Of the nodes, those in poor regions."""
        return (self.quality < tuning.POOR).mean()

    @property
    def within_luck(self) -> bool:
        """Whether unrelated random networks of these sizes could conserve as much."""
        problem = self.growth.model.setting.problem
        small, large = sorted([problem.a, problem.b], key=lambda graph: graph.nodes)
        density = large.edges / (large.nodes * (large.nodes - 1) / 2)
        return self.edges <= reach_of_search(small.edges, density, small.nodes, large.nodes)

    @property
    def stuck(self) -> bool:
        """Whether its start has led nowhere."""
        return (
            self.conserved_share < tuning.TOOK_OFF
            and self.within_luck
            and not self.growth.model.setting.problem.well_seeded
        )


def grow_in_passes(run: Run, start: Start, scratch: Stage, least: float = 0) -> Grown:
    """The best pass, with the history of all. One that conserves under `least` edges is the last."""
    best, history = None, []
    for number in range(tuning.MOST_PASSES):
        place = scratch.scratch(f"pass-{number}")
        grown = judged(run, grow(run, start, place), place)
        history += grown.growth.likely[1:]
        stalled = best is not None and grown.edges < tuning.STALLED * best.edges
        first_with_types = best is None and start.model.setting.a.kinds.by == "type"
        best = grown if best is None or grown.edges * tuning.STALLED > best.edges else best
        if (
            stalled
            or grown.stuck
            or grown.edges < least
            or (grown.poor_share < tuning.LEAST_POOR and not first_with_types)
        ):
            break
        start = _cleared(run, start, grown, place)
    assert best is not None
    return replace(best, growth=replace(best.growth, likely=history), start=start.name)


def judged(run: Run, growth: Growth, scratch: Stage) -> Grown:
    problem = growth.model.setting.problem
    partner, chance = best_matching(run, growth.beliefs, problem.b.nodes)
    likely = where(chance >= tuning.LEAST_CHANCE, partner, NOBODY)
    return Grown(growth, partner, chance, *judgement(run, problem, likely, scratch))


def _cleared(run: Run, start: Start, grown: Grown, scratch: Stage) -> Start:
    growth, poor = grown.growth, grown.poor_share
    if poor < tuning.MOSTLY_GOOD:
        kept = grown.quality > min(tuning.GOOD, quantile(grown.quality, 2 * poor))
    else:
        kept = (grown.quality > tuning.GOOD) & (grown.support >= tuning.LEAST_SUPPORT)
    beliefs = RowBlocks(scratch.scratch("cleared"), growth.beliefs.bounds)
    kept |= growth.model.setting.problem.seeded >= 0
    run.fill(beliefs.stage, cleared_block, beliefs.count, growth.beliefs, kept)
    model = refitted(run, growth.model, growth.beliefs, growth.learnt_from, scratch.scratch("channels"))
    return start._replace(model=model, beliefs=beliefs, explores=False)
