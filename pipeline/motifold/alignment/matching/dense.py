"""The maximum-weight matching of a dense matrix, by Bertsekas' auction with ε-scaling.

Scores of low rank are the worst case for shortest augmenting paths, where every new row displaces all earlier ones;
`benchmarks/spine.py` times SciPy's solver beside this one. The result is optimal to within `PRECISION` of the scores'
range for each row.
"""

import numpy as np

from motifold_storage.arrays import Indices, Matrix, Partners, kernel

PRECISION = 1e-13
SCALING = 10.0  # how much ε shrinks between phases
STRIDE = 128  # columns that are tested at once, in vector registers, before any is looked at singly
BYTES_PER_PAIR = 17  # the scores, and a copy of the useful columns


def match_dense(scores: Matrix) -> Partners:
    """Each row's column, or -1. Every row or every column is matched, whichever are fewer."""
    rows, columns = scores.shape
    partner = np.full(rows, -1, np.int32)
    if rows > columns:
        partner[match_dense(scores.T)] = np.arange(columns)
    elif rows:
        useful = _useful_columns(scores)
        kept = np.ascontiguousarray(scores if len(useful) == columns else scores[:, useful], np.float64)
        owner = auction(kept, float(kept.max() - kept.min()) or 1.0, float(np.abs(kept[:, 0]).max()))
        partner[owner[owner < rows]] = useful[owner < rows]
    return partner


def _useful_columns(scores: Matrix) -> Indices:
    """No row need look beyond its best `rows` columns, as the other rows cannot take them all."""
    rows, columns = scores.shape
    useful = np.full(columns, columns < 1.1 * rows)
    for row in scores:
        if useful.all():
            break
        least = np.partition(row, columns - rows)[columns - rows]
        better = row > least
        useful |= better
        useful[np.flatnonzero(row == least)[: rows - int(better.sum())]] = True
    return np.flatnonzero(useful)


@kernel
def auction(scores: Matrix, spread: float, magnitude: float) -> Partners:
    """The owner of each column. Bidders beyond the last row value every column at zero."""
    rows, columns = scores.shape
    price, nothing = np.zeros(columns), np.zeros(columns)
    owner, waiting = np.empty(columns, np.int32), np.empty(columns, np.int32)
    step, least = spread / 4, PRECISION * max(spread, magnitude / 16)
    while True:
        step = max(step, least)
        for k in range(columns):
            owner[k], waiting[k] = -1, columns - 1 - k
        count = columns
        while count:
            count -= 1
            bidder = waiting[count]
            values = scores[bidder] if bidder < rows else nothing
            best = second = -np.inf
            choice = 0
            for first in range(0, columns, STRIDE):
                part, prices, better = values[first : first + STRIDE], price[first : first + STRIDE], 0
                for k in range(len(part)):
                    better += part[k] - prices[k] > second
                for k in range(len(part) if better else 0):
                    gain = part[k] - prices[k]
                    if gain > best:
                        best, second, choice = gain, best, first + k
                    elif gain > second:
                        second = gain
            price[choice] += (best - second if columns > 1 else 0.0) + step
            if owner[choice] >= 0:
                waiting[count] = owner[choice]
                count += 1
            owner[choice] = bidder
        if step == least:
            return owner
        step /= SCALING
