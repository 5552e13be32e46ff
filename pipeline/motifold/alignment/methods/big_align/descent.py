"""PAGRAD: projected alternating gradient descent on |P A Q - B|² + λ ΣP + μ ΣQ (Theorems 1 to 4).

P lives in the store as blocks of rows on its candidate set. Q is small. Its phase needs only (PA)ᵀPA and (PA)ᵀB, which
the blocks add up.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from motifold.engine.checkpoint import Checkpoint
from motifold.engine.run import Run
from motifold.engine.shared import Shared
from motifold.network.rows import Csr, RowBlocks
from motifold_storage.arrays import Indices, Matrix, Offsets, Vector, kernel
from motifold_storage.store.stage import Stage

# Algorithm 1 stops at a change of 1e-6 in the cost, whatever its scale. Merged twins weigh hundreds, which makes it
# large and ill-conditioned: on MovieLens it creeps down for thousands of steps. Here the change is relative to |B|².
TOLERANCE = 1e-5
SEARCHED, SKIP = 100, 500  # BIG-ALIGN-Skip: a line search in each of the first iterations, and then only this often


@dataclass(frozen=True)
class Blocks:
    """Each block of `fixed` has P's candidate rows, and the same rows of B; `a` holds A."""

    fixed: RowBlocks
    users: int
    groups: tuple[int, int]

    def p(self, block: int, values: Stage) -> sp.csr_array:
        return self.fixed.block(block).matrix(self.users, values.array(block, "score"))

    def matrix(self, name: str, columns: int) -> sp.csr_array:
        indptr, indices, values = self.fixed.stage.read(name, "indptr", "indices", "values")
        return Csr(indptr, indices).matrix(columns, values)


def gradient_p(p: sp.csr_array, aq: Matrix, b: sp.csr_array, penalty: float) -> sp.csr_array:
    """2 (P A Q - B) (A Q)ᵀ + λ, on the entries of P."""
    return Csr.of(p).matrix(p.shape[1], 2 * _row_products(*Csr.of(p), np.ascontiguousarray(p @ aq - b), aq) + penalty)


@kernel
def _row_products(indptr: Offsets, indices: Indices, left: Matrix, right: Matrix) -> Vector:
    values = np.empty(len(indices))
    for row in range(len(left)):
        for at in range(indptr[row], indptr[row + 1]):
            total = 0.0
            for k in range(left.shape[1]):
                total += left[row, k] * right[indices[at], k]
            values[at] = total
    return values


def step_terms_p(gradient: sp.csr_array, aq: Matrix) -> tuple[float, float]:
    """Theorem 3's numerator, which is |Δ|², and its denominator."""
    return float(gradient.data @ gradient.data), 2 * float(((gradient @ aq) ** 2).sum())


def gradient_q(q: Matrix, gram: Matrix, cross: Matrix, penalty: float) -> Matrix:
    return np.asarray(2 * (gram @ q - cross) + penalty)


def step_q(gradient: Matrix, gram: Matrix) -> float:
    """Theorem 4."""
    return float(np.vdot(gradient, gradient) / (2 * np.vdot(gradient, gram @ gradient) or np.inf))


def has_converged(costs: list[float], b: sp.csr_array) -> bool:
    return len(costs) > 1 and abs(costs[-1] - costs[-2]) <= TOLERANCE * float(b.data @ b.data)


def descend(
    run: Run,
    stage: Stage,
    a: sp.csr_array,
    b: sp.csr_array,
    p: sp.csr_array,
    q: Matrix,
    penalty: float,
    iterations: int,
) -> tuple[sp.csr_array, Matrix, list[float]]:
    """P, Q, and the cost after each iteration."""
    bounds, fixed = run.budget.cut(np.diff(p.indptr) + a.shape[1]), stage.scratch("fixed")
    blocks, numbers = Blocks(RowBlocks(fixed, bounds), a.shape[0], (a.shape[1], b.shape[1])), range(len(bounds) - 1)
    fixed.write("a", Csr.of(a)._asdict() | {"values": a.data})
    for block in numbers:
        rows, own = p[bounds[block] : bounds[block + 1]], b[bounds[block] : bounds[block + 1]]
        fixed.write(block, Csr.of(rows)._asdict() | {"score": rows.data})
        fixed.write(f"b-{block}", Csr.of(own)._asdict() | {"values": own.data})
    mu, size, checkpoint = penalty * q.size / (p.shape[0] * p.shape[1]), float(b.data @ b.data), Checkpoint(stage)
    arrays, state = checkpoint.latest() or ({"q": q, "p": p.data}, {"costs": [], "steps": [0.0, 0.0]})
    q, costs, steps, values = arrays["q"], state["costs"], state["steps"], stage.scratch(f"p-{len(state['costs']) % 2}")
    for block in numbers:
        values.write(block, {"score": arrays["p"][p.indptr[bounds[block]] : p.indptr[bounds[block + 1]]]})
    while len(costs) < iterations and not has_converged(costs, b):
        # A step that was right for another gradient can overshoot, so a rise in the cost brings the search back too.
        search = len(costs) < SEARCHED or len(costs) % SKIP == 0 or costs[-1] > costs[-2]
        following = stage.scratch(f"p-{(len(costs) + 1) % 2}")
        with run.sharing(a @ q) as (aq,):
            if search:
                above, below = np.sum(list(run.map(_step_terms, numbers, blocks, values, aq, penalty)), axis=0)
                steps[0] = float(above / (below or np.inf))
            sums = list(run.map(_advance, numbers, blocks, values, following, aq, penalty, steps[0]))
        values, (gram, cross, total) = following, (np.sum(column, axis=0) for column in zip(*sums, strict=True))
        gradient = gradient_q(q, gram, cross, mu)
        steps[1] = step_q(gradient, gram) if search else steps[1]
        q = np.clip(q - steps[1] * gradient, 0, 1)
        costs.append(float(np.vdot(q, gram @ q - 2 * cross) + size + penalty * total + mu * q.sum()))
        if len(costs) % 20 == 0:
            checkpoint.save(
                {"q": q, "p": np.concatenate([values.array(k, "score") for k in numbers])},
                {"costs": costs, "steps": steps},
            )
    return sp.vstack([blocks.p(block, values) for block in numbers], format="csr"), q, costs


def _step_terms(block: int, blocks: Blocks, values: Stage, aq: Shared, penalty: float) -> tuple[float, float]:
    return step_terms_p(
        gradient_p(blocks.p(block, values), aq.get(), blocks.matrix(f"b-{block}", blocks.groups[1]), penalty), aq.get()
    )


def _advance(
    block: int, blocks: Blocks, values: Stage, following: Stage, aq: Shared, penalty: float, step: float
) -> tuple[Matrix, Matrix, float]:
    p, b = blocks.p(block, values), blocks.matrix(f"b-{block}", blocks.groups[1])
    p.data = np.clip(p.data - step * gradient_p(p, aq.get(), b, penalty).data, 0, 1)
    following.write(block, {"score": p.data})
    pa = (p @ blocks.matrix("a", blocks.groups[0])).toarray()
    return pa.T @ pa, (b.T @ pa).T, float(p.data.sum())
