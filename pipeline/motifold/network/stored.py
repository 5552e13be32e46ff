"""A network that another job imported, as the input of this one."""

from collections.abc import Iterator

import numpy as np

from motifold.engine.run import Run
from motifold.network.graph import OUT, Graph
from motifold_storage.formats.records import Reading, Records, Source
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import MARKER, Stage

TEXT_BYTES_PER_EDGE = 16  # stands in for a file's size when planning


def copy(run: Run, stage: Stage, source: Graph) -> Json:
    """Copy its blocks as they are, so that the new store is whole by itself. Only the client need see the old one."""
    for marker in source.stage.marker(MARKER)["blocks"]:
        stage.copy_block(marker, source.stage)
    run.expect_nodes(source.nodes, source.label)
    return source.stage.info


def as_source(graph: Graph) -> Source:
    """Its edges and nodes as records, for numbering under another salt."""

    def read(reading: Reading) -> Iterator[Records]:
        info, names = graph.stage.info, graph.names
        reading.directed, reading.literal = info["directed"], info["literal"]
        reading.found("imported network")
        for block in range(graph.rows.count):
            rows, forward = graph.rows.block(block), graph.stage.array(block, "direction") & OUT > 0
            ends = np.column_stack([rows.owners(graph.rows.bounds[block])[forward], rows.indices[forward]])
            weights = graph.stage.array(block, "out_weight")[forward, None] if graph.weighted else None
            yield Records.uniform(names.take(ends.ravel()), 2, weights)
        if not reading.two_sided:  # a node without edges is on neither side
            yield Records.uniform(names.take(np.flatnonzero(graph.degree() == 0)), 1)

    return Source(graph.label, TEXT_BYTES_PER_EDGE * graph.edges, graph.stage.key, read)
