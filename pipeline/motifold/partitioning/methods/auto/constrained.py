"""`--method auto` under balance or with fixed nodes: prepare the multilevel scheme's input, and mend its result.

Light nodes in no hyperedge are left out, as they can fill any room that remains. The scheme itself only strives for
balance; the steps after it guarantee it.
"""

import numpy as np

from motifold.engine.regrouping import Selection
from motifold.engine.run import Run
from motifold.engine.shared import Inline, Shared
from motifold.network.graph import Graph
from motifold.network.hypergraph import Hyperedges
from motifold.partitioning import coverage, cuts, packing
from motifold.partitioning.components import induced
from motifold.partitioning.goal import Goal, Loads, SharedLoads
from motifold.partitioning.inputs.constraints import Constraints
from motifold.partitioning.methods.auto.levels import Stored
from motifold.partitioning.methods.auto.multilevel import multilevel
from motifold_storage.arrays import Parts, Weights
from motifold_storage.errors import MotifoldError
from motifold_storage.store.stage import Stage


def constrained(
    run: Run, stage: Stage, edges: Hyperedges, graph: Graph | None, given: Constraints, effort: float
) -> tuple[Shared, Hyperedges]:
    """Every node's part, and the hypergraph that was partitioned."""
    goal, capacity, weight, fixed = given.goal, float(given.goal.capacity[0]), given.weight(), given.fixed()
    volume = cuts.volumes(run, edges).read()
    inside = (volume > 0) | (fixed >= 0) | ~packing.light(weight, goal.parts, capacity)
    nodes = np.flatnonzero(inside).astype(np.int32)
    part: Parts = np.full(edges.nodes, -1, np.int32)
    core = induced(run, edges, Selection.of(run, Inline(inside)), stage.scratch("core"))
    loads = Loads(volume, weight if goal.balanced else None, fixed if given.pinned else None)
    finest = Stored.of(
        run, stage, core, SharedLoads(**{name: Inline(values) for name, values in loads.take(nodes).arrays.items()})
    )
    part[nodes] = multilevel(run, finest, goal, None, effort)[0].read() if goal.parts > 1 else 0
    if packing.heaviest_part(weight, part) > capacity:
        part[nodes] = finest.refined(goal, Inline(_within_capacity(weight, fixed, part, goal)[nodes])).read()
    part = packing.repacked(
        weight, coverage.followed(run, Inline(part), goal.parts, graph).read(), inside, goal.parts, capacity
    )
    _fill_empty_parts(part, volume, fixed, goal.parts)
    if (heaviest := packing.heaviest_part(weight, part)) > capacity * (1 + packing.ROUNDING):
        raise MotifoldError(f"A part weighs {heaviest:,.12g}, and may weigh {capacity:,.12g}. Try another --seed.")
    return Inline(part) if given.pinned else coverage.largest_first(Inline(part)), core


def _within_capacity(weight: Weights, fixed: Parts, part: Parts, goal: Goal) -> Parts:
    """For an overload that moves could not shed: change few nodes, or failing that, pack the heavy ones afresh."""
    capacity = float(goal.capacity[0])
    mended = packing.repacked(weight, part, fixed >= 0, goal.parts, capacity)
    if packing.heaviest_part(weight, mended) <= capacity:
        return mended
    heavy = packing.heavy_packing(weight, fixed, goal.parts, capacity)
    return packing.repacked(weight, np.where(heavy < 0, part, heavy), heavy >= 0, goal.parts, capacity)


def _fill_empty_parts(part: Parts, volume: Weights, fixed: Parts, parts: int) -> None:
    """Move one of the free nodes of least volume into each empty part, from a part that keeps another node."""
    empty = np.flatnonzero(np.bincount(part, minlength=parts) == 0)
    if len(empty):
        order = np.lexsort((-volume, fixed < 0))
        spare = np.delete(order, np.unique(part[order], return_index=True)[1])
        part[spare[-len(empty) :]] = empty
