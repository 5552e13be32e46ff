"""Λ-TAME (Colley, Nassar and Gleich 2023, Algorithm 4.3): a power sequence for each network, then a matching."""

from motifold.alignment.matching.lowrank import match_factors, match_points
from motifold.alignment.problem import Factors, Options, Problem, Solution
from motifold.engine.run import Run
from motifold.enumeration.finding import find_motifs, require_motifs
from motifold.enumeration.motifs import MotifSet
from motifold.tensor.power import DEFAULT_ALPHA, DEFAULT_BETA, DEFAULT_STEPS, AffineShift, power_factor
from motifold_storage.arrays import Array
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage

SHIFT_SWEEP = (0.0, 1e-3, 1e-2, 1e-1, 1.0, 1e1, 1e2, 1e3)  # the TAME paper's, section 4.4.1


def motif_tensors(run: Run, problem: Problem) -> list[MotifSet]:
    motif = problem.options.motif
    return [require_motifs(find_motifs(run, g, motif), g, motif, "--method auto, or ") for g in (problem.a, problem.b)]


def motif_figures(tensors: list[MotifSet]) -> Json:
    return {"motifs": [t.count for t in tensors], "motif_coverage": [t.stage.info["coverage"] for t in tensors]}


def shifts(options: Options, alpha: float, beta: float) -> list[AffineShift]:
    betas = SHIFT_SWEEP if options.sweep else (beta if options.beta is None else options.beta,)
    return [AffineShift(alpha if options.alpha is None else options.alpha, b) for b in betas]


def lambda_tame(run: Run, problem: Problem) -> Solution:
    tensors, (shift,) = motif_tensors(run, problem), shifts(problem.options, DEFAULT_ALPHA, DEFAULT_BETA)
    factors = Factors(*(power_factor(run, t, shift, problem.options.iterations or DEFAULT_STEPS) for t in tensors))
    return round_factors(run, problem, factors, motif_figures(tensors))


def round_factors(
    run: Run, problem: Problem, factors: Factors, figures: Json, points: tuple[Factors, Array] | None = None
) -> Solution:
    """`points` and a metric, where the scores are their inner products, make the sparse rounding go by distance."""

    def build(stage: Stage) -> Json:
        partner, rounding = match_factors(
            run,
            factors,
            problem.options.rounding,
            (lambda: match_points(run, *points, stage.scratch("nearest"))) if points else None,
        )
        run.note(
            f"rounding: {'the exact matching of U Vᵀ' if rounding == 'exact' else 'a sparse matching on candidates'}"
        )
        stage.write("nodes", {"partner": partner})
        return figures | {"rounding": rounding}

    identity = factors.u.stage, factors.v.stage, problem.options.rounding, run.budget.limit
    return Solution(run.stage("rounding", build, *identity), factors)
