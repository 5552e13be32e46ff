"""The table of alignment methods and refinements, and the driver that runs one after the other."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from motifold.alignment.evidence.candidates import gather_evidence
from motifold.alignment.matching.completion import completed
from motifold.alignment.matching.lowrank import rounds_exactly
from motifold.alignment.methods.auto.driver import auto, propagate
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


FOR_ANNEALING = "objective prior prior_weight features"
FOR_PROPAGATION = f"{FOR_ANNEALING} min_confidence directed weights typed hypergraph"
METHODS = {
    "auto": Method(auto, "none", f"{FOR_PROPAGATION} bipartite"),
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
REFINEMENTS = {"none": None, "local-search": local_search, "klau": klau, "anneal": anneal, "propagate": None}


def takes(method: str, refine: str | None) -> list[str]:
    """The options and inputs that a method and its refinement use between them."""
    more = {"anneal": FOR_ANNEALING, "propagate": FOR_PROPAGATION}.get(refine or "", "")
    return f"{METHODS[method].takes} {more}".split()


def default_refinement(run: Run, problem: Problem, method: str) -> str:
    """Beyond the size of the exact rounding, a search near the low-rank methods' matching finds nothing."""
    low_rank, pairs = method in ("lambda-tame", "lowrank-tame"), problem.a.nodes * problem.b.nodes
    large = low_rank and not rounds_exactly(run, pairs, "exact" if problem.options.rounding == "exact" else None)
    return "propagate" if large else METHODS[method].refine


def solve(run: Run, problem: Problem, method: str, refine: str, min_confidence: float) -> Stage:
    """The stage with the final matching, whose info holds the figures of all the steps."""
    improve, options = REFINEMENTS[refine], problem.options
    if refine == "propagate" and method in ("lambda-tame", "lowrank-tame") and not options.rounding:
        problem = replace(problem, options=replace(options, rounding="sparse"))  # growth reads only the factors
    solution = METHODS[method].solve(run, problem)
    if refine == "propagate":
        solution = propagate(run, problem, solution)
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

    return run.stage("matching", build, solution.stage, problem.identity, refine, options.tuning, min_confidence)
