"""The jobs on a hypergraph or on a network's motifs: `partition` and `rank`."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from motifold.api.input_types import (
    AnyInput,
    HypergraphInput,
    NetworkInput,
    NodeValuesInput,
)
from motifold.api.job import Job, job
from motifold.api.node_results import Partition, Ranking
from motifold.api.options import JobOptions, for_side_files, read_options
from motifold.api.sources import Input, downloading_once, input_of, is_hypergraph
from motifold.engine.run import Run
from motifold.engine.shared import Shared
from motifold.enumeration.finding import Motif, find_motifs, require_motifs
from motifold.network import room
from motifold.network.graph import Graph, Nodes
from motifold.network.hypergraph import Hyperedges, import_hypergraph
from motifold.network.importing import import_graph, note_unused_weights
from motifold.network.lookup import find_nodes
from motifold.options import flag, one_of, refuse_others, within
from motifold.partitioning import drivers
from motifold.partitioning.inputs.constraints import constraints_of, import_fixed, import_weights
from motifold.partitioning.inputs.labels import adjusted_rand, import_labels
from motifold.partitioning.inputs.points import import_points
from motifold.partitioning.methods.mlppr import pagerank
from motifold.partitioning.methods.options import HIGHEST_ALPHA, PARTITIONERS, RANKERS, AutoOptions, PageRankOptions
from motifold.partitioning.objectives import KM1, NORMALISED
from motifold.partitioning.tables import NodeTable
from motifold_storage import strings
from motifold_storage.errors import InputError, shown
from motifold_storage.formats import hmetis_weights, labels
from motifold_storage.formats.inputs import FORMATS
from motifold_storage.formats.records import Kind
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage
from motifold_storage.writers.tsv import write_tsv

RANK_ALPHA = 0.85  # PageRank's customary value
CONSTRAINTS = ("imbalance", "objective", "node_weights", "fixed")


@downloading_once
def partition(
    network: NetworkInput | HypergraphInput | NodeValuesInput,
    *,
    parts: int = 2,
    imbalance: float | None = None,
    objective: str | None = None,
    node_weights: NodeValuesInput | None = None,
    fixed: NodeValuesInput | None = None,
    effort: float | None = None,
    method: str = "auto",
    refine: str | None = None,
    motif: str | None = None,
    samples: int | None = None,
    hypergraph: bool = False,
    points: bool = False,
    weighted: bool = False,
    directed: bool = False,
    largest_component: bool = False,
    alpha: float | None = None,
    truth: NodeValuesInput | None = None,
    **options: Unpack[JobOptions],
) -> Partition:
    """Cut a network by its motifs, a hypergraph, or points that lie along lines, into parts.

    The parts have a low normalised cut, and any sizes. With `imbalance`, none weighs more than 1 + `imbalance` times
    the mean, and the `objective` is "km1" unless "cut" or "normalised-cut" is given. `node_weights` and `fixed` are
    tables or dicts that give nodes their weights and their parts. More `effort` than 1 makes more attempts.

    In a list of hyperedges, `weighted` says that the last field is a weight, and `directed` that the last node is
    the head. `truth` is a table of known classes, to compare the parts with.

    >>> teams = [[1, 2, 3], [1, 2, 4], [3, 4], [4, 5], [5, 6, 7], [6, 7, 8], [5, 8]]
    >>> sorted(map(sorted, motifold.partition(teams, hypergraph=True, quiet=True).groups()))
    [[1, 2, 3, 4], [5, 6, 7, 8]]
    >>> motifold.partition(teams, hypergraph=True, parts=4, imbalance=0, fixed={1: 3}, quiet=True).part_weights
    [2.0, 2.0, 2.0, 2.0]
    """
    one_of("method", method, PARTITIONERS)
    within("parts", parts, 1, whole=True)
    specific = {
        "imbalance": imbalance,
        "objective": objective,
        "node_weights": node_weights,
        "fixed": fixed,
        "effort": effort,
        "alpha": alpha,
        "refine": refine,
    }
    of_auto, of_paper = AutoOptions.of(specific), PageRankOptions.of(specific)
    _refuse_conflicts(method, specific, largest_component)
    given, parameters = _input(network, motif, samples, hypergraph, points, weighted, directed, options)
    tables = {
        "truth": _table(truth, "labels", given),
        "node_weights": _table(node_weights, "features", given),
        "fixed": _table(fixed, "labels", given),
    }
    imbalance = of_auto.balance()
    parameters |= {"method": method, "parts": parts, "alpha": alpha, "largest_component": largest_component}
    parameters |= {"imbalance": imbalance, "objective": objective, "effort": effort, "refine": refine}
    objective = objective or (NORMALISED if imbalance is None else KM1)
    settings = drivers.Settings(
        method=method,
        alpha=of_paper.alpha,
        refine=of_paper.refine == "local-search",
        effort=of_auto.effort,
        largest_component=largest_component,
    )
    with job("partition", {"network": given, **tables}, parameters, ["parts.tsv"], options) as this:
        run, (nodes, edges) = this.run, _import(this.run, given)
        weights = _node_weights(run, network, given, tables["node_weights"], nodes, imbalance is not None)
        pinned = import_fixed(run, pins.unread, pins.options, nodes, parts) if (pins := tables["fixed"]) else None
        constraints = constraints_of(run, nodes, parts, objective, imbalance, weights, pinned)
        classes = import_labels(run, known.unread, known.options, nodes) if (known := tables["truth"]) else None
        edges, figures = _hyperedges(run, nodes, edges, motif, samples)
        room.require(run, "partition", room.for_partition(nodes, edges.pins, edges.order, method))
        stage = drivers.partition(run, edges, nodes if isinstance(nodes, Graph) else None, constraints, settings)
        if classes:
            figures["adjusted_rand"] = adjusted_rand(Shared.of_nodes(stage, "part"), Shared.of_nodes(classes, "label"))
        _write(this, "parts.tsv", nodes, stage, "part")
        return this.finish(Partition, stage.info | figures)


@downloading_once
def rank(
    network: NetworkInput | HypergraphInput,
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
    one_of("method", method, RANKERS)
    within("alpha", alpha, 0, HIGHEST_ALPHA)
    within("iterations", iterations, 1, whole=True)
    given, parameters = _input(network, motif, samples, hypergraph, False, weighted, directed, options)
    single = isinstance(from_, str | tuple) or not isinstance(from_, Iterable)
    origins: list[Any] = [] if from_ is None else [from_] if single else list(from_)  # type: ignore[arg-type]
    parameters |= {"method": method, "alpha": alpha, "from": sorted(map(str, origins)), "iterations": iterations}
    parameters["largest_component"] = largest_component
    with job("rank", {"network": given}, parameters, ["ranks.tsv"], options) as this:
        nodes, edges = _import(this.run, given)
        edges, figures = _hyperedges(this.run, nodes, edges, motif, samples)
        found = find_nodes(nodes, strings.strings(map(labels.to_name, origins)), literal=True)
        found = np.where(found < 0, find_nodes(nodes, strings.strings(map(str, origins)), literal=False), found)
        if (found < 0).any():
            raise InputError(
                f"--from {shown(str(origins[found.argmin()]))} is no node of {nodes.label}. Check its spelling."
            )
        room.require(this.run, "rank", room.for_ranking(nodes, edges.pins, edges.order))
        stage = drivers.rank(this.run, edges, method, alpha, np.unique(found), iterations, largest_component)
        _write(this, "ranks.tsv", nodes, stage, "score")
        return this.finish(Ranking, stage.info | figures)


def _refuse_conflicts(method: str, specific: Mapping[str, object], largest_component: bool) -> None:
    given = [name for name, value in specific.items() if value is not None]
    if specific["objective"] == NORMALISED:  # the default, which any method may be told
        given.remove("objective")
    refuse_others(method, given, PARTITIONERS)
    for name in given:
        if largest_component and name in CONSTRAINTS:
            raise InputError(f"{flag(name)} is about all the nodes, and --largest-component is not. Give one.")


def _table(data: Any, kind: Kind, network: Input) -> Input | None:
    if data is None or (kind == "labels" and isinstance(data, dict) and not data):
        return None
    is_series = getattr(data, "ndim", 0) == 1 and hasattr(data, "to_dict")
    return input_of(data.to_dict() if is_series else data, kind, for_side_files(network.options))


def _node_weights(run: Run, data: Any, given: Input, table: Input | None, nodes: Nodes, used: bool) -> Stage | None:
    """The weights from the table, or else the input's own."""
    if table:
        return import_weights(run, table.unread, table.options, nodes)
    if given.kind != "hypergraph" or FORMATS["hmetis"].title not in nodes.stage.info["details"]:
        return None
    options = for_side_files(given.options)
    if (own := hmetis_weights.node_weights(data, given.unread, options)) is None:
        return None
    if not used:
        run.warn(f"{nodes.label}: its node weights do not affect the normalised cut. Give --imbalance to balance them.")
    return import_weights(run, own, options, nodes)


