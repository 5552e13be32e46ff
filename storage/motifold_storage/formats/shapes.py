"""Telling what a sheet of cells is, before it is taken for an edge list or a list of hyperedges.

A shape that is certain is read as such. One that is likely gets a refusal or a warning, which names the option that
settles it. `--format` and `--columns` settle it beforehand.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import takewhile

from motifold_storage.errors import shown
from motifold_storage.formats import (
    brackets,
    grid_entries,
    grids,
    headings,
    hyperedges,
    layout,
    mappings,
    neighbours,
    triples,
)
from motifold_storage.formats.columns import Column, Table
from motifold_storage.formats.files import File
from motifold_storage.formats.layout import Layout
from motifold_storage.formats.numbers import MISSING, is_number
from motifold_storage.formats.records import Reading, Records
from motifold_storage.formats.separators import Sample
from motifold_storage.formats.sheet import Sheet, column_of, counts_in

COUNTS = re.compile(r"\d{1,15}|((nodes|vertices|edges|links|arcs|[nm] ?=)[:= ]*\d{1,15}[,; ]*){1,2}", re.IGNORECASE)
TITLES = {
    "table": "table",
    "matrix": "matrix",
    "triples": "triples",
    "metis": "METIS",
    "hyperedges": "hyperedge list",
    "incidence": "incidence matrix",
    "memberships": "memberships",
    "hmetis": "hMETIS",
    "gmt": "GMT",
}


def read_text(file: File, reading: Reading) -> Iterator[Records]:
    return read(brackets.unwrapped(Sheet.of_text(file, reading), reading), reading)


def read(sheet: Sheet, reading: Reading) -> Iterator[Records]:
    """The first part of a folder decides for the others, which may be too short to tell."""
    if reading.in_parts and not sheet.sample:
        return iter(())
    if reading.kind in ("pairs", "prior") and (mapping := mappings.find(sheet)):
        return mappings.read(sheet, mapping, reading)
    given = reading.options.format if reading.options.format in TITLES else reading.shape
    shape = reading.shape = given or _recognised(sheet, reading)
    reading.found(TITLES[shape] * (bool(sheet.separator) or shape != "table"), sheet.description)
    if shape in ("matrix", "incidence"):
        if (grid := grids.find(sheet, reading)) is None:
            raise sheet.file.fault(
                None, "is no matrix: its cells are not all numbers, beside their labels. Check --format."
            )
        return (grid_entries.read_matrix if shape == "matrix" else grid_entries.read_incidence)(sheet, grid, reading)
    whole = {"metis": neighbours.read_metis, "hmetis": hyperedges.read_hmetis, "gmt": hyperedges.read_gmt}
    if shape in whole:
        return whole[shape](sheet.file, reading)
    by_sheet = {
        "triples": triples.read,
        "hyperedges": hyperedges.read_lists,
        "memberships": hyperedges.read_memberships,
    }
    return by_sheet[shape](sheet, reading) if shape in by_sheet else _read_table(sheet, reading, checked=not given)


def _recognised(sheet: Sheet, reading: Reading) -> str:
    if reading.kind == "hypergraph":
        return _hypergraph_shape(sheet, reading)
    if reading.options.columns or reading.kind not in ("graph", "prior"):
        return "table"
    options, network = reading.options, reading.kind == "graph"
    if network and not options.typed and options.header is None and neighbours.is_metis(sheet, reading):
        return "metis"
    if not options.typed and (grid := grids.find(sheet, reading)) and grids.is_matrix(sheet, grid, reading):
        return "matrix"
    found = triples.find(sheet, replace(reading, warnings=[]), certain=False) if network else None
    headed = found and found.header and headings.triple(found.header)
    return "triples" if headed or (found and triples.options_allow(sheet.file, reading)) else "table"


def _read_table(sheet: Sheet, reading: Reading, checked: bool) -> Iterator[Records]:
    file, sample, network = sheet.file, sheet.sample, reading.kind == "graph"
    if checked and network and reading.options.header is None:
        sample = sample[_has_size_line(sheet, reading) or _lone_counts(sheet, reading) :]
    if reading.kind in ("features", "points") and sheet.header is None and _counts_vectors(sample):
        reading.found("a line of counts")
        sample = sample[1:]
    if (
        checked
        and reading.kind == "pairs"
        and sheet.complete
        and [len(row) > grids.WIDEST_EDGE_LIST for _, row in sample] == [True] * 2
    ):
        raise file.fault(
            None, "has two long rows, which look like two parallel lists. Save it transposed, with a pair on each line."
        )
    commented = layout.commented_header(sheet.head, sheet.separator, sample)
    found = layout.recognise(file, sample, reading, sheet.header, commented, by_cells=checked and network)
    if checked and network and not reading.options.columns:
        body = [row for line, row in sample if line > found.skip]
        if len({len(row) for row in body[1:]}) > 1 and _is_hmetis(sheet, replace(reading, warnings=[])):
            raise file.fault(
                None,
                "looks like a hypergraph in the hMETIS format. Give --hypergraph to partition, rank or align, or "
                "--format table if it is an edge list.",
            )
        _check_lists(file, body, found, reading)
        if reading.moved is None:
            _check_columns(file, body, found, reading)
    return sheet.table(sample, found, reading)


def _counts_vectors(sample: Sample) -> bool:
    """Whether the first row is `vectors dimensions`, as word2vec and node2vec write it."""
    sizes = counts_in(sample[0][1]) if len(sample) > 1 else []
    return len(sizes) == 2 and sizes[1] > 1 and all(len(row) == sizes[1] + 1 for _, row in sample[1:])


def _has_size_line(sheet: Sheet, reading: Reading) -> bool:
    """Whether the first row is `nodes edges` or `rows columns entries`. Counting a long file's rows takes a pass."""
    if sheet.header is not None or len(sheet.sample) < 3 or len(sizes := counts_in(sheet.sample[0][1])) not in (2, 3):
        return False
    (line, first), names = sheet.sample[0], {name for _, row in sheet.sample[1:] for name in row[:2]}
    if sheet.complete and sizes == [len(sheet.sample) - 1, len(names)] and first[0] not in names:
        sizes, first = sizes[::-1], first[::-1]
    nodes, edges = max(sizes[:-1]), sizes[-1]
    largest = max((int(name) for name in names if counts_in([name])), default=0)
    exact = sheet.complete and nodes == len(names)
    if nodes < len(names) or edges < (len(sheet.sample) - 1) / 2 or not (exact or largest <= nodes <= 4 * edges):
        return False
    where = f"{sheet.file}, line {line}: {shown(' '.join(sheet.sample[0][1]))}"
    if reading.previewing and not sheet.complete:
        reading.warn(f"{where} may be the counts of nodes and edges. Import counts the rows, and skips it if so.")
        return False
    if sheet.count(line) not in (edges, 2 * edges):
        return False
    out_of_place = sizes[0] == sizes[1] if len(sizes) == 3 else exact and largest <= nodes and first[1] not in names
    if sheet.complete and len(first) == len(sheet.sample[1][1]) and not out_of_place:
        reading.warn(
            f"{where} equals the counts of nodes and edges, but was read as an edge. If it is none, give --header."
        )
        return False
    reading.warn(f"{where} equals the counts of nodes and edges, and was skipped. If it is an edge, give --no-header.")
    return True


