"""Importing what the user knows about pairs of nodes: a prior, seeds, the truth, or another tool's matching."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from motifold.engine.run import Run
from motifold.engine.sorting import distinct_keys
from motifold.network import arcs
from motifold.network.graph import Graph
from motifold.network.importing import plural, reading_of
from motifold.network.lookup import Unknown, as_named_in, misspelling, other_base
from motifold.network.rows import RowBlocks
from motifold_storage import strings
from motifold_storage.arrays import Array
from motifold_storage.errors import InputError, shown
from motifold_storage.formats import inputs, scores
from motifold_storage.formats.records import Reading, ReadOptions, Source
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Arrays, Stage

SWAP_EVIDENCE = 2  # columns look swapped if that way round leaves this many times fewer unknown pairs


class _Column(NamedTuple):
    """What one column of a table of pairs has named so far."""

    graph: Graph
    unknown: Unknown
    used: Array


def _known_pairs(
    run: Run, source: Source, reading: Reading, a: Graph, b: Graph
) -> Iterator[tuple[Array, Array, Array]]:
    """Batches of (nodes of A, nodes of B, scores), without the pairs that name an unknown node."""
    unknown, swapped = Unknown(), 0
    columns = [_Column(graph, Unknown(), np.zeros(graph.nodes, np.bool_)) for graph in (a, b)]
    reading.literal = a.stage.info["literal"] or b.stage.info["literal"]
    for records in inputs.read(source, reading):
        first, second = (strings.take(records.names, records.starts[:-1] + k) for k in (0, 1))
        i, t = _found(a, b, first, second, reading.literal)
        known = (i >= 0) & (t >= 0)
        unknown.see(known, strings.take(records.names, records.starts[:-1] + (i >= 0)))
        for column, nodes, names in zip(columns, (i, t), (first, second), strict=True):
            column.unknown.see(nodes >= 0, names)
            column.used[nodes[nodes >= 0]] = True
        swapped += (
            len(known) if known.all() else int((np.minimum(*_found(a, b, second, first, reading.literal)) >= 0).sum())
        )
        values = np.ones(len(records)) if records.values is None else records.values[:, 0]
        yield i[known], t[known], values[known]
    missed = unknown.total - swapped
    if unknown.count > unknown.total / 2 and unknown.count > SWAP_EVIDENCE * missed:
        raise InputError(
            f"{source.label}: its columns look swapped. The first must name nodes of {a.label}, and the second nodes "
            f"of {b.label}. Swap the columns, or the networks."
        )
    for warning in reading.warnings:
        run.warn(warning)
    _check_counting(run, source.label, columns)
    causes = (misspelling(column.graph, column.unknown.examples, reading.literal) for column in columns)
    unknown.report(run, source.label, "pair", f"{a.label} and {b.label}", next(filter(None, causes), ""))
    run.note(f"{source.label}: {', '.join(reading.details)}; {plural(unknown.total - unknown.count, 'pair')}")


def _check_counting(run: Run, label: str, columns: list[_Column]) -> None:
    """One column may look shifted by chance, but hardly both."""
    bases = [other_base(column.graph, set(column.unknown.examples), column.used) for column in columns]
    if (base := bases[0]) is not None and bases[1] == base:
        raise InputError(
            f"{label} counts its nodes from {base}, and the networks count theirs from {1 - base}. "
            f"{'Subtract 1 from' if base else 'Add 1 to'} both of its columns."
        )
    for column, base in zip(columns, bases, strict=True):
        if base is not None:
            run.warn(
                f"{label}: seems to count its nodes from {base}, and {column.graph.label} from {1 - base}. "
                "If so, renumber one."
            )


def _found(a: Graph, b: Graph, first: strings.Strings, second: strings.Strings, literal: bool) -> tuple[Array, Array]:
    """In two-sided networks a pair is from the first columns if it can be, else from the second."""
    i, t = np.full((2, len(first)), -1, np.int32)
    for names_a, names_b in zip(as_named_in(a, first, literal), as_named_in(b, second, literal), strict=True):
        open_ = (i < 0) | (t < 0)
        if open_.any():
            i, t = np.where(open_, a.find(names_a), i), np.where(open_, b.find(names_b), t)
    return i, t


def import_prior(run: Run, source: Source, options: ReadOptions, a: Graph, b: Graph) -> RowBlocks:
    """A pair that is listed twice keeps its better score. Where lower is better, the scores are turned round."""

    def build(stage: Stage) -> Json:
        pieces, dealt = stage.scratch("pieces"), stage.scratch("dealt")
        counts, total, count = np.ones(a.nodes, np.int64), 0.0, 0
        reading = reading_of(run, "prior", options)
        for i, t, values in _known_pairs(run, source, reading, a, b):
            kept = (values > 0) | bool(reading.lower_is_better)
            pieces.write(count, {"key": arcs.pack(i, t, np.zeros(len(i), np.uint8))[kept], "score": values[kept]})
            np.add.at(counts, i, 1)
            count, total = count + 1, total + values.sum()
        if not total and not reading.lower_is_better:
            raise InputError(
                f"{source.label}: every score is 0, so it favours no pair. Correct it, or leave --prior out."
            )
        bounds, mean = run.budget.cut(counts), total / (counts.sum() - a.nodes)
        run.fill(dealt, _deal_prior, count, pieces, bounds, reading.lower_is_better, mean)
        run.fill(stage, arcs.merge_arcs, len(bounds) - 1, dealt, count, bounds)
        return {"bounds": bounds}

    stage = run.stage("prior", build, source.fingerprint, vars(options), a.stage, b.stage)
    return RowBlocks(stage, stage.info["bounds"])


def _deal_prior(piece: int, pieces: Stage, bounds: list[int], lower_is_better: str | None, mean: float) -> list[Arrays]:
    arrays = pieces.read_all(piece)
    if lower_is_better:
        arrays["score"] = scores.turned_round(arrays["score"], lower_is_better, mean)
    return arcs.deal_arcs(arrays.pop("key"), arrays, bounds)


def import_pairs(run: Run, name: str, source: Source, options: ReadOptions, a: Graph, b: Graph) -> Stage:
    """The truth as vectors `first` and `second`; any other list must be one-to-one, and becomes a `partner` vector."""

    def build(stage: Stage) -> Json:
        keys = [
            i.astype(np.int64) << 32 | t
            for i, t, _ in _known_pairs(run, source, reading_of(run, "pairs", options), a, b)
        ]
        pairs = distinct_keys(np.concatenate(keys))
        del keys
        first, second = (pairs >> 32).astype(np.int32), pairs.astype(np.int32)
        if name == "truth":
            stage.write("pairs", {"first": first, "second": second})
            return {}
        for graph, nodes in (a, first), (b, second):
            if (counts := np.bincount(nodes)).max() > 1:
                node = graph.names.take(counts.argmax(0, keepdims=True))[0].as_py()
                raise InputError(f"{source.label}: node {shown(node)} of {graph.label} has two partners. Keep one.")
        partner = np.full(a.nodes, -1, np.int32)
        partner[first] = second
        stage.write("nodes", {"partner": partner})
        return {}

    return run.stage(name, build, source.fingerprint, vars(options), a.stage, b.stage)
