"""Sparse soft propagation: a matching grows outward from likely pairs, and the model is learnt meanwhile."""

from dataclasses import dataclass, replace
from functools import reduce
from operator import add
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from motifold.alignment.evidence.candidates import Evidence
from motifold.alignment.methods.auto import beliefs as tasks
from motifold.alignment.methods.auto.belief_kernels import CERTAIN
from motifold.alignment.methods.auto.beliefs import MEDIUM, NARROW, WIDE, Round, messages_in
from motifold.alignment.methods.auto.surroundings import Setting
from motifold.alignment.model import profiles
from motifold.alignment.model.gains import row_losses
from motifold.alignment.model.kinds import Kinds
from motifold.alignment.model.model import Model, Scoring
from motifold.alignment.model.tally import LEARN_FROM, Counts, Matched, sampled_pairs, tally
from motifold.engine.checkpoint import Checkpoint
from motifold.engine.run import Run
from motifold.engine.shared import Shared
from motifold.network.rows import RowBlocks
from motifold.tensor.contraction import add_at
from motifold_storage.arrays import Array
from motifold_storage.store.stage import Stage

LARGE, UNDER_WAY = 50_000, 0.03  # from this many nodes on, the search narrows once this share has a likely partner
EXPLORING_ROUNDS = 10
MOST_ROUNDS = 16  # at effort 1; rounds go on beyond this for as long as the matching still grows
QUIET = 0.002  # growth has ended when fewer than this share of the nodes change
GROWING = 0.003  # and it is still going while a round makes this share of them likely
SLOW_GROWTH = 0.02  # or adds this share to those that are, as growth from a few seeds does at first
ALMOST_ALL = 0.9
SAMPLE_PAIRS, SAMPLE_BLOCKS = 12_000, 4  # enough to learn from
TYPED_SAMPLE = 5  # a table of types takes this many times more
RELEARN = 1.2  # the model is learnt again when the number of sure pairs has changed by this factor
CAVITY = 0.7  # of a typical edge's gain, what a node takes back out of each message
AVOIDANCE = 0.3  # of its score, what a pair loses while a rival is sought; a ban would cost a mirror its midline


class Start(NamedTuple):
    """A start that `explores` has too few beliefs to learn from.

    A search for a rival shuns the partners `avoided`.
    """

    model: Model
    beliefs: RowBlocks
    explores: bool
    name: str
    avoided: Array | None = None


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


class _Totals(NamedTuple):
    """Which nodes of A changed; the claims on each node of B; and how many nodes are likely, and sure."""

    changed: Array
    demand: Array
    of_b: Matched
    likely: int
    sure: int


def is_large(evidence: Evidence) -> bool:
    return evidence.problem.a.nodes > LARGE * evidence.problem.options.effort


def grow(run: Run, start: Start, scratch: Stage) -> Growth:
    """Rounds until the beliefs settle. Each round's blocks are also its checkpoint."""
    checkpoint = Checkpoint(scratch)
    state = _resumed(checkpoint, start, scratch) or Growth(start.beliefs, start.model, [])
    while True:
        totals = _totals(state)
        state = replace(state, likely=[*state.likely, totals.likely / state.beliefs.rows])
        exploring = _is_exploring(start, state)
        settled = not exploring and _settled(start, state, totals)
        outdated = not exploring and not state.learnt_from / RELEARN <= totals.sure <= state.learnt_from * RELEARN
        if settled or outdated:
            state = replace(state, model=_learnt(run, state, totals, scratch), learnt_from=totals.sure)
        if settled:
            return state
        after = RowBlocks(scratch.scratch(f"round-{state.rounds + 1}"), state.beliefs.bounds)
        _round(run, start, state, totals, outdated, after.stage)
        del totals
        checkpoint.save(state.model.counts.arrays(), {"likely": state.likely, "sure": state.learnt_from}, always=True)
        if state.rounds:
            state.beliefs.stage.clear()
        state = replace(state, beliefs=after)


