"""Importing a network: name its nodes, sort its edges, order its nodes for locality, and sort again."""

from collections.abc import Callable
from dataclasses import asdict, replace

import numpy as np

from motifold.engine.run import Run
from motifold.engine.shared import Shared
from motifold.network import arcs, locality, naming, stored
from motifold.network.graph import IN, OUT, Graph
from motifold.network.naming import Parsed
from motifold.network.rows import RowBlocks
from motifold_storage.arrays import Array
from motifold_storage.errors import InputError
from motifold_storage.formats.records import Kind, Reading, ReadOptions, Source
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Arrays, Stage

TEXT_BYTES_PER_ENTRY = 2  # a name takes two bytes at the least, so a piece of text never outgrows a block
DISK_PER_INPUT_BYTE = 2  # the least that import was measured to need; short names and compression need more

# The edges that a piece's records stand for: (row starts, nodes) -> (the record of each edge, tails, heads).
EdgesOf = Callable[[Array, Array], tuple[Array, Array, Array]]


def reading_of(run: Run, kind: Kind, options: ReadOptions) -> Reading:
    return Reading(kind, options, TEXT_BYTES_PER_ENTRY * run.budget.block)


def import_graph(run: Run, side: str, source: Source | Graph, options: ReadOptions, bipartite: bool = False) -> Graph:
    """The two sides hash names differently, so equal names and equal file order say nothing about a pair."""
    salt = run.salt("names", side)

    def build(stage: Stage) -> Json:
        if not isinstance(source, Graph):
            return _build(run, stage, source, options, bipartite, salt)
        info = source.stage.info
        if info["salt"] == salt and info["block"] <= run.budget.block and info["two_sided"] >= bipartite:
            return stored.copy(run, stage, source)
        again = _build(run, stage, stored.as_source(source), options, bipartite and not info["two_sided"], salt)
        kept = ("repeats", "loops", "details") if again["edges"] == info["edges"] else ()
        return again | {name: info[name] for name in kept} | {"two_sided": bipartite or info["two_sided"]}

    content = source.stage.key if isinstance(source, Graph) else source.fingerprint
    stage = run.stage(f"{side}/graph", build, content, asdict(options), bipartite, salt)
    graph, info = replace(Graph.of(stage), label=source.label), stage.info
    run.expect_nodes(graph.nodes, graph.label)
    dropped = [plural(info[name], name[:-1]) for name in ("repeats", "loops") if info[name]]
    run.note(
        f"{graph.label}: {', '.join(info['details'])}; {plural(graph.nodes, 'node')}, "
        f"{plural(graph.edges, 'weighted edge' if graph.weighted else 'edge')}"
        + f"; dropped {' and '.join(dropped)}"
        * bool(dropped)
    )
    return graph


def plural(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'s' * (count != 1)}"


def _build(run: Run, stage: Stage, source: Source, options: ReadOptions, bipartite: bool, salt: int) -> Json:
    reading = reading_of(run, "graph", options)
    reading.two_sided = bipartite
    parsed, rows, degree, records = provisional(run, stage, source, reading, salt, _pairs)
    edges = int(degree.sum(dtype=np.int64)) // 2
    if not edges:
        raise InputError(f"{source.label}: has no edge between two different nodes. Check the file and the options.")
    position = locality.positions(run, rows, degree)
    degree[position] = degree.copy()
    bounds, moved = run.budget.cut(degree + 1), stage.scratch("moved")
    with run.sharing(position) as (shared,):
        run.fill(moved, _move_rows, rows.count, rows, shared, bounds, parsed.facts["weighted"])
        run.fill(stage, arcs.merge_arcs, len(bounds) - 1, moved, rows.count, bounds)
        info = finish_nodes(run, stage, source, parsed, position, shared, salt)
    stage.write("nodes", {"degree": degree})
    return info | {"edges": edges, "bounds": bounds, "loops": records[1], "repeats": records[0] - records[1] - edges}


def provisional(
    run: Run, stage: Stage, source: Source, reading: Reading, salt: int, edges_of: EdgesOf
) -> tuple[Parsed, RowBlocks, Array, tuple[int, int]]:
    """The input as a graph on provisional numbers, its degrees, and how many edge records and loops it had."""
    if stage.scratch("pieces").done("facts") is None:
        run.require_disk(DISK_PER_INPUT_BYTE * source.size, f"Importing {source.label}")
    parsed = naming.parse(run, stage, source, reading, salt)
    for warning in parsed.facts["warnings"]:
        run.warn(warning)
    pieces, dealt, first = parsed.facts["pieces"], stage.scratch("dealt"), stage.scratch("provisional")
    count = min(parsed.nodes, run.budget.count(parsed.facts["mentions"]))
    bounds = np.linspace(0, parsed.nodes, count + 1).astype(int).tolist()
    with run.sharing(*parsed.lookup()) as lookup:
        counts = np.sum(list(run.map(_deal_piece, range(pieces), parsed, lookup, bounds, dealt, edges_of)), axis=0)
    run.fill(first, arcs.merge_arcs, count, dealt, pieces, bounds)
    degree = np.concatenate([np.diff(first.array(block, "indptr")).astype(np.int32) for block in range(count)])
    return parsed, RowBlocks(first, bounds), degree, (int(counts[0]), int(counts[1]))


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
    piece: int, parsed: Parsed, lookup: list[Shared], bounds: list[int], dealt: Stage, edges_of: EdgesOf
) -> tuple[int, int]:
    starts, nodes, weights = parsed.piece(piece, lookup)
    rows, tails, heads = edges_of(starts, nodes)
    proper = tails != heads
    tails, heads, both = tails[proper], heads[proper], parsed.facts["directed"] is False
    direction = np.repeat(np.array([OUT | IN] * 2 if both else [OUT, IN], np.uint8), len(tails))
    keys, values = arcs.pack(np.concatenate([tails, heads]), np.concatenate([heads, tails]), direction), {}
    if parsed.facts["weighted"]:
        weight = np.tile(np.ones(len(tails)) if weights is None else weights[rows[proper]], 2)
        values = {"weight": weight, "out_weight": weight * (direction & OUT)}
    dealt.write_parts(piece, arcs.deal_arcs(keys, values, bounds))
    return len(proper), len(proper) - len(tails)


def _move_rows(block: int, rows: RowBlocks, position: Shared, bounds: list[int], weighted: bool) -> list[Arrays]:
    arrays, new = rows.stage.read_all(block), position.get()
    owners = np.repeat(new[rows.span(block)], np.diff(arrays["indptr"]))
    keys = arcs.pack(owners, new[arrays["indices"]], arrays["direction"])
    return arcs.deal_arcs(keys, {name: arrays[name] for name in ("weight", "out_weight") if weighted}, bounds)


def note_unused_weights(run: Run, user: str, *graphs: Graph) -> None:
    if any(graph.weighted for graph in graphs):
        run.warn(f"{user} ignores edge weights. To drop weak edges, give --min-weight.")
