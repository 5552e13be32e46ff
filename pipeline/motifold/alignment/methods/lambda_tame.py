"""Λ-TAME (Colley, Nassar and Gleich 2023, Algorithm 4.3): a power sequence for each network, then a matching."""

from motifold.alignment.matching.lowrank import match_factors, round_factors, rounds_exactly
from motifold.alignment.matching.shifted_search import DEFAULT_SHIFT, motif_figures, motif_tensors, shifts
from motifold.alignment.methods.options import SWEEP, LambdaTameOptions
from motifold.alignment.problem import Factors, Problem, Solution
from motifold.alignment.scoring.conserved import conserved_cliques
from motifold.engine.run import Run
from motifold.enumeration.motifs import MotifSet
from motifold.tensor.power import AffineShift, power_factor, write_sequence
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage
from motifold_storage.store.table import Table

ALPHA_SWEEP = (0.5, 1.0)  # the Λ-TAME paper's, section 5.2; its authors' program tries each with every shift


def lambda_tame(run: Run, problem: Problem, options: LambdaTameOptions) -> Solution:
    tensors = motif_tensors(run, problem)
    figures = motif_figures(tensors)
    if options.beta == SWEEP:
        trials = sweep(run, problem, tensors, options)
        best = max(trials, key=lambda trial: trial["motifs_aligned"])
        shift, figures = AffineShift(best["alpha"], best["beta"]), figures | best | {"sweep": trials}
    else:
        (shift,) = shifts(options, DEFAULT_SHIFT)
    factors = Factors(*(power_factor(run, tensor, shift, options.iterations) for tensor in tensors))
    return round_factors(run, factors, "none" if problem.options.regrown else options.rounding, figures)


def sweep(run: Run, problem: Problem, tensors: list[MotifSet], options: LambdaTameOptions) -> list[Json]:
    """For each `alpha` and `beta` of the grid, the `motifs_aligned` by the rounding of its factors."""
    steps, defaults = options.iterations, [AffineShift(alpha, DEFAULT_SHIFT.beta) for alpha in ALPHA_SWEEP]
    grid = list(dict.fromkeys(shift for default in defaults for shift in shifts(options, default)))
    exactly = rounds_exactly(run, problem.a.nodes * problem.b.nodes, options.rounding)

    def aligned(shift: AffineShift, scratch: Stage) -> int:
        tables = []
        for side, tensor in zip("ab", tensors, strict=True):
            home = scratch.scratch(side)
            tables.append(Table.open(home, write_sequence(run, tensor, shift, steps, home)["table"]))
        partner = match_factors(run, Factors(*tables), exactly)
        return conserved_cliques(run, problem.a, problem.b, partner, tensors[0].order, scratch.scratch("conserved"))

    def build(stage: Stage) -> Json:
        for number, shift in enumerate(grid):
            if stage.done(number) is None:
                scratch = stage.scratch(f"shift-{number}")
                stage.write(number, {}, vars(shift) | {"motifs_aligned": aligned(shift, scratch)})
                run.clear(scratch)
        return {"trials": [stage.done(number) for number in range(len(grid))]}

    settings = options.alpha, steps, exactly
    return list(run.stage("sweep", build, *(tensor.stage for tensor in tensors), settings).info["trials"])
