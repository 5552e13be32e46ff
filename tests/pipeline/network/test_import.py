import os
import tracemalloc

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import motifold
from motifold import models
from motifold.network import importing, links, locality, name_kernels, names, naming
from motifold.network.bisection import bisection_order
from motifold.network.cluster_order import cluster_ranks, summed_links
from motifold.network.graph import IN, OUT, Graph
from motifold.network.rows import Csr
from support import clustered, imported, write_edges


@given(st.lists(st.tuples(st.integers(0, 15), st.integers(0, 15), st.integers(1, 9)), max_size=60))
def test_weights_and_directions_are_kept(monkeypatch, arcs):
    monkeypatch.setenv("MOTIFOLD_BLOCK_SIZE", "40")
    arcs = [(0, 1, 2), *arcs]
    heaviest = {(u, v): max(w for x, y, w in arcs if (x, y) == (u, v)) for u, v, _ in arcs if u != v}
    result = motifold.import_network(arcs, quiet=True)
    names, found = result.names(), {}
    rows, values = Graph.of(result._stages["a/graph"]).rows.whole("direction", "weight", "out_weight")
    for i, j, *rest in zip(rows.owners(), rows.indices, *values, strict=True):
        found[names[i], names[j]] = rest
    pairs = {*heaviest, *((v, u) for u, v in heaviest)}
    assert found == {
        (u, v): [
            OUT * ((u, v) in heaviest) + IN * ((v, u) in heaviest),
            max(heaviest.get((u, v), 0), heaviest.get((v, u), 0)),
            heaviest.get((u, v), 0),
        ]
        for u, v in pairs
    }


def test_the_numbering_depends_on_the_seed_and_not_on_the_file(way, tmp_path):
    graph = clustered(120)
    backwards = nx.Graph([(v, u) for u, v in reversed(list(graph.edges))])
    names = [
        motifold.import_network(write_edges(tmp_path / "e", g), seed=s, **way).names()
        for g, s in ((graph, 0), (backwards, 0), (graph, 1))
    ]
    assert names[0] == names[1] != names[2]


def test_an_imported_folder_serves_as_either_input(tmp_path):
    file = write_edges(tmp_path / "e", clustered(50))
    stored = motifold.import_network(file, out=tmp_path / "net", quiet=True)
    assert imported(tmp_path / "net", seed=3)[:2] == imported(file)[:2]
    direct, through = (
        motifold.align(x, y, method="lambda-tame", quiet=True) for x, y in ((file, file), (tmp_path / "net", stored))
    )
    assert direct.to_dict() == through.to_dict()
    assert through.names("a") != through.names("b")


def test_equal_names_and_order_do_not_leak_the_answer():
    ring = nx.cycle_graph(60)
    result = motifold.align(ring, ring, method="uni-align", truth={k: k for k in ring}, quiet=True)
    assert result.accuracy < 0.2


def test_neighbours_end_up_close_together(way, monkeypatch):
    monkeypatch.setattr(locality, "LEAST_NODES", 100)
    if "client" in way or "MOTIFOLD_BLOCK_SIZE" in os.environ:
        monkeypatch.setenv("MOTIFOLD_BLOCK_SIZE", "12000")
    rng = np.random.default_rng(0)
    edges = models.erdos_renyi_noise(models.geometric(5000, rng), 5000, 0.05, rng)
    result = motifold.import_network(edges, **way)
    place = np.argsort(result.names())
    assert np.quantile(np.abs(place[edges[:, 0]] - place[edges[:, 1]]), 0.9) < 800  # a random order gives 3,400


def test_ranges_of_the_bisection_are_tiles_and_not_strips():
    grid = nx.strong_product(nx.path_graph(64), nx.path_graph(64))
    grid.add_nodes_from([(-1, 0), (-1, 1)])
    points = np.random.default_rng(0).permutation(list(grid))
    order = bisection_order(*Csr.of(nx.to_scipy_sparse_array(grid, list(map(tuple, points)))))
    assert sorted(order) == list(range(len(points)))
    tiles = np.array_split(points[order][points[order, 0] >= 0], 50)
    assert np.median([np.ptp(tile, axis=0).max() for tile in tiles]) < 20  # a square has 9, and a strip about 50


def test_stray_links_do_not_bend_the_order():
    rng, grid = np.random.default_rng(0), np.arange(200 * 200, dtype=np.int32).reshape(200, 200)
    strays = rng.integers(grid.size, size=(2, 400), dtype=np.int32)
    first = np.concatenate([grid[1:].ravel(), grid[:, 1:].ravel(), strays[0]])
    second = np.concatenate([grid[:-1].ravel(), grid[:, :-1].ravel(), strays[1]])
    weight = np.append(rng.integers(1, 6, len(first) - 400), np.ones(400)).astype(np.int32)
    order = np.argsort(cluster_ranks(summed_links(first, second, weight, grid.size).tocoo()))
    spreads = [np.hypot(*np.std(np.divmod(tile, 200), axis=1)) for tile in np.array_split(order, 16)]
    assert np.median(spreads) < 32  # a square has 20, and bisection alone gives about 70


@pytest.mark.parametrize(
    ("module", "task", "parses"),
    [
        (naming, "_distinct_names", 2),
        (importing, "_deal_piece", 1),
        (links, "merge_links", 1),
        (names, "_write_names", 1),
    ],
)
def test_an_interrupted_import_goes_on_without_what_it_has_dropped(tmp_path, monkeypatch, module, task, parses):
    monkeypatch.setenv("MOTIFOLD_BLOCK_SIZE", "300")
    file, whole, read, passes = (
        write_edges(tmp_path / "e", clustered(120)),
        getattr(module, task),
        naming.read_pieces,
        [],
    )
    expected = imported(file)[:2]
    monkeypatch.setattr(naming, "read_pieces", lambda *arguments: passes.append(1) or read(*arguments))
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(module, task, lambda block, *arguments: 1 / 0 if block == 1 else whole(block, *arguments))
        motifold.import_network(file, out=tmp_path / "run", quiet=True)
    assert imported(file, out=tmp_path / "run")[:2] == expected
    assert len(passes) == parses


def test_the_tasks_that_pass_over_all_nodes_hold_eight_bytes_for_each(monkeypatch):
    nodes, peaks = 100_000, {}

    def traced(task):
        def call(*arguments):
            task(*arguments)  # loading kernels takes memory too
            tracemalloc.start()
            result, peaks[task] = task(*arguments), tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            return result

        return call

    monkeypatch.setenv("MOTIFOLD_BLOCK_SIZE", "80000")
    monkeypatch.setattr("motifold.engine.budget.CUT_ITEMS", 1000)
    monkeypatch.setattr(locality, "_store_positions", traced(locality._store_positions))
    monkeypatch.setattr(importing, "_store_degrees", traced(importing._store_degrees))
    motifold.import_network(
        pd.DataFrame(models.geometric(nodes, np.random.default_rng(0)), columns=["a", "b"]), quiet=True
    )
    assert len(peaks) == 2
    assert max(peaks.values()) < 8 * nodes + 250_000, peaks  # other threads count too; one more vector is 400 kB


def test_two_names_with_one_hash_are_noticed(monkeypatch):
    monkeypatch.setattr(name_kernels, "hash_names", lambda offsets, data, salt: np.zeros(len(offsets) - 1, np.int64))
    with pytest.raises(motifold.InputError, match="another --seed"):
        motifold.import_network([("a", "b")], quiet=True)
