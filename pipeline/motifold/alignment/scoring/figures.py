"""The figures of an alignment, as the TAME paper defines them (section 4.3), with S³ and the level of chance."""

import numpy as np
from scipy.special import gammaln, rel_entr

from motifold.alignment.matching.sparse import best_matching
from motifold.alignment.problem import Problem, confidence_in, taken_by
from motifold.alignment.scoring.arcs import arc_figures
from motifold.alignment.scoring.conserved import conserved_graph
from motifold.alignment.scoring.hyperedges import hyperedge_figures
from motifold.engine.run import Run
from motifold.engine.shared import Shared
from motifold.engine.surveys import histogram
from motifold.enumeration.triangles import count_triangles, triangle_counts
from motifold.network.graph import edges_within
from motifold.network.rows import RowBlocks
from motifold_storage.arrays import Scores
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage

SURE = 0.9  # the confidence from which a pair counts as sure


def score(run: Run, problem: Problem, result: Stage) -> Stage:
    """A stage with the conserved graph's rows, each node's conserved `degree`, and the figures as its info."""
    a, b = problem.a, problem.b
    totals = [triangle_counts(run, graph).info["triangles"] for graph in (a, b)]

    def build(stage: Stage) -> Json:
        partner = Shared.of_nodes(result, "partner")
        rows, degree = conserved_graph(run, a, b, partner, stage)
        triangles = count_triangles(run, rows, degree, stage.scratch("oriented"))
        edges, matched = int(degree.sum()) // 2, int((partner >= 0).sum())
        within = [edges_within(run, a, partner >= 0), edges_within(run, b, taken_by(partner, b.nodes))]
        more = arc_figures(run, problem, partner, stage.scratch("arcs"))
        more |= (
            hyperedge_figures(run, *problem.hyperedges, partner, stage.scratch("hyperedges"))
            if problem.hyperedges
            else {}
        )
        more |= _of_prior(run, problem.prior, partner, b.nodes) if problem.prior else {}
        density = within[1] / max(matched * (matched - 1) / 2, 1)
        return {
            "matched": matched,
            "pairs_matched": matched,
            "edges_conserved": edges,
            "triangles_conserved": triangles,
            "edge_correctness": edges / min(a.edges, b.edges),
            "triangle_correctness": triangles / min(totals) if min(totals) else None,
            "s3": edges / max(sum(within) - edges, 1),
            "edges_by_chance": within[0] * density,
            "triangles_by_chance": totals[0] * totals[1] * 6 / max(_falling(max(a.nodes, b.nodes), 3), 1),
            "edges_by_search": reach_of_search(within[0], density, matched, max(a.nodes, b.nodes)),
            "degree_dispersion": max(_dispersion(graph.degree) for graph in (a, b)),
            "triangles": totals,
        } | more

    return run.stage("score", build, result, problem.identity)


def _dispersion(degree: Shared) -> float:
    """The variance over the mean."""
    counts = histogram(degree)
    mean, square = (np.average(np.arange(len(counts), dtype=np.float64) ** k, weights=counts) for k in (1, 2))
    return float(square / mean - mean)


def _falling(n: int, k: int) -> float:
    return float(np.prod([float(n - j) for j in range(k)]))


def reach_of_search(edges: int, density: float, matched: int, nodes: int) -> int:
    """The most edges that the best of all matchings would conserve between unrelated random networks of these sizes.

    This is the first-moment bound: the count whose chance, times the number of matchings, is one.
    """
    if not edges or not 0 < density < 1:
        return edges
    shares = np.linspace(density, 1, 2000)
    surprise = edges * (rel_entr(shares, density) + rel_entr(1 - shares, 1 - density))
    return round(float(np.interp(gammaln(nodes + 1) - gammaln(nodes - matched + 1), surprise, shares)) * edges)


def chosen_scores(block: int, candidates: RowBlocks, partner: Shared, field: str = "score") -> Scores:
    """For each row of a block, the score of its partner, or 0 if that is no candidate."""
    rows = candidates.block(block)
    chosen = np.repeat(partner[candidates.span(block)], rows.sizes) == rows.indices
    return np.asarray(
        np.bincount(rows.owners()[chosen], candidates.stage.array(block, field)[chosen], rows.rows), np.float64
    )


def _of_prior(run: Run, prior: RowBlocks, partner: Shared, columns: int) -> Json:
    """The matching's prior score, beside that of a matching that heeds the prior alone."""
    matchings = partner, best_matching(run, prior, columns).partner
    own, best = (run.total(_total_score, range(prior.count), prior, matching) for matching in matchings)
    return {"prior_score": own, "prior_score_best": best, "prior_given_up": max(1 - own / best, 0.0)}


def _total_score(block: int, candidates: RowBlocks, partner: Shared) -> float:
    return float(chosen_scores(block, candidates, partner).sum())


def true_pairs(truth: Stage) -> tuple[Shared, Shared]:
    """The two nodes of each pair, in the order of the first."""
    return Shared.of_nodes(truth, "first", "pairs"), Shared.of_nodes(truth, "second", "pairs")


def against_truth(result: Stage, truth: Stage) -> Json:
    (first, second), confidence = true_pairs(truth), confidence_in(result)
    right = Shared.of_nodes(result, "partner").at(first) == second
    figures: Json = {"accuracy": right.mean()}
    if confidence is not None:
        sure = confidence.at(first) >= SURE
        figures["accuracy_of_sure"] = float((right & sure).sum() / count) if (count := sure.sum()) else None
    return figures


def of_confidence(result: Stage) -> Json:
    confidence, matched = confidence_in(result), Shared.of_nodes(result, "partner") >= 0
    if confidence is None or not (count := matched.sum()):
        return {}
    figures = {"mean_confidence": confidence, "sure_share": confidence >= SURE, "seeded_share": confidence == 1}
    return {name: float((values * matched).sum() / count) for name, values in figures.items()}
