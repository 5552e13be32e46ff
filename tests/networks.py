"""What a store holds of a network, as plain Python."""

import numpy as np

from motifold.network.graph import Graph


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
