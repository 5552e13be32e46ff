"""What every reader gives: batches of records, and an account of what it understood."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any, Generic, Literal, NamedTuple, TypeVar

import numpy as np

from motifold_storage import strings
from motifold_storage.arrays import Mask, Matrix, NodeIds, Offsets
from motifold_storage.strings import Strings

Kind = Literal["graph", "hypergraph", "prior", "pairs", "features", "labels", "points"]

Batch = TypeVar("Batch")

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
    weighted: bool | None = None
    directed: bool | None = None
    typed: bool = False
    repeats: str | None = None  # "max" or "sum"


@dataclass(frozen=True)
class Records:
    """Row r names the nodes `names[starts[r]:starts[r + 1]]` and carries the numbers `values[r]`.

    In a graph, two names are an edge and one is a node. In a directed hypergraph the last name is the head.
    `types[r]` is the type of edge r, in a typed network.
    """

    names: Strings
    starts: Offsets
    values: Matrix | None = None
    types: Strings | None = None

    def __len__(self) -> int:
        return len(self.starts) - 1

    @staticmethod
    def uniform(names: Strings, width: int, values: Matrix | None = None, types: Strings | None = None) -> "Records":
        return Records(names, np.arange(0, len(names) + 1, width), values, types)

    def where(self, keep: Mask) -> "Records":
        sizes = np.diff(self.starts)
        names = strings.take(self.names, np.flatnonzero(np.repeat(keep, sizes)))
        values = None if self.values is None else self.values[keep]
        types = None if self.types is None else strings.take(self.types, np.flatnonzero(keep))
        return Records(names, strings.starts_of(sizes[keep]), values, types)


@dataclass(frozen=True)
class Share(Generic[Batch]):
    """A part of an input that any process can read by itself, as `read(reading)`.

    For a `partition` of a Dask frame, the call is `read(reading, computed partition)`.
    """

    read: Callable[..., Iterator[Batch]]
    partition: Any = None


class UnshareableError(Exception):
    """A share cannot be read apart from what precedes it, or not by this process. The text says why."""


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
    triangles: set[str] = field(default_factory=set)  # the halves of an adjacency matrix that hold entries
    shape: str | None = None  # what the first part of a folder of tables turned out to be
    header: list[str] | None = None  # that part's header, by which the others' are known
    moved: tuple[list[int], list[int]] | None = None  # its columns of names and weights, if its cells chose them
    row_labels: bool = False  # its hyperedges each follow a label
    roles: list[tuple[str, str]] = field(default_factory=list)  # each column's heading or number, and what it holds
    features: list[str] | None = None  # the headings that the columns of features have, and so their order
    lower_is_better: str | None = None  # a prior's values are a "significance" or a "distance"
    addresses: tuple[bool, bool] = (False, False)  # which of two networks name their nodes as RDF does
    previewing: bool = False  # only the first records are wanted, so no reader may make a pass of its own first
    adds_up: bool = False  # the format lists a pair several times, and its weight is their sum
    share_bytes: int = 0  # if set, a reader may leave `shares` of about this size in place of yielding their records
    shares: list[Share[Records]] = field(default_factory=list)
    in_parts: bool = False  # the input is several files
    part: int = 0  # which of those is being read
    excerpt: bool = False  # this pass sees only a range of a file

    def for_share(self) -> "Reading":
        return replace(self, details=[], warnings=[], share_bytes=0, shares=[])

    def require_whole(self, why: str) -> None:
        """For a reader that has met something which bears on the rest of the file, or needs its line's number."""
        if self.excerpt:
            raise UnshareableError(why)

    @property
    def summed(self) -> bool:
        """Whether the weights of a repeated edge add up."""
        return self.kind == "graph" and (self.options.repeats == "sum" if self.options.repeats else self.adds_up)

    @property
    def takes_options(self) -> bool:
        """Whether --format, --columns and the like reach this input. They do not reach priors, seeds and such."""
        return self.kind in ("graph", "hypergraph", "points")

    def see_entries(self, rows: NodeIds, columns: NodeIds) -> None:
        """Note entries of a matrix. One that fills both halves is directed, unless it turns out symmetric."""
        self.triangles |= {half for half, held in (("upper", rows < columns), ("lower", rows > columns)) if held.any()}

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


class Row(NamedTuple):
    names: Sequence[str]
    weight: float | None = None
    type: str | None = None


def from_rows(rows: Iterable[Row]) -> Iterator[Records]:
    """Batches of rows. Where others have a weight or a type, a row without counts as 1, or has the empty type."""
    remaining = iter(rows)
    while batch := list(islice(remaining, BATCH_ROWS)):
        names = strings.strings(name for row in batch for name in row.names)
        starts = strings.starts_of(np.array([len(row.names) for row in batch]))
        weights = types = None
        if any(row.weight is not None for row in batch):
            weights = np.array([[1.0 if row.weight is None else row.weight] for row in batch])
        if any(row.type is not None for row in batch):
            types = strings.strings(row.type or "" for row in batch)
        yield Records(names, starts, weights, types)
