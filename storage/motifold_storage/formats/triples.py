"""Tables of `head relation tail`, the form that knowledge graphs come in."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from motifold_storage.errors import shown
from motifold_storage.formats import headings, layout
from motifold_storage.formats.columns import LEAST_ROWS, Column, Table, is_heading
from motifold_storage.formats.files import File
from motifold_storage.formats.layout import Layout
from motifold_storage.formats.numbers import is_number
from motifold_storage.formats.records import Reading, Records
from motifold_storage.formats.separators import SAMPLE_ROWS, TITLE_ROWS
from motifold_storage.formats.sheet import Sheet, column_of, counts_in


def may_be_numbered(first: list[str], middle: list[str], last: list[str]) -> bool:
    """A file that is sorted by head shows few heads too. Relations are then told by their small numbers."""
    few, heads, tails = len(set(middle)), set(first), set(last)
    small = bool(counts_in(middle)) and 4 * max(counts_in(middle)) < max(counts_in(last)) and bool(heads & tails)
    return 2 * few <= len(tails) and (
        small or (2 * few <= len(heads) and (bool(heads & tails) or max(counts_in(last)) < 10**8))
    )


def are_triples(rows: Table) -> bool:
    """Whether rows of three names have a relation in the middle: words that recur, and are no nodes."""
    if not rows or any(len(row) != 3 for row in rows) or any(is_number(row[1]) for row in rows):
        return False
    first, middle, last = ({row[c] for row in rows} for c in range(3))
    numbered = [all(map(is_number, ends)) for ends in (first, last)]
    linked = len(first & last) > 2 * len(middle & (first | last))
    sparse = not middle & first and 2 * len(middle) <= len(last) and len(last) > len(rows) / 3
    if not numbered[1]:
        return len(middle) <= len(last) and (linked or sparse)
    # The last column could be weights, unless it has many values that are written like the first's.
    alike = {len(name) for name in first} >= {max(map(len, last))} and bool(counts_in([*first, *last]))
    return numbered[0] and sparse and alike and (linked or len(rows) >= SAMPLE_ROWS / 10)


def options_allow(file: File, reading: Reading) -> bool:
    """For rows that only look like triples: whether no option says otherwise. If one does, this warns."""
    if not (reading.options.typed or reading.options.weighted):
        return True
    option, third = ("--typed", "an edge's type") if reading.options.typed else ("--weighted", "a weight")
    reading.warn(
        f"{file}: looks like triples of head, relation and tail, but {option} makes the third column {third}. "
        "If they are triples, give --format triples instead."
    )
    return False


def find(sheet: Sheet, reading: Reading, certain: bool) -> Layout | None:
    """By their headings in any order, or as the only three columns."""
    sample, header = layout.below_separator(sheet.sample), sheet.header
    for top, (line, row) in enumerate([(0, header)] if header else sample[: TITLE_ROWS + 1]):
        columns = headings.triple(row) if header or reading.options.header is not False else []
        if columns and not any(
            other[columns[2] : columns[2] + 1] == [row[columns[2]]] and other != row for _, other in sample[top:]
        ):
            weights = [c for c in headings.matching(headings.WEIGHT_WORD, row) if c not in columns]
            return Layout(line, columns[:2], weights[:1], row, len(row), type=columns[2])
    if not sample:
        return None
    quiet = replace(reading, details=[], warnings=[])
    sample = sample if header else layout.below_titles(sheet.file, sample, quiet)
    headed = headings.endpoints(header) if header else layout.has_known_headings(sample[0][1], sample[1:], reading)
    if headed and not certain:
        return None
    line, first = sample[0]
    if not header and not headed and reading.options.header is None:
        headed = first == reading.header or is_heading(first, [row for _, row in sample[1:]], sheet.complete)
        if headed:
            quiet.warn(
                f"{sheet.file}, line {line}: took {shown(' '.join(first))} for a header. If it is data, give "
                "--no-header."
            )
    skip = 0 if header else line - (not (headed if reading.options.header is None else reading.options.header))
    body = [row for line, row in sample if line > skip]
    columns = [c for c in range(max(map(len, body), default=0)) if column_of(body, c) and (not header or header[c])]
    if len(columns) == 4 and len(body) >= LEAST_ROWS and (Column.of(body, 0).counts_rows or not (header or first)[0]):
        columns = columns[1:]  # an index
    if len(columns) < 3 or not (certain or are_triples([[row[c] for c in columns if c < len(row)] for row in body])):
        return None
    relations = Counter(column_of(body, columns[1]))
    if (
        not header
        and line > skip
        and reading.options.header is None
        and not {*first} & {c for row in body[1:] for c in row}
    ):
        if headings.matching(headings.TYPE_WORD, first) == columns[1:2] and len(body) > 1:
            skip, header = line, first
        elif list(relations.values()).count(1) == 1 < len(relations):
            reading.warn(
                f"{sheet.file}, line {line}: {shown(' '.join(first))} was read as a triple. "
                "If it is a header, give --header."
            )
    if headed and not header:
        reading.header = first
    for warning in quiet.warnings:
        reading.warn(warning)
    return Layout(skip, [columns[0], columns[2]], [], header, columns[2] + 1, type=columns[1])


def read(sheet: Sheet, reading: Reading) -> Iterator[Records]:
    if reading.options.columns:
        raise sheet.file.fault(
            None,
            "--format triples chooses its own columns. Give --typed --directed --columns HEAD,TAIL,RELATION instead.",
        )
    found = find(sheet, reading, certain=True)
    if found is None:
        raise sheet.file.fault(None, "expected rows of a head, a relation and a tail. Check --format and --separator.")
    reading.directed = True
    layout.tell(found, reading)
    return sheet.table(sheet.sample, found, reading)
