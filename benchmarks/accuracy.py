"""The default aligner on the referee's cases, beside SciPy's quadratic_assignment (FAQ)."""

import numpy as np
from scipy.optimize import quadratic_assignment

import motifold
from harness import OUT, WORK, align, case, flags_of, heading, knowledge, main, referee, row, timed

SEEDS = 0, 1, 2
FAQ_CASES = "yeast-5", "yeast-15", "yeast-25", "worm-sides", "worm-animals", "larva-sides"  # larger ones take minutes
CLAIMS = WORK / "claims"  # each run's confidences and outcomes, for the reliability table
BINS = 0, 0.1, 0.3, 0.5, 0.7, 0.9, 0.97, 1.01


def faq(folder):
    """Its accuracy on log(1 + weight), and the seconds of the solver alone."""
    *edges, truth = (np.loadtxt(folder / f"{name}.tsv", dtype=int) for name in ("a", "b", "truth"))
    matrices = np.zeros((2, *[max(e[:, :2].max() for e in edges) + 1] * 2))
    for matrix, (u, v, *weight) in zip(matrices, (e.T for e in edges), strict=True):
        matrix[u, v] = np.log1p(weight[0]) if weight else 1
        matrix += 0 if weight else matrix.T.copy()
    found, took = timed(quadratic_assignment, *matrices, options={"maximize": True})
    return float((found.col_ind[truth[:, 0]] == truth[:, 1]).mean()), took


def measured(folder, plain=False, **options):
    """One alignment inside this process, with its figures checked against the referee's."""
    flags = {"weighted": False, "directed": False} if plain else {flag[2:]: True for flag in flags_of(folder)}
    files = folder / "a.tsv", folder / "b.tsv"
    result, took = timed(motifold.align, *files, **knowledge(folder), **flags, **options, quiet=True)
    OUT.mkdir(parents=True, exist_ok=True)
    result.export(OUT / "matching.tsv", overwrite=True)
    summary, scored = {**result.summary, "wall": took}, referee("score", folder, OUT / "matching.tsv")
    edges = "arcs_conserved" if "--directed" in flags_of(folder) else "edges_conserved"
    for theirs, ours in ("edges", edges), ("weight_overlap",) * 2, ("hyperedges", "hyperedges_conserved"):
        assert plain or theirs not in scored or summary[ours] == scored[theirs], (folder, theirs)
    if "accuracy" in scored:
        assert abs(summary["accuracy"] - scored["accuracy"]) < 1e-4
        summary |= claims(folder, folder.name + "-plain" * plain)
    return summary


def claims(folder, name):
    """A pair whose node the truth does not list counts as wrong, unless the case's truth is known to be partial."""
    pairs, truth = np.loadtxt(OUT / "matching.tsv", skiprows=1), np.loadtxt(folder / "truth.tsv")
    listed = np.isin(pairs[:, 0], truth[:, 0])
    counted = (pairs[:, 2] < 1) & (listed | ~np.bool_(name.startswith(("acm", "four", "dbp", "srprs", "allmovie"))))
    right = np.isin(pairs[:, 0] + 1j * pairs[:, 1], truth[:, 0] + 1j * truth[:, 1])
    CLAIMS.mkdir(exist_ok=True)
    np.save(CLAIMS / f"{name}.npy", np.array([pairs[counted, 2], right[counted]]))
    sure = counted & (pairs[:, 2] >= 0.9)
    return {"sure": (sure & listed).sum() / len(truth), "sure_right": right[sure].mean() if sure.any() else 1.0}


def mean(runs, key):
    return float(np.mean([run[key] for run in runs]))


def spread(runs, key):
    values = [run[key] for run in runs]
    return f"{np.mean(values):.3f} ({min(values):.3f} to {max(values):.3f})".replace("0.", ".")


def table(*names, seeds=SEEDS, plain=False):
    heading("case", "accuracy", "sure", "sure and right, at worst", "edges conserved", "rivals", "seconds", "SciPy FAQ")
    for name in names:
        runs = [measured(case(name, seed), plain) for seed in seeds]
        peer = "{:.2f}, {:.1f} s".format(*faq(case(name))) if name in FAQ_CASES and not plain else ""
        worst, rivals = min(run["sure_right"] for run in runs), sum("rival" in run for run in runs)
        shares = (f"{value:.3f}" for value in (mean(runs, "sure"), worst, mean(runs, "edge_correctness")))
        row(
            name + ", as plain edges" * plain,
            spread(runs, "accuracy"),
            *shares,
            rivals,
            round(mean(runs, "wall")),
            peer,
        )


