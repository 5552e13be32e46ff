"""Beliefs: each node's few candidates, best first, as they are held in a task and stored between rounds.

A candidate has its `logit` (the model's score), its probability, and its `claim` on its node of B. The likelier ones
are stored again as *messages*, which are all that neighbours read.
"""

from dataclasses import replace

import numpy as np

from motifold.alignment.auto.grow import belief_kernels as kernels
from motifold.alignment.auto.grow.belief_kernels import Beliefs
from motifold.alignment.auto.schedule import WIDE
from motifold.alignment.problem import Problem
from motifold.engine.run import Block
from motifold.engine.shared import Shared
from motifold.network.rows import Csr, RowBlocks
from motifold_storage.arrays import Mask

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


def matching_block(block: int, beliefs: RowBlocks, partner: Shared | None, logit: float, problem: Problem) -> Block:
    """A matching as beliefs, or else the seeds. All have one score, but for the seeds, which are certain."""
    seeded = problem.seeded[beliefs.span(block)]
    rows = Csr.of_matching(seeded if partner is None else partner[beliefs.span(block)])
    scores = np.where(seeded[rows.sizes > 0] >= 0, kernels.CERTAIN, logit).astype(np.float32)
    return as_block(Beliefs(rows, scores, np.ones_like(scores), np.exp(scores)), rows.sizes > 0, rows.sizes > 0, 0.0)


def cleared_block(block: int, beliefs: RowBlocks, kept: Shared) -> Block:
    """The beliefs of the kept nodes alone."""
    old, mine = stored_beliefs(beliefs, block), kept[beliefs.span(block)]
    left = likelier(old._replace(chance=np.where(mine.repeat(old.rows.sizes), old.chance, np.float32(-1))), -0.5)
    return as_block(left, mine, mine, WIDE.message)
