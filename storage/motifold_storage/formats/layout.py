"""Recognising a table's titles and header from its first rows."""

import re
from collections import Counter
from dataclasses import dataclass, replace

from motifold_storage.errors import shown
from motifold_storage.formats import columns, roles
from motifold_storage.formats.columns import Column
from motifold_storage.formats.files import File
from motifold_storage.formats.headings import (
    GROUP_WORD,
    MEMBER_WORD,
    NEO4J_FIELD,
    NEVER_A_NAME,
    NODE_WORD,
    THING,
    WEIGHT_WORD,
    endpoints,
    linked_records,
    matching,
    plain,
    synaptic,
)
from motifold_storage.formats.numbers import is_number
from motifold_storage.formats.records import Reading
from motifold_storage.formats.roles import NAME_COUNT, filled
from motifold_storage.formats.separators import SAMPLE_ROWS, TITLE_ROWS, Sample

HYPEREDGE_HEADING = re.compile(rf"(({THING}|member|tail|head|weight|hyperedge|edge|team|group|set)s?)+\d*")
DIRECTED = ("directed", "true", "yes", "1")
NAME_ROLES = dict.fromkeys(NAME_COUNT, ("name", "name")) | {"graph": ("source", "target"), "labels": ("name", "label")}
NUMBER_ROLES = dict.fromkeys(NAME_COUNT, "number") | {"graph": "weight", "prior": "score"}


@dataclass(frozen=True)
class Layout:
    """Data starts after line `skip`. `numbers` are the columns of numbers, which an edge list may leave out."""

    skip: int
    names: list[int]
    numbers: list[int]
    header: list[str] | None
    width: int
    type: int | None = None  # the column of edge types
    signed: bool = False  # the format allows negative weights
    direction: int | None = None  # the column that says of each edge whether it is directed


def recognise(
    file: File,
    rows: Sample,
    reading: Reading,
    header: list[str] | None = None,
    commented: list[str] | None = None,
    *,
    by_cells: bool = False,
) -> Layout:
    """`header` is given where the format has column names apart from its rows, and `commented` is one in a comment.

    With `by_cells`, a network's header and columns are also judged by how the values recur.
    """
    skip, wanted = 0, reading.options.header
    if commented and wanted is not False:
        header = commented
        reading.found("header")
    if header is None:
        rows = below_separator(rows)
        if not rows:
            raise file.fault(None, "holds no records. Check that it is the right file.")
        rows = below_titles(file, rows, reading)
        skip = rows[0][0] - 1
        named = any(not str(column).isdigit() for column in roles.listed(reading))
        if wanted or (wanted is None and (named or _is_header(file, rows, reading, by_cells))):
            (skip, header), rows = rows[0], rows[1:]
            reading.found("header")
            reading.header = header
        elif wanted is None and reading.kind == "graph" and not roles.listed(reading):
            _refuse_weighted_nodes(file, rows)
    table = [row for _, row in rows]
    width = Counter(map(len, table)).most_common(1)[0][0] if table else len(header or [])
    if header and table and len(header) == width - 1 >= 2 and all(len(row) == width for row in table):
        header = ["", *header]  # R writes no heading above its row names
    names, numbers = roles.given_columns(file, header, reading) or roles.found_columns(
        file, table, header, width, reading
    )
    if by_cells and not roles.listed(reading):
        checked = roles.checked_by_cells(file, table, header, names, numbers, reading)
        reading.moved = None if checked == (names, numbers) else checked
    names, numbers = reading.moved or (names, numbers)
    kind = None
    if reading.kind == "graph" and reading.options.typed:
        kind, numbers = roles.type_and_weight(file, table, header, names, numbers, reading)
    if reading.kind == "features":
        numbers = roles.in_order(file, header, numbers, reading)
    if reading.kind == "graph" and header and synaptic(header) == names:
        reading.directed = reading.adds_up = True
        reading.found("a connectome" + ", whose repeats add up" * reading.summed)
    found = Layout(skip, names, numbers, header, width, kind)
    if reading.kind == "graph" and header:
        found = _with_direction(file, found, header, table, reading)
    tell(found, reading)
    return found


