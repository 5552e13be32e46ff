"""Reading a table that names a node of each network in every row, and telling the user about its unknown names."""

from dataclasses import dataclass
from functools import partial, reduce
from operator import add
from typing import NamedTuple

import numpy as np

from motifold.engine.run import Run
from motifold.network.finding import Lookup, find_in_pieces
from motifold.network.graph import Graph
from motifold.network.importing import plural
from motifold.network.lookup import Unknown, as_named_in, misspelling, other_base
from motifold.network.pieces import read_pieces
from motifold_storage import strings
from motifold_storage.arrays import NodeIds
from motifold_storage.errors import InputError
from motifold_storage.formats.records import Reading, Records, Source
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage
from motifold_storage.strings import Strings

SWAP_EVIDENCE = 2  # columns look swapped if that way round leaves this many times fewer unknown pairs
COLUMNS = ("first", "second")


class KnownPairs(NamedTuple):
    """Each of the stage's `pieces` has the vectors `first`, `second` and perhaps `score`, and -1 for unknown names."""

    stage: Stage
    pieces: int
    known: int  # pairs whose names are both known
    lower_is_better: str | None

    def piece(self, piece: int) -> dict[str, NodeIds]:
        """Those pairs alone."""
        arrays = self.stage.read_all(piece)
        known = np.minimum(arrays["first"], arrays["second"]) >= 0
        return {name: array[known] for name, array in arrays.items()}


@dataclass(frozen=True)
class _Table:
    """The rows as they were parsed, with the first name of each pair before the second."""

    parsed: Stage
    pieces: list[str]
    graphs: tuple[Graph, Graph]
    literal: bool

    def names(self, piece: int) -> Strings:
        return strings.join(*self.parsed.read(self.pieces[piece], "offsets", "text"))

    def spellings(self, swapped: bool, piece: int) -> list[Strings]:
        """For each network, its column in every spelling that may be the network's, end to end."""
        names = self.names(piece)
        columns = (strings.take(names, np.arange(k ^ swapped, len(names), 2)) for k in (0, 1))
        return [
            strings.concatenate(as_named_in(graph, column, self.literal)[: 3 if self.two_sided else 1])
            for graph, column in zip(self.graphs, columns, strict=True)
        ]

    @property
    def two_sided(self) -> bool:
        return any(graph.stage.info["two_sided"] for graph in self.graphs)

    def pairs(self, found: list[NodeIds]) -> tuple[NodeIds, NodeIds]:
        """In two-sided networks a pair is from the first columns if it can be, else from the second."""
        spelled = zip(*(np.split(nodes, 3 if self.two_sided else 1) for nodes in found), strict=True)
        first, second = next(spelled)
        for other_first, other_second in spelled:
            is_open = np.minimum(first, second) < 0
            first, second = np.where(is_open, other_first, first), np.where(is_open, other_second, second)
        return first, second


def known_pairs(run: Run, scratch: Stage, source: Source, reading: Reading, a: Graph, b: Graph) -> KnownPairs:
    reading.literal = a.stage.info["literal"] or b.stage.info["literal"]
    parsed, stage = scratch.scratch("parsed"), scratch.scratch("found")
    infos, reading = read_pieces(run, source, reading, scratch, partial(_store_piece, parsed))
    table, lookups = _Table(parsed, list(infos), (a, b), reading.literal), [Lookup.of(a.stage), Lookup.of(b.stage)]
    networks = f"{a.label} and {b.label}"
    if not infos:
        Unknown().report(run, source.label, "pair", networks)
    tallies = find_in_pieces(
        run, scratch, lookups, len(infos), partial(table.spellings, False), partial(_store_pairs, table, stage)
    )
    unknown, *columns = (reduce(add, tally) for tally in zip(*tallies, strict=True))
    if unknown.count > unknown.total / 2:
        swapped = partial(table.spellings, True), partial(_count_unknown, table)
        missed = sum(find_in_pieces(run, scratch.scratch("swapped"), lookups, len(infos), *swapped))
        if unknown.count > SWAP_EVIDENCE * missed:
            raise InputError(
                f"{source.label}: its columns look swapped. The first must name nodes of {a.label}, and the second "
                f"nodes of {b.label}. Swap the columns, or the networks."
            )
    for warning in reading.warnings:
        run.warn(warning)
    pairs = KnownPairs(stage, len(infos), unknown.total - unknown.count, reading.lower_is_better)
    _check_counting(run, source.label, pairs, (a, b), columns)
    causes = (misspelling(run, g, column.examples, reading.literal) for g, column in zip((a, b), columns, strict=True))
    unknown.report(run, source.label, "pair", networks, next(filter(None, causes), ""))
    run.note(f"{source.label}: {', '.join(reading.details)}; {plural(pairs.known, 'pair')}")
    return pairs


def _store_piece(parsed: Stage, piece: str, records: Records, _reading: Reading) -> Json:
    offsets, text = strings.split(strings.take(records.names, (records.starts[:-1, None] + (0, 1)).ravel()))
    scores = {} if records.values is None else {"score": records.values[:, 0]}
    parsed.write(piece, {"offsets": offsets, "text": text} | scores)
    return {}


def _store_pairs(table: _Table, stage: Stage, piece: int, found: list[NodeIds]) -> list[Unknown]:
    """Gives the unknown pairs, and the unknown names of each column."""
    (first, second), arrays = table.pairs(found), table.parsed.read_all(table.pieces[piece])
    names, rows = strings.join(arrays.pop("offsets"), arrays.pop("text")), 2 * np.arange(len(first))
    stage.write(piece, {"first": first, "second": second} | arrays)
    tallies = [Unknown(), Unknown(), Unknown()]
    tallies[0].see(np.minimum(first, second) >= 0, strings.take(names, rows + (first >= 0)))
    for column, nodes in enumerate((first, second)):
        tallies[1 + column].see(nodes >= 0, strings.take(names, rows + column))
    return tallies


def _count_unknown(table: _Table, _piece: int, found: list[NodeIds]) -> int:
    return int((np.minimum(*table.pairs(found)) < 0).sum())


def _check_counting(
    run: Run, label: str, pairs: KnownPairs, graphs: tuple[Graph, Graph], columns: list[Unknown]
) -> None:
    """One column may look shifted by chance, but hardly both."""

    def is_named(column: str, node: int) -> bool:
        return any(run.each(_names_node, range(pairs.pieces), pairs.stage, column, node))

    bases = [
        other_base(graph, set(unknown.examples), partial(is_named, column))
        for graph, unknown, column in zip(graphs, columns, COLUMNS, strict=True)
    ]
    if (base := bases[0]) is not None and bases[1] == base:
        raise InputError(
            f"{label} counts its nodes from {base}, and the networks count theirs from {1 - base}. "
            f"{'Subtract 1 from' if base else 'Add 1 to'} both of its columns."
        )
    for graph, base in zip(graphs, bases, strict=True):
        if base is not None:
            run.warn(
                f"{label}: seems to count its nodes from {base}, and {graph.label} from {1 - base}. "
                "If so, renumber one."
            )


def _names_node(piece: int, stage: Stage, column: str, node: int) -> bool:
    return bool((stage.array(piece, column) == node).any())
