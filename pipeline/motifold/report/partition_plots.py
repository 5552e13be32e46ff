"""The plots of a partition."""

from collections.abc import Sequence

import numpy as np

from motifold.report import samples
from motifold.report.charts import (
    BLUE,
    MOST_POINTS,
    ORANGE,
    PALETTE,
    Box,
    Chart,
    Dots,
    Line,
    Mark,
    Picture,
    linear_axis,
    shade,
)
from motifold.report.samples import Stages
from motifold.report.wording import Summary

MOST_BARS = 40  # more are drawn without gaps
MOST_SWEEPS = 8
MOST_DOTS = 3000
SHADED_RANGE = 1e4  # from the lightest pixel to the darkest


def sweeps(summary: Summary, stages: Stages) -> Chart | None:
    curves = [stages["parts"].array(f"sweep-{k}", "curve") for k in range(min(len(summary["splits"]), MOST_SWEEPS))]
    marks: list[Mark] = []
    top = 0.0
    for number, (curve, colour) in enumerate(zip(curves, PALETTE, strict=False), 1):
        if len(curve) < 2 or not np.isfinite(curve).any():
            continue
        starts, best = np.arange(0, len(curve), len(curve) // MOST_POINTS + 1), np.nanargmin(curve)
        lowest = np.fmin.reduceat(curve, starts)
        marks.append(Line((starts + 1) / (len(curve) + 1), lowest, colour, str(number) if marks else f"split {number}"))
        marks.append(Dots([(best + 1) / (len(curve) + 1)], [curve[best]], colour, 3))
        top = max(top, float(lowest[np.isfinite(lowest)].max()))
    caption = "Each split lines the nodes up and tries every place to cut; a deep dip marks a natural boundary."
    x, y = linear_axis("share of the nodes on one side", 0, 1), linear_axis("normalised cut", 0, 1.05 * top or 1)
    return Chart("Sweep curves", caption, x, y, marks) if marks else None


def part_sizes(summary: Summary, stages: Stages) -> Chart:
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


def adjacency(summary: Summary, stages: Stages) -> Chart:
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
