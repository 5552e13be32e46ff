"""Importing what the user knows about pairs of nodes: a prior, seeds, the truth, or another tool's matching."""

import math
from itertools import chain

import numpy as np

from motifold.alignment.inputs.named_pairs import COLUMNS, KnownPairs, known_pairs
from motifold.engine import vectors
from motifold.engine.budget import Budget
from motifold.engine.run import Block, Run
from motifold.engine.shared import Inline
from motifold.engine.shuffle import deal
from motifold.engine.sorting import distinct_keys
from motifold.network import arcs
from motifold.network.graph import Graph
from motifold.network.pieces import reading_of
from motifold.network.rows import RowBlocks
from motifold_storage import strings
from motifold_storage.arrays import Scores
from motifold_storage.errors import InputError, shown
from motifold_storage.formats import scores
from motifold_storage.formats.records import ReadOptions, Source
from motifold_storage.store.chunked import Checksums, ChunkedBlock, range_of_blocks
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Arrays, Stage


def import_prior(run: Run, source: Source, options: ReadOptions, a: Graph, b: Graph) -> RowBlocks:
    """A pair that is listed twice keeps its better score. Where lower is better, the scores are turned round."""

    def build(stage: Stage) -> Json:
        work = stage.scratch("work")
        pairs, dealt = known_pairs(run, work, source, reading_of(run, "prior", options), a, b), work.scratch("dealt")
        bounds, total = run.one(_plan_prior, pairs, a.nodes, run.budget)
        if not total and not pairs.lower_is_better:
            raise InputError(
                f"{source.label}: every score is 0, so it favours no pair. Correct it, or leave --prior out."
            )
        run.fill(dealt, _deal_prior, pairs.pieces, pairs, bounds, total / pairs.known)
        run.fill(stage, arcs.merge_arcs, len(bounds) - 1, dealt, pairs.pieces, bounds)
        return {"bounds": bounds}

    stage = run.stage("prior", build, source.fingerprint, vars(options), a.stage, b.stage)
    return RowBlocks(stage, stage.info["bounds"])


def _plan_prior(pairs: KnownPairs, nodes: int, budget: Budget) -> tuple[list[int], float]:
    """The bounds of the blocks, and the sum of the scores, which is exact so as not to depend on the pieces."""
    work = np.ones(nodes, np.int32)
    for piece in range(pairs.pieces):
        np.add.at(work, pairs.piece(piece)["first"], np.int32(1))
    listed = (_scores(pairs.piece(piece)).tolist() for piece in range(pairs.pieces))
    return budget.cut(work), math.fsum(chain.from_iterable(listed))


def _scores(arrays: Arrays) -> Scores:
    return arrays["score"] if "score" in arrays else np.ones(len(arrays["first"]))


def _deal_prior(piece: int, pairs: KnownPairs, bounds: list[int], mean: float) -> list[Arrays]:
    arrays = pairs.piece(piece)
    values = _scores(arrays)
    keys = arcs.pack(arrays["first"], arrays["second"], np.zeros(len(values), np.uint8))
    if pairs.lower_is_better:
        return arcs.deal_arcs(keys, {"score": scores.turned_round(values, pairs.lower_is_better, mean)}, bounds)
    return arcs.deal_arcs(keys[values > 0], {"score": values[values > 0]}, bounds)


def import_pairs(run: Run, name: str, source: Source, options: ReadOptions, a: Graph, b: Graph) -> Stage:
    """The truth as vectors `first` and `second`; any other list must be one-to-one, and becomes a `partner` vector."""

    def build(stage: Stage) -> Json:
        work = stage.scratch("work")
        pairs = known_pairs(run, work, source, reading_of(run, "pairs", options), a, b)
        dealt, ordered, count = work.scratch("dealt"), work.scratch("ordered"), run.budget.count(pairs.known)
        graph = run.graph()
        dealing = graph.fill(dealt, _deal_pairs, pairs.pieces, pairs, a.nodes // count + 1, count)
        graph.fill(ordered, _distinct_pairs, count, dealt, pairs.pieces, after=[dealing])
        firsts = strings.starts_of(np.array([info["count"] for info in run.compute(graph)[-1]])).tolist()
        if name == "truth":
            block = ChunkedBlock.of(stage, "pairs", firsts[-1], count)
            written = run.each(_write_pairs, range(block.count), ordered, firsts, block)
            block.finish(written, dict.fromkeys(COLUMNS, "int32"))
        else:
            run.one(_write_partners, stage, ordered, count, source.label, a, b, run.budget.chunk)
        return {}

    return run.stage(name, build, source.fingerprint, vars(options), a.stage, b.stage)


def _deal_pairs(piece: int, pairs: KnownPairs, step: int, count: int) -> list[Arrays]:
    """To equal ranges of A's nodes."""
    arrays = pairs.piece(piece)
    return deal(arrays["first"] // step, count, key=arrays["first"].astype(np.int64) << 32 | arrays["second"])


def _distinct_pairs(block: int, dealt: Stage, pieces: int) -> Block:
    keys = distinct_keys(dealt.read_parts(range(pieces), block)["key"])
    return Block({"first": (keys >> 32).astype(np.int32), "second": keys.astype(np.int32)}, {"count": len(keys)})


def _write_pairs(chunk: int, ordered: Stage, firsts: list[int], block: ChunkedBlock) -> Checksums:
    return block.write_chunk(chunk, {c: range_of_blocks(ordered, firsts, c, block.span(chunk)) for c in COLUMNS})


def _write_partners(stage: Stage, ordered: Stage, count: int, label: str, a: Graph, b: Graph, chunk: int) -> None:
    for graph, column in zip((a, b), COLUMNS, strict=True):
        _require_once(ordered, count, column, graph, label)
    partner = np.full(a.nodes, -1, np.int32)
    for block in range(count):
        first, second = ordered.read(block, *COLUMNS)
        partner[first] = second
    vectors.store_here(stage, {"partner": Inline(partner)}, chunk)


def _require_once(ordered: Stage, count: int, column: str, graph: Graph, label: str) -> None:
    partners = np.zeros(graph.nodes, np.int32)
    for block in range(count):
        np.add.at(partners, ordered.array(block, column), np.int32(1))
    if partners.max() > 1:
        node = graph.names.take(partners.argmax(0, keepdims=True))[0].as_py()
        raise InputError(f"{label}: node {shown(node)} of {graph.label} has two partners. Keep one.")
