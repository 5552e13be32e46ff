"""The jobs on a hypergraph or on a network's motifs: `partition` and `rank`."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from typing import Any, Literal, Unpack

import numpy as np

from motifold.api import communities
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
from motifold.enumeration.finding import Motif, find_motifs
from motifold.enumeration.motif_edges import weighted_motifs
from motifold.enumeration.motifs import MotifSet
from motifold.network import room, stored
from motifold.network.graph import Graph, Nodes
from motifold.network.hypergraph import Hyperedges, import_hypergraph
from motifold.network.importing import import_graph
from motifold.network.lookup import find_nodes
from motifold.options import flag, one_of, refuse_others, within
from motifold.partitioning import drivers, ranking
from motifold.partitioning.communities.around import community_around
from motifold.partitioning.inputs.constraints import Constraints, constraints_of, import_fixed, import_weights
from motifold.partitioning.inputs.labels import adjusted_rand, import_labels
from motifold.partitioning.inputs.points import import_points
from motifold.partitioning.methods.mlppr import pagerank
from motifold.partitioning.methods.options import HIGHEST_ALPHA, PARTITIONERS, RANKERS, AutoOptions, PageRankOptions
from motifold.partitioning.objectives import KM1, NORMALISED
from motifold.partitioning.overview import overview
from motifold.partitioning.tables import MemberTable, NodeTable
from motifold_storage import strings
from motifold_storage.arrays import NodeIds
from motifold_storage.errors import InputError, shown
from motifold_storage.formats import hmetis_weights, labels
from motifold_storage.formats.inputs import FORMATS
from motifold_storage.formats.records import Kind
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage
from motifold_storage.writers.tsv import write_tsv

RANK_ALPHA = 0.85  # PageRank's customary value
LEAST_COVERAGE = 0.5  # with fewer of the nodes in a triangle, a cut of the triangles would decide little
CONSTRAINTS = ("imbalance", "objective", "node_weights", "fixed")


@downloading_once
def partition(
    network: NetworkInput | HypergraphInput | NodeValuesInput,
    *,
    parts: int | Literal["auto"] | None = None,
    resolution: float | None = None,
    around: Hashable | Iterable[Hashable] | None = None,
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

    `parts="auto"` finds the communities and their number; a higher `resolution` gives smaller ones. The `objective`
    "modularity" gives those of the highest modularity, or with a number of `parts`, so many communities. `around` is a
    node, or a list or set of nodes, whose community alone is wanted.

    Otherwise there are two parts unless more are asked for, with a low normalised cut and any sizes.
    With `imbalance`, none weighs more than 1 + `imbalance` times
    the mean, and the `objective` is "km1" unless "cut" or "normalised-cut" is given. `node_weights` and `fixed` are
    tables or dicts that give nodes their weights and their parts. More `effort` than 1 makes more attempts.

    With `weighted`, a network's edge weights count. In a list of hyperedges, it says that the last field is a weight,
    and `directed` that the last node is the head. `truth` is a table of known classes, to compare the parts with.

    >>> teams = [[1, 2, 3], [1, 2, 4], [3, 4], [4, 5], [5, 6, 7], [6, 7, 8], [5, 8]]
    >>> sorted(map(sorted, motifold.partition(teams, hypergraph=True, quiet=True).groups()))
    [[1, 2, 3, 4], [5, 6, 7, 8]]
    >>> motifold.partition(teams, hypergraph=True, parts=4, imbalance=0, fixed={1: 3}, quiet=True).part_weights
    [2.0, 2.0, 2.0, 2.0]
    """
    one_of("method", method, PARTITIONERS)
    count = _count_of(parts)
    specific = {
        "imbalance": imbalance,
        "objective": objective,
        "resolution": resolution,
        "around": around,
        "node_weights": node_weights,
        "fixed": fixed,
        "effort": effort,
        "alpha": alpha,
        "refine": refine,
    }
    of_auto, of_paper = AutoOptions.of(specific), PageRankOptions.of(specific)
    _refuse_conflicts(method, specific, largest_component)
    others = {"method": method, "parts": parts, "truth": truth, "samples": samples}
    others |= {"largest_component": largest_component or None, "points": points or None}
    stated = {name: value for name, value in (specific | others).items() if value is not None}
    request = communities.request_of(stated, count, resolution, of_auto.effort)
    given, parameters = _input(network, motif, samples, hypergraph, points, weighted, directed, options)
    if around is not None:
        return _around(given, _listed(around), parameters, options)
    tables = {
        "truth": _table(truth, "labels", given),
        "node_weights": _table(node_weights, "features", given),
        "fixed": _table(fixed, "labels", given),
    }
    imbalance = of_auto.balance()
    parameters |= {"method": method, "parts": count or ("auto" if request else 2), "resolution": resolution}
    parameters |= {"alpha": alpha, "largest_component": largest_component}
    parameters |= {"imbalance": imbalance, "objective": objective, "effort": effort, "refine": refine}
    objective = objective or (NORMALISED if imbalance is None else KM1)
    settings = drivers.Settings(
        method=method,
        alpha=of_paper.alpha,
        refine=of_paper.refine == "local-search",
        effort=of_auto.effort,
        largest_component=largest_component,
    )
    outputs = ["parts.tsv", *["levels.tsv"] * bool(request)]
    with job("partition", {"network": given, **tables}, parameters, outputs, options) as this:
        run, (nodes, listed) = this.run, _import(this.run, given)
        count = count or (1 if request else 2)
        weights = _node_weights(run, network, given, tables["node_weights"], nodes, imbalance is not None)
        pinned = import_fixed(run, pins.unread, pins.options, nodes, count) if (pins := tables["fixed"]) else None
        constraints = constraints_of(run, nodes, count, objective, imbalance, weights, pinned)
        classes = import_labels(run, known.unread, known.options, nodes) if (known := tables["truth"]) else None
        if request:
            graph = communities.as_network(run, nodes, listed)
            motifs, figures = _guiding_motifs(run, graph, listed, motif, samples)
            stage, found = communities.find(this, graph, listed, motifs, request)
        else:
            least = LEAST_COVERAGE if method == "auto" and motif is None and samples is None else 0.0
            edges, figures = _hyperedges(run, nodes, listed, motif, samples, least)
            stage, found = _cut(run, nodes, edges, constraints, settings)
        if classes:
            figures["adjusted_rand"] = adjusted_rand(Shared.of_nodes(stage, "part"), Shared.of_nodes(classes, "label"))
        _write(this, "parts.tsv", NodeTable(nodes, stage, "part"))
        return this.finish(Partition, stage.info | figures | found)


