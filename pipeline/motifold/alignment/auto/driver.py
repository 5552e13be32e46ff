"""The steps of `--method auto`, in order. docs/methods.md states the model that they share."""

from collections.abc import Callable

from motifold.alignment.auto import tuning
from motifold.alignment.auto.evidence.channels import setting_of
from motifold.alignment.auto.grow.regrowth import Grown, grow_in_passes
from motifold.alignment.auto.grow.starts import best_start, from_candidates
from motifold.alignment.auto.model.setting import Setting
from motifold.alignment.auto.outcome import Outcome, given_up, of_copy, with_copy
from motifold.alignment.auto.sample.finishing import most_conserving, seem_unrelated, with_loose_nodes
from motifold.alignment.auto.sample.voting import sample_and_vote
from motifold.alignment.auto.verify.ambiguity import ceiling, close_rival
from motifold.alignment.auto.verify.confidence import estimate
from motifold.alignment.auto.verify.copies import find_copy
from motifold.alignment.auto.verify.rivals import against_rival
from motifold.alignment.matching.factor_start import factor_candidates
from motifold.alignment.problem import Factors, Problem, Solution
from motifold.alignment.scoring.figures import SURE
from motifold.engine.run import Run
from motifold.network.gathering import passed_over_often, size_of
from motifold.network.rows import RowBlocks
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage


def auto(run: Run, problem: Problem) -> Solution:
    setting = setting_of(run, problem)
    return _solution(run, setting, "candidates", lambda scratch: _align(run, setting, scratch))


def propagate(run: Run, problem: Problem, found: Solution) -> Solution:
    """`--refine propagate`: the same steps, grown only from what another method proposes."""
    suggested = found.suggestions
    proposals = factor_candidates(run, problem, suggested) if isinstance(suggested, Factors) else suggested
    setting = setting_of(run, problem, proposals)

    def steps(scratch: Stage) -> Outcome:
        start = from_candidates(run, setting, None, scratch)
        return conclude(run, grow_in_passes(run, start, scratch.scratch("growth")), scratch)

    return _solution(run, setting, "propagated", steps, found.stage)


def _solution(run: Run, setting: Setting, path: str, steps: Callable[[Stage], Outcome], *earlier: Stage) -> Solution:
    """The stage with the outcome of the `steps`, which have nothing to go by but the setting. So that is its key."""
    problem = setting.problem
    tables = problem.a.rows, problem.b.rows, setting.b.kinds.rows, *(table.rows for table in setting.channel_tables())

    def build(stage: Stage) -> Json:
        with passed_over_often(run, size_of(problem.b), *(rows.stage for rows in tables)):
            figures = steps(stage.scratch("steps")).write(run, stage)
        return earlier[0].info | figures if earlier else figures

    stage = run.stage(path, build, *setting.identity, *earlier)
    return Solution(stage, RowBlocks(stage, problem.a.rows.bounds))


def _align(run: Run, setting: Setting, scratch: Stage) -> Outcome:
    problem = setting.problem
    if not any(one.from_user for one in setting.channels) and (copy := find_copy(run, setting, by_class=True)):
        return of_copy(run, setting, copy, scratch.scratch("copy"))
    outcome = conclude(run, best_start(run, setting, scratch.scratch("starts")), scratch)
    if problem.options.prior_weight is None:
        for by_class in (True, False) if setting.a.kinds.by else (True,):
            if copy := find_copy(run, setting, by_class, outcome.partner):
                return with_copy(outcome, copy)
    return outcome


def conclude(run: Run, grown: Grown, scratch: Stage) -> Outcome:
    """From a matching that has grown to the result: look for a rival, sample, finish, and say how sure each pair is."""
    problem, schedule = grown.problem, grown.model.setting.schedule
    if problem.options.objective == "edges" and grown.may_be_luck(below=schedule.hopeless_share):
        return given_up(run, grown)
    grown, compared = against_rival(run, grown, scratch.scratch("rival"))
    votes = sample_and_vote(run, grown, scratch.scratch("sampled"))
    unrelated = seem_unrelated(run, votes, scratch.scratch("judged"))
    searching = unrelated or problem.options.objective == "triangles"
    partner = (most_conserving if searching else with_loose_nodes)(run, votes, scratch.scratch("finished"))
    most = ceiling(run, compared, partner, votes.chance >= SURE) * (tuning.UNRELATED if unrelated else tuning.HIGHEST)
    confidence, paired = estimate(run, grown, votes, partner, most, scratch.scratch("confidence"))
    rival = None if searching else close_rival(run, problem, compared, partner, votes.chance >= SURE)
    figures: Json = {
        "search": "objective" if searching else "vote",
        "start": grown.start,
        "propagation": grown.history,
        "overlap": [min(paired / graph.nodes, 1.0) for graph in (problem.a, problem.b)],
    }
    return Outcome(votes, partner, confidence, rival, figures)
