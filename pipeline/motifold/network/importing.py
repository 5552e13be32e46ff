"""Importing a network: name its nodes, sort its edges, order its nodes for locality, and sort again."""

from collections.abc import Callable
from dataclasses import asdict, replace
from typing import NamedTuple

import numpy as np

from motifold.engine.run import Run
from motifold.engine.shared import Shared
from motifold.network import arcs, links, locality, naming, stored
from motifold.network.graph import Graph
from motifold.network.links import ARC_WEIGHTS, IN, OUT, TYPED, Census, Rule
from motifold.network.naming import Parsed
from motifold.network.rows import RowBlocks
from motifold_storage import strings
from motifold_storage.arrays import Array
from motifold_storage.errors import InputError
from motifold_storage.formats.records import Kind, Reading, ReadOptions, Source
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Arrays, Stage

TEXT_BYTES_PER_ENTRY = 2  # a name takes two bytes at the least, so a piece of text never outgrows a block
DISK_PER_INPUT_BYTE = 1  # before anything is counted: a list of long names needs this much, and others up to 9 times it
# What sorting adds to the parsed input on disk, as measured on random and geometric networks of 200,000 edges.
# A mention is one end of a listed edge. It is held once in a shuffle, and in two compressed copies of the rows.
DISK_PER_MENTION, DISK_PER_NODE = 14, 35
DISK_PER_WEIGHT, DISK_PER_TYPE = 60, 11  # more for each mention; weights were random, which compress least

# The edges that a piece's records stand for: (row starts, nodes) -> (the record of each edge, tails, heads).
EdgesOf = Callable[[Array, Array], tuple[Array, Array, Array]]


class Provisional(NamedTuple):
    """An input as a graph on provisional numbers. `records` counts its edge records, with the `loops`."""

    parsed: Parsed
    rows: RowBlocks
    degree: Array
    census: Census
    records: int
    loops: int


def reading_of(run: Run, kind: Kind, options: ReadOptions) -> Reading:
    return Reading(kind, options, TEXT_BYTES_PER_ENTRY * run.budget.block)


def import_graph(run: Run, side: str, source: Source | Graph, options: ReadOptions, bipartite: bool = False) -> Graph:
    """The two sides hash names differently, so equal names and equal file order say nothing about a pair."""
    salt = run.salt("names", side)

    def build(stage: Stage) -> Json:
        if isinstance(source, Graph):
            return _from_store(run, stage, source, options, bipartite, salt)
        return _from_source(run, stage, source, options, bipartite, salt)

    content = source.stage.key if isinstance(source, Graph) else source.fingerprint
    stage = run.stage(f"{side}/graph", build, content, asdict(options), bipartite, salt)
    graph, info = replace(Graph.of(stage), label=source.label), stage.info
    run.expect_nodes(graph.nodes, graph.label)
    dropped = [plural(info[name], name[:-1]) for name in ("repeats", "loops") if info[name]]
    thing = "signed " if graph.signed else "weighted " * graph.weighted
    sizes = [plural(graph.nodes, "node"), plural(graph.edges, thing + "edge")]
    sizes += [plural(graph.arcs, "arc")] * graph.directed + [plural(info["types"], "type")] * graph.typed
    run.note(
        f"{graph.label}: {', '.join(info['details'])}; {', '.join(sizes)}"
        + f"; dropped {' and '.join(dropped)}" * bool(dropped)
    )
    return graph


def plural(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'s' * (count != 1)}"


def _from_source(run: Run, stage: Stage, source: Source, options: ReadOptions, bipartite: bool, salt: int) -> Json:
    first = _read(run, stage, source, options, bipartite, salt)
    if options.min_weight is None or not first.parsed.facts["summed"]:
        return _build(run, stage, source, first, options, salt)
    # Sums are known only once the network is sorted, so --min-weight takes a second pass.
    summed = stage.scratch("summed")
    summed.finish(whole := _build(run, summed, source, first, replace(options, weighted=True), salt), [])
    del first
    heavy = _from_store(run, stage, Graph.of(summed), options, bipartite, salt)
    details = [*whole["details"], f"{plural(whole['edges'] - heavy['edges'], 'pair')} below --min-weight dropped"]
    return heavy | {"details": details, "repeats": whole["repeats"], "loops": whole["loops"]}


