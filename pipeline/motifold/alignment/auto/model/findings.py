"""What the model has learnt, as a result in its own right: figures for the summary, and the table for the store."""

import numpy as np

from motifold.alignment.auto.model import curves
from motifold.alignment.auto.model.model import Model
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Arrays

HELPFUL = 0.1  # evidence that separates true pairs from false ones less than this says next to nothing


def figures(model: Model) -> Json:
    """docs/commands.md says what each means."""
    kinds, table = model.setting.a.kinds, model.table
    worth = {name: curves.separation(*gaps) for name, gaps in model.counts.gaps.items()}
    found: Json = {
        "classes": kinds.by,
        "arcs_kept": list(model.kept),
        "evidence": {name: w for name, w in worth.items() if w is not None},
    }
    if kinds.directed:
        found["same_direction"] = table.same_direction
    if kinds.by == "weight":
        found["weight_correlation"] = table.weight_correlation
    return found


def knowledge_helps(model: Model) -> bool:
    """Whether the user's prior or features tell true pairs from false ones."""
    given = (channel.names[0] for channel in model.setting.channels if channel.from_user)
    return any((curves.separation(*model.counts.gaps[name]) or 0) > HELPFUL for name in given)


def table_arrays(model: Model) -> Arrays:
    """By class, whatever the direction: the arcs among sure pairs in each network, and how many landed on each other.

    `classes_a` and `classes_b` have each class's type number, or the largest weight of its bin.
    """
    a, b, arcs = model.setting.a.kinds, model.setting.b.kinds, model.counts.arcs
    seen, width = arcs.together.tocoo(), 1 + a.directed
    cells, places = np.unique([seen.row // width, seen.col // width], axis=1, return_inverse=True)
    return {
        "classes_a": a.classes(),
        "classes_b": b.classes(),
        "arcs_a": arcs.arcs_a.reshape(-1, width).sum(axis=1) / 2,  # an arc is counted at both its ends
        "arcs_b": arcs.arcs_b.reshape(-1, width).sum(axis=1) / 2,
        "cells": cells,
        "together": np.bincount(places.ravel(), seen.data, cells.shape[1]) / 2,
    }
