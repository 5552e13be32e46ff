"""A row of the table of figures."""

from typing import NamedTuple


class Row(NamedTuple):
    """`meaning` is one plain sentence."""

    name: str
    value: str
    meaning: str = ""
