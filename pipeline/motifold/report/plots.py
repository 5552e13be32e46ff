"""The plots, as Matplotlib figures. Each draws a bounded sample, so its size does not grow with the job."""

import io
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter, PercentFormatter

from motifold.alignment.learnt_tables import stage_with, type_matching
from motifold.report import samples
from motifold.report.model_plots import MOST_TYPES, draw_weight_table
from motifold.report.partition_plots import draw_weights
from motifold.report.wording import Summary
from motifold_storage.errors import printable
from motifold_storage.store.stage import Stage
from motifold_storage.store.table import NameTable

Stages = Mapping[str, Stage]

BLUE, ORANGE, GREY = "#2166ac", "#d95f02", "#9aa3ab"
SIZE = 5.2, 3.3  # inches
MOST_POINTS = 400  # of a curve
MOST_BARS = 40
COUNTS = FuncFormatter(lambda value, _: f"{value:,.0f}" if abs(value) >= 1 or not value else f"{value:g}")


class _Figure(Figure):
    """Shows in a notebook even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        self.savefig(image := io.BytesIO(), format="png", dpi=110)
        return image.getvalue()


def _axes(title: str, x: str = "", y: str = "") -> tuple[Figure, Any]:
    figure = _Figure(figsize=SIZE)
    axes = figure.add_axes((0.16, 0.16, 0.79, 0.73))
    axes.set_title(title, loc="left", fontsize=11, y=1)
    axes.set(xlabel=x, ylabel=y)
    axes.tick_params(labelsize=9)
    axes.spines[["top", "right"]].set_visible(False)
    return figure, axes


def _bars(figure: Figure, axes: Any, labels: list[str], values: list[float], texts: list[str], colours: Any) -> Figure:
    """Horizontal bars with their values written beside them. Labels may be users' text, so they are never parsed."""
    box = axes.get_position()
    axes.set_position((0.36, 0.04, 0.6, box.y1 - 0.04))
    axes.barh(range(len(values)), values, color=colours)
    axes.set(xlim=(0, 1.45 * max(values) or 1), ylim=(len(values) - 0.4, -0.6), xticks=[], yticks=[])
    axes.spines["bottom"].set_visible(False)
    for row, (label, value, text) in enumerate(zip(labels, values, texts, strict=True)):
        for x, words, side, gap in (0, _short(label, 26), "right", -4), (value, text, "left", 4):
            style = {"ha": side, "va": "center", "fontsize": 8.5, "parse_math": False}
            axes.annotate(words, (x, row), (gap, 0), textcoords="offset points", **style)
    return figure


def _short(text: str, limit: int) -> str:
    """The bundled font has no glyphs beyond the European scripts."""
    text = "".join(c if ord(c) < 0x500 or c == "…" else "?" for c in printable(text[: limit + 1]))
    return text if len(text) <= limit else text[: limit - 1] + "…"


def against_chance(summary: Summary, stages: Stages) -> Figure:
    keys = {
        "edges: found": "edges_conserved",
        "best by luck, at most": "edges_by_search",
        "a random matching": "edges_by_chance",
        "triangles: found": "triangles_conserved",
        "a random matching ": "triangles_by_chance",
    }
    totals = [min(summary["edges"])] * 3 + [max(min(summary["triangles"]), 1)] * 2
    shares = [summary[key] / total for key, total in zip(keys.values(), totals, strict=True)]
    texts = [f"{summary[key]:,.0f} ({share:.0%})" for key, share in zip(keys.values(), shares, strict=True)]
    return _bars(*_axes("Conserved, against chance"), list(keys), shares, texts, [BLUE, GREY, GREY, BLUE, GREY])


def confidence(summary: Summary, stages: Stages) -> Figure | None:
    if "mean_confidence" not in summary:
        return None
    partner, values = stages["matching"].read("nodes", "partner", "confidence")
    figure, axes = _axes("Confidence of the pairs", "confidence", "pairs")
    counts, edges = np.histogram(values[partner >= 0], 20, (0, 1))
    axes.stairs(counts, edges, fill=True, color=BLUE)
    axes.axvline(0.9, color=ORANGE, linestyle=":")
    axes.yaxis.set_major_formatter(
        FuncFormatter(lambda value, _: f"{value:.3g}" if value < 1e3 else f"{value / 1e3:,.4g}k")
    )
    return figure


def by_degree(summary: Summary, stages: Stages) -> Figure:
    degrees, curves = samples.quality_by_degree(stages)
    figure, axes = _axes("Quality by degree", "degree in the first network")
    for (label, values), colour in zip(curves.items(), (BLUE, ORANGE, "#1b7837"), strict=False):
        axes.plot(degrees, values, "o-", color=colour, label=label, markersize=4)
    axes.set_xscale("log", base=2)
    axes.set_ylim(0, 1.04)
    axes.xaxis.set_major_formatter(COUNTS)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.legend(frameon=False, fontsize=9, loc="best")
    return figure


