"""`compile_kernels`: tiny jobs of every kind, which between them call every kernel."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import combinations, repeat
from pathlib import Path
from typing import Any

import numpy as np

import motifold
from motifold.alignment.methods.table import METHODS, REFINEMENTS
from motifold.engine.cluster import cores
from motifold.engine.progress import Reporter
from motifold.network import locality
from motifold.partitioning.methods.options import PARTITIONERS
from motifold_storage.errors import MotifoldError

NODES = 60
MANY_NODES = 1300  # enough to be coarsened, or cut into communities
SMALL_BLOCK = "300"  # entries: with such blocks a tiny job takes the ways of a large one
IN_A_PROCESS = "import sys, motifold.api.compiling as c; c.rehearse(sys.argv[1])"


def compile_kernels(*, quiet: bool = False) -> None:
    """Compile now what jobs would otherwise compile as they first need it, and keep it for later runs.

    It takes a minute or two, and is worth it where an installation is prepared for others, as in a container image.
    """
    reporter, (first, *others) = Reporter(quiet), REHEARSALS
    with reporter.showing(), reporter.stage("compile", {"reused": False}), ThreadPoolExecutor(cores()) as pool:
        _in_a_process(first, reporter)  # all the others need its kernels, and would each compile them
        list(pool.map(_in_a_process, others, repeat(reporter)))  # a process compiles only one kernel at a time


def _in_a_process(name: str, reporter: Reporter) -> None:
    done = subprocess.run([sys.executable, "-c", IN_A_PROCESS, name], capture_output=True, text=True)
    if done.returncode:
        cause = done.stderr.strip().rpartition("\n")[2] or f"exit code {done.returncode}"
        raise MotifoldError(f"Compiling for {name} failed: {cause}")
    reporter.say(f"Compiled for {name}.")


def rehearse(name: str) -> None:
    """Run one group of jobs. This changes the process's environment."""
    with tempfile.TemporaryDirectory(prefix="motifold-") as folder:
        pair = motifold.generate(nodes=NODES, out=folder)
        for number, (verb, inputs, options) in enumerate(REHEARSALS[name](pair)):
            os.environ["MOTIFOLD_BLOCK_SIZE"] = options.pop("block", "")
            verb(*inputs, out=Path(folder, str(number)), quiet=True, **options)


Pair = dict[str, Path]
Jobs = Iterator[tuple[Callable[..., object], tuple[Any, ...], dict[str, Any]]]


def _rows(file: Path) -> list[tuple[str, ...]]:
    return [tuple(line.split("\t")) for line in file.read_text().splitlines()]


def _weighted(file: Path) -> list[tuple[object, ...]]:
    return [(*ends, 1 + number % 5) for number, ends in enumerate(_rows(file))]


def _groups(file: Path) -> list[list[str]]:
    """Hyperedges of several sizes: each node with the nodes that it is listed before."""
    groups: dict[str, list[str]] = {}
    for first, second in _rows(file):
        groups.setdefault(first, [first]).append(second)
    return list(groups.values())


def _networks(pair: Pair) -> Jobs:
    nodes = np.arange(locality.LEAST_NODES)
    band = np.concatenate([np.column_stack([nodes, (nodes + step) % len(nodes)]) for step in range(1, 6)])
    yield motifold.import_network, (band.tolist(),), {}
    yield motifold.import_network, (_weighted(pair["a"]),), {}
    yield motifold.score, (pair["a"], pair["b"], pair["truth"]), {}
    yield motifold.embed, (pair["a"],), {}


def _default_aligner(pair: Pair) -> Jobs:
    plain, weighted = (pair["a"], pair["b"]), (_weighted(pair["a"]), _weighted(pair["b"]))
    features = [{row[side]: [number, 1] for number, row in enumerate(_rows(pair["truth"]))} for side in (0, 1)]
    unrelated = np.random.default_rng(0).integers(MANY_NODES, size=(2, 2 * MANY_NODES, 2)).tolist()
    for inputs, options in (
        (plain, {"truth": pair["truth"]}),
        (plain, {"block": SMALL_BLOCK}),
        (plain, {"objective": "triangles"}),
        (plain, {"prior": _weighted(pair["truth"]), "features": features, "seeds": _rows(pair["truth"])[:3]}),
        (plain, {"bipartite": True}),
        (weighted, {"directed": True}),
        (weighted, {"typed": True}),
        ((_groups(pair["a"]), _groups(pair["b"])), {"hypergraph": True}),
        ((pair["a"], pair["a"]), {}),
        ([[(node, (node + 1) % NODES) for node in range(NODES)]] * 2, {}),
        (unrelated, {}),
    ):
        yield motifold.align, tuple(inputs), {"effort": 0.1} | options
    for refine in REFINEMENTS:
        yield motifold.align, plain, {"method": "lambda-tame", "refine": refine, "effort": 0.1}


def _other_aligners(pair: Pair) -> Jobs:
    needs: dict[str, dict[str, Any]] = {
        "ctame": {"prior": _weighted(pair["truth"])},
        "big-align": {"bipartite": True},
        "moana": {"levels": 3},
    }
    for method in (method for method in METHODS if method != "auto"):
        yield motifold.align, (pair["a"], pair["b"]), {"method": method, "refine": "none", **needs.get(method, {})}
    for options in {"rounding": "sparse"}, {"motif": "clique:4"}:
        yield motifold.align, (pair["a"], pair["b"]), {"method": "lowrank-tame", "refine": "none", **options}


def _motifs(pair: Pair) -> Jobs:
    yield motifold.motifs, (pair["a"],), {"motif": "clique:4"}
    yield motifold.motifs, (pair["a"],), {"motif": "clique:4", "samples": 100}
    yield motifold.motifs, (pair["a"],), {"motif": "cycle3"}


def _partitions(pair: Pair) -> Jobs:
    for method in PARTITIONERS:
        yield motifold.partition, (pair["a"],), {"method": method, "parts": 3}
    wheel = [(node, other) for node in range(1, MANY_NODES) for other in (0, node + 1)]
    yield motifold.partition, ([*wheel, (0, -1)],), {"effort": 0.1}  # the last node is in no triangle
    complete = list(combinations(range(NODES // 2), 2))  # in which one node's triangles outgrow a block
    yield motifold.rank, (complete,), {"block": SMALL_BLOCK}
    for objective in "km1", "normalised-cut":
        options = {"hypergraph": True, "parts": 3, "imbalance": 0.1, "objective": objective}
        yield motifold.partition, (_groups(pair["a"]),), options
    yield motifold.partition, (np.random.default_rng(0).random((NODES, 2)),), {"points": True}
    yield motifold.partition, (pair["a"],), {"parts": "auto", "block": SMALL_BLOCK}
    yield motifold.partition, (complete,), {"parts": 3, "objective": "modularity"}  # no resolution gives three
    yield motifold.rank, (_weighted(pair["a"]),), {"weighted": True, "from_": _rows(pair["a"])[0][0]}
    yield motifold.rank, (pair["a"],), {}
    yield motifold.rank, (_groups(pair["a"]),), {"hypergraph": True}


REHEARSALS: dict[str, Callable[[Pair], Jobs]] = {  # after the first, the longest come first
    "networks": _networks,
    "the default aligner": _default_aligner,
    "partitions": _partitions,
    "the other aligners": _other_aligners,
    "motifs": _motifs,
}
