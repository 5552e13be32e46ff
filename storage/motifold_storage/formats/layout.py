"""Recognising a table's titles, header and columns from its first rows."""

import re
from collections import Counter
from dataclasses import dataclass

from motifold_storage.errors import shown
from motifold_storage.formats.files import File
from motifold_storage.formats.numbers import is_number
from motifold_storage.formats.records import Reading
from motifold_storage.formats.separators import TITLE_ROWS, Sample

NAME_COUNT = {"graph": 2, "prior": 2, "pairs": 2, "labels": 2, "features": 1, "points": 0}
FIRST = r"source|src|from|start|tail|bait|query|parent|origin|sender|left"
SECOND = r"target|tgt|dst|dest|destination|to|end|head|prey|subject|child|receiver|recipient|right"
THING = (
    r"node|vertex|protein|prot|gene|interactor|id|name|user|item|movie|film|genre|author|actor|symbol|orf|point|knoten"
)
NODE_WORD = re.compile(rf"(({FIRST}|{SECOND}|{THING}|label|class|part|cluster|group|community|term|member)s?)+[12ab]?")
WEIGHT_WORD = re.compile(
    r".*(weight|score|similarity|confidence|strength|rating|count|value|probability|gewicht)s?|w|sim"
)
TYPE_WORD = re.compile(
    r"(edge|link|interaction|relation|relationship)?(type|kind|label)|relation(ship)?|rel|predicate|interaction"
)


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


def recognise(file: File, rows: Sample, reading: Reading, header: list[str] | None = None) -> Layout:
    """`header` is given where the format has column names apart from its rows."""
    skip = 0
    if header is None:
        rows = rows[1:] if rows and rows[0][0] == 1 and re.fullmatch(r"sep=.?", rows[0][1][0]) else rows
        if not rows:
            raise file.fault(None, "holds no records. Check that it is the right file.")
        rows = _below_titles(file, rows, reading)
        skip = rows[0][0] - 1
        wanted = reading.options.header
        named = any(not str(column).isdigit() for column in _listed(reading))
        if wanted or (wanted is None and (named or _is_header(file, rows, reading))):
            (skip, header), rows = rows[0], rows[1:]
            reading.found("header")
        elif wanted is None and reading.kind == "graph" and not _listed(reading):
            _refuse_weighted_nodes(file, rows)
    table = [row for _, row in rows]
    width = Counter(map(len, table)).most_common(1)[0][0] if table else len(header or [])
    if header and table and len(header) == width - 1 >= 2 and all(len(row) == width for row in table):
        header = ["", *header]  # R writes no heading above its row names
    names, numbers = _given_columns(file, header, reading) or _found_columns(file, table, header, width, reading)
    kind = None
    if reading.kind == "graph" and reading.options.typed:
        kind, numbers = _type_and_weight(file, table, header, names, numbers, reading)
    used = [c for c in names + ([] if kind is None else [kind]) + numbers if c < max(width, len(header or []))]
    spelled = [shown(header[c], 20) if header and c < len(header) else str(c + 1) for c in used]
    reading.found("columns " + ", ".join(spelled if len(spelled) < 6 else [*spelled[:2], "...", spelled[-1]]))
    return Layout(skip, names, numbers, header, width, kind)


def _type_and_weight(
    file: File, table: list[list[str]], header: list[str] | None, names: list[int], numbers: list[int], reading: Reading
) -> tuple[int, list[int]]:
    """Under --typed: the third of --columns, or the column with such a heading, or the first that is left."""
    headings = [plain(cell) for cell in header or []]
    rest = [c for c in range(max([len(headings), *map(len, table)])) if c not in names and headings[c : c + 1] != [""]]
    if _listed(reading):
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


