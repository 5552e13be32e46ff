"""A partition in words."""

from collections.abc import Mapping
from typing import Any

CLEAN_CUT, WEAK_CUT = 0.1, 0.4  # the mean share of a part's volume that is cut
LISTED_PARTS = 16  # the weights of more parts are given as a range
LOPSIDED = 0.9  # a part with this share of the weight is worth a word


def partition_rows(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    """The cut, km1 and the parts' weights. A summary from release 0.2.0 has only the first."""
    rows = [(key, _number(summary[key])) for key in ("cut", "km1") if key in summary]
    if weights := list(summary.get("part_weights", [])):
        span = f"{_number(min(weights))} to {_number(max(weights))}"
        rows.append(("part weights", "; ".join(map(_number, weights)) if len(weights) <= LISTED_PARTS else span))
        rows.append(("imbalance", f"{summary['imbalance']:.2%}"))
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
