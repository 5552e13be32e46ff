"""The table reader: edges, priors, seeds, truth, features, labels and points all pass through here."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cache, partial

import numpy as np
import pyarrow.compute as pc

from motifold_storage import strings
from motifold_storage.arrays import Mask, Vector
from motifold_storage.errors import shown
from motifold_storage.formats import layout as layouts
from motifold_storage.formats import separators, text
from motifold_storage.formats.files import File
from motifold_storage.formats.layout import Layout
from motifold_storage.formats.numbers import MISSING, Numbers, is_number
from motifold_storage.formats.records import Reading, Records
from motifold_storage.formats.tokens import Rows, tokenise

UNKNOWN_FEATURE = ("", "NaN", "nan", *MISSING)
WHAT = {"graph": "a weight", "prior": "a score", "features": "a feature", "points": "a coordinate"}


def read(file: File, reading: Reading) -> Iterator[Records]:
    head = text.head(file, reading)
    separator = separators.recognise(file, head, reading)
    reading.found(f"{separators.NAMES.get(separator, shown(separator))}-separated")
    sample = separators.sample(file, head, separator)
    layout = layouts.recognise(file, sample, reading)
    yield from records(file, rows_of(file, reading, separator, layout.skip), sample, layout, reading, separator)


def rows_of(file: File, reading: Reading, separator: str, skip: int = 0, *, quotes: bool = True) -> Iterator[Rows]:
    """A text file's rows after line `skip`."""
    return tokenised(file, reading, text.pieces(file, reading), separator, skip, quotes=quotes)


def tokenised(
    file: File,
    reading: Reading,
    pieces: Iterator[tuple[int, bytes]],
    separator: str,
    skip: int,
    *,
    quotes: bool = True,
    amid_rows: bool = False,
) -> Iterator[Rows]:
    """`rows_of`, for some of the file's lines. They are `amid_rows` if rows may precede them."""
    start, warned = None, False
    for line, piece in pieces:
        if line <= skip:
            piece, line = b"".join(piece.split(b"\n", skip - line + 1)[skip - line + 1 :]), skip + 1
        rows = tokenise(file, line, piece, separator, strict=quotes)
        start = start or (int(rows.lines[0]) if len(rows) else None)
        if rows.doubtful_comment and (amid_rows or (start and rows.doubtful_comment > start)) and not warned:
            reading.require_whole(f"{file} has comments among its rows")
            warned = True
            reading.warn(
                f"{file}: lines that start with # or %, such as line {rows.doubtful_comment}, were skipped as "
                "comments. If these are names, put them in quotes."
            )
        if len(rows):
            yield rows


