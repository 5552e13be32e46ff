"""The published aligners beside each other."""

import itertools
from collections import defaultdict

import numpy as np

import motifold
from harness import DATA, OUT, WORK, align, case, heading, job, main, row, timed
from motifold.alignment.evidence.knowledge import import_prior
from motifold.alignment.methods import lowrank_tame, tame
from motifold.alignment.methods.lambda_tame import motif_tensors
from motifold.alignment.problem import Options, Problem
from motifold.api.job import job as start
from motifold.api.sources import input_of
from motifold.enumeration.finding import Motif
from motifold.network.importing import import_graph
from motifold.tensor.power import AffineShift
from motifold_storage.formats.records import ReadOptions


def napabench():
    heading("case", "method", "refinement", "accuracy", "seconds", "largest process, MB")
    runs = [(k, method, "none") for method in ("tame", "ctame") for k in (1, 2, 3)]
    for k, method, refine in [*runs, (1, "tame", "local-search")]:
        summary = align(case(f"napabench-{k}"), "--method", method, "--refine", refine)
        row(f"napabench-{k}", method, refine, summary["accuracy"], summary["wall"], round(summary["peak"] / 1e6))


def pruning():
    folder, plain = DATA / "biogrid", ReadOptions()
    with start("benchmark", {}, {}, [], {"quiet": True}) as this:
        graphs = [
            import_graph(this.run, s, input_of(folder / f"{n}_net.smat.gz", "graph", plain).source, plain)
            for s, n in zip("ab", ("yeast", "human"), strict=True)
        ]
        prior = import_prior(this.run, input_of(folder / "yeast-human.smat.gz", "prior", plain).source, plain, *graphs)
        problem = Problem(*graphs, Options(Motif(3)), prior)
        sizes = tame.constrain(this.run, problem, motif_tensors(this.run, problem), prior.stage.scratch("pruned"))[1][
            "constrained"
        ]
    heading("biogrid, pruned as cTAME does", "nodes", "edges", "triangles")
    for name, size in zip(("yeast", "human"), sizes, strict=True):
        row(name, *size.values())


def contraction():
    folder, plain = case("worm-yeast"), ReadOptions()
    with start("benchmark", {}, {}, [], {"quiet": True}) as this:
        run = this.run
        problem = Problem(
            *(import_graph(run, s, input_of(folder / f"{s}.tsv", "graph", plain).source, plain) for s in "ab"),
            Options(Motif(3)),
        )
        tensors, scratch, shift = motif_tensors(run, problem), problem.a.stage.scratch, AffineShift(0.5, 1.0)
        dense = tame.iterates(run, tensors, tame.first_iterate(run, problem, scratch("x0")), shift, scratch("x"))
        low = lowrank_tame.iterates(
            run, tensors, lowrank_tame.first_iterate(run, problem, None, scratch("f0")), shift, None, scratch("f")
        )
        next(dense)
        factors = next(low)[0]
        heading("worm-yeast, iteration", "rank before it", "TAME's step", "LowRankTAME's contraction", "its whole step")
        for step in range(2, 7):
            alone = timed(lowrank_tame.contraction, run, tensors, factors, scratch(f"alone-{step}"))[1]
            (following, *_), whole = timed(next, low)
            row(step, factors.u.columns, timed(next, dense)[1], alone, whole)
            factors = following


def lvgna():
    heading("pair", "Λ-TAME's triangles", "seconds", "TAME's triangles", "seconds")
    for a, b in itertools.combinations(("worm_Y2H1", "worm_PHY1", "yeast_Y2H1"), 2):
        runs = [
            job("align", *(DATA / f"lvgna/{name}.smat.gz" for name in (a, b)), "--method", m)
            for m in ("lambda-tame", "tame")
        ]
        row(f"{a}, {b}", *(run[key] for run in runs for key in ("triangles_conserved", "wall")))


def cliques():
    files = motifold.generate(nodes=500, noise="duplication", out=WORK / "duplicated", overwrite=True)
    heading("Λ-TAME on 500 nodes", "motifs in A", "nodes covered", "accuracy", "seconds")
    for order in 3, 5, 7, 9:
        summary = align(files["a"].parent, "--method", "lambda-tame", "--motif", f"clique:{order}")
        row(f"clique:{order}", summary["motifs"][0], summary["motif_coverage"][0], summary["accuracy"], summary["wall"])


def multilevel():
    heading("case", "method", "accuracy", "seconds", "largest process, MB", "cluster accuracy by level")
    grqc = motifold.generate(
        "copy", network=DATA / "snap/ca-GrQc.txt.gz", noise="weights", out=WORK / "grqc-weights", overwrite=True
    )
    runs = [
        (name, folder, method, [])
        for name, folder in (("Gr-Qc, weights perturbed", grqc["a"].parent), ("acm-dblp", case("acm-dblp")))
        for method in ("final", "moana")
    ]
    runs += [
        (name, case(name), method, ["--memory-limit", "1GB"])
        for name, method in (("geometric-1e4", "moana"), ("geometric-1e5", "moana"), ("geometric-1e5", "uni-align"))
    ]
    for name, folder, method, flags in runs:
        summary = align(folder, "--method", method, *flags)
        levels = " ".join(f"{level['cluster_accuracy']:.2f}" for level in summary.get("cluster_levels", []))
        row(
            name + ", 1GB" * bool(flags),
            method,
            summary["accuracy"],
            summary["wall"],
            round(summary["peak"] / 1e6),
            levels,
        )


def twenty_thousand():
    heading("geometric-2e4", "accuracy", "seconds")
    for method in "final", "moana":
        summary = align(case("geometric-2e4"), "--method", method)
        row(method, summary["accuracy"], summary["wall"])


def _pairs(path):
    return [line.split("\t")[:2] for line in path.read_text().splitlines()]


def movielens():
    heading("network", "noise", "method", "first column right, up to twins", "seconds")
    runs = [
        ("movie_genre.tsv", "weights", level, method) for level in (0, 0.1, 0.2) for method in ("big-align", "auto")
    ]
    for name, noise, level, method in [*runs, ("user_movie.tsv.gz", "er", 0.05, "auto")]:
        options = {"bipartite": True, "noise": noise, "level": level, "out": WORK / "movielens", "overwrite": True}
        files, neighbours = motifold.generate("copy", network=DATA / "movielens" / name, **options), defaultdict(set)
        summary = align(files["a"].parent, "--bipartite", "--method", method)
        for first, second in _pairs(files["a"]):
            neighbours[first].add(second)
        source, found = {b: a for a, b in _pairs(files["truth"])}, dict(_pairs(OUT / "matching.tsv")[1:])
        right = np.mean([neighbours.get(source.get(found.get(node))) == own for node, own in neighbours.items()])
        row(name.partition(".")[0], f"{noise} {level:.0%}", method, float(right), summary["wall"])


if __name__ == "__main__":
    main(napabench, pruning, contraction, lvgna, cliques, multilevel, twenty_thousand, movielens)
