"""Learning the model from a sample of the pairs that beliefs are sure of."""

from dataclasses import replace
from functools import partial

import numpy as np

from motifold.alignment.auto import tuning
from motifold.alignment.auto.grow.beliefs import messages_in
from motifold.alignment.auto.grow.claims import Claims
from motifold.alignment.auto.model.model import Model, Scoring
from motifold.alignment.auto.model.setting import Setting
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
    return replace(model, counts=run.one(_tally, model.setting, beliefs, claims, scored, run.salt("sample")))


def _sample(setting: Setting, beliefs: RowBlocks, sure: int, salt: int) -> tuple[NodeIds, NodeIds]:
    """Sure pairs, of which there are about `sure`, from blocks that are spread over the network."""
    pairs = SAMPLE_PAIRS * (TYPED_SAMPLE if setting.a.kinds.by == "type" else 1)
    blocks = range(0, beliefs.count, -(-beliefs.count // SAMPLE_BLOCKS) if sure > pairs else 1)
    rate = pairs * beliefs.count / len(blocks) / max(sure, 1)
    nodes, images = zip(*(sampled_pairs(block, messages_in(beliefs), rate, salt) for block in blocks), strict=True)
    return np.concatenate(nodes), np.concatenate(images)


def _tally(setting: Setting, beliefs: RowBlocks, claims: Claims, scored: Stage, salt: int) -> Tally:
    nodes, images = _sample(setting, beliefs, claims.sure, salt)
    if not len(nodes):
        return Model.guess(setting).counts
    of_b = Matched(claims.matched, claims.taken)
    return tally(nodes, images, setting, messages_in(beliefs), of_b, Scoring.read(scored).arcs, salt)


def refitted(run: Run, model: Model, beliefs: RowBlocks, scratch: Stage) -> Model:
    """The model with its channels fitted to the sure pairs."""
    if not (sure := run.total(_sure_pairs, range(beliefs.count), beliefs)):
        return model
    pairs = partial(_sample, model.setting, beliefs, sure)
    channels = (one.refitted(run, pairs, scratch.scratch(one.names[0])) for one in model.setting.channels)
    return replace(model, setting=replace(model.setting, channels=tuple(channels)))


def _sure_pairs(block: int, beliefs: RowBlocks) -> int:
    return int(np.count_nonzero(beliefs.stage.array(block, "score") >= tuning.LEARN_FROM))
