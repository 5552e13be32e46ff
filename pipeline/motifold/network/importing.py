"""Importing a network: name its nodes, sort its edges, order its nodes for locality, and sort again."""

from collections.abc import Callable
from dataclasses import asdict, replace
from typing import NamedTuple

import numpy as np

from motifold.engine import vectors
from motifold.engine.budget import Budget
from motifold.engine.run import Run
from motifold.engine.shared import Inline, Shared
from motifold.network import arcs, links, locality, names, naming, room, stored
from motifold.network.gathering import passed_over_often
from motifold.network.graph import Graph
from motifold.network.links import ARC_WEIGHTS, IN, OUT, TYPED, Census, Rule
from motifold.network.naming import Parsed
from motifold.network.pieces import reading_of
from motifold.network.rows import RowBlocks
from motifold_storage.arrays import Indices, NodeIds, Offsets
from motifold_storage.errors import InputError
from motifold_storage.formats.records import Reading, ReadOptions, Source
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Arrays, Stage

# The edges that a piece's records stand for: (row starts, nodes) -> (the record of each edge, tails, heads).
EdgesOf = Callable[[Offsets, NodeIds], tuple[Indices, NodeIds, NodeIds]]


class Provisional(NamedTuple):
    """An input as a graph on provisional numbers."""

    parsed: Parsed
    rows: RowBlocks
    census: Census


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
        return _build(run, stage, source, first, options)
    # Sums are known only once the network is sorted, so --min-weight takes a second pass.
    summed = stage.scratch("summed")
    summed.finish(whole := _build(run, summed, source, first, replace(options, weighted=True)), [])
    del first
    heavy = _from_store(run, stage, Graph.of(summed), options, bipartite, salt)
    details = [*whole["details"], f"{plural(whole['edges'] - heavy['edges'], 'pair')} below --min-weight dropped"]
    return heavy | {"details": details, "repeats": whole["repeats"], "loops": whole["loops"]}


def _from_store(run: Run, stage: Stage, graph: Graph, options: ReadOptions, bipartite: bool, salt: int) -> Json:
    info, options = graph.stage.info, stored.completed_options(graph, options)
    fits = info["salt"] == salt and info["block"] <= run.budget.block and info["two_sided"] >= bipartite
    if fits and "arcs" in info and options.min_weight is None:
        return stored.copy(run, stage, graph) | {"use_direction": options.directed, "weighted": options.weighted}
    source, rest = stored.as_source(graph, options), replace(options, min_weight=None)
    first = _read(run, stage.scratch("again"), source, rest, bipartite and not info["two_sided"], salt)
    again = _build(run, stage, source, first, rest)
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
    if options.typed and not first.parsed.facts["types"]:
        raise InputError(
            f'{source.label} has no edge types for --typed to use. Give its edges a "type", or leave --typed out.'
        )
    return first


def _build(run: Run, stage: Stage, source: Source, first: Provisional, options: ReadOptions) -> Json:
    """Renumber the provisional graph for locality, and store it."""
    parsed, rows, census = first
    facts = parsed.facts
    mirrored = facts["directed"] is False or (facts["matrix"] and census.symmetric)  # both ways are one listing
    declared = facts["directed"] is True or (facts["matrix"] and not mirrored)
    directed = declared if options.directed is None else options.directed
    added = facts["summed"] and not (mirrored or directed) and census.typed_arcs > census.links // 2  # a → b to b → a
    weighted = bool(census.not_one or added) if options.weighted is None else options.weighted
    with passed_over_often(run, 8 * rows.rows + 4 * census.entries, rows.stage):
        position, moved = locality.positions(run, stage, rows), stage.scratch("moved")
    bounds = run.one(_store_degrees, stage, rows, position, facts["types"] > 0, run.budget)
    graph, rule = run.graph(), Rule(facts["summed"], facts["summed"] and not mirrored)
    dealt = graph.fill(moved, _move_rows, rows.count, rows, position, bounds, weighted)
    graph.fill(stage, links.merge_links, len(bounds) - 1, moved, rows.count, bounds, rule, after=[dealt])
    run.compute(graph)
    run.clear(moved)
    if facts["types"]:
        stage.write(
            "types", dict(zip(("offsets", "text"), parsed.buckets.read("types", "offsets", "text"), strict=True))
        )
    distinct = census.typed_arcs if directed and facts["directed"] is not False else census.links // 2
    return (
        finish_nodes(run, stage, source, parsed, position)
        | described(census)
        | {"bounds": bounds, "loops": facts["loops"], "repeats": facts["edges"] - facts["loops"] - distinct}
        | {"use_direction": directed, "weighted": weighted}
        | {name: facts[name] for name in ("types", "summed", "matrix")}
    )


