"""A network that another job imported, as the input of this one."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from motifold.engine.run import Run
from motifold.engine.surveys import nonzero
from motifold.network.graph import Graph
from motifold.network.links import OUT, links_of
from motifold_storage import strings
from motifold_storage.errors import InputError
from motifold_storage.formats.records import Reading, ReadOptions, Records, Source
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import MARKER, Stage

TEXT_BYTES_PER_EDGE = 16  # stands in for a file's size when planning


def copy(run: Run, stage: Stage, source: Graph) -> Json:
    """Copy its blocks as they are, so that the new store is whole by itself. Only the client need see the old one."""
    for marker in source.stage.marker(MARKER)["blocks"]:
        stage.copy_block(marker, source.stage)
    run.expect_nodes(source.nodes, source.label)
    return source.stage.info


def completed_options(graph: Graph, options: ReadOptions) -> ReadOptions:
    """The options, completed from how the network was imported. Asking for what it did not keep is an error."""
    rule = "sum" if graph.stage.info.get("summed") else "max"
    for missing, what, flag in (
        (options.typed and not graph.typed, "edge types", "--typed"),
        (options.weighted and not graph.weighted, "weights", "--weighted"),
        (options.min_weight is not None and not graph.weighted, "weights", "--min-weight"),
        (options.repeats not in (None, rule), "its repeated edges", f"--repeats {options.repeats}"),
    ):
        if missing:
            raise InputError(
                f"{graph.label} was imported without {what}. Import its original file again with {flag}, "
                "or leave that out."
            )
    return replace(
        options,
        directed=graph.directed if options.directed is None else options.directed,
        weighted=graph.weighted if options.weighted is None else options.weighted,
        repeats=rule,
    )


def as_source(graph: Graph, options: ReadOptions) -> Source:
    """Its nodes, and its arcs that reach --min-weight, as records: for numbering under another salt."""
    judged = "weight" if options.repeats == "sum" and not options.directed else "out_weight"

    def read(reading: Reading) -> Iterator[Records]:
        info, names, types = graph.stage.info, graph.names, strings.strings(graph.type_names())
        reading.directed, reading.literal = info["directed"], info["literal"]
        reading.triangles = {"upper", "lower"} if info.get("matrix") else set()
        reading.found("imported network")
        count = 0
        for block in range(graph.rows.count):
            rows, values = links_of(graph.stage, block)
            owners = rows.owners(graph.rows.bounds[block])
            keep = owners < rows.indices if info["directed"] is False else values["direction"] & OUT > 0
            if options.min_weight is not None:
                keep &= values[judged] >= options.min_weight
            count += int(keep.sum())
            yield Records.uniform(
                names.take(np.column_stack([owners[keep], rows.indices[keep]]).ravel()),
                2,
                values["out_weight"][keep, None] if graph.weighted else None,
                strings.take(types, values["type"][keep]) if graph.typed else None,
            )
        if not count:
            raise InputError(
                f"{graph.label}: all edges weigh less than {options.min_weight:g}. Give a lower --min-weight."
            )
        if not reading.two_sided:  # a node without edges is on neither side
            yield Records.uniform(names.take(nonzero(graph.degree == 0)), 1)

    return Source(graph.label, TEXT_BYTES_PER_EDGE * graph.edges, graph.stage.key, read)