def records(
    file: File,
    batches: Iterable[Rows],
    sample: separators.Sample,
    layout: Layout,
    reading: Reading,
    separator: str = "",
) -> Iterator[Records]:
    cells = [row[c] for line, row in sample if line > layout.skip for c in layout.numbers if c < len(row)]
    numbers, count = Numbers(file, reading, cells, separator), 0
    usual = cache(partial(_means, sample, layout, numbers))
    for rows in batches:
        rows = _without_repeated_header(rows, layout)
        if not len(rows):
            continue
        names = (
            checked_names(file, rows, layout.names, reading.takes_options)
            if layout.names
            else counted(count + 1, len(rows))
        )
        if reading.kind == "labels" and len(layout.names) == 1:  # line i holds the label of node i
            both = strings.concatenate([counted(count + 1, len(rows)), names])
            names = strings.take(both, np.arange(len(both)).reshape(2, -1).T.ravel())
        count += len(rows)
        values = _values(file, rows, layout, numbers, reading, usual)
        found = Records.uniform(names, len(names) // len(rows), values, _types(file, rows, layout, reading))
        yield found
        if layout.direction is not None and reading.options.directed is not False:
            mutual = found.where(~is_among(pc.utf8_lower(rows.columns([layout.direction])), ("", *layouts.DIRECTED)))
            yield replace(mutual, names=strings.take(mutual.names, np.arange(len(mutual.names)) ^ 1))


def is_among(cells: strings.Strings, texts: Iterable[str]) -> Mask:
    return np.array(pc.is_in(cells, strings.strings(texts)))


def _means(sample: separators.Sample, layout: Layout, numbers: Numbers) -> Vector:
    """Of each column of numbers, over the first rows."""
    means = np.zeros(len(layout.numbers))
    for k, column in enumerate(layout.numbers):
        cells = {line: row[column] for line, row in sample if line > layout.skip and column < len(row)}
        if known := {line: cell for line, cell in cells.items() if cell not in UNKNOWN_FEATURE}:
            lines = np.array(list(known))
            means[k] = numbers.parse(strings.strings(known.values()), lines, WHAT["features"], signed=True).mean()
    return means


def _types(file: File, rows: Rows, layout: Layout, reading: Reading) -> strings.Strings | None:
    if layout.type is None:
        return None
    if rows.widths.max() <= layout.type >= layout.width:
        raise file.fault(int(rows.lines[0]), f"has no column {layout.type + 1} of edge types. Check --columns.")
    types = rows.columns([layout.type])
    if pc.any(pc.equal(types, "")).as_py():
        reading.warn(f"{file}: some edges have a type and some have none; those count as one more type.")
    return types


def counted(first: int, count: int) -> strings.Strings:
    return strings.from_integers(np.arange(first, first + count))


def checked_names(file: File, rows: Rows, columns: list[int], takes_options: bool = True) -> strings.Strings:
    names = rows.columns(columns)
    empty = pc.index(pc.binary_length(names), 0).as_py()
    if empty >= 0:
        row = empty // len(columns)
        found = [name for name in names[row * len(columns) :][: len(columns)].to_pylist() if name]
        wanted = "two node names" if len(columns) == 2 else "a node name"
        raise file.fault(
            int(rows.lines[row]),
            f"expected {wanted}, found {f'one: {shown(found[0])}' if found else 'none'}. "
            f"Complete or remove the line{', or give --separator or --columns' * takes_options}.",
        )
    return names


def _without_repeated_header(rows: Rows, layout: Layout) -> Rows:
    """Files that were joined end to end repeat their header."""
    if not layout.header or not layout.skip:
        return rows
    column = next(c for c, heading in enumerate(layout.header) if heading)
    keep = np.array(pc.not_equal(rows.columns([column]), layout.header[column]))
    for row in np.flatnonzero(~keep).tolist():
        keep[row] = rows.row(row) != layout.header
    return rows if keep.all() else rows.where(keep)


def _values(
    file: File, rows: Rows, layout: Layout, numbers: Numbers, reading: Reading, usual: Callable[[], Vector]
) -> np.ndarray | None:
    """`usual` gives what stands in for an unknown feature."""
    what = WHAT.get(reading.kind, "")
    if reading.kind in ("features", "points"):
        if not layout.numbers:
            raise file.fault(int(rows.lines[0]), f"expected {what} after the name, found none. Check the separator.")
        wide = np.flatnonzero(rows.widths > max(layout.width, layout.numbers[-1] + 1, len(layout.header or [])))
        if len(wide):
            raise file.fault(
                int(rows.lines[wide[0]]),
                f"expected {layout.width} fields, found {rows.widths[wide[0]]}. Give every row the same columns.",
            )
        cells = rows.columns(layout.numbers)
        unknown = is_among(cells, UNKNOWN_FEATURE)
        if reading.kind == "points" or not unknown.any():
            return numbers.parse(cells, rows.lines, what, signed=True)
        reading.warn(f"{file}: some features are missing. Each counts as its column's mean in the first rows.")
        known = numbers.parse(pc.if_else(unknown, "0", cells).cast(cells.type), rows.lines, what, signed=True)
        return np.where(unknown.reshape(known.shape), usual(), known)
    if reading.options.weighted is False and reading.options.min_weight is None and reading.kind == "graph":
        return None
    if not layout.numbers or rows.widths.max() <= layout.numbers[0] >= layout.width:
        if layout.numbers and reading.options.columns:
            raise file.fault(int(rows.lines[0]), f"has no column {layout.numbers[0] + 1}, which --columns names.")
        return None
    cells = rows.columns(layout.numbers)
    if reading.kind == "graph" and (blank := is_among(cells, ("", *MISSING))).any():
        reading.warn(f"{file}: some edges have a weight and some have none; those count as 1.")
        cells = pc.if_else(blank, "1", cells).cast(cells.type)
    others = ",".join(str(c + 1) for c in [*layout.names, layout.type] if c is not None)
    way_out = f"Correct it, or give --columns {others} to ignore that column." if reading.kind == "graph" else ""
    if way_out and layout.type is None and not is_number(cells[0].as_py()):
        way_out += " If it holds edge types, give --typed to import, align or score."
    signed = reading.kind == "graph" and (layout.signed or reading.options.weighted is not None)
    return numbers.parse(cells, rows.lines, what, signed=signed, way_out=way_out)
