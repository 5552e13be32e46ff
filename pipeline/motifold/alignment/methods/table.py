"""The table of alignment methods and refinements, and the driver that runs one after the other."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from motifold.alignment.evidence.candidates import gather_evidence
from motifold.alignment.matching.completion import completed
from motifold.alignment.methods.auto.driver import auto
from motifold.alignment.methods.big_align.driver import big_align
from motifold.alignment.methods.ctame import ctame
from motifold.alignment.methods.final import final, isorank
from motifold.alignment.methods.lambda_tame import lambda_tame
from motifold.alignment.methods.lowrank_tame import lowrank_tame
from motifold.alignment.methods.moana import levels
from motifold.alignment.methods.moana.solve import moana
from motifold.alignment.methods.tame import tame
from motifold.alignment.methods.uni_align import uni_align
from motifold.alignment.problem import Problem, Solution
from motifold.alignment.refinement.annealing import anneal
from motifold.alignment.refinement.klau import klau
from motifold.alignment.refinement.local_search import local_search
from motifold.engine.run import Run
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage


@dataclass(frozen=True)
class Method:
    """`takes` names the options and inputs that it uses, beyond those that every method takes.

    A method with result `files` of its own has `tables`, which given the truth makes their figures and batches.
    """

    solve: Callable[[Run, Problem], Solution]
    refine: str
    takes: str
    files: tuple[str, ...] = ()
    tables: Callable[[Run, Problem, Stage | None], tuple[Json, Iterable[Any]]] = lambda *_: ({}, ())


METHODS = {
    "auto": Method(auto, "none", "objective prior prior_weight features min_confidence bipartite"),
    "lambda-tame": Method(lambda_tame, "local-search", "motif samples alpha beta iterations rounding"),
    "lowrank-tame": Method(lowrank_tame, "local-search", "motif samples prior alpha beta iterations rank rounding"),
    "tame": Method(tame, "local-search", "motif samples prior alpha beta iterations"),
    "ctame": Method(ctame, "none", "motif samples prior alpha beta iterations"),
    "moana": Method(moana, "none", "weights prior features alpha levels top_k", levels.FILES, levels.align_levels),
    "final": Method(final, "none", "weights prior features alpha iterations"),
    "isorank": Method(isorank, "none", "weights prior features alpha iterations"),
    "big-align": Method(big_align, "none", "weights bipartite penalty iterations rounding"),
    "uni-align": Method(uni_align, "none", "features penalty rounding"),
}
REFINEMENTS = {"none": None, "local-search": local_search, "klau": klau, "anneal": anneal}


def solve(run: Run, problem: Problem, method: str, refine: str, min_confidence: float) -> Stage:
    """The stage with the final matching, whose info holds the figures of all the steps."""
    solution, improve, options = METHODS[method].solve(run, problem), REFINEMENTS[refine], problem.options
    if refine == "anneal":
        gather_evidence(run, problem)  # stages of its own, which must not nest in the next

    def build(stage: Stage) -> Json:
        start, confidence, figures = solution.partner(), solution.confidence(), solution.stage.info
        partner = start if options.rounding == "row-max" else completed(problem, start)
        if improve:
            partner, more = improve(run, stage, problem, partner, solution.suggestions)
            figures |= more
            partner = completed(problem, partner)
        if confidence is None:
            stage.write("nodes", {"partner": partner})
        else:
            confidence = np.where(partner == start, confidence, np.float32(0))
            partner = np.where(confidence >= np.float32(min_confidence), partner, np.int32(-1))
            stage.write("nodes", {"partner": partner, "confidence": confidence})
        return {name: value for name, value in figures.items() if name != "bounds"}

    tuning = options.objective, options.effort, options.prior_weight
    return run.stage("matching", build, solution.stage, problem.identity, refine, tuning, min_confidence)