def _input(
    data: AnyInput,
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


def _import(run: Run, given: Input) -> tuple[Nodes, Hyperedges | None]:
    """The nodes, and the hyperedges unless they are a network's motifs."""
    if given.kind == "graph":
        return import_graph(run, "a", given.source, given.options), None
    return (import_points if given.kind == "points" else import_hypergraph)(run, given.unread, given.options)


def _hyperedges(
    run: Run, nodes: Nodes, listed: Hyperedges | None, motif: str | None, samples: int | None
) -> tuple[Hyperedges, Json]:
    """The hyperedges to work on, and their figures for the summary."""
    if listed is not None:
        return listed, {"nodes": nodes.nodes, "hyperedges": listed.count}
    assert isinstance(nodes, Graph)
    kind = Motif.parse(motif or "triangle", samples)
    note_unused_weights(run, "Counting motifs", nodes)
    found = require_motifs(find_motifs(run, nodes, kind), nodes, kind, "")
    figures = {"nodes": nodes.nodes, "edges": nodes.edges, "motifs": found.count}
    return found.as_hyperedges(), figures | {"motif_coverage": found.stage.info["coverage"]}


def _write(this: Job, name: str, nodes: Nodes, stage: Stage, field: str) -> None:
    with this.run.measured("results"), this.writing(name) as file:
        write_tsv(file, NodeTable(nodes, stage, field).whole())
