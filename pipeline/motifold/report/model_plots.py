"""Drawing the learnt table of how arcs correspond."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from motifold_storage.arrays import Array

MOST_TYPES = 12


def draw_weight_table(axes: Any, table: Mapping[str, Array]) -> None:
    """A row for each bin of weights in A: the share of its arcs that land in each bin of B, or on no arc."""
    counts = np.zeros((len(table["arcs_a"]), 1 + len(table["arcs_b"])))
    counts[table["cells"][0], 1 + table["cells"][1]] = table["together"]
    counts[:, 0] = table["arcs_a"] - counts.sum(axis=1)
    shares = counts / np.maximum(table["arcs_a"], 1)[:, None]
    axes.set_position((0.19, 0.24, 0.77, 0.66))
    axes.imshow(shares, cmap="Blues", vmin=0, vmax=1, origin="lower", aspect="auto")
    for (row, column), share in np.ndenumerate(shares):
        if share >= 0.05:
            colour = "white" if share > 0.55 else "#1d2329"
            axes.text(column, row, f"{share:.0%}", ha="center", va="center", fontsize=6.5, color=colour)
    axes.set_yticks(range(len(shares)), _bin_labels(table["classes_a"]), fontsize=7.5)
    axes.set_xticks(range(shares.shape[1]), ["no arc", *_bin_labels(table["classes_b"])], fontsize=7.5, rotation=45)


def _bin_labels(largest: Array) -> list[str]:
    return [*(f"≤ {value:.3g}" for value in largest[:-1]), f"> {largest[-2]:.3g}" if len(largest) > 1 else "all"]
