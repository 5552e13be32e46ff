"""Small inputs and independent oracles that several test files use."""

import csv
import itertools
import json
import os
import re
import subprocess
import sys

import networkx as nx
import numpy as np

import motifold

COMMAND = [sys.executable, "-m", "motifold"]


def cli(*arguments, env=None, cwd=None):
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | (env or {}), cwd=cwd, timeout=400)


def examples(page):
    """The language and the code of each block of a manual's page that is meant to run."""
    return re.findall(r"^```(sh|python)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def summary(folder):
    return json.loads((folder / "summary.json").read_text())


def table(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.reader(file, delimiter="\t"))


def clustered(nodes=60, seed=0, links=3):
    return nx.powerlaw_cluster_graph(nodes, links, 0.7, seed)


def noisy_copy(graph, drop=0.0, seed=0):
    """A copy under other names, in another order, and the true pairs."""
    rng = np.random.default_rng(seed)
    truth = {node: f"b{k}" for node, k in zip(graph, rng.permutation(len(graph)), strict=True)}
    edges = [(truth[u], truth[v]) for u, v in graph.edges if rng.random() >= drop]
    copy = nx.Graph([edges[k] for k in rng.permutation(len(edges))])
    return copy, {node: name for node, name in truth.items() if name in copy}


def write_edges(path, graph):
    path.write_text("".join(f"{u}\t{v}\n" for u, v in graph.edges))
    return path


def conserved(a, b, matching):
    """Conserved edges and triangles, by NetworkX."""
    common = nx.Graph(
        (u, v) for u, v in a.edges if u in matching and v in matching and b.has_edge(matching[u], matching[v])
    )
    return common.number_of_edges(), sum(nx.triangles(common).values()) // 3


def cliques(graph, order):
    small = itertools.takewhile(lambda clique: len(clique) <= order, nx.enumerate_all_cliques(graph))
    return {frozenset(clique) for clique in small if len(clique) == order}


def motif_tensor(graph, names, order=3):
    place, tensor = {name: k for k, name in enumerate(names)}, np.zeros((len(names),) * order)
    for clique in cliques(graph, order):
        for ordering in itertools.permutations(place[node] for node in clique):
            tensor[ordering] = 1
    return tensor


def contract(tensor, x, times=None):
    for _ in range(tensor.ndim - 1 if times is None else times):
        tensor = tensor @ x
    return tensor


def normalised_cut(hyperedges, part):
    volume, crossing = {}, {}
    for edge in map(set, hyperedges):
        touched = {part[node] for node in edge}
        for node in edge:
            volume[part[node]] = volume.get(part[node], 0) + 1
        for p in touched if len(touched) > 1 else ():
            crossing[p] = crossing.get(p, 0) + 1
    return sum(crossing.get(p, 0) / total for p, total in volume.items())


def imported(source, **options):
    """What the store holds of an input: its nodes, the weight of each edge, and the summary."""
    from motifold.network.graph import Graph

    result = motifold.import_network(source, quiet=True, **options)
    names, matrix = result.names(), Graph.of(result._stages["a/graph"]).whole_matrix().tocoo()
    weights = {frozenset((names[i], names[j])): w for i, j, w in zip(matrix.row, matrix.col, matrix.data, strict=True)}
    return set(names), weights, result.summary


def read(path, kind, size=1 << 16, **options):
    """A file's rows as (names, numbers), straight from its reader."""
    from motifold_storage.formats import inputs
    from motifold_storage.formats.records import Reading, ReadOptions

    rows = []
    for batch in inputs.read(inputs.open_input(path), Reading(kind, ReadOptions(**options), size)):
        names = batch.names.to_pylist()
        for r in range(len(batch)):
            rows.append(
                (
                    tuple(names[batch.starts[r] : batch.starts[r + 1]]),
                    None if batch.values is None else tuple(batch.values[r]),
                )
            )
    return rows
