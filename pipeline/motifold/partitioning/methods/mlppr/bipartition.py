"""The MLPPR paper's recursive bipartition (Algorithm 2), and its two comparisons: TSC-MPR and graph PageRank."""

import numpy as np

from motifold.engine.checkpoint import Checkpoint
from motifold.engine.run import Run
from motifold.network.hypergraph import Hyperedges
from motifold.partitioning import cuts
from motifold.partitioning.components import components, induced
from motifold.partitioning.latent import chains
from motifold.partitioning.latent.spectral import VECTOR_BYTES, second_eigenvector
from motifold.partitioning.methods.mlppr import pagerank
from motifold.tensor.fibers import Fibers, build_fibers
from motifold_storage.arrays import Array
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage

DEFAULT_ALPHA = 0.99  # Algorithm 2, step 2
DIRECTED_LEAK = 1e-6  # a directed hypergraph's latent graph may have traps, which would leave π with zeros
LEAST_PIECE = 0.05  # of the largest piece's volume: a smaller one is not worth a cut of its own


def recursive(
    run: Run, stage: Stage, edges: Hyperedges, part: Array, parts: int, method: str, alpha: float
) -> tuple[Array, list[Json]]:
    """Split the part with the most nodes until there are `parts`. Sweep curves go to the stage as `sweep-N`."""
    run.budget.require(
        VECTOR_BYTES * edges.nodes, f"--method {method}", "Give a higher --memory-limit, or use --method auto."
    )
    checkpoint = Checkpoint(stage)
    arrays, state = checkpoint.latest() or ({"part": part}, {"splits": []})
    part, splits = arrays["part"], state["splits"]
    while (count := int(part.max()) + 1) < parts:
        nodes = np.flatnonzero(part == np.bincount(part[part >= 0]).argmax()).astype(np.int32)
        if len(nodes) < 2:
            break
        scratch = stage.scratch(f"split-{len(splits)}")
        second, curve, figures = _bipartition(
            run, induced(run, edges, nodes, scratch.scratch("part")), method, alpha, scratch
        )
        part[nodes[second]] = count
        stage.write(f"sweep-{len(splits)}", {"curve": curve.astype(np.float32)})
        splits.append(figures | {"sizes": [int((~second).sum()), int(second.sum())]})
        checkpoint.save({"part": part}, {"splits": splits}, always=True)
        scratch.clear()
    return part, splits


def _bipartition(run: Run, edges: Hyperedges, method: str, alpha: float, scratch: Stage) -> tuple[Array, Array, Json]:
    """The paper assumes one component. Crumbs that an earlier cut has loosened stay with the larger side."""
    volume, piece = cuts.volumes(run, edges), components(run, edges)
    weights = np.bincount(piece, volume, edges.nodes)
    runner_up, largest = np.argsort(weights, kind="stable")[-2:]
    nodes = np.flatnonzero(piece == largest).astype(np.int32)
    if len(nodes) < 2 or weights[runner_up] >= LEAST_PIECE * weights[largest]:
        return piece == (largest if len(nodes) < 2 else runner_up), np.zeros(1), {"converged": True}
    edges = induced(run, edges, nodes, scratch.scratch("piece"))
    with run.lightly(edges.pins):
        chain, figures = _chain(run, edges, method, alpha, scratch)
        spectrum = second_eigenvector(run, chain)
    order = np.argsort(spectrum.vector, kind="stable")
    curve = cuts.sweep(run, edges, volume[nodes], order)
    best, second = int(curve.argmin()) + 1, np.zeros(len(piece), np.bool_)
    second[nodes[order[:best] if 2 * best <= len(order) else order[best:]]] = True
    converged = spectrum.converged and figures.get("converged", True)
    return second, curve, figures | {"converged": converged, "spectral_passes": spectrum.passes}


def _chain(run: Run, edges: Hyperedges, method: str, alpha: float, scratch: Stage) -> tuple[chains.Chain, Json]:
    work = np.ones(edges.nodes)
    for block in edges:
        work[block.nodes] += np.bincount(block.members) * min((edges.order or 2) - 1, 8) / 2
    bounds, rows = run.budget.cut(work), scratch.scratch("latent")
    if method == "graph-pagerank":
        return chains.walk(run, chains.of_cliques(run, edges, bounds, rows), alpha), {}
    fibers = Fibers.of(scratch.scratch("fibers"), build_fibers(run, edges, scratch.scratch("fibers")))
    solve = pagerank.mpr if method == "mpr" else pagerank.mlppr
    ranks = solve(run, fibers, alpha, 1 / edges.nodes, pagerank.DEFAULT_ITERATIONS, scratch.scratch("ranks"))
    if method == "mpr":
        return chains.corrected(run, chains.of_tensor(run, fibers, ranks.vector, bounds, rows)), ranks.figures
    # The columns are normalised next, so the scale of y is free; this one keeps long products from vanishing.
    graph = chains.of_tensor(run, fibers, ranks.vector / ranks.vector.mean(), bounds, rows)
    return chains.walk(run, graph, 1 - DIRECTED_LEAK * edges.directed), ranks.figures