def _exploring_rounds(start: Start) -> int:
    return start.explores * max(3, round(EXPLORING_ROUNDS * start.model.evidence.problem.options.effort**0.5))


def _is_under_way(state: Growth) -> bool:
    return is_large(state.model.evidence) and max(state.likely) > UNDER_WAY


def _is_exploring(start: Start, state: Growth) -> bool:
    return state.rounds < _exploring_rounds(start) and not _is_under_way(state)


def _round(run: Run, start: Start, state: Growth, totals: _Totals, relearnt: bool, stage: Stage) -> None:
    """Write the next beliefs."""
    model, number, last = state.model, state.rounds, _exploring_rounds(start) - 1
    exploring, under_way = _is_exploring(start, state), _is_under_way(state)
    scoring = model.exploring(number / last) if exploring else model.scoring
    scoring.write(stage)
    loss = losses(run, model.evidence.b.kinds, scoring.arcs.loss_b, totals.of_b.chance)
    avoided = [] if start.avoided is None else [start.avoided]
    with run.sharing(totals.changed, totals.demand, loss, *avoided) as (changed, demand, shared_loss, *shunned):
        this = Round(
            scored=stage,
            width=NARROW if under_way else MEDIUM if is_large(model.evidence) else WIDE,
            cavity=0.0 if exploring or under_way else CAVITY,
            salt=run.salt("round", start.name, number),
            everyone=not number or (number in (last // 2 + 1, last) if exploring else relearnt and not under_way),
            changed=changed,
            demand=demand,
            loss=shared_loss,
            avoided=shunned[0] if shunned else None,
            avoidance=1.0 if exploring and number <= last // 2 else AVOIDANCE,
        )
        setting = Setting.of(run, model.evidence)
        run.each(tasks.next_beliefs, setting.groups, stage, setting, state.beliefs, this)


def _resumed(checkpoint: Checkpoint, start: Start, scratch: Stage) -> Growth | None:
    if (saved := checkpoint.latest()) is None:
        return None
    (arrays, info), evidence = saved, start.model.evidence
    beliefs = RowBlocks(scratch.scratch(f"round-{len(info['likely'])}"), evidence.problem.a.rows.bounds)
    if any(beliefs.stage.done(block) is None for block in range(beliefs.count)):
        return None
    return Growth(beliefs, replace(start.model, counts=Counts.from_arrays(arrays)), info["likely"], info["sure"])


def as_beliefs(run: Run, evidence: Evidence, partner: Array, stage: Stage, logit: float = CERTAIN) -> RowBlocks:
    beliefs = RowBlocks(stage, evidence.problem.a.rows.bounds)
    with run.sharing(partner) as (shared,):
        run.fill(stage, tasks.matching_block, beliefs.count, beliefs, shared, logit, evidence.problem)
    return beliefs


def _settled(start: Start, state: Growth, totals: _Totals) -> bool:
    evidence, rounds, likely = state.model.evidence, state.rounds, state.likely
    if is_large(evidence) and likely[-1] > ALMOST_ALL:
        enough = 4.0
    else:
        enough = MOST_ROUNDS * evidence.problem.options.effort**0.5 + _exploring_rounds(start) / 2
    if rounds < 4 or not state.learnt_from:
        return rounds >= enough
    gained = likely[-1] - likely[-2]
    growing = gained > GROWING or gained > SLOW_GROWTH * likely[-1]
    return not growing and (totals.changed.mean() < QUIET or rounds >= enough)


def _totals(state: Growth) -> _Totals:
    beliefs, problem = state.beliefs, state.model.evidence.problem
    changed, demand, likely = np.zeros(problem.a.nodes, np.bool_), np.zeros(problem.b.nodes), 0
    of_b = Matched(np.zeros(problem.b.nodes, np.float32), np.zeros(problem.b.nodes, np.bool_))
    for block in range(beliefs.count):
        changed[beliefs.span(block)], nodes, claim, chance = beliefs.stage.read(
            block, "changed", "indices", "claim", "score"
        )
        add_at(demand, nodes, claim)
        add_at(of_b.chance, nodes, chance)
        of_b.sure[nodes[chance >= LEARN_FROM]] = True
        likely += int((chance > 0.5).sum())
    if problem.seeds:
        demand[problem.seeded()[problem.seeded() >= 0]] = -1
    return _Totals(changed, demand, of_b, likely, int(of_b.sure.sum()))


def losses(run: Run, kinds: Kinds, by_kind: Array, matched: Array) -> Array:
    """For each node, what its arcs to matched neighbours cost."""
    with run.sharing(by_kind, matched) as shared:
        return np.concatenate(list(run.map(_loss_block, range(kinds.rows.count), kinds, *shared)))


def _loss_block(block: int, kinds: Kinds, by_kind: Shared, matched: Shared) -> Array:
    rows, entries = kinds.block(block)
    return row_losses(*rows, entries, by_kind.get(), matched.get())


def _sample(evidence: Evidence, beliefs: RowBlocks, sure: int) -> tuple[range, float]:
    """Blocks to learn from, and the share of their sure pairs to take."""
    pairs = SAMPLE_PAIRS * (TYPED_SAMPLE if evidence.a.kinds.by == "type" else 1)
    blocks = range(0, beliefs.count, -(-beliefs.count // SAMPLE_BLOCKS) if sure > pairs else 1)
    return blocks, pairs * beliefs.count / len(blocks) / max(sure, 1)


def _learnt(run: Run, state: Growth, totals: _Totals, scratch: Stage) -> Model:
    (blocks, rate), evidence = _sample(state.model.evidence, state.beliefs, totals.sure), state.model.evidence
    scored = scratch.scratch("before")
    state.model.scoring.write(scored)
    with run.sharing(*totals.of_b) as of_b:
        task = evidence, messages_in(state.beliefs), rate, scored, of_b, run.salt("sample")
        return replace(state.model, counts=reduce(add, run.map(_tally_block, blocks, *task)))


def learnt_from_matching(run: Run, model: Model, beliefs: RowBlocks, scratch: Stage) -> Model:
    state = Growth(beliefs, model, [])
    return _learnt(run, state, _totals(state), scratch)


def _tally_block(
    block: int, evidence: Evidence, beliefs: RowBlocks, rate: float, scored: Stage, of_b: list[Shared], salt: int
) -> Counts:
    pairs, matched = sampled_pairs(block, beliefs, rate, salt), Matched(*(vector.get() for vector in of_b))
    if not len(pairs[0]):
        return Model.guess(evidence).counts
    return tally(*pairs, evidence, beliefs, matched, Scoring.read(scored).arcs, salt + block)


def with_profiles(run: Run, model: Model, beliefs: RowBlocks, sure: int, scratch: Stage) -> Model:
    """The model with profiles that are fitted to the sure pairs, of which there are about `sure`."""
    evidence, (blocks, rate), salt = model.evidence, _sample(model.evidence, beliefs, sure), run.salt("profiles")
    if evidence.a.kinds.by is None or not sure:
        return model
    together = reduce(add, run.map(_co_occurrence, blocks, evidence, messages_in(beliefs), rate, salt))
    sides = {}
    with run.sharing(*run.one(profiles.shared_axes, together, salt)) as axes:
        for name, side, own in zip("ab", (evidence.a, evidence.b), axes, strict=True):
            rows = RowBlocks(scratch.scratch(name), side.kinds.rows.bounds)
            run.fill(rows.stage, profiles.profile_block, rows.count, side.kinds, own)
            sides[name] = replace(side, profiles=rows)
    return replace(model, evidence=replace(evidence, a=sides["a"], b=sides["b"]))


def _co_occurrence(block: int, evidence: Evidence, beliefs: RowBlocks, rate: float, salt: int) -> sp.csr_array:
    return profiles.co_occurrence(*sampled_pairs(block, beliefs, rate, salt), evidence.a.kinds, evidence.b.kinds)
