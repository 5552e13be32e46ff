"""The block task of soft propagation: rescore the nodes whose neighbourhood has changed, and write the new beliefs.

A block of beliefs has a row of candidates for each node, best first. Each has its `logit` (the model's score), its
probability as `score`, and its `claim` on its node of B. The likelier ones are there again as *messages*, which
are all that neighbours read.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from motifold.alignment.evidence.candidates import Evidence
from motifold.alignment.methods.auto import belief_kernels as kernels
from motifold.alignment.methods.auto.belief_kernels import KEPT, Messages, Rows, Search, Targets
from motifold.alignment.methods.auto.surroundings import Setting, Surroundings, surroundings
from motifold.alignment.model.model import Scoring
from motifold.alignment.model.slots import reversed_entries
from motifold.alignment.problem import Problem
from motifold.engine.bits import NodeSet
from motifold.engine.hashing import pair_noise
from motifold.engine.run import Block
from motifold.engine.shared import Shared
from motifold.network.rows import Csr, RowBlocks, localise
from motifold_storage.arrays import Array
from motifold_storage.store.stage import Arrays, Stage
from motifold_storage.strings import cut_out, starts_of

FIRM_CHANCE, FIRM_LEAD = 0.99, 2.5  # a node this sure, and this many typical edges ahead, is not rescored
FORGOTTEN = 1e-4  # a less likely candidate is dropped, unless it is the runner-up
GATHER_BLOCKS = 6  # of plain arcs; a third as many if they have kinds
MESSAGE = "message_"


class Width(NamedTuple):
    """How much of the fine detail a round attends to."""

    message: float  # a less likely candidate is not passed on to neighbours
    change: float  # a belief that moves by this much makes the neighbours active
    inertia: float  # the share of its neighbours that must change before a sure node is rescored
    passes: int  # of sharing out
    search: Search


WIDE = Width(0.03, 0.08, 0.0, 6, Search(0.0, 24, 8.0, 0.0, 1 << 30))
MEDIUM = Width(0.05, 0.08, 0.0, 6, Search(0.35, 10, 0.0, 0.1, 48))  # for the start of a large network
NARROW = Width(0.1, 0.25, 0.5, 3, Search(0.35, 10, 0.0, 0.3, 48))  # enough once its growth is under way


class Round(NamedTuple):
    """`scored` is the stage that holds the scoring. With `everyone`, nodes are rescored though no neighbour changed.

    `cavity` is how much of a node's own support is taken back out of its neighbours' messages. A node's `avoided`
    partner loses the share `avoidance` of its score. `demand` (-1 for a seed) and `loss` are per node of B.
    """

    scored: Stage
    width: Width
    cavity: float
    salt: int
    everyone: bool
    changed: Shared
    demand: Shared
    loss: Shared
    avoided: Shared | None = None
    avoidance: float = 0.0


def messages_in(beliefs: RowBlocks) -> RowBlocks:
    return replace(beliefs, prefix=MESSAGE)


def _arrays(rows: Csr, logit: Array, chance: Array, claim: Array, changed: Array, least: float) -> Arrays:
    place = np.arange(len(logit)) - rows.indptr[:-1].repeat(rows.sizes)
    keep, likely = (chance > FORGOTTEN) | (place < 2), chance > least
    messages = rows.where(likely)._asdict() | {"score": chance[likely]}
    arrays = {"logit": logit[keep], "score": chance[keep], "claim": claim[keep], "changed": changed}
    return rows.where(keep)._asdict() | arrays | {MESSAGE + name: array for name, array in messages.items()}


def matching_block(block: int, beliefs: RowBlocks, partner: Shared, logit: float, problem: Problem) -> Block:
    """A matching as beliefs. All have one score, but for the seeds, which are certain."""
    rows = Csr.of_matching(partner.get()[beliefs.span(block)])
    seeded = problem.seeded()[beliefs.span(block)][rows.sizes > 0] >= 0
    scores = np.where(seeded, kernels.CERTAIN, logit).astype(np.float32)
    return Block(_arrays(rows, scores, np.ones_like(scores), np.exp(scores), rows.sizes > 0, 0.0))


def cleared_block(block: int, beliefs: RowBlocks, kept: Shared) -> Block:
    """The beliefs of the kept nodes alone."""
    rows, mine = beliefs.block(block), kept.get()[beliefs.span(block)]
    keep = mine.repeat(rows.sizes)
    logit, chance, claim = (values[keep] for values in beliefs.stage.read(block, "logit", "score", "claim"))
    return Block(_arrays(rows.where(keep), logit, chance, claim, mine, WIDE.message))


def next_beliefs(blocks: list[int], stage: Stage, setting: Setting, before: RowBlocks, this: Round) -> None:
    """Write those of the blocks that are not done."""
    scoring = Scoring.read(this.scored)
    due = {
        block: _active(block, setting.evidence, before, this, scoring.typical)
        for block in blocks
        if stage.done(block) is None
    }
    around = surroundings(setting, due, messages_in(before))
    for block, rows in due.items():
        stage.write(block, _next_block(block, rows, around, before, this, scoring))


def _active(block: int, evidence: Evidence, before: RowBlocks, this: Round, typical: float) -> Array:
    """The rows to rescore."""
    edges, old = evidence.problem.a.rows.block(block), before.block(block)
    _, sure, lead = kernels.summarise(*old, *before.stage.read(block, "logit", "score"))
    due = np.diff(starts_of(this.changed.get()[edges.indices])[edges.indptr]) > this.width.inertia * sure * edges.sizes
    if this.everyone:
        due |= (old.sizes > 0) | (evidence.first.block(block).sizes > 0)
    due &= (sure < FIRM_CHANCE) | (lead < min(FIRM_LEAD * typical, kernels.CERTAIN))
    if evidence.problem.seeds:
        due &= evidence.problem.seeded()[before.span(block)] < 0
    return np.flatnonzero(due).astype(np.int32)


def _next_block(
    block: int, due: Array, around: Surroundings, before: RowBlocks, this: Round, scoring: Scoring
) -> Arrays:
    old, (scores, chance, claim) = before.block(block), before.stage.read(block, "logit", "score", "claim")
    rows, (best, sure, _) = old, kernels.summarise(*old, scores, chance)
    if len(due):
        likely = chance > this.width.message
        found = list(_rescored(block, due, around, this, scoring, old.where(likely), chance[likely]))
        rows, scores = _replaced(old, scores, due, *(np.concatenate(column) for column in zip(*found, strict=True)))
    columns, local = localise(np.concatenate([rows.indices, old.indices]), around.evidence.problem.b.nodes)
    outside = np.maximum(this.demand.get()[columns] - np.bincount(local[len(rows.indices) :], claim, len(columns)), 0)
    chance, claim = kernels.share_out(rows.indptr, local[: len(rows.indices)], scores, outside, this.width.passes)
    now, certainty, _ = kernels.summarise(*rows, scores, chance)
    changed = np.where(now == best, np.abs(certainty - sure), np.maximum(certainty, sure)) > this.width.change
    return _arrays(
        rows, scores, chance, claim, changed | (best < 0) & (certainty > this.width.message), this.width.message
    )


def _replaced(old: Csr, scores: Array, due: Array, chosen: Array, new_scores: Array) -> tuple[Csr, Array]:
    """The rows `due` give way to those of `chosen`, which are padded with -1."""
    begins, ends = old.indptr[:-1].copy(), old.indptr[1:].copy()
    begins[due] = len(scores) + np.arange(len(due)) * chosen.shape[1]
    ends[due] = begins[due] + (chosen >= 0).sum(axis=1)
    indptr, indices = cut_out(np.concatenate([old.indices, chosen.ravel()]), begins, ends)
    return Csr(indptr, indices), cut_out(np.concatenate([scores, new_scores.ravel()]), begins, ends)[1]


def _rescored(
    block: int, due: Array, around: Surroundings, this: Round, scoring: Scoring, own: Csr, own_chance: Array
) -> Iterator[tuple[Array, Array]]:
    """New candidates and scores for the rows `due`, halved for as long as they would gather too much of B."""
    evidence, a, b = around.evidence, around.evidence.problem.a, around.evidence.problem.b
    nodes = due + np.int32(a.rows.bounds[block])
    edges, entries = evidence.a.kinds.take(nodes)
    entries = reversed_entries(entries, evidence.a.kinds.directed)
    neighbours, slots = localise(edges.indices, a.nodes)
    beliefs, (chance,) = around.messages.take(neighbours, "score")
    beliefs, chance = beliefs.where(chance > this.width.message), chance[chance > this.width.message]
    believed, places = localise(beliefs.indices, b.nodes)
    room = GATHER_BLOCKS * around.block // (1 if evidence.b.kinds.plain else 3)
    if len(due) > 1 and around.degree_b[believed].sum(dtype=np.int64) > room:
        del edges, entries, neighbours, slots, beliefs, chance, believed, places
        for half in np.array_split(due, 2):
            yield from _rescored(block, half, around, this, scoring, own, own_chance)
        return
    (reach, their_entries), first = evidence.b.kinds.take(believed), evidence.first.take(nodes)[0]
    own, own_chance = own.take(due), cut_out(own_chance, own.indptr[due], own.indptr[due + 1])[1]
    in_play = NodeSet.of(b.nodes, reach.indices, own.indices, first.indices)
    own, first, reach = (Csr(rows.indptr, in_play.places(rows.indices)) for rows in (own, first, reach))
    columns, (mine, theirs) = in_play.nodes, evidence.points(nodes, in_play.nodes)
    avoided = in_play.places(this.avoided.get()[nodes]) if this.avoided else np.full(len(nodes), -1, np.int32)
    demand, noise = this.demand.get()[columns], 1e-3 * pair_noise(columns, columns, this.salt)
    vacancy = np.where(demand < 0, -np.inf, noise - 0.5 * np.log1p(np.abs(demand), dtype=np.float32))
    chosen, scores = kernels.rescore(
        Rows(Csr(edges.indptr, slots), entries, own, own_chance, first, *evidence.listed(nodes), mine, avoided),
        Messages(Csr(beliefs.indptr, places), chance, reach, their_entries),
        Targets(columns, this.loss.get()[columns], vacancy.astype(np.float32), theirs),
        scoring,
        this.cavity,
        this.avoidance,
        this.width.search,
        this.salt + int(nodes[0]),
    )
    yield np.append(columns, np.int32(-1))[chosen[:, :KEPT]], scores[:, :KEPT]
