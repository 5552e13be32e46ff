"""The table of alignment methods and refinements, and the driver that runs one after the other."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from motifold.alignment.lambda_tame import lambda_tame
from motifold.alignment.matching.completion import completed
from motifold.alignment.problem import Problem, Solution
from motifold.alignment.refinement.local_search import local_search
from motifold.engine.run import Run
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage


@dataclass(frozen=True)
class Method:
    """`takes` names the options and inputs that it uses, beyond those that every method takes."""

    solve: Callable[[Run, Problem], Solution]
    refine: str
    takes: str


METHODS = {
    "lambda-tame": Method(lambda_tame, "local-search", "motif samples alpha beta iterations rounding"),
}
REFINEMENTS = {"none": None, "local-search": local_search}


def solve(run: Run, problem: Problem, method: str, refine: str, min_confidence: float) -> Stage:
    """The stage with the final matching, whose info holds the figures of all the steps."""
    solution, improve, options = METHODS[method].solve(run, problem), REFINEMENTS[refine], problem.options

    def build(stage: Stage) -> Json:
        start, confidence, figures = solution.partner(), solution.confidence(), solution.stage.info
        partner = start if options.rounding == "row-max" else completed(problem, start)
        if improve:
            partner, more = improve(run, stage, problem, partner, solution.suggestions)
            figures |= more
        if confidence is None:
            stage.write("nodes", {"partner": partner})
        else:
            confidence = np.where(partner == start, confidence, np.float32(0))
            partner = np.where(confidence >= np.float32(min_confidence), partner, np.int32(-1))
            stage.write("nodes", {"partner": partner, "confidence": confidence})
        return figures

    tuning = options.objective, options.effort, options.prior_weight
    return run.stage("matching", build, solution.stage, problem.identity, refine, tuning, min_confidence)
