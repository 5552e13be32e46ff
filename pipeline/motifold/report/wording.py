"""A summary in words: its headline figures, and a plain verdict on how far to trust the result."""

from collections.abc import Mapping
from typing import Any

from motifold.report.alignment_wording import alignment_verdict, model_rows
from motifold.report.partition_wording import partition_rows, partition_verdict
from motifold.report.rows import Row

Summary = Mapping[str, Any]

# For each key of a summary: its name, its format, and what it means.
HEADLINE = {
    "accuracy": ("accuracy", ".1%", "The share of the true pairs that were found."),
    "adjusted_rand": ("adjusted Rand index", ".4f", "Agreement with the known classes: 1 is perfect, and 0 is chance."),
    "matched": ("pairs matched", ",", "Nodes of the first network that were given a partner in the second."),
    "edges_conserved": ("edges conserved", ",", "Edges whose two nodes have partners that are joined too."),
    "arcs_conserved": ("arcs conserved", ",", "Directed edges that are conserved with their direction."),
    "hyperedges_conserved": ("hyperedges conserved", ",", "Groups of nodes whose partners are a group too."),
    "weight_overlap": ("weight overlap", ",.10g", "The lesser weight of each conserved edge, added up."),
    "triangles_conserved": ("triangles conserved", ",", "Triangles whose three edges are all conserved."),
    "edge_correctness": ("edge correctness", ".1%", "The conserved share of the edges of the network that has fewer."),
    "triangle_correctness": ("triangle correctness", ".1%", "The same share for triangles."),
    "s3": ("S³", ".1%", "The conserved share of all edges that matched nodes have among them in either network."),
    "mean_confidence": ("mean confidence", ".1%", "The share of the pairs that the method expects to be right."),
    "prior_score": ("prior score", ",.6g", "The prior's scores of the matched pairs, added up."),
    "prior_given_up": ("prior score given up", ".1%", "How far that is below a matching by the prior alone."),
    "klau_upper_bound": ("Klau's bound on edges", ",.0f", "No matching of the candidates tried conserves more."),
    "parts": ("parts", ",", "The groups that the nodes were put in."),
    "normalised_cut": ("normalised cut", ".4f", "Each part's share of ties that are cut, added up; lower is cleaner."),
    "eigenvalue": ("eigenvalue", ".4f", "How tightly motifs crowd together where they are densest."),
    "nodes": ("nodes", ",", "The distinct names that were read."),
    "edges": ("edges", ",", "The pairs of nodes that are joined, each counted once."),
    "hyperedges": ("hyperedges", ",", "The groups of nodes that belong together, such as a triangle or a team."),
    "motifs": ("motifs", ",", "The copies found of the small pattern asked for, such as a triangle."),
    "motifs_estimate": ("motifs in all, about", ",.0f", "The whole network's count, estimated from a sample."),
    "motif_coverage": ("nodes in a motif", ".1%", "Motifs say nothing about the other nodes."),
    "iterations": ("iterations", ",", "The steps that the method took."),
    "residual": ("residual", ".1e", "How far the answer is from solving its equation exactly; near 0 is good."),
}
ORTHOLOGS = "The share of pairs that have more known functions in common than chance would give."


def explained(summary: Summary) -> list[Row]:
    """The headline figures, each with its meaning."""
    rows = []
    for key, (name, form, meaning) in HEADLINE.items():
        if (value := summary.get(key)) is not None:
            values = value if isinstance(value, list) else [value]
            rows.append(Row(name, " and ".join(format(one, form) for one in values), meaning))
    rows += partition_rows(summary)
    for branch, value in summary.get("ortholog_correctness", {}).items():
        rows.append(Row(f"ortholog correctness ({branch})", f"{value:.1%}", ORTHOLOGS))
    return rows + model_rows(summary)


def headline(summary: Summary) -> list[tuple[str, str]]:
    return [(row.name, row.value) for row in explained(summary)]


def verdict(summary: Summary) -> str:
    if summary["command"] in ("align", "score"):
        return alignment_verdict(summary)
    if summary.get("converged") is False:
        return "Do not rely on this result: an iteration did not converge. The warnings say which."
    if summary["command"] == "partition":
        return partition_verdict(summary)
    if summary["command"] == "rank":
        return "The scores converged" + (
            ", and are the only solution."
            if summary["unique"]
            else ", but at this α they may not be the only solution."
        )
    if summary["command"] == "embed":
        return "The eigenpair converged. It is the largest from several starts, which does not prove it dominant."
    if summary.get("parameters", {}).get("samples"):
        return "The listed motifs are real, but they are a sample, and the total is an estimate."
    return "These counts are exact."