def convergence(summary: Summary, stages: Stages) -> Figure | None:
    curves: list[Any]
    if "propagation" in summary:
        label, curves = "share of nodes with a likely partner", [summary["propagation"]]
    elif "history" in summary:
        label, curves = "motifs aligned", [run["motifs_aligned"] for run in summary["history"]]
    elif "changes" in summary or "costs" in summary:
        label, curves = (
            ("relative change", [summary["changes"]]) if "changes" in summary else ("cost", [summary["costs"]])
        )
    else:
        tables = [stages[f"{side}/factor"] for side in "ab" if f"{side}/factor" in stages and "motifs" in summary]
        label, curves = "change of the factor's column", [stage.info["changes"] for stage in tables]
    if not curves:
        return None
    figure, axes = _axes("Convergence", "iteration", label)
    for curve in curves:
        step = len(curve) // MOST_POINTS + 1
        axes.plot(np.arange(1, len(curve) + 1)[::step], curve[::step], ".-", color=BLUE if len(curves) == 1 else None)
    if "change" in label and min(map(min, curves)) > 0:
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axes.yaxis.set_minor_formatter(NullFormatter())
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return figure


def neighbourhood(summary: Summary, stages: Stages) -> Figure | None:
    found = samples.neighbourhood(stages)
    if found is None:
        return None
    figure, axes = _axes("A conserved neighbourhood")
    axes.set_position((0.02, 0.09, 0.96, 0.8))
    styles = (
        ("in both", BLUE, "-", 1.3),
        ("only in the first", GREY, "--", 0.9),
        ("only in the second", ORANGE, ":", 1.2),
    )
    for edges, (label, colour, dashes, width) in zip((found.both, found.only_a, found.only_b), styles, strict=True):
        axes.add_collection(
            LineCollection(list(found.places[edges]), colors=colour, linestyles=dashes, linewidths=width, label=label)
        )
    box = {"boxstyle": "round,pad=0.2", "facecolor": "white", "edgecolor": BLUE, "linewidth": 0.6}
    for (x, y), first, second in zip(found.places, found.names_a, found.names_b, strict=True):
        text = f"{_short(first, 12)}\n{_short(second, 12)}"
        axes.text(x, y, text, ha="center", va="center", fontsize=6.5, bbox=box, parse_math=False)
    axes.set(xlim=(-1.2, 1.2), ylim=(-1.2, 1.2))
    axes.set_axis_off()
    figure.legend(frameon=False, fontsize=8, ncols=3, loc="lower center")
    return figure


def learnt_table(summary: Summary, stages: Stages) -> Figure | None:
    stage, classes = stage_with(stages, "model"), summary.get("model", {}).get("classes")
    if stage and classes == "weight":
        figure, axes = _axes(
            "Where the arcs of each weight land", "weight in the second network", "weight in the first"
        )
        draw_weight_table(axes, stage.read_all("table"))
        return figure
    if not (stage and classes == "type" and (rows := type_matching(stages)[:MOST_TYPES].to_pylist())):
        return None
    labels = [f"{_short(row['a'], 11)} = {_short(row['b'], 11)}" for row in rows]
    texts = [f"{row['support']:,} arcs, {row['confidence']:.0%}" for row in rows]
    return _bars(*_axes("Which edge type is which"), labels, [row["support"] for row in rows], texts, BLUE)


def levels(summary: Summary, stages: Stages) -> Figure | None:
    if not (found := summary.get("cluster_levels")):
        return None
    labels = [f"level {level['level']}" for level in found]
    texts = [
        f"{level['matched']:,}"
        + (f", {level['cluster_accuracy']:.0%} right" if level.get("cluster_accuracy") is not None else "")
        for level in found
    ]
    return _bars(*_axes("Clusters matched at each level"), labels, [level["matched"] for level in found], texts, BLUE)


