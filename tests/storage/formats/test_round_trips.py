"""Random networks through other libraries' writers, with their default settings."""

import json
import warnings
from pathlib import Path

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse as sp
import xgi
from hypothesis import given, settings
from hypothesis import strategies as st

from networks import understood

EDGES, ADJACENCY = nx.to_pandas_edgelist, nx.to_pandas_adjacency


def as_json(convert):
    return lambda graph, path: path.write_text(json.dumps(convert(graph)))


def by_igraph(method):
    def write(graph, path):
        other = igraph.Graph.from_networkx(graph)
        other.vs["name"] = [str(node) for node in other.vs["_nx_name"]]
        del other.vs["_nx_name"]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about attributes that a format lacks
            getattr(other, method)(str(path))

    return write


def shuffled(frame):
    return frame.sample(frac=1, random_state=0)


# Each writer, and what it keeps: names (or else the number that it counts from), weights, direction and types.
# One without a file name makes an object.
WRITERS = {
    "nx.edgelist": (nx.write_edgelist, "names weights types"),
    "nx-weighted.txt": (nx.write_weighted_edgelist, "names weights"),
    "nx-adjlist.txt": (nx.write_adjlist, "names"),
    "nx.gml": (nx.write_gml, "names weights direction types"),
    "nx.graphml": (nx.write_graphml, "names weights direction types"),
    "nx.gexf": (nx.write_gexf, "names weights direction types"),
    "nx.net": (nx.write_pajek, "names weights direction types"),
    "node-link.json": (as_json(nx.node_link_data), "names weights direction types"),
    "adjacency.json": (as_json(nx.adjacency_data), "names weights direction types"),
    "cytoscape.json": (as_json(nx.cytoscape_data), "names weights direction types"),
    "dict of dicts": (nx.to_dict_of_dicts, "names weights types"),
    "dict of lists": (nx.to_dict_of_lists, "names"),
    "igraph.txt": (by_igraph("write_edgelist"), "0"),
    "igraph.ncol": (by_igraph("write_ncol"), "names weights"),
    "igraph.lgl": (by_igraph("write_lgl"), "names weights"),
    "igraph.gml": (by_igraph("write_gml"), "names weights direction types"),
    "igraph.graphml": (by_igraph("write_graphml"), "names weights direction types"),
    "igraph.graphmlz": (by_igraph("write_graphmlz"), "names weights direction types"),
    "igraph.net": (by_igraph("write_pajek"), "names weights direction"),
    "igraph.dot": (by_igraph("write_dot"), "names weights direction types"),
    "igraph.gw": (by_igraph("write_leda"), "names weights direction"),
    "igraph-adjacency.txt": (by_igraph("write_adjacency"), "0"),
    "edges.csv": (lambda g, path: EDGES(g).to_csv(path), "names weights"),
    "edges.xlsx": (lambda g, path: EDGES(g).to_excel(path), "names weights"),
    "edges.json": (lambda g, path: EDGES(g).to_json(path), "names weights types"),
    "edges.parquet": (lambda g, path: shuffled(EDGES(g)).to_parquet(path), "names weights"),
    "by-source.parquet": (lambda g, path: EDGES(g).set_index("source").to_parquet(path), "names weights"),
    "by-pair.parquet": (lambda g, path: EDGES(g, "u", "v").set_index(["u", "v"]).to_parquet(path), "names weights"),
    "frame by pair": (lambda g: EDGES(g, "u", "v").set_index(["u", "v"]), "names weights"),
    "frame of other headings": (lambda g: shuffled(EDGES(g, "u", "v")), "names weights"),
    "adjacency frame": (ADJACENCY, "names weights"),
    "shuffled adjacency frame": (lambda g: shuffled(ADJACENCY(g)), "names weights"),
    "adjacency frame with gaps": (lambda g: ADJACENCY(g, nonedge=np.nan), "names weights"),
    "unlabelled frame": (lambda g: pd.DataFrame(nx.to_numpy_array(g)), "0 weights"),
    "adjacency.csv": (lambda g, path: ADJACENCY(g).to_csv(path), "names weights"),
    "gaps.csv": (lambda g, path: shuffled(ADJACENCY(g, nonedge=np.nan)).to_csv(path), "names weights"),
    "no-index.csv": (lambda g, path: ADJACENCY(g).to_csv(path, index=False), "names weights"),
    "adjacency.xlsx": (lambda g, path: ADJACENCY(g).to_excel(path), "names weights"),
    "adjacency.parquet": (lambda g, path: ADJACENCY(g).to_parquet(path), "names weights"),
    "numpy.txt": (lambda g, path: np.savetxt(path, nx.to_numpy_array(g)), "0 weights"),
    "lists": (lambda g: nx.to_numpy_array(g).tolist(), "0 weights"),
    "sparse.mtx": (lambda g, path: scipy.io.mmwrite(path, nx.to_scipy_sparse_array(g)), "1 weights"),
    "dense.mtx": (lambda g, path: scipy.io.mmwrite(path, nx.to_numpy_array(g)), "1 weights"),
    "sparse.npz": (lambda g, path: sp.save_npz(path, nx.to_scipy_sparse_array(g)), "0 weights"),
}