def _with_direction(file: File, found: Layout, header: list[str], table: list[list[str]], reading: Reading) -> Layout:
    """Neo4j's headings declare arcs and their types. Gephi's tables have a column for the direction."""
    fields = {field[1].upper(): (c, field[2]) for c, field in enumerate(map(NEO4J_FIELD.fullmatch, header)) if field}
    if "START_ID" in fields and "END_ID" in fields:
        reading.directed = True
        if fields["START_ID"][1] != fields["END_ID"][1] and not reading.two_sided:
            reading.warn(f"{file}: its two ends have different ID spaces. If they share identifiers, give --bipartite.")
        return replace(found, type=fields["TYPE"][0]) if "TYPE" in fields and not roles.listed(reading) else found
    for place, heading in enumerate(header):
        column = Column.of(table, place)
        stated = roles.states_direction(column) or plain(heading) in ("directed", "isdirected")
        if stated and any(value.lower() in DIRECTED for value in column.values):
            reading.directed = True
            return replace(found, numbers=[c for c in found.numbers if c != place], direction=place)
    return found


def below_separator(rows: Sample) -> Sample:
    """Without the first line by which Excel declares the separator."""
    return rows[1:] if rows and rows[0][0] == 1 and re.fullmatch(r"sep=.?", rows[0][1][0]) else rows


def tell(found: Layout, reading: Reading) -> None:
    """Note the columns and their roles."""
    header, reach = found.header or [], max(found.width, len(found.header or []))
    used = dict(zip(found.names, NAME_ROLES[reading.kind], strict=False))
    used |= {} if found.type is None else {found.type: "type"}
    used |= {} if found.direction is None else {found.direction: "direction"}
    used |= {c: NUMBER_ROLES[reading.kind] for c in found.numbers if c < reach}
    titles = {c: shown(header[c], 20) if c < len(header) else str(c + 1) for c in {*used, *range(reach)}}
    spelled = [titles[c] for c in used]
    reading.found("columns " + ", ".join(spelled if len(spelled) < 6 else [*spelled[:2], "...", spelled[-1]]))
    reading.roles = [(titles[c], used.get(c, "not used")) for c in sorted(titles)]


def commented_header(head: str, separator: str, rows: Sample) -> list[str] | None:
    """A comment just above the rows that names their columns, as `#node1 node2 ... combined_score` does."""
    above = [line for line in head.split("\n")[: rows[0][0] - 1] if line.strip()] if rows else []
    if not above or above[-1][0] != "#":
        return None
    cells = [cell.strip().strip('"') for cell in above[-1].lstrip("# ").split(None if separator == " " else separator)]
    first, ends = rows[0][1], endpoints(cells)
    if (
        not ends
        or not 2 < len(first) <= len(cells)
        or any(map(is_number, cells))
        or (endpoints(first) and not any(map(is_number, first)))
    ):
        return None
    alike = len(first) == len(cells) or separator != " "
    telling = ends != [0, 1] or matching(WEIGHT_WORD, cells) or matching(NEVER_A_NAME, cells) or not is_number(first[2])
    return cells if alike and telling else None


def _refuse_weighted_nodes(file: File, rows: Sample) -> None:
    first, *below = [filled(row) for _, row in rows]
    if (
        len(first) == 2
        and plain(first[1]) == "weight"
        and below
        and all(is_number(c) for row in below for c in row[1:])
    ):
        raise file.fault(
            None,
            f"its columns {shown(', '.join(first))} look like nodes and weights, and a network needs two columns of "
            "names. If both hold names, give --header.",
        )


