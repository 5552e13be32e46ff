"""The jobs on a hypergraph or on a network's motifs: `partition` and `rank`."""

from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import Any, NamedTuple, Unpack

import numpy as np

from motifold.api.job import Job, job
from motifold.api.node_results import Partition, Ranking
from motifold.api.options import JobOptions, for_side_files, one_of, read_options, within
from motifold.api.sources import Input, input_of, is_hypergraph
from motifold.enumeration.finding import Motif, find_motifs, require_motifs
from motifold.network.graph import Graph, Nodes
from motifold.network.hypergraph import Hyperedges, import_hypergraph
from motifold.network.importing import import_graph, note_unused_weights
from motifold.network.lookup import find_nodes
from motifold.partitioning import drivers
from motifold.partitioning.inputs.labels import adjusted_rand, import_labels
from motifold.partitioning.inputs.points import import_points
from motifold.partitioning.methods.mlppr import bipartition, pagerank
from motifold.partitioning.tables import NodeTable
from motifold_storage import strings
from motifold_storage.errors import InputError, shown
from motifold_storage.formats import labels
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage
from motifold_storage.writers.tsv import write_tsv

RANK_ALPHA = 0.85  # PageRank's customary value


class _Imported(NamedTuple):
    network: Nodes
    edges: Hyperedges
    figures: Json


def partition(
    network: Any,
    *,
    parts: int = 2,
    method: str = "auto",
    motif: str | None = None,
    samples: int | None = None,
    hypergraph: bool = False,
    points: bool = False,
    weighted: bool = False,
    directed: bool = False,
    largest_component: bool = False,
    alpha: float | None = None,
    truth: Any = None,
    **options: Unpack[JobOptions],
) -> Partition:
    """Cut a network by its motifs, a hypergraph, or points that lie along lines, into parts with a low normalised cut.

    In a list of hyperedges, `weighted` says that the last field is a weight, and `directed` that the last node is
    the head. `truth` is a table of known classes, to compare the parts with.

    >>> teams = [[1, 2, 3], [1, 2, 4], [3, 4], [4, 5], [5, 6, 7], [6, 7, 8], [5, 8]]
    >>> sorted(map(sorted, motifold.partition(teams, hypergraph=True, quiet=True).groups()))
    [[1, 2, 3, 4], [5, 6, 7, 8]]
    """
    one_of("method", method, drivers.PARTITIONERS)
    within("parts", parts, 1, whole=True)
    within("alpha", alpha, 0, 0.999999)
    if alpha is not None and method == "auto":
        raise InputError(
            "--method auto does not take --alpha. Leave it out, or use one of: mlppr, mpr, graph-pagerank."
        )
    given, parameters = _input(network, motif, samples, hypergraph, points, weighted, directed, options)
    known = None if truth is None else input_of(truth, "labels", for_side_files(given.options))
    parameters |= {"method": method, "parts": parts, "alpha": alpha, "largest_component": largest_component}
    with job("partition", {"network": given, "truth": known}, parameters, ["parts.tsv"], options) as this:
        nodes, edges, figures = _import(this, given, motif, samples)
        classes = import_labels(this.run, known.unread, known.options, nodes) if known else None
        graph, alpha = (
            nodes if isinstance(nodes, Graph) else None,
            bipartition.DEFAULT_ALPHA if alpha is None else alpha,
        )
        stage = drivers.partition(this.run, edges, graph, parts, method, alpha, largest_component)
        if classes:
            figures["adjusted_rand"] = adjusted_rand(stage.array("nodes", "part"), classes.array("nodes", "label"))
        _write(this, "parts.tsv", nodes, stage, "part")
        return this.finish(Partition, stage.info | figures)


