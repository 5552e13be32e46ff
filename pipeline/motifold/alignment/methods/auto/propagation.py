"""Sparse soft propagation: a matching grows outward from the pairs that are likely.

Growth from a wrong start also makes a region of matched nodes, which then holds its ground. Such a region conserves
fewer of its edges than a right one. So the poor regions are cleared, and grown into again from the good ones.
"""

import numpy as np

from motifold.alignment.evidence.candidates import Evidence
from motifold.alignment.evidence.sketches import neighbour_means
from motifold.alignment.matching.sparse import match_candidates
from motifold.alignment.methods.auto.belief_kernels import Weights
from motifold.alignment.methods.auto.beliefs import BRISK, CAREFUL, HASTY, Round, leads, matching_block, next_beliefs
from motifold.alignment.methods.auto.surroundings import Setting
from motifold.alignment.problem import Problem
from motifold.alignment.scoring.conserved import conserved_graph
from motifold.engine.checkpoint import Checkpoint
from motifold.engine.run import Block, Run
from motifold.network.rows import RowBlocks
from motifold.tensor.contraction import add_at
from motifold_storage.arrays import Array
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage

# From the first round to the last of the ramp. With nothing to go on but sketches, weak beliefs must be let in and
# may reinforce each other; with pairs to start from, caution pays. Fitted to the cases of docs/benchmarks.md.
NUCLEATE = Weights(1.0, 0.2, 3.0, 3.0, -4.0, 0.0, 0.0), Weights(3.0, 0.2, 1.0, 3.0, -4.0, 0.0, 0.0)
GROW = Weights(2.0, 0.1, 1.0, 3.0, 1.0, 1.0, 1.0), Weights(3.0, 0.1, 0.5, 3.0, 1.0, 1.0, 1.0)
EXPAND = Weights(2.0, 0.5, 1.0, 3.0, -1.0, 0.0, 0.0)  # a large network has enough right starts to be choosy soon
# A prior for most nodes says who has a counterpart at all, so those without good support should stay silent.
TRUST_PRIOR = Weights(2.0, 0.0, 0.2, 3.0, 6.0, 1.0, 0.0), Weights(3.0, 0.0, 0.2, 3.0, 6.0, 1.0, 0.0)
ENOUGH_PRIOR, ENOUGH_SEEDS = 0.5, 0.02  # shares of the smaller network's nodes
SWAP_LOSS = Weights(0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0)  # scores then differ by the edges that a swap would lose
FIRM_EDGES = 4  # by that count, adjacent twins lose 2
ALL_DOUBTFUL = 20_000  # nodes; in a network up to this size, annealing may move them all
LEAST_GROWTH = 0.05
LARGE, UNDER_WAY = 50_000, 0.03  # from this many nodes on, rounds are hasty once this share has a likely partner
RAMP_ROUNDS = 10
MOST_ROUNDS = 16  # at effort 1; rounds go on beyond this for as long as the matching still grows
QUIET = 0.002  # growth has ended when fewer than this share of the nodes change
GROWING = 0.003  # and it is still going while a round makes this share of them likely
ALMOST_ALL = 0.9
CYCLES = 4
GOOD, POOR = 0.85, 0.7  # a region's conservation, relative to the best regions'
LEAST_POOR = 0.03  # a smaller share of nodes in poor regions is left to annealing
MOSTLY_GOOD = 0.08
LEAST_SUPPORT = 3  # conserved edges that a node needs to be kept