def _refuse_weighted_nodes(file: File, rows: Sample) -> None:
    first, *below = [_filled(row) for _, row in rows]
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
    """The last line above a list of hyperedges. Their rows have no common shape, so only words can mark a heading."""
    numbers = all(all(map(is_number, _filled(row))) for _, row in rows[TITLE_ROWS:] or rows[-1:])
    spaced = any(" " in cell for _, row in rows[TITLE_ROWS:] or rows[-1:] for cell in row)
    skip = rows[0][0] if rows and (reading.options.header or rows[0][1][0].startswith("sep=")) else 0
    for index, (line, row) in enumerate(rows[:-1][:TITLE_ROWS] if reading.options.header is None else []):
        cells, later = _filled(row), {cell for _, other in rows[index + 1 :] for cell in other}
        headings = all(
            re.fullmatch(rf"(({THING}|member|tail|head|weight|hyperedge)s?)+\d*", plain(cell)) for cell in cells
        )
        alike = any(re.sub(r"\d+$", "", cells[0]) == re.sub(r"\d+$", "", cell) for cell in later)
        wordy = (numbers and not is_number(cells[0])) or (len(cells) == 1 and " " in cells[0] and not spaced)
        if line > skip and ((later.intersection(cells) and not wordy) or not (wordy or (headings and not alike))):
            break
        if not later.intersection(cells[:1]):
            reading.warn(
                f"{file}, line {line}: skipped {shown(' '.join(cells))} as a heading. If it is data, give --no-header."
            )
            skip = line
    return skip


def plain(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.lower())


def _listed(reading: Reading) -> list[str | int]:
    columns = reading.options.columns
    return [part.strip() for part in columns.split(",")] if isinstance(columns, str) else list(columns or [])


def _filled(row: list[str]) -> list[str]:
    return [cell for cell in row if cell]


def _below_titles(file: File, rows: Sample, reading: Reading) -> Sample:
    """Titles are the lines above a plain header, or lines of prose that do not have the table's shape."""
    width = Counter(len(_filled(row)) for _, row in reversed(rows)).most_common(1)[0][0]
    top = 0
    for index, (_, row) in enumerate(rows[: min(TITLE_ROWS + 1, len(rows) - 1)]):
        cells = _filled(row)
        words = " ".join(cells).split()
        if index > top == 0 or len(cells) == width:
            odd = all(len(_filled(above)) != width for _, above in rows[:index])
            if odd and len(cells) >= width and _has_known_headings(cells, rows[index + 1 :], reading):
                top = index
                break
        prose = len(words) > (1 if len(cells) == 1 else 3) and sum(map(is_number, words)) < len(words) / 2
        if index == top and len(cells) != width and prose and (len(cells) == 1 or not is_number(cells[2 % len(cells)])):
            top = top if len(cells) > width and _has_known_headings(cells, rows[index + 1 :], reading) else index + 1
    for line, row in rows[:top]:
        reading.warn(f"{file}, line {line}: skipped {shown(' '.join(_filled(row)))} as a title.")
    return rows[top:]


def _has_known_headings(cells: list[str], below: Sample, reading: Reading) -> bool:
    count = max(NAME_COUNT[reading.kind], 1)
    weights = cells[count + reading.options.typed :]  # a type may well be called "rating"
    if any(WEIGHT_WORD.fullmatch(plain(cell)) for cell in weights) and not any(map(is_number, cells)):
        return not any(cell in row for cell in cells[count:] for _, row in below if row != cells)
    headings = [plain(cell) for cell in cells if NODE_WORD.fullmatch(plain(cell))]
    stems = {re.sub(r"[12ab]$", "", heading) for heading in headings}
    # "node1 node2" above "node2 node3" is data.
    alike = any(
        re.sub(r"(\d+|[a-z])$", "", plain(cell)) in stems or plain(cell) in headings
        for _, row in below
        if _filled(row) != cells
        for cell in row
    )
    return len(headings) >= count and not alike and not any(map(is_number, cells[count:]))


