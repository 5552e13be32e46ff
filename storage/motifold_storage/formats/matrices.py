"""SciPy and NumPy arrays, in memory or as `.npz`. Nodes are the row numbers."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp

from motifold_storage import strings
from motifold_storage.formats import coordinates
from motifold_storage.formats.columnar import checked_archive
from motifold_storage.formats.files import File
from motifold_storage.formats.hyperedges import declared
from motifold_storage.formats.records import Reading, Records


def read_npz(file: File, reading: Reading) -> Iterator[Records]:
    content = checked_archive(file)
    try:
        matrix = sp.load_npz(content)  # never unpickles
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)
    except Exception as error:  # NumPy and SciPy pass on whatever their layers raise
        raise file.fault(
            None, f"is no sparse matrix as scipy.sparse.save_npz writes it ({type(error).__name__})."
        ) from None
    return from_matrix(file, reading, matrix)


def from_matrix(file: File, reading: Reading, matrix: Any) -> Iterator[Records]:
    """An adjacency matrix or a prior; as a hypergraph, a nodes x hyperedges incidence matrix, or a tensor."""
    if matrix.dtype.kind not in "biuf" or matrix.ndim < 2 or (matrix.ndim > 2 and reading.kind != "hypergraph"):
        raise file.fault(None, f"expected a matrix of real numbers, found {matrix.dtype} of shape {matrix.shape}.")
    entries = sp.coo_array(matrix, dtype=np.float64, copy=True)
    entries.sum_duplicates()
    places, values = np.column_stack(entries.coords)[entries.data != 0], entries.data[entries.data != 0]
    signed = reading.kind == "graph"
    if (wrong := np.flatnonzero(~np.isfinite(values) | ((values < 0) & (not signed)))).size:
        at, kind = tuple(places[wrong[0]].tolist()), "a finite number" + " of 0 or more" * (not signed)
        raise file.fault(None, f"entry {at} must be {kind}, found {values[wrong[0]]}. Correct it.")
    reading.see_entries(places[:, 0], places[:, 1])
    nodes = coordinates.declared_nodes(file, 0, matrix.shape[0], places.size)
    reading.tensor = matrix.ndim > 2
    reading.two_sided |= reading.kind == "graph" and matrix.shape[0] != matrix.shape[1]
    if reading.kind == "hypergraph" and not reading.tensor:
        places = places[np.argsort(places[:, 1], kind="stable")]
        yield Records(
            strings.from_integers(places[:, 0]), strings.starts_of(np.unique(places[:, 1], return_counts=True)[1])
        )
    else:
        places, step = np.roll(places, -1, axis=1) if reading.tensor else places, max(reading.batch_bytes // 8, 1)
        for first in range(0, len(places), step):
            yield Records.uniform(
                strings.from_integers(places[first : first + step]), matrix.ndim, values[first : first + step, None]
            )
    if reading.kind in ("graph", "hypergraph") and not reading.two_sided:
        yield from nodes if reading.kind == "graph" else declared(nodes)
