"""Import, triangles, a Λ-TAME step, rounding and the store, beside NetworKit, igraph, SciPy and zarr."""

import gzip
import os
import subprocess
import sys

import igraph
import numpy as np
import pyarrow as pa
import zarr
from scipy.optimize import linear_sum_assignment

import motifold
from harness import OUT, WORK, align, case, heading, job, main, networkit_times, row, seconds, timed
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


def start_up():
    command = [sys.executable, "-m", "motifold"]
    subprocess.run([*command, "demo", "--quiet"], check=True, capture_output=True)
    log = subprocess.run(
        [*command, "demo", "--quiet"], check=True, capture_output=True, env=os.environ | {"NUMBA_DEBUG_CACHE": "1"}
    )
    heading("start-up", "measured")
    row("seconds for --help", timed(subprocess.run, [*command, "--help"], capture_output=True)[1])
    row(
        "kernels loaded, and compiled, in a second demo",
        f"{log.stdout.count(b'data loaded')}, {log.stdout.count(b'data saved')}",
    )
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
    main(triangles, imports, preview, rounding, start_up)
