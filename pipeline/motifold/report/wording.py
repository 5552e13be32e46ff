"""A summary in words: its headline figures, and a plain verdict on how far to trust the result."""

from collections.abc import Mapping
from typing import Any

from motifold.report.alignment_wording import alignment_verdict, model_rows
from motifold.report.partition_wording import partition_rows, partition_verdict

Summary = Mapping[str, Any]


HEADLINE = {
    "accuracy": ("accuracy", ".1%"),
    "adjusted_rand": ("adjusted Rand index", ".4f"),
    "matched": ("pairs matched", ","),
    "edges_conserved": ("edges conserved", ","),
    "arcs_conserved": ("arcs conserved", ","),
    "hyperedges_conserved": ("hyperedges conserved", ","),
    "weight_overlap": ("weight overlap", ",.10g"),
    "triangles_conserved": ("triangles conserved", ","),
    "edge_correctness": ("edge correctness", ".1%"),
    "triangle_correctness": ("triangle correctness", ".1%"),
    "s3": ("S³", ".1%"),
    "mean_confidence": ("mean confidence", ".1%"),
    "prior_score": ("prior score", ",.6g"),
    "prior_given_up": ("prior score given up", ".1%"),
    "klau_upper_bound": ("Klau's bound on edges", ",.0f"),
    "parts": ("parts", ","),
    "normalised_cut": ("normalised cut", ".4f"),
    "eigenvalue": ("eigenvalue", ".4f"),
    "nodes": ("nodes", ","),
    "edges": ("edges", ","),
    "hyperedges": ("hyperedges", ","),
    "motifs": ("motifs", ","),
    "motifs_estimate": ("motifs in all, about", ",.0f"),
    "motif_coverage": ("nodes in a motif", ".1%"),
    "iterations": ("iterations", ","),
    "residual": ("residual", ".1e"),
}


def headline(summary: Summary) -> list[tuple[str, str]]:
    rows = []
    for key, (name, form) in HEADLINE.items():
        if (value := summary.get(key)) is not None:
            rows.append((name, " and ".join(format(v, form) for v in (value if isinstance(value, list) else [value]))))
    rows += partition_rows(summary)
    for branch, value in summary.get("ortholog_correctness", {}).items():
        rows.append((f"ortholog correctness ({branch})", f"{value:.1%}"))
    return rows + model_rows(summary)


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
