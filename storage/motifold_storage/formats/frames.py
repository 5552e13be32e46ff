"""pandas and Dask frames, as sheets of cells. The index is a column where it holds data."""

from collections.abc import Callable, Iterator
from typing import Any

import pyarrow as pa

from motifold_storage import strings
from motifold_storage.formats import columnar
from motifold_storage.formats.files import File
from motifold_storage.formats.records import Reading, Records

BATCH_CELLS = 1 << 20


def read(place: File, frame: Any, reading: Reading, name: Callable[[Any], str]) -> Iterator[Records]:
    """`name` makes a node's name of a Python label."""
    lazy = hasattr(frame, "npartitions")
    index, columns = (frame._meta if lazy else frame).index, [str(column) for column in frame.columns]
    titles, numeric = [str(level or "") for level in index.names], [dtype.kind in "biuf" for dtype in frame.dtypes]
    numbers = index.dtype.kind in "iuf"
    before, after = columnar.index_headings(titles, columns, reading, numeric, True, numbers)
    header, step = before + columns + after, max(BATCH_CELLS // (len(columns) + 1), columnar.LEAST_ROWS)
    # read_csv makes numbers of a matrix's row labels, and leaves its column labels as text
    labels = [
        text if numbers and text.isdigit() else name(label) for text, label in zip(columns, frame.columns, strict=True)
    ]

    def batches() -> Iterator[pa.RecordBatch]:
        for part in (frame.partitions[k].compute() for k in range(frame.npartitions)) if lazy else [frame]:
            for first in range(0, len(part), step):
                rows = part.iloc[first : first + step]
                levels = [rows.index.get_level_values(k).to_series() for k in range(len(before + after))]
                series = levels[: len(before)] + [column for _, column in rows.items()] + levels[len(before) :]
                yield pa.record_batch([_cells(column, name) for column in series], names=header)

    return columnar.from_arrow(place, reading, header, batches, before + labels + after)


def _cells(series: Any, name: Callable[[Any], str]) -> Any:
    if series.dtype.kind in "iuf":
        return pa.array(series.sparse.to_dense() if hasattr(series.dtype, "fill_value") else series, from_pandas=True)
    if len(series) and isinstance(series.iloc[0], list | set):
        return pa.array([[name(label) for label in row] for row in series])
    return strings.strings("" if missing else name(label) for label, missing in zip(series, series.isna(), strict=True))
