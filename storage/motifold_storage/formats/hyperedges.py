"""Hypergraph files: a hyperedge a line, memberships, GMT, hMETIS, and `-nverts` with `-simplices`."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow.compute as pc

from motifold_storage import strings
from motifold_storage.arrays import Counts, Indices, Vector
from motifold_storage.errors import shown
from motifold_storage.formats import coordinates, headings, layout, limits, separators, table
from motifold_storage.formats.columns import LEAST_ROWS, has_row_labels
from motifold_storage.formats.files import File
from motifold_storage.formats.numbers import Numbers
from motifold_storage.formats.records import BATCH_ROWS, Reading, Records
from motifold_storage.formats.sheet import Sheet, counts_in
from motifold_storage.formats.tokens import Rows


def read_lists(sheet: Sheet, reading: Reading) -> Iterator[Records]:
    """A hyperedge in each row, after its index or identifier if the heading says that there is one."""
    file, sample, header = sheet.file, sheet.sample, sheet.header
    guessing = reading.options.format != "hyperedges"
    if guessing and not header and reading.options.header is None and _has_counts(sheet, reading):
        return sheet.records(sample[0][0], partial(_listed, file.portable(), False, sheet.separator), reading)
    skip = 0 if header else layout.above_hyperedges(file, sample, reading)
    header = header or next((row for line, row in sample if line == skip), None)
    stems = [headings.plain(cell).rstrip("0123456789") for cell in header or []]
    indexed = bool(
        header
        and len(header) > 1
        and (sheet.separator != " " or layout.HYPEREDGE_HEADING.fullmatch(stems[1]))  # and no title
        and (not header[0] or (headings.GROUP_WORD.fullmatch(stems[0]) and stems[1] != stems[0]))
    )
    body = [row[: len(row) - bool(reading.options.weighted)] for line, row in sample if line > skip]
    if guessing and not indexed and not reading.row_labels and has_row_labels(body):
        reading.row_labels = True
        reading.warn(
            f"{file}: its first column, with {shown(body[0][0])}, labels the hyperedges and was left out. If it holds "
            "members, give --format hyperedges."
        )
    convert = partial(_listed, file.portable(), indexed or reading.row_labels, sheet.separator)
    return sheet.records(skip, convert, reading)


def _has_counts(sheet: Sheet, reading: Reading) -> bool:
    """Whether the first row counts the nodes, the hyperedges and perhaps the members, as PaToH's does."""
    if len(sheet.sample) <= LEAST_ROWS or not 0 < len(sizes := counts_in(sheet.sample[0][1])) < 7:
        return False
    (line, first), body = sheet.sample[0], [row for _, row in sheet.sample[1:]]
    members = [cell for row in body for cell in row]
    names, largest = set(members), max(counts_in(members), default=0)
    if len(sizes) == 1:
        orders = [(len(names), sizes[0])] * (sheet.complete and min(map(len, body)) > 1)
    elif len(sizes) > 3 and sizes[0] < 2:
        nodes, count, pins, *weighting = sizes[1:]
        weighted = weighting[:1] in ([1], [2], [3]) and 2 * count <= pins and first[3] not in members
        if weighted and len(body) <= count + nodes and count <= sheet.count(line) <= count + nodes:
            raise sheet.file.fault(
                line, "looks like PaToH with weights. Save it as hMETIS, or give --format hyperedges if it is not."
            )
        orders = [(nodes, count)] * (pins >= len(members) and not any(weighting))
    else:
        orders = [(sizes[0], sizes[1]), (sizes[1], sizes[0])] * (min(sizes[2:], default=len(members)) >= len(members))
    for nodes, count in orders:
        fits = nodes in (len(names), largest, largest + 1) if sheet.complete else nodes >= max(len(names), largest)
        no_hyperedge = not names.issuperset(first) or len(set(first)) < max(len(first), 2)
        countable = count >= len(body) and (sheet.complete or not reading.previewing)
        if fits and no_hyperedge and countable and sheet.count(line) == count:
            reading.warn(
                f"{sheet.file}, line {line}: {shown(' '.join(first))} equals the counts of nodes and hyperedges, and "
                "was skipped. If it is a hyperedge, give --no-header."
            )
            return True
    return False


