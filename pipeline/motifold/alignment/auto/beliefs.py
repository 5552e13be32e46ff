"""The block task of soft propagation: rescore the nodes whose neighbourhood has changed, and write the new beliefs."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from motifold.alignment.auto import belief_kernels as kernels
from motifold.alignment.auto.belief_kernels import KEPT, Heard, Rows, Search, Targets, Weights
from motifold.alignment.evidence import Evidence
from motifold.alignment.problem import Problem
from motifold.engine.hashing import pair_noise
from motifold.engine.run import Block
from motifold.engine.shared import Shared
from motifold.network.rows import Csr, RowBlocks, distinct, localise, places
from motifold_storage.arrays import Array
from motifold_storage.strings import cut_out, starts_of

FIRM_CHANCE, FIRM_LEAD = 0.99, 2.5  # a node this sure, and this many edges ahead, is not rescored
FORGOTTEN = 1e-4  # a less likely candidate is dropped, unless it is the runner-up
GATHER_BLOCKS = 6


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


@dataclass(frozen=True)
class Setting:
    problem: Problem
    evidence: Evidence
    block: int


def next_beliefs(block: int, setting: Setting, before: RowBlocks | None, this: Round) -> Block:
    a = setting.problem.a
    edges, span = a.rows.block(block), a.rows.span(block)
    given, first = this.given.get()[span], setting.evidence.first.block(block)
    old, scores, chance, claim = _previous(block, before, given, this.weights)
    best, sure, lead = kernels.summarise(*old, scores, chance)
    if before is None:
        due = first.sizes > 0
    else:
        due = np.diff(starts_of(this.awake.get()[edges.indices])[edges.indptr]) > this.care.inertia * sure * edges.sizes
        due = (due | (this.everyone & (old.sizes > 0))) & ~(
            (sure >= FIRM_CHANCE) & (lead >= FIRM_LEAD * this.weights.edge)
        )
    due = np.flatnonzero(due & (given < 0)).astype(np.int32)
    rows = old
    if len(due):
        found = list(
            _rescored(
                block,
                due,
                setting,
                before,
                this,
                old.where(chance > this.care.spoken),
                chance[chance > this.care.spoken],
            )
        )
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
    arrays = {"logit": scores[keep], "score": chance[keep], "claim": claim[keep]}
    return Block(
        rows.where(keep)._asdict() | arrays | {"awake": moved | ((before is None) & (certainty > this.care.spoken))}
    )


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
    block: int, due: Array, setting: Setting, before: RowBlocks | None, this: Round, own: Csr, own_chance: Array
) -> Iterator[tuple[Array, Array]]:
    """New candidates and scores for the rows `due`, halved for as long as they would gather too much of B."""
    a, b, evidence = setting.problem.a, setting.problem.b, setting.evidence
    edges = a.rows.block(block).take(due)
    neighbours, slots = localise(edges.indices, a.nodes)
    beliefs, (chance,) = (
        before.take(neighbours, "score")
        if before
        else (Csr(np.zeros(len(neighbours) + 1, np.int64), slots[:0]), [own_chance[:0]])
    )
    beliefs, chance = beliefs.where(chance > this.care.spoken), chance[chance > this.care.spoken]
    believed, entries = localise(beliefs.indices, b.nodes)
    if len(due) > 1 and b.degree()[believed].sum(dtype=np.int64) > GATHER_BLOCKS * setting.block:
        del edges, neighbours, slots, beliefs, chance, believed, entries
        for half in np.array_split(due, 2):
            yield from _rescored(block, half, setting, before, this, own, own_chance)
        return
    reach, nodes = b.rows.take(believed)[0], due + a.rows.bounds[block]
    first, (bonus,) = evidence.first.take(nodes, "score")
    own, own_chance = own.take(due), cut_out(own_chance, own.indptr[due], own.indptr[due + 1])[1]
    columns = distinct(np.concatenate([distinct(reach.indices, b.nodes), own.indices, first.indices]), b.nodes)
    place = places(columns, b.nodes)
    own, first, reach = (Csr(rows.indptr, place[rows.indices]) for rows in (own, first, reach))
    noise = 1e-3 * pair_noise(columns, columns, this.salt).astype(np.float32)
    mine, theirs = (
        side.structure(which) if this.weights.sketch else np.zeros((len(which), 0), np.float32)
        for side, which in ((evidence.a, nodes), (evidence.b, columns))
    )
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
        Heard(Csr(beliefs.indptr, entries), chance, a.degree()[neighbours], reach),
        Targets(
            this.mass.get()[columns],
            this.appeal.get()[columns],
            theirs,
            evidence.b.features(columns),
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


def leads(block: int, setting: Setting, matching: RowBlocks, this: Round) -> Array:
    """For the nodes that are awake, how far their partner's score is ahead of any other candidate's."""
    span, own = matching.span(block), matching.block(block)
    due, lead = np.flatnonzero(this.awake.get()[span]).astype(np.int32), np.zeros(own.rows, np.float32)
    if len(due):
        found = _rescored(block, due, setting, matching, this, own, np.ones(len(own.indices), np.float32))
        chosen, scores = (np.concatenate(column) for column in zip(*found, strict=True))
        lead[due] = (chosen[:, 0] == this.given.get()[span][due]) * (scores[:, 0] - scores[:, 1])
    return lead
