"""The drivers of `partition` and `rank`."""

from dataclasses import dataclass

import numpy as np

from motifold.engine import vectors
from motifold.engine.regrouping import Selection, by_group
from motifold.engine.run import Run
from motifold.engine.shared import Shared, elementwise
from motifold.engine.surveys import histogram, largest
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
from motifold.partitioning.methods.mlppr import pagerank
from motifold.partitioning.methods.mlppr.bipartition import recursive
from motifold.tensor.fibers import HIGHEST_ORDER, Fibers, build_fibers
from motifold_storage.arrays import NodeIds, Weights
from motifold_storage.errors import InputError
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage


def _fits_paper(edges: Hyperedges, method: str) -> bool:
    """Whether all hyperedges have one size that the MLPPR tensor can hold. If not, only `auto` is allowed."""
    fits = edges.order is not None and edges.order <= HIGHEST_ORDER
    if not fits and method != "auto":
        raise InputError(
            f"--method {method} needs hyperedges that all have the same size, of at most {HIGHEST_ORDER}. "
            "Use --method auto."
        )
    return fits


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
    _fits_paper(edges, settings.method)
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
    found, mean = (
        cuts.crossings(run, edges, part, goal.parts),
        packing.mean_weight(given.weight() if given.weights else loads, goal.parts),
    )
    volumes = by_group(run, part, cuts.volumes(run, edges), goal.parts)[:]
    return {
        "parts": goal.parts,
        "objective": goal.objective,
        "normalised_cut": cuts.normalised_cut(found.crossing, volumes),
        "cut": found.cut,
        "km1": found.km1,
        "part_sizes": sizes,
        "part_weights": loads,
        "imbalance": max(loads.max() / mean - 1, 0.0) if mean else 0.0,
    } | ({"part_capacity": goal.capacity[0]} if goal.balanced else {})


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
        figures["unique"] = _uniqueness(run, alpha, edges.order or 2)
    return figures


def _uniqueness(run: Run, alpha: float, order: int) -> bool:
    """Whether the ranks are proved to be unique at this α. Warns if they are not."""
    if not pagerank.is_unique(alpha, order):
        run.warn(
            f"α = {alpha:g} is beyond the range of proved uniqueness, "
            f"which is below {1 / (order - 1):.3g} at order {order}."
        )
    return pagerank.is_unique(alpha, order)


def rank(
    run: Run, edges: Hyperedges, method: str, alpha: float, origins: NodeIds, iterations: int, only_largest: bool
) -> Stage:
    """A stage with the `score` vector, which sums to one, and the method's own `solution`."""
    fibers = None
    if _fits_paper(edges, method):
        stage = run.stage("fibers", lambda stage: build_fibers(run, edges, stage), edges.stage)
        fibers = Fibers.of(stage, stage.info)

    def build(stage: Stage) -> Json:
        v = _teleport(run, edges, origins, only_largest)
        if fibers:
            ranks = (pagerank.mpr if method == "mpr" else pagerank.mlppr)(run, fibers, alpha, v, iterations, stage)
        else:
            run.note("The hyperedges have no common order, so these are the PageRank scores of the walk through them.")
            degree = elementwise(np.maximum, _walk(run, edges, None), 1e-300)
            ranks = pagerank.stochastic(run, lambda x: _walk(run, edges, x / degree), alpha, v, iterations, stage)
        if not ranks.converged:
            run.warn(
                f"The scores did not converge in {ranks.iterations:,} iterations: "
                f"the residual is {ranks.residual:.2g}. "
                "Give more --iterations or a lower --alpha."
            )
        vectors.store(run, stage, {"score": ranks.vector / ranks.vector.sum(), "solution": ranks.vector})
        shape = (
            {"order": fibers.order, "fibers": fibers.count * fibers.orderings, "dangling_fibers": fibers.dangling}
            if fibers
            else {}
        )
        return ranks.figures | shape | {"unique": _uniqueness(run, alpha, fibers.order if fibers else 2)}

    with run.lightly(edges.pins):
        return run.stage("ranks", build, edges.stage, method, alpha, origins, iterations, only_largest, run.seed)


def _teleport(run: Run, edges: Hyperedges, origins: NodeIds, only_largest: bool) -> Shared:
    """Where the walk restarts: evenly on the `origins`, or on all nodes."""
    if not len(origins) and not only_largest:
        return pagerank.uniform(edges.nodes)
    nodes = vectors.numbers(run, edges.nodes)
    chosen = elementwise(np.isin, nodes, origins) if len(origins) else nodes >= 0
    if only_largest:
        piece = components(run, edges)
        chosen &= piece == largest(by_group(run, piece, cuts.volumes(run, edges), edges.nodes), 1)[0]
    if not (count := chosen.sum()):
        raise InputError("No node of --from is in the largest component. Leave out --largest-component.")
    return vectors.kept(run, chosen / count)


def _walk(run: Run, edges: Hyperedges, x: Shared | None) -> Shared:
    """Send each node's x along each of its hyperedges, to the head or evenly to the other members, and add it up.

    Without x, gives the total weight of the hyperedges along which each node sends.
    """
    return vectors.summed(run, _walk_block, edges.blocks, edges.nodes, edges, x)


def _walk_block(name: str, edges: Hyperedges, x: Shared | None) -> tuple[NodeIds, Weights]:
    block = edges.block(name)
    sizes, count = block.rows.sizes, len(block.nodes)
    sends = (block.weight * (sizes > 1)).repeat(sizes)
    if edges.directed:
        sends[block.indptr[1:] - 1] = 0
    if x is None:
        return block.nodes, np.bincount(block.members, sends, count)
    sent = sends * x[block.nodes][block.members]
    pooled = np.add.reduceat(sent, block.indptr[:-1])
    if edges.directed:
        return block.nodes, np.bincount(block.members[block.indptr[1:] - 1], pooled, count)
    return block.nodes, np.bincount(
        block.members, (pooled.repeat(sizes) - sent) / np.maximum(sizes - 1, 1).repeat(sizes), count
    )
