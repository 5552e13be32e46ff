from collections import defaultdict

import networkx as nx
import pytest

from motifold.engine.budget import Budget
from motifold.enumeration.finding import find_motifs
from motifold.tensor.fibers import Fibers, build_fibers
from problems import problem_of, scratch
from support import cliques

BLOCK = 100


@pytest.mark.parametrize("order", [3, 4])
def test_fibers_are_whole_and_blocks_are_small_around_hubs(run, order):
    """In a dense network, most nodes are the last tail of more arcs than a block holds."""
    run.budget = Budget(run.budget.limit, BLOCK)
    graph = nx.gnp_random_graph(24 if order == 3 else 14, 0.9, seed=0)
    problem, (names, _), _ = problem_of(run, graph, nx.path_graph(2), order=order)
    motifs, stage = find_motifs(run, problem.a, problem.options.motif), scratch(run, "fibers")
    fibers = Fibers.of(stage, build_fibers(run, motifs.as_hyperedges(), stage))
    expected, found = defaultdict(set), []
    for clique in cliques(graph, order):
        for head in clique:
            expected[clique - {head}].add(head)
    for block in map(fibers.block, fibers.blocks):
        assert len(block.heads) <= 2.5 * BLOCK
        named, ends = [names[node] for node in block.nodes], block.size.cumsum()
        for tails, size, end in zip(block.tails, block.size, ends, strict=True):
            found.append((frozenset(named[k] for k in tails), {named[k] for k in block.heads[end - size : end]}))
    assert len(found) == fibers.count == len(expected)
    assert dict(found) == expected
