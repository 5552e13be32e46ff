"""Tables that are not text: Parquet, Excel workbooks and data frames. Their cells go through the table reader."""

import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice
from typing import Any

import numpy as np
import pyarrow as pa

from motifold_storage import strings
from motifold_storage.errors import InputError, missing_extra
from motifold_storage.formats import hyperedges, layout, limits, separators, table
from motifold_storage.formats.files import File
from motifold_storage.formats.records import BATCH_ROWS, Reading, Records
from motifold_storage.formats.tokens import Rows


def read_parquet(file: File, reading: Reading) -> Iterator[Records]:
    import pyarrow.parquet as pq

    with file.raw() as stream:
        try:
            parquet = pq.ParquetFile(
                stream if stream.seekable() else file.seekable(), pre_buffer=False, buffer_size=1 << 20
            )
            names = [
                name
                for name in parquet.schema_arrow.names
                if not name.startswith(("__index_level_", "__null_dask_index"))
            ]
            rows = max(reading.batch_bytes // (8 * max(len(names), 1)), 1)
            yield from from_arrow(file, reading, names, parquet.iter_batches(rows, columns=names, use_threads=False))
        except (pa.ArrowException, OSError, UnicodeError) as error:
            raise file.fault(None, f"is not readable Parquet ({str(error)[:100]}). Write it again.") from None


def from_arrow(file: File, reading: Reading, header: list[str], batches: Iterable[pa.RecordBatch]) -> Iterator[Records]:
    """A line, in a message, is a row counted from 1."""

    def converted() -> Iterator[Rows]:
        line = 1
        for batch in filter(len, batches):
            yield _rows(batch, line)
            line += len(batch)

    return _from_rows(file, reading, converted(), header)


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


def _from_rows(file: File, reading: Reading, batches: Iterator[Rows], header: list[str] | None) -> Iterator[Records]:
    first = next(batches, None)
    if first is None:
        raise file.fault(None, "holds no records. Check that it is the right table.")
    sample = [(int(first.lines[r]), first.row(r)) for r in range(min(len(first), separators.SAMPLE_ROWS))]
    if reading.kind == "hypergraph":
        skip = 0 if header else layout.above_hyperedges(file, sample, reading)
        return hyperedges.records(file, filter(len, chain([first.after(skip)], batches)), reading)
    found = layout.recognise(file, sample, reading, header)
    return table.records(file, chain([first.after(found.skip)], batches), sample, found, reading)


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


def read_xlsx(file: File, reading: Reading) -> Iterator[Records]:
    try:
        import defusedxml  # noqa: F401 - with it, openpyxl refuses XML entities
        import openpyxl
    except ImportError:
        raise missing_extra("An Excel workbook", "excel") from None
    content = checked_archive(file)
    try:
        sheet, *others = openpyxl.load_workbook(content, read_only=True, data_only=True).worksheets
        if others:
            reading.warn(f"{file}: only its first sheet is read.")
        sheet.reset_dimensions()
        yield from _from_rows(file, reading, _sheet_rows(file, sheet.iter_rows(values_only=True)), None)
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML layers raise
        raise file.fault(
            None, f"is not a readable workbook ({type(error).__name__}). Save it again, or as CSV."
        ) from None


def _sheet_rows(file: File, values: Iterator[tuple[Any, ...]]) -> Iterator[Rows]:
    numbered = enumerate(values, 1)
    while batch := list(islice(numbered, BATCH_ROWS)):
        rows = {}
        for line, row in batch:
            if dates := [value for value in row[:2] if hasattr(value, "year")]:
                raise file.fault(
                    line, f"a name is the date {dates[0]:%Y-%m-%d}. Excel does that to names such as SEPT2; restore it."
                )
            cells = ["" if value is None else str(value).strip() for value in row]
            while cells and not cells[-1]:
                cells.pop()
            if cells and cells[0][:2] not in ("# ", "% "):
                rows[line] = cells
        if rows:
            starts = strings.starts_of(np.array([len(cells) for cells in rows.values()]))
            yield Rows.of(strings.strings(chain(*rows.values())), starts, np.array(list(rows)))
