"""Choosing a table's columns of names, types and numbers: from --columns, the headings, or the cells."""

import re

from motifold_storage.errors import shown
from motifold_storage.formats import scores
from motifold_storage.formats.columns import LEAST_ROWS, Column, Table, other_ends
from motifold_storage.formats.files import File
from motifold_storage.formats.headings import (
    INDEX_WORDS,
    NAME_WORD,
    NEVER_A_NAME,
    NODE_WORD,
    TIME_WORD,
    TYPE_WORD,
    WEIGHT_WORD,
    endpoints,
    matching,
    plain,
    synaptic,
    twin,
)
from motifold_storage.formats.numbers import is_number
from motifold_storage.formats.records import Reading

NAME_COUNT = {"graph": 2, "prior": 2, "pairs": 2, "labels": 2, "features": 1, "points": 0}


BEST_WEIGHTS = ("weight", "combinedscore", "score", "bitscore", "syncount", "matchprobability")


def in_order(file: File, header: list[str] | None, numbers: list[int], reading: Reading) -> list[int]:
    """The columns of features, in the order of the headings that were met first."""
    own, wanted = [header[c].strip().casefold() for c in numbers if header and c < len(header)], reading.features
    if not own or own == [str(k) for k in range(len(own))]:  # pandas numbers the columns that have no names
        return numbers
    if wanted is None or own == wanted:
        reading.features = own
        return numbers
    if sorted(own) != sorted(wanted) or len(set(own)) < len(own):
        raise file.fault(
            None,
            f"its features are {shown(', '.join(own), 200)}, and the other table's are "
            f"{shown(', '.join(wanted), 200)}. Columns are paired by heading, so give both the same headings.",
        )
    return [numbers[own.index(heading)] for heading in wanted]


def type_and_weight(
    file: File, table: list[list[str]], header: list[str] | None, names: list[int], numbers: list[int], reading: Reading
) -> tuple[int, list[int]]:
    """Under --typed: the third of --columns, or the column with such a heading, or the first that is left."""
    headings = [plain(cell) for cell in header or []]
    rest = [c for c in range(max([len(headings), *map(len, table)])) if c not in names and headings[c : c + 1] != [""]]
    if not listed(reading) and len(rest) > 1:
        cells = {c: Column.of(table, c) for c in rest}
        rest = [c for c in rest if not _is_index_or_time(cells[c]) and not states_direction(cells[c])] or rest
    if listed(reading):
        rest = numbers
    elif header:
        headed = [c for c in rest if c < len(headings)]
        rest = [c for c in headed if TYPE_WORD.fullmatch(headings[c])][:1] or [
            c for c in headed if not WEIGHT_WORD.fullmatch(headings[c])
        ][:1]
        rest += [c for c in numbers if rest and c not in rest]
    if not rest:
        raise file.fault(
            None, "has no column of edge types for --typed. Name one with --columns A,B,TYPE, or leave --typed out."
        )
    return rest[0], rest[1:2]


def _is_index_or_time(column: Column) -> bool:
    return len(column.cells) >= LEAST_ROWS and (column.counts_rows or column.holds_times)


def states_direction(column: Column) -> bool:
    """As the column `Type` of Gephi's tables does."""
    return bool(column.values) and {value.lower() for value in column.values} <= {"directed", "undirected", "mutual"}


def listed(reading: Reading) -> list[str | int]:
    columns = reading.options.columns
    return [part.strip() for part in columns.split(",")] if isinstance(columns, str) else list(columns or [])


def filled(row: list[str]) -> list[str]:
    return [cell for cell in row if cell]


def given_columns(file: File, header: list[str] | None, reading: Reading) -> tuple[list[int], list[int]] | None:
    wanted, count = listed(reading), NAME_COUNT[reading.kind]
    if not wanted:
        return None
    chosen = []
    for column in map(str, wanted):
        if header and column in header:
            chosen.append(header.index(column))
        elif column.isdecimal() and 0 < int(column) < 10**6:
            chosen.append(int(column) - 1)
        else:
            known = f"Its columns are {shown(', '.join(header), 300)}." if header else "Count columns from 1."
            raise file.fault(None, f"has no column {shown(column)}, which --columns names. {known}")
    if count == 2 and (not 2 <= len(chosen) <= 3 + reading.options.typed or len(set(chosen)) < len(chosen)):
        raise file.fault(
            None,
            "--columns takes two different columns of names, one of types under --typed, and at most one of weights.",
        )
    return chosen[:count], chosen[count:]


