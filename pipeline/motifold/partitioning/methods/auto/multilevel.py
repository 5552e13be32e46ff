"""`--method auto`: coarsen until the hypergraph is small, partition that, and refine on the way back."""

import numpy as np

from motifold.engine.checkpoint import Checkpoint
from motifold.engine.run import Run
from motifold.partitioning.goal import Goal
from motifold.partitioning.methods.auto.attempts import best_attempt, held_pins
from motifold.partitioning.methods.auto.levels import Stored, ascend, coarsest_of, descend
from motifold_storage.arrays import Parts
from motifold_storage.store.chunks import Json


def multilevel(run: Run, finest: Stored, goal: Goal, start: Parts | None, effort: float) -> tuple[Parts, list[Json]]:
    """The parts, and a record for each sweep of the coarsest level, whose curve goes to the stage.

    Without constraints there is a `start`, in which no hyperedge is cut. Under them, the parts may still be overloaded.
    """
    levels = descend(finest, goal, fewest_pins=held_pins(run, effort) if start is None else 0)
    checkpoint = Checkpoint(finest.stage)
    if saved := checkpoint.latest():
        part, done, sweeps = saved[0].pop("part"), saved[1]["level"], saved[1]["sweeps"]
    else:
        start = None if start is None else coarsest_of(levels, start)
        _, part, curves = best_attempt(run, levels[-1], goal, start, effort)
        for number, curve in enumerate(curves):
            finest.stage.write(f"sweep-{number}", {"curve": curve.astype(np.float32)})
        done, sweeps = len(levels), len(curves)
    for level, refined in ascend(levels, goal, part, done):
        part = refined
        checkpoint.save({"part": part}, {"level": level, "sweeps": sweeps})
    return part, [{} for _ in range(sweeps)]
