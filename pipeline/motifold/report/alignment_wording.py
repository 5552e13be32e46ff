"""An alignment in words: what was learnt, how far to trust it, and what would help."""

from collections.abc import Mapping
from typing import Any

from motifold.report.rows import Row
from motifold_storage.errors import shown

Summary = Mapping[str, Any]

TRUSTED_SHARE = 0.8  # of pairs that are sure, for a result to be called reliable
DOUBTFUL_CONFIDENCE = 0.5
LEAST_SURE = 0.05  # unrelated networks leave fewer pairs than this sure
SAYS_NOTHING = 0.1  # evidence that separates true pairs from false ones less than this
CONTRADICTED, FIRM_SHARE = 0.5, 0.2  # the share of the prior's score given up, with so many pairs sure
EVEN_DEGREES = 3.0  # the degrees of a random network have a variance of once their mean
GAVE_UP = "No matching grew from any start, so the nodes left over were paired by degree, and no pair is sure."
HELP = "Known pairs (--seeds), a --prior or node --features would help."


def model_rows(summary: Summary) -> list[Row]:
    """The learnt rates, for the headline."""
    if not (model := summary.get("model")) or summary["search"] in ("objective", "given up"):
        return []
    overlap, kept = (
        " and ".join(f"{share:.0%}" for share in pair) for pair in (summary["overlap"], model["arcs_kept"])
    )
    rows = [
        Row("nodes with a partner, about", overlap, "Each network's share of nodes that the other seems to have too."),
        Row("arcs that the other network has too", kept, "Each network's conserved share of edges among such nodes."),
    ]
    if "same_direction" in model:
        meaning = "Conserved edges that point the same way in both networks."
        rows.append(Row("arcs that keep their direction", f"{model['same_direction']:.0%}", meaning))
    if "weight_correlation" in model:
        meaning = "Near 1, an edge that is heavy in one network is heavy in the other; near 0, weights say nothing."
        rows.append(Row("correlation of weights", f"{model['weight_correlation']:.2f}", meaning))
    for name in [name for name in ("prior", "features") if name in model["evidence"]]:
        meaning = "How well this evidence alone tells right pairs from wrong ones."
        rows.append(Row(f"worth of the {name} (0 to 1)", f"{max(model['evidence'][name], 0):.2f}", meaning))
    return rows


def within_reach_of_chance(summary: Summary) -> bool:
    """Small or sparse networks can match by luck however alike they are; there, agreement between runs decides."""
    if summary["edges_conserved"] > summary["edges_by_search"]:
        return False
    if "rival" in summary:  # two alignments that each fit well
        return False
    if summary["edge_correctness"] == 1 and len(set(summary["edges"])) == 1:
        return False
    if "sure_share" in summary:
        return bool(summary["sure_share"] - summary.get("seeded_share", 0) < LEAST_SURE)
    return bool(summary["triangles_conserved"] < summary["edges_conserved"] / 2)  # luck conserves few triangles


def _against_chance(summary: Summary) -> str:
    """The bound is for random networks. Where there are hubs, a search stays well below it after they are rewired, so
    a result below the bound may still be better than chance.
    """
    shown_to_be = summary.get("degree_dispersion", 1) < EVEN_DEGREES
    return "is no better than chance" if shown_to_be else "may owe much to chance"


def alignment_warnings(summary: Summary) -> list[str]:
    if within_reach_of_chance(summary):
        return [
            f"The alignment {_against_chance(summary)}: it conserves {summary['edges_conserved']:,} edges, and a "
            f"search between unrelated networks of these sizes could find up to {summary['edges_by_search']:,}. {HELP}"
        ]
    if summary.get("search") == "given up":
        return [f"{GAVE_UP} {HELP}"]
    worth, found = summary.get("model", {}).get("evidence", {}), []
    given_up = summary.get("prior_given_up", 0) if "prior" in worth else 0
    firm = summary.get("sure_share", 0) >= FIRM_SHARE
    if firm and given_up > (SAYS_NOTHING if worth.get("prior", 1) < SAYS_NOTHING else CONTRADICTED):
        found.append(
            f"The prior and the structure contradict each other: the result follows the edges, and gives up "
            f"{given_up:.0%} of the prior's best score. Check the prior, or insist on it with --prior-weight."
        )
    if firm and worth.get("features", 1) < SAYS_NOTHING:
        found.append(
            "The features do not tell true pairs from false ones, and got no weight. Check their rows and names."
        )
    return found


def alignment_verdict(summary: Summary) -> str:
    if within_reach_of_chance(summary):
        return f"Do not rely on these pairs: by its conserved edges, the alignment {_against_chance(summary)}. {HELP}"
    if summary.get("search") == "given up":
        return f"Do not rely on these pairs. {GAVE_UP} {HELP}"
    if "sure_share" not in summary:
        return "The alignment conserves more than chance would. There is no estimate of which single pairs are right."
    sure = f"{summary['sure_share']:.0%} of the pairs have a confidence of 0.9 or more"
    if rival := summary.get("rival"):
        pair, regions = rival["deciding"][0], rival["regions"]
        return (
            f"{rival['contested_pairs']:,} pairs are ambiguous: a rival alignment, such as a mirror image or a swap of "
            f"repeated parts, pairs their nodes differently and is about as good. In all, {sure}. Is "
            f"{shown(pair['a'])} really {shown(pair['b'])} or {shown(pair['rival_b'])}? One such pair in --seeds "
            f"settles {'them' if regions == 1 else f'its region, and there are {regions:,} regions'}. "
            "`motifold export DIR FILE --format rival` writes the rival."
        )
    if summary["sure_share"] >= TRUSTED_SHARE:
        return f"The alignment looks reliable: {sure}."
    if summary["mean_confidence"] >= DOUBTFUL_CONFIDENCE:
        return f"The alignment is reliable in part: {sure}. Treat the others as suggestions."
    return f"Most pairs are doubtful: other matchings do about as well, and only {sure}. {HELP}"
