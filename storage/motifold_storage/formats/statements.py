"""NetworkX's edge list with attributes, whose lines are not rows of cells."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from motifold_storage import strings
from motifold_storage.errors import shown
from motifold_storage.formats import text
from motifold_storage.formats.declared import LOOSE_TYPE_ATTRIBUTES, TYPE_ATTRIBUTES
from motifold_storage.formats.files import File
from motifold_storage.formats.numbers import Numbers
from motifold_storage.formats.records import Reading, Records
from motifold_storage.strings import Strings

ATTRIBUTES = r"\{(?:'.*)?\}"
ATTRIBUTES_OPENING = rf"(#.*\n\s*)*[^\n{{}}\"#]+[ \t,;|]{ATTRIBUTES}[ \t]*(\r|\n|$)"
NODE_FORMS = {" ": r"\([^()]*\)|[^ ]+", "\t": r"[^\t]+", ",": r"\([^()]*\)|[^,]+", ";": "[^;]+", "|": "[^|]+"}


def _matched(file: File, reading: Reading, pattern: str, expected: str) -> Iterator[tuple[Any, np.ndarray]]:
    """Batches of the pattern's groups on each line that is no comment, with the lines' numbers."""
    for first, piece in text.pieces(file, reading):
        lines = pc.utf8_trim_whitespace(pc.split_pattern(pa.array([piece.decode()], pa.large_string()), "\n").flatten())
        kept = np.flatnonzero(np.array(pc.match_substring_regex(lines, "^[^#]")))
        groups = pc.extract_regex(lines.take(kept), pattern)
        if groups.null_count:
            wrong = int(kept[pc.index(groups.is_null(), True).as_py()])
            raise file.fault(
                first + wrong,
                f"expected {expected}, found {shown(lines[wrong].as_py())}. Correct it, or give --format.",
            )
        if len(kept):
            yield groups, first + kept


def _pairs(first: Strings, second: Strings) -> Strings:
    return strings.take(strings.concatenate([first, second]), np.arange(2 * len(first)).reshape(2, -1).T.ravel())


def read_attributed(file: File, reading: Reading) -> Iterator[Records]:
    """`u v {'weight': 2.5, 'type': 'binds'}`, as `networkx.write_edgelist` writes by default."""
    first = next((line for line in text.head(file, reading).split("\n") if "{" in line and line[0] != "#"), "")
    mark = first.partition("{")[0][-1:]
    mark = mark if mark in NODE_FORMS else " "
    pattern = rf"^(?P<u>{NODE_FORMS[mark]})[{mark}](?P<v>{NODE_FORMS[mark]})(?:[{mark}](?P<data>\{{.*\}}))?$"
    kinds = TYPE_ATTRIBUTES + LOOSE_TYPE_ATTRIBUTES * reading.options.typed
    numbers = Numbers(file, reading, ["0.5"])
    for groups, lines in _matched(file, reading, pattern, "two names and attributes in braces"):
        data, weights = groups.field("data"), _attribute(groups.field("data"), "weight")
        values = None
        if weights.null_count < len(weights):
            values = numbers.parse(weights.fill_null("1"), lines, "a weight", signed=True)
        types = pc.coalesce(*(_attribute(data, name) for name in kinds))
        ends = _pairs(groups.field("u"), groups.field("v"))
        yield Records.uniform(ends, 2, values, types.fill_null("") if types.null_count < len(types) else None)


def _attribute(data: Strings, name: str) -> Strings:
    """One value of each Python dict, as text, or null."""
    if not pc.any(pc.match_substring(data, f"'{name}'")).as_py():
        return pa.nulls(len(data), pa.large_string())
    found = pc.extract_regex(data, rf"""[{{ ]'{name}': (?:np\.\w+\()?(?P<value>'[^']*'|"[^"]*"|[^,)}}]*)""")
    return pc.utf8_trim(pc.struct_field(found, "value"), "'\"")
