"""Tall-skinny algebra on tables, a band of rows at a time."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from motifold.engine.run import Block, Run
from motifold_storage.arrays import Matrix, Vector
from motifold_storage.store.stage import Stage
from motifold_storage.store.table import Table

Terms = Sequence[tuple[Table, float]]  # scaled tables side by side, all with the same rows


@dataclass(frozen=True)
class Qr:
    """A QR factorisation in two steps. Band k of Q is block k of `stage` times `seconds[k]`."""

    stage: Stage
    height: int
    seconds: list[Matrix]
    r: Matrix


def qr(run: Run, terms: Terms, stage: Stage) -> Qr:
    """Factorise the terms, set side by side: each band of rows alone, and then the stack of their R factors (TSQR)."""
    rows, columns = terms[0][0].rows, sum(table.columns for table, _ in terms)
    height = min(rows, max(4 * columns, run.budget.block // columns))
    bands = -(-rows // height)
    run.fill(stage, _band_qr, bands, terms, height)
    blocks = [stage.read_all(band)["r"] if bands == 1 else stage.array(band, "r") for band in range(bands)]
    q, r = np.linalg.qr(np.vstack(blocks))
    return Qr(stage, height, np.split(q, np.cumsum([len(block) for block in blocks])[:-1]), r)


def _band_qr(band: int, terms: Terms, height: int) -> Block:
    rows = np.arange(band * height, min((band + 1) * height, terms[0][0].rows))
    q, r = np.linalg.qr(np.hstack([table.take(rows) * scale for table, scale in terms]))
    return Block({"q": q, "r": r})


def times(run: Run, factored: Qr, small: Matrix, stage: Stage, name: str, rows: int) -> Table:
    """Q times a small matrix."""
    table = Table(stage, name, rows, small.shape[1], factored.height, small.shape[1]).create()
    run.each(_band_times, enumerate(second @ small for second in factored.seconds), factored.stage, table)
    return table


def _band_times(which: tuple[int, Matrix], source: Stage, table: Table) -> None:
    table.write_band(which[0], source.array(which[0], "q") @ which[1])


def gram(run: Run, left: Table, right: Table) -> Matrix:
    """The small matrix leftᵀ right."""
    return run.total(_band_gram, range(left.bands), left, right)


def _band_gram(band: int, left: Table, right: Table) -> Matrix:
    span = left.span(band)
    return np.asarray(left.band(band).T @ right.take(np.arange(span.start, span.stop)))


def copy(run: Run, source: Table, target: Table) -> Table:
    run.each(_copy_band, range(target.bands), source, target)
    return target


def _copy_band(band: int, source: Table, target: Table) -> None:
    span = target.span(band)
    target.write_band(band, source.take(np.arange(span.start, span.stop)))


def from_array(stage: Stage, name: str, values: Matrix) -> Table:
    table = Table(stage, name, *values.shape, *values.shape).create()
    table.write_band(0, values)
    return table


def column_sums(run: Run, table: Table) -> Vector:
    return run.total(_band_sums, range(table.bands), table)


def _band_sums(band: int, table: Table) -> Vector:
    return np.asarray(table.band(band).sum(axis=0))
