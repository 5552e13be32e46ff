"""Tables that are not text: Parquet and data frames. Their cells go through the table reader."""

import json
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from motifold_storage import strings
from motifold_storage.formats import headings, limits, shapes, text
from motifold_storage.formats.extents import Extent
from motifold_storage.formats.files import File
from motifold_storage.formats.records import Reading, Records, Share
from motifold_storage.formats.sheet import Sheet
from motifold_storage.formats.tokens import Rows

COUNTER = "__range__"
UNNAMED = ("__index_level_", "__null_dask_index")
LEAST_ROWS = text.HEAD_ROWS  # of a batch
ROW_BYTES = 14  # an edge as a line of text, by which row groups are gathered into shares
PARQUET_TRAILER_BYTES = 8  # the footer's length, and the closing mark


class _Columns(NamedTuple):
    """The fields to take from a Parquet file, and the index if pandas only noted a range for it."""

    fields: list[str]
    counter: range


def read_parquet(file: File, reading: Reading) -> Iterator[Records]:
    with _opened(file) as parquet:
        header, fields, counter = _parquet_columns(file, parquet.schema_arrow, reading)
        columns = _Columns(fields, counter)
        batches = partial(_parquet_batches, file, parquet, columns, reading)
        shares = partial(_row_group_shares, file, parquet.metadata, columns, reading)
        yield from from_arrow(file, reading, header, batches, shares=shares)


@contextmanager
def _opened(file: File, read_ahead: bool = True) -> Iterator[Any]:
    import pyarrow.parquet as pq

    with file.raw(read_ahead) as stream:
        try:
            yield pq.ParquetFile(
                stream if stream.seekable() else file.seekable(), pre_buffer=False, buffer_size=1 << 20
            )
        except (pa.ArrowException, OSError, UnicodeError, json.JSONDecodeError, KeyError, TypeError) as error:
            raise file.fault(None, f"is not readable Parquet ({str(error)[:100]}). Write it again.") from None


def _parquet_batches(
    file: File, parquet: Any, columns: _Columns, reading: Reading, groups: range | None = None, first: int = 0
) -> Iterator[pa.RecordBatch]:
    """The given row groups, whose first row has the number `first`, or all."""
    fields, counter = columns
    stored = [field for field in fields if field in parquet.schema_arrow.names]
    rows = max(reading.batch_bytes // (8 * max(len(fields), 1)), LEAST_ROWS)
    for batch in parquet.iter_batches(rows, groups, columns=stored, use_threads=False):
        made = {name: pa.repeat(value, len(batch)) for name, value in file.partition}
        made[COUNTER] = pa.array(counter.start + counter.step * np.arange(first, first := first + len(batch)))
        made |= dict(zip(batch.schema.names, batch.columns, strict=True))
        yield pa.record_batch([made[field] for field in fields], names=fields)


def _row_group_shares(file: File, metadata: Any, columns: _Columns, reading: Reading, skip: int) -> list[Share[Rows]]:
    if not file.shareable:
        return []
    assert file.content is not None
    size, shares, first, row = file.content.size, [], 0, 0
    footer = Extent.around(file, size - metadata.serialized_size - PARQUET_TRAILER_BYTES, size)
    groups = [metadata.row_group(group) for group in range(metadata.num_row_groups)]
    while first < len(groups):
        end, rows = first, 0
        while end < len(groups) and rows * ROW_BYTES < reading.share_bytes:
            end, rows = end + 1, rows + groups[end].num_rows
        chunks = [group.column(c) for group in groups[first:end] for c in range(group.num_columns)]
        starts = [chunk.dictionary_page_offset or chunk.data_page_offset for chunk in chunks]
        last = max(start + chunk.total_compressed_size for start, chunk in zip(starts, chunks, strict=True))
        extents = footer, Extent.around(file, min(starts), last)
        shares.append(Share[Rows](partial(_row_groups, extents, columns, range(first, end), row, skip)))
        first, row = end, row + rows
    return shares


def _row_groups(
    extents: tuple[Extent, Extent], columns: _Columns, groups: range, first: int, skip: int, reading: Reading
) -> Iterator[Rows]:
    reading.excerpt, file = True, extents[0].file
    for extent in extents:
        extent.check()
    with _opened(file, read_ahead=False) as parquet:
        batches = _parquet_batches(file, parquet, columns, reading, groups, first)
        yield from (rows.after(skip) for rows in as_rows(batches, first + 1))


def _parquet_columns(file: File, schema: Any, reading: Reading) -> tuple[list[str], list[str], range]:
    """The headings and the fields of the frame that was written, and its index if pandas only noted a range for it."""
    pandas = schema.pandas_metadata or {}
    levels = pandas.get("index_columns", [])
    index = [level for level in levels if level in schema.names]
    order = {column.get("field_name"): k for k, column in enumerate(pandas.get("columns", []))}
    columns = [
        n for n in dict.fromkeys([*schema.names, *dict(file.partition)]) if n not in index and not n.startswith(UNNAMED)
    ]
    columns.sort(key=lambda name: order.get(name, len(order)))
    titles, counter, own = ["" if name.startswith(UNNAMED) else name for name in index], range(0), bool(index)
    kinds = dict(zip(schema.names, schema.types, strict=True))
    if levels and isinstance(levels[0], dict) and columns and not file.partition:
        index, titles, counter = (
            [COUNTER],
            [str(levels[0]["name"] or "")],
            range(levels[0]["start"], 0, levels[0]["step"]),
        )
        own = bool(titles[0]) or (reading.kind == "features" and pa.types.is_floating(kinds[columns[0]]))
    numeric = {name: name not in kinds or is_numeric(kinds[name]) for name in [*index, *columns]}
    before, after = index_headings(
        titles, columns, reading, [numeric[n] for n in columns], own, all(numeric[n] for n in index)
    )
    return before + columns + after, index[: len(before)] + columns + index[: len(after)], counter


def is_numeric(kind: Any) -> bool:
    return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_boolean(kind))