def described(census: Census) -> Json:
    return {"edges": census.entries // 2, "arcs": census.arcs, "signed": census.negative > 0}


def _store_degrees(stage: Stage, rows: RowBlocks, position: Shared, typed: bool, budget: Budget) -> list[int]:
    """Write the degrees in their final order, and give the bounds of the final blocks."""
    work = locality.sizes_by_node(rows, position)
    vectors.store_here(stage, {"degree": Inline(work)}, budget.chunk)
    if typed:
        del work
        work = locality.sizes_by_node(replace(rows, prefix=TYPED), position)
    work += 1
    return budget.cut(work)


def provisional(run: Run, stage: Stage, source: Source, reading: Reading, salt: int, edges_of: EdgesOf) -> Provisional:
    """Each kind of working data is dropped once the next is whole, but for the pieces of a hypergraph."""
    first, is_graph = stage.scratch("provisional"), reading.kind == "graph"
    parsed = _past_its_pieces(run, stage, first) if is_graph else None
    if parsed is None:
        if naming.earlier(stage) is None:
            run.require_disk(room.PER_INPUT_BYTE * source.size, f"Importing {source.label}")
        parsed = naming.parse(run, stage, source, reading, salt)
        facts, dealt = parsed.facts, parsed.work.scratch("dealt")
        weighted = is_graph and bool(facts["weighted"] or facts["summed"] or reading.options.weighted)
        if dealt.done(0) is None:
            need = room.for_sorting(facts["mentions"], parsed.nodes, weighted, facts["types"] > 0)
            run.require_disk(need, f"Sorting {source.label}")
        run.fill(dealt, _deal_piece, parsed.count, parsed, _even_bounds(run, parsed), edges_of, weighted)
        if is_graph:
            run.clear(parsed.pieces)
    run.expect_nodes(parsed.nodes, source.label)
    for warning in parsed.facts["warnings"]:
        run.warn(warning)
    bounds, dealt, rule = _even_bounds(run, parsed), parsed.work.scratch("dealt"), Rule(parsed.facts["summed"])
    census = links.total(run.fill(first, links.merge_links, len(bounds) - 1, dealt, parsed.count, bounds, rule))
    run.clear(dealt)
    return Provisional(parsed, RowBlocks(first, bounds), census)


def _even_bounds(run: Run, parsed: Parsed) -> list[int]:
    count = min(parsed.nodes, run.budget.count(parsed.facts["mentions"]))
    return list(np.linspace(0, parsed.nodes, count + 1).astype(int).tolist())


def _past_its_pieces(run: Run, stage: Stage, first: Stage) -> Parsed | None:
    """What an interrupted job parsed, if it had already dealt or sorted all arcs."""
    parsed = naming.earlier(stage)
    if parsed is None or not naming.is_whole(run, parsed.buckets, range(len(parsed.firsts) - 1)):
        return None
    is_sorted = naming.is_whole(run, first, range(len(_even_bounds(run, parsed)) - 1))
    return parsed if is_sorted or naming.is_whole(run, parsed.work.scratch("dealt"), range(parsed.count)) else None


def finish_nodes(run: Run, stage: Stage, source: Source, parsed: Parsed, position: Shared) -> Json:
    names.store_names(run, stage, parsed.buckets, parsed.firsts, position)
    kept = ("details", "weighted", "directed", "two_sided", "tensor", "literal", "salt")
    return {name: parsed.facts[name] for name in kept} | {
        "label": source.label,
        "nodes": parsed.nodes,
        "block": run.budget.block,
    }


def _pairs(starts: Offsets, nodes: NodeIds) -> tuple[Indices, NodeIds, NodeIds]:
    rows = np.flatnonzero(np.diff(starts) == 2)
    if len(rows) == len(starts) - 1:
        return rows, nodes[::2], nodes[1::2]
    return rows, nodes[starts[rows]], nodes[starts[rows] + 1]


def _deal_piece(piece: int, parsed: Parsed, bounds: list[int], edges_of: EdgesOf, weighted: bool) -> list[Arrays]:
    """Deal each edge but the loops to the rows of both its ends."""
    starts, nodes, weights, types = parsed.piece(piece)
    rows, tails, heads = edges_of(starts, nodes)
    if not (proper := tails != heads).all():
        rows, tails, heads = rows[proper], tails[proper], heads[proper]
    ways = [OUT | IN] * 2 if parsed.facts["directed"] is False else [OUT, IN]
    direction, values = np.repeat(np.array(ways, np.uint8), len(tails)), {}
    if weighted:
        values["weight"] = np.tile(np.ones(len(tails)) if weights is None else weights[rows], 2)
    if types is not None:
        values["type"] = np.tile(types[rows], 2)
    keys = arcs.pack(np.concatenate([tails, heads]), np.concatenate([heads, tails]), direction)
    return arcs.deal_arcs(keys, values, bounds)


def _move_rows(block: int, rows: RowBlocks, position: Shared, bounds: list[int], weighted: bool) -> list[Arrays]:
    (found, values), new = links.links_of(rows.stage, block), position.get()
    keys = arcs.pack(np.repeat(new[rows.span(block)], found.sizes), new.take(found.indices), values["direction"])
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