def _listed(file: File, indexed: bool, separator: str, batches: Iterator[Rows], reading: Reading) -> Iterator[Records]:
    members = (rows.without_first(1) if indexed else rows for rows in batches if len(rows))
    return records(file, filter(len, members), reading, separator)


def read_gmt(file: File, reading: Reading) -> Iterator[Records]:
    """Gene sets: a name, a description and then the members, between tabs."""
    batches = filter(len, (rows.without_first(2) for rows in table.rows_of(file, reading, "\t", quotes=False)))
    plain = replace(reading.options, weighted=None, directed=None, format="gmt")
    return records(file, batches, replace(reading, options=plain), "\t")


def membership_columns(sheet: Sheet, reading: Reading) -> tuple[int, list[int]] | None:
    """The line of a header that names a column of nodes and one of hyperedges, and those two columns."""
    top = (
        [(0, sheet.header)]
        if sheet.header
        else sheet.sample[: separators.TITLE_ROWS + 1] * (reading.options.header is not False)
    )
    for line, row in top:
        nodes, groups = (headings.matching(word, row) for word in (headings.MEMBER_WORD, headings.GROUP_WORD))
        below = [other for at, other in sheet.sample if at > line and other != row]
        if len(nodes) == len(groups) == 1 and all(
            len(other) <= len(row) and row[nodes[0]] not in other for other in below
        ):
            listed = headings.plain(row[nodes[0]]).endswith("s")  # "team, members" has a whole hyperedge in each row
            return None if listed else (line, [nodes[0], groups[0]])
    return None


def read_memberships(sheet: Sheet, reading: Reading) -> Iterator[Records]:
    """Rows of a node and a hyperedge that holds it, in any order, so the table is held whole."""
    file, headed = sheet.file, membership_columns(sheet, reading)
    if headed and not reading.options.columns:
        skip, columns = headed
    else:
        found = layout.recognise(file, sheet.sample, replace(reading, kind="pairs"), sheet.header)
        skip, columns = max(found.skip, headed[0] if headed else 0), found.names
    reading.found(f"nodes in column {columns[0] + 1}")
    batches, size = [], 0
    for rows in filter(len, sheet.rows(skip)):
        batches.append(table.checked_names(file, rows, columns))
        file.require_small(size := size + len(strings.split(batches[-1])[1]))
    cells = strings.concatenate(batches)
    nodes, groups = (strings.take(cells, np.arange(k, len(cells), 2)) for k in (0, 1))
    yield from grouped(file, nodes, np.array(pc.dictionary_encode(groups).indices))


def grouped(file: File, nodes: strings.Strings, groups: Indices) -> Iterator[Records]:
    """Hyperedges from each member's name and the number of its hyperedge."""
    order, sizes = np.argsort(groups, kind="stable"), np.unique(groups, return_counts=True)[1]
    check_sizes(file, sizes, np.zeros(len(sizes)))
    starts = strings.starts_of(sizes)
    for first in range(0, len(sizes), BATCH_ROWS):
        bounds = starts[first : first + BATCH_ROWS + 1]
        yield Records(strings.take(nodes, order[bounds[0] : bounds[-1]]), bounds - bounds[0])


def records(file: File, batches: Iterator[Rows], reading: Reading, separator: str = "") -> Iterator[Records]:
    numbers, weighted = Numbers(file, reading, [], separator), reading.options.weighted
    reading.directed = bool(reading.options.directed)
    for number, rows in enumerate(batches):
        check_sizes(file, rows.widths, rows.lines)
        cells, ends = rows.fields(), rows.starts[1:] - rows.starts[0]
        last, values = strings.take(cells, ends - 1), None
        keep = np.array(pc.binary_length(cells)) > 0
        if weighted:
            values, keep[ends - 1] = numbers.parse(last, rows.lines, "a weight"), False
        elif (
            not (number or reading.options.format)  # a short last batch could look so by chance
            and pc.all(pc.match_substring_regex(last, r"^\d+[.,]\d+$")).as_py()
            and not re.search("[.,]", rows.row(0)[0])
        ):
            raise file.fault(
                int(rows.lines[0]),
                f"{shown(last[0].as_py())} looks like a weight. Give --weighted, or else --format hyperedges.",
            )
        starts = strings.starts_of(keep)[np.append(0, ends)]
        if (empty := np.flatnonzero(np.diff(starts) == 0)).size:
            raise file.fault(
                int(rows.lines[empty[0]]), "expected nodes before the weight. Complete or remove the line."
            )
        yield Records(strings.take(cells, np.flatnonzero(keep)), starts, values)


