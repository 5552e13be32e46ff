"""The jobs on one network: `import_network`, `motifs` and `embed`."""

from typing import Literal, Unpack, overload

from motifold.api.input_types import NetworkInput
from motifold.api.job import job
from motifold.api.options import JobOptions, NetworkOptions, read_options
from motifold.api.results import Embedding, Motifs, Network
from motifold.api.sources import downloading_once, input_of, preview_of
from motifold.enumeration.finding import Motif, find_motifs, require_motifs
from motifold.enumeration.motifs import MotifSet
from motifold.network import room
from motifold.network.graph import Graph
from motifold.network.importing import hint_direction, import_graph, note_unused_weights
from motifold.options import within
from motifold.tensor.eigen import dominant_pair
from motifold.tensor.power import DEFAULT_ALPHA, DEFAULT_BETA, DEFAULT_STEPS, AffineShift, power_factor
from motifold_storage.formats.preview import Preview
from motifold_storage.store.chunks import Json


@overload
def import_network(
    network: NetworkInput,
    *,
    bipartite: bool = False,
    preview: Literal[False] = False,
    **options: Unpack[NetworkOptions],
) -> Network: ...
@overload
def import_network(
    network: NetworkInput, *, bipartite: bool = False, preview: Literal[True], **options: Unpack[NetworkOptions]
) -> Preview: ...
@downloading_once
def import_network(
    network: NetworkInput, *, bipartite: bool = False, preview: bool = False, **options: Unpack[NetworkOptions]
) -> Network | Preview:
    """Parse a network once. The result, or its folder, then serves as the input of any job.

    `directed` and `weighted` override what the input declares, `typed` makes the third column an edge's type, and
    `repeats` ("max" or "sum") gives the weight of a pair that is listed again. With `preview`, nothing is written,
    and the result says how the input would be read, from its first records.

    >>> motifold.import_network([("a", "b"), ("b", "c")], quiet=True).edges
    2
    >>> motifold.import_network([("a", "b", 0.5), ("b", "c", 2)], preview=True).edges
    [('a', 'b', 0.5), ('b', 'c', 2.0)]
    """
    if preview:
        return preview_of(network, read_options(options), bipartite)
    given = input_of(network, "graph", read_options(options))
    with job("import", {"network": given}, {"bipartite": bipartite}, [], options) as this:
        graph = import_graph(this.run, "a", given.source, given.options, bipartite)
        hint_direction(this.run, given.options, graph)
        return this.finish(Network, _figures(graph))


@downloading_once
def motifs(
    network: NetworkInput, *, motif: str = "triangle", samples: int | None = None, **options: Unpack[JobOptions]
) -> Motifs:
    """List a network's triangles, cliques (`"clique:K"`) or directed triangles (`"cycle3"`, `"ffl"`, `"triad:NAME"`).

    With `samples`, cliques are drawn from the Turán shadow instead, and their total is estimated.

    >>> motifold.motifs([(1, 2), (2, 3), (3, 1), (3, 4)], quiet=True).count
    1
    """
    kind, given = Motif.parse(motif, samples), input_of(network, "graph", read_options(options))
    with job("motifs", {"network": given}, {"motif": motif, "samples": samples}, [], options) as this:
        graph = import_graph(this.run, "a", given.source, given.options)
        room.require(this.run, "motifs", room.MOTIFS_PER_EDGE * graph.edges)
        return this.finish(Motifs, _figures(graph, find_motifs(this.run, graph, kind)))


@downloading_once
def embed(
    network: NetworkInput,
    *,
    motif: str = "triangle",
    samples: int | None = None,
    alpha: float = DEFAULT_ALPHA,
    beta: float = DEFAULT_BETA,
    iterations: int = DEFAULT_STEPS,
    **options: Unpack[JobOptions],
) -> Embedding:
    """One network's Λ-TAME factor U, and the dominant Z-eigenpair of its motif tensor.

    >>> round(motifold.embed([(1, 2), (2, 3), (3, 1)], quiet=True).eigenvalue, 4)
    1.1547
    """
    within("alpha", alpha, 0, 1)
    within("beta", beta, 0)
    within("iterations", iterations, 1, whole=True)
    kind, given = Motif.parse(motif, samples), input_of(network, "graph", read_options(options))
    parameters = {"motif": motif, "samples": samples, "alpha": alpha, "beta": beta, "iterations": iterations}
    with job("embed", {"network": given}, parameters, [], options) as this:
        graph = import_graph(this.run, "a", given.source, given.options)
        note_unused_weights(this.run, "embed", graph)
        tensor = require_motifs(find_motifs(this.run, graph, kind), graph, kind, "")
        room.require(this.run, "embed", room.for_factor(graph, iterations))
        power_factor(this.run, tensor, AffineShift(alpha, beta), iterations)
        return this.finish(Embedding, _figures(graph, tensor) | dominant_pair(this.run, tensor).info)


def _figures(graph: Graph, tensor: MotifSet | None = None) -> Json:
    info = graph.stage.info
    figures = {
        "nodes": graph.nodes,
        "edges": graph.edges,
        "repeats_dropped": info["repeats"],
        "loops_dropped": info["loops"],
    }
    figures |= {"arcs": graph.arcs} if graph.directed else {}
    figures |= {"types": info["types"]} if graph.typed else {}
    if tensor:
        info = tensor.stage.info
        figures |= {"motifs": tensor.count, "motif_coverage": info["coverage"]}
        figures |= {"motifs_estimate": info["estimate"]} if info["estimate"] is not None else {}
    return figures
