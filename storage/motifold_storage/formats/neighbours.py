"""Networks as a line for each node (METIS, adjacency lists, LGL), and DIMACS's marked lines."""

import re
from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow.compute as pc

from motifold_storage import strings
from motifold_storage.arrays import Matrix, Members, NodeIds
from motifold_storage.errors import InputError, shown
from motifold_storage.formats import coordinates, table, text
from motifold_storage.formats.files import File
from motifold_storage.formats.numbers import Numbers, weight
from motifold_storage.formats.records import Reading, Records, Row, from_rows
from motifold_storage.formats.sheet import Sheet
from motifold_storage.formats.tokens import Rows, tokenise

METIS_SIZES = re.compile(r"([0-9]{1,15}) ([0-9]{1,15})(?: ([01]{1,3})(?: ([0-9]{1,3}))?)?")
# An edge list with one-word comments could pass for LGL, so its lines must not look like pairs of one sort of name.
LGL_NEIGHBOUR = r"[^\s#,;|]+( \d*\.\d+)?\r?\n|[^\s#,;|\d]\S* [-+.\de]+\r?\n"
LGL_OPENING = rf"(# \S+\r?\n({LGL_NEIGHBOUR})++){{3}}|# \S+\r?\n([^\s#,;|]+\r?\n)+# \S+\r?\n"
DIMACS_OPENING = r"(c\b.*\r?\n\s*)*p[ \t]+[a-z]+[ \t]+\d+[ \t]+\d+\s*\n"


class _Metis:
    """After the size line, line i lists the neighbours of node i. A blank line counts, and a comment does not."""

    def __init__(self, file: File, reading: Reading, line: int, sizes: list[str]) -> None:
        match = METIS_SIZES.fullmatch(" ".join(sizes))
        if not match:
            raise file.fault(
                line, f'expected the size line "nodes edges [format]", found {shown(" ".join(sizes))}. See --format.'
            )
        code = (match[3] or "").zfill(3)
        self.file, self.line, self.numbers = file, line, Numbers(file, reading, [])
        self.nodes, self.edges, self.weighted = int(match[1]), int(match[2]), code[2] == "1"
        self.leading = int(code[0]) + int(code[1]) * int(match[4] or 1)  # a node's size and weights

    def arcs(self, pieces: Iterable[tuple[int, bytes]]) -> Iterator[tuple[Members, Matrix | None]]:
        comments = 0
        for first, piece in pieces:
            rows = tokenise(self.file, first, piece, " ").after(self.line)
            marked = np.array(
                [line.lstrip().startswith(b"%") for line in piece.split(b"\n")] if b"%" in piece else [], bool
            )
            skipped = first + np.flatnonzero(marked)
            skipped = skipped[skipped > self.line]
            owners = rows.lines - self.line - comments - np.searchsorted(skipped, rows.lines)
            comments += len(skipped)
            if len(rows):
                yield self._of(rows, owners)

    def _of(self, rows: Rows, owners: NodeIds) -> tuple[Members, Matrix | None]:
        step, listed = 1 + self.weighted, rows.widths - self.leading
        if (odd := np.flatnonzero((listed < 0) | (listed % step > 0) | (owners > self.nodes))).size:
            raise self.file.fault(
                int(rows.lines[odd[0]]),
                f"does not fit the METIS size line, which declares {self.nodes:,} lines of neighbours"
                f"{' with weights' * self.weighted}. Correct it, or give --format table if this is an edge list.",
            )
        lines = rows.lines.repeat(rows.widths)
        values = self.numbers.parse(rows.fields(), lines, "a node number", signed=True)
        place = np.arange(len(lines)) - (rows.starts[:-1] - rows.starts[0]).repeat(rows.widths) - self.leading
        at = np.flatnonzero((place >= 0) & (place % step == 0))
        heads = coordinates.whole_numbers(self.file, values[at], lines[at], 1, self.nodes + 1)[:, 0]
        return np.column_stack([owners.repeat(rows.widths)[at], heads]), values[at + 1] if self.weighted else None


def is_metis(sheet: Sheet, reading: Reading) -> bool:
    """Whether the first lines, read as METIS, list each edge at both of its ends."""
    if sheet.separator not in (" ", "\t") or len(sheet.sample) < 3:
        return False
    try:
        metis = _Metis(sheet.file, reading, *sheet.sample[0])
        arcs = {(u, v) for ends, _ in metis.arcs([(1, sheet.head.encode())]) for u, v in ends.tolist()}
    except InputError:
        return False
    last, whole = max((u for u, _ in arcs), default=0), len(sheet.head) < text.HEAD_BYTES
    ragged = len({len(row) for _, row in sheet.sample[1:]}) > 1  # then a file that was cut off is METIS too
    within = {(u, v) for u, v in arcs if v <= last or (whole and not ragged)}
    return all(u != v and (v, u) in arcs for u, v in within) and (bool(within) or (ragged and not whole))


