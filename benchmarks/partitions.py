"""Partitioning and ranking, beside Mt-KaHyPar and SciPy."""

import json
import re
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import mtkahypar
import numpy as np
import pyarrow as pa
import scipy.sparse as sp
from pyarrow import csv
from scipy.optimize import linear_sum_assignment

import motifold
from harness import OUT, RELEASE, WORK, case, heading, in_release, job, main, referee, row, seconds, timed
from motifold import models
from motifold.enumeration.motifs import MotifSet
from motifold.partitioning.cuts import crossing_weights, normalised_cut
from motifold.tensor.fibers import Fibers
from referee.cases import DATA

SEEDS = range(5)
BEST_KNOWN = {
    "ibm01": 201,
    "ibm01.weight": 215,
    "ibm02": 325,
    "ibm03": 952,
}  # the TILOS leaderboard's lowest valid cuts


def spread(values, form=",.0f"):
    return f"{np.mean(values):{form}} ({min(values):{form}} to {max(values):{form}})"


def triangles(folder):
    return MotifSet.of(motifold.open(folder)._stages["a/motifs"]).whole()


def _peak():
    return 1024 * int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1])


def _mt_kahypar(path, parts, imbalance, seed):
    before, tool = _peak(), mtkahypar.initialize(2, False)
    mtkahypar.set_seed(seed)
    context = tool.context_from_preset(mtkahypar.PresetType.DEFAULT)
    context.set_partitioning_parameters(parts, imbalance, mtkahypar.Objective.KM1)
    context.logging = False
    found, took = timed(tool.hypergraph_from_file(str(path), context).partition, context)
    return np.array(found.get_partition(), np.int32), found.km1(), took, _peak() - before


def mt_kahypar(parts, imbalance, seed=0):
    """Its default preset on the last job's triangles: parts, km1, seconds, and the bytes that it added to a process."""
    if not (path := OUT / "triangles.hgr").exists():
        members, options = triangles(OUT) + 1, csv.WriteOptions(include_header=False, delimiter=" ")
        with open(path, "wb") as file:
            file.write(f"{len(members)} {motifold.open(OUT).summary['nodes']}\n".encode())
            csv.write_csv(pa.table(list(members.T), names=list("ijk")), file, options)
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_mt_kahypar, path, parts, imbalance, seed).result()


def circuits(effort=1):
    WORK.mkdir(exist_ok=True)
    heading(f"two parts at 0.04, effort {effort}", "best known", "cut", "above the best", "seconds to partition")
    for name, best in BEST_KNOWN.items():
        path, cuts, times = DATA / f"ispd98/{name}.hgr.gz", [], []
        for seed in SEEDS:
            options = {"imbalance": 0.04, "objective": "cut", "effort": effort, "seed": seed, "quiet": True}
            result = motifold.partition(path, **options)
            result.export(WORK / "parts.tsv", overwrite=True)
            scored = referee("balance", path, WORK / "parts.tsv")
            assert scored["imbalance"] <= 0.04
            cuts.append(scored["cut"])
            times += [stage["seconds"] for stage in result.summary["stages"] if stage["name"] == "parts"]
        row(name, best, spread(cuts), f"{np.mean(cuts) / best - 1:.1%}", float(np.median(times)))


def circuits_harder():
    circuits(effort=4)


def balanced():
    heading("triangles of geometric-1e5 at 0.03", "km1", "seconds", "Mt-KaHyPar: km1", "seconds")
    for parts in 16, 128:
        flags = "--parts", parts, "--imbalance", 0.03
        ours = [job("partition", case("geometric-1e5") / "a.tsv", *flags, "--seed", seed) for seed in SEEDS[:3]]
        _, km1, took, _ = zip(*(mt_kahypar(parts, 0.03, seed) for seed in SEEDS[:3]), strict=True)
        times = [seconds(summary, "parts") for summary in ours]
        row(f"{parts} parts", spread([s["km1"] for s in ours]), spread(times, ".1f"), spread(km1), spread(took, ".1f"))


def million():
    heading("triangles of geometric-1e6, 16 parts at 0.03", "km1", "seconds to partition", "largest process, MB")
    summary = job(
        "partition", case("geometric-1e6") / "a.tsv", "--parts", 16, "--imbalance", 0.03, "--memory-limit", "1GB"
    )
    row("Motifold, under 1GB", round(summary["km1"]), seconds(summary, "parts"), round(summary["peak"] / 1e6))
    _, km1, took, peak = mt_kahypar(16, 0.03)
    row("Mt-KaHyPar", km1, took, round(peak / 1e6))


def seeds():
    heading("mathoverflow-answers", "normalised cut", "largest part")
    path = DATA / "hypergraphs/mathoverflow-answers/hyperedges.txt"
    for parts in 2, 8, 32:
        found = [
            motifold.partition(path, hypergraph=True, parts=parts, seed=seed, quiet=True).summary for seed in SEEDS
        ]
        row(
            f"{parts} parts",
            spread([s["normalised_cut"] for s in found], ".4f"),
            spread([s["part_sizes"][0] for s in found]),
        )