def found_columns(
    file: File, table: list[list[str]], header: list[str] | None, width: int, reading: Reading
) -> tuple[list[int], list[int]]:
    count, headings = NAME_COUNT[reading.kind], [plain(cell) for cell in header or []]
    reach = max(width, len(headings), count)
    free = [
        c for c in range(reach) if not table or c >= width or any(row[c : c + 1] not in ([], [""]) for row in table)
    ]
    numeric = [c for c in free if sum(len(row) > c and is_number(row[c]) for row in table) > len(table) / 2]
    if reading.kind == "labels" and len(table) and all(len(filled(row)) == 1 for row in table):
        return free[:1], []
    if count == 0:
        named = free[0] not in numeric or (
            headings[free[0] :] and (NODE_WORD.fullmatch(headings[free[0]]) or not headings[free[0]])
        )
        return free[: bool(named)], free[bool(named) :]
    if len(free) > 2 and headings[:1] and headings[0] in INDEX_WORDS and _is_mere_index(headings, count):
        free = [c for c in free if c]
    free += range(reach, reach + count - len(free))
    if count == 1:
        return _feature_columns(file, table, header, free, numeric, reading)
    names = _name_columns(file, header or [], free, numeric, reading)
    if reading.kind in ("pairs", "labels"):
        return names, []
    return names, _weight_column(file, table, header, names, [c for c in free if c not in names], numeric, reading)


def _weight_column(
    file: File,
    table: Table,
    header: list[str] | None,
    names: list[int],
    rest: list[int],
    numeric: list[int],
    reading: Reading,
) -> list[int]:
    """Which of the `rest` holds an edge's weight or a pair's score, if any does."""
    headings = [plain(cell) for cell in header or []]
    if header is None:
        if rest and all(row[rest[0]].startswith("{") for row in table if len(row) > rest[0]):
            reading.warn(f"{file}: the attributes in braces are ignored.")
            return []
        if rest and reading.kind == "prior":
            return scores.by_content(file, table, rest, reading)
        return rest[:1] or [max(names) + 1]
    weights = [c for c in rest if c < len(headings) and WEIGHT_WORD.fullmatch(headings[c])]
    best = [c for c in weights if headings[c] in BEST_WEIGHTS] or weights
    rest = [c for c in rest if c in numeric or not table] if reading.kind == "prior" else rest
    if (
        not best
        and len(rest) == 1
        and rest[0] in numeric
        and not re.search("time|date|year|id$", "".join(headings[rest[0] :][:1]))
    ):
        best = rest
    if reading.kind == "prior":
        return scores.by_heading(file, header, sorted({*rest, *best}), best, reading)
    return [] if synaptic(header) == names and best and "score" in headings[best[0]] else best[:1]


def checked_by_cells(
    file: File, table: Table, header: list[str] | None, names: list[int], numbers: list[int], reading: Reading
) -> tuple[list[int], list[int]]:
    """A network's columns of names and weights, changed where the cells show for certain that others are meant."""
    titles, width = header or [], max(map(len, table), default=0)
    free = [c for c in range(width) if titles[c : c + 1] != [""]]
    found = None if reading.two_sided else other_ends(table, titles, names, free)
    if found:
        old, new = (",".join(str(c + 1) for c in ends) for ends in (names, found.ends))
        cause = f"{file}: column {found.displaced + 1} {found.cause}"
        third_is_given = len(free) == 3 and not header and (reading.options.typed or reading.options.weighted)
        if found.certain and not third_is_given:
            reading.warn(f"{cause}, so the nodes were read from columns {new}. If that is wrong, give --columns {old}.")
            rest = [c for c in free if c not in found.ends and (c not in names or Column.of(table, c).holds_fractions)]
            numeric = [c for c in rest if Column.of(table, c).is_numeric]
            names = found.ends
            numbers = _weight_column(file, table, header, names, rest, numeric, reading) if header else numeric[:1]
        else:
            reading.warn(f"{cause}, but was read as nodes. Give --columns {new} or --columns {old} to say which are.")
    return names, _without_times(file, table, titles, names, numbers, reading)


