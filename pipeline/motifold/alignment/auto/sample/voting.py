"""Sampling matchings from the model, near the one that was grown. The samples vote, and twins split their votes."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from motifold.alignment.auto import tuning
from motifold.alignment.auto.grow.regrowth import Grown
from motifold.alignment.auto.model import curves
from motifold.alignment.auto.model.gains import row_losses
from motifold.alignment.auto.model.kinds import Kinds
from motifold.alignment.auto.model.model import Model
from motifold.alignment.auto.model.setting import Setting
from motifold.alignment.matching.completion import completed
from motifold.alignment.matching.neighbours import pruned
from motifold.alignment.matching.sparse import Matching, best_matching
from motifold.alignment.problem import taken_by
from motifold.alignment.refinement.annealing import Annealer, Likelihood, best_of_each, run_name, runs_within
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

ALTERNATIVES = 6


@dataclass(frozen=True)
class Votes:
    """`candidates` has each node's likeliest partners, with their probability as `score`, and `partner` is their best
    matching. A node that the model would leave alone has none.
    """

    model: Model
    candidates: RowBlocks
    partner: Shared
    chance: Shared
    paired: float
    sampled: int

    @staticmethod
    def of(run: Run, model: Model, candidates: RowBlocks, chosen: Matching, sampled: int) -> "Votes":
        paired = run.total(_total_chance, range(candidates.count), candidates)
        return Votes(model, candidates, chosen.partner, elementwise(np.minimum, chosen.score, 1), paired, sampled)

    @property
    def overlap(self) -> list[float]:
        """For each network, the share of its nodes that are expected to have a partner."""
        problem = self.model.setting.problem
        return [min(self.paired / graph.nodes, 1.0) for graph in (problem.a, problem.b)]


def _total_chance(block: int, candidates: RowBlocks) -> float:
    return float(candidates.stage.array(block, "score").sum(dtype=np.float64))


@dataclass(frozen=True)
class _Plan:
    setting: Setting
    beliefs: RowBlocks
    likelihood: Likelihood
    thorough: bool
    temperature: float
    belief_share: float
    runs: int
    stirring: float  # scales the effort of cluster moves
    salt: int

    @property
    def draws(self) -> Stage:
        return self.likelihood.scored


def sample_and_vote(run: Run, grown: Grown, scratch: Stage) -> Votes:
    """Where the votes are spread thin, a few samples rank the candidates poorly, so more are drawn."""
    model, beliefs = grown.growth.model, grown.growth.beliefs
    setting, problem, arcs = model.setting, model.setting.problem, model.scoring.arcs
    movable, draws = vectors.stored(run, (problem.seeded < 0) & ~_firm(run, grown)), scratch.scratch("draws")
    thorough = (moving := int(movable.sum())) <= tuning.MANY_NODES
    model.scoring.write(run.write_once(draws))
    loss_a = _losses(run, setting.a.kinds, arcs.loss_a, grown.partner >= 0, scratch.scratch("loss-a"))
    taken = taken_by(grown.partner, problem.b.nodes)
    loss_b = _losses(run, setting.b.kinds, arcs.loss_b, taken, scratch.scratch("loss-b"))
    plan = _Plan(
        setting=setting,
        beliefs=beliefs,
        likelihood=Likelihood(
            draws, loss_a, loss_b, float(np.interp(model.counts.shares().max(), tuning.PAIRED, tuning.EASE))
        ),
        thorough=thorough,
        temperature=_temperature(grown),
        belief_share=_belief_share(model),
        runs=tuning.RUNS if thorough else 1,
        stirring=tuning.PILOT if moving <= tuning.FEW_NODES else 1.0,
        salt=run.salt("draws", scratch.path),
    )
    votes = _voted(run, grown, movable, plan, scratch.scratch("votes"))
    if not 0 < votes.sampled <= tuning.FEW_NODES:
        return votes
    cast = votes.paired - (votes.chance * ~movable).sum()
    runs = round(
        float(np.interp((votes.chance * movable).sum() / max(cast, 1e-9), tuning.MEAN_VOTES, tuning.MORE_RUNS))
    )
    more = replace(plan, runs=runs, stirring=1.0, belief_share=plan.belief_share - tuning.BELIEF_SHARE / 2)
    return _voted(run, grown, movable, more, scratch.scratch("more-votes")) if runs > tuning.RUNS else votes


def _voted(run: Run, grown: Grown, movable: Shared, plan: _Plan, stage: Stage) -> Votes:
    problem, candidates = plan.setting.problem, RowBlocks(stage, plan.beliefs.bounds)
    partner, spread = completed(run, problem, grown.partner), (plan.setting.b.kinds, stage)
    runs = list(over_patches(run, problem, partner, movable, _draw, plan, repeats=plan.runs, spread=spread))
    best = [made["name"] for made in best_of_each(runs, plan.runs)]
    run.fill(stage, _count_votes, candidates.count, plan, runs, best, partner)
    chosen = best_matching(run, candidates, problem.b.nodes)
    return Votes.of(run, grown.growth.model, candidates, chosen, int(movable.sum()))


def _losses(run: Run, kinds: Kinds, by_kind: Vector, matched: Shared, stage: Stage) -> Shared:
    """For each node, what its arcs to matched neighbours cost."""
    with run.sharing(by_kind, matched) as shared:
        run.fill(stage, _loss_block, kinds.rows.count, kinds, *shared)
    return Shared.stored(stage, kinds.rows.bounds, "loss")


def _loss_block(block: int, kinds: Kinds, by_kind: Shared, matched: Shared) -> Block:
    rows, entries = kinds.block(block)
    return Block({"loss": row_losses(*rows, entries, by_kind.get(), matched.get())})


def _belief_share(model: Model) -> float:
    """The better a prior tells true pairs from false ones, the less the samples add to the beliefs."""
    worth = curves.separation(*model.counts.gaps["prior"]) if "prior" in model.counts.gaps else None
    return tuning.BELIEF_SHARE + tuning.MORE_WITH_PRIOR * max(worth or 0, 0)


def _temperature(grown: Grown) -> float:
    """In typical edges, which are the annealer's unit."""
    per_pair = 2 * grown.edges / max(int((grown.partner >= 0).sum()), 1)
    return float(np.clip((per_pair / 2) ** tuning.REDUNDANCY, 1, tuning.HOTTEST) / grown.growth.model.scoring.typical)


