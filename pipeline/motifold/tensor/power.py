"""The shifted power sequence whose members are the columns of a Λ-TAME factor (Algorithm 4.3)."""

from dataclasses import dataclass

import numpy as np

from motifold.engine import vectors
from motifold.engine.run import Run
from motifold.engine.shared import Constant, Shared, computed
from motifold.enumeration.motifs import MotifSet
from motifold.tensor.contraction import contract
from motifold_storage.arrays import Vector
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage
from motifold_storage.store.table import Table

DEFAULT_ALPHA, DEFAULT_BETA = 0.5, 1.0  # the paper's experiments use these
DEFAULT_STEPS = 15  # the paper's L


@dataclass(frozen=True)
class AffineShift:
    """The step x ← α (T x + β x) + (1 - α) x₀, which keeps an iterate near the last one and near the start."""

    alpha: float
    beta: float

    @property
    def weights(self) -> tuple[float, float, float]:
        """What the contraction, the current iterate and the start each count for."""
        return self.alpha, self.alpha * self.beta, 1 - self.alpha

    def mix(self, contracted: Vector, current: Vector, start: Vector | float) -> Vector:
        first, second, third = self.weights
        return np.asarray(first * contracted + second * current + third * start)


def factor_table(run: Run, stage: Stage, rows: int, columns: int, width: int) -> Table:
    """A new table for a factor, named U for the first network and V for the second, in bands that a task may hold."""
    height = min(rows, max(run.budget.block // max(columns, 8), 16))
    return Table(stage, "V" if stage.is_of_b else "U", rows, columns, height, width).create()


def power_factor(run: Run, motifs: MotifSet, shift: AffineShift, steps: int) -> Table:
    """The factor whose columns are the uniform vector and its `steps` shifted, normalised contractions."""
    path = motifs.stage.beside("factor")
    stage = run.stage(
        path, lambda stage: write_sequence(run, motifs, shift, steps, stage), motifs.stage, vars(shift), steps
    )
    return Table.open(stage, stage.info["table"])


def write_sequence(run: Run, motifs: MotifSet, shift: AffineShift, steps: int, stage: Stage) -> Json:
    """Write `power_factor`'s columns to a stage. Each is written as it is found, so it is also the checkpoint."""
    factor = factor_table(run, stage, motifs.nodes, steps + 1, 1)
    start, changes = motifs.nodes**-0.5, []
    current = _written(run, factor, 0, Constant(motifs.nodes, np.float64(start)))
    for step in range(1, steps + 1):
        before = current
        if factor.has_stripe(step):
            current = column_of(factor, step)
            current = vectors.kept(run, current) if factor.rows <= run.budget.block else current
        else:
            contracted, last, first = shift.weights
            mixed = contracted * contract(run, motifs, current) + last * current + first * start
            current = _written(run, factor, step, mixed / (mixed.norm() or 1.0))
        changes.append((current - before).norm())
    return {"table": factor.name, "changes": changes}


def column_of(factor: Table, column: int) -> Shared:
    """Of a table whose stripes are single columns."""
    return computed([*range(0, factor.rows, factor.height), factor.rows], _column_entries, factor, column)


def _column_entries(span: slice, factor: Table, column: int) -> Vector:
    bands = range(span.start // factor.height, max(span.stop - 1, span.start) // factor.height + 1)
    entries = np.concatenate([factor.tile(band, column)[:, 0] for band in bands])
    return entries[span.start - bands.start * factor.height :][: span.stop - span.start]


def _written(run: Run, factor: Table, column: int, values: Shared) -> Shared:
    if factor.rows <= run.budget.block:
        factor.write_stripe(column, values[:][:, None])
        return values
    run.each(_write_tile, range(factor.bands), factor, column, values)
    return column_of(factor, column)


def _write_tile(band: int, factor: Table, column: int, values: Shared) -> None:
    factor.write_tile(band, column, values[factor.span(band)][:, None])
