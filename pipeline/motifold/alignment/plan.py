"""What an alignment job runs: a method and then a refinement, each with its checked options."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from motifold.alignment.matching.completion import completed
from motifold.alignment.methods.options import ROW_MAX, SWEEP, AlignerOptions, FactoredTameOptions, Request
from motifold.alignment.methods.table import METHODS, REFINEMENTS, Uses
from motifold.alignment.problem import NOBODY, Options, Problem, confidence_in
from motifold.engine import vectors
from motifold.engine.run import Run
from motifold.engine.shared import Inline, where
from motifold.enumeration.finding import Motif
from motifold.options import one_of, refuse_others, within
from motifold_storage.formats.numbers import is_number
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage


@dataclass(frozen=True)
class Plan:
    """`options` are the method's own. `shared` are those that the code beside the methods reads from the problem.

    `refine` is None until `with_defaults` has chosen the method's default.
    """

    method: str
    refine: str | None
    options: AlignerOptions
    shared: Options
    min_confidence: float

    @staticmethod
    def of(method: str, refine: str | None, effort: float, arguments: Mapping[str, Any], has_prior: bool) -> "Plan":
        """Check the arguments that only some methods take, in which None stands for one that was not given."""
        one_of("method", method, METHODS)
        one_of("refine", refine, REFINEMENTS)
        within("effort", effort, 0.01, 1000)
        given = {name: value for name, value in arguments.items() if value is not None}
        if given.get("motif") == "triangle":  # the default, which any method may be told
            del given["motif"]
        if isinstance(beta := given.get("beta"), str) and beta != SWEEP and "," not in beta and is_number(beta):
            given["beta"] = float(beta)  # the command line gives text

        of_refinement = REFINEMENTS[refine or "none"].options
        for_method = [name for name in given if name not in of_refinement.names()]
        refuse_others(method, for_method, {name: entry.options for name, entry in METHODS.items()})
        options, refining = METHODS[method].options.of(given), of_refinement.of(given)
        for declared in options, refining:
            declared.check(Request(method, refine, has_prior))

        values = vars(options) | vars(refining)
        shared = Options(
            motif=Motif.parse(values.get("motif") or "triangle", values.get("samples")),
            effort=effort,
            **{name: values[name] for name in ("objective", "prior_weight", "bipartite") if name in values},
        )
        return Plan(method, refine, options, shared, values.get("min_confidence", 0.0))

    @property
    def uses(self) -> Uses:
        """What the method and the refinement use between them."""
        return METHODS[self.method].uses | REFINEMENTS[self.refine or "none"].uses

    @property
    def holds_vectors(self) -> bool:
        """Whether a driver keeps per-node vectors whole. Growth from sketches or from Λ-TAME's factors does not."""
        grown = self.method == "auto" or (self.method == "lambda-tame" and self.refine == "propagate")
        return not grown or REFINEMENTS[self.refine or "none"].improve is not None or self.swept

    @property
    def swept(self) -> bool:
        return getattr(self.options, "beta", None) == SWEEP

    def with_defaults(self, run: Run, problem: Problem) -> "Plan":
        """The plan with the defaults that depend on the problem's size.

        Beyond the size of the exact rounding, a search near the matching of U Vᵀ finds nothing, so the matching is
        grown anew. Growth reads only the factors, so the sparse rounding will do to compare iterates or shifts.
        """
        options, refine = self.options, self.refine or METHODS[self.method].refine
        if isinstance(options, FactoredTameOptions):
            from motifold.alignment.matching.lowrank import rounds_exactly  # other methods need not load it

            exact = options.rounding == "exact" or rounds_exactly(run, problem.a.nodes * problem.b.nodes, None)
            if self.refine is None and not exact:
                refine = "propagate"
            if refine == "propagate":
                options = replace(options, rounding=options.rounding or "sparse")
        return replace(self, options=options, refine=refine)


def solve(run: Run, problem: Problem, plan: Plan) -> Stage:
    """The stage with the final matching, whose info holds the figures of all the steps."""
    refinement = REFINEMENTS[plan.refine or "none"]
    problem = replace(problem, options=replace(problem.options, regrown=refinement.regrow is not None))
    solution = METHODS[plan.method].solve(run, problem, plan.options)
    if refinement.regrow:
        solution = refinement.regrow(run, problem, solution)
    prepared = refinement.prepare(run, problem)
    one_to_one = getattr(plan.options, "rounding", None) != ROW_MAX

    def build(stage: Stage) -> Json:
        start, confidence, figures = solution.partner(), confidence_in(solution.stage), solution.stage.info
        partner = completed(run, problem, start) if one_to_one else start
        if refinement.improve:
            improved, more = refinement.improve(run, stage, prepared, partner.read(), solution.suggestions)
            partner, figures = completed(run, problem, Inline(improved)), figures | more
        if confidence is None:
            vectors.store(run, stage, {"partner": partner})
        else:
            confidence = where(partner == start, confidence, np.float32(0))
            partner = where(confidence >= np.float32(plan.min_confidence), partner, NOBODY)
            vectors.store(run, stage, {"partner": partner, "confidence": confidence})
        return {name: value for name, value in figures.items() if name != "bounds"}

    identity = solution.stage, problem.identity, plan.refine, problem.options.tuning, plan.min_confidence
    return run.stage("matching", build, *identity)
