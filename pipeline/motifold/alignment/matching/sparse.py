"""The maximum-weight matching of sparse candidates: exact within a block, with conflicts settled between blocks."""

from typing import NamedTuple

import numpy as np

from motifold.alignment.problem import NOBODY, taken_by
from motifold.engine.calls import only_writes_left
from motifold.engine.heap import heap_pop, heap_push
from motifold.engine.run import Run
from motifold.engine.shared import Shared
from motifold.engine.shuffle import deal, home_of
from motifold.network.rows import Csr, RowBlocks, localise
from motifold_storage.arrays import Counts, Indices, Offsets, Partners, Weights, kernel
from motifold_storage.store.stage import Stage

MOST_PASSES = 8  # each settles most of the remaining conflicts


class Matching(NamedTuple):
    """Each row's column or -1, and that candidate's score or 0."""

    partner: Shared
    score: Shared


class _Pass(NamedTuple):
    """`before` has what the rows held after the last pass, and `taken` the columns that any of them asked for."""

    candidates: RowBlocks
    work: Stage
    number: int
    columns: list[int]  # the bounds of the ranges within which one task settles the conflicts
    before: Matching | None
    taken: Shared | None

    def scratch(self, name: str, ago: int = 0) -> Stage:
        return self.work.scratch(f"{name}-{self.number - ago}")


def match_candidates(run: Run, candidates: RowBlocks, columns: int) -> Partners:
    """For a driver that holds its vectors."""
    return best_matching(run, candidates, columns).partner.read()


def best_matching(run: Run, candidates: RowBlocks, columns: int) -> Matching:
    """Rows that lose a column to another block try again among the free ones. The result is in working data."""
    work = run.write_once(candidates.stage.scratch("matched"))
    names, blocks = [""] * candidates.count, list(range(candidates.count))
    ranges, found = [*range(0, columns, 2 * run.budget.chunk), columns], None
    for number in range(MOST_PASSES + 1):
        this = _Pass(candidates, work, number, ranges, found, found and taken_by(found.partner, columns))
        graph = run.graph()
        offers = graph.map(_offer, blocks, this)
        if contested := candidates.count > 1 and number < MOST_PASSES:
            graph.map(_settle_offers, range(len(ranges) - 1), this, blocks, after=[offers], combine=np.add)
        losses = run.compute(graph)[-1]
        for block in blocks:
            names[block] = f"{number}-{block}"
        found = Matching(*(Shared.stored(work, candidates.bounds, field, tuple(names)) for field in Matching._fields))
        if not contested or not (blocks := np.flatnonzero(losses).tolist()):
            break
    assert found is not None
    return found


def _offer(block: int, this: _Pass) -> None:
    """Give up the columns that were lost, and match the block's open rows among the free ones."""
    candidates, span, ranges = this.candidates, this.candidates.span(block), len(this.columns) - 1
    rows, weights = candidates.block(block), candidates.stage.array(block, "score")
    partner, score = np.full(rows.rows, NOBODY), np.zeros(rows.rows, np.float32)
    if this.before is not None and this.taken is not None:
        partner[:], score[:] = this.before.partner[span], this.before.score[span]
        lost = this.scratch("lost", ago=1).read_parts(range(ranges), block)["row"] - span.start
        partner[lost], score[lost] = NOBODY, 0
        keep = np.repeat((partner < 0) & (this.number < MOST_PASSES), rows.sizes)
        keep[keep] = ~this.taken[rows.indices[keep]]
        rows, weights = rows.where(keep), weights[keep]
    columns, local = localise(rows.indices, this.columns[-1])
    entries = match_sparse(Csr(rows.indptr, local), weights, len(columns))
    matched = np.flatnonzero(entries >= 0).astype(np.int32)
    partner[matched], score[matched] = chosen, weights = rows.indices[entries[matched]], weights[entries[matched]]
    only_writes_left(this.work)
    if candidates.count > 1:
        offers = deal(home_of(chosen, this.columns), ranges, row=span.start + matched, column=chosen, weight=weights)
        this.scratch("offers").write_parts(block, offers)
    this.work.write(f"{this.number}-{block}", {"partner": partner, "score": score})


def _settle_offers(part: int, this: _Pass, blocks: list[int]) -> Counts:
    """The highest offer for a column wins, and the first of equal ones. Gives how many rows each block has lost."""
    got, first = this.scratch("offers").read_parts(blocks, part), this.columns[part]
    disputed = np.flatnonzero(np.bincount(got["column"] - first)[got["column"] - first] > 1)
    disputed = disputed[np.lexsort([-got["weight"][disputed], got["column"][disputed]])]
    losers = got["row"][disputed[1:][np.diff(got["column"][disputed]) == 0]]
    homes = home_of(losers, this.candidates.bounds)
    this.scratch("lost").write_parts(part, deal(homes, this.candidates.count, row=losers))
    return np.bincount(homes, minlength=this.candidates.count)


def match_sparse(rows: Csr, weights: Weights, columns: int) -> Indices:
    """For each row, its entry in the maximum-weight matching, or -1."""
    return _augment_all(*rows, weights.astype(np.float64, copy=False), columns)


@kernel
def _augment_all(indptr: Offsets, indices: Indices, weights: Weights, columns: int) -> Indices:
    """Shortest augmenting paths. A path may also end by unmatching a row, at the cost of that row's profit."""
    rows = len(indptr) - 1
    entry, owner = np.full(rows, -1, np.int64), np.full(columns, -1, np.int64)
    profit, price = np.zeros(rows), np.zeros(columns)
    distance, via, via_row = np.empty(columns), np.empty(columns, np.int64), np.empty(columns, np.int64)
    stamp, settled = np.full(columns, -1, np.int64), np.empty(columns, np.int64)
    keys, items = np.empty(len(indices) + 1), np.empty(len(indices) + 1, np.int64)
    for root in range(rows):
        for at in range(indptr[root], indptr[root + 1]):
            profit[root] = max(profit[root], weights[at] - price[indices[at]])
        row, reached, size, count = root, 0.0, 0, 0
        shortest, last_row, last_column = profit[root], root, -1
        while row >= 0:
            for at in range(indptr[row], indptr[row + 1]):
                column = indices[at]
                length = reached + max(profit[row] + price[column] - weights[at], 0.0)
                if length < shortest and (stamp[column] != root or length < distance[column]):
                    stamp[column], distance[column], via[column], via_row[column] = root, length, at, row
                    if owner[column] < 0:
                        shortest, last_column = length, column
                    else:
                        size = heap_push(keys, items, size, length, column)
            row = -1
            while size and row < 0 and keys[0] < shortest:
                reached, column = keys[0], items[0]
                size = heap_pop(keys, items, size)
                if reached == distance[column]:
                    row, settled[count] = owner[column], column
                    count += 1
                    if reached + profit[row] < shortest:
                        shortest, last_row, last_column = reached + profit[row], row, -1
        profit[root] -= shortest
        for column in settled[:count]:
            price[column] += shortest - distance[column]
            profit[owner[column]] -= shortest - distance[column]
        if last_column < 0 and last_row != root:
            last_column, entry[last_row] = indices[entry[last_row]], -1
        while last_column >= 0:
            row = via_row[last_column]
            previous = indices[entry[row]] if entry[row] >= 0 else -1
            owner[last_column], entry[row] = row, via[last_column]
            last_column = previous
    return entry
