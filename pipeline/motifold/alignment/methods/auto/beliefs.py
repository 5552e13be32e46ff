"""The block task of soft propagation: rescore the nodes whose neighbourhood has changed, and write the new beliefs."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from motifold.alignment.methods.auto import belief_kernels as kernels
from motifold.alignment.methods.auto.belief_kernels import KEPT, Heard, Rows, Search, Targets, Weights
from motifold.alignment.methods.auto.surroundings import Setting, Surroundings, surroundings
from motifold.engine.bits import NodeSet
from motifold.engine.hashing import pair_noise
from motifold.engine.run import Block
from motifold.engine.shared import Shared
from motifold.network.rows import Csr, RowBlocks, localise
from motifold_storage.arrays import Array
from motifold_storage.store.stage import Arrays, Stage
from motifold_storage.strings import cut_out, starts_of

FIRM_CHANCE, FIRM_LEAD = 0.99, 2.5  # a node this sure, and this many edges ahead, is not rescored
FORGOTTEN = 1e-4  # a less likely candidate is dropped, unless it is the runner-up
GATHER_BLOCKS = 6
SPOKEN = "spoken_"


class Care(NamedTuple):
    """How much of the fine detail a round attends to."""

    spoken: float  # a less likely candidate is not passed on to neighbours
    change: float  # a belief that moves by this much wakes the neighbours
    inertia: float  # the share of its neighbours that must wake before a sure node is rescored
    passes: int  # of sharing out
    search: Search


CAREFUL = Care(0.03, 0.08, 0.0, 6, Search(0.0, 24, 8.0, 0.0, 1 << 30))
BRISK = Care(0.05, 0.08, 0.0, 6, Search(0.35, 10, 0.0, 0.1, 48))  # for the start of a large network
HASTY = Care(0.1, 0.25, 0.5, 3, Search(0.35, 10, 0.0, 0.3, 48))  # enough once growth is under way


class Round(NamedTuple):
    """`given` is a partner that a node must keep, or -1. The last three are per node of B."""

    weights: Weights
    care: Care
    salt: int
    everyone: bool
    given: Shared
    awake: Shared
    demand: Shared
    mass: Shared
    appeal: Shared


def next_beliefs(blocks: list[int], stage: Stage, setting: Setting, before: RowBlocks | None, this: Round) -> None:
    """Write those of the blocks that are not done. The likelier beliefs go in twice, as neighbours read only them."""
    due = {block: _due(block, setting, before, this) for block in blocks if stage.done(block) is None}
    spoken = before and replace(before, prefix=SPOKEN)
    around = surroundings(setting, due, spoken, bool(this.weights.sketch))
    for block, rows in due.items():
        stage.write(block, _next_block(block, rows, setting, around, before, this))


def _due(block: int, setting: Setting, before: RowBlocks | None, this: Round) -> Array:
    rows = setting.problem.a.rows
    given = this.given.get()[rows.span(block)]
    if before is None:
        due = setting.evidence.first.block(block).sizes > 0
    else:
        edges, old = rows.block(block), before.block(block)
        _, sure, lead = kernels.summarise(*old, *before.stage.read(block, "logit", "score"))
        due = np.diff(starts_of(this.awake.get()[edges.indices])[edges.indptr]) > this.care.inertia * sure * edges.sizes
        due |= this.everyone & (old.sizes > 0)
        due &= (sure < FIRM_CHANCE) | (lead < FIRM_LEAD * this.weights.edge)
    return np.flatnonzero(due & (given < 0)).astype(np.int32)


def _next_block(
    block: int, due: Array, setting: Setting, around: Surroundings, before: RowBlocks | None, this: Round
) -> Arrays:
    given = this.given.get()[setting.problem.a.rows.span(block)]
    old, scores, chance, claim = _previous(block, before, given, this.weights)
    rows, (best, sure, _) = old, kernels.summarise(*old, scores, chance)
    if len(due):
        likely = chance > this.care.spoken
        found = list(_rescored(block, due, setting, around, this, old.where(likely), chance[likely]))
        rows, scores = _replaced(old, scores, due, *(np.concatenate(column) for column in zip(*found, strict=True)))
    columns, local = localise(np.concatenate([rows.indices, old.indices]), setting.problem.b.nodes)
    outside = np.maximum(this.demand.get()[columns] - np.bincount(local[len(rows.indices) :], claim, len(columns)), 0)
    chance, claim = kernels.share_out(
        rows.indptr, local[: len(rows.indices)], scores, this.weights.slack, outside, this.care.passes
    )
    now, certainty, _ = kernels.summarise(*rows, scores, chance)
    place = np.arange(len(scores)) - rows.indptr[:-1].repeat(rows.sizes)
    keep = (chance > FORGOTTEN) | (place < 2)  # rows are in order of their score
    moved = np.where(now == best, np.abs(certainty - sure), np.maximum(certainty, sure)) > this.care.change
    likely, awake = chance > this.care.spoken, moved | ((before is None) & (certainty > this.care.spoken))
    spoken = rows.where(likely)._asdict() | {"score": chance[likely]}
    arrays = {"logit": scores[keep], "score": chance[keep], "claim": claim[keep], "awake": awake}
    return rows.where(keep)._asdict() | arrays | {SPOKEN + name: array for name, array in spoken.items()}


def _previous(block: int, before: RowBlocks | None, given: Array, weights: Weights) -> tuple[Csr, Array, Array, Array]:
    if before:
        logit, chance, claim = before.stage.read(block, "logit", "score", "claim")
        return before.block(block), logit, chance, claim
    rows = Csr.of_matching(given)
    ones = np.ones(len(rows.indices), np.float32)
    return rows, ones * np.float32(weights.slack + 4 * kernels.LOUDEST), ones, 0 * ones


def _replaced(old: Csr, scores: Array, due: Array, chosen: Array, new_scores: Array) -> tuple[Csr, Array]:
    """The rows `due` give way to those of `chosen`, which are padded with -1."""
    begins, ends = old.indptr[:-1].copy(), old.indptr[1:].copy()
    begins[due] = len(scores) + np.arange(len(due)) * chosen.shape[1]
    ends[due] = begins[due] + (chosen >= 0).sum(axis=1)
    indptr, indices = cut_out(np.concatenate([old.indices, chosen.ravel()]), begins, ends)
    return Csr(indptr, indices), cut_out(np.concatenate([scores, new_scores.ravel()]), begins, ends)[1]


def _rescored(
    block: int, due: Array, setting: Setting, around: Surroundings, this: Round, own: Csr, own_chance: Array
) -> Iterator[tuple[Array, Array]]:
    """New candidates and scores for the rows `due`, halved for as long as they would gather too much of B."""
    a, b, evidence = setting.problem.a, setting.problem.b, setting.evidence
    edges = a.rows.block(block).take(due)
    neighbours, slots = localise(edges.indices, a.nodes)
    beliefs, (chance,) = (
        around.heard.take(neighbours, "score")
        if around.heard
        else (Csr(np.zeros(len(neighbours) + 1, np.int64), slots[:0]), [own_chance[:0]])
    )
    beliefs, chance = beliefs.where(chance > this.care.spoken), chance[chance > this.care.spoken]
    believed, entries = localise(beliefs.indices, b.nodes)
    if len(due) > 1 and around.degree_b[believed].sum(dtype=np.int64) > GATHER_BLOCKS * setting.block:
        del edges, neighbours, slots, beliefs, chance, believed, entries
        for half in np.array_split(due, 2):
            yield from _rescored(block, half, setting, around, this, own, own_chance)
        return
    reach, nodes = around.reach.take(believed)[0], due + a.rows.bounds[block]
    first, (bonus,) = evidence.first.take(nodes, "score")
    own, own_chance = own.take(due), cut_out(own_chance, own.indptr[due], own.indptr[due + 1])[1]
    in_play = NodeSet.of(b.nodes, reach.indices, own.indices, first.indices)
    columns = in_play.nodes
    own, first, reach = (Csr(rows.indptr, in_play.places(rows.indices)) for rows in (own, first, reach))
    noise = 1e-3 * pair_noise(columns, columns, this.salt).astype(np.float32)
    mine, theirs = np.zeros((len(nodes), 0), np.float32), np.zeros((len(columns), 0), np.int16)
    if this.weights.sketch:
        mine, theirs = around.sketches.on_packed_scale(evidence.a.structure(nodes)), around.sketches.packed(columns)
    chosen, scores = kernels.rescore(
        Rows(
            Csr(edges.indptr, slots),
            own,
            own_chance,
            first,
            bonus,
            mine,
            evidence.a.features(nodes),
        ),
        Heard(Csr(beliefs.indptr, entries), chance, around.degree_a[neighbours], reach),
        Targets(
            this.mass.get()[columns],
            this.appeal.get()[columns],
            theirs,
            around.sketches.features(columns),
            noise,
        ),
        this.weights,
        2.0 * b.edges,
        2.0 * b.edges / b.nodes,
        this.care.search,
        this.salt + int(nodes[0]),
    )
    yield np.append(columns, np.int32(-1))[chosen[:, :KEPT]], scores[:, :KEPT]


def matching_block(block: int, matching: RowBlocks, partner: Shared) -> Block:
    """A matching as beliefs that are certain."""
    rows = Csr.of_matching(partner.get()[matching.span(block)])
    return Block(rows._asdict() | {"score": np.ones(len(rows.indices), np.float32)})


def leads(blocks: list[int], setting: Setting, matching: RowBlocks, this: Round) -> Array:
    """For the nodes that are awake, how far their partner's score is ahead of any other candidate's."""
    due = {block: np.flatnonzero(this.awake.get()[matching.span(block)]).astype(np.int32) for block in blocks}
    around = surroundings(setting, due, matching, bool(this.weights.sketch))
    return np.concatenate([_leads(block, rows, setting, around, matching, this) for block, rows in due.items()])


def _leads(block: int, due: Array, setting: Setting, around: Surroundings, matching: RowBlocks, this: Round) -> Array:
    span, own = matching.span(block), matching.block(block)
    lead = np.zeros(own.rows, np.float32)
    if len(due):
        found = _rescored(block, due, setting, around, this, own, np.ones(len(own.indices), np.float32))
        chosen, scores = (np.concatenate(column) for column in zip(*found, strict=True))
        lead[due] = (chosen[:, 0] == this.given.get()[span][due]) * (scores[:, 0] - scores[:, 1])
    return lead
