"""What the beliefs of all blocks add up to at each node of B. Workers do the sums, and the driver gets three counts."""

from typing import NamedTuple

import numpy as np

from motifold.alignment.auto import tuning
from motifold.alignment.auto.grow.belief_kernels import vacancies
from motifold.alignment.auto.model.gains import row_losses
from motifold.alignment.auto.model.kinds import Kinds
from motifold.alignment.auto.model.model import Scoring
from motifold.alignment.problem import Problem, taken_by
from motifold.engine.graphs import Block, Parts
from motifold.engine.run import Run
from motifold.engine.shared import Shared
from motifold.engine.shuffle import deal, home_of
from motifold.network.rows import RowBlocks
from motifold_storage.arrays import Scores
from motifold_storage.store.stage import Stage

ENTRIES_PER_NODE = 4  # a task sums for a block's worth of entries over this many nodes
MOST_BLOCKS = 4  # dealing is light work, so a task takes several blocks if they are not of the full size
LEAST_CLAIM = 1e-3  # most runners-up claim less, which no rival would notice


class Claims(NamedTuple):
    """For each node of B: the `demand` for it (-1 for a seed), its chance of being `matched`, and whether it is
    `taken` by a node that is sure of it. Then how many nodes of A are `likely`, are `sure`, and have `changed`.
    """

    demand: Shared
    matched: Shared
    taken: Shared
    likely: int
    sure: int
    changed: int


def claims_of(run: Run, problem: Problem, beliefs: RowBlocks) -> Claims:
    dealt, summed, graph = beliefs.stage.scratch("dealt"), beliefs.stage.scratch("claims"), run.graph()
    count = -(-problem.b.nodes * ENTRIES_PER_NODE // run.budget.block)
    bounds = np.linspace(0, problem.b.nodes, min(count, problem.b.nodes) + 1).astype(int).tolist()
    together = min(run.budget.block // run.budget.share(problem.a.nodes + 2 * problem.a.edges), MOST_BLOCKS)
    senders = [range(beliefs.count)[first : first + together] for first in range(0, beliefs.count, together)]
    step = graph.fill(dealt, _deal_claims, len(senders), senders, beliefs, bounds)
    graph.fill(summed, _sum_claims, len(bounds) - 1, dealt, len(senders), bounds, problem, after=[step])
    of_a, of_b = run.compute(graph)
    demand, matched, taken = (Shared.stored(summed, bounds, name) for name in ("demand", "matched", "taken"))
    likely, changed = (sum(info[name] for info in of_a) for name in ("likely", "changed"))
    return Claims(demand, matched, taken, likely, sum(info["sure"] for info in of_b), changed)


def _deal_claims(sender: int, senders: list[range], beliefs: RowBlocks, bounds: list[int]) -> Parts:
    fields = "indices", "claim", "score", "changed"
    blocks = beliefs.stage.root.each(lambda block: beliefs.stage.read(block, *fields), senders[sender])
    nodes, claim, chance, changed = map(np.concatenate, zip(*blocks, strict=True))
    some = np.flatnonzero(claim > LEAST_CLAIM)
    parts = deal(
        home_of(nodes[some], bounds), len(bounds) - 1, node=nodes[some], claim=claim[some], chance=chance[some]
    )
    return Parts(parts, {"likely": int(np.count_nonzero(chance > 0.5)), "changed": int(np.count_nonzero(changed))})


def _sum_claims(part: int, dealt: Stage, senders: int, bounds: list[int], problem: Problem) -> Block:
    got, first, end = dealt.read_parts(range(senders), part), bounds[part], bounds[part + 1]
    demand, matched = (np.bincount(got["node"] - first, got[name], end - first) for name in ("claim", "chance"))
    taken = np.zeros(end - first, np.bool_)
    taken[got["node"][got["chance"] >= tuning.LEARN_FROM] - first] = True
    if problem.seeds:
        demand[taken_by(problem.seeded, problem.b.nodes)[first:end]] = -1
    arrays = {"demand": demand.astype(np.float32), "matched": matched.astype(np.float32), "taken": taken}
    return Block(arrays, {"sure": int(taken.sum())})


def obstacles_in(block: int, kinds: Kinds, scored: Stage, claims: Claims) -> Scores:
    """What speaks against each node of B as a new candidate: its arcs to matched nodes, and the claims on it."""
    (rows, entries), losses = kinds.block(block), Scoring.read(scored).arcs.loss_b
    loss = row_losses(*rows, entries, losses, claims.matched.get())
    return loss - vacancies(claims.demand[kinds.rows.span(block)])
