"""The parts of `partition` that find communities: all of a network's, or the one around some nodes."""

from collections.abc import Mapping

from motifold.api.job import Job
from motifold.engine.run import Run
from motifold.engine.shared import Shared
from motifold.network.cooccurrence import co_occurrence
from motifold.network.graph import Graph, Nodes
from motifold.network.hypergraph import Hyperedges
from motifold.options import flag
from motifold.partitioning import drivers
from motifold.partitioning.communities.driver import Request, communities
from motifold.partitioning.objectives import MODULARITY
from motifold.partitioning.overview import overview
from motifold.partitioning.tables import level_table
from motifold_storage.errors import InputError
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage
from motifold_storage.writers.tsv import write_tsv

FOR_CUTS = ("imbalance", "node_weights", "fixed", "largest_component", "points")  # what communities cannot honour
FOR_ALL_NODES = ("parts", "objective", "resolution", "effort", "truth", "samples", *FOR_CUTS)


def request_of(
    given: Mapping[str, object], parts: int | None, resolution: float | None, effort: float
) -> Request | None:
    """What the `given` options ask of a search for communities, or None if they ask for none."""
    if "around" in given:
        _refuse(given, FOR_ALL_NODES, "--around finds one community")
        return None
    objective, counted = given.get("objective"), parts is not None
    if objective != MODULARITY and resolution is None and given.get("parts") != "auto":
        return None
    if given["method"] != "auto":
        raise InputError(f"--method {given['method']} needs a number of --parts. Give one, or use --method auto.")
    if objective not in (None, MODULARITY):
        raise InputError(f"--objective {objective} needs a number of --parts, and no --resolution. Leave it out.")
    if counted and resolution is not None:
        raise InputError(f"--parts {parts} and --resolution both decide the number of parts. Give one.")
    _refuse(given, FOR_CUTS, "Communities are found by modularity")
    return Request(parts, resolution or (1.0 if objective and not counted else None), effort)


def _refuse(given: Mapping[str, object], names: tuple[str, ...], task: str) -> None:
    if name := next((name for name in names if name in given), None):
        raise InputError(f"{task}, which does not go with {flag(name)}. Leave one of them out.")


def as_network(run: Run, nodes: Nodes, listed: Hyperedges | None) -> Graph:
    """The network itself, or that of the pairs within a hypergraph's hyperedges."""
    if listed is None:
        assert isinstance(nodes, Graph)
        return nodes
    if listed.tensor:
        raise InputError("A general tensor has no communities. Use `motifold rank`, or give a hypergraph.")
    return co_occurrence(run, "pairs", nodes, listed)


def find(
    this: Job, graph: Graph, listed: Hyperedges | None, motifs: Hyperedges | None, request: Request
) -> tuple[Stage, Json]:
    """The stage of the parts, and their figures. The cuts are those of the `listed` hyperedges, or else of edges."""
    run, stage = this.run, communities(this.run, graph, motifs, request)
    part, parts = Shared.of_nodes(stage, "part"), stage.info["parts"]
    with run.measured("overview"):
        figures = overview(run, graph, part, parts)
        if listed:
            figures = {name: figures[name] for name in ("modularity", "central_members", "part_links")}
            figures |= drivers.cut_figures(run, listed, part, parts)
        else:
            figures |= {"normalised_cut": figures["edge_normalised_cut"]}
            figures |= dict.fromkeys(("cut", "km1"), figures["edge_cut"])
    with run.measured("results"), this.writing("levels.tsv") as file:
        write_tsv(file, level_table(graph, stage).whole())
    return stage, figures
