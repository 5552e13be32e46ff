"""The published aligners beside each other. A cell is the mean and the range over seeds, which vary case and job."""

import itertools
from collections import defaultdict
from functools import partial

import numpy as np

import motifold
from harness import OUT, WORK, align, case, heading, job, main, row, timed
from motifold.alignment.inputs.knowledge import import_prior
from motifold.alignment.matching.shifted_search import motif_tensors
from motifold.alignment.methods import ctame, lowrank_tame, tame
from motifold.alignment.problem import Options, Problem
from motifold.api.job import job as start
from motifold.api.sources import input_of
from motifold.enumeration.finding import Motif
from motifold.network.importing import import_graph
from motifold.tensor.power import AffineShift
from motifold_storage.formats.records import ReadOptions
from referee.cases import DATA

SEEDS, SHUFFLES = range(3), range(10)


def over_seeds(summaries, key, form=".3f", unit=1):
    values = [summary[key] / unit for summary in summaries]
    return f"{np.mean(values):{form}} ({min(values):{form}} to {max(values):{form}})"


def costs(summaries):
    return over_seeds(summaries, "wall", ".0f"), over_seeds(summaries, "peak", ".0f", 1e6)


def aligned(folder_of, *flags):
    return [align(folder_of(seed), *flags, "--seed", seed) for seed in SEEDS]


def napabench():
    """Each of the three pairs is shuffled by a seed of its own."""
    heading("method", "refinement", "accuracy", "seconds", "largest process, MB")
    for method, refine in itertools.product(("tame", "ctame"), ("none", "local-search")):
        runs = aligned(lambda seed: case(f"napabench-{seed + 1}", seed), "--method", method, "--refine", refine)
        row(method, refine, over_seeds(runs, "accuracy"), *costs(runs))


def pruning():
    folder, plain = DATA / "biogrid", ReadOptions()
    with start("benchmark", {}, {}, [], {"quiet": True}) as this:
        graphs = [
            import_graph(this.run, s, input_of(folder / f"{n}_net.smat.gz", "graph", plain).source, plain)
            for s, n in zip("ab", ("yeast", "human"), strict=True)
        ]
        prior = import_prior(this.run, input_of(folder / "yeast-human.smat.gz", "prior", plain).source, plain, *graphs)
        problem = Problem(*graphs, Options(Motif(3)), prior)
        sizes = ctame.constrain(this.run, problem, motif_tensors(this.run, problem), prior.stage.scratch("pruned"))[1][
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
        files, cells = [DATA / f"lvgna/{name}.smat.gz" for name in (a, b)], []
        for method in "lambda-tame", "tame":
            runs = [job("align", *files, "--method", method, "--seed", seed) for seed in SEEDS]
            cells += [over_seeds(runs, key, ".0f") for key in ("triangles_conserved", "wall")]
        row(f"{a}, {b}", *cells)


def generated(name, *model, **options):
    """A function from a seed to the folder of a generated pair."""
    return lambda seed: motifold.generate(*model, seed=seed, out=WORK / name, overwrite=True, **options)["a"].parent


def cliques():
    heading("Λ-TAME on 500 nodes", "nodes covered", "accuracy", "seconds")
    for order in 3, 5, 7, 9:
        pair = generated("duplicated", nodes=500, noise="duplication")
        runs = aligned(pair, "--method", "lambda-tame", "--motif", f"clique:{order}")
        covered = over_seeds([{"share": run["motif_coverage"][0]} for run in runs], "share", ".2f")
        row(f"clique:{order}", covered, over_seeds(runs, "accuracy", ".2f"), over_seeds(runs, "wall", ".0f"))


def multilevel():
    """With an α of 0, the result is the matching of the prior alone."""
    heading("case, under 1GB", "method", "accuracy", "seconds", "largest process, MB", "cluster accuracy by level")
    pairs = {name: partial(case, name) for name in ("grqc", "acm-dblp")}
    pairs["Gr-Qc, weights perturbed"] = generated("grqc", "copy", network=DATA / "snap/ca-GrQc.txt.gz", noise="weights")
    for (name, pair), method in itertools.product(pairs.items(), ("moana --alpha 0", "moana", "final")):
        runs = aligned(pair, "--method", *method.split(), "--memory-limit", "1GB")
        levels = np.mean([[level["cluster_accuracy"] for level in run.get("cluster_levels", [])] for run in runs], 0)
        row(name, method, over_seeds(runs, "accuracy"), *costs(runs), " ".join(f"{mean:.2f}" for mean in levels))


def twenty_thousand():
    heading("case, under 1GB", "method", "accuracy", "seconds", "largest process, MB")
    for name, methods in ("geometric-2e4", ("final", "moana")), ("geometric-1e5", ("moana", "uni-align")):
        for method in methods:
            runs = aligned(partial(case, name), "--method", method, "--memory-limit", "1GB")
            row(name, method, over_seeds(runs, "accuracy"), *costs(runs))


def _pairs(path):
    return [line.split("\t")[:2] for line in path.read_text().splitlines()]


def right_up_to_twins(folder, matching):
    """The share of the first column that is matched to the copy of a node with the same neighbours."""
    neighbours = defaultdict(set)
    for first, second in _pairs(folder / "a.tsv"):
        neighbours[first].add(second)
    source, found = {b: a for a, b in _pairs(folder / "truth.tsv")}, dict(_pairs(matching)[1:])
    return np.mean([neighbours.get(source.get(found.get(node))) == own for node, own in neighbours.items()])


def movielens():
    """One iteration shows what BIG-ALIGN's start finds, and so what the descent adds."""
    methods = "big-align --iterations 1", "big-align", "auto"
    heading("network", "noise", *methods)
    noises = [("movie_genre.tsv", "weights", 0, SHUFFLES), ("movie_genre.tsv", "weights", 0.2, SEEDS)]
    noises += [("movie_genre.tsv", "er", 0.02, SEEDS)]
    noises += [("user_movie.tsv.gz", "weights", 0, SEEDS), ("user_movie.tsv.gz", "er", 0.05, SEEDS)]
    for name, noise, level, seeds in noises:
        options = {"network": DATA / "movielens" / name, "bipartite": True, "noise": noise, "level": level}
        found = {method: [] for method in methods}
        for folder in map(generated("movielens", "copy", **options), seeds):
            for method in methods:
                align(folder, "--bipartite", "--method", *method.split())
                found[method].append({"right": right_up_to_twins(folder, OUT / "matching.tsv")})
        row(name.partition(".")[0], f"{noise} {level:.0%}", *(over_seeds(runs, "right") for runs in found.values()))


if __name__ == "__main__":
    main(napabench, pruning, contraction, lvgna, cliques, multilevel, twenty_thousand, movielens)
