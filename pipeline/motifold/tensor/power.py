"""The shifted power sequence whose members are the columns of a Λ-TAME factor (Algorithm 4.3)."""

from dataclasses import dataclass

import numpy as np

from motifold.engine.run import Run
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
    return Table(stage, "V" if stage.path.startswith("b/") else "U", rows, columns, height, width).create()


def power_factor(run: Run, motifs: MotifSet, shift: AffineShift, steps: int) -> Table:
    """The factor whose columns are the uniform vector and its `steps` shifted, normalised contractions."""
    path = motifs.stage.path.replace("motifs", "factor")
    stage = run.stage(
        path, lambda stage: write_sequence(run, motifs, shift, steps, stage), motifs.stage, vars(shift), steps
    )
    return Table.open(stage, stage.info["table"])


def write_sequence(run: Run, motifs: MotifSet, shift: AffineShift, steps: int, stage: Stage) -> Json:
    """Write `power_factor`'s columns to a stage. Each is written as it is found, so it is also the checkpoint."""
    factor = factor_table(run, stage, motifs.nodes, steps + 1, 1)
    start = motifs.nodes**-0.5
    current = np.full(motifs.nodes, start)
    factor.write_stripe(0, current[:, None])
    changes = []
    for step in range(1, steps + 1):
        before = current
        if factor.has_stripe(step):
            current = factor.stripe(step)[:, 0]
        else:
            current = shift.mix(contract(run, motifs, current), current, start)
            current /= np.linalg.norm(current) or 1.0
            factor.write_stripe(step, current[:, None])
        changes.append(float(np.linalg.norm(current - before)))
    return {"table": factor.name, "changes": changes}
