"""The plots of an alignment."""

from typing import Literal

import numpy as np

from motifold.engine.shared import Shared
from motifold.report import samples
from motifold.report.charts import (
    BLUE,
    GREY,
    ORANGE,
    PALETTE,
    Axis,
    Bar,
    Box,
    Chart,
    Dots,
    Line,
    Margins,
    Mark,
    Text,
    bar_chart,
    linear_axis,
    log_axis,
    share_axis,
    shortened,
)
from motifold.report.samples import Stages
from motifold.report.wording import Summary
from motifold_storage.arrays import Indices

SURE = 0.9  # as in the summary's `sure_share`
CONFIDENCE_BINS = 20


def against_chance(summary: Summary, stages: Stages) -> Chart:
    def bar(label: str, key: str, total: int, colour: str) -> Bar:
        return Bar(label, summary[key] / total, f"{summary[key]:,.0f} ({summary[key] / total:.0%})", colour)

    edges, triangles = min(summary["edges"]), min(summary["triangles"])
    bars = [
        bar("edges, this alignment", "edges_conserved", edges, BLUE),
        bar("edges, best by luck", "edges_by_search", edges, GREY),
        bar("edges, at random", "edges_by_chance", edges, GREY),
    ]
    if triangles:
        bars.append(bar("triangles, this alignment", "triangles_conserved", triangles, BLUE))
        bars.append(bar("triangles, at random", "triangles_by_chance", triangles, GREY))
    caption = (
        "If the networks are really alike, each blue bar is longer than the grey ones below it, which show what "
        "unrelated networks would give."
    )
    return bar_chart("Conserved, against chance", caption, bars)


def confidence(summary: Summary, stages: Stages) -> Chart | None:
    if "mean_confidence" not in summary:
        return None
    partner, values = (Shared.of_nodes(stages["matching"], field) for field in ("partner", "confidence"))
    edges = np.linspace(0, 1, CONFIDENCE_BINS + 1, dtype=np.float32)
    counts = np.sum([np.histogram(piece[partner[span] >= 0], edges)[0] for span, piece in values.pieces()], axis=0)
    edges = edges.tolist()
    top = 1.05 * counts.max()
    marks: list[Mark] = [Box(edges[k], edges[k + 1], 0, count, BLUE) for k, count in enumerate(counts)]
    marks.append(Line([SURE, SURE], [0, top], ORANGE, f"sure: {SURE} or more", "dotted"))
    caption = "How many pairs have each estimated chance of being right; those beyond the dotted line count as sure."
    x, y = linear_axis("confidence", 0, 1), linear_axis("pairs", 0, top, whole=True)
    return Chart("Confidence of the pairs", caption, x, y, marks)


def by_degree(summary: Summary, stages: Stages) -> Chart:
    degrees, curves = samples.quality_by_degree(stages)
    marks: list[Mark] = []
    for (label, values), colour in zip(curves.items(), PALETTE, strict=False):
        known = np.isfinite(values)
        marks += [Line(degrees, values, colour, label), Dots(degrees[known], values[known], colour)]
    caption = "How well nodes with few and with many neighbours were matched; few neighbours give little to go by."
    x = log_axis("neighbours in the first network", degrees.min(), degrees.max(), 2)
    return Chart("Quality by degree", caption, x, share_axis("mean for such nodes"), marks)


def neighbourhood(summary: Summary, stages: Stages) -> Chart | None:
    found = samples.neighbourhood(stages)
    if found is None:
        return None

    def lines(edges: Indices, label: str, colour: str, style: Literal["solid", "dashed", "dotted"]) -> Line:
        ends = np.concatenate([found.places[edges], np.full((len(edges), 1, 2), np.nan)], axis=1).reshape(-1, 2)
        return Line(ends[:, 0], ends[:, 1], colour, label, style)

    marks: list[Mark] = [
        lines(found.both, "edge in both", BLUE, "solid"),
        lines(found.only_a, "only in the first", GREY, "dashed"),
        lines(found.only_b, "only in the second", ORANGE, "dotted"),
    ]
    for (x, y), first, second in zip(found.places, found.names_a, found.names_b, strict=True):
        marks.append(Text(x, y, f"{shortened(first, 12)}\n{shortened(second, 12)}", size=9.5, framed=True))
    caption = "One pair and some pairs around it, each box with a node of the first network above its partner."
    axis = Axis(-1.2, 1.2, {})
    return Chart("A conserved neighbourhood", caption, axis, axis, marks, Margins(left=16, bottom=2))


def levels(summary: Summary, stages: Stages) -> Chart | None:
    bars = []
    for level in summary.get("cluster_levels") or []:
        right = "" if level.get("cluster_accuracy") is None else f", {level['cluster_accuracy']:.0%} right"
        bars.append(Bar(f"level {level['level']}", level["matched"], f"{level['matched']:,}{right}"))
    caption = "The method groups nodes into ever larger clusters, and this is how many it paired at each level."
    return bar_chart("Clusters matched at each level", caption, bars) if bars else None
