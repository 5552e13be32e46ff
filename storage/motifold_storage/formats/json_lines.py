"""JSON Lines: an object on each line, whose keys are the headings of a table."""

import json
import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

from motifold_storage.errors import shown
from motifold_storage.formats import shapes, text, tokens
from motifold_storage.formats.files import File
from motifold_storage.formats.records import Reading, Records
from motifold_storage.formats.separators import SAMPLE_ROWS
from motifold_storage.formats.sheet import Sheet

COMMENTS = r"(?:(?:#|//).*\n\s*)*+"
OPENING = COMMENTS + r'\{\s*"[^"\n]+"\s*:.*\}[ \t\r]*\n\s*\{'


def starts_with_object(file: File, reading: Reading) -> bool:
    return bool(re.match(COMMENTS + r"\{", text.opening(file, reading).lstrip()))


def values(file: File, reading: Reading) -> Iterator[tuple[int, Any]]:
    """Each line's number and object. Numbers stay text, as they may be names."""
    decode = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=str).decode
    for line, content in text.lines(file, reading):
        if content.strip() and not content.startswith(("#", "//")):
            try:
                value = decode(content)
            except (json.JSONDecodeError, RecursionError):
                value = None
            if not isinstance(value, dict):
                raise file.fault(line, f"expected one object of JSON Lines, found {shown(content)}. Correct the line.")
            yield line, value


def _cell(value: Any) -> str:
    return "" if value is None else value if isinstance(value, str) else json.dumps(value)


def read(file: File, reading: Reading) -> Iterator[Records]:
    """The first objects decide the columns. A hyperedge is an object's one list, if it has one."""
    if not starts_with_object(file, reading):
        return shapes.read_text(file, reading)
    first = [item for _, item in islice(values(file, reading), SAMPLE_ROWS)]
    header = list(dict.fromkeys(key for item in first for key in item))
    lists = [key for key in header if isinstance(first[0].get(key), list)]
    listed = reading.kind == "hypergraph" and len(lists) == 1

    def cells(line: int, item: dict[str, Any]) -> list[str]:
        if not listed:
            return [_cell(item.get(key)) for key in header]
        if not isinstance(members := item.get(lists[0]), list):
            raise file.fault(line, f"expected a list called {shown(lists[0])}, as on the first line. Correct it.")
        return [*map(_cell, members), *[_cell(item.get("weight", "1"))] * bool(reading.options.weighted)]

    def batches() -> Iterator[tokens.Rows]:
        return tokens.batched((line, cells(line, item)) for line, item in values(file, reading))

    return shapes.read(Sheet.of_rows(file, batches, reading, lists if listed else header), reading)
