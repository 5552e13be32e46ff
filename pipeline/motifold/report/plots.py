"""Which plots each job gets, and those that are not about an alignment or a partition.

Each draws a bounded sample, so its size does not grow with the job.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from motifold.engine.shared import Shared
from motifold.engine.steps import step_of
from motifold.engine.surveys import histogram, largest
from motifold.report.alignment_plots import against_chance, by_degree, confidence, levels, neighbourhood
from motifold.report.charts import (
    GREY,
    MOST_POINTS,
    PALETTE,
    Bar,
    Chart,
    Dots,
    Line,
    Mark,
    bar_chart,
    linear_axis,
    log_axis,
    share_axis,
)
from motifold.report.model_plots import learnt_table
from motifold.report.partition_plots import adjacency, part_links, part_sizes, part_weights, points, sweeps
from motifold.report.samples import Stages
from motifold.report.wording import Summary
from motifold_storage.store.table import NameTable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TOP_NODES = 15


def _history(summary: Summary, stages: Stages) -> tuple[str, list[Sequence[float]]]:
    """What the method followed from one iteration to the next, and a curve of it for each run."""
    if "propagation" in summary:
        return "nodes with a likely partner", [summary["propagation"]]
    if "history" in summary:
        return "motifs aligned", [run["motifs_aligned"] for run in summary["history"]]
    if "changes" in summary:
        return "relative change", [summary["changes"]]
    if "costs" in summary:
        return "cost", [summary["costs"]]
    factors = [stages[f"{side}/factor"] for side in "ab" if f"{side}/factor" in stages and "motifs" in summary]
    return "change of the factor's column", [stage.info["changes"] for stage in factors]


def convergence(summary: Summary, stages: Stages) -> Chart | None:
    label, curves = _history(summary, stages)
    marks: list[Mark] = []
    values: list[float] = []
    for number, curve in enumerate(curves):
        heights, colour = np.array(curve, float), PALETTE[number % len(PALETTE)]
        steps = np.flatnonzero(np.isfinite(heights))[:: len(heights) // MOST_POINTS + 1]
        marks += [Line(steps + 1, heights[steps], colour), Dots(steps + 1, heights[steps], colour, 2)]
        values += heights[steps].tolist()
    if not values:
        return None
    caption = "How the search went from step to step; a line that has levelled off would gain little from more."
    y = share_axis(label) if "propagation" in summary else linear_axis(label, min(0, *values), 1.05 * max(0, *values))
    if "change" in label:
        caption = "How much each step changed the answer: a line that keeps falling has settled on one."
        y = log_axis(label, min(values), max(values), 10) if min(values) > 0 else y
    return Chart("Convergence", caption, linear_axis("step", 0.5, max(map(len, curves)) + 0.5, whole=True), y, marks)


def top_scores(summary: Summary, stages: Stages) -> Chart:
    score = Shared.of_nodes(stages["ranks"], "score")
    best = largest(score, TOP_NODES)
    names = NameTable.open(stages.get("a/graph") or stages["a/hypergraph"]).take(best).to_pylist()
    bars = [Bar(name, value, f"{value:.3g}") for name, value in zip(names, score[best].tolist(), strict=True)]
    return bar_chart("The highest scores", "The most central nodes; the scores of all nodes add up to 1.", bars)


def degrees(summary: Summary, stages: Stages) -> Chart:
    nodes = histogram(Shared.of_nodes(stages["a/graph"], "degree"))
    counts = np.bincount(np.frexp(np.arange(len(nodes)))[1], nodes).astype(np.int64).tolist()
    labels = [f"{2**k // 2:,} to {2**k - 1:,}" if k > 1 else str(k) for k in range(len(counts))]
    bars = [Bar(label, count, f"{count:,}") for label, count in zip(labels, counts, strict=True)]
    return bar_chart("Nodes by degree", "How many nodes have the number of neighbours on the left.", bars)


def costs(summary: Summary, stages: Stages) -> Chart:
    steps: dict[str, list[Summary]] = {}
    words = "Starting"
    for stage in summary["stages"]:
        words = step_of(stage["name"]) or words
        steps.setdefault(words, []).append(stage)
    bars = []
    for words, own in steps.items():
        seconds, peak = sum(stage["seconds"] for stage in own), max(stage["peak_memory_bytes"] for stage in own)
        spent = "reused" if all(stage["reused"] for stage in own) else f"{seconds:,.1f} s"
        bars.append(Bar(words, seconds, f"{spent}, {peak / 1e6:,.0f} MB", GREY))
    caption = "How long each step took, and the most memory that any one process held during it."
    return bar_chart("Time and memory", caption, bars)


Plot = Callable[[Summary, Stages], Chart | None]

OF_ALIGNMENT: list[Plot] = [against_chance, confidence, learnt_table, by_degree, convergence, neighbourhood, levels]
PLOTS: dict[str, list[Plot]] = {
    "align": OF_ALIGNMENT,
    "score": OF_ALIGNMENT,
    "partition": [points, part_links, sweeps, part_sizes, part_weights, adjacency],
    "rank": [top_scores],
    "embed": [degrees, convergence],
}


def charts(summary: Summary, stages: Stages) -> Iterator[tuple[str, Chart]]:
    """The plots that suit a job, by name."""
    for plot in [*PLOTS.get(summary["command"], [degrees]), costs]:
        if (chart := plot(summary, stages)) is not None:
            yield plot.__name__, chart


def figures(summary: Summary, stages: Stages) -> Iterator[tuple[str, "Figure"]]:
    from motifold.report.figure import figure

    return ((name, figure(chart)) for name, chart in charts(summary, stages))