def rank(
    network: Any,
    *,
    alpha: float = RANK_ALPHA,
    from_: Hashable | Iterable[Hashable] | None = None,
    method: str = "auto",
    iterations: int = pagerank.DEFAULT_ITERATIONS,
    motif: str | None = None,
    samples: int | None = None,
    hypergraph: bool = False,
    weighted: bool = False,
    directed: bool = False,
    largest_component: bool = False,
    **options: Unpack[JobOptions],
) -> Ranking:
    """Score the nodes of a network's motifs, a hypergraph or a sparse tensor by multi-linear pseudo-PageRank.

    `from_` is a node, or a list or set of nodes, to personalise the scores for.

    >>> motifold.rank([[1, 2, 3], [3, 4, 5]], hypergraph=True, alpha=0.4, quiet=True).top(1)[0][0]
    3
    """
    one_of("method", method, drivers.RANKERS)
    within("alpha", alpha, 0, 0.999999)
    within("iterations", iterations, 1, whole=True)
    given, parameters = _input(network, motif, samples, hypergraph, False, weighted, directed, options)
    single = isinstance(from_, str | tuple) or not isinstance(from_, Iterable)
    origins: list[Any] = [] if from_ is None else [from_] if single else list(from_)  # type: ignore[arg-type]
    parameters |= {"method": method, "alpha": alpha, "from": sorted(map(str, origins)), "iterations": iterations}
    parameters["largest_component"] = largest_component
    with job("rank", {"network": given}, parameters, ["ranks.tsv"], options) as this:
        nodes, edges, figures = _import(this, given, motif, samples)
        found = find_nodes(nodes, strings.strings(map(labels.to_name, origins)), literal=True)
        found = np.where(found < 0, find_nodes(nodes, strings.strings(map(str, origins)), literal=False), found)
        if (found < 0).any():
            raise InputError(
                f"--from {shown(str(origins[found.argmin()]))} is no node of {nodes.label}. Check its spelling."
            )
        stage = drivers.rank(this.run, edges, method, alpha, np.unique(found), iterations, largest_component)
        _write(this, "ranks.tsv", nodes, stage, "score")
        return this.finish(Ranking, stage.info | figures)


def _input(
    data: Any,
    motif: str | None,
    samples: int | None,
    hypergraph: bool,
    points: bool,
    weighted: bool,
    directed: bool,
    options: JobOptions,
) -> tuple[Input, Json]:
    """The input, and the parameters that say how it is read."""
    if (motif is not None or samples is not None) + hypergraph + points > 1:
        raise InputError("--motif, --hypergraph and --points are three kinds of input. Give one.")
    Motif.parse(motif or "triangle", samples)
    reading = replace(read_options(options), weighted=weighted or None, directed=directed or None)
    hypergraph |= not points and motif is None and is_hypergraph(data, reading)
    if (weighted or directed) and not hypergraph:
        raise InputError("--weighted and --directed describe a list of hyperedges. Give --hypergraph too.")
    given = input_of(data, "points" if points else "hypergraph" if hypergraph else "graph", reading)
    return given, {"source": given.kind, "motif": motif, "samples": samples, "weighted": weighted, "directed": directed}


def _import(this: Job, given: Input, motif: str | None, samples: int | None) -> _Imported:
    if given.kind != "graph":
        nodes, edges = (import_points if given.kind == "points" else import_hypergraph)(
            this.run, given.unread, given.options
        )
        return _Imported(nodes, edges, {"nodes": nodes.nodes, "hyperedges": edges.count})
    graph, kind = import_graph(this.run, "a", given.source, given.options), Motif.parse(motif or "triangle", samples)
    note_unused_weights(this.run, "Counting motifs", graph)
    found = require_motifs(find_motifs(this.run, graph, kind), graph, kind, "")
    figures = {
        "nodes": graph.nodes,
        "edges": graph.edges,
        "motifs": found.count,
        "motif_coverage": found.stage.info["coverage"],
    }
    return _Imported(graph, found.as_hyperedges(), figures)


def _write(this: Job, name: str, nodes: Nodes, stage: Stage, field: str) -> None:
    with this.run.measured("results"), this.writing(name) as file:
        write_tsv(file, NodeTable(nodes, stage, field).whole())