def check_sizes(file: File, sizes: Counts | Vector, lines: Counts | Vector) -> None:
    if len(sizes) and sizes.max() > limits.HYPEREDGE_NODES:
        raise file.fault(
            int(lines[sizes.argmax()]),
            f"a hyperedge has {sizes.max():,} nodes, and the limit is {limits.HYPEREDGE_NODES:,}. Remove or split it.",
        )


def declared(batches: Iterator[Records]) -> Iterator[Records]:
    """Nodes as hyperedges without weight, which only say that the nodes exist."""
    return (Records(batch.names, batch.starts, np.zeros((len(batch), 1))) for batch in batches)


def read_hmetis(file: File, reading: Reading) -> Iterator[Records]:
    (count, nodes, *code), batches = coordinates.size_line(file, reading, 2, "hyperedges nodes [format]")
    if code not in ([], [0], [1], [10], [11]):
        raise file.fault(None, f"has the format code {code[0]}; expected 1, 10 or 11. Correct the first line.")
    weighted, node_weights = code in ([1], [11]), code in ([10], [11])
    numbers, seen, pins = Numbers(file, reading, []), 0, 0
    for rows in batches:
        rows, seen = rows.where(seen + np.arange(len(rows)) < count), seen + len(rows)
        check_sizes(file, rows.widths, rows.lines)
        if (short := np.flatnonzero(rows.widths <= weighted)).size:
            raise file.fault(int(rows.lines[short[0]]), "expected nodes after the weight. Complete the line.")
        lines = rows.lines.repeat(rows.widths)
        values, member = numbers.parse(rows.fields(), lines, "a node number"), np.ones(len(lines), np.bool_)
        member[rows.starts[:-1]] = not weighted
        indices = coordinates.whole_numbers(file, values[member], lines[member], 1, nodes + 1)
        pins += len(indices)
        yield Records(
            strings.from_integers(indices),
            strings.starts_of(rows.widths - weighted),
            values[~member] if weighted else None,
        )
    if seen != count + nodes * node_weights:
        raise file.fault(
            None, f"declares {count + nodes * node_weights:,} lines but holds {seen:,}. It may be cut off."
        )
    yield from declared(coordinates.declared_nodes(file, 1, nodes, pins))


def companions(file: File) -> tuple[File, File] | None:
    """For either file of a pair, the `-nverts` one and the `-simplices` one."""
    match = re.fullmatch(r"(.*[-_])(nverts|simplices)(\.[^/]*)?", file.url)
    return match and (File(f"{match[1]}nverts{match[3] or ''}"), File(f"{match[1]}simplices{match[3] or ''}"))


def read_simplices(file: File, reading: Reading) -> Iterator[Records]:
    pair = companions(file)
    if pair is None:
        raise file.fault(None, "expected a name that ends in -nverts or -simplices, beside the other of the two.")
    members, held = (rows.fields() for rows in table.rows_of(pair[1], reading, " ")), strings.strings([])
    for rows in table.rows_of(pair[0], reading, " "):
        counts = Numbers(pair[0], reading, []).parse(rows.columns([0]), rows.lines, "a size")
        check_sizes(pair[0], counts[:, 0], rows.lines)
        sizes = coordinates.whole_numbers(pair[0], counts, rows.lines, 1, limits.HYPEREDGE_NODES + 1)[:, 0]
        while len(sizes):
            starts = strings.starts_of(sizes)
            ready = int(np.searchsorted(starts, len(held), side="right")) - 1
            if ready:
                yield Records(held[: starts[ready]], starts[: ready + 1])
                held, sizes = held[starts[ready] :], sizes[ready:]
            elif (more := next(members, None)) is not None:
                held = strings.concatenate([held, more])
            else:
                raise pair[1].fault(None, f"lists fewer nodes than {pair[0]} adds up to. It may be cut off.")
    if len(held) or next(members, None) is not None:
        raise pair[1].fault(None, f"lists more nodes than {pair[0]} adds up to. Check that they belong together.")
