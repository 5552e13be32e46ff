"""Sparse soft propagation: a matching grows outward from likely pairs, and the model is learnt meanwhile."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from motifold.alignment.auto import tuning
from motifold.alignment.auto.grow import rescoring, tiles
from motifold.alignment.auto.grow.beliefs import messages_in
from motifold.alignment.auto.grow.claims import Claims, claims_of, obstacles_in
from motifold.alignment.auto.grow.learning import learnt
from motifold.alignment.auto.grow.rescoring import Round
from motifold.alignment.auto.model.model import Model
from motifold.alignment.auto.model.tally import Tally
from motifold.alignment.auto.schedule import Schedule
from motifold.alignment.scoring.figures import SURE
from motifold.engine.checkpoint import Checkpoint
from motifold.engine.run import Block, Run
from motifold.engine.shared import Shared
from motifold.network.gathering import Gathering, Wanted
from motifold.network.rows import RowBlocks
from motifold_storage.store.stage import Stage


class Start(NamedTuple):
    """A start that `explores` has too few beliefs to learn from. Unless it `nucleates`, the matching grows from its
    beliefs alone, and not from the first candidates too.

    A rival shuns the partners `avoided`, and learns nothing. As a `probe` it may not take them at all, and ends early.
    """

    name: str
    model: Model
    beliefs: RowBlocks
    explores: bool = False
    nucleates: bool = True
    avoided: Shared | None = None
    probe: bool = False


@dataclass(frozen=True)
class Growth:
    """`likely` has the share of nodes with a likely partner at the start and after each round.

    The model was `learnt_from` so many sure pairs.
    """

    start: Start
    beliefs: RowBlocks
    model: Model
    likely: list[float]
    learnt_from: int = 0

    @property
    def schedule(self) -> Schedule:
        return self.model.setting.schedule

    @property
    def rounds(self) -> int:
        return len(self.likely) - 1

    @property
    def explores(self) -> bool:
        has_taken_off = max(self.likely) - self.likely[0] > self.schedule.under_way
        return self.start.explores and self.rounds < self.schedule.exploring_rounds and not has_taken_off

    @property
    def under_way(self) -> bool:
        return not self.explores and max(self.likely) > self.schedule.under_way

    @property
    def in_tiles(self) -> bool:
        """Whether a round may be one of many sweeps, each block within its region of B."""
        setting = self.model.setting
        return self.under_way and not self.start.probe and min(setting.a.locality, setting.b.locality) > tuning.LOCAL

    def stalled(self, ago: int = 0) -> bool:
        """Whether a round in tiles has added little. One over all of B then finds the partners that lie elsewhere."""
        if self.rounds <= ago:
            return False
        before, after = self.likely[-2 - ago], self.likely[-1 - ago]
        return abs(after - before) < (1 - SURE if after > SURE else tuning.SLOW_GROWTH * after)

    def has_ended(self, claims: Claims) -> bool:
        if self.in_tiles and claims.sure:
            return self.stalled() and self.stalled(ago=1)
        if self.explores or self.rounds < 4:  # news needs a few rounds to get about
            return False
        out_of_rounds = self.rounds >= self.schedule.rounds + self.start.explores * self.schedule.exploring_rounds / 2
        if self.start.probe or not claims.sure:
            return self.start.probe or out_of_rounds
        still_grows = self.likely[-1] - self.likely[-2] > min(tuning.SLOW_GROWTH * self.likely[-1], tuning.QUIET)
        return not still_grows and (out_of_rounds or claims.changed < tuning.QUIET * self.beliefs.rows)

    def rescores_all(self, relearnt: bool) -> bool:
        """Whether the scores have changed so much that a node is due even if its neighbours have not changed."""
        last = self.schedule.exploring_rounds - 1
        if self.explores:
            return self.rounds in (0, last // 2 + 1, last)
        return not self.rounds or (relearnt and not self.under_way)


def grow(run: Run, start: Start, scratch: Stage) -> Growth:
    """Rounds until the beliefs come to rest. Each round's blocks are also its checkpoint."""
    checkpoint = Checkpoint(scratch)
    state = _resumed(checkpoint, start, scratch) or Growth(start, start.beliefs, start.model, [])
    while True:
        claims = claims_of(run, start.model.setting.problem, state.beliefs)
        state = replace(state, likely=[*state.likely, claims.likely / state.beliefs.rows])
        ended, learns = state.has_ended(claims), not state.explores and start.avoided is None
        current = state.learnt_from / tuning.RELEARN <= claims.sure <= state.learnt_from * tuning.RELEARN
        if relearnt := learns and (not current or (ended and not state.under_way)):
            model = learnt(run, state.model, state.beliefs, claims, scratch)
            state = replace(state, model=model, learnt_from=claims.sure)
        if ended:
            return state
        after = RowBlocks(scratch.scratch(f"round-{state.rounds + 1}"), state.beliefs.bounds)
        _compute(run, _round(run, state, claims, relearnt, after.stage), state.in_tiles and not state.stalled())
        checkpoint.save(state.model.counts.arrays(), {"likely": state.likely, "sure": state.learnt_from}, always=True)
        if state.rounds:
            run.clear(state.beliefs.stage)
        state = replace(state, beliefs=after)


