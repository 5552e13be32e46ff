"""What the default aligner has found, and how it is stored."""

from dataclasses import dataclass, replace

import numpy as np

from motifold.alignment.auto import tuning
from motifold.alignment.auto.grow.beliefs import as_beliefs
from motifold.alignment.auto.grow.claims import claims_of
from motifold.alignment.auto.grow.learning import learnt
from motifold.alignment.auto.grow.regrowth import Grown
from motifold.alignment.auto.model import findings
from motifold.alignment.auto.model.model import Model
from motifold.alignment.auto.model.setting import Setting
from motifold.alignment.auto.sample.voting import Votes
from motifold.alignment.auto.verify.ambiguity import Rival, close_rival
from motifold.alignment.auto.verify.comparison import compare
from motifold.alignment.auto.verify.copies import Copy
from motifold.alignment.matching.completion import completed
from motifold.alignment.scoring.figures import chosen_scores
from motifold.engine import vectors
from motifold.engine.run import Block, Run
from motifold.engine.shared import Inline, Shared, elementwise, where
from motifold.network.rows import RowBlocks
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage


@dataclass(frozen=True)
class Outcome:
    """`partner` covers the smaller network, whereas the votes leave out the nodes that probably have no partner."""

    votes: Votes
    partner: Shared
    confidence: Shared
    rival: Rival | None
    figures: Json

    def write(self, run: Run, stage: Stage) -> Json:
        """Each node's candidates; the vectors; what was learnt; and any rival. Gives the stage's figures."""
        candidates, model = self.votes.candidates, self.votes.model
        with run.sharing(self.partner, self.confidence) as pairs:
            run.fill(stage, _rescaled, candidates.count, candidates, *pairs)
        vectors.store(run, stage, {"partner": self.partner, "confidence": self.confidence})
        stage.write("table", findings.table_arrays(model))
        figures: Json = {"bounds": candidates.bounds, "annealed_nodes": self.votes.sampled} | self.figures
        if self.rival:
            nodes = np.concatenate(self.rival.deciding)
            region = np.repeat(np.arange(len(self.rival.deciding)), list(map(len, self.rival.deciding)))
            stage.write("rival", {"partner": self.rival.partner, "deciding": nodes, "region": region})
            figures["rival"] = {"contested_pairs": self.rival.contested, "regions": self.rival.regions}
        return figures | {"model": findings.figures(model), "schedule": model.setting.schedule.as_json()}


def _rescaled(block: int, candidates: RowBlocks, partner: Shared, confidence: Shared) -> Block:
    """The votes as chances that agree with the confidence: what lowers the partner's lowers the others' too."""
    rows, votes, span = candidates.block(block), candidates.stage.array(block, "score"), candidates.span(block)
    own, voted = confidence[span], chosen_scores(block, candidates, partner)
    scale = np.where(own > voted, (1 - own) / np.maximum(1 - voted, 1e-6), (own + 1e-6) / (voted + 1e-6))
    chosen = rows.indices == partner[span].repeat(rows.sizes)
    score = np.where(chosen, own.repeat(rows.sizes), votes * scale.repeat(rows.sizes))
    return Block(rows._asdict() | {"score": score.astype(np.float32)})


def given_up(run: Run, grown: Grown) -> Outcome:
    """What has grown, with no confidence in any of it."""
    problem = grown.problem
    votes = Votes(grown.model, grown.beliefs, grown.partner, grown.chance)
    figures = {"search": "given up", "start": grown.start, "propagation": grown.history, "overlap": None}
    only_seeds = (problem.seeded >= 0).astype(np.float32)
    return Outcome(votes, completed(run, problem, grown.partner), only_seeds, None, figures)


def _certainty(setting: Setting, copy: Copy) -> Shared:
    return where(setting.problem.seeded >= 0, np.float32(1), Inline(tuning.HIGHEST / copy.choices)).astype(np.float32)


def of_copy(run: Run, setting: Setting, copy: Copy, scratch: Stage) -> Outcome:
    """A node that symmetry gives k partners has a confidence of 1/k."""
    beliefs = as_beliefs(run, setting.problem, copy.partner, scratch.scratch("beliefs"))
    model = learnt(run, Model.guess(setting), beliefs, claims_of(run, setting.problem, beliefs), scratch)
    partner, other, sure = Inline(copy.partner), Inline(copy.other), _certainty(setting, copy)
    compared = compare(run, model, partner, other, scratch.scratch("compared"))
    rival = close_rival(run, setting.problem, compared, partner, partner >= 0)
    figures = {"search": "copy", "start": "copy", "propagation": [1.0], "overlap": [1.0, 1.0]}
    return Outcome(Votes(model, beliefs, partner, sure), partner, sure, rival, figures)


def with_copy(outcome: Outcome, copy: Copy) -> Outcome:
    """The copy's pairs. Where symmetry leaves a choice, the votes still count if other evidence has settled it."""
    model = outcome.votes.model
    informed = not model.setting.a.kinds.plain or findings.knowledge_helps(model)
    partner = Inline(copy.partner)
    voted = outcome.confidence * (outcome.partner == partner) * informed
    sure = elementwise(np.maximum, _certainty(model.setting, copy), voted)
    figures = outcome.figures | {"search": "copy", "overlap": [1.0, 1.0]}
    return replace(outcome, partner=partner, confidence=sure, figures=figures)