def _lone_counts(sheet: Sheet, reading: Reading) -> int:
    """How many of the first two lines are one count, or counts with their words, as `nodes: 10` is."""
    top = list(takewhile(lambda row: COUNTS.fullmatch(" ".join(row[1])), sheet.sample[:2]))
    names = {name for _, row in sheet.sample[len(top) :] for name in row[:2]}
    if not top or sheet.header is not None or len(names) < 2 or (reading.previewing and not sheet.complete):
        return 0
    sizes = {int(size) for _, row in top for size in re.findall(r"\d+", " ".join(row))} - {sheet.count(top[-1][0])}
    if len(sizes) > 1 or any(size != len(names) if sheet.complete else size < len(names) for size in sizes):
        return 0
    reading.warn(f"{sheet.file}: skipped the counts of nodes or edges above line {top[-1][0] + 1}.")
    return len(top)


def _check_lists(file: File, body: Table, found: Layout, reading: Reading) -> None:
    """Rows that go on with more names are adjacency lists or hyperedges, and not edges with attributes."""
    widths, further = {len(row) for row in body}, [cell for row in body for cell in row[2:] if cell]
    if (found.header and headings.endpoints(found.header)) or found.type is not None or len(body) < 3 or not further:
        return
    names = {name for row in body for name in row[:2]}
    named = sum(cell in names for cell in further) / len(further)
    counts, once = bool(counts_in([*names, *further])), len({row[0] for row in body}) == len(body)
    ways_out = "--format adjlist if each line is a node and its neighbours"
    ragged = len(widths) > 1 and (max(widths) > 3 or min(widths) == 1)  # more so than by a weight that some lack
    evidence = len(widths) + once  # each node starts one line of an adjacency list
    alike = counts or not any(map(is_number, further))  # the sample of a large network repeats few names
    if ragged and ((named >= 0.5 and evidence > 2) or (alike and evidence > 3)):
        raise file.fault(
            None,
            f"its lines have from {min(widths)} to {max(widths)} names, so it is no edge list. Give {ways_out}; "
            "--hypergraph to partition, rank or align if each is a hyperedge; or --columns 1,2 to read the first two."
            + " Its first line may be METIS's, which --format metis will check."
            * (counts and 1 < len(body[0]) < 5),
        )
    if once and max(widths) > 3 and named > 0.9 and not found.header:
        reading.warn(f"{file}: read as an edge list, though its further columns hold nodes too. Give {ways_out}.")


