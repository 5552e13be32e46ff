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


def partition_rows(summary: Mapping[str, Any]) -> list[Row]:
    """The cut, km1 and the parts' weights. A summary from release 0.2.0 has only the first."""
    rows = [Row(key, _number(summary[key]), meaning) for key, meaning in CUTS.items() if key in summary]
    if weights := list(summary.get("part_weights", [])):
        span = f"{_number(min(weights))} to {_number(max(weights))}"
        listed = "; ".join(map(_number, weights)) if len(weights) <= LISTED_PARTS else span
        rows.append(Row("part weights", listed, "What the nodes of each part weigh together."))
        rows.append(Row("imbalance", f"{summary['imbalance']:.2%}", "How much the heaviest part exceeds the mean."))
    return rows


def partition_verdict(summary: Mapping[str, Any]) -> str:
    share, weights = summary["normalised_cut"] / summary["parts"], list(summary.get("part_weights", []))
    quality = (
        "well separated" if share < CLEAN_CUT else "distinct but touch" if share < WEAK_CUT else "hardly separated"
    )
    words = f"The parts are {quality}: on average, {share:.0%} of a part's memberships are in hyperedges that are cut."
    if "part_capacity" in summary:
        return (
            f"{words} The heaviest weighs {_number(max(weights))}, and may weigh {_number(summary['part_capacity'])}."
        )
    if len(weights) > 1 and max(weights) > LOPSIDED * sum(weights):
        return f"{words} One part has {max(weights) / sum(weights):.1%} of the weight; --imbalance gives even parts."
    return words


def _number(value: float) -> str:
    return f"{value:,.0f}" if float(value).is_integer() else f"{value:,.6g}"
