"""What the cells of a table's first rows show its columns to be, whatever their headings.

The ends of the edges are two columns whose values overlap. Whole numbers also overlap by accident, as a weight may
equal a node's number, so more is asked of them than of text.
"""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, pairwise
from operator import lt
from statistics import median
from typing import NamedTuple

from motifold_storage.formats import headings
from motifold_storage.formats.numbers import MISSING, is_number

Table = list[list[str]]

LEAST_ROWS = 6  # fewer show any pattern by chance
MANY_ROWS = 400  # so many may be the start of a large network, in which few names have recurred yet
MOST_COLUMNS = 24  # that are compared in pairs
LEAST_NODES = 8  # fewer different numbers are more likely ratings or classes
MANY_NAMES = 25  # enough to show which forms the names have
NUMBERED_HEADING = re.compile(r"(V|X|_c|[cC]ol(umn)?|[vV]ar|[fF]ield)[ _.]?\d+")  # as R, Spark and spreadsheets make
MANY_LOOPS = 0.2  # of the rows; two classes of five equally common ones agree so often
DATE = re.compile(r"(\d{4}[-/]\d\d?[-/]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4})([ T]\d.*)?|\d\d?:\d\d(:\d\d)?")
UNIX_TIME = re.compile(r"([6-9]\d{8}|1\d{9})(\d{3}){0,3}(\.\d+)?")  # 1989 to 2033, in seconds down to nanoseconds
YEAR_OR_DAY = re.compile(r"(19\d|20[0-3])\d((0[1-9]|1[0-2])[0-3]\d)?")  # 2024 or 20240131
FRACTION = re.compile(r"-?\d*[.,]\d*[1-9]\d*(e.*)?")


@dataclass(frozen=True)
class Column:
    """A column's cells, with "" where a row has none or says that it is missing."""

    cells: list[str]

    @staticmethod
    def of(table: Table, place: int) -> "Column":
        return Column([row[place] if place < len(row) and row[place] not in MISSING else "" for row in table])

    @cached_property
    def values(self) -> set[str]:
        return set(self.cells) - {""}

    @cached_property
    def integers(self) -> list[int]:
        """Empty unless all its values are whole numbers."""
        whole = all(re.fullmatch(r"[0-9]{1,20}(\.0)?", value) for value in self.values)
        return [int(cell.removesuffix(".0")) for cell in self.cells if cell] if whole else []

    @cached_property
    def is_numeric(self) -> bool:
        return bool(self.values) and all(map(is_number, self.values))

    @cached_property
    def holds_fractions(self) -> bool:
        return 2 * sum(bool(FRACTION.fullmatch(cell)) for cell in self.cells) > len(self.cells)

    @cached_property
    def holds_dates(self) -> bool:
        return bool(self.values) and all(map(DATE.fullmatch, self.values))

    @cached_property
    def holds_times(self) -> bool:
        if len(self.values) > 1 and all(map(UNIX_TIME.fullmatch, self.values)):
            return True
        plenty = len(self.values) > 1 and len(self.cells) >= LEAST_ROWS
        return self.holds_dates or (plenty and all(map(YEAR_OR_DAY.fullmatch, self.values)))

    @cached_property
    def counts_rows(self) -> bool:
        first = self.integers[0] if self.integers else -1
        return first in (0, 1) and self.integers == list(range(first, first + len(self.cells)))

    @cached_property
    def never_falls(self) -> bool:
        return len(self.values) > 3 and bool(self.integers) and all(a <= b for a, b in pairwise(self.integers))

    @cached_property
    def is_mixed(self) -> bool:
        """Whether a handful of values take turns, as those of a sorted column do not."""
        return len(self.values) < LEAST_NODES and sum(a != b for a, b in pairwise(self.cells)) > len(self.cells) / 10

    @cached_property
    def forms(self) -> set[str]:
        return set(map(form, self.values))


def form(name: str) -> str:
    """The sorts of character in a name: "A9" for TP53, "a" for kinase."""
    sorts = {"A": str.isupper, "a": str.islower, "9": str.isdigit}
    return "".join(sort for sort, test in sorts.items() if any(map(test, name)))


