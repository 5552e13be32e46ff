"""Beliefs: each node's few candidates, best first, as they are held in a task and stored between rounds.

A candidate has its `logit` (the model's score), its probability, and its `claim` on its node of B. The likelier ones
are stored again as *messages*, which are all that neighbours read.
"""

from dataclasses import replace

import numpy as np

from motifold.alignment.auto.grow import belief_kernels as kernels
from motifold.alignment.auto.grow.belief_kernels import Beliefs
from motifold.alignment.problem import Problem
from motifold.engine.run import Block, Run
from motifold.engine.shared import Shared
from motifold.network.rows import Csr, RowBlocks
from motifold_storage.arrays import Mask, Partners
from motifold_storage.store.stage import Stage

MESSAGE = "message_"


def messages_in(beliefs: RowBlocks) -> RowBlocks:
    return replace(beliefs, prefix=MESSAGE)


def stored_beliefs(beliefs: RowBlocks, block: int) -> Beliefs:
    indptr, indices, *values = beliefs.stage.read(block, "indptr", "indices", "logit", "score", "claim")
    return Beliefs(Csr(indptr, indices), *values)


def likelier(beliefs: Beliefs, least: float, always: int = 0) -> Beliefs:
    """The candidates with a higher probability than `least`, and `always` the first so many of a row."""
    indptr, indices, *values = kernels.likelier(beliefs, least, always)
    return Beliefs(Csr(indptr, indices), *values)


def as_block(beliefs: Beliefs, changed: Mask, pending: Mask, least_message: float) -> Block:
    """The nodes that have `changed` are news to other blocks, and those `pending` to their own block too."""
    messages = likelier(beliefs, least_message)
    arrays = beliefs.rows._asdict() | {"logit": beliefs.logit, "score": beliefs.chance, "claim": beliefs.claim}
    arrays |= {MESSAGE + name: array for name, array in (messages.rows._asdict() | {"score": messages.chance}).items()}
    return Block(arrays | {"changed": changed, "pending": pending})


def as_beliefs(
    run: Run, problem: Problem, partner: Partners | Shared, stage: Stage, logit: float = kernels.CERTAIN
) -> RowBlocks:
    """A matching whose pairs all have one score, with the seeds in it, which are certain."""
    beliefs = RowBlocks(stage, problem.a.rows.bounds)
    with run.sharing(partner) as (shared,):
        run.fill(stage, _matching_block, beliefs.count, beliefs, shared, logit, problem)
    return beliefs


def _matching_block(block: int, beliefs: RowBlocks, partner: Shared, logit: float, problem: Problem) -> Block:
    seeded = problem.seeded[beliefs.span(block)]
    rows = Csr.of_matching(np.where(seeded >= 0, seeded, partner[beliefs.span(block)]))
    scores = np.where(seeded[rows.sizes > 0] >= 0, kernels.CERTAIN, logit).astype(np.float32)
    return as_block(Beliefs(rows, scores, np.ones_like(scores), np.exp(scores)), rows.sizes > 0, rows.sizes > 0, 0.0)


def only_of(run: Run, beliefs: RowBlocks, kept: Shared, stage: Stage) -> RowBlocks:
    """The beliefs of the kept nodes alone."""
    run.fill(stage, _kept_block, beliefs.count, beliefs, kept)
    return RowBlocks(stage, beliefs.bounds)


def _kept_block(block: int, beliefs: RowBlocks, kept: Shared) -> Block:
    old, mine = stored_beliefs(beliefs, block), kept[beliefs.span(block)]
    left = likelier(old._replace(chance=np.where(mine.repeat(old.rows.sizes), old.chance, np.float32(-1))), -0.5)
    return as_block(left, mine, mine, 0.0)
