"""Drawing a partition's balance."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

MOST_STEPS = 400  # of more parts, each step shows the heaviest of a run


def draw_weights(axes: Any, summary: Mapping[str, Any], colour: str, limit_colour: str) -> None:
    """Each part's weight, under a line for the most that it may weigh."""
    weights = np.asarray(summary["part_weights"])
    starts = np.arange(0, len(weights), len(weights) // MOST_STEPS + 1)
    if len(weights) <= MOST_STEPS // 10:
        axes.bar(starts, weights, color=colour)
    else:
        axes.stairs(
            np.maximum.reduceat(weights, starts), np.append(starts, len(weights)) - 0.5, fill=True, color=colour
        )
    if (capacity := summary.get("part_capacity")) is not None:
        axes.axhline(capacity, color=limit_colour, linestyle=":", label="the most allowed")
        axes.set_ylim(0, 1.2 * capacity or 1)
        axes.legend(frameon=False, fontsize=9, loc="upper right")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
