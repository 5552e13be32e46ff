"""The MLPPR paper's recursive bipartition (Algorithm 2), and its two comparisons: TSC-MPR and graph PageRank."""

from dataclasses import dataclass

import numpy as np

from motifold.engine import vectors
from motifold.engine.checkpoint import Checkpoint
from motifold.engine.regrouping import Selection, by_group, ranks
from motifold.engine.run import Run
from motifold.engine.shared import Inline, Shared, where
from motifold.engine.surveys import histogram, largest
from motifold.network.hypergraph import Hyperedges
from motifold.partitioning import cuts
from motifold.partitioning.components import components, induced
from motifold.partitioning.latent import chains, graph
from motifold.partitioning.latent.aggregates import aggregates, inherited
from motifold.partitioning.latent.spectral import second_eigenvector
from motifold.partitioning.methods.mlppr import pagerank
from motifold.partitioning.methods.mlppr.subtensors import induced_fibers
from motifold.tensor.fibers import Fibers, build_fibers
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage

DIRECTED_LEAK = 1e-6  # a directed hypergraph's latent graph may have traps, which would leave π with zeros
LEAST_PIECE = 0.05  # of the largest piece's volume: a smaller one is not worth a cut of its own


@dataclass(frozen=True)
class _Method:
    """`fibers` and `aggregate` are those of the whole hypergraph. Graph PageRank has no fibers."""

    name: str
    alpha: float
    fibers: Fibers | None
    aggregate: Shared


def recursive(
    run: Run, stage: Stage, edges: Hyperedges, part: Shared, parts: int, method: str, alpha: float
) -> tuple[Shared, list[Json]]:
    """Split the part with the most nodes until there are `parts`. Sweep curves go to the stage as `sweep-N`."""
    checkpoint = Checkpoint(stage)
    part, state = checkpoint.latest_vector(run) or (part, {"splits": []})
    splits, fibers, whole = state["splits"], None, stage.scratch("fibers")
    if method != "graph-pagerank":
        fibers = Fibers.of(whole, build_fibers(run, edges, whole))
        run.clear(whole.scratch("dealt"))
    prepared = _Method(method, alpha, fibers, aggregates(run, edges, stage))
    while len(sizes := histogram(part)) < parts and sizes.max() > 1:
        nodes, scratch = Selection.of(run, part == sizes.argmax()), stage.scratch(f"split-{len(splits)}")
        second, curve, figures = _bipartition(run, edges, nodes, prepared, scratch)
        part, moved = vectors.kept(run, where(second, np.int32(len(sizes)), part)), int(second.sum())
        vectors.store(run, stage, {"curve": curve.astype(np.float32)}, f"sweep-{len(splits)}")
        splits.append(figures | {"sizes": [nodes.count - moved, moved]})
        checkpoint.save_vector(run, part, {"splits": splits}, always=True)
        run.clear(scratch)
    return part, splits


def _bipartition(
    run: Run, whole: Hyperedges, part: Selection, method: _Method, scratch: Stage
) -> tuple[Shared, Shared, Json]:
    """Which nodes are split off a part; the curve of the sweep; and its figures.

    The paper assumes one component. Crumbs that an earlier cut has loosened stay with the larger side.
    """
    edges = induced(run, whole, part, scratch.scratch("part"))
    piece = components(run, edges)
    weights = by_group(run, piece, cuts.volumes(run, edges), edges.nodes)
    heaviest, runner_up = both = largest(weights, 2)
    inside, (most, next_most) = piece == heaviest, weights[both]
    if (alone := inside.sum() < 2) or next_most >= LEAST_PIECE * most:
        return (
            part.spread(run, inside if alone else piece == runner_up, np.False_),
            Inline(np.zeros(1)),
            {"converged": True},
        )
    nodes, figures = Selection.of(run, part.spread(run, inside, np.False_)), dict[str, object]()
    edges = induced(run, edges, Selection.of(run, inside), scratch.scratch("piece"))
    with run.lightly(edges.pins):
        if (aggregate := inherited(run, method.aggregate, nodes)) is None:
            aggregate = aggregates(run, edges, scratch)
        spectrum = second_eigenvector(run, _chain(run, edges, nodes, method, scratch, figures), aggregate)
    converged = spectrum.converged and figures.get("converged", True)
    figures |= {"converged": converged, "spectral_passes": spectrum.passes}
    rank = ranks(run, spectrum.vector)
    curve = cuts.sweep(run, edges, rank)
    best = int(largest(-curve, 1)[0]) + 1
    return nodes.spread(run, rank < best if 2 * best <= edges.nodes else rank >= best, np.False_), curve, figures


def _chain(
    run: Run, edges: Hyperedges, nodes: Selection, method: _Method, scratch: Stage, figures: Json
) -> chains.Chain:
    """The chain on `edges`, which `nodes` of the whole induce. The figures of its ranks are added to `figures`."""
    terms = scratch.scratch("latent")
    if method.fibers is None:
        return chains.walk(run, graph.of_cliques(run, edges, terms), method.alpha)
    fibers, v = induced_fibers(run, method.fibers, nodes, scratch.scratch("fibers")), pagerank.uniform(edges.nodes)
    solve = pagerank.mpr if method.name == "mpr" else pagerank.mlppr
    solved = solve(run, fibers, method.alpha, v, pagerank.DEFAULT_ITERATIONS, scratch.scratch("ranks"))
    figures |= solved.figures
    if method.name == "mpr":
        return chains.corrected(run, graph.of_tensor(run, fibers, solved.vector, terms))
    # The columns are normalised next, so the scale of y is free; this one keeps long products from vanishing.
    latent = graph.of_tensor(run, fibers, solved.vector / solved.vector.mean(), terms)
    return chains.walk(run, latent, 1 - DIRECTED_LEAK * edges.directed)