def _cut(
    run: Run, nodes: Nodes, edges: Hyperedges, given: Constraints, settings: drivers.Settings
) -> tuple[Stage, Json]:
    """The stage of the parts, and for a network what they do to its edges."""
    graph = nodes if isinstance(nodes, Graph) else None
    room.require(run, "partition", room.for_partition(nodes, edges.pins, edges.order, settings.method))
    stage = drivers.partition(run, edges, graph, given, settings)
    if graph is None:
        return stage, {}
    with run.measured("overview"):
        return stage, overview(run, graph, Shared.of_nodes(stage, "part"), given.goal.parts)


def _around(given: Input, origins: list[Any], parameters: Json, options: JobOptions) -> Partition:
    if parameters["motif"] not in (None, "triangle", "clique:2"):
        raise InputError("--around counts triangles, or with --motif clique:2 plain edges. Leave --motif out.")
    if not origins:
        raise InputError("--around names no node. Give one or more.")
    parameters |= {"around": sorted(map(str, origins))}
    with job("partition", {"network": given}, parameters, ["parts.tsv"], options) as this:
        run, source = this.run, given.source
        if isinstance(source, Graph) and given.kind == "graph" and given.options.min_weight is None:
            stored.completed_options(source, given.options)
            graph = _weighed(run, source, given)  # read where it lies, since a copy would take every block
        else:
            graph = communities.as_network(run, *_import(run, given))
        found = _nodes_named("--around", graph, origins)
        stage = community_around(run, graph, found, triangles=parameters["motif"] != "clique:2")
        _write(this, "parts.tsv", MemberTable(stage))
        return this.finish(Partition, {"nodes": graph.nodes} | stage.info["figures"])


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
    origins = [] if from_ is None else _listed(from_)
    parameters |= {"method": method, "alpha": alpha, "from": sorted(map(str, origins)), "iterations": iterations}
    parameters["largest_component"] = largest_component
    with job("rank", {"network": given}, parameters, ["ranks.tsv"], options) as this:
        run, (nodes, listed) = this.run, _import(this.run, given)
        walk = ranking.Walk(method, alpha, _nodes_named("--from", nodes, origins), iterations, largest_component)
        edges, figures = _hyperedges(run, nodes, listed, motif, samples)
        room.require(run, "rank", room.for_ranking(nodes, edges.pins, edges.order))
        stage = ranking.rank(run, edges, nodes if isinstance(nodes, Graph) else None, walk)
        _write(this, "ranks.tsv", NodeTable(nodes, stage, "score"))
        return this.finish(Ranking, stage.info | figures)


def _count_of(parts: object) -> int | None:
    """The number of parts, if one is given. The command line passes it as text."""
    if parts is None or parts == "auto":
        return None
    count: Any = int(parts) if isinstance(parts, str) and parts.removeprefix("-").isdecimal() else parts
    if isinstance(count, str):
        raise InputError(f"--parts {shown(count)} is not known. Give a whole number, or auto.")
    within("parts", count, 1, whole=True)
    return int(count)