def _from_store(run: Run, stage: Stage, graph: Graph, options: ReadOptions, bipartite: bool, salt: int) -> Json:
    info, options = graph.stage.info, stored.settled(graph, options)
    fits = info["salt"] == salt and info["block"] <= run.budget.block and info["two_sided"] >= bipartite
    if fits and "arcs" in info and options.min_weight is None:
        return stored.copy(run, stage, graph) | {"use_direction": options.directed, "weighted": options.weighted}
    source, rest = stored.as_source(graph, options), replace(options, min_weight=None)
    first = _read(run, stage.scratch("again"), source, rest, bipartite and not info["two_sided"], salt)
    again = _build(run, stage, source, first, rest, salt)
    kept = ("repeats", "loops", "details") if again["edges"] == info["edges"] else ()
    return again | {name: info[name] for name in kept} | {"two_sided": bipartite or info["two_sided"]}


def _read(run: Run, stage: Stage, source: Source, options: ReadOptions, bipartite: bool, salt: int) -> Provisional:
    reading = reading_of(run, "graph", options)
    reading.two_sided = bipartite
    first = provisional(run, stage, source, reading, salt, _pairs)
    if not first.census.entries:
        raise InputError(f"{source.label}: has no edge between two different nodes. Check the file and the options.")
    if options.weighted and not (first.parsed.facts["has_weights"] or first.parsed.facts["summed"]):
        raise InputError(
            f"{source.label} has no weights for --weighted to use. In a table, name their column with --columns; "
            "or leave --weighted out."
        )
    if options.typed and not len(first.parsed.type_numbers):
        raise InputError(
            f'{source.label} has no edge types for --typed to use. Give its edges a "type", or leave --typed out.'
        )
    return first


def _build(run: Run, stage: Stage, source: Source, first: Provisional, options: ReadOptions, salt: int) -> Json:
    """Renumber the provisional graph for locality, and store it."""
    parsed, rows, degree, census = first[:4]
    facts, types = parsed.facts, len(parsed.type_numbers)
    mirrored = facts["directed"] is False or (facts["matrix"] and census.symmetric)  # both ways are one listing
    declared = facts["directed"] is True or (facts["matrix"] and not mirrored)
    directed = declared if options.directed is None else options.directed
    weighted = census.not_one > 0 if options.weighted is None else options.weighted
    position = locality.positions(run, rows, degree)
    work = degrees(replace(rows, prefix=TYPED)) if types else degree
    work[position], degree[position] = work.copy(), degree.copy()
    bounds, moved = run.budget.cut(work + 1), stage.scratch("moved")
    rule = Rule(facts["summed"], facts["summed"] and not mirrored)
    with run.sharing(position) as (shared,):
        run.fill(moved, _move_rows, rows.count, rows, shared, bounds, weighted)
        run.fill(stage, links.merge_links, len(bounds) - 1, moved, rows.count, bounds, rule)
        info = finish_nodes(run, stage, source, parsed, position, shared, salt)
    stage.write("nodes", {"degree": degree})
    if types:
        stage.write("types", dict(zip(("offsets", "text"), strings.split(parsed.type_names()), strict=True)))
    distinct = census.typed_arcs if directed and facts["directed"] is not False else census.links // 2
    return (
        info
        | described(census)
        | {"bounds": bounds, "loops": first.loops, "repeats": first.records - first.loops - distinct}
        | {"use_direction": directed, "weighted": weighted, "types": types}
        | {"summed": facts["summed"], "matrix": facts["matrix"]}
    )


