"""Partitioning and ranking, beside Mt-KaHyPar and SciPy."""

import json

import mtkahypar
import numpy as np
import scipy.sparse as sp
from scipy.optimize import linear_sum_assignment

import motifold
from harness import DATA, OUT, case, heading, job, main, referee, row, seconds, timed
from motifold import models
from motifold.api.job import job as start
from motifold.enumeration.motifs import MotifSet
from motifold.partitioning.cuts import crossing_weights, normalised_cut
from motifold.tensor.fibers import Fibers, transition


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
    for method in "mlppr", "auto":
        summary = job("partition", case("geometric-1e5") / "a.tsv", "--parts", 16, "--method", method)
        row(method, summary["normalised_cut"], seconds(summary, "parts"), summary["wall"])
    members, tool = motifold.open(OUT)._stages["a/motifs"], mtkahypar.initialize(2, False)
    members = MotifSet.of(members).whole()
    context = tool.context_from_preset(mtkahypar.PresetType.DEFAULT)
    context.set_partitioning_parameters(16, 0.3, mtkahypar.Objective.KM1)
    context.logging = False
    hypergraph = tool.create_hypergraph(context, summary["nodes"], len(members), members.tolist())
    found, took = timed(hypergraph.partition, context)
    part = np.array(found.get_partition(), np.int32)
    crossing = crossing_weights(np.arange(len(members) + 1) * 3, members.ravel(), np.ones(len(members)), part, 16)[0]
    row("Mt-KaHyPar, imbalance 0.3", normalised_cut(crossing, np.bincount(part[members.ravel()])), took, "")


def solve():
    heading("MLPPR on the triangles of geometric-1e6", "iterations", "seconds")
    summary = job("rank", case("geometric-1e6") / "a.tsv", "--alpha", 0.99, "--workers", 2)
    row("Motifold, from the store", summary["iterations"], seconds(summary, "ranks"))
    stage = motifold.open(OUT)._stages["fibers"]
    fibers = Fibers.of(stage, stage.info)
    blocks = [fibers.block(k) for k in range(fibers.blocks)]
    tails, size = np.vstack([b.nodes[b.tails] for b in blocks]).T.copy(), np.concatenate([b.size for b in blocks])
    heads = np.concatenate([b.nodes[b.heads] for b in blocks])
    matrix = sp.csc_array(
        ((2 / size).repeat(size), heads, np.append(0, size.cumsum())), shape=(fibers.nodes, len(size))
    ).tocsr()

    def iterate():
        y = v = np.full(fibers.nodes, 1 / fibers.nodes)
        for _ in range(summary["iterations"]):
            z = 0.99 * (matrix @ (y[tails[0]] * y[tails[1]])) + v
            y = z / np.sqrt(z.sum())

    with start("benchmark", {}, {}, [], {"quiet": True}) as this:
        vector = np.full(fibers.nodes, 1 / fibers.nodes)
        row(
            "Motifold, a pass over cached blocks",
            1,
            min(timed(transition, this.run, fibers, vector)[1] for _ in range(4)),
        )
    row("SciPy, in memory", summary["iterations"], timed(iterate)[1])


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
    main(real, mesh, solve, hard, lines)
