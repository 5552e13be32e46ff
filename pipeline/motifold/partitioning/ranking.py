"""The driver of `rank`."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from motifold.engine import vectors
from motifold.engine.regrouping import by_group
from motifold.engine.run import Run
from motifold.engine.shared import Shared, elementwise
from motifold.engine.surveys import largest
from motifold.network.graph import Graph
from motifold.network.hypergraph import Hyperedges
from motifold.partitioning import cuts
from motifold.partitioning.communities.weighting import Reader, reader, with_motifs
from motifold.partitioning.components import components
from motifold.partitioning.methods.mlppr import pagerank
from motifold.tensor.fibers import HIGHEST_ORDER, Fibers, build_fibers
from motifold_storage.arrays import Counts, NodeIds, Weights
from motifold_storage.errors import InputError
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage


@dataclass(frozen=True)
class Walk:
    """It restarts on the `origins`, or on all nodes if there are none."""

    method: str
    alpha: float
    origins: NodeIds
    iterations: int
    only_largest: bool


def rank(run: Run, edges: Hyperedges, graph: Graph | None, walk: Walk) -> Stage:
    """A stage with the `score` vector, which sums to one, and the method's own `solution`."""
    fibers = _fibers(run, edges, walk)

    def build(stage: Stage) -> Json:
        v, alpha = _teleport(run, edges, walk.origins, walk.only_largest), walk.alpha
        if fibers:
            solver = pagerank.mpr if walk.method == "mpr" else pagerank.mlppr
            ranks = solver(run, fibers, alpha, v, walk.iterations, stage)
        else:
            send = _sender(run, stage, edges, graph if len(walk.origins) else None)
            degree = elementwise(np.maximum, send(None), 1e-300)
            ranks = pagerank.stochastic(run, lambda x: send(x / degree), alpha, v, walk.iterations, stage)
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
        return ranks.figures | shape | {"unique": uniqueness(run, alpha, fibers.order if fibers else 2)}

    with run.lightly(edges.pins):
        return run.stage("ranks", build, edges.stage, vars(walk), run.seed)


def _fibers(run: Run, edges: Hyperedges, walk: Walk) -> Fibers | None:
    """The tensor for the paper's walk, or None where `auto` takes a walk from single nodes."""
    if not fits_paper(edges, walk.method):
        run.note("The hyperedges have no common order, so these are the PageRank scores of the walk through them.")
        return None
    if _is_stuck(run, edges, walk.origins):
        stuck = f"The walk of MLPPR moves from {(edges.order or 2) - 1} nodes of one motif or hyperedge together"
        if walk.method == "auto":
            run.note(f"{stuck}, so these are the PageRank scores of a walk from single nodes.")
            return None
        run.warn(f"{stuck}, and cannot leave every node of --from. Use --method auto.")
    stage = run.stage("fibers", lambda stage: build_fibers(run, edges, stage), edges.stage)
    return Fibers.of(stage, stage.info)


def _is_stuck(run: Run, edges: Hyperedges, origins: NodeIds) -> bool:
    """Whether some origin is in no hyperedge that the origins alone lead into."""
    if edges.tensor or edges.order == 2 or not len(origins):
        return False
    return len(origins) == 1 or not run.total(_ways_out, edges.blocks, edges, origins).all()


def _ways_out(name: str, edges: Hyperedges, origins: NodeIds) -> Counts:
    block = edges.block(name)
    sends = np.isin(block.nodes, origins)[block.members]
    sends[block.indptr[1:] - 1] &= not edges.directed
    enough = np.add.reduceat(sends, block.indptr[:-1], dtype=np.int32) >= (edges.order or 2) - 1
    leaving = block.nodes[block.members[sends & enough.repeat(block.rows.sizes)]]
    return np.bincount(np.searchsorted(origins, leaving), minlength=len(origins))


def fits_paper(edges: Hyperedges, method: str) -> bool:
    """Whether all hyperedges have one size that the MLPPR tensor can hold. If not, only `auto` is allowed."""
    fits = edges.order is not None and edges.order <= HIGHEST_ORDER
    if not fits and method != "auto":
        raise InputError(
            f"--method {method} needs hyperedges that all have the same size, of at most {HIGHEST_ORDER}. "
            "Use --method auto."
        )
    return fits


def uniqueness(run: Run, alpha: float, order: int) -> bool:
    """Whether the ranks are proved to be unique at this α. Warns if they are not."""
    if not pagerank.is_unique(alpha, order):
        run.warn(
            f"α = {alpha:g} is beyond the range of proved uniqueness, "
            f"which is below {1 / (order - 1):.3g} at order {order}."
        )
    return pagerank.is_unique(alpha, order)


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


def _sender(run: Run, stage: Stage, edges: Hyperedges, graph: Graph | None) -> Callable[[Shared | None], Shared]:
    """Sends each node's x on, and adds up what arrives. Without x, gives the total weight along which each one sends.

    In a network x goes along the edges, each weighted by one more than its motifs. In a hypergraph it goes along each
    hyperedge, to the head or evenly to the other members.
    """
    if graph is None:
        return lambda x: vectors.summed(run, _walk_block, edges.blocks, edges.nodes, edges, x)
    read = with_motifs(run, reader(run, graph), graph.rows.bounds, edges, stage.scratch("edges"))
    return lambda x: vectors.summed(run, _along_edges, range(graph.rows.count), graph.nodes, read, x)


def _along_edges(block: int, read: Reader, x: Shared | None) -> vectors.Share:
    links = read(block)
    sent = links.weight if x is None else links.weight * x[links.rows.indices]
    return np.arange(links.span.start, links.span.stop, dtype=np.int32), links.row_sums(sent)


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