def index_headings(
    index: list[str], columns: list[str], reading: Reading, numeric: list[bool], own: bool, numbers: bool
) -> tuple[list[str], list[str]]:
    """The headings of a frame's index, as columns before its others or after them. Both are empty to leave it out.

    `index` has the levels' names. `numeric` says which columns hold numbers, and `numbers` whether the index does.
    It is the frame's `own` unless it only counts the rows. An empty heading marks a column that may be no data.
    """
    if not index or not columns:
        return index, []
    if reading.options.columns:
        return [], index if all(index) else []
    if reading.kind in ("features", "points"):
        named = any(column.lower() in ("node", "name", "id") for column in columns)
        named |= (
            not all(numeric)
            and numbers
            and (not numeric[0] or bool(headings.matching(headings.NODE_WORD, columns[:1])))
        )
        return ["node"] * (own and len(index) == 1 and not named), []
    if len(index) == 2 and reading.kind != "labels" and not headings.endpoints(columns):
        return index if all(index) else ["source", "target"], []
    if len(index) > 1 or headings.endpoints(columns) or headings.triple(columns):
        return [], []
    if reading.kind == "labels":
        return ["node"] * (own and len(columns) == 1), []
    if reading.kind == "hypergraph":
        told = headings.matching(headings.MEMBER_WORD, index) or headings.matching(headings.GROUP_WORD, index)
        return index if told else [""] * (all(numeric) and len(columns) > 1), []
    if (
        len(columns) == 1
        or headings.endpoints(index + columns)
        or (len(columns) == 2 and headings.matching(headings.NEVER_A_NAME, columns))
    ):
        return [index[0] or "node"] * (own and (bool(index[0]) or not numbers or reading.kind == "pairs")), []
    return [""] * (
        reading.kind != "pairs" and all(numeric) and len(columns) > 1 and (len(columns) > 2 or not numbers)
    ), []


def from_arrow(
    file: File,
    reading: Reading,
    header: list[str],
    batches: Callable[[], Iterator[pa.RecordBatch]],
    labels: list[str] | None = None,
    *,
    shares: Callable[[int], list[Share[Rows]]],
) -> Iterator[Records]:
    """A line, in a message, is a row counted from 1."""
    sheet = Sheet.of_rows(file, lambda: as_rows(batches()), reading, header, labels)
    return shapes.read(replace(sheet, shares=shares), reading)


def as_rows(batches: Iterator[pa.RecordBatch], line: int = 1) -> Iterator[Rows]:
    for batch in filter(len, batches):
        yield _rows(batch, line)
        line += len(batch)


def _rows(batch: pa.RecordBatch, line: int) -> Rows:
    lines, width = np.arange(line, line + len(batch)), batch.num_columns
    if width == 1 and hasattr(batch.column(0), "flatten") and hasattr(batch.column(0), "value_lengths"):
        sizes = np.array(batch.column(0).value_lengths().fill_null(0))
        return Rows.of(_texts(batch.column(0).flatten()), strings.starts_of(sizes), lines).where(sizes > 0)
    cells = Rows.of(
        strings.concatenate([_texts(column) for column in batch.columns]), np.arange(len(batch) + 1) * width, lines
    )
    by_row = np.arange(width * len(batch)).reshape(width, -1).T.ravel()
    rows = replace(cells, begins=cells.begins[by_row], ends=cells.ends[by_row])
    return rows.where((rows.ends - rows.begins).reshape(-1, width).max(axis=1) > 0)


def _texts(column: Any) -> strings.Strings:
    try:
        return column.cast(pa.large_string()).fill_null("")
    except pa.ArrowException:
        return strings.strings("" if value is None else str(value) for value in column.to_pylist())


def checked_archive(file: File) -> Any:
    """A zip container in memory, once its unpacked size is known to be within the limit."""
    content = file.seekable()
    try:
        size = sum(member.file_size for member in zipfile.ZipFile(content).infolist())
    except Exception as error:  # zipfile raises many kinds for a damaged directory
        raise file.fault(None, f"is cut off or damaged ({error}). Fetch or write it again.") from None
    file.require_small(size // limits.CONTAINER_EXPANSION)
    content.seek(0)
    return content