def above_hyperedges(file: File, rows: Sample, reading: Reading) -> int:
    """The last line above a list of hyperedges. Their rows have no common shape, so only names can mark a heading."""
    body = rows[TITLE_ROWS:] or rows[-1:]
    numbers = all(all(map(is_number, filled(row))) for _, row in body)
    spaced = any(" " in cell for _, row in body for cell in row)
    skip = rows[0][0] if rows and (reading.options.header or rows[0][1][0].startswith("sep=")) else 0
    for index, (line, row) in enumerate(rows[:-1][:TITLE_ROWS] if reading.options.header is None else []):
        cells, later = filled(row), {cell for _, other in rows[index + 1 :] for cell in other}
        indexed = not row[0] and [other[0] for _, other in rows[index + 1 :]] == [
            str(k) for k in range(len(rows) - index - 1)
        ]
        headings = all(HYPEREDGE_HEADING.fullmatch(plain(cell)) for cell in cells)
        alike = any(re.sub(r"\d+$", "", cells[0]) == re.sub(r"\d+$", "", cell) for cell in later)
        words = sum(not is_number(cell) for cell in cells)
        wordy = numbers and (not is_number(cells[0]) or words >= len(cells) / 2)
        wordy |= len(cells) == 1 and " " in cells[0] and not spaced
        if line <= skip:
            continue
        where, below = f"{file}, line {line}: ", [other for _, other in rows[index + 1 :]]
        if (
            indexed
            or row == reading.header
            or columns.is_heading(row, below, complete=len(rows) < SAMPLE_ROWS)
            or (wordy and not later.issuperset(cells))
            or (headings and not alike and not later.intersection(cells))
        ):
            reading.warn(where + f"skipped {shown(' '.join(cells))} as a heading. If it is data, give --no-header.")
            skip, reading.header = line, row
            continue
        if index == 0 and words and not later.intersection(cells) and _hang_together([other for _, other in rows[1:]]):
            reading.warn(
                where + f"no other line has a name of {shown(' '.join(cells))}. If it is a heading, give --header."
            )
        elif 2 * words > len(cells) > 2 and columns.stands_apart(row, below):
            reading.warn(where + f"few names of {shown(' '.join(cells))} recur. If it is a title, give --header.")
        break
    return skip


def _hang_together(rows: list[list[str]]) -> bool:
    """Whether most rows share a name with another."""
    counts = Counter(cell for row in rows for cell in set(filled(row)))
    return sum(any(counts[cell] > 1 for cell in row) for row in rows) > 0.75 * len(rows)


def below_titles(file: File, rows: Sample, reading: Reading) -> Sample:
    """Titles are the lines above a plain header, or lines of prose that do not have the table's shape."""
    width = Counter(len(filled(row)) for _, row in reversed(rows)).most_common(1)[0][0]
    top = 0
    for index, (_, row) in enumerate(rows[: min(TITLE_ROWS + 1, len(rows) - 1)]):
        cells = filled(row)
        words = " ".join(cells).split()
        if index == top and len(cells) == width - 1 > 1 and (endpoints(cells) or (not row[0] and len(row) == width)):
            break  # pandas and R write no heading above their index
        if index == top and _heads_row_numbers(row, [other for _, other in rows[index + 1 :]]):
            break
        if index > top == 0 or len(cells) == width:
            odd = all(len(filled(above)) != width for _, above in rows[:index])
            if odd and len(cells) >= width and has_known_headings(cells, rows[index + 1 :], reading):
                top = index
                break
        prose = len(words) > (1 if len(cells) == 1 else 3) and sum(map(is_number, words)) < len(words) / 2
        prose &= 2 * len({cell for _, other in rows[index + 1 :] for cell in other}.intersection(cells)) <= len(cells)
        if index == top and len(cells) != width and prose and (len(cells) == 1 or not is_number(cells[2 % len(cells)])):
            top = top if len(cells) > width and has_known_headings(cells, rows[index + 1 :], reading) else index + 1
    for line, row in rows[:top]:
        reading.warn(f"{file}, line {line}: skipped {shown(' '.join(filled(row)))} as a title.")
    return rows[top:]


def has_known_headings(cells: list[str], below: Sample, reading: Reading) -> bool:
    count = max(NAME_COUNT[reading.kind], 1)
    weights = cells[count + reading.options.typed :]  # a type may well be called "rating"
    if any(WEIGHT_WORD.fullmatch(plain(cell)) for cell in weights) and not any(map(is_number, cells)):
        return not any(cell in row for cell in cells[count:] for _, row in below if row != cells)
    headings = [plain(cell) for cell in cells if NODE_WORD.fullmatch(plain(cell))]
    if matching(GROUP_WORD, cells) and matching(MEMBER_WORD, cells) and not re.search(r"\d", "".join(cells)):
        headings = [plain(cell) for cell in cells]
    stems = {re.sub(r"[12ab]$", "", heading) for heading in headings}
    # "node1 node2" above "node2 node3" is data.
    alike = any(
        re.sub(r"(\d+|[a-z])$", "", plain(cell)) in stems or plain(cell) in headings
        for _, row in below
        if filled(row) != cells
        for cell in row
    )
    return len(headings) >= count and not alike and not any(map(is_number, cells[count:]))