def _listed(names: Hashable | Iterable[Hashable]) -> list[Any]:
    return [names] if isinstance(names, str | tuple) or not isinstance(names, Iterable) else list(names)


def _nodes_named(option: str, nodes: Nodes, names: list[Any]) -> NodeIds:
    found = find_nodes(nodes, strings.strings(map(labels.to_name, names)), literal=True)
    found = np.where(found < 0, find_nodes(nodes, strings.strings(map(str, names)), literal=False), found)
    if (found < 0).any():
        missing = shown(str(names[found.argmin()]))
        raise InputError(f"{option} {missing} is no node of {nodes.label}. Check its spelling.")
    return np.unique(found)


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
    kind = Motif.parse(motif or "triangle", samples)
    reading = replace(read_options(options), weighted=weighted or None, directed=directed or None)
    hypergraph |= not points and motif is None and is_hypergraph(data, reading)
    if directed and not (hypergraph or kind.triads):
        raise InputError(
            "--directed is for hyperedges, or a directed motif. Give --hypergraph, or --motif ffl or cycle3."
        )
    if weighted and points:
        raise InputError("--points have no weights. Leave --weighted out.")
    given = input_of(data, "points" if points else "hypergraph" if hypergraph else "graph", reading)
    return given, {"source": given.kind, "motif": motif, "samples": samples, "weighted": weighted, "directed": directed}


def _import(run: Run, given: Input) -> tuple[Nodes, Hyperedges | None]:
    """The nodes, and the hyperedges unless they are a network's motifs."""
    if given.kind == "graph":
        return _weighed(run, import_graph(run, "a", given.source, given.options), given), None
    return (import_points if given.kind == "points" else import_hypergraph)(run, given.unread, given.options)


def _weighed(run: Run, graph: Graph, given: Input) -> Graph:
    """The network with its weights if they were asked for, and else without."""
    if given.options.weighted and graph.signed:
        raise InputError(
            f"{graph.label} has negative weights, which a cut or a walk cannot use. "
            "Drop those edges with --min-weight 0, or leave --weighted out."
        )
    if graph.weighted and not given.options.weighted:
        run.warn(f"{graph.label} has edge weights, and this job ignores them. Give --weighted to use them.")
    return replace(graph, weighted=bool(given.options.weighted))


def _hyperedges(
    run: Run, nodes: Nodes, listed: Hyperedges | None, motif: str | None, samples: int | None, least: float = 0.0
) -> tuple[Hyperedges, Json]:
    """The hyperedges to cut or walk on, and their figures for the summary.

    A network's edges stand in for its motifs if those cover no more than the `least` share of its nodes.
    """
    if listed is not None:
        return listed, {"nodes": nodes.nodes, "hyperedges": listed.count}
    assert isinstance(nodes, Graph)
    kind = Motif.parse(motif or "triangle", samples)
    found = find_motifs(run, nodes, kind)
    figures = _motif_figures(nodes, found) | {"motif_name": kind.plural}
    if (coverage := found.stage.info["coverage"]) <= least:
        lack = f"only {coverage:.0%} of its nodes in" if coverage else "no"
        (run.warn if motif else run.note)(f"{nodes.label} has {lack} {kind.plural}, so its edges are used instead.")
        found, figures["motif_name"] = find_motifs(run, nodes, Motif(2), "edge-motifs"), "edges"
    edges = weighted_motifs(run, nodes, found) if nodes.weighted else found.as_hyperedges()
    if not edges.count:
        raise InputError(f"All {figures['motif_name']} of {nodes.label} weigh 0. Leave --weighted out.")
    return edges, figures


def _guiding_motifs(
    run: Run, graph: Graph, listed: Hyperedges | None, motif: str | None, samples: int | None
) -> tuple[Hyperedges | None, Json]:
    """The motifs from which a search for communities starts, if there are any; and the figures for the summary."""
    kind = Motif.parse(motif or "triangle", samples)
    if listed is not None:
        return None, {"nodes": graph.nodes, "hyperedges": listed.count}
    if kind.order == 2:
        return None, {"nodes": graph.nodes, "edges": graph.edges}
    found = find_motifs(run, graph, kind)
    return found.as_hyperedges() if found.count else None, _motif_figures(graph, found)


def _motif_figures(graph: Graph, found: MotifSet) -> Json:
    coverage = found.stage.info["coverage"]
    return {"nodes": graph.nodes, "edges": graph.edges, "motifs": found.count, "motif_coverage": coverage}


def _write(this: Job, name: str, table: NodeTable | MemberTable) -> None:
    with this.run.measured("results"), this.writing(name) as file:
        write_tsv(file, table.whole())
