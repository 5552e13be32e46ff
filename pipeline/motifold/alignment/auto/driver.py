"""The steps of `--method auto`, in order. docs/methods.md states the model that they share."""

from contextlib import AbstractContextManager
from dataclasses import asdict

import numpy as np

from motifold.alignment.auto import tuning
from motifold.alignment.auto.evidence.channels import setting_of
from motifold.alignment.auto.grow.judging import Judgement, judgement
from motifold.alignment.auto.grow.prospects import is_hopeless
from motifold.alignment.auto.grow.regrowth import Grown, grow_in_passes
from motifold.alignment.auto.grow.starts import best_start, from_first_candidates
from motifold.alignment.auto.model.setting import Setting
from motifold.alignment.auto.outcome import Outcome, given_up, of_copy, with_copy
from motifold.alignment.auto.sample.finishing import most_conserving, settled
from motifold.alignment.auto.sample.voting import Votes, sample_and_vote
from motifold.alignment.auto.verify.confidence import Ballot, confidence
from motifold.alignment.auto.verify.copies import find_copy
from motifold.alignment.auto.verify.rivals import weighed_against_rival
from motifold.alignment.auto.verify.verdicts import is_guesswork, seem_unrelated
from motifold.alignment.matching.factor_start import factor_candidates
from motifold.alignment.problem import Factors, Problem, Solution
from motifold.engine.run import Run
from motifold.engine.shared import elementwise, where
from motifold.network.gathering import passed_over_often, size_of
from motifold.network.rows import RowBlocks
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage


def auto(run: Run, problem: Problem) -> Solution:
    setting = setting_of(run, problem)

    def build(stage: Stage) -> Json:
        with _passes_over(run, setting):
            return _align(run, setting, stage.scratch("steps")).write(run, stage)

    stage = run.stage("candidates", build, setting.first.stage, problem.options.tuning, asdict(setting.schedule))
    return Solution(stage, RowBlocks(stage, problem.a.rows.bounds))


def propagate(run: Run, problem: Problem, found: Solution) -> Solution:
    """`--refine propagate`: the same steps, grown only from what another method proposes."""
    suggested = found.suggestions
    proposals = factor_candidates(run, problem, suggested) if isinstance(suggested, Factors) else suggested
    setting = setting_of(run, problem, proposals)

    def build(stage: Stage) -> Json:
        scratch = stage.scratch("steps")
        with _passes_over(run, setting):
            grown = grow_in_passes(run, from_first_candidates(run, setting, scratch), scratch.scratch("growth"))
            return found.stage.info | conclude(run, grown, scratch).write(run, stage)

    stage = run.stage(
        "propagated", build, setting.first.stage, found.stage, problem.options.tuning, asdict(setting.schedule)
    )
    return Solution(stage, RowBlocks(stage, problem.a.rows.bounds))


def _passes_over(run: Run, setting: Setting) -> AbstractContextManager[None]:
    tables = [setting.problem.a.rows, setting.problem.b.rows, setting.b.kinds.rows]
    tables += [wanted.rows for wanted in setting.channel_tables()]
    return passed_over_often(run, size_of(setting.problem.b), *(rows.stage for rows in tables))


def _align(run: Run, setting: Setting, scratch: Stage) -> Outcome:
    problem = setting.problem
    if not (problem.prior or problem.features) and (copy := find_copy(run, setting, by_class=True)):
        return of_copy(run, setting, copy, scratch.scratch("copy"))
    outcome = conclude(run, best_start(run, setting, scratch.scratch("starts")), scratch)
    if problem.options.prior_weight is None:
        for by_class in (True, False) if setting.a.kinds.by else (True,):
            if copy := find_copy(run, setting, by_class, outcome.partner):
                return with_copy(outcome, copy)
    return outcome


def conclude(run: Run, grown: Grown, scratch: Stage) -> Outcome:
    """From a matching that has grown to the result: sample, look for a rival, finish, and say how sure each pair is."""
    problem = grown.growth.model.setting.problem
    if problem.options.objective == "edges" and is_hopeless(grown):
        return given_up(run, grown)
    votes, rival = sample_and_vote(run, grown, scratch.scratch("sampled")), None
    judged = _judged(run, grown, votes, scratch.scratch("judged"))
    if searching := problem.options.objective == "triangles" or seem_unrelated(votes, judged.edges):
        partner = most_conserving(run, votes, scratch.scratch("search"))
    else:
        pooled, rival = weighed_against_rival(run, grown, votes, scratch.scratch("rival"))
        if pooled.partner is not votes.partner:
            judged = judgement(run, problem, pooled.partner, scratch.scratch("rejudged"))
        votes = pooled
        partner = settled(run, votes, scratch.scratch("settled"))
    ballot = Ballot(votes.partner, votes.chance, alone=1 - max(votes.overlap))
    sure, genuine = confidence(run, problem, partner, ballot, judged.quality, scratch.scratch("anchors"))
    if seem_unrelated(votes, judged.edges) or is_guesswork(votes, judged.edges, sure):
        sure = where(sure < 1, elementwise(np.minimum, sure, tuning.UNANCHORED), sure)
    figures: Json = {
        "search": "objective" if searching else "vote",
        "start": grown.start,
        "propagation": grown.growth.likely,
    }
    return Outcome(votes, partner, sure, rival, figures | {"overlap": [genuine * share for share in votes.overlap]})


def _judged(run: Run, grown: Grown, votes: Votes, scratch: Stage) -> Judgement:
    """The brief sampling of a large network leaves its regions as good as they were."""
    if votes.model.setting.schedule.large:
        return Judgement(grown.edges, grown.support, grown.quality, grown.best_share)
    return judgement(run, votes.model.setting.problem, votes.partner, scratch)
