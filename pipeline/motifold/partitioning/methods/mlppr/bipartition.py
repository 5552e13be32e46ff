"""The MLPPR paper's recursive bipartition (Algorithm 2), and its two comparisons: TSC-MPR and graph PageRank."""

from dataclasses import dataclass

import numpy as np

from motifold.engine.checkpoint import Checkpoint
from motifold.engine.run import Run
from motifold.network.hypergraph import Hyperedges
from motifold.partitioning import cuts
from motifold.partitioning.components import components, induced
from motifold.partitioning.latent import chains, graph
from motifold.partitioning.latent.aggregates import aggregates, inherited
from motifold.partitioning.latent.spectral import VECTOR_BYTES, second_eigenvector
from motifold.partitioning.methods.mlppr import pagerank
from motifold.partitioning.methods.mlppr.subtensors import induced_fibers
from motifold.tensor.fibers import Fibers, build_fibers
from motifold_storage.arrays import Array, NodeIds, Parts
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
    aggregate: Parts


def recursive(
    run: Run, stage: Stage, edges: Hyperedges, part: Parts, parts: int, method: str, alpha: float
) -> tuple[Parts, list[Json]]:
    """Split the part with the most nodes until there are `parts`. Sweep curves go to the stage as `sweep-N`."""
    run.budget.require(
        VECTOR_BYTES * edges.nodes, f"--method {method}", "Give a higher --memory-limit, or use --method auto."
    )
    checkpoint = Checkpoint(stage)
    arrays, state = checkpoint.latest() or ({"part": part}, {"splits": []})
    part, splits = arrays["part"], state["splits"]
    fibers, whole = None, stage.scratch("fibers")
    if method != "graph-pagerank":
        fibers = Fibers.of(whole, build_fibers(run, edges, whole))
        whole.scratch("dealt").clear()
    prepared = _Method(method, alpha, fibers, aggregates(run, edges, stage))
    while (count := int(part.max()) + 1) < parts:
        nodes = np.flatnonzero(part == np.bincount(part[part >= 0]).argmax()).astype(np.int32)
        if len(nodes) < 2:
            break
        scratch = stage.scratch(f"split-{len(splits)}")
        second, curve, figures = _bipartition(run, edges, nodes, prepared, scratch)
        part[nodes[second]] = count
        stage.write(f"sweep-{len(splits)}", {"curve": curve.astype(np.float32)})
        splits.append(figures | {"sizes": [int((~second).sum()), int(second.sum())]})
        checkpoint.save({"part": part}, {"splits": splits}, always=True)
        scratch.clear()
    return part, splits


def _bipartition(
    run: Run, whole: Hyperedges, part: Array, method: _Method, scratch: Stage
) -> tuple[Array, Array, Json]:
    """Which nodes of a part are split off it.

    The paper assumes one component. Crumbs that an earlier cut has loosened stay with the larger side.
    """
    edges = induced(run, whole, part, scratch.scratch("part"))
    piece = components(run, edges)
    weights = np.bincount(piece, cuts.volumes(run, edges), edges.nodes)
    runner_up, largest = np.argsort(weights, kind="stable")[-2:]
    nodes = np.flatnonzero(piece == largest).astype(np.int32)
    if len(nodes) < 2 or weights[runner_up] >= LEAST_PIECE * weights[largest]:
        return piece == (largest if len(nodes) < 2 else runner_up), np.zeros(1), {"converged": True}
    del piece, weights
    edges, figures = induced(run, edges, nodes, scratch.scratch("piece")), dict[str, object]()
    with run.lightly(edges.pins):
        if (aggregate := inherited(method.aggregate, part[nodes])) is None:
            aggregate = aggregates(run, edges, scratch)
        spectrum = second_eigenvector(
            run, _chain(run, edges, part[nodes], method, scratch, figures), aggregate, scratch.scratch("columns")
        )
    converged = spectrum.converged and figures.get("converged", True)
    figures |= {"converged": converged, "spectral_passes": spectrum.passes}
    order = np.argsort(spectrum.vector, kind="stable").astype(np.int32)
    del spectrum, aggregate
    curve = cuts.sweep(run, edges, cuts.volumes(run, edges), order)
    best, second = int(curve.argmin()) + 1, np.zeros(len(part), np.bool_)
    second[nodes[order[:best] if 2 * best <= len(order) else order[best:]]] = True
    return second, curve, figures


def _chain(run: Run, edges: Hyperedges, nodes: NodeIds, method: _Method, scratch: Stage, figures: Json) -> chains.Chain:
    """The chain on `edges`, which `nodes` of the whole induce. The figures of its ranks are added to `figures`."""
    terms = scratch.scratch("latent")
    if method.fibers is None:
        return chains.walk(run, graph.of_cliques(run, edges, terms), method.alpha)
    fibers = induced_fibers(run, method.fibers, nodes, scratch.scratch("fibers"))
    solve = pagerank.mpr if method.name == "mpr" else pagerank.mlppr
    ranks = solve(run, fibers, method.alpha, 1 / edges.nodes, pagerank.DEFAULT_ITERATIONS, scratch.scratch("ranks"))
    figures |= ranks.figures
    if method.name == "mpr":
        return chains.corrected(run, graph.of_tensor(run, fibers, ranks.vector, terms))
    # The columns are normalised next, so the scale of y is free; this one keeps long products from vanishing.
    latent = graph.of_tensor(run, fibers, ranks.vector / ranks.vector.mean(), terms)
    return chains.walk(run, latent, 1 - DIRECTED_LEAK * edges.directed)