def read_metis(file: File, reading: Reading) -> Iterator[Records]:
    first = next(table.rows_of(file, reading, " "), None)
    if first is None:
        raise file.fault(None, "holds no records. Check that it is the right file.")
    metis, count = _Metis(file, reading, int(first.lines[0]), first.row(0)), 0
    reading.directed, balance = False, 0
    if metis.leading:
        reading.warn(f"{file}: node weights are ignored.")
    for ends, weights in metis.arcs(text.pieces(file, reading)):
        once = ends[:, 0] < ends[:, 1]
        count, balance = count + len(ends), balance + int((ends[:, 0] - ends[:, 1]).sum())
        yield Records.uniform(strings.from_integers(ends[once]), 2, None if weights is None else weights[once])
    if balance or count not in (2 * metis.edges, metis.edges):  # some tools count each edge twice
        raise file.fault(
            None,
            f"declares {metis.edges:,} edges, which METIS lists at both ends, but its {count:,} neighbours do not pair "
            "up so. It may be cut off; fetch it again.",
        )
    if not reading.two_sided:
        yield from coordinates.declared_nodes(file, 1, metis.nodes, count)


def read_dimacs(file: File, reading: Reading) -> Iterator[Records]:
    """`p problem nodes edges`, then `e u v` for an edge or `a u v` for an arc, and perhaps a weight."""
    numbers, sizes, count = Numbers(file, reading, []), None, 0
    reading.directed = False
    for rows in table.rows_of(file, reading, " ", quotes=False):
        marks = np.array(rows.columns([0]).to_pylist())
        if sizes is None and (marks == "p").any():
            sizes = [
                int(cell) for cell in rows.row(int((marks == "p").argmax()))[2:4] if re.fullmatch("[0-9]{1,15}", cell)
            ]
        bare = np.char.isdigit(marks)  # as the PACE challenges write edges
        listed = bare | np.isin(marks, ("e", "a"))
        wrong = ~np.isin(marks, ("c", "p", "n", "d", "v", "x")) & ~(listed & (len(sizes or []) == 2))
        if wrong.any():
            found = shown(" ".join(rows.row(int(wrong.argmax()))))
            raise file.fault(
                int(rows.lines[wrong.argmax()]),
                f'expected a DIMACS edge, after "p edge NODES EDGES", found {found}. See --format.',
            )
        reading.directed |= bool((marks == "a").any())
        for first, edges in (0, rows.where(bare)), (1, rows.where(listed & ~bare)):
            if sizes and len(edges):
                parsed = numbers.parse(edges.columns([first, first + 1]), edges.lines, "a node number")
                ends, weights = coordinates.whole_numbers(file, parsed, edges.lines, 1, sizes[0] + 1), None
                if edges.widths.max() == first + 3:
                    weights = numbers.parse(edges.columns([first + 2]), edges.lines, "a weight", signed=True)
                count += len(edges)
                yield Records.uniform(strings.from_integers(ends), 2, weights)
    if not sizes or sizes[-1] not in (count, 2 * count, count / 2):  # the published files count in all three ways
        raise file.fault(None, f'holds {count:,} edges, which is not what its "p" line declares. It may be cut off.')
    if not reading.two_sided:
        yield from coordinates.declared_nodes(file, 1, sizes[0], 2 * count)


def from_lists(file: File, rows: Rows, first: int) -> Iterator[Records]:
    """Edges from each row's first name to those from column `first` on. A column in between is their type."""
    table.checked_names(file, rows, [0])
    cells, firsts = rows.fields(), rows.starts[:-1] - rows.starts[0]
    sources = firsts.repeat(rows.widths)
    targets = np.flatnonzero((np.arange(len(cells)) - sources >= first) & (np.array(pc.binary_length(cells)) > 0))
    ends = strings.take(cells, np.column_stack([sources[targets], targets]).ravel())
    yield Records.uniform(ends, 2, types=strings.take(cells, sources[targets] + 1) if first > 1 else None)
    yield Records.uniform(strings.take(cells, firsts[rows.widths == 1]), 1)


def read_adjacency_list(file: File, reading: Reading) -> Iterator[Records]:
    """`node neighbour neighbour ...`, or NetworkX's form with a line for each neighbour."""
    sheet = Sheet.of_text(file, reading)
    if re.search(r"^\S+ \{.*\}$", sheet.head, re.MULTILINE):
        raise file.fault(
            None, "is a multi-line adjacency list, which is not read. Save it with write_edgelist or write_adjlist."
        )
    reading.found(sheet.description)
    for rows in sheet.rows(sheet.sample[0][0] if reading.options.header and sheet.sample else 0):
        yield from from_lists(file, rows, 1)


def read_lgl(file: File, reading: Reading) -> Iterator[Records]:
    """`# node`, and then a line for each neighbour, with perhaps a weight."""

    def rows() -> Iterator[Row]:
        source = None
        for line, content in text.lines(file, reading):
            words = content.split()
            if len(words) == 2 and words[0] == "#":
                yield Row([source := words[1]])
            elif words and (source is None or len(words) > 2):
                raise file.fault(line, f'expected "# node" or a neighbour, found {shown(content)}. See --format.')
            elif words and source:
                yield Row([source, words[0]], weight(file, line, words[1], signed=True) if words[1:] else None)

    return from_rows(rows())
