"""What every reader gives: batches of records, and an account of what it understood."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Literal

import numpy as np

from motifold_storage import strings
from motifold_storage.arrays import Array
from motifold_storage.strings import Strings

Kind = Literal["graph", "hypergraph", "prior", "pairs", "features", "labels", "points"]

BATCH_ROWS = 1 << 16  # for readers that go row by row in Python


@dataclass(frozen=True)
class ReadOptions:
    """What the user says about a file; None leaves it to be recognised."""

    format: str | None = None
    columns: str | Sequence[str | int] | None = None
    min_weight: float | None = None
    separator: str | None = None
    header: bool | None = None
    encoding: str | None = None
    decimal: str | None = None
    weighted: bool = False
    directed: bool = False


@dataclass(frozen=True)
class Records:
    """Row r names the nodes `names[starts[r]:starts[r + 1]]` and carries the numbers `values[r]`.

    In a graph, two names are an edge and one is a node. In a directed hypergraph the last name is the head.
    """

    names: Strings
    starts: Array
    values: Array | None = None

    def __len__(self) -> int:
        return len(self.starts) - 1

    @staticmethod
    def uniform(names: Strings, width: int, values: Array | None = None) -> "Records":
        return Records(names, np.arange(0, len(names) + 1, width), values)

    def where(self, keep: Array) -> "Records":
        sizes = np.diff(self.starts)
        names = strings.take(self.names, np.flatnonzero(np.repeat(keep, sizes)))
        return Records(names, strings.starts_of(sizes[keep]), None if self.values is None else self.values[keep])


@dataclass
class Reading:
    """One pass over an input. The reader fills in what it finds."""

    kind: Kind
    options: ReadOptions
    batch_bytes: int
    details: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    directed: bool | None = None  # None: the format does not say, and the order of the names is kept
    two_sided: bool = False  # the two columns are separate name spaces
    tensor: bool = False  # the rows are a tensor's entries: ordered, and free to repeat a node
    literal: bool = False  # the names spell Python values, as `labels` writes them

    def found(self, *details: str) -> None:
        self.details += [detail for detail in details if detail and detail not in self.details]

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)


@dataclass(frozen=True)
class Source:
    """An input that has not been read yet. `label` is safe to print; `fingerprint` changes with the content."""

    label: str
    size: int
    fingerprint: str
    read: Callable[[Reading], Iterator[Records]]
    on_disk: bool = True
    labels: dict[str, Hashable] = field(default_factory=dict)  # those Python labels that their names do not spell


def from_rows(rows: Iterable[tuple[Sequence[str], float | None]]) -> Iterator[Records]:
    """Batches from (names, weight) rows. A row without a weight counts as 1 where others have one."""
    remaining = iter(rows)
    while batch := list(islice(remaining, BATCH_ROWS)):
        names = strings.strings(name for row, _ in batch for name in row)
        weights = [[1.0 if weight is None else weight] for _, weight in batch]
        weighted = any(weight is not None for _, weight in batch)
        starts = strings.starts_of(np.array([len(row) for row, _ in batch]))
        yield Records(names, starts, np.array(weights) if weighted else None)
