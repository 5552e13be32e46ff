"""Recognising a table's titles, header and columns from its first rows."""

import re
from collections import Counter
from dataclasses import dataclass

from motifold_storage.errors import shown
from motifold_storage.formats import scores
from motifold_storage.formats.files import File
from motifold_storage.formats.headings import (
    GROUP_WORD,
    INDEX_WORDS,
    MEMBER_WORD,
    NAME_WORD,
    NEVER_A_NAME,
    NODE_WORD,
    THING,
    TYPE_WORD,
    WEIGHT_WORD,
    endpoints,
    matching,
    plain,
    synaptic,
)
from motifold_storage.formats.numbers import is_number
from motifold_storage.formats.records import Reading
from motifold_storage.formats.separators import TITLE_ROWS, Sample

NAME_COUNT = {"graph": 2, "prior": 2, "pairs": 2, "labels": 2, "features": 1, "points": 0}
BEST_WEIGHTS = ("weight", "combinedscore", "score", "bitscore", "syncount")
HYPEREDGE_HEADING = re.compile(rf"(({THING}|member|tail|head|weight|hyperedge|edge|team|group|set)s?)+\d*")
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


def recognise(
    file: File, rows: Sample, reading: Reading, header: list[str] | None = None, commented: list[str] | None = None
) -> Layout:
    """`header` is given where the format has column names apart from its rows, and `commented` is one in a comment."""
    skip, wanted = 0, reading.options.header
    if commented and wanted is not False:
        header = commented
        reading.found("header")
    if header is None:
        rows = rows[1:] if rows and rows[0][0] == 1 and re.fullmatch(r"sep=.?", rows[0][1][0]) else rows
        if not rows:
            raise file.fault(None, "holds no records. Check that it is the right file.")
        rows = below_titles(file, rows, reading)
        skip = rows[0][0] - 1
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
    if reading.kind == "features":
        numbers = _in_order(file, header, numbers, reading)
    if reading.kind == "graph" and header and synaptic(header) == names:
        reading.directed = reading.adds_up = True
        reading.found("a connectome" + ", whose repeats add up" * reading.summed)
    found = Layout(skip, names, numbers, header, width, kind)
    tell(found, reading)
    return found


def tell(found: Layout, reading: Reading) -> None:
    """Note the columns and their roles."""
    header, reach = found.header or [], max(found.width, len(found.header or []))
    used = dict(zip(found.names, NAME_ROLES[reading.kind], strict=False))
    used |= {} if found.type is None else {found.type: "type"}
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


def _in_order(file: File, header: list[str] | None, numbers: list[int], reading: Reading) -> list[int]:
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
    body = rows[TITLE_ROWS:] or rows[-1:]
    numbers = all(all(map(is_number, _filled(row))) for _, row in body)
    spaced = any(" " in cell for _, row in body for cell in row)
    skip = rows[0][0] if rows and (reading.options.header or rows[0][1][0].startswith("sep=")) else 0
    for index, (line, row) in enumerate(rows[:-1][:TITLE_ROWS] if reading.options.header is None else []):
        cells, later = _filled(row), {cell for _, other in rows[index + 1 :] for cell in other}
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
        where = f"{file}, line {line}: "
        if (
            indexed
            or (wordy and not later.issuperset(cells))
            or (headings and not alike and not later.intersection(cells))
        ):
            reading.warn(where + f"skipped {shown(' '.join(cells))} as a heading. If it is data, give --no-header.")
            skip = line
            continue
        if index == 0 and words and not later.intersection(cells) and _hang_together([other for _, other in rows[1:]]):
            reading.warn(
                where + f"no other line has a name of {shown(' '.join(cells))}. If it is a heading, give --header."
            )
        break
    return skip


def _hang_together(rows: list[list[str]]) -> bool:
    """Whether most rows share a name with another."""
    counts = Counter(cell for row in rows for cell in set(_filled(row)))
    return sum(any(counts[cell] > 1 for cell in row) for row in rows) > 0.75 * len(rows)


def _listed(reading: Reading) -> list[str | int]:
    columns = reading.options.columns
    return [part.strip() for part in columns.split(",")] if isinstance(columns, str) else list(columns or [])


def _filled(row: list[str]) -> list[str]:
    return [cell for cell in row if cell]


def below_titles(file: File, rows: Sample, reading: Reading) -> Sample:
    """Titles are the lines above a plain header, or lines of prose that do not have the table's shape."""
    width = Counter(len(_filled(row)) for _, row in reversed(rows)).most_common(1)[0][0]
    top = 0
    for index, (_, row) in enumerate(rows[: min(TITLE_ROWS + 1, len(rows) - 1)]):
        cells = _filled(row)
        words = " ".join(cells).split()
        if index == top and len(cells) == width - 1 > 1 and (endpoints(cells) or (not row[0] and len(row) == width)):
            break  # pandas and R write no heading above their index
        if index > top == 0 or len(cells) == width:
            odd = all(len(_filled(above)) != width for _, above in rows[:index])
            if odd and len(cells) >= width and has_known_headings(cells, rows[index + 1 :], reading):
                top = index
                break
        prose = len(words) > (1 if len(cells) == 1 else 3) and sum(map(is_number, words)) < len(words) / 2
        prose &= 2 * len({cell for _, other in rows[index + 1 :] for cell in other}.intersection(cells)) <= len(cells)
        if index == top and len(cells) != width and prose and (len(cells) == 1 or not is_number(cells[2 % len(cells)])):
            top = top if len(cells) > width and has_known_headings(cells, rows[index + 1 :], reading) else index + 1
    for line, row in rows[:top]:
        reading.warn(f"{file}, line {line}: skipped {shown(' '.join(_filled(row)))} as a title.")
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
        if _filled(row) != cells
        for cell in row
    )
    return len(headings) >= count and not alike and not any(map(is_number, cells[count:]))


def _is_header(file: File, rows: Sample, reading: Reading) -> bool:
    (line, first), below = rows[0], [row for _, row in rows[1:]]
    cells, count = _filled(first), NAME_COUNT[reading.kind]
    if (
        has_known_headings(cells, rows[1:], reading)
        or _heads_numbers(first, below)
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
    numeric = [all(len(row) > c and is_number(row[c]) for row in map(_filled, below)) for c in range(len(cells))]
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
    columns = matching(NEVER_A_NAME, first) if len(_filled(first)) > 2 else []
    return any(all(is_number(cell) for row in others for cell in _filled(row[c : c + 1])) for c in columns)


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
    if len(free) > 2 and headings[:1] and headings[0] in INDEX_WORDS and _is_mere_index(headings, count):
        free = [c for c in free if c]
    free += range(reach, reach + count - len(free))
    if count == 1:
        return _feature_columns(file, table, header, free, numeric, reading)
    names = _name_columns(file, header or [], free, numeric, reading)
    rest = [c for c in free if c not in names]
    if reading.kind in ("pairs", "labels"):
        return names, []
    if header is None:
        if rest and all(row[rest[0]].startswith("{") for row in table if len(row) > rest[0]):
            reading.warn(f"{file}: the attributes in braces are ignored.")
            return names, []
        if rest and reading.kind == "prior":
            return names, scores.by_content(file, table, rest, reading)
        return names, rest[:1] or [max(names) + 1]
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
        return names, scores.by_heading(file, header, sorted({*rest, *best}), best, reading)
    return names, [] if synaptic(header) == names and best and "score" in headings[best[0]] else best[:1]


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
