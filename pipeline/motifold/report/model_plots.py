"""The learnt table of how arcs correspond, as a heat map."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from motifold.alignment.learnt_tables import stage_with
from motifold.network.graph import Graph
from motifold.report.charts import GREY, INK, Axis, Box, Chart, Line, Margins, Mark, Text, shade, shortened
from motifold.report.samples import Stages
from motifold.report.wording import Summary
from motifold_storage.arrays import Array, Indices, Matrix, Weights

MOST_TYPES = 10
TYPE_LETTERS = 14
LEAST_WRITTEN = 0.05  # a smaller share is shown by its shade alone
DARK = 0.55  # from this share on, a cell needs white text

Table = Mapping[str, Array]


def learnt_table(summary: Summary, stages: Stages) -> Chart | None:
    stage, classes = stage_with(stages, "model"), summary.get("model", {}).get("classes")
    if not (stage and classes and (table := stage.read_all("table"))["together"].any()):
        return None
    return _of_weights(table) if classes == "weight" else _of_types(table, stages)


def _of_weights(table: Table) -> Chart:
    rows, columns = _bin_labels(table["classes_a"]), _bin_labels(table["classes_b"])
    caption = (
        "Each row shows what the first network's edges of one weight became in the second, among sure pairs; "
        "a dark diagonal means that the weights agree."
    )
    shares = _shares(table, np.arange(len(rows)))
    return _heat_map("Where edges of each weight land", caption, "weight", shares[::-1], rows[::-1], columns)


def _of_types(table: Table, stages: Stages) -> Chart:
    """The types of A with the most conserved arcs. The columns are their best partners, in the same order."""
    support = np.bincount(table["cells"][0], table["together"])
    rows = np.argsort(-support, kind="stable")[: min(MOST_TYPES, np.count_nonzero(support))]
    shares = _shares(table, rows)
    columns = np.array(list(dict.fromkeys(shares[:, 1:].argmax(axis=1).tolist())))
    shown = shares[:, [0, *(1 + columns)]]
    labels = []
    for side, classes in ("a", rows), ("b", columns):
        names = Graph.of(stages[f"{side}/graph"]).type_names()
        labels.append([shortened(names[number], TYPE_LETTERS) for number in table[f"classes_{side}"][classes]])
    caption = (
        "Each row shows what the first network's edges of one common type became in the second, among sure pairs; "
        "type_matching.tsv has every type."
    )
    shown = np.column_stack([shown, (1 - shown.sum(axis=1)).clip(0)])
    return _heat_map("Which edge type is which", caption, "type", shown, labels[0], [*labels[1], "any other"])


def _shares(table: Table, rows: Indices) -> Matrix:
    """For some classes of A, the share of their arcs that land on no arc, and then on each class of B."""
    counts = np.zeros((len(rows), 1 + len(table["arcs_b"])))
    for place, row in enumerate(rows):
        own = table["cells"][0] == row
        counts[place, 1 + table["cells"][1][own]] = table["together"][own]
    counts[:, 0] = (table["arcs_a"][rows] - counts.sum(axis=1)).clip(0)
    return np.asarray(counts / np.maximum(counts.sum(axis=1, keepdims=True), 1e-9))


def _heat_map(title: str, caption: str, quality: str, shares: Matrix, rows: list[str], columns: list[str]) -> Chart:
    """The first row is at the top. The first column of `shares`, for no edge, is set apart by a line."""
    marks: list[Mark] = []
    for (row, column), share in np.ndenumerate(shares):
        marks.append(Box(column - 0.5, column + 0.5, row - 0.5, row + 0.5, "#" + bytes(shade(float(share))).hex()))
    for row, column in np.argwhere(shares >= LEAST_WRITTEN):
        written = float(shares[row, column])
        marks.append(Text(column, row, f"{written:.0%}", "#fff" if written > DARK else INK, 9))
    marks.append(Line([0.5, 0.5], [-0.5, len(rows) - 0.5], GREY))
    ticks: dict[float, str] = dict(enumerate(["no edge", *columns]))
    x = Axis(-0.5, len(columns) + 0.5, ticks, f"{quality} in the second network", slanted=True)
    y = Axis(len(rows) - 0.5, -0.5, dict(enumerate(rows)), f"{quality} in the first network")
    widest_row, widest_column = max(map(len, rows)), max(map(len, ticks.values()))
    return Chart(title, caption, x, y, marks, Margins(max(40 + 7 * widest_row, 72), 40 + 4 * widest_column, top=6))


def _bin_labels(largest: Weights) -> list[str]:
    """Each bin's range, from the largest weight in each. Whole numbers are given as "3–4", and others as "2.5–4.1"."""
    if len(largest) == 1:
        return ["all"]
    whole, ends = bool((largest == np.round(largest)).all()), largest[:-1].tolist()
    form = ".0f" if whole and np.abs(largest).max() < 1e6 else ".3g"
    spans = [(f"{low + whole:{form}}", f"{high:{form}}") for low, high in pairwise(ends)]
    between = [high if low == high else f"{low}{' to ' if '-' in low else '–'}{high}" for low, high in spans]
    return [f"≤ {ends[0]:{form}}", *between, f"> {ends[-1]:{form}}"]
