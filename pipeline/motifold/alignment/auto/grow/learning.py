"""Learning the model from a sample of the pairs that beliefs are sure of."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from motifold.alignment.auto.evidence import profiles
from motifold.alignment.auto.evidence.candidates import Evidence
from motifold.alignment.auto.grow.beliefs import messages_in
from motifold.alignment.auto.grow.claims import Claims
from motifold.alignment.auto.model.model import Model, Scoring
from motifold.alignment.auto.model.tally import Matched, Tally, sampled_pairs, tally
from motifold.engine.run import Run
from motifold.network.rows import RowBlocks
from motifold_storage.arrays import NodeIds
from motifold_storage.store.stage import Stage

SAMPLE_PAIRS, SAMPLE_BLOCKS = 12_000, 8  # enough to learn from
TYPED_SAMPLE = 5  # a table of types takes this many times more


def learnt(run: Run, model: Model, beliefs: RowBlocks, claims: Claims, scratch: Stage) -> Model:
    scored = scratch.scratch("before")
    model.scoring.write(scored)
    return replace(model, counts=run.one(_tally, model.evidence, beliefs, claims, scored, run.salt("sample")))


def _sample(evidence: Evidence, beliefs: RowBlocks, sure: int, salt: int) -> tuple[NodeIds, NodeIds]:
    """Sure pairs, of which there are about `sure`, from blocks that are spread over the network."""
    pairs = SAMPLE_PAIRS * (TYPED_SAMPLE if evidence.a.kinds.by == "type" else 1)
    blocks = range(0, beliefs.count, -(-beliefs.count // SAMPLE_BLOCKS) if sure > pairs else 1)
    rate = pairs * beliefs.count / len(blocks) / max(sure, 1)
    nodes, images = zip(*(sampled_pairs(block, messages_in(beliefs), rate, salt) for block in blocks), strict=True)
    return np.concatenate(nodes), np.concatenate(images)


def _tally(evidence: Evidence, beliefs: RowBlocks, claims: Claims, scored: Stage, salt: int) -> Tally:
    nodes, images = _sample(evidence, beliefs, claims.sure, salt)
    if not len(nodes):
        return Model.guess(evidence).counts
    of_b = Matched(claims.matched, claims.taken)
    return tally(nodes, images, evidence, messages_in(beliefs), of_b, Scoring.read(scored).arcs, salt)


def with_profiles(run: Run, model: Model, beliefs: RowBlocks, sure: int, scratch: Stage) -> Model:
    """The model with profiles that are fitted to the sure pairs, of which there are about `sure`."""
    evidence, salt, sides = model.evidence, run.salt("profiles"), {}
    if evidence.a.kinds.by is None or not sure:
        return model
    together = run.one(_co_occurrence, evidence, beliefs, sure, salt)
    with run.sharing(*run.one(profiles.shared_axes, together, salt)) as axes:
        for name, side, own in zip("ab", (evidence.a, evidence.b), axes, strict=True):
            rows = RowBlocks(scratch.scratch(name), side.kinds.rows.bounds)
            run.fill(rows.stage, profiles.profile_block, rows.count, side.kinds, own)
            sides[name] = replace(side, profiles=rows)
    return replace(model, evidence=replace(evidence, a=sides["a"], b=sides["b"]))


def _co_occurrence(evidence: Evidence, beliefs: RowBlocks, sure: int, salt: int) -> sp.csr_array:
    return profiles.co_occurrence(*_sample(evidence, beliefs, sure, salt), evidence.a.kinds, evidence.b.kinds)
