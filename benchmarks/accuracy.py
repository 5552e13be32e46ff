"""The default aligner on the referee's cases, beside SciPy's quadratic_assignment (FAQ)."""

import numpy as np
from scipy.optimize import quadratic_assignment

import motifold
from harness import OUT, align, case, heading, knowledge, main, referee, row, timed

SEEDS = 0, 1, 2
WITH_TRUTH = (
    *("yeast-5", "yeast-15", "yeast-25", "highschool-80", "geometric-1e4", "powerlaw-1e4", "geometric-1e4-noise20"),
    *("powerlaw-1e4-noise20", "grqc", "facebook", "enron", "napabench-1", "napabench-2", "napabench-3"),
    *("acm-dblp", "acm-dblp-seeded", "foursquare-twitter"),
)
FAQ_CASES = "yeast-5", "yeast-15", "yeast-25", "highschool-80"  # it takes minutes from 4,000 nodes on


def faq(folder):
    """Its accuracy, and the seconds of the solver alone."""
    edges, truth = (
        [np.loadtxt(folder / f"{side}.tsv", dtype=int) for side in "ab"],
        np.loadtxt(folder / "truth.tsv", dtype=int),
    )
    matrices = np.zeros((2, *[max(e.max() for e in edges) + 1] * 2))
    for matrix, (u, v) in zip(matrices, (e.T for e in edges), strict=True):
        matrix[u, v] = matrix[v, u] = 1
    found, took = timed(quadratic_assignment, *matrices, options={"maximize": True})
    return float((found.col_ind[truth[:, 0]] == truth[:, 1]).mean()), took


def measured(folder, **options):
    """One alignment inside this process, with its figures checked against the referee's."""
    known = knowledge(folder)
    result, took = timed(motifold.align, folder / "a.tsv", folder / "b.tsv", **known, **options, quiet=True)
    OUT.mkdir(parents=True, exist_ok=True)
    result.export(OUT / "matching.tsv", overwrite=True)
    summary, scored = {**result.summary, "wall": took}, referee("score", folder, OUT / "matching.tsv")
    assert (summary["edges_conserved"], summary["triangles_conserved"]) == (scored["edges"], scored["triangles"])
    if "accuracy" in scored:
        assert abs(summary["accuracy"] - scored["accuracy"]) < 1e-4
        pairs, truth = np.loadtxt(OUT / "matching.tsv", skiprows=1), np.loadtxt(folder / "truth.tsv")
        summary["confidence"] = pairs[np.isin(pairs[:, 0], truth[:, 0]), 2].mean()
    return summary


def mean(runs, key):
    return float(np.mean([run[key] for run in runs]))


def truth():
    heading("case", "accuracy", "mean confidence", "sure pairs", "sure and right (worst seed)", "seconds", "SciPy FAQ")
    for name in WITH_TRUTH:
        runs = [measured(case(name, seed)) for seed in SEEDS]
        peer = "{:.2f}, {:.1f} s".format(*faq(case(name))) if name in FAQ_CASES else ""
        shares = (f"{mean(runs, key):.3f}" for key in ("accuracy", "confidence", "sure_share"))
        right = f"{mean(runs, 'accuracy_of_sure'):.3f} ({min(run['accuracy_of_sure'] for run in runs):.3f})"
        row(name, *shares, right, f"{mean(runs, 'wall'):.0f}", peer)


def species():
    heading("case", "edges", "triangles", "prior score given up", "seconds")
    for name, options in ("worm-yeast", {}), ("yeast-fly", {}), ("biogrid", {"objective": "triangles"}):
        runs = [measured(case(name, seed), **options) for seed in (SEEDS[:1] if options else SEEDS)]
        given_up = f"{mean(runs, 'prior_given_up'):.0%}" if options else ""
        row(
            name,
            round(mean(runs, "edges_conserved")),
            round(mean(runs, "triangles_conserved")),
            given_up,
            f"{mean(runs, 'wall'):.0f}",
        )


def speed():
    heading("run", "accuracy", "seconds")
    row("SciPy FAQ on geometric-2000, solver alone", *faq(case("geometric-2000")))
    for name in "geometric-2000", "geometric-1e4", "geometric-1e5":
        summary = align(case(name))
        row(f"{name}, whole process", summary["accuracy"], summary["wall"])


if __name__ == "__main__":
    main(truth, species, speed)
