"""Sparse soft propagation: a matching grows outward from likely pairs, and the model is learnt meanwhile."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from motifold.alignment.auto import tuning
from motifold.alignment.auto.grow import rescoring, tiles
from motifold.alignment.auto.grow.belief_kernels import CERTAIN
from motifold.alignment.auto.grow.beliefs import matching_block, messages_in
from motifold.alignment.auto.grow.claims import Claims, claims_of, obstacles_in
from motifold.alignment.auto.grow.learning import learnt
from motifold.alignment.auto.grow.rescoring import Round
from motifold.alignment.auto.model.model import Model
from motifold.alignment.auto.model.setting import Setting
from motifold.alignment.auto.model.tally import Tally
from motifold.engine.checkpoint import Checkpoint
from motifold.engine.run import Block, Run
from motifold.engine.shared import Shared
from motifold.network.gathering import Gathering, Wanted
from motifold.network.rows import RowBlocks
from motifold_storage.arrays import Partners
from motifold_storage.store.stage import Stage

MESSAGE_BYTES = 20  # for each node: a row with one and a half beliefs


class Start(NamedTuple):
    """A start that `explores` has too few beliefs to learn from.

    A search for a rival shuns the partners `avoided`.
    """

    model: Model
    beliefs: RowBlocks
    explores: bool
    name: str
    avoided: Shared | None = None


@dataclass(frozen=True)
class Growth:
    """`likely` has the share of nodes with a likely partner at the start and after each round.

    The model was `learnt_from` so many sure pairs.
    """

    beliefs: RowBlocks
    model: Model
    likely: list[float]
    learnt_from: int = 0

    @property
    def rounds(self) -> int:
        return len(self.likely) - 1


def grow(run: Run, start: Start, scratch: Stage) -> Growth:
    """Rounds until the beliefs settle. Each round's blocks are also its checkpoint."""
    checkpoint = Checkpoint(scratch)
    state = _resumed(checkpoint, start, scratch) or Growth(start.beliefs, start.model, [])
    while True:
        claims = claims_of(run, start.model.setting.problem, state.beliefs)
        state = replace(state, likely=[*state.likely, claims.likely / state.beliefs.rows])
        exploring = _is_exploring(start, state)
        settled = not exploring and _settled(start, state, claims)
        outdated = (
            not exploring
            and not state.learnt_from / tuning.RELEARN <= claims.sure <= state.learnt_from * tuning.RELEARN
        )
        if outdated or (settled and not _is_under_way(state)):
            model = learnt(run, state.model, state.beliefs, claims, scratch)
            state = replace(state, model=model, learnt_from=claims.sure)
        if settled:
            return state
        after = RowBlocks(scratch.scratch(f"round-{state.rounds + 1}"), state.beliefs.bounds)
        _round(run, start, state, claims, outdated, after.stage)
        checkpoint.save(state.model.counts.arrays(), {"likely": state.likely, "sure": state.learnt_from}, always=True)
        if state.rounds:
            run.clear(state.beliefs.stage)
        state = replace(state, beliefs=after)


def _exploring_rounds(start: Start) -> int:
    return start.explores * start.model.setting.schedule.exploring_rounds


def _is_under_way(state: Growth) -> bool:
    return max(state.likely) > state.model.setting.schedule.under_way


def _is_exploring(start: Start, state: Growth) -> bool:
    return state.rounds < _exploring_rounds(start) and not _is_under_way(state)


def _sweeps(state: Growth) -> bool:
    """Whether a round may be one of many sweeps, each block within its region of B."""
    setting = state.model.setting
    return _is_under_way(state) and min(setting.a.locality, setting.b.locality) > tuning.LOCAL


def _stalled(likely: list[float]) -> bool:
    """Once sweeps add little, a round over all of B finds the partners that lie outside the regions."""
    if len(likely) < 2:
        return False
    return abs(likely[-1] - likely[-2]) < (
        1 - tuning.ALMOST_ALL if likely[-1] > tuning.ALMOST_ALL else tuning.SLOW_GROWTH * likely[-1]
    )


