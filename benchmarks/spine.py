"""Import, triangles, a Λ-TAME step, rounding, start-up and the store, beside NetworKit, igraph, SciPy and zarr."""

import gzip
import os
import shutil
import subprocess
import sys
import tempfile
from collections import defaultdict

import igraph
import numpy as np
import pyarrow as pa
import zarr
from scipy.optimize import linear_sum_assignment

import motifold
from harness import (
    OUT,
    RELEASE,
    WORK,
    align,
    case,
    heading,
    in_release,
    job,
    main,
    networkit_times,
    row,
    seconds,
    timed,
)
from motifold.alignment.matching.dense import match_dense
from motifold.api.job import job as start
from motifold.enumeration.motifs import MotifSet
from motifold.tensor.contraction import contract
from motifold_storage import strings
from motifold_storage.store.cache import CACHE
from motifold_storage.store.location import Location
from motifold_storage.store.stage import Stage
from motifold_storage.writers.tsv import write_tsv


def _read_block(name, motifs):
    return len(motifs.block(name).members)


def triangles():
    heading(
        "case",
        "import",
        "igraph reads",
        "list and store triangles",
        "NetworKit counts them",
        "Λ-TAME step",
        "reading its blocks",
    )
    for name in "geometric-1e6", "powerlaw-1e6":
        path = case(name) / "a.tsv"
        summary = job("motifs", path, "--workers", 2)
        motifs = MotifSet.of(motifold.open(OUT)._stages["a/motifs"])
        with start("benchmark", {}, {}, [], {"quiet": True}) as this:
            vector, steps, reads = np.ones(motifs.nodes), [], []
            for _ in range(5):  # with nothing cached, so that each step reads its blocks
                CACHE.clear()
                steps.append(timed(contract, this.run, motifs, vector)[1])
                CACHE.clear()
                reads.append(timed(this.run.each, _read_block, motifs.blocks, motifs)[1])
        peer = timed(igraph.Graph.Read_Edgelist, str(path), directed=False)[1]
        row(
            name,
            seconds(summary, "graph"),
            peer,
            seconds(summary, "motifs"),
            networkit_times(path)[1],
            min(steps),
            min(reads),
        )


def imports():
    heading("lines", "names", "seconds", "lines a second", "largest process, MB")
    for lines, kinds in (10**7, ("numbers", "words, gzip")), (10**8, ("words, gzip",)):
        for kind in kinds:
            path, rng = WORK / f"lines-{lines}-{kind[:5]}", np.random.default_rng(0)
            if not path.exists():
                with gzip.open(path, "wb", compresslevel=1) if "gzip" in kind else open(path, "wb") as file:
                    ends = (rng.integers(lines // 20, size=(2, 10**6)) for _ in range(lines // 10**6))
                    named = (
                        [strings.prefixed("" if kind == "numbers" else "gene", strings.from_integers(e)) for e in pair]
                        for pair in ends
                    )
                    write_tsv(file, (pa.record_batch(pair, names=["a", "b"]) for pair in named), header=False)
            summary = job("import", path, "--workers", 2, "--memory-limit", "1GB")
            row(
                lines,
                kind,
                seconds(summary, "graph"),
                round(lines / seconds(summary, "graph")),
                round(summary["peak"] / 1e6),
            )


def preview():
    heading("case", "MB", "seconds for import --preview")
    path = case("geometric-1e6") / "a.tsv"
    command = [sys.executable, "-m", "motifold", "import", path, "--preview"]
    runs = [timed(subprocess.run, command, capture_output=True, check=True)[1] for _ in range(3)]
    row("geometric-1e6", path.stat().st_size // 10**6, min(runs))


def rounding():
    heading("case", "rounding", "weight", "triangles", "accuracy", "triangles after local search")
    for name in "yeast-5", "geometric-2000":
        for kind in "exact", "sparse":
            summary = align(case(name), "--method", "lambda-tame", "--rounding", kind, "--refine", "none")
            result = motifold.open(OUT)
            u, v, partner = result.u.compute(), result.v.compute(), result._stages["matching"].array("nodes", "partner")
            refined = align(case(name), "--method", "lambda-tame", "--rounding", kind)["triangles_conserved"]
            row(
                name,
                kind,
                f"{(u * v[partner])[partner >= 0].sum():.6f}",
                summary["triangles_conserved"],
                summary["accuracy"],
                refined,
            )
    match_dense(u[:9] @ v[:9].T)
    heading("the exact matching of geometric-2000's U Vᵀ", "seconds")
    row("auction", timed(match_dense, u @ v.T)[1])
    row("SciPy", timed(linear_sum_assignment, u @ v.T, maximize=True)[1])


def _python(*words, **settings):
    """A fresh process's wall seconds and processor seconds."""
    shutil.rmtree(OUT, ignore_errors=True)
    command, before = [sys.executable, *map(str, words)], os.times()
    wall = timed(subprocess.run, command, check=True, capture_output=True, env=os.environ | settings)[1]
    after = os.times()
    return wall, after.children_user + after.children_system - before.children_user - before.children_system


def start_up():
    """The least of five runs, which take turns so that a busy moment does not fall on one command alone."""
    pair = motifold.generate(nodes=2000, out=WORK / "start-up", overwrite=True)
    commands = {
        "importing numba, scipy.sparse, zarr and pyarrow": ["-c", "import numba, scipy.sparse, zarr, pyarrow"],
        "--help": ["-m", "motifold", "--help"],
        "import, 2,000 nodes": ["-m", "motifold", "import", pair["a"], "--out", OUT],
        "align, 2,000 nodes": ["-m", "motifold", "align", pair["a"], pair["b"], "--out", OUT],
    }
    least = np.min([[_python(*words) for words in commands.values()] for _ in range(5)], axis=0)
    heading("command", "seconds", "times the first row", "processor seconds")
    for name, (wall, processor) in zip(commands, least.tolist(), strict=True):
        row(name, wall, wall / least[0, 0], processor)


def _from_nothing(*commands):
    """The seconds of each command in turn, where nothing was compiled before the first."""
    with tempfile.TemporaryDirectory() as cache:
        return [_python("-m", "motifold", command, NUMBA_CACHE_DIR=cache)[0] for command in commands]


def first_run():
    """Five runs of each, in turns, as in `start_up`."""
    times = defaultdict(list)
    for _ in range(5):
        cold, warm = _from_nothing("demo", "demo")
        times["demo, with nothing compiled"].append(cold)
        times["demo, after that"].append(warm)
        if RELEASE:
            (earlier,) = in_release(_from_nothing, "demo")
            times["demo in the earlier release, with nothing compiled"].append(earlier)
            times["the share of that which this release takes"].append(cold / earlier)
    times["compile, once"] = _from_nothing("compile")
    heading("seconds", "mean", "least", "most")
    for name, runs in times.items():
        row(name, float(np.mean(runs)), min(runs), max(runs))


def small_blocks():
    heading("the store", "measured")
    values, stage, group = np.arange(10_000), Stage(Location.of(OUT), "own", ""), zarr.open_group(OUT / "zarr")
    row(
        "ms to write and read a small block",
        5 * timed(lambda: [(stage.write(k, {"x": values}), stage.read_all(k)) for k in range(200)])[1],
    )
    row(
        "the same through zarr's arrays",
        5 * timed(lambda: [group.create_array(f"{k}/x", data=values)[:] for k in range(200)])[1],
    )


if __name__ == "__main__":
    main(triangles, imports, preview, rounding, start_up, first_run, small_blocks)