def _check_columns(file: File, body: Table, found: Layout, reading: Reading) -> None:
    """Whether the two columns of names hold the same sort of thing, and the third does not."""
    if found.header and headings.endpoints(found.header):
        return
    columns = [*found.names, *(found.numbers if found.type is None else [found.type])][:3]
    first, middle, last = [*(column_of(body, c) for c in columns), []][:3]
    fractions = [Column.of(body, c).holds_fractions for c in columns[:2]]
    if len(body) > 2 and fractions[0] != fractions[1]:
        weights = columns[fractions[1]]
        others = [c + 1 for c in range(found.width) if c != weights and column_of(body, c)]
        advice = f"--columns {others[0]},{others[1]},{weights + 1} if it holds the weights, or " if others[1:] else ""
        raise file.fault(
            None,
            f"column {weights + 1} holds fractions, and a network needs two columns of names. "
            f"Give {advice}--format table if they are names.",
        )
    if len(last) < len(body) or len(body) < 3 or found.header:
        return
    a, b, c = (k + 1 for k in columns)
    if counts_in(last) and found.type is None and triples.may_be_numbered(first, middle, last):
        reading.warn(
            f"{file}: column {b} has few different values between two with many, as in triples of head, relation and "
            f"tail. It was read as nodes. If it is not, give --format triples, or "
            f"--columns {a},{c} to leave it out."
        )
    elif found.type is None and not any(is_number(c) or c in MISSING for c in last) and not set(first) & set(middle):
        shares = {
            pair: len(set(one) & set(other))
            for pair, (one, other) in {(a, c): (first, last), (b, c): (middle, last)}.items()
        }
        ends = max(shares, key=shares.__getitem__)
        raise file.fault(
            found.skip + 1,
            f"expected a weight, found {shown(last[0])}. Give --format triples if the columns are head, relation and "
            "tail; --typed if the third is an edge's type; or the two columns of nodes, as in --columns "
            + (f"{ends[0]},{ends[1]}." if shares[ends] else f"{a},{b}."),
        )


def _hypergraph_shape(sheet: Sheet, reading: Reading) -> str:
    rows = [row for _, row in sheet.sample]
    if hyperedges.membership_columns(sheet, reading):
        return "memberships"
    if (grid := grids.find(sheet, reading)) and grids.is_incidence(grid):
        return "incidence"
    if sheet.separator == "\t" and rows and all(re.match(r"https?://|na$", (row[1:] or [""])[0]) for row in rows):
        return "gmt"
    if _is_hmetis(sheet, reading):
        return "hmetis"
    body = rows[1:] if sheet.header is None else [row[not sheet.header[0] :] for row in rows]
    if len(body) > 2 and sum(row.count("0") > 1 or row.count("1") > 1 for row in body) > len(body) / 2:
        raise sheet.file.fault(
            None,
            "most rows repeat 0 or 1, as in an incidence matrix, but not all cells are numbers after a column of "
            "labels. Correct that, or give --format hyperedges if each row is a hyperedge.",
        )
    if (
        len(body) > 2
        and all(len(row) == 2 for row in body)
        and not (reading.options.weighted or reading.options.directed)
    ):
        _check_pairs(sheet, body, reading)
    return "hyperedges"


def _is_hmetis(sheet: Sheet, reading: Reading) -> bool:
    """Whether the first row is `hyperedges nodes [format]`, and so many rows follow."""
    if sheet.separator not in (" ", "\t") or len(sheet.sample) < 3 or reading.options.header is not None:
        return False
    (line, first), *below = sheet.sample
    sizes = counts_in(first)
    if len(sizes) not in (2, 3) or sizes[2:] not in ([], [0], [1], [10], [11]):
        return False
    count, nodes, code = [*sizes, 0][:3]
    members = [member for _, row in below[:count] for member in counts_in(row[code % 10 :]) or [0]]
    if not members or min(members) < 1 or max(members) > nodes or count + nodes * (code // 10) < len(below):
        return False
    if (sheet.complete or not reading.previewing) and sheet.count(line) != count + nodes * (code // 10):
        return False
    reading.warn(
        f"{sheet.file}, line {line}: {shown(' '.join(first))} equals the counts of hyperedges and nodes, so this was "
        "read as hMETIS. If the line is a hyperedge, give --format hyperedges."
    )
    return True


def _check_pairs(sheet: Sheet, body: Table, reading: Reading) -> None:
    """Two columns are an ordinary graph, or else each row says that a node is in a hyperedge."""
    first, second = (column_of(body, c) for c in (0, 1))
    runs = list(dict.fromkeys(second))
    numbered = second == sorted(second, key=runs.index) and runs in (
        [str(k + base) for k in range(len(runs))] for base in (0, 1)
    )
    advice = (
        "If each row says that a node is in a hyperedge, give --format memberships, with --columns 2,1 if the "
        "hyperedge comes first. If each row is a hyperedge of two nodes, give --format hyperedges."
    )
    fewest = min(len(set(first)), len(runs))
    if (numbered and 2 * len(runs) <= len(body)) or (
        sheet.complete and not set(first) & set(second) and fewest < len(body)
    ):
        raise sheet.file.fault(None, f"has two columns, which look like memberships. {advice}")
    reading.warn(f"{sheet.file}: has two columns, and each row was read as a hyperedge. {advice}")