def _firm(run: Run, grown: Grown) -> Shared:
    """The nodes that are not worth sampling."""
    beliefs, model, partner = grown.growth.beliefs, grown.growth.model, grown.partner
    if model.setting.schedule.samples_every_node:
        return Constant(beliefs.rows, np.False_)
    own = vectors.by_blocks(run, _own_logits, beliefs.bounds, beliefs, partner)
    held = scattered(partner, own, model.setting.problem.b.nodes, np.float32(0))
    lead = vectors.by_blocks(run, _swap_losses, beliefs.bounds, beliefs, partner, own, held)
    return (
        (lead >= tuning.FIRM_LEAD * model.scoring.typical)
        & (grown.quality > tuning.POOR)
        & (grown.support >= tuning.LEAST_SUPPORT)
    )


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
    name, effort = run_name(which), patches.problem.options.effort
    if (info := plan.draws.done(name)) is not None:
        return info
    annealer = Annealer.of(patches, which, plan.setting, plan.beliefs, plan.salt, plan.likelihood)
    if plan.thorough:
        annealer.search(effort, 0.0, plan.stirring)
    else:
        annealer.polish(effort)
    patch, info, draws = annealer.patch, annealer.summary(which), []
    for _ in range(tuning.DRAWS):
        if plan.thorough:
            annealer.transplant(plan.stirring * effort / 3, rounds=1, evenly=1.0)
        annealer.cool(
            tuning.REHEAT * plan.temperature,
            plan.temperature,
            (tuning.DRAW_SWEEPS if plan.thorough else tuning.BRIEF_SWEEPS) * effort**0.5,
        )
        draws.append(patch.image(annealer.partner))
    only_writes_left(plan.draws)
    plan.draws.write(name, {"nodes": patch.nodes_a, "draws": np.column_stack(draws)}, info)
    return info


def _count_votes(block: int, plan: _Plan, runs: list[Json], best: list[str], start: Shared) -> Block:
    """A node that was not sampled has all its votes for where it started."""
    beliefs, span = plan.beliefs, plan.beliefs.span(block)
    shape = span.stop - span.start, plan.setting.problem.b.nodes
    votes, still = sp.csr_array(shape), start[span] >= 0
    for name in runs_within(span, runs):
        nodes, draws = plan.draws.read(name, "nodes", "draws")
        here = (nodes >= span.start) & (nodes < span.stop)
        row, column = np.nonzero(here[:, None] & (draws >= 0))
        share = (1 + tuning.BETTER_RUN * ((name in best) - 1 / plan.runs)) / (plan.runs * tuning.DRAWS)
        votes += sp.csr_array((np.full(len(row), share), (nodes[row] - span.start, draws[row, column])), shape=shape)
        still[nodes[here] - span.start] = False
    votes += Csr.of_matching(np.where(still, start[span], -1)).matrix(shape[1])
    believed = beliefs.block(block).matrix(shape[1], beliefs.stage.array(block, "score")).sorted_indices()
    return candidate_block((1 - plan.belief_share) * votes + plan.belief_share * believed, plan.salt, span.start)


def candidate_block(chances: sp.csr_array, salt: int, first: int) -> Block:
    chances.sort_indices()
    kept = pruned(chances, ALTERNATIVES, salt, first)
    return Block(Csr.of(kept)._asdict() | {"score": kept.data.astype(np.float32)})
