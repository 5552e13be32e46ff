"""pandas and Dask frames, as sheets of cells. The index is a column where it holds data."""

import pickle
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeVar

import pyarrow as pa

from motifold_storage import strings
from motifold_storage.formats import columnar, labels
from motifold_storage.formats.files import File
from motifold_storage.formats.records import Reading, Records, Share
from motifold_storage.formats.tokens import Rows

Result = TypeVar("Result")

BATCH_CELLS = 1 << 20


class _Shape(NamedTuple):
    """The headings, of which so many stand for levels of the index `before` the columns, or `after` them."""

    header: list[str]
    before: int
    after: int
    batch_rows: int


def read(place: File, frame: Any, reading: Reading, name: Callable[[Any], str]) -> Iterator[Records]:
    """`name` makes a node's name of a Python label."""
    lazy = hasattr(frame, "npartitions")
    index, columns = (frame._meta if lazy else frame).index, [str(column) for column in frame.columns]
    titles, numeric = [str(level or "") for level in index.names], [dtype.kind in "biuf" for dtype in frame.dtypes]
    numbers = index.dtype.kind in "iuf"
    before, after = columnar.index_headings(titles, columns, reading, numeric, True, numbers)
    header, step = before + columns + after, max(BATCH_CELLS // (len(columns) + 1), columnar.LEAST_ROWS)
    # read_csv makes numbers of a matrix's row labels, and leaves its column labels as text
    headed = [
        text if numbers and text.isdigit() else name(label) for text, label in zip(columns, frame.columns, strict=True)
    ]

    shape = _Shape(header, len(before), len(after), step)

    def batches() -> Iterator[pa.RecordBatch]:
        for part in (frame.partitions[k].compute() for k in range(frame.npartitions)) if lazy else [frame]:
            yield from _batches(part, shape, name)

    def shares(skip: int) -> list[Share[Rows]]:
        """A column of objects may hold labels that only the client can note."""
        plain = all(
            kind.kind in "biuf" or kind == "string" for kind in [*frame.dtypes, *[index.dtype] * bool(before + after)]
        )
        if not (lazy and plain and frame.npartitions > 1) or skip:
            return []
        return [Share(partial(_partition, shape), part) for part in frame.to_delayed()]

    return columnar.from_arrow(place, reading, header, batches, before + headed + after, shares=shares)


def _batches(part: Any, shape: _Shape, name: Callable[[Any], str]) -> Iterator[pa.RecordBatch]:
    for first in range(0, len(part), shape.batch_rows):
        rows = part.iloc[first : first + shape.batch_rows]
        levels = [rows.index.get_level_values(k).to_series() for k in range(shape.before + shape.after)]
        series = levels[: shape.before] + [column for _, column in rows.items()] + levels[shape.before :]
        yield pa.record_batch([_cells(column, name) for column in series], names=shape.header)


def _partition(shape: _Shape, reading: Reading, part: Any) -> Iterator[Rows]:
    reading.excerpt = True
    return columnar.as_rows(_batches(part, shape, labels.to_name))


def on_partitions(tasks: Sequence[Callable[[Any], Result]], partitions: list[Any], client: Any = None) -> list[Result]:
    """`task(partition)` for each, wherever Dask computes the frame. The scheduler sees a task only as bytes."""
    import dask

    def read_partition(task: bytes, partition: Any) -> Any:
        from pickle import loads

        return loads(task)(partition)

    calls = [
        dask.delayed(read_partition)(pickle.dumps(task), part) for task, part in zip(tasks, partitions, strict=True)
    ]
    return list(dask.compute(*calls, scheduler=client))


def _cells(series: Any, name: Callable[[Any], str]) -> Any:
    if series.dtype.kind in "iuf":
        return pa.array(series.sparse.to_dense() if hasattr(series.dtype, "fill_value") else series, from_pandas=True)
    if len(series) and isinstance(series.iloc[0], list | set):
        return pa.array([[name(label) for label in row] for row in series])
    return strings.strings("" if missing else name(label) for label, missing in zip(series, series.isna(), strict=True))
