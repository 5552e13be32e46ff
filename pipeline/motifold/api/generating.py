"""`generate` and `demo`: problems with known answers."""

import io
import os
from pathlib import Path
from typing import NamedTuple, Unpack

import numpy as np
import pyarrow as pa

from motifold import models
from motifold.api.aligning import align
from motifold.api.alignment import Alignment
from motifold.api.input_types import (
    NetworkInput,
)
from motifold.api.job import Temporary, job
from motifold.api.options import JobOptions, read_options
from motifold.api.sources import downloading_once, input_of
from motifold.network.graph import Graph
from motifold.network.importing import import_graph
from motifold.options import one_of, within
from motifold_storage import strings
from motifold_storage.arrays import NodeIds, Weights
from motifold_storage.errors import InputError
from motifold_storage.formats import labels
from motifold_storage.store.location import Location
from motifold_storage.writers.tsv import write_tsv

MODELS = ("geometric", "copy", "lines")
DEFAULT_LEVELS = {"er": 0.05, "duplication": 0.25, "weights": 0.1}  # the papers' own
DEMO_NODES = 2000


class EdgeList(NamedTuple):
    """`ends` has a row of two nodes for each edge."""

    ends: NodeIds
    weights: Weights | None = None


@downloading_once
def generate(
    model: str = "geometric",
    *,
    out: str | os.PathLike[str],
    nodes: int = 1000,
    noise: str = "er",
    level: float | None = None,
    network: NetworkInput | None = None,
    bipartite: bool = False,
    seed: int = 0,
    overwrite: bool = False,
) -> dict[str, Path]:
    """Write a test problem, and return its files by name.

    "geometric" is two noisy copies of the Λ-TAME paper's random graph, and "copy" is your own `network` beside a
    noisy copy; both give `a`, `b` and `truth`. "lines" is the MLPPR paper's four lines, as `points` and `truth`.

    >>> sorted(motifold.generate("geometric", nodes=50, out="pair"))
    ['a', 'b', 'truth']
    """
    one_of("model", model, MODELS)
    one_of("noise", noise, DEFAULT_LEVELS)
    within("nodes", nodes, 5, whole=True)
    within("level", level, 0, 1)
    within("seed", seed, 0, whole=True)
    if (model == "copy") != (network is not None) or (bipartite and (model != "copy" or noise == "duplication")):
        raise InputError("The model `copy`, and no other, takes --network; and --bipartite, with er or weights noise.")
    rng, level = np.random.default_rng(seed), DEFAULT_LEVELS[noise] if level is None else level
    if model == "lines":
        points, line = models.four_lines(nodes, rng)
        names = np.arange(1, nodes + 1)
        tables = {
            "points": pa.record_batch({"node": names, "x": points[:, 0], "y": points[:, 1]}),
            "truth": pa.record_batch({"node": names[line >= 0], "label": line[line >= 0]}),
        }
    elif model == "geometric":
        original = EdgeList(models.geometric(nodes, rng))
        copies = [_noisy(original, nodes, noise, level, False, rng) for _ in "ab"]
        shuffled = [_shuffled_names(side, copy.ends, rng) for side, copy in zip("ab", copies, strict=True)]
        tables = _pair(copies, shuffled, nodes, rng)
    else:
        assert network is not None
        original, own = _edges_of(network, bipartite)
        copy = _noisy(original, len(own), noise, level, bipartite, rng)
        tables = _pair([original, copy], [own, _shuffled_names("b", copy.ends, rng)], len(own), rng, bipartite)
    return _write(Location.of(out), tables, overwrite)


def _noisy(original: EdgeList, nodes: int, noise: str, level: float, bipartite: bool, rng: models.Rng) -> EdgeList:
    """A copy with other weights, or else with other edges and no weights."""
    ends, weights = original
    if noise == "weights":
        return EdgeList(ends, models.weight_noise(np.ones(len(ends)) if weights is None else weights, level, rng))
    if bipartite:
        return EdgeList(models.rewired_bipartite(ends, level, rng))
    return EdgeList((models.erdos_renyi_noise if noise == "er" else models.duplication_noise)(ends, nodes, level, rng))


def _shuffled_names(prefix: str, edges: NodeIds, rng: models.Rng) -> strings.Strings:
    return strings.prefixed(prefix, strings.from_integers(rng.permutation(int(edges.max(initial=0)) + 1)))


def _edges_of(network: NetworkInput, bipartite: bool) -> tuple[EdgeList, strings.Strings]:
    """A user's network as numbered edges, and the name of each number."""
    given = input_of(network, "graph", read_options({}))
    with job("generate", {"network": given}, {}, [], {"quiet": True}) as this:
        graph: Graph = import_graph(this.run, "a", given.source, given.options, bipartite)
        matrix, names = graph.whole_matrix(signs=True).tocoo(), graph.names.take(np.arange(graph.nodes))
        keep = graph.sides()[matrix.col] if bipartite else matrix.row < matrix.col
        literal = graph.stage.info["literal"]
    if bipartite:
        names = strings.strings(name.partition(":")[2] for name in names.to_pylist())
    names = labels.as_text(names) if literal else names
    ends = np.column_stack([matrix.row, matrix.col])[keep].astype(np.int64)
    return EdgeList(ends, matrix.data[keep] if graph.weighted else None), names


def _pair(
    copies: list[EdgeList],
    names: list[strings.Strings],
    nodes: int,
    rng: models.Rng,
    bipartite: bool = False,
) -> dict[str, pa.RecordBatch]:
    """The tables `a`, `b` and `truth`, which pairs the first `nodes` numbers of the two copies.

    Rows are shuffled, so that their order does not give the answer away.
    """
    tables = {}
    for side, (edges, weights), own in zip("ab", copies, names, strict=True):
        order = rng.permutation(len(edges))
        ends = edges[order] if bipartite else rng.permuted(edges[order], axis=1)
        columns = {"source": strings.take(own, ends[:, 0]), "target": strings.take(own, ends[:, 1])}
        tables[side] = pa.record_batch(columns | ({} if weights is None else {"weight": weights[order]}))
    first, second = (edges[:, 0] if bipartite else edges for edges, _ in copies)
    shared = np.intersect1d(first, second)
    shared = rng.permutation(shared[shared < nodes])
    return tables | {
        "truth": pa.record_batch({side: strings.take(own, shared) for side, own in zip("ab", names, strict=True)})
    }


def _write(folder: Location, tables: dict[str, pa.RecordBatch], overwrite: bool) -> dict[str, Path]:
    texts = {}
    for name, table in tables.items():
        write_tsv(buffer := io.BytesIO(), [table], header="node" in table.schema.names)
        texts[name] = buffer.getvalue()
        if not overwrite and (folder / f"{name}.tsv").read() not in (None, texts[name]):
            raise InputError(
                f"{folder / f'{name}.tsv'} exists. Add --overwrite to replace it, or choose another --out."
            )
    for name, text in texts.items():
        (folder / f"{name}.tsv").write(text)
    return {name: Path((folder / f"{name}.tsv").url) for name in tables}


def demo(**options: Unpack[JobOptions]) -> Alignment:
    """Generate two noisy copies of a network, align them, and measure the accuracy."""
    scratch = Temporary()
    folder = Location.of(options.get("out") or scratch.path) / "problem"
    files = generate(
        out=folder.url, nodes=DEMO_NODES, seed=options.get("seed", 0), overwrite=options.get("overwrite", False)
    )
    a, b, truth = ((folder / path.name).url for path in files.values())
    return align(a, b, truth=truth, **options)
