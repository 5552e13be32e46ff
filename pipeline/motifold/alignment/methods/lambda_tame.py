"""Λ-TAME (Colley, Nassar and Gleich 2023, Algorithm 4.3): a power sequence for each network, then a matching."""

from motifold.alignment.matching.lowrank import match_factors, match_points, rounds_exactly
from motifold.alignment.problem import Factors, Options, Problem, Solution
from motifold.alignment.scoring.conserved import conserved_cliques
from motifold.engine.run import Run
from motifold.enumeration.finding import find_motifs, require_motifs
from motifold.enumeration.motifs import MotifSet
from motifold.tensor.power import DEFAULT_ALPHA, DEFAULT_BETA, DEFAULT_STEPS, AffineShift, power_factor, write_sequence
from motifold_storage.arrays import Array
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage
from motifold_storage.store.table import Table

SHIFT_SWEEP = (0.0, 1e-3, 1e-2, 1e-1, 1.0, 1e1, 1e2, 1e3)  # the TAME paper's, section 4.4.1
ALPHA_SWEEP = (0.5, 1.0)  # the Λ-TAME paper's, section 5.2; its authors' program tries each with the shifts above


def motif_tensors(run: Run, problem: Problem) -> list[MotifSet]:
    motif = problem.options.motif
    return [require_motifs(find_motifs(run, g, motif), g, motif, "--method auto, or ") for g in (problem.a, problem.b)]


def motif_figures(tensors: list[MotifSet]) -> Json:
    return {"motifs": [t.count for t in tensors], "motif_coverage": [t.stage.info["coverage"] for t in tensors]}


def shifts(options: Options, alpha: float, beta: float) -> list[AffineShift]:
    betas = SHIFT_SWEEP if options.sweep else (beta if options.beta is None else options.beta,)
    return [AffineShift(alpha if options.alpha is None else options.alpha, b) for b in betas]


def lambda_tame(run: Run, problem: Problem) -> Solution:
    tensors, options = motif_tensors(run, problem), problem.options
    steps, figures = options.iterations or DEFAULT_STEPS, motif_figures(tensors)
    if options.sweep:
        trials = sweep(run, problem, tensors, steps)
        best = max(trials, key=lambda trial: trial["motifs_aligned"])
        shift, figures = AffineShift(best["alpha"], best["beta"]), figures | best | {"sweep": trials}
    else:
        (shift,) = shifts(options, DEFAULT_ALPHA, DEFAULT_BETA)
    return round_factors(run, problem, Factors(*(power_factor(run, t, shift, steps) for t in tensors)), figures)


def sweep(run: Run, problem: Problem, tensors: list[MotifSet], steps: int) -> list[Json]:
    """For each `alpha` and `beta` of the grid, the `motifs_aligned` by the rounding of its factors."""
    options = problem.options
    grid = list(dict.fromkeys(shift for alpha in ALPHA_SWEEP for shift in shifts(options, alpha, DEFAULT_BETA)))

    def aligned(shift: AffineShift, scratch: Stage) -> int:
        tables = []
        for side, tensor in zip("ab", tensors, strict=True):
            home = scratch.scratch(side)
            tables.append(Table.open(home, write_sequence(run, tensor, shift, steps, home)["table"]))
        partner, _ = match_factors(run, Factors(*tables), options.rounding)
        return conserved_cliques(run, problem.a, problem.b, partner, tensors[0].order, scratch.scratch("conserved"))

    def build(stage: Stage) -> Json:
        for number, shift in enumerate(grid):
            if stage.done(number) is None:
                scratch = stage.scratch(f"shift-{number}")
                stage.write(number, {}, vars(shift) | {"motifs_aligned": aligned(shift, scratch)})
                scratch.clear()
        return {"trials": [stage.done(number) for number in range(len(grid))]}

    settings = options.alpha, steps, rounds_exactly(run, problem.a.nodes * problem.b.nodes, options.rounding)
    return list(run.stage("sweep", build, *(tensor.stage for tensor in tensors), settings).info["trials"])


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

    exactly = rounds_exactly(run, factors.u.rows * factors.v.rows, problem.options.rounding)
    identity = factors.u.stage, factors.v.stage, exactly, figures
    return Solution(run.stage("rounding", build, *identity), factors)
