"""The plots of a partition."""

from collections.abc import Sequence

import numpy as np

from motifold.report import samples
from motifold.report.charts import (
    BLUE,
    INK,
    MOST_POINTS,
    ORANGE,
    PALETTE,
    Axis,
    Box,
    Chart,
    Dots,
    Line,
    Mark,
    Picture,
    Text,
    linear_axis,
    shade,
)
from motifold.report.samples import Stages
from motifold.report.wording import Summary

MOST_BARS = 40  # more are drawn without gaps
DARK_SHARE = 0.35  # from which a cell needs white text
MOST_DOTS = 3000
SHADED_RANGE = 1e4  # from the lightest pixel to the darkest


def sweeps(summary: Summary, stages: Stages) -> Chart | None:
    """Only the first split is of all the nodes. Later ones are each of another set, and cannot share its axis."""
    curve = stages["parts"].array("sweep-0", "curve") if summary.get("splits") else np.zeros(0)
    if len(curve) < 2 or not np.isfinite(curve).any():
        return None
    starts, best = np.arange(0, len(curve), len(curve) // MOST_POINTS + 1), np.nanargmin(curve)
    lowest = np.fmin.reduceat(curve, starts)
    line = Line((starts + 1) / (len(curve) + 1), lowest, BLUE)
    dot = Dots([(best + 1) / (len(curve) + 1)], [curve[best]], ORANGE, 3)
    caption = "The first split lines the nodes up and tries every place to cut; a deep dip marks a natural boundary."
    x = linear_axis("share of the nodes on one side", 0, 1)
    y = linear_axis("normalised cut", 0, 1.05 * float(lowest[np.isfinite(lowest)].max()) or 1)
    return Chart("The first split", caption, x, y, [line, dot])


def part_links(summary: Summary, stages: Stages) -> Chart | None:
    """A table of shares, shaded. Its last row and column may stand for all the later parts."""
    if len(links := np.array(summary.get("part_links", []))) < 2:
        return None
    shares, count = links / links.sum(axis=1, keepdims=True).clip(1e-300), len(links)
    marks: list[Mark] = []
    for (row, column), share in np.ndenumerate(shares):
        colour = "#{:02x}{:02x}{:02x}".format(*shade(share**0.5))
        marks.append(Box(column - 0.48, column + 0.48, row - 0.47, row + 0.47, colour))
        if round(100 * share):
            marks.append(Text(column, row, f"{100 * share:.0f}", "#ffffff" if share > DARK_SHARE else INK, 10))
    ticks = {float(part): str(part) for part in range(count)}
    ticks |= {count - 1.0: "rest"} if summary["parts"] > count else {}
    caption = "Each row shows where a part's edges lead, in percent; the diagonal is what stays within the part."
    x, y = Axis(-0.5, count - 0.5, ticks, "to part"), Axis(count - 0.5, -0.5, ticks, "from part")
    return Chart("How the parts are joined", caption, x, y, marks)


def part_sizes(summary: Summary, stages: Stages) -> Chart | None:
    if "members" in summary:
        return None
    return _by_part("Part sizes", "How many nodes each part has.", "nodes", summary["part_sizes"], None)


def part_weights(summary: Summary, stages: Stages) -> Chart | None:
    sizes, capacity = list(summary["part_sizes"]), summary.get("part_capacity")
    if capacity is None and list(summary.get("part_weights", sizes)) == sizes:
        return None
    caption = "What the nodes of each part weigh together; bars of one height mean that the parts are balanced."
    return _by_part("Part weights", caption, "weight", summary["part_weights"], capacity)


def _by_part(title: str, caption: str, label: str, values: Sequence[float], capacity: float | None) -> Chart:
    """Of very many parts, each bar shows the largest of a run."""
    count, gap = len(values), 0.1 * (len(values) <= MOST_BARS)
    run = count // MOST_POINTS + 1
    marks: list[Mark] = [
        Box(first - 0.5 + gap, min(first + run, count) - 0.5 - gap, 0, max(values[first : first + run]), BLUE)
        for first in range(0, count, run)
    ]
    if capacity is not None:
        marks.append(Line([-0.5, count - 0.5], [capacity, capacity], ORANGE, "the most allowed", "dotted"))
    y = linear_axis(label, 0, 1.05 * max(*values, capacity or 0) or 1, whole=label == "nodes")
    return Chart(title, caption, linear_axis("part", -0.5, count - 0.5, whole=True), y, marks)


def adjacency(summary: Summary, stages: Stages) -> Chart | None:
    if "members" in summary:
        return None
    density, nodes = samples.density(stages), summary["nodes"]
    most = max(density.max(), 2)
    least = max(most / SHADED_RANGE, 0.5)
    darkness = np.log(np.maximum(density, least) / least) / np.log(most / least)
    shades = np.array([shade(level / 255) for level in range(256)], np.uint8)
    caption = "Each dot is an edge, with the nodes ordered by part, so well separated parts show as dark blocks."
    x, y = linear_axis("node", 0, nodes, whole=True), linear_axis("node", nodes, 0, whole=True)
    return Chart("Edges within and between parts", caption, x, y, [Picture(shades[(255 * darkness).astype(np.uint8)])])


def points(summary: Summary, stages: Stages) -> Chart | None:
    if "a/points" not in stages:
        return None
    part = stages["parts"].array("nodes", "part")
    some = slice(None, None, len(part) // MOST_DOTS + 1)
    first, second = stages["a/points"].array("nodes", "points")[some, :2].T
    chosen = [part[some] % len(PALETTE) == k for k in range(len(PALETTE))]
    marks = [Dots(first[own], second[own], colour, 2) for own, colour in zip(chosen, PALETTE, strict=True)]
    x, y = (
        linear_axis(f"{name} coordinate", values.min() - 0.03 * np.ptp(values), values.max() + 0.03 * np.ptp(values))
        for name, values in (("first", first), ("second", second))
    )
    return Chart("The points, by part", "Points of one part have one colour, and ten colours take turns.", x, y, marks)
