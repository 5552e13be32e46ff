"""Sampling matchings from the model, near the one that was grown. The samples vote, and twins split their votes."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from motifold.alignment.auto import tuning
from motifold.alignment.auto.grow.regrowth import Grown
from motifold.alignment.auto.model.gains import row_losses
from motifold.alignment.auto.model.kinds import Kinds
from motifold.alignment.auto.model.model import Model
from motifold.alignment.auto.model.setting import Setting
from motifold.alignment.auto.sample.objectives import Likelihood, by_model
from motifold.alignment.matching.completion import completed
from motifold.alignment.matching.neighbours import pruned
from motifold.alignment.matching.sparse import best_matching
from motifold.alignment.problem import taken_by
from motifold.alignment.refinement.annealing import run_name, runs_within
from motifold.alignment.refinement.patches import Patches, over_patches
from motifold.alignment.scoring.figures import chosen_scores
from motifold.engine import vectors
from motifold.engine.calls import only_writes_left
from motifold.engine.run import Block, Run
from motifold.engine.shared import Constant, Shared, elementwise, scattered
from motifold.network.rows import Csr, RowBlocks
from motifold_storage.arrays import Scores, Vector
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage

DRAWS = 10  # in each run
ALTERNATIVES = 6  # that are kept for each node


@dataclass(frozen=True)
class Votes:
    """`candidates` has each node's likeliest partners, with their probability as `score`, and `partner` is their best
    matching. A node that the model would leave alone has none, and `paired` is the sum of all the scores.

    So many nodes were `sampled`, in so many `runs`.
    """

    model: Model
    candidates: RowBlocks
    partner: Shared
    chance: Shared
    paired: float = 0.0
    sampled: int = 0
    runs: int = 1


def _total_chance(block: int, candidates: RowBlocks) -> float:
    return float(candidates.stage.array(block, "score").sum(dtype=np.float64))


@dataclass(frozen=True)
class _Plan:
    setting: Setting
    beliefs: RowBlocks
    likelihood: Likelihood
    temperature: float
    runs: int
    salt: int

    @property
    def draws(self) -> Stage:
        return self.likelihood.scored


def sample_and_vote(run: Run, grown: Grown, scratch: Stage) -> Votes:
    """Where the votes are spread thin, a few samples rank the candidates poorly, so more are drawn."""
    model, problem, arcs = grown.model, grown.problem, grown.model.scoring.arcs
    setting, sampling, draws = model.setting, model.setting.schedule.sampling, scratch.scratch("draws")
    movable = vectors.stored(run, (problem.seeded < 0) & ~_firm(run, grown))
    model.scoring.write(run.write_once(draws))
    loss_a = _losses(run, setting.a.kinds, arcs.loss_a, grown.partner >= 0, scratch.scratch("loss-a"))
    taken = taken_by(grown.partner, problem.b.nodes)
    loss_b = _losses(run, setting.b.kinds, arcs.loss_b, taken, scratch.scratch("loss-b"))
    ease = float(np.interp(model.counts.shares().max(), [0.85, 0.95], tuning.EASE))
    likelihood = Likelihood(draws, loss_a, loss_b, ease)
    plan = _Plan(setting, grown.beliefs, likelihood, _temperature(grown), sampling.runs, run.salt("draws"))
    votes = _voted(run, grown, movable, plan, scratch.scratch("votes"))
    agreement = votes.chance.sum() / max(votes.paired, 1e-9)
    runs = round(float(np.interp(agreement, [0.7, 0.96], [sampling.most_runs, sampling.runs])))
    return _voted(run, grown, movable, replace(plan, runs=runs), scratch.scratch("more")) if runs > plan.runs else votes


def _voted(run: Run, grown: Grown, movable: Shared, plan: _Plan, stage: Stage) -> Votes:
    problem, candidates = grown.problem, RowBlocks(stage, plan.beliefs.bounds)
    partner, spread = completed(run, problem, grown.partner), (plan.setting.b.kinds, stage)
    runs = list(over_patches(run, problem, partner, movable, _draw, plan, repeats=plan.runs, spread=spread))
    run.fill(stage, _count_votes, candidates.count, plan, runs, partner)
    chosen, score = best_matching(run, candidates, problem.b.nodes)
    paired, chance = run.total(_total_chance, range(candidates.count), candidates), elementwise(np.minimum, score, 1)
    return Votes(grown.model, candidates, chosen, chance, paired, int(movable.sum()), plan.runs)


def _losses(run: Run, kinds: Kinds, by_kind: Vector, matched: Shared, stage: Stage) -> Shared:
    """For each node, what its arcs to matched neighbours cost."""
    with run.sharing(by_kind, matched) as shared:
        run.fill(stage, _loss_block, kinds.rows.count, kinds, *shared)
    return Shared.stored(stage, kinds.rows.bounds, "loss")


def _loss_block(block: int, kinds: Kinds, by_kind: Shared, matched: Shared) -> Block:
    rows, entries = kinds.block(block)
    return Block({"loss": row_losses(*rows, entries, by_kind.get(), matched.get())})


def _temperature(grown: Grown) -> float:
    """In typical edges, which are the annealer's unit."""
    per_pair = 2 * grown.judged.edges / max(int((grown.partner >= 0).sum()), 1)
    return float(np.clip((per_pair / 2) ** tuning.REDUNDANCY, 1, 2) / grown.model.scoring.typical)