def kinds():
    brains = "worm-sides", "worm-animals", "worm-animals-seeded", "larva-sides", "larva-brain"
    table(*brains, "dbp15k-zh", "srprs-fr", "hyper-email", "hyper-drugs", "phone-email")
    table(*brains, plain=True)


def plain():
    table("yeast-5", "yeast-15", "yeast-25", "highschool-80", "geometric-1e4", "powerlaw-1e4", "facebook", "grqc")
    table("powerlaw-1e4-noise20", "geometric-1e4-noise20", "enron")


def known():
    table("napabench-1", "napabench-2", "napabench-3", "douban", "allmovie-imdb")
    table("acm-dblp", "acm-dblp-seeded", "foursquare-twitter")


def starts():
    table("copy-grid", "copy-regular", "copy-tree", "copy-grqc")
    table("mirror", "overlap-facebook", "overlap-geometric", seeds=range(5))
    table("part-geometric", "part-enron", "thin-facebook", "hundred-seeds", "ten-seeds", seeds=[0])


def reliability():
    """Over all the runs of the parts above that have been made."""
    claimed, right = np.hstack([np.load(file) for file in sorted(CLAIMS.glob("*.npy"))])
    heading("confidence", "pairs", "claimed", "true")
    for number, low in enumerate(BINS[:-1]):
        inside = (claimed >= low) & (claimed < BINS[number + 1])
        row(f"from {low}", int(inside.sum()), f"{claimed[inside].mean():.3f}", f"{right[inside].mean():.3f}")


def symmetry():
    """No aligner can expect more than one right pair for each orbit of the first hypergraph's symmetries."""
    import igraph

    heading("case", "nodes", "orbits", "highest expected accuracy")
    for name in "hyper-email", "hyper-drugs":
        edges = [line.split() for line in (case(name) / "a.tsv").read_text().splitlines()]
        graph = igraph.Graph.TupleList((node, f"e{k}") for k, edge in enumerate(edges) for node in edge)
        is_edge = [label.startswith("e") for label in graph.vs["name"]]
        moves = [pair for moved in graph.automorphism_group(color=is_edge) for pair in enumerate(moved)]
        orbit = np.array(igraph.Graph(len(is_edge), moves).components().membership)[~np.array(is_edge)]
        row(name, len(orbit), len(set(orbit)), len(set(orbit)) / len(orbit))


def species():
    heading("case", "edges", "triangles", "prior score given up", "seconds")
    for name, options in ("worm-yeast", {}), ("yeast-fly", {}), ("biogrid", {"objective": "triangles"}):
        run = measured(case(name), **options)
        given_up = f"{run['prior_given_up']:.0%}" if options else ""
        row(name, run["edges_conserved"], run["triangles_conserved"], given_up, round(run["wall"]))


def rewired():
    """The warning about chance on worm-yeast, against the same worm network with its edges shuffled."""
    import random

    import igraph

    folder = case("worm-yeast")
    heading("first network", "edges conserved", "bound for unrelated networks", "warning")
    for seed in None, 0, 1:
        graph = igraph.Graph(np.loadtxt(folder / "a.tsv", dtype=int).tolist())
        if seed is not None:
            random.seed(seed)
            graph.rewire(20 * graph.ecount())
        summary = motifold.align(graph.get_edgelist(), folder / "b.tsv", quiet=True).summary
        warned = next((text.partition(":")[0] for text in summary["warnings"] if "chance" in text), "")
        row("worm" if seed is None else "rewired", summary["edges_conserved"], summary["edges_by_search"], warned)


def speed():
    heading("run", "accuracy", "seconds")
    row("SciPy FAQ on geometric-2000, solver alone", *faq(case("geometric-2000")))
    for name in "geometric-2000", "geometric-1e4", "geometric-1e5", "dbp15k-zh":
        summary = align(case(name))
        row(f"{name}, whole process", summary["accuracy"], summary["wall"])


if __name__ == "__main__":
    main(kinds, plain, known, starts, reliability, symmetry, species, rewired, speed)
