"""`--method auto`: coarsen until the hypergraph is small, partition that, and refine on the way back."""

import numpy as np

from motifold.engine.budget import WHOLE_VECTOR_BYTES
from motifold.engine.checkpoint import Checkpoint
from motifold.engine.run import Run
from motifold.engine.shared import Inline, Shared
from motifold.partitioning.goal import Goal
from motifold.partitioning.methods.auto.attempts import best_attempt, held_pins
from motifold.partitioning.methods.auto.levels import Stored, ascend, coarsest_of, descend
from motifold_storage.store.chunks import Json


def multilevel(run: Run, finest: Stored, goal: Goal, start: Shared | None, effort: float) -> tuple[Shared, list[Json]]:
    """The parts, and a record for each sweep of the coarsest level, whose curve goes to the stage.

    Without constraints there is a `start`, in which no hyperedge is cut. Under them, the parts may still be overloaded.
    """
    levels = descend(finest, goal, fewest_pins=held_pins(run, effort) if start is None else 0)
    checkpoint = Checkpoint(finest.stage)
    if saved := checkpoint.latest_vector(run):
        part, done, sweeps = saved[0], saved[1]["level"], saved[1]["sweeps"]
    else:
        run.budget.require(WHOLE_VECTOR_BYTES * levels[-1].edges.nodes, "The coarsest level", "Raise --memory-limit.")
        coarsest = None if start is None else coarsest_of(levels, start).read()
        _, best, curves = best_attempt(run, levels[-1], goal, coarsest, effort)
        for number, curve in enumerate(curves):
            finest.stage.write(f"sweep-{number}", {"curve": curve.astype(np.float32)})
        part, done, sweeps = Inline(best), len(levels), len(curves)
    for level, refined in ascend(levels, goal, part, done):
        part = refined
        checkpoint.save_vector(run, part, {"level": level, "sweeps": sweeps})
    return part, [{} for _ in range(sweeps)]