@dataclass(frozen=True)
class _Pair:
    """Two columns, as the ends of edges."""

    first: Column
    second: Column

    @cached_property
    def edges(self) -> list[tuple[str, str]]:
        return [(u, v) for u, v in zip(self.first.cells, self.second.cells, strict=True) if u and v]

    @cached_property
    def shared(self) -> set[str]:
        return self.first.values & self.second.values

    @property
    def nodes(self) -> int:
        return len(self.first.values | self.second.values)

    @property
    def is_numeric(self) -> bool:
        return self.first.is_numeric and self.second.is_numeric

    @cached_property
    def overlap(self) -> float:
        """The share of a column's cells that the other has too, for the column where that is less."""
        found = (sum(cell in self.shared for cell in column.cells) for column in (self.first, self.second))
        return min(found) / len(self.first.cells)

    @cached_property
    def loops(self) -> float:
        """Their share of the rows. Two attributes, such as the class of each end, make more than a network has."""
        return sum(u == v for u, v in self.edges) / len(self.first.cells)

    @property
    def is_possible(self) -> bool:
        return len(self.edges) >= 0.9 * len(self.first.cells) and self.loops <= (0.02 if self.is_numeric else 0.15)

    @property
    def is_tree(self) -> bool:
        """Whether each row is the next node and an earlier one, so that the first column only looks like an index."""
        children, parents = self.first.integers, self.second.integers
        return self.first.counts_rows and len(parents) == len(children) and all(map(lt, parents, children))

    @property
    def is_linked(self) -> bool:
        if self.is_numeric:
            return self.overlap >= 0.4 and self.nodes >= LEAST_NODES
        return self.overlap >= 0.2 and len(self.shared) > 1

    @property
    def is_alike(self) -> bool:
        """Whether they could be one set of names, too large for the first rows to show much overlap."""
        if len(self.edges) < MANY_ROWS or 4 * self.nodes < len(self.edges):
            return False
        if self.first.integers and self.second.integers:
            low, high = sorted([median(self.first.integers), median(self.second.integers)])
            return high <= 3 * low
        return not self.is_numeric and (self.first.forms == self.second.forms or len(self.shared) > 1)


class OtherEnds(NamedTuple):
    """Two columns that suit the edges better than those that were taken. `cause` speaks of the column `displaced`."""

    ends: list[int]
    displaced: int
    cause: str
    certain: bool


def other_ends(table: Table, header: list[str], taken: list[int], free: list[int]) -> OtherEnds | None:
    """The ends that the cells point to, if they point away from the `taken` ones. Headings weigh heavily."""
    if len(table) < LEAST_ROWS or len(free) < 3:
        return None
    column = {place: Column.of(table, place) for place in {*free[:MOST_COLUMNS], *taken}}
    present = _Pair(*(column[place] for place in taken))
    doubtful = present.loops > MANY_LOOPS or (present.first.holds_times and present.second.holds_times)
    headed = not doubtful and (bool(headings.endpoints(header)) or headings.twin(header, taken[0]) == taken[1])
    if present.is_tree or (present.is_linked and not (present.is_numeric or doubtful)):
        return None
    if headed and (present.shared or not (present.first.is_mixed or present.second.is_mixed)):
        return None
    weights = headings.matching(headings.WEIGHT_WORD, header) + headings.matching(headings.NEVER_A_NAME, header)
    usable = [
        place
        for place, cells in sorted(column.items())
        if not (place in weights or cells.holds_fractions or cells.holds_dates or cells.counts_rows)
    ]
    pairs = {ends: _Pair(column[ends[0]], column[ends[1]]) for ends in combinations(usable, 2) if {*ends} != {*taken}}
    likely = [ends for ends, pair in pairs.items() if pair.is_possible and (pair.is_linked or pair.is_alike)]
    for ends in sorted(likely, key=lambda ends: (-len({*ends} & {*taken}), -len(pairs[ends].shared))):
        displaced = {place: column[place] for place in taken if place not in ends}
        if found := _judged([*ends], pairs[ends], present, displaced, header):
            return found._replace(certain=found.certain and not headed)
    return None


def _judged(
    ends: list[int], other: _Pair, present: _Pair, displaced: dict[int, Column], header: list[str]
) -> OtherEnds | None:
    """Other ends are certain only if there is a reason why each column that they displace holds no nodes."""
    worded = headings.matching(headings.TIME_WORD, header) + headings.matching(headings.TYPE_WORD, header)
    causes = [
        "is headed as a time or a type" if place in worded else _why_no_end(column, present, other)
        for place, column in displaced.items()
    ]
    (place, first), *second = displaced.items()
    ends = ends[::-1] if headings.twin(header, ends[1]) == ends[0] else ends
    if all(causes):
        plain = all(column.holds_times or column.holds_fractions for column in displaced.values())
        by_headings = (bool(header) and first.counts_rows) or headings.twin(header, ends[0]) == ends[1]
        # Two further columns of small numbers overlap if they are ratings on one scale.
        may_be_ratings = bool(second) and other.is_numeric and present.is_numeric and not first.holds_times
        return OtherEnds(ends, place, causes[0], plain or by_headings or (other.is_linked and not may_be_ratings))
    if second or not other.is_linked:
        return None
    if not present.shared and other.nodes >= present.nodes / 4:
        return OtherEnds(ends, place, "has no value in common with the other end", certain=False)
    if first.never_falls and present.loops and not other.loops:
        return OtherEnds(ends, place, "never falls, like a time", certain=False)
    return None


