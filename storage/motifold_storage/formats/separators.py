"""Recognising what separates the fields of a text table."""

import re

from motifold_storage.errors import InputError, shown
from motifold_storage.formats.files import File
from motifold_storage.formats.numbers import is_number
from motifold_storage.formats.records import Reading
from motifold_storage.formats.tokens import tokenise

NAMES = {"\t": "tab", ";": "semicolon", ",": "comma", "|": "bar", " ": "space"}
SAMPLE_ROWS = 500
TITLE_ROWS = 5  # the most lines that may stand above a table

Sample = list[tuple[int, list[str]]]


def sample(file: File, head: str, separator: str) -> Sample:
    """The first rows and their lines."""
    rows = tokenise(file, 1, head.encode(), separator, strict=False)
    return [(int(rows.lines[r]), rows.row(r)) for r in range(min(len(rows), SAMPLE_ROWS))]


def recognise(file: File, head: str, reading: Reading) -> str:
    given = reading.options.separator
    if given is not None:
        named = {name: mark for mark, name in NAMES.items()} | {"\\t": "\t"}
        if len(named.get(given, given).encode()) != 1 or given in '"\n':
            raise InputError(
                f"--separator {shown(given)} must be one character, or one of: {', '.join(NAMES.values())}."
            )
        return named.get(given, given)
    if declared := re.match(r"sep=([\t;,| ])\n", head):
        return declared[1]
    words = [row for _, row in sample(file, head, " ")]
    splits = {mark: [row for _, row in sample(file, head, mark)] for mark in "\t;,|" if mark in head}
    padded = {
        mark
        for mark, rows in splits.items()
        if 2 * head.count(mark + "\n") > len(rows) and mark in "\t,;" and max(map(len, rows), default=0) > 2
    }
    splits = {
        mark: rows
        for mark, rows in splits.items()
        if (mark in padded or _splits(rows, reading)) and not _breaks_quotes(rows, words)
    }
    # A mark that splits every row goes before one that splits only most.
    for mark in sorted(splits, key=lambda mark: _falls_short(mark, splits)):
        if not _spaces_fit_better(file, mark, splits[mark], words, reading):
            return mark
    return " "


def _falls_short(mark: str, splits: dict[str, list[list[str]]]) -> bool:
    """Whether the mark misses a row that another splits as it does all the rest."""
    missed = [row[0] for row in splits[mark] if len(row) < 2]
    others = (other for other, rows in splits.items() if other != mark and len({len(row) for row in rows}) == 1)
    return (
        bool(missed) and mark != "\t" and any(other in missed[0] and other + " " not in missed[0] for other in others)
    )


def _breaks_quotes(rows: list[list[str]], words: list[list[str]]) -> bool:
    """Whether a split leaves quotes at the edge of fields, where a split at spaces leaves none."""
    stray = [any(cell[:1] == '"' or cell[-1:] == '"' for row in split for cell in row) for split in (rows, words)]
    return stray[0] and not stray[1]


def _splits(rows: list[list[str]], reading: Reading) -> bool:
    """Whether most rows have several fields. The few that do not are titles, or faults to report by their line."""
    several = [len(row) > 1 for row in rows]
    if not any(several):
        return False
    body = several[min(several.index(True), TITLE_ROWS) :]
    return reading.kind == "hypergraph" or sum(body) >= 0.5 * len(body)


def _spaces_fit_better(file: File, mark: str, rows: list[list[str]], words: list[list[str]], reading: Reading) -> bool:
    if mark == "\t":
        lone = [row[0].split() for row in rows if len(row) == 1]
        names = {word for row in rows if len(row) > 1 for word in row}
        if any(len(row) > 1 and all(is_number(w) for w in row) for row in lone) or any(
            len(row) == 2 and names.intersection(row) for row in lone
        ):
            return not any(" " in name for name in names)
        return all(re.fullmatch(r"\d+ \d+", row[0]) for row in rows)
    body = words[min(TITLE_ROWS, len(words) // 2) :]
    if any(word[:1] == mark or word[-1:] == mark for row in body for word in row):
        return False
    if reading.kind == "hypergraph":
        return sum(len(row) > 1 for row in words) > sum(len(row) > 1 for row in rows)
    if any(len(row) < 2 for row in body):
        return False
    first_number = {"points": 0, "features": 1}.get(reading.kind, 2)
    marked = [(column, word) for row in body for column, word in enumerate(row) if mark in word]
    if mark == "|" or all(column >= first_number and is_number(word) for column, word in marked):
        return True
    if all(len(row) == 2 and mark in row[0] and mark in row[1] for row in body) and file.suffix != ".csv":
        raise file.fault(
            None,
            f"the line {shown(' '.join(body[0]))} can be split at spaces or at each {NAMES[mark]}. "
            f"Give --separator space or --separator {NAMES[mark]}.",
        )
    return False