def _is_header(file: File, rows: Sample, reading: Reading) -> bool:
    (line, first), below = rows[0], [row for _, row in rows[1:]]
    cells, count = _filled(first), NAME_COUNT[reading.kind]
    if _has_known_headings(cells, rows[1:], reading) or (reading.kind == "pairs" and _is_ours(cells, below)):
        return True
    if not below:
        return False
    if not first[0] and all(row[0] for row in below):
        return True  # pandas writes no heading above its index
    if count < 2 and [cell for cell in cells if is_number(cell)] == [str(k) for k in range(len(cells) - count)]:
        return count == 1 and not is_number(cells[0]) and len(cells) > 3  # pandas numbers unnamed columns
    if any(map(is_number, cells)) or len(cells) < count:
        return False
    numeric = [all(len(row) > c and is_number(row[c]) for row in map(_filled, below)) for c in range(len(cells))]
    if count < 2:
        return any(numeric[count:])
    recurs = any(cell in row for cell in cells[:count] for row in below if row != first)
    if recurs or not (all(numeric[:count]) or any(numeric[count:]) or (reading.kind == "labels" and numeric[1])):
        return False
    reading.warn(f"{file}, line {line}: took {shown(' '.join(cells))} for a header. If it is data, give --no-header.")
    return True


def _is_ours(cells: list[str], below: list[list[str]]) -> bool:
    return cells == ["a", "b"] and all(len(name) > 1 or name.isdigit() for row in below for name in row[:2])


def _given_columns(file: File, header: list[str] | None, reading: Reading) -> tuple[list[int], list[int]] | None:
    listed, count = _listed(reading), NAME_COUNT[reading.kind]
    if not listed:
        return None
    chosen = []
    for column in map(str, listed):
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


def _found_columns(
    file: File, table: list[list[str]], header: list[str] | None, width: int, reading: Reading
) -> tuple[list[int], list[int]]:
    count, headings = NAME_COUNT[reading.kind], [plain(cell) for cell in header or []]
    reach = max(width, len(headings), count)
    free = [
        c for c in range(reach) if not table or c >= width or any(row[c : c + 1] not in ([], [""]) for row in table)
    ]
    numeric = [c for c in free if sum(len(row) > c and is_number(row[c]) for row in table) > len(table) / 2]
    if reading.kind == "labels" and len(table) and all(len(_filled(row)) == 1 for row in table):
        return free[:1], []
    if count == 0:
        named = free[0] not in numeric or (
            headings[free[0] :] and (NODE_WORD.fullmatch(headings[free[0]]) or not headings[free[0]])
        )
        return free[: bool(named)], free[bool(named) :]
    if (
        len(free) > 2
        and headings[:1] in ([""], ["index"], ["unnamed0"])
        and (count == 2 or NODE_WORD.fullmatch(headings[1]))
    ):
        free = [c for c in free if c]
    free += range(reach, reach + count - len(free))
    if count == 1:
        return free[:1], free[1:]
    names = _endpoint_columns(headings) or free[:2]
    rest = [c for c in free if c not in names]
    if reading.kind in ("pairs", "labels"):
        return names, []
    if header is None:
        if rest and all(row[rest[0]].startswith("{") for row in table if len(row) > rest[0]):
            reading.warn(f"{file}: the attributes in braces are ignored.")
            return names, []
        return names, rest[:1] or [max(names) + 1]
    weights = [c for c in rest if c < len(headings) and WEIGHT_WORD.fullmatch(headings[c])]
    best = [c for c in weights if headings[c] in ("weight", "combinedscore", "score", "bitscore")] or weights
    if (
        not best
        and len(rest) == 1
        and rest[0] in numeric
        and not re.search("time|date|year|id$", "".join(headings[rest[0] :][:1]))
    ):
        best = rest
    return names, best[:1]


def _endpoint_columns(headings: list[str]) -> list[int]:
    """The two columns whose headings make a pair, wherever they stand."""
    ends = [
        [c for c, text in enumerate(headings) if re.fullmatch(rf"({side})({THING})*", text)] for side in (FIRST, SECOND)
    ]
    if all(ends):
        return [ends[0][0], ends[1][0]]
    for column, text in enumerate(headings):
        partner = text[:-1] + {"1": "2", "a": "b"}.get(text[-1:], "?")
        if NODE_WORD.fullmatch(text) and partner in headings:
            return [column, headings.index(partner)]
    return []