def _why_no_end(column: Column, present: _Pair, other: _Pair) -> str:
    """What a column holds, if that is not nodes. The first column of a sorted edge list must not pass for any."""
    if column.holds_dates:
        return "holds times"
    if column.counts_rows:
        return "counts the rows"
    if present.loops > MANY_LOOPS and other.nodes > present.nodes:
        return "often equals the other end, like a class"
    if present.is_linked or (present.is_alike and not column.never_falls):
        return ""
    if column.holds_times and not (other.first.holds_times or other.second.holds_times):
        return "holds times"
    if column.holds_fractions and not other.first.holds_fractions:
        return "holds fractions"
    repeats = len(set(present.edges)) <= 0.9 * len(set(other.edges))
    if column.never_falls and other.is_linked and (repeats or (not present.shared and not present.is_alike)):
        beyond = not other.is_numeric or max(column.integers) > max(other.first.integers, default=0)
        return "never falls, like a time" * (repeats or beyond)
    few = 2 * len(column.values) <= len(column.cells) and len(column.values) < other.nodes
    by_accident = other.is_numeric and column.is_numeric  # whole numbers tell little by what they share
    if few and (repeats if by_accident else not present.shared and (repeats or other.is_linked or column.is_mixed)):
        return "has few values, like a type or a layer"
    if len(column.values) == len(column.cells) and other.is_linked and not present.shared and not by_accident:
        return "differs in each row, like an identifier"
    return ""


def stands_apart(first: list[str], below: Table) -> bool:
    """Whether few cells of a first row recur, though every other row's do: the mark of a header or a title."""
    counts = Counter(cell for row in below if row != first for cell in set(row) if cell)
    cells = [cell for cell in first if cell]
    if len(below) < LEAST_ROWS or 3 * sum(cell in counts for cell in cells) > len(cells):
        return False
    lone = sum(3 * sum(counts[cell] > 1 for cell in row) <= len(row) for row in below if row != first)
    return lone <= len(below) // 100


def is_heading(first: list[str], below: Table, complete: bool) -> bool:
    """Whether a first row without known headings is a header or a title, by how it differs from the rest."""
    names = {cell for row in below if row != first for cell in row if cell}
    cells = [cell for cell in first if cell]
    if cells == [str(k) for k in range(len(cells))] and len(cells) > 1:  # pandas numbers unnamed columns
        lead = first.index("0")
        return bool(below) and not any(is_number(cell) for row in below for cell in row[lead : lead + 2])
    own = [cell for cell in cells if cell not in names]
    if len(below) < LEAST_ROWS or 3 * len(own) <= 2 * len(cells) or 2 * sum(map(is_number, cells)) >= len(cells):
        return False
    if len(cells) < 4 and any(map(is_number, cells)):
        return False
    if {cell.rstrip("0123456789") for cell in own} & {name.rstrip("0123456789") for name in names}:
        return False
    if len(cells) > 1 and all(map(NUMBERED_HEADING.fullmatch, cells)):
        return True
    forms = set(map(form, names))
    if len(cells) > 1 and 2 * sum(form(cell) not in forms for cell in own) > len(own):
        return stands_apart(first, below) or (len(names) >= MANY_NAMES and own == cells)
    return complete and all(form(cell) in ("a", "Aa") for cell in own) and stands_apart(first, below)


def has_row_labels(rows: Table) -> bool:
    """Whether the first cell of each row names the row, and is no member of a hyperedge."""
    if len(rows) < LEAST_ROWS or sum(len(row) > 2 for row in rows) <= len(rows) / 2:
        return False
    first, members = Column.of(rows, 0), Counter(cell for row in rows for cell in row[1:] if cell)
    if len(first.values) < len(rows):
        return False
    if first.counts_rows and any(row[0] in row[1:] for row in rows):
        return True
    if first.values & members.keys():
        beyond = first.counts_rows and sum(cell not in members for cell in first.cells) > len(rows) / 3
        return beyond and first.cells[-1] not in members and members.total() >= 3 * len(members)
    stems = {cell.rstrip(":0123456789") for cell in first.values}
    labelled = len(stems) == 1 and stems.isdisjoint(cell.rstrip("0123456789") for cell in members)
    recurring = sum(count for count in members.values() if count > 1) >= 0.75 * members.total()
    return labelled or recurring or all(cell.endswith(":") for cell in first.values)
