"""A partition in words."""

from collections.abc import Mapping
from typing import Any

from motifold.report.rows import Row

CLEAN_CUT, WEAK_CUT = 0.1, 0.4  # the mean share of a part's volume that is cut
LISTED_PARTS = 16  # the weights of more parts are given as a range
LOPSIDED = 0.9  # a part with this share of the weight is worth a word
CUTS = {
    "cut": "The weight of the hyperedges that reach into more than one part.",
    "km1": "The same, with each counted once for every further part that it reaches.",
}
MODULARITY = "The share of the edges that are within parts, less the share that chance would put there."


def partition_rows(summary: Mapping[str, Any]) -> list[Row]:
    """The figures that are not among the headlines. Summaries from earlier releases have fewer."""
    if "members" in summary:
        return [
            Row("members", f"{summary['members']:,}", "The nodes of the community; parts.tsv has the closest first."),
            Row("conductance", f"{summary['conductance']:.3f}", "The share of the members' edges that lead outside."),
            Row("nodes read", f"{summary['nodes_read']:,}", "The nodes whose edges the search looked at."),
        ]
    rows = [Row("modularity", f"{summary['modularity']:.4f}", MODULARITY)] if "modularity" in summary else []
    if "resolution" in summary:
        rows.append(Row("resolution", f"{summary['resolution']:.3g}", "A higher one gives smaller parts."))
    if len(counts := summary.get("level_parts", [])) > 1:
        meaning = f"The columns of levels.tsv; parts.tsv has {summary['default_level']}."
        rows.append(Row("parts at each scale", "; ".join(map(_number, counts)), meaning))
    rows += _cut_rows(summary)
    if weights := list(summary.get("part_weights", [])):
        span = f"{_number(min(weights))} to {_number(max(weights))}"
        listed = "; ".join(map(_number, weights)) if len(weights) <= LISTED_PARTS else span
        rows.append(Row("part weights", listed, "What the nodes of each part weigh together."))
        rows.append(Row("imbalance", f"{summary['imbalance']:.2%}", "How much the heaviest part exceeds the mean."))
    return rows


def _cut_rows(summary: Mapping[str, Any]) -> list[Row]:
    if "edge_cut" not in summary:
        return [Row(key, _number(summary[key]), meaning) for key, meaning in CUTS.items() if key in summary]
    rows = [Row("edges cut", _number(summary["edge_cut"]), "The edges between parts, by weight if weights count.")]
    if summary["objective"] in CUTS and (motifs := summary["motif_name"]) != "edges":
        meaning = "What was made low." + " One in three parts or more counts again." * (summary["objective"] == "km1")
        rows.append(Row(f"{motifs} cut", _number(summary[summary["objective"]]), meaning))
    return rows


def part_rows(summary: Mapping[str, Any]) -> list[Row]:
    """For each of the first parts, its size and its most central members."""
    listed = zip(summary.get("part_sizes", []), summary.get("central_members", []), strict=False)
    return [Row(f"part {part}", _nodes(size), ", ".join(names)) for part, (size, names) in enumerate(listed)]


def partition_verdict(summary: Mapping[str, Any]) -> str:
    if "members" in summary:
        if summary["members"] == summary["nodes"]:
            return "No group around these nodes stands out: their community is the whole network."
        leaving = summary["conductance"]
        return f"The community has {_nodes(summary['members'])}, and {leaving:.0%} of their edges lead out of it."
    if "better_than_chance" in summary:
        return _of_communities(summary)
    weights = list(summary.get("part_weights", []))
    share = summary.get("edge_normalised_cut", summary["normalised_cut"]) / summary["parts"]
    quality = (
        "well separated" if share < CLEAN_CUT else "distinct but touch" if share < WEAK_CUT else "hardly separated"
    )
    cut = "edges lead to other parts" if "edge_cut" in summary else "memberships are in hyperedges that are cut"
    words = f"The parts are {quality}: on average, {share:.0%} of a part's {cut}."
    if "part_capacity" in summary:
        return (
            f"{words} The heaviest weighs {_number(max(weights))}, and may weigh {_number(summary['part_capacity'])}."
        )
    if len(weights) > 1 and max(weights) > LOPSIDED * sum(weights):
        return f"{words} One part has {max(weights) / sum(weights):.1%} of the weight; --imbalance gives even parts."
    return words


def _of_communities(summary: Mapping[str, Any]) -> str:
    if summary["parts"] == 1:
        return "All nodes are in one part, which is no better than chance."
    if not summary["better_than_chance"]:
        return (
            "Do not rely on these groups: they are no better than chance. "
            "A random network with the same degrees has groups that are about as good."
        )
    words = f"The {summary['parts']:,} communities are better than chance"
    if "edge_cut_share" in summary:
        words += f": {1 - summary['edge_cut_share']:.0%} of the edges are within them"
    if alone := list(summary["part_sizes"]).count(1):
        words += f". {alone:,} of the parts {'is a single node' if alone == 1 else 'are single nodes'}"
    return f"{words}." + " There are groups at other scales too, in levels.tsv." * (len(summary["level_parts"]) > 1)


def _nodes(count: int) -> str:
    return f"{count:,} node{'s' * (count != 1)}"


def _number(value: float) -> str:
    return f"{value:,.0f}" if float(value).is_integer() else f"{value:,.6g}"