def propagate(run: Run, problem: Problem, evidence: Evidence) -> RowBlocks:
    """Each node's candidates with their probability as `score`; and `partner`, `firm` and `quality` for all nodes."""

    def build(stage: Stage) -> Json:
        setting, checkpoint = Setting.of(run, problem, evidence), Checkpoint(stage)
        arrays, state = checkpoint.latest() or ({"given": problem.seeded()}, {"edges": [], "rounds": []})
        smaller, prior = min(problem.a.nodes, problem.b.nodes), problem.prior
        seeded = (problem.seeded() >= 0).sum() >= ENOUGH_SEEDS * smaller
        covered = sum(int((prior.block(k).sizes > 0).sum()) for k in range(prior.count)) if prior else 0
        trusted = evidence.prior_weight >= 1 and covered >= ENOUGH_PRIOR * smaller and not state.get("failed")
        while True:
            cycle = stage.scratch(f"cycle-{len(state['edges'])}-{trusted}")
            ramp = TRUST_PRIOR if trusted else GROW if state["edges"] or seeded else NUCLEATE
            beliefs, rounds = _grow(run, setting, arrays.pop("given"), ramp, cycle)
            partner = match_candidates(run, beliefs, problem.b.nodes)
            support = conserved_graph(run, problem.a, problem.b, partner, cycle.scratch("conserved"))[1]
            quality, best = _quality(run, problem, partner, support)
            edges = [*state["edges"], int(support.sum(dtype=np.int64)) // 2]
            if trusted and rounds[-1] < LEAST_GROWTH:  # the prior led nowhere: start again from the sketches
                trusted, arrays, state = False, {"given": problem.seeded()}, {"edges": [], "rounds": [], "failed": True}
                cycle.clear()
                continue
            state |= {"edges": edges, "rounds": state["rounds"] + rounds}
            stalled, poor = len(edges) > 1 and edges[-1] < 1.01 * edges[-2], float((quality < POOR).mean())
            if stalled or len(edges) > CYCLES or poor < LEAST_POOR:
                break
            if poor < MOSTLY_GOOD:  # then the margin of the poor regions is enough to clear
                kept = quality > min(GOOD, np.quantile(quality[:: len(quality) // 100_000 + 1], 2 * poor))
            else:
                kept = (quality > GOOD) & (support >= LEAST_SUPPORT)
            arrays = {"given": np.where(kept & (problem.seeded() < 0), partner, problem.seeded())}
            del partner, support, quality, kept
            checkpoint.save(arrays, state, always=True)
            cycle.clear()
        run.fill(stage, _final_block, beliefs.count, beliefs)
        firm = np.zeros(len(partner), np.bool_)
        if len(partner) > ALL_DOUBTFUL:
            firm = (quality > POOR) & (support >= LEAST_SUPPORT)
            firm = _unrivalled(run, setting, partner, support, firm, stage.scratch("audit"))
        stage.write("nodes", {"partner": partner, "firm": firm, "quality": quality})
        return {"propagation": state["rounds"], "conservation": best, "edges": edges[-1], "trusted_prior": trusted}

    stage = run.stage("beliefs", build, evidence.first.stage, problem.options.effort)
    return RowBlocks(stage, problem.a.rows.bounds)


def _grow(
    run: Run, setting: Setting, given: Array, ramp: tuple[Weights, Weights], scratch: Stage
) -> tuple[RowBlocks, list[float]]:
    """Rounds until the beliefs settle. Each round's blocks are also its checkpoint."""
    a, b, effort = setting.problem.a, setting.problem.b, setting.problem.options.effort
    checkpoint, ramp_rounds = Checkpoint(scratch), max(3, round(RAMP_ROUNDS * effort**0.5))
    likely: list[float] = (checkpoint.latest() or ({}, {"likely": []}))[1]["likely"]
    beliefs = RowBlocks(scratch.scratch(f"round-{len(likely) - 1}"), a.rows.bounds) if likely else None
    if beliefs and any(beliefs.stage.done(block) is None for block in range(beliefs.count)):
        likely, beliefs = [], None
    with run.sharing(given) as (fixed,):
        while True:
            awake, demand, mass, share = _totals(run, beliefs, a.nodes, b.nodes)
            if beliefs:
                likely[-1] = share
                growing = len(likely) < 2 or likely[-1] - likely[-2] > GROWING
                enough = 4 if a.nodes > LARGE * effort and share > ALMOST_ALL else MOST_ROUNDS * effort**0.5
                if (len(likely) >= 4 and awake.mean() < QUIET) or (len(likely) >= enough and not growing):
                    return beliefs, likely
            appeal = np.log1p(demand, dtype=np.float32) * np.float32(-0.5)
            appeal[given[given >= 0]] = -np.inf
            with run.sharing(np.minimum(mass, 1)[:, None]) as (shared,):
                mass = np.concatenate(list(run.map(neighbour_means, range(b.rows.count), b, shared)))[
                    :, 0
                ] * b.degree().astype(np.float32)
            along = min(len(likely) / (ramp_rounds - 1), 1.0)
            weights = Weights(*(first + along * (last - first) for first, last in zip(*ramp, strict=True)))
            stage = scratch.scratch(f"round-{len(likely)}")
            hasty = a.nodes > LARGE * effort and (share > UNDER_WAY or (given >= 0).mean() > UNDER_WAY)
            if hasty:
                weights = EXPAND if ramp is NUCLEATE else weights._replace(echo=0.0)
            with run.sharing(awake, demand, mass, appeal) as vectors:
                del awake, demand, mass, appeal
                this = Round(
                    weights,
                    HASTY if hasty else BRISK if a.nodes > LARGE * effort else CAREFUL,
                    run.salt("round", len(likely)),
                    len(likely) in (ramp_rounds // 2, ramp_rounds - 1) and not hasty,
                    fixed,
                    *vectors,
                )
                run.each(next_beliefs, setting.groups, stage, setting, beliefs, this)
            likely.append(0.0)
            checkpoint.save({}, {"likely": likely}, always=True)
            if beliefs:
                beliefs.stage.clear()
            beliefs = RowBlocks(stage, a.rows.bounds)


def _totals(run: Run, beliefs: RowBlocks | None, rows: int, columns: int) -> tuple[Array, Array, Array, float]:
    """Which nodes changed; the claims and the probability on each node of B; and the share of likely nodes."""
    awake, demand, mass, likely = np.zeros(rows, np.bool_), np.zeros(columns), np.zeros(columns, np.float32), 0
    for block in range(beliefs.count) if beliefs else []:
        assert beliefs is not None
        awake[beliefs.span(block)], nodes, claim, chance = beliefs.stage.read(
            block, "awake", "indices", "claim", "score"
        )
        add_at(demand, nodes, claim)
        add_at(mass, nodes, chance)
        likely += int((chance > 0.5).sum())
    return awake, demand, mass, likely / rows


def _quality(run: Run, problem: Problem, partner: Array, support: Array) -> tuple[Array, float]:
    """The share of edges conserved around each node, relative to the best regions; and that share in those."""
    a = problem.a
    own = np.empty((a.nodes, 2), np.float32)
    own[:, 0], own[:, 1] = (
        support,
        np.where(partner >= 0, np.sqrt(a.degree() * problem.b.degree()[partner].astype(np.float32)), a.degree()),
    )
    with run.sharing(own) as (shared,):
        for block, around in enumerate(list(run.map(neighbour_means, range(a.rows.count), a, shared))):
            own[a.rows.span(block)] += 2 * around
    share = own[:, 0] / np.maximum(own[:, 1], 1)
    best = float(np.quantile(share[:: len(share) // 100_000 + 1], 0.9))
    return share / np.float32(best or 1), best


def _final_block(block: int, beliefs: RowBlocks) -> Block:
    return Block(beliefs.block(block)._asdict() | {"score": beliefs.stage.array(block, "score")})


def _unrivalled(run: Run, setting: Setting, partner: Array, support: Array, among: Array, scratch: Stage) -> Array:
    """Which of the given nodes would clearly lose edges by any swap."""
    matching = RowBlocks(scratch, setting.problem.a.rows.bounds)
    held = np.zeros(setting.problem.b.nodes + 1, np.float32)
    held[partner] = support
    with run.sharing(partner, among, held, np.zeros_like(held)) as (given, chosen, mass, zeros):
        run.fill(scratch, matching_block, matching.count, matching, given)
        this = Round(SWAP_LOSS, HASTY if len(partner) > LARGE else CAREFUL, 0, False, given, chosen, zeros, mass, zeros)
        return np.concatenate(list(run.map(leads, setting.groups, setting, matching, this))) >= FIRM_EDGES