def _heads_row_numbers(first: list[str], below: list[list[str]]) -> bool:
    """Whether there is a heading for each column but a first one that numbers the rows, as R's write.table has it."""
    if len(first) < 2 or len(below) < 2 or any(map(is_number, first)) or {*map(len, below)} != {len(first) + 1}:
        return False
    numbers = Column.of(below, 0)
    if any(cell in row for cell in first for row in below) or len(set(numbers.integers)) < len(below):
        return False
    return not Column.of(below, 1).is_numeric or (numbers.counts_rows and len(first) < 4)


def is_unknown_header(file: File, rows: Sample, reading: Reading) -> bool:
    """Whether a network's first row is a header, by its cells alone. This warns if it is, and also if it may be."""
    (line, first), below = rows[0], [row for _, row in rows[1:]]
    where = f"{file}, line {line}: "
    if columns.is_heading(first, below, complete=len(rows) < SAMPLE_ROWS):
        reading.warn(where + f"took {shown(' '.join(filled(first)))} for a header. If it is data, give --no-header.")
        return True
    numbered = first == [str(k) for k in range(len(first))]  # as pandas heads columns that have no names
    if (numbered or not any(map(is_number, first))) and columns.stands_apart(first, below):
        reading.warn(where + f"the names of {shown(' '.join(first))} do not recur. If it is a header, give --header.")
    return False


def _is_header(file: File, rows: Sample, reading: Reading, by_cells: bool) -> bool:
    first, below = rows[0][1], [row for _, row in rows[1:]]
    return (
        first == reading.header
        or _has_plain_header(file, rows, reading)
        or _heads_row_numbers(first, below)
        or (by_cells and is_unknown_header(file, rows, reading))
    )


def _has_plain_header(file: File, rows: Sample, reading: Reading) -> bool:
    """By known headings, or by words that stand above numbers."""
    (line, first), below = rows[0], [row for _, row in rows[1:]]
    cells, count = filled(first), NAME_COUNT[reading.kind]
    if (
        has_known_headings(cells, rows[1:], reading)
        or _heads_numbers(first, below)
        or linked_records(first)
        or sum(bool(NEO4J_FIELD.fullmatch(cell)) for cell in first) > 1
        or (reading.kind == "pairs" and _is_ours(cells, below))
    ):
        return True
    if not below:
        return False
    if not first[0] and all(row[0] for row in below):
        return True  # pandas writes no heading above its index
    if count < 2 and [cell for cell in cells if is_number(cell)] == [str(k) for k in range(len(cells) - count)]:
        return count == 1 and not is_number(cells[0]) and len(cells) > 3  # pandas numbers unnamed columns
    if any(map(is_number, cells)) or len(cells) < count:
        return False
    numeric = [all(len(row) > c and is_number(row[c]) for row in map(filled, below)) for c in range(len(cells))]
    if count < 2:
        return any(numeric[count:])
    recurs = any(cell in row for cell in cells[:count] for row in below if row != first)
    if recurs or not (all(numeric[:count]) or any(numeric[count:]) or (reading.kind == "labels" and numeric[1])):
        return False
    way_out = "give --no-header" if reading.takes_options else "put a header above it"
    reading.warn(f"{file}, line {line}: took {shown(' '.join(cells))} for a header. If it is data, {way_out}.")
    return True


def _heads_numbers(first: list[str], below: list[list[str]]) -> bool:
    """Whether a word such as "weight" stands above numbers, or the names are a connectome's, in any order."""
    others = [row for row in below if row != first]
    if synaptic(first):
        return not any(first[c] in row for c in synaptic(first) for row in others)
    columns = matching(NEVER_A_NAME, first) if len(filled(first)) > 2 else []
    return any(all(is_number(cell) for row in others for cell in filled(row[c : c + 1])) for c in columns)


def _is_ours(cells: list[str], below: list[list[str]]) -> bool:
    return sorted(cells) == ["a", "b"] and all(len(name) > 1 or name.isdigit() for row in below for name in row[:2])
