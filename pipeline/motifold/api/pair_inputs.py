"""Reading what `align` and `score` are given: two networks or hypergraphs, and what is known about their nodes."""

from motifold.alignment.inputs import knowledge
from motifold.alignment.inputs.features import import_features
from motifold.alignment.problem import Options, Problem
from motifold.api.input_types import AnyInput
from motifold.api.job import Job
from motifold.api.options import NetworkOptions, for_side_files, read_options
from motifold.api.sources import Input, input_of, is_hypergraph
from motifold.network.cooccurrence import co_occurrence
from motifold.network.graph import Graph
from motifold.network.hypergraph import Hyperedges, import_hypergraph
from motifold.network.importing import hint_direction, import_graph
from motifold_storage.errors import InputError
from motifold_storage.formats import rdf
from motifold_storage.formats.mappings import for_addresses
from motifold_storage.formats.records import Kind
from motifold_storage.store.stage import Stage

SideFiles = dict[str, tuple[AnyInput | None, Kind]]  # what is known about the nodes, by name, and how to read it


def pair_inputs(
    a: AnyInput, b: AnyInput, side: SideFiles, hypergraph: bool, options: NetworkOptions
) -> dict[str, Input]:
    reading = read_options(options)
    hypergraph |= is_hypergraph(a, reading) and is_hypergraph(b, reading)
    if hypergraph and (reading.directed or reading.typed or reading.repeats):
        raise InputError(
            "A hyperedge is aligned as a set of nodes with a weight. Leave out --directed, --typed and --repeats."
        )
    kind: Kind = "hypergraph" if hypergraph else "graph"
    inputs = {"a": input_of(a, kind, reading), "b": input_of(b, kind, reading)}
    return inputs | {
        name: input_of(data, its_kind, for_side_files(reading))
        for name, (data, its_kind) in side.items()
        if data is not None
    }


def import_problem(this: Job, options: Options) -> tuple[Problem, dict[str, Stage]]:
    """Every input is read before any work starts, so that a fault in the last one costs no time."""
    run, inputs = this.run, this.inputs
    a, b, hyperedges = _networks(this, options.bipartite)
    addresses = rdf.gave(a.stage.info["details"]), rdf.gave(b.stage.info["details"])
    files = {name: for_addresses(given.unread, addresses) for name, given in inputs.items() if name not in ("a", "b")}
    reading = for_side_files(inputs["a"].options)
    known: dict[str, Stage] = {
        name: knowledge.import_pairs(run, name, files[name], reading, a, b)
        for name in ("seeds", "truth", "matching")
        if name in files
    }
    prior = knowledge.import_prior(run, files["prior"], reading, a, b) if "prior" in files else None
    features = None
    if "features_a" in files:
        features = import_features(run, (files["features_a"], files["features_b"]), reading, a, b)
    return Problem(a, b, options, prior, known.get("seeds"), features, hyperedges), known


def _networks(this: Job, bipartite: bool) -> tuple[Graph, Graph, tuple[Hyperedges, Hyperedges] | None]:
    run, first, second = this.run, this.inputs["a"], this.inputs["b"]
    if first.kind == "graph":
        a, b = (import_graph(run, side, it.source, it.options, bipartite) for side, it in (("a", first), ("b", second)))
        hint_direction(run, first.options, a, b)
        for quality in "directed", "weighted", "typed":
            if getattr(a, quality) != getattr(b, quality):
                has, lacks = (a, b) if getattr(a, quality) else (b, a)
                run.note(f"{has.label} is {quality} and {lacks.label} is not, so that is not compared.")
        return a, b, None
    if bipartite:
        raise InputError("--bipartite describes the two columns of an edge list. Leave it out for hypergraphs.")
    of_a, of_b = (import_hypergraph(run, it.unread, it.options, side) for side, it in (("a", first), ("b", second)))
    if of_a[1].directed or of_b[1].directed:
        run.warn("Alignment takes each hyperedge as a set of nodes, and ignores which is its head.")
    return co_occurrence(run, "a", *of_a), co_occurrence(run, "b", *of_b), (of_a[1], of_b[1])
