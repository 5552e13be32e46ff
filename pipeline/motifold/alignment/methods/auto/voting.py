"""Annealing and confidence: independent runs each draw several matchings, and those vote.

A pair's confidence is its share of the votes. Nodes that cannot be told apart split theirs.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from motifold.alignment.evidence.candidates import Evidence
from motifold.alignment.evidence.neighbours import pruned
from motifold.alignment.matching.completion import completed
from motifold.alignment.matching.sparse import match_candidates
from motifold.alignment.methods.auto.propagation import GOOD, POOR
from motifold.alignment.problem import Problem
from motifold.alignment.refinement.annealing import COLD, HOT, Annealer
from motifold.alignment.refinement.patches import Patches, over_patches
from motifold.alignment.scoring.conserved import conserved_graph
from motifold.alignment.scoring.figures import SURE, chosen_scores
from motifold.engine.run import Block, Run
from motifold.engine.shared import Shared
from motifold.network.rows import Csr, RowBlocks
from motifold_storage.arrays import Array
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage

RUNS, DRAWS, DRAW_SWEEPS = 2, 10, 16
REHEAT = 1.5  # each draw starts this much warmer than it ends
MANY_NODES = 50_000  # with more to anneal, draws are half as long and go without cluster moves
ALTERNATIVES = 6
BELIEF_SHARE = 0.05  # of a candidate's score, which settles ties between votes
BELIEF_SHARE_WITH_PRIOR = 0.6  # annealing must match every node, and nodes without a counterpart then mislead it
UNANCHORED = 0.85  # the most confidence for a pair whose neighbours are mostly in doubt themselves
ANCHORS = 4  # sure neighbours that are always enough
FIRM_CONFIDENCE = 0.995  # only a seed is certain
LOOSE = 0.25  # pairs with fewer votes than this are free to settle where they conserve the most
UNRELATED = 0.75, 0.45  # conserving less than these shares of the smaller and of the larger network's edges


@dataclass(frozen=True)
class Plan:
    """`hot` searches for the highest objective, as no true matching is in sight. Draws end at `temperature`."""

    evidence: Evidence
    beliefs: RowBlocks
    hot: bool
    thorough: bool
    temperature: float
    draws: Stage
    salt: int


def anneal_and_vote(run: Run, problem: Problem, evidence: Evidence, beliefs: RowBlocks) -> Stage:
    """A stage with each node's best candidates, and the `partner` and `confidence` vectors."""
    a, b, options = problem.a, problem.b, problem.options

    def build(stage: Stage) -> Json:
        info, nodes = beliefs.stage.info, beliefs.stage.read_all("nodes")
        partner, seeded = completed(problem, nodes.pop("partner")), problem.seeded() >= 0
        smaller, larger = sorted([a.edges, b.edges])
        unrelated = info["edges"] < UNRELATED[0] * smaller and info["edges"] < UNRELATED[1] * larger
        hot = options.objective == "triangles" or (unrelated and not problem.seeds and not problem.features)
        movable = ~seeded & ~(nodes.pop("firm") & (not hot))
        annealed = int(movable.sum())
        temperature = float(np.clip(0.2 + 0.9 * (1 - info["conservation"]), 0.2, 0.45))
        plan = Plan(
            evidence, beliefs, hot, annealed <= MANY_NODES, temperature, stage.scratch("draws"), run.salt("draws")
        )
        conserved = (
            conserved_graph(run, a, b, partner, stage.scratch("conserved"))[0]
            if options.objective == "triangles"
            else None
        )
        runs = list(over_patches(run, problem, partner, movable, _draw, plan, conserved=conserved, repeats=RUNS))
        best = [
            max(runs[k : k + RUNS], key=lambda found: found["objective"])["name"] for k in range(0, len(runs), RUNS)
        ]
        with run.sharing(partner) as (start,):
            run.fill(stage, _tally, a.rows.count, problem, plan, runs, best, start)
        candidates = RowBlocks(stage, a.rows.bounds)
        if hot:
            for name in best:
                partner[plan.draws.array(name, "nodes")] = plan.draws.array(name, "best")
        else:
            partner = completed(problem, match_candidates(run, candidates, b.nodes))
            loose = movable & (_votes(run, candidates, partner) < LOOSE)
            for rows, images in over_patches(run, problem, partner.copy(), loose, _settle, plan):
                partner[rows] = images
        del movable
        confidence = _confidence(
            run, problem, partner, _votes(run, candidates, partner), nodes.pop("quality"), stage.scratch("anchors")
        )
        stage.write("nodes", {"partner": partner, "confidence": confidence})
        figures = {"bounds": a.rows.bounds, "propagation": info["propagation"], "annealed_nodes": annealed}
        return figures | {"search": "objective" if hot else "vote"}

    return run.stage("candidates", build, beliefs.stage, options.objective)


