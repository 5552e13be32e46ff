"""Python node labels as names, and back.

A label that is no string is stored as its `repr`. So is a string that would otherwise be read back as something else,
which keeps 1 and "1" apart.
"""

import ast
import re
import warnings
from collections.abc import Hashable

import numpy as np

from motifold_storage import strings
from motifold_storage.strings import Strings

MAYBE_LITERAL = re.compile(r"""[-+.\d('"\[{]|b['"]|(True|False|None)$""")
LONGEST_LITERAL = 10_000


def _plain(label: object) -> object:
    if isinstance(label, np.generic) and not isinstance(label, np.datetime64):
        return label.item()
    return tuple(map(_plain, label)) if isinstance(label, tuple) else label


def to_name(label: object) -> str:
    label = _plain(label)
    return label if isinstance(label, str) and from_name(label) is label else repr(label)


def from_name(name: str) -> Hashable:
    """The label that `to_name` made this name from, if Python can spell it; else the name."""
    if not MAYBE_LITERAL.match(name) or len(name) > LONGEST_LITERAL:
        return name
    if re.fullmatch(r"0|[1-9][0-9]{0,18}", name):
        return int(name)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            value: Hashable = ast.literal_eval(name)
        hash(value)
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        return name
    return value if repr(value) == name else name


def as_text(names: Strings) -> Strings:
    """Names that `to_name` made, as a file would spell them."""
    return strings.strings(str(from_name(name)) for name in names.to_pylist())
