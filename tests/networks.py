"""What a store holds of a network, as plain Python."""

from pathlib import Path

import numpy as np

from motifold.network.graph import Graph
from motifold_storage.formats import inputs, labels, objects
from motifold_storage.formats.records import Reading, ReadOptions


def graph_of(result):
    return Graph.of(result._stages["a/graph"])


def arcs_in(graph, names):
    """{(tail, head, type): weight}, after checking that each arc is in the rows of both its ends."""
    types, seen = graph.type_names(), {True: {}, False: {}}
    for block in range(graph.rows.count):
        arcs = graph.arcs_of(block)
        owners = graph.rows.bounds[block] + np.repeat(np.arange(len(arcs.indptr) - 1), np.diff(arcs.indptr))
        assert (np.diff(owners * graph.nodes + arcs.indices) >= 0).all()
        for k, (i, j, outward) in enumerate(zip(owners, arcs.indices, arcs.outward.tolist(), strict=True)):
            tail, head = (i, j) if outward else (j, i)
            arc = names[tail], names[head], None if arcs.type is None else types[arcs.type[k]]
            assert arc not in seen[outward]
            seen[outward][arc] = 1 if arcs.weight is None else arcs.weight[k]
    assert seen[False] == (seen[True] if graph.directed else {})
    return seen[True]


def stored_arcs(result):
    return arcs_in(graph_of(result), result.names())


def understood(data, kind="graph", size=1 << 16, two_sided=False, **options):
    """A file's or an object's rows as (names, weight, type), and its reading: straight from the reader."""
    options = ReadOptions(**options)
    reading, rows = Reading(kind, options, size, two_sided=two_sided), []
    source = inputs.open_input(data) if isinstance(data, Path) else objects.unread_object(data)
    for batch in inputs.read(source, reading):
        names = (labels.as_text(batch.names) if reading.literal else batch.names).to_pylist()
        types = [None] * len(batch) if batch.types is None else batch.types.to_pylist()
        weights = np.ones(len(batch)) if batch.values is None else batch.values[:, 0]
        rows += [(tuple(names[batch.starts[r] : batch.starts[r + 1]]), weights[r], types[r]) for r in range(len(batch))]
    return rows, reading
