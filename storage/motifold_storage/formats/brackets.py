"""Rows that were printed as lists, tuples or sets, such as `['a', 'b', 'c']`, or packed in one cell after a label."""

import re
from collections.abc import Iterator

from motifold_storage.errors import shown
from motifold_storage.formats import text, tokens
from motifold_storage.formats.files import File
from motifold_storage.formats.records import Reading
from motifold_storage.formats.separators import SAMPLE_ROWS
from motifold_storage.formats.sheet import Sheet

QUOTED = r"'[^']*'|\"[^\"]*\""
GROUP = re.compile(rf"[\[({{]((?:{QUOTED}|[^\[\](){{}}])*+)[\])}}]")  # an innermost pair of brackets
WHOLE_LINE = re.compile(r"\"?(frozenset|c)?[\[({]")
AFTER_LABEL = re.compile(r"([^\[\](){}\s,;]*|[^\[\](){}\t,;]*[\t,;:=])[\s:=\"]*[\[({]")
DEEPER = re.compile(r"(?!\"?frozenset)[^\[({]*[\[({][^\])}]*[\[({]")  # a list that holds another
PUNCTUATION = ' \t,;"[](){}'


def unwrapped(sheet: Sheet, reading: Reading) -> Sheet:
    """The sheet of the lists' members, if each line is one list, or the file is a list of lists."""
    lines = [line.strip() for line in sheet.head.split("\n", SAMPLE_ROWS)[:SAMPLE_ROWS] if _is_content(line)]
    hyper = reading.kind == "hypergraph"
    if not lines or reading.options.separator or reading.options.format or not (hyper or reading.kind == "graph"):
        return sheet
    headed = hyper and len(lines) > 1 and not GROUP.search(lines[0])
    nested = re.match(r"\s*\[\s*[\[({]", sheet.head) is not None
    for line in lines[headed:]:
        groups, starts = GROUP.findall(line), WHOLE_LINE.match(line) or (hyper and AFTER_LABEL.match(line))
        ends = line.rstrip(' ,."')[-1:] in ")]}" or (hyper and reading.options.weighted)
        alone = len(groups) == 1 and not DEEPER.match(re.sub(QUOTED, "", line))
        if not (starts and ends and (alone or (nested and groups))):
            return _unpacked(sheet, reading) if hyper else sheet
    if not any(len(_members(group)) > 1 for line in lines for group in GROUP.findall(line)):
        return sheet
    reading.found("lists in brackets")
    return Sheet.of_rows(sheet.file, lambda: tokens.batched(_rows(sheet.file, reading, headed)), reading)


def _unpacked(sheet: Sheet, reading: Reading) -> Sheet:
    """The sheet of the members, if each row is a label and one cell such as `a;b;c`."""
    rows = [row for _, row in sheet.sample]
    if (
        reading.options.weighted
        or len(rows) < 3
        or {*map(len, rows)} - {2}
        or len({row[0] for row in rows}) < len(rows)
    ):
        return sheet
    for mark in ",;|":
        if 2 * sum(mark in cell for _, cell in rows) > len(rows) and not any(mark in label for label, _ in rows):
            break
    else:
        return sheet

    def members() -> Iterator[tuple[int, list[str]]]:
        for batch in sheet.rows(0):
            for row, line in enumerate(batch.lines.tolist()):
                yield line, [name.strip() for cell in batch.row(row)[1:] for name in cell.split(mark)]

    reading.found(f"a label and a list with {shown(mark)} in each row")
    return Sheet.of_rows(sheet.file, lambda: tokens.batched(members()), reading)


def _is_content(line: str) -> bool:
    return line.strip(PUNCTUATION)[:1] not in ("", "#", "%") or line.lstrip()[:2] in ('["', "['")


def _members(group: str) -> list[str]:
    bare = r"[^,\s][^,]*" if "," in group else r"\S+"
    found = re.findall(rf"{QUOTED}|{bare}", group.replace('""', '"'))
    return [name[1:-1] if re.fullmatch(QUOTED, name) else name.rstrip() for name in found]


def _rows(file: File, reading: Reading, headed: bool) -> Iterator[tuple[int, list[str]]]:
    lines = ((number, line) for number, line in text.lines(file, reading) if _is_content(line))
    if headed:
        next(lines)
    for number, line in lines:
        if not (groups := list(GROUP.finditer(line))):
            raise file.fault(number, f"expected a list in brackets, found {shown(line)}. Put each list on one line.")
        weight = line[groups[-1].end() :].rstrip(".").strip(PUNCTUATION)
        yield from ((number, _members(group[1]) + [weight] * bool(weight)) for group in groups)