def _without_times(
    file: File, table: Table, header: list[str], names: list[int], numbers: list[int], reading: Reading
) -> list[int]:
    """The column of weights, unless it holds times and neither its heading nor an option says otherwise."""
    options = reading.options
    if not numbers or options.typed or options.weighted is not None or options.min_weight is not None:
        return numbers
    if numbers[0] in matching(WEIGHT_WORD, header):
        return numbers
    column, where = Column.of(table, numbers[0]), f"{file}: column {numbers[0] + 1}"
    if column.holds_times or (numbers[0] in matching(TIME_WORD, header) and column.never_falls):
        way_out = " If they are weights, give --weighted." * (not column.holds_dates)
        reading.warn(f"{where} holds times, and was left out.{way_out}")
        return []
    if column.never_falls and len(table) >= 2 * LEAST_ROWS:
        reading.warn(
            f"{where} never falls, like a time or an index, but was read as weights. Give --weighted if it is, and "
            f"else --columns {names[0] + 1},{names[1] + 1}."
        )
    return numbers


def _is_mere_index(headings: list[str], count: int) -> bool:
    """Whether pandas's first column only counts the rows, and the names come after it."""
    if count == 1:
        return bool(NODE_WORD.fullmatch(headings[1]))
    return len(headings) != 3 or not matching(NEVER_A_NAME, headings[1:])


def _name_columns(file: File, header: list[str], free: list[int], numeric: list[int], reading: Reading) -> list[int]:
    """By their headings wherever they stand, and else the first two that are not headed as weights."""
    if reading.kind == "labels" and (nodes := [c for c in matching(NAME_WORD, header) if c in free]):
        return (
            [nodes[0], next(c for c in free if c != nodes[0])] if free[0] not in nodes and len(free) == 2 else free[:2]
        )
    if ends := endpoints(header):
        return ends
    weights = [c for c in matching(NEVER_A_NAME, header) if c in numeric and reading.kind != "labels"]
    others = [c for c in free if c not in weights]
    if len(others) < 2 and reading.kind == "graph" and not reading.options.header:
        raise file.fault(
            None,
            f"its columns {shown(', '.join(header))} look like nodes and weights, and a network needs two columns of "
            "names. If both hold names, give --header.",
        )
    if others and (second := twin(header, others[0])) is not None and second in others:
        return [others[0], second]
    return others[:2] if len(others) > 1 else free[:2]


def _feature_columns(
    file: File, table: list[list[str]], header: list[str] | None, free: list[int], numeric: list[int], reading: Reading
) -> tuple[list[int], list[int]]:
    """The name is first, unless a heading or the only text stands elsewhere. Other columns of text are left out."""
    cells = {c: [row[c].strip() for row in table if c < len(row) and row[c] not in ("", "NA")] for c in free}
    texts = [c for c in free if c not in numeric and cells[c] and not any(map(is_number, cells[c]))]
    headed = [c for c in matching(NAME_WORD, header or []) if c in free]
    first = plain(header[free[0]]) if header and free[0] < len(header) else ""
    name = free[0]
    if name in numeric and headed and first not in INDEX_WORDS and not NODE_WORD.fullmatch(first):
        name = headed[0]
    elif name in numeric and len(texts) == 1 and not all(cell.isdigit() for cell in cells[name]):
        name = texts[0]
    for column in (c for c in texts if c != name):
        title = shown(header[column]) if header and column < len(header) else column + 1
        reading.warn(f"{file}: column {title} holds text, and was left out of the features.")
    return [name], [c for c in free if c != name and c not in texts]
