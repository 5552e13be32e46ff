"""The maximum-weight matching of sparse candidates: exact within a block, with conflicts settled between blocks."""

import numpy as np

from motifold.engine.heap import heap_pop, heap_push
from motifold.engine.run import Run
from motifold.engine.shared import Shared
from motifold.engine.shuffle import home_of
from motifold.network.rows import Csr, RowBlocks, localise
from motifold_storage.arrays import Array, kernel

MOST_PASSES = 8  # each settles most of the remaining conflicts


def match_candidates(run: Run, candidates: RowBlocks, columns: int) -> Array:
    """Each row's column, or -1. Rows that lose a column to another block try again among the free ones."""
    partner = np.full(candidates.rows, -1, np.int32)
    blocks = list(range(candidates.count))
    for _ in range(MOST_PASSES):
        taken = np.zeros(columns + 1, np.bool_)
        taken[partner] = True
        best, holder = np.zeros(columns, np.float32), np.full(columns, -1, np.int32)
        with run.sharing(partner < 0, taken) as shared:
            offers = np.zeros(candidates.count, np.int64)
            for block, (rows, chosen, weights) in zip(
                blocks, run.map(_match_block, blocks, candidates, *shared), strict=True
            ):
                wins = (holder[chosen] < 0) | (weights > best[chosen])
                best[chosen[wins]], holder[chosen[wins]] = weights[wins], rows[wins]
                offers[block] = len(rows)
        won = np.flatnonzero(holder >= 0).astype(np.int32)
        partner[holder[won]] = won
        blocks = np.flatnonzero(
            offers > np.bincount(home_of(holder[won], candidates.bounds), minlength=len(offers))
        ).tolist()
        if not blocks:
            break
    return partner


def _match_block(block: int, candidates: RowBlocks, open_rows: Shared, taken: Shared) -> tuple[Array, Array, Array]:
    rows, score = candidates.block(block), candidates.stage.array(block, "score")
    keep = np.repeat(open_rows.get()[candidates.span(block)], rows.sizes) & ~taken.get()[rows.indices]
    rows, score = rows.where(keep), score[keep].astype(np.float64)
    columns, local = localise(rows.indices, len(taken.get()))
    entries = match_sparse(Csr(rows.indptr, local), score, len(columns))
    matched = np.flatnonzero(entries >= 0)
    return (
        (matched + candidates.bounds[block]).astype(np.int32),
        rows.indices[entries[matched]],
        score[entries[matched]],
    )


def match_sparse(rows: Csr, weights: Array, columns: int) -> Array:
    """For each row, its entry in the maximum-weight matching, or -1."""
    return _augment_all(*rows, weights.astype(np.float64, copy=False), columns)


@kernel
def _augment_all(indptr: Array, indices: Array, weights: Array, columns: int) -> Array:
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
