"""The driver of `partition` for a given number of parts and a cut to lower."""

from dataclasses import dataclass

import numpy as np

from motifold.engine import vectors
from motifold.engine.regrouping import Selection, by_group
from motifold.engine.run import Run
from motifold.engine.shared import Shared
from motifold.engine.surveys import histogram
from motifold.network.graph import Graph
from motifold.network.hypergraph import Hyperedges
from motifold.partitioning import coverage, cuts, packing
from motifold.partitioning.components import components, induced
from motifold.partitioning.goal import Goal, SharedLoads
from motifold.partitioning.inputs.constraints import Constraints
from motifold.partitioning.methods.auto.constrained import constrained
from motifold.partitioning.methods.auto.islands import islands
from motifold.partitioning.methods.auto.levels import Stored
from motifold.partitioning.methods.auto.multilevel import multilevel
from motifold.partitioning.methods.mlppr.bipartition import recursive
from motifold.partitioning.ranking import fits_paper, uniqueness
from motifold_storage.errors import InputError
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage


@dataclass(frozen=True)
class Settings:
    """How to partition. `alpha` and `refine` are for the paper's methods, and `effort` is for `auto`."""

    method: str
    alpha: float
    refine: bool
    effort: float
    largest_component: bool


def partition(run: Run, edges: Hyperedges, graph: Graph | None, given: Constraints, settings: Settings) -> Stage:
    """A stage with the `part` vector and the sweep curves."""
    fits_paper(edges, settings.method)
    if edges.tensor:
        raise InputError("A general tensor has no cut to measure. Use `motifold rank`, or give a hypergraph.")

    def build(stage: Stage) -> Json:
        splits: list[Json] = []
        if given.binding:
            part, core = constrained(run, stage, edges, graph, given, settings.effort)
        else:
            part, core, splits = _by_components(run, stage, edges, graph, given.goal, settings)
        vectors.store(run, stage, {"part": part})
        return (
            _figures(run, edges, part, given)
            | {"nodes_placed_by_rule": edges.nodes - core.nodes, "splits": splits}
            | _convergence(run, splits, settings.alpha, edges)
            | (_of_component(core) if settings.largest_component else {})
        )

    return run.stage("parts", build, edges.stage, *given.identity, vars(settings), run.seed)


def _by_components(
    run: Run, stage: Stage, edges: Hyperedges, graph: Graph | None, goal: Goal, settings: Settings
) -> tuple[Shared, Hyperedges, list[Json]]:
    """Without constraints: every node's part, the hypergraph of the major components, and a record of each split."""
    volume, piece, parts = cuts.volumes(run, edges), components(run, edges), goal.parts
    part = coverage.major_parts(run, piece, volume, parts, settings.largest_component)
    major = Selection.of(run, part >= 0)
    core, part, within = (
        induced(run, edges, major, stage.scratch("core")),
        major.taken(run, part),
        major.taken(run, volume),
    )
    finest = Stored.of(run, stage, core, SharedLoads(within, island=islands(run, core, within, parts)))
    splits: list[Json] = []
    if part.max() + 1 < parts and settings.method == "auto":
        part, splits = multilevel(run, finest, goal, part, settings.effort)
    elif part.max() + 1 < parts:
        part, splits = recursive(run, stage, core, part, parts, settings.method, settings.alpha)
        part = finest.refined(goal, part) if settings.refine else part
    return coverage.complete(run, major.spread(run, part, np.int32(-1)), piece, volume, parts, graph), core, splits


def _figures(run: Run, edges: Hyperedges, part: Shared, given: Constraints) -> Json:
    goal, sizes = given.goal, histogram(part)
    loads = (
        by_group(run, part, Shared.of_nodes(given.weights, "weight"), goal.parts)[:] if given.weights else 1.0 * sizes
    )
    mean = packing.mean_weight(given.weight() if given.weights else loads, goal.parts)
    return {
        "parts": goal.parts,
        "objective": goal.objective,
        **cut_figures(run, edges, part, goal.parts),
        "part_sizes": sizes,
        "part_weights": loads,
        "imbalance": max(loads.max() / mean - 1, 0.0) if mean else 0.0,
    } | ({"part_capacity": goal.capacity[0]} if goal.balanced else {})


def cut_figures(run: Run, edges: Hyperedges, part: Shared, parts: int) -> Json:
    found, volumes = cuts.crossings(run, edges, part, parts), by_group(run, part, cuts.volumes(run, edges), parts)[:]
    return {"normalised_cut": cuts.normalised_cut(found.crossing, volumes), "cut": found.cut, "km1": found.km1}


def _of_component(core: Hyperedges) -> Json:
    return {"component_nodes": core.nodes, "component_hyperedges": core.count}


def _convergence(run: Run, splits: list[Json], alpha: float, edges: Hyperedges) -> Json:
    """Whether all the splits converged, and the worst of their iterations and residuals. Warns of a failure."""
    if not any("converged" in split for split in splits):
        return {}
    figures: Json = {"converged": all(split["converged"] for split in splits)}
    if not figures["converged"]:
        failed = ", ".join(str(number + 1) for number, split in enumerate(splits) if not split["converged"])
        run.warn(f"The ranks or the eigenvector did not converge in split {failed}. Try --method auto.")
    if solved := [split for split in splits if "iterations" in split]:
        figures |= {name: max(split[name] for split in solved) for name in ("iterations", "residual")}
        figures["unique"] = uniqueness(run, alpha, edges.order or 2)
    return figures