def _draw(which: tuple[int, int], patches: Patches, plan: Plan) -> Json:
    name, effort = f"{which[0]}-{which[1]}", patches.problem.options.effort
    if (info := plan.draws.done(name)) is not None:
        return info
    annealer = Annealer.of(patches, which, plan.evidence, plan.beliefs, plan.salt)
    annealer.search(effort if plan.thorough or plan.hot else effort / 2, HOT[which[1]] * plan.hot)
    patch, objective, best, draws = annealer.patch, annealer.objective(), annealer.partner, []
    for _ in range(DRAWS):
        annealer.transplant(effort / 3, rounds=int(plan.thorough), evenly=1.0)
        annealer.cool(
            REHEAT * plan.temperature, plan.temperature, DRAW_SWEEPS * effort**0.5 / (1 if plan.thorough else 2)
        )
        draws.append(patch.image(annealer.partner))
    info = {"name": name, "objective": objective, "span": [int(patch.nodes_a[0]), int(patch.nodes_a[-1])]}
    plan.draws.write(name, {"nodes": patch.nodes_a, "best": patch.image(best), "draws": np.column_stack(draws)}, info)
    return info


def _tally(block: int, problem: Problem, plan: Plan, runs: list[Json], best: list[str], start: Shared) -> Block:
    """A node that was not annealed has all its votes for where it started. The better run wins a tie."""
    span, beliefs = problem.a.rows.span(block), plan.beliefs
    shape = span.stop - span.start, problem.b.nodes
    votes, still = sp.csr_array(shape), start.get()[span] >= 0
    for name in (found["name"] for found in runs if found["span"][0] < span.stop and found["span"][1] >= span.start):
        nodes, draws = plan.draws.read(name, "nodes", "draws")
        here = (nodes >= span.start) & (nodes < span.stop)
        row, column = np.nonzero(here[:, None] & (draws >= 0))
        share = (1 + (0.04 if name in best else -0.04 / (RUNS - 1))) / (RUNS * DRAWS)
        votes += sp.csr_array((np.full(len(row), share), (nodes[row] - span.start, draws[row, column])), shape=shape)
        still[nodes[here] - span.start] = False
    votes += Csr.of_matching(np.where(still, start.get()[span], -1)).matrix(shape[1])
    trust = BELIEF_SHARE_WITH_PRIOR if beliefs.stage.info["trusted_prior"] and not plan.hot else BELIEF_SHARE
    total = (1 - trust) * votes + trust * beliefs.block(block).matrix(shape[1], beliefs.stage.array(block, "score"))
    total.sort_indices()
    kept = pruned(total, ALTERNATIVES, plan.salt, span.start)
    return Block(Csr.of(kept)._asdict() | {"score": kept.data.astype(np.float32)})


def _votes(run: Run, candidates: RowBlocks, partner: Array) -> Array:
    with run.sharing(partner) as (shared,):
        return np.concatenate(list(run.map(chosen_scores, range(candidates.count), candidates, shared))).astype(
            np.float32
        )


def _confidence(run: Run, problem: Problem, partner: Array, votes: Array, quality: Array, scratch: Stage) -> Array:
    """The votes, less where all runs could share a mistake: in a poor region, or in a loosely tied cluster."""
    votes = np.minimum(votes, 1)
    votes *= np.interp(quality, [POOR - 0.2, POOR, GOOD], [0.6, 0.89, FIRM_CONFIDENCE])
    votes[problem.seeded() >= 0] = 1
    sure = np.where(votes >= SURE, partner, np.int32(-1))
    anchors = conserved_graph(run, problem.a, problem.b, sure, scratch)[1]
    weak = (anchors < 2) | ((anchors < ANCHORS) & (2 * anchors < problem.a.degree()))
    return np.where(weak & (votes < 1), np.minimum(votes, np.float32(UNANCHORED)), votes)


def _settle(which: tuple[int, int], patches: Patches, plan: Plan) -> tuple[Array, Array]:
    annealer = Annealer.of(patches, which, plan.evidence, plan.beliefs, plan.salt)
    annealer.cool(2 * COLD, COLD / 2, 100)
    return annealer.patch.nodes_a, annealer.patch.image(annealer.partner)