def sweeps(summary: Summary, stages: Stages) -> Figure | None:
    curves = [stages["parts"].array(f"sweep-{k}", "curve") for k in range(min(len(summary["splits"]), 8))]
    if not any(len(curve) > 1 for curve in curves):
        return None
    figure, axes = _axes("Sweep curves", "share of the part's nodes on one side", "normalised cut")
    for number, curve in enumerate(curves, 1):
        starts = np.arange(0, len(curve), len(curve) // MOST_POINTS + 1)
        (line,) = axes.plot(
            (starts + 1) / (len(curve) + 1), np.minimum.reduceat(curve, starts), linewidth=1.1, label=f"split {number}"
        )
        axes.plot((curve.argmin() + 1) / (len(curve) + 1), curve.min(), "o", color=line.get_color(), markersize=4)
    axes.set_ylim(bottom=0)
    axes.legend(frameon=False, fontsize=7, ncols=4, loc="upper center")
    axes.set_ylim(top=1.25 * axes.get_ylim()[1])
    return figure


def part_sizes(summary: Summary, stages: Stages) -> Figure:
    sizes = summary["part_sizes"]
    figure, axes = _axes("Part sizes", "part", "nodes")
    if len(sizes) <= MOST_BARS:
        axes.bar(range(len(sizes)), sizes, color=BLUE)
    else:
        axes.plot(
            np.arange(len(sizes))[:: len(sizes) // MOST_POINTS + 1], sizes[:: len(sizes) // MOST_POINTS + 1], color=BLUE
        )
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return figure


def part_weights(summary: Summary, stages: Stages) -> Figure | None:
    sizes = list(summary["part_sizes"])
    if "part_capacity" not in summary and list(summary.get("part_weights", sizes)) == sizes:
        return None
    figure, axes = _axes("Part weights", "part", "weight")
    draw_weights(axes, summary, BLUE, ORANGE)
    return figure


def adjacency(summary: Summary, stages: Stages) -> Figure:
    density, nodes = samples.density(stages), summary["nodes"]
    figure, axes = _axes("Adjacency, with the nodes ordered by part", "node", "node")
    scale = LogNorm(max(density.max(), 2) / 1e4 if density.max() > 1e4 else 0.5, max(density.max(), 2), clip=True)
    axes.imshow(np.maximum(density, 1e-9), cmap="Blues", norm=scale, extent=(0, nodes, nodes, 0), interpolation="none")
    axes.locator_params(nbins=4)
    return figure


def points(summary: Summary, stages: Stages) -> Figure | None:
    if "a/points" not in stages:
        return None
    coordinates, part = stages["a/points"].array("nodes", "points"), stages["parts"].array("nodes", "part")
    figure, axes = _axes("The points, by part", "first coordinate", "second coordinate")
    step = len(part) // 3000 + 1
    axes.scatter(*coordinates[::step, :2].T, c=part[::step] % 10, cmap="tab10", vmin=0, vmax=9, s=7, rasterized=True)
    return figure


def top_scores(summary: Summary, stages: Stages) -> Figure:
    score = stages["ranks"].array("nodes", "score")
    best = np.argpartition(score, -min(15, len(score)))[-15:]
    best = best[np.argsort(-score[best], kind="stable")]
    names = NameTable.open(stages.get("a/graph") or stages["a/hypergraph"]).take(best).to_pylist()
    return _bars(
        *_axes("The highest scores"), names, score[best].tolist(), [f"{value:.3g}" for value in score[best]], BLUE
    )


def degrees(summary: Summary, stages: Stages) -> Figure:
    counts = np.bincount(np.frexp(stages["a/graph"].array("nodes", "degree").astype(np.float32))[1])
    labels = [f"{2**k // 2:,} to {2**k - 1:,}" if k > 1 else str(k) for k in range(len(counts))]
    return _bars(*_axes("Nodes by degree"), labels, counts.tolist(), [f"{count:,}" for count in counts], BLUE)


def costs(summary: Summary, stages: Stages) -> Figure:
    rows = [stage for stage in summary["stages"] if stage["name"] != "report"]
    texts = [
        ("reused" if row["reused"] else f"{row['seconds']:.1f} s") + f", {row['peak_memory_bytes'] / 1e6:,.0f} MB"
        for row in rows
    ]
    return _bars(
        *_axes("Time and peak memory by stage"),
        [row["name"] for row in rows],
        [row["seconds"] for row in rows],
        texts,
        GREY,
    )


Plot = Callable[[Summary, Stages], Figure | None]

OF_ALIGNMENT: list[Plot] = [against_chance, confidence, learnt_table, by_degree, convergence, neighbourhood, levels]
PLOTS: dict[str, list[Plot]] = {
    "align": OF_ALIGNMENT,
    "score": OF_ALIGNMENT,
    "partition": [points, sweeps, part_sizes, part_weights, adjacency],
    "rank": [top_scores],
    "embed": [degrees, convergence],
}


def figures(summary: Summary, stages: Stages) -> Iterator[tuple[str, Figure]]:
    """The plots that suit a job, by name."""
    for plot in [*PLOTS.get(summary["command"], [degrees]), costs]:
        if (figure := plot(summary, stages)) is not None:
            yield plot.__name__, figure