def real():
    heading("input", "method", "normalised cut", "adjusted Rand", "seconds", "largest process, MB")
    school = DATA / "hypergraphs/contact-high-school"
    jobs = [
        (f"{name}, 3-cycles", method, [DATA / "snap" / file, "--motif", "cycle3"])
        for name, file in (("email-Eu-core", "email-Eu-core.txt"), ("wiki-Vote", "wiki-Vote.txt.gz"))
        for method in ("mlppr", "auto")
    ]
    jobs.append(
        (
            "contact-high-school, 9 parts",
            "auto",
            [school / "hyperedges.txt", "--hypergraph", "--parts", 9, "--truth", school / "node-labels.txt"],
        )
    )
    jobs.append(
        (
            "mathoverflow-answers, 8 parts, 1GB",
            "auto",
            [
                DATA / "hypergraphs/mathoverflow-answers/hyperedges.txt",
                "--hypergraph",
                "--parts",
                8,
                "--memory-limit",
                "1GB",
            ],
        )
    )
    for name, method, words in jobs:
        summary = job("partition", *words, "--method", method)
        if "--hypergraph" in words:
            assert abs(referee("cut", words[0], OUT / "parts.tsv")["normalised_cut"] - summary["normalised_cut"]) < 1e-4
        row(
            name,
            method,
            f"{summary['normalised_cut']:.4f}",
            summary.get("adjusted_rand", ""),
            summary["wall"],
            round(summary["peak"] / 1e6),
        )


def mesh():
    heading("triangles of geometric-1e5, 16 parts", "normalised cut", "seconds to partition", "whole process")
    words = "partition", case("geometric-1e5") / "a.tsv", "--parts", 16, "--method"
    if RELEASE:
        summary = in_release(job, *words, "mlppr")
        row("mlppr, in the earlier release", summary["normalised_cut"], seconds(summary, "parts"), summary["wall"])
    for flags in "mlppr", "mlppr --refine local-search", "auto":
        summary = job(*words, *flags.split())
        row(flags, summary["normalised_cut"], seconds(summary, "parts"), summary["wall"])
    members, (part, _, took, _) = triangles(OUT), mt_kahypar(16, 0.3)
    crossing = crossing_weights(np.arange(len(members) + 1) * 3, members.ravel(), np.ones(len(members)), part, 16)[0]
    row("Mt-KaHyPar, imbalance 0.3", normalised_cut(crossing, np.bincount(part[members.ravel()])), took, "")


def solve(size="1e6"):
    """From a uniform vector a mesh converges at once. A personalised vector and a power law take real work."""
    heading("MLPPR on triangles", "iterations", "seconds from the store", "SciPy in memory", "ratio")
    for model, personalised in ("geometric", False), ("geometric", True), ("powerlaw", False), ("powerlaw", True):
        path, options = case(f"{model}-{size}") / "a.tsv", {"alpha": 0.99, "out": OUT, "overwrite": True, "quiet": True}
        origins = triangles(OUT)[0] if personalised else None  # one node alone is the tails of no fiber
        names = motifold.open(OUT)._nodes().names.take(origins).to_pylist() if personalised else None
        result = motifold.rank(path, **options, from_=names)
        stages, summary = result._stages, result.summary
        y = stages["ranks"].array("nodes", "solution")
        v = np.bincount(origins, minlength=len(y)) if personalised else np.full(len(y), 1 / len(y))
        theirs, took = _in_memory(
            Fibers.of(stages["fibers"], stages["fibers"].info), v / v.sum(), summary["iterations"]
        )
        assert summary["converged"] and np.abs(theirs - y).sum() < 1e-6 * y.sum()
        (ours,) = (stage["seconds"] for stage in summary["stages"] if stage["name"] == "ranks")
        row(f"{model}-{size}" + ", from a triangle" * personalised, summary["iterations"], ours, took, ours / took)


def solve_small():
    solve("1e5")


def _in_memory(fibers, v, iterations):
    """The same iteration with SciPy's sparse matrices, and its seconds without building them."""
    blocks = [fibers.block(k) for k in fibers.blocks]
    tails, size = np.vstack([b.nodes[b.tails] for b in blocks]).T.copy(), np.concatenate([b.size for b in blocks])
    heads = np.concatenate([b.nodes[b.heads] for b in blocks])
    matrix = sp.csc_array(
        ((2 / size).repeat(size), heads, np.append(0, size.cumsum())), shape=(fibers.nodes, len(size))
    ).tocsr()

    def iterate():
        y = v
        for _ in range(iterations):
            z = 0.99 * (matrix @ (y[tails[0]] * y[tails[1]])) + v
            y = z / np.sqrt(z.sum())
        return y

    return timed(iterate)


def hard():
    converged, worst, problems = 0, 0.0, json.loads((DATA / "multilinear_pagerank/solutions.json").read_text())
    for problem in problems:
        for alpha, solutions in problem["solutions"].items():
            result = motifold.rank(np.reshape(problem["R"], [len(problem["R"])] * 3), alpha=float(alpha), quiet=True)
            if result.converged:
                scores = [score for _, score in sorted(result.to_dict().items())]
                converged, worst = converged + 1, max(worst, np.abs(np.subtract(solutions, scores)).max(axis=1).min())
    heading("hard problems", "converged", "largest error")
    row(sum(len(problem["solutions"]) for problem in problems), converged, float(worst))


def lines(trials=5):
    methods = "mlppr", "mpr", "graph-pagerank", "auto"
    heading("points", *methods)
    for count in 100, 500, 1000, 2000:
        shares = np.zeros((trials, len(methods)))
        for trial, column in np.ndindex(shares.shape):
            points, line = models.four_lines(count, np.random.default_rng(trial))
            part = motifold.partition(
                points, points=True, parts=4, method=methods[column], seed=trial, quiet=True
            ).to_dict()
            counts = np.zeros((5, 4))
            np.add.at(counts, (line, [part[k] for k in range(count)]), 1)
            shares[trial, column] = counts[linear_sum_assignment(counts[:4], maximize=True)].sum() / counts[:4].sum()
        row(count, *(f"{share:.2f}" for share in shares.mean(axis=0)))


if __name__ == "__main__":
    main(real, seeds, mesh, circuits, circuits_harder, balanced, million, solve, solve_small, hard, lines)