def _round(run: Run, state: Growth, claims: Claims, relearnt: bool, stage: Stage) -> Round:
    start, model, schedule, kinds = state.start, state.model, state.schedule, state.model.setting.b.kinds
    width = schedule.width if state.under_way else schedule.start_width
    (model.exploring(state.rounds / (schedule.exploring_rounds - 1)) if state.explores else model.scoring).write(stage)
    return Round(
        setting=model.setting,
        before=state.beliefs,
        scored=stage,
        width=width,
        cavity=0.0 if state.explores else width.cavity * model.echo,
        salt=run.salt("round", start.name, state.rounds) >> 1,
        everyone=state.rescores_all(relearnt),
        nucleates=start.nucleates,
        doubtful=state.in_tiles and state.stalled(),
        demand=claims.demand,
        matched=claims.matched,
        obstacle=kinds.rows.by_block(obstacles_in, kinds, stage, claims),
        avoided=start.avoided,
        avoidance=1.0 if start.probe else tuning.AVOIDANCE,
        block_size=run.budget.block,
    )


def _compute(run: Run, this: Round, in_tiles: bool) -> None:
    """The round's task graph: the rows that each block needs, and then its next beliefs."""
    graph, stage, kinds, blocks = run.graph(), this.scored, this.setting.b.kinds, this.before.count
    message_bytes = 20 * this.before.rows  # a row with one and a half beliefs
    gather = Gathering(run, graph, stage, blocks, this.setting.bytes_of_b + message_bytes)
    messages, tables = [Wanted(messages_in(this.before), ("indices", "score"))], this.setting.channel_tables()
    if in_tiles:
        this = replace(this, messages=gather.of(messages, tiles.outer_neighbours, this))
        this = replace(this, reach=gather.of([kinds.wanted, *tables], tiles.region_nodes, this))
    else:
        worked_out = RowBlocks(stage.scratch("obstacles"), kinds.rows.bounds)
        obstacles = graph.fill(worked_out.stage, _obstacle_block, worked_out.count, worked_out, this.obstacle)
        heard = gather.of(messages, rescoring.due_neighbours, this)
        this = replace(this, messages=heard, noted_due=bool(heard.answers), obstacle=worked_out.vector("obstacle"))
        this = replace(this, reach=gather.of([kinds.wanted], rescoring.believed_nodes, this))
        gather.after = [*gather.after, obstacles]
        this = replace(this, points=gather.of(tables, rescoring.candidate_nodes, this))
    graph.fill(stage, tiles.sweep_block if in_tiles else rescoring.rescore_block, blocks, this, after=gather.after)
    gather.compute()


def _obstacle_block(block: int, rows: RowBlocks, obstacle: Shared) -> Block:
    return Block({"obstacle": obstacle.source(rows.span(block))})


def _resumed(checkpoint: Checkpoint, start: Start, scratch: Stage) -> Growth | None:
    if (saved := checkpoint.latest()) is None:
        return None
    (arrays, info), setting = saved, start.model.setting
    beliefs = RowBlocks(scratch.scratch(f"round-{len(info['likely'])}"), setting.problem.a.rows.bounds)
    if any(beliefs.stage.done(block) is None for block in range(beliefs.count)):
        return None
    model = replace(start.model, counts=Tally.from_arrays(arrays, setting))
    return Growth(start, beliefs, model, info["likely"], info["sure"])