def _firm(run: Run, grown: Grown) -> Shared:
    """The nodes that are not worth sampling."""
    beliefs, model, partner = grown.beliefs, grown.model, grown.partner
    if (firm_lead := model.setting.schedule.sampling.firm_lead) is None:
        return Constant(beliefs.rows, np.False_)
    own = vectors.by_blocks(run, _own_logits, beliefs.bounds, beliefs, partner)
    held = scattered(partner, own, model.setting.problem.b.nodes, np.float32(0))
    lead = vectors.by_blocks(run, _swap_losses, beliefs.bounds, beliefs, partner, own, held)
    well_placed = (grown.judged.quality > tuning.POOR) & (grown.judged.support >= tuning.LEAST_SUPPORT)
    return well_placed & (lead >= firm_lead * model.scoring.typical)


def _own_logits(block: int, beliefs: RowBlocks, partner: Shared) -> Scores:
    return chosen_scores(block, beliefs, partner, "logit").astype(np.float32)


def _swap_losses(block: int, beliefs: RowBlocks, partner: Shared, own: Shared, held: Shared) -> Scores:
    """The least that each node would lose by taking another candidate, whose holder is taken to do as well in return.

    `own` is the score that each node of A has with its partner, and `held` the same for B.
    """
    rows, span, logit = beliefs.block(block), beliefs.span(block), beliefs.stage.array(block, "logit")
    mine, theirs = partner[span], held[rows.indices]
    loss = own[span].repeat(rows.sizes) - logit + np.where(theirs > 0, theirs - logit, 0)
    least, others = np.where(mine >= 0, np.float32(np.inf), np.float32(0)), rows.indices != mine.repeat(rows.sizes)
    np.minimum.at(least, rows.owners()[others], loss[others])
    return least


def _draw(which: tuple[int, int], patches: Patches, plan: _Plan) -> Json:
    name, sampling = run_name(which), plan.setting.schedule.sampling
    if (info := plan.draws.done(name)) is not None:
        return info
    annealer = by_model(patches, which, plan.setting, plan.beliefs, plan.salt, plan.likelihood)
    annealer.settle(sampling.settling_sweeps, sampling.settling_moves, sampling.settling_rounds)
    patch, info, draws = annealer.patch, annealer.summary(which), []
    for _ in range(DRAWS):
        annealer.move_clusters(sampling.draw_moves, rounds=1, evenly=1.0)
        annealer.cool(tuning.REHEAT * plan.temperature, plan.temperature, sampling.draw_sweeps)
        draws.append(patch.image(annealer.partner))
    only_writes_left(plan.draws)
    plan.draws.write(name, {"nodes": patch.nodes_a, "draws": np.column_stack(draws)}, info)
    return info


def _count_votes(block: int, plan: _Plan, runs: list[Json], start: Shared) -> Block:
    """A node that was not sampled has all its votes for where it started."""
    beliefs, span = plan.beliefs, plan.beliefs.span(block)
    shape = span.stop - span.start, plan.setting.problem.b.nodes
    votes, still = sp.csr_array(shape), start[span] >= 0
    for name in runs_within(span, runs):
        nodes, draws = plan.draws.read(name, "nodes", "draws")
        here = (nodes >= span.start) & (nodes < span.stop)
        row, column = np.nonzero(here[:, None] & (draws >= 0))
        share = 1 / (plan.runs * DRAWS)
        votes += sp.csr_array((np.full(len(row), share), (nodes[row] - span.start, draws[row, column])), shape=shape)
        still[nodes[here] - span.start] = False
    votes += Csr.of_matching(np.where(still, start[span], -1)).matrix(shape[1])
    believed = beliefs.block(block).matrix(shape[1], beliefs.stage.array(block, "score")).sorted_indices()
    chances = (1 - tuning.BELIEF_SHARE) * votes + tuning.BELIEF_SHARE * believed
    chances.sort_indices()
    kept = pruned(chances, ALTERNATIVES, plan.salt, span.start)
    return Block(Csr.of(kept)._asdict() | {"score": kept.data.astype(np.float32)})
