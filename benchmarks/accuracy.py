"""The default aligner on the referee's cases, beside SciPy's quadratic_assignment (FAQ)."""

import numpy as np
from scipy.optimize import quadratic_assignment

import motifold
from harness import align, case, heading, main, row, timed
from runs import SEEDS, aligned, mean, over_seeds, share, spread


def faq(folder):
    """Its accuracy on log(1 + weight), and the seconds of the solver alone."""
    *edges, truth = (np.loadtxt(folder / f"{name}.tsv", dtype=int) for name in ("a", "b", "truth"))
    matrices = np.zeros((2, *[max(e[:, :2].max() for e in edges) + 1] * 2))
    for matrix, (u, v, *weight) in zip(matrices, (e.T for e in edges), strict=True):
        matrix[u, v] = np.log1p(weight[0]) if weight else 1
        matrix += 0 if weight else matrix.T.copy()
    found, took = timed(quadratic_assignment, *matrices, options={"maximize": True})
    return float((found.col_ind[truth[:, 0]] == truth[:, 1]).mean()), took


def table(*names, seeds=SEEDS):
    heading(
        "case", "accuracy", "sure and found", "right, of the sure", "calibration error", "edges", "rivals", "seconds"
    )
    for name, runs in over_seeds(names, seeds):
        worst = min(run["sure_right"] for run in runs if run["sure_share"]) if mean(runs, "sure_share") else None
        found, error = (share(mean(runs, key)) for key in ("sure_found", "calibration_error"))
        edges = share(mean(runs, "edge_correctness")) if "edge_correctness" in runs[0] else ""
        rivals, seconds = sum(run["rival"] for run in runs), round(mean(runs, "seconds"))
        row(name, spread(runs, "accuracy"), found, "" if worst is None else share(worst), error, edges, rivals, seconds)


def kinds():
    brains = "worm-sides", "worm-animals", "worm-animals-seeded", "larva-sides", "larva-brain"
    table(*brains, "dbp15k-zh", "srprs-fr", "hyper-email", "hyper-drugs", "phone-email")


def plain():
    generated = "geometric-1e4", "powerlaw-1e4", "geometric-1e4-noise20", "powerlaw-1e4-noise20"
    table("yeast-5", "yeast-15", "yeast-25", "highschool-80", *generated, "grqc", "facebook", "enron")


def known():
    napabench = (f"napabench-{k}" for k in (1, 2, 3))
    table(*napabench, "douban", "allmovie-imdb", "acm-dblp", "acm-dblp-seeded", "foursquare-twitter")


def starts():
    table("overlap-facebook", "overlap-geometric", "part-geometric", "dbp15k-zh-named-bare", "srprs-fr-named-bare")
    table("hundred-seeds", "thin-facebook", "part-enron", "ten-seeds", seeds=[0])
    table("copy-grid", "copy-regular", "copy-tree", "copy-grqc", seeds=[0])


def repetitive():
    sized = (f"{kind}-{nodes}" for kind in ("mirror", "lattice", "twice") for nodes in (1000, 10_000, 100_000))
    table(*sized, "lattice-2500", "fifth-twice-5000", "fifty-copies-20000", "mirror-seeded-100000")
    table("mirror-40000", "mirror-60000", "twice-30000", seeds=[0])


def sparse():
    table(
        "streets-1000", "streets-10000", "streets-100000", "streets-200000", "streets-seeded-20000", "molecules-100000"
    )


def peer():
    heading("case", "SciPy's FAQ", "seconds")
    for name in (
        "yeast-5",
        "yeast-15",
        "yeast-25",
        "worm-sides",
        "worm-animals",
        "larva-sides",
    ):  # larger ones take minutes
        row(name, *faq(case(name)))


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
        (_, result), took = timed(aligned, name, 0, **options)
        run = result.summary
        given_up = f"{run['prior_given_up']:.0%}" if options else ""
        row(name, run["edges_conserved"], run["triangles_conserved"], given_up, round(took))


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
    main(kinds, plain, known, starts, repetitive, sparse, peer, symmetry, species, rewired, speed)