def described(census: Census) -> Json:
    return {"edges": census.entries // 2, "arcs": census.arcs, "signed": census.negative > 0}


def degrees(rows: RowBlocks) -> Array:
    sizes = (np.diff(rows.stage.array(block, rows.prefix + "indptr")) for block in range(rows.count))
    return np.concatenate([block.astype(np.int32) for block in sizes])


def provisional(run: Run, stage: Stage, source: Source, reading: Reading, salt: int, edges_of: EdgesOf) -> Provisional:
    if stage.scratch("pieces").done("facts") is None:
        run.require_disk(DISK_PER_INPUT_BYTE * source.size, f"Importing {source.label}")
    parsed = naming.parse(run, stage, source, reading, salt)
    facts, options = parsed.facts, reading.options
    for warning in facts["warnings"]:
        run.warn(warning)
    pieces, dealt, first = facts["pieces"], stage.scratch("dealt"), stage.scratch("provisional")
    count = min(parsed.nodes, run.budget.count(facts["mentions"]))
    bounds = np.linspace(0, parsed.nodes, count + 1).astype(int).tolist()
    weighted = reading.kind == "graph" and bool(facts["weighted"] or facts["summed"] or options.weighted)
    if first.done(0) is None:
        each = DISK_PER_MENTION + DISK_PER_WEIGHT * weighted + DISK_PER_TYPE * bool(len(parsed.type_numbers))
        run.require_disk(each * facts["mentions"] + DISK_PER_NODE * parsed.nodes, f"Sorting {source.label}")
    with run.sharing(*parsed.lookup()) as lookup:
        counts = run.total(_deal_piece, range(pieces), parsed, lookup, bounds, dealt, edges_of, weighted)
    census = links.total(run.fill(first, links.merge_links, count, dealt, pieces, bounds, Rule(facts["summed"])))
    dealt.clear()  # a resumed job deals again in any case
    rows = RowBlocks(first, bounds)
    return Provisional(parsed, rows, degrees(rows), census, *counts.tolist())


def finish_nodes(
    run: Run, stage: Stage, source: Source, parsed: Parsed, position: Array, shared: Shared, salt: int
) -> Json:
    naming.store_names(run, stage, parsed, shared)
    hashes, directory = parsed.lookup()
    stage.write("lookup", {"hash": hashes, "directory": directory, "node": position})
    kept = {name: parsed.facts[name] for name in ("details", "weighted", "directed", "two_sided", "tensor", "literal")}
    return kept | {"label": source.label, "nodes": parsed.nodes, "salt": salt, "block": run.budget.block}


def _pairs(starts: Array, nodes: Array) -> tuple[Array, Array, Array]:
    rows = np.flatnonzero(np.diff(starts) == 2)
    return rows, nodes[starts[rows]], nodes[starts[rows] + 1]


def _deal_piece(
    piece: int, parsed: Parsed, lookup: list[Shared], bounds: list[int], dealt: Stage, edges_of: EdgesOf, weighted: bool
) -> Array:
    """Deal each edge to the rows of both its ends, and count the records and the loops among them."""
    starts, nodes, weights = parsed.piece(piece, lookup)
    rows, tails, heads = edges_of(starts, nodes)
    proper = tails != heads
    tails, heads, both = tails[proper], heads[proper], parsed.facts["directed"] is False
    direction = np.repeat(np.array([OUT | IN] * 2 if both else [OUT, IN], np.uint8), len(tails))
    keys, values = arcs.pack(np.concatenate([tails, heads]), np.concatenate([heads, tails]), direction), {}
    if weighted:
        values = dict.fromkeys(
            ARC_WEIGHTS, np.tile(np.ones(len(tails)) if weights is None else weights[rows[proper]], 2)
        )
    if (types := parsed.types(piece)) is not None:
        values["type"] = np.tile(types[rows[proper]], 2)
    dealt.write_parts(piece, arcs.deal_arcs(keys, values, bounds))
    return np.array([len(proper), len(proper) - len(tails)])


def _move_rows(block: int, rows: RowBlocks, position: Shared, bounds: list[int], weighted: bool) -> list[Arrays]:
    (found, values), new = links.links_of(rows.stage, block), position.get()
    keys = arcs.pack(np.repeat(new[rows.span(block)], found.sizes), new[found.indices], values["direction"])
    kept = ["type", *(ARC_WEIGHTS if weighted else ())]
    return arcs.deal_arcs(keys, {name: values[name] for name in kept if name in values}, bounds)


def note_unused_weights(run: Run, user: str, *graphs: Graph) -> None:
    if any(graph.weighted for graph in graphs):
        run.warn(f"{user} ignores edge weights. To drop weak edges, give --min-weight.")


def note_unused_signs(run: Run, user: str, *graphs: Graph) -> None:
    """For the users of `Graph.matrix`."""
    if any(graph.signed and graph.weighted for graph in graphs):
        run.warn(f"{user} cannot use negative weights, and takes each by its size. --method auto uses the signs.")


def hint_direction(run: Run, options: ReadOptions, *graphs: Graph) -> None:
    """For the jobs that take --directed: an undirected list has each pair once, or each pair twice."""
    for graph in graphs:
        mutual = graph.arcs - graph.edges
        if options.directed is None and not graph.directed and 0 < mutual < graph.edges:
            run.warn(
                f"{graph.label}: {mutual:,} of its {graph.edges:,} pairs are listed both ways, so it may be directed. "
                "It was read as undirected. Give --directed or --no-directed to say which it is."
            )