def _round(run: Run, start: Start, state: Growth, claims: Claims, relearnt: bool, stage: Stage) -> None:
    """Write the next beliefs."""
    model, number, last = state.model, state.rounds, _exploring_rounds(start) - 1
    exploring, under_way = _is_exploring(start, state), _is_under_way(state)
    (model.exploring(number / last) if exploring else model.scoring).write(stage)
    this = Round(
        setting=model.setting,
        before=state.beliefs,
        scored=stage,
        width=model.setting.schedule.width if under_way else model.setting.schedule.start_width,
        cavity=0.0 if exploring or under_way else tuning.CAVITY,
        salt=run.salt("round", start.name, number) >> 1,
        everyone=not number or (number in (last // 2 + 1, last) if exploring else relearnt and not under_way),
        doubtful=_sweeps(state) and _stalled(state.likely),
        demand=claims.demand,
        matched=claims.matched,
        obstacle=model.setting.b.kinds.rows.by_block(obstacles_in, model.setting.b.kinds, stage, claims),
        avoided=start.avoided,
        avoidance=1.0 if exploring and number <= last // 2 else tuning.AVOIDANCE,
        block_size=run.budget.block,
    )
    _compute(run, this, _sweeps(state) and not _stalled(state.likely), stage)


def _compute(run: Run, this: Round, confined: bool, stage: Stage) -> None:
    """The round's task graph: the rows that each block needs, and then its next beliefs."""
    graph, b, blocks = run.graph(), this.setting.b, this.before.count
    gather = Gathering(run, graph, stage, blocks, this.setting.bytes_of_b + MESSAGE_BYTES * this.before.rows)
    messages = [Wanted(messages_in(this.before), ("indices", "score"))]
    if confined:
        this = replace(this, messages=gather.of(messages, tiles.outer_neighbours, this))
        this = replace(
            this, reach=gather.of([b.kinds.wanted, *this.setting.channel_tables()], tiles.region_nodes, this)
        )
    else:
        worked_out = RowBlocks(stage.scratch("obstacles"), b.kinds.rows.bounds)
        obstacles = graph.fill(worked_out.stage, _obstacle_block, worked_out.count, worked_out, this.obstacle)
        heard = gather.of(messages, rescoring.due_neighbours, this)
        this = replace(this, messages=heard, noted_due=bool(heard.answers), obstacle=worked_out.vector("obstacle"))
        this = replace(this, reach=gather.of([b.kinds.wanted], rescoring.believed_nodes, this))
        gather.after = [*gather.after, obstacles]
        this = replace(this, points=gather.of(this.setting.channel_tables(), rescoring.candidate_nodes, this))
    graph.fill(stage, tiles.sweep_block if confined else rescoring.rescore_block, blocks, this, after=gather.after)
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
    return Growth(
        beliefs, replace(start.model, counts=Tally.from_arrays(arrays, setting)), info["likely"], info["sure"]
    )


def as_beliefs(run: Run, setting: Setting, partner: Partners | None, stage: Stage, logit: float = CERTAIN) -> RowBlocks:
    """A matching, or else the seeds."""
    beliefs = RowBlocks(stage, setting.problem.a.rows.bounds)
    with run.sharing(*[] if partner is None else [partner]) as shared:
        run.fill(stage, matching_block, beliefs.count, beliefs, shared[0] if shared else None, logit, setting.problem)
    return beliefs


def _settled(start: Start, state: Growth, claims: Claims) -> bool:
    setting, rounds, likely = state.model.setting, state.rounds, state.likely
    if state.learnt_from and _sweeps(state):
        return _stalled(likely) and _stalled(likely[:-1])
    if setting.schedule.large and likely[-1] > tuning.ALMOST_ALL:
        enough = 4.0
    else:
        enough = setting.schedule.rounds + _exploring_rounds(start) / 2
    if rounds < 4 or not state.learnt_from:
        return rounds >= enough
    gained = likely[-1] - likely[-2]
    if gained > tuning.SLOW_GROWTH * likely[-1]:
        return False
    # A rival never comes to rest, as it is pushed away from the best pairs. Sampling finishes one that is any good.
    if start.avoided is not None and rounds >= _exploring_rounds(start) + tuning.RIVAL_ROUNDS:
        return True
    return gained <= tuning.GROWING and (claims.changed < tuning.QUIET * state.beliefs.rows or rounds >= enough)
