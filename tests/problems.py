"""Alignment problems below the public interface, for tests of the methods' intermediate results."""

import numpy as np

from motifold.alignment.inputs.knowledge import import_prior
from motifold.alignment.problem import Options, Problem
from motifold.api.sources import input_of
from motifold.enumeration.finding import Motif
from motifold.network.importing import import_graph
from motifold_storage.formats.records import ReadOptions
from motifold_storage.store.stage import Stage


def problem_of(run, a, b, prior=None, order=3, **options):
    """The problem, each network's nodes in the store's order, and the prior in that order. Nodes are integers."""
    plain = ReadOptions()
    graphs = [
        import_graph(run, side, input_of(graph, "graph", plain).source, plain)
        for side, graph in zip("ab", (a, b), strict=True)
    ]
    names = [[int(name) for name in graph.names.take(np.arange(graph.nodes)).to_pylist()] for graph in graphs]
    rows = None if prior is None else import_prior(run, input_of(prior, "prior", plain).source, plain, *graphs)
    return (
        Problem(*graphs, Options(Motif(order), **options), rows),
        names,
        None if prior is None else prior.toarray()[np.ix_(*names)],
    )


def scratch(run, name):
    return Stage(run.folder.store, "scratch/" + name, "test")