def random_network(seed, nodes, directed, named, weights, typed):
    rng = np.random.default_rng(seed)
    graph = nx.gnm_random_graph(nodes, int(rng.integers(2, 3 * nodes)), seed, directed)
    for _, _, data in graph.edges(data=True):
        data |= {"weight": int(rng.integers(1, 9)) / weights} if weights else {}
        data |= {"type": str(rng.choice(["binds", "blocks"]))} if typed else {}
    return nx.relabel_nodes(graph, {node: f"n{node * 7}" for node in graph}) if named else graph


def check_round_trip(folder, name, graph):
    write, kept = WRITERS[name][0], WRITERS[name][1].split()
    written = folder / name if "." in name else write(graph)
    if "." in name:
        write(graph, written)
    rows, reading = understood(written)
    names = {node: str(node if "names" in kept else k + int(kept[0])) for k, node in enumerate(graph)}
    rows += [(row[::-1], *rest) for row, *rest in rows if reading.directed is False]
    ends = tuple if graph.is_directed() else frozenset
    assert {ends(pair): (weight, kind) for pair, weight, kind in rows if len(pair) == 2} == {
        ends((names[u], names[v])): (
            data.get("weight", 1) if "weights" in kept else 1,
            data.get("type") if "types" in kept else None,
        )
        for u, v, data in graph.edges(data=True)
    }
    assert {node for row, _, _ in rows for node in row} <= set(names.values())
    assert "direction" not in kept or reading.directed == graph.is_directed()


@pytest.mark.parametrize("name", WRITERS)
@settings(max_examples=6)
@given(
    graph=st.builds(
        random_network,
        st.integers(0, 9999),
        st.sampled_from([7, 4, 20]),
        st.booleans(),
        st.booleans(),
        st.sampled_from([4, 0, 1]),
        st.booleans(),
    )
)
def test_networks_come_back_as_written(tmp_path, name, graph):
    check_round_trip(tmp_path, name, graph)


def test_a_matrix_that_is_longer_than_the_sample(tmp_path):
    for name in "numpy.txt", "adjacency.csv", "adjacency frame":
        check_round_trip(tmp_path, name, random_network(0, 280, True, name != "adjacency.csv", 4, False))


def incidence_frame(hypergraph):
    matrix, nodes, _ = xgi.to_incidence_matrix(hypergraph, sparse=False, index=True)
    return pd.DataFrame(matrix, index=[nodes[k] for k in range(len(nodes))])


HYPERGRAPH_WRITERS = {
    "hif.json": (xgi.write_hif, {}),
    "xgi.json": (lambda h, path: Path(path).write_text(json.dumps(xgi.to_hypergraph_dict(h))), {}),
    "edges.txt": (xgi.write_edgelist, {}),
    "incidence.txt": (xgi.write_incidence_matrix, {}),
    "bipartite.txt": (xgi.write_bipartite_edgelist, {"format": "memberships"}),  # without it, a refusal that says so
    "memberships.csv": (lambda h, path: xgi.to_bipartite_pandas_dataframe(h).to_csv(path), {}),
    "memberships frame": (xgi.to_bipartite_pandas_dataframe, {}),
    "incidence frame": (incidence_frame, {}),
    "incidence.csv": (lambda h, path: incidence_frame(h).to_csv(path), {}),
}


@pytest.mark.filterwarnings("ignore:.*deprecated")
@pytest.mark.parametrize("name", HYPERGRAPH_WRITERS)
@settings(max_examples=8)
@given(edges=st.lists(st.sets(st.integers(0, 11), min_size=2, max_size=5), min_size=2, max_size=12))
def test_hypergraphs_come_back_as_written(tmp_path, name, edges):
    hypergraph, (write, options) = xgi.Hypergraph(), HYPERGRAPH_WRITERS[name]
    hypergraph.add_nodes_from(range(12))
    hypergraph.add_edges_from([list(edge) for edge in [*edges, {0, 5, 11}]])
    written = tmp_path / name if "." in name else write(hypergraph)
    if "." in name:
        write(hypergraph, str(written))
    rows, _ = understood(written, "hypergraph", **options)
    assert sorted(sorted(map(int, row)) for row, weight, _ in rows if weight) == sorted(
        map(sorted, hypergraph.edges.members())
    )
