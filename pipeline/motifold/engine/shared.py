"""Per-node vectors that every process can read, and that none has to hold.

A `Shared` is a small handle, mostly on pieces in the store. Indexing it reads entries, as in NumPy. Arithmetic and
comparisons give another handle, whose entries are worked out where they are read. So a driver can write
`kept = (quality > 0.8) & (support >= 3)` for ten million nodes, and each task reads its own `kept[span]`.
"""

import math
import pickle
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NoReturn, TypeVar

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from motifold.engine import holding
from motifold.engine.shuffle import group, home_of
from motifold_storage.arrays import Array, Indices
from motifold_storage.store.chunked import ChunkedBlock
from motifold_storage.store.chunks import checksum
from motifold_storage.store.stage import Name, Stage

Figure = TypeVar("Figure")

NODES = "nodes"  # the block in which a stage keeps its per-node results
BATCH_PIECES, BATCH_ENTRIES = 16, 1 << 18  # pieces are read so many at once, unless they are longer than this in all
NARROW = 0.25  # entries that lie within this share of a vector are read without the rest

Each = Callable[..., list[Any]]  # `Run.each`
_workers: ContextVar[tuple[Each, int] | None] = ContextVar("workers", default=None)


@contextmanager
def reduced_by(each: Each, longer_than: int) -> Iterator[None]:
    """Meanwhile a driver's sums and extremes of long vectors are the work of tasks."""
    token = _workers.set((each, longer_than))
    try:
        yield
    finally:
        _workers.reset(token)


class Shared(NDArrayOperatorsMixin):
    """Piece k has the entries `bounds[k]:bounds[k + 1]`, and `source` gives those of any range.

    Two handles of one `name` have the same entries. Nobody may change the arrays that a handle gives, but for `read`'s.
    """

    def __init__(self, bounds: Sequence[int], source: Callable[[slice], Array], name: str) -> None:
        self.bounds, self.source, self.name = bounds, source, name

    @staticmethod
    def stored(stage: Stage, bounds: Sequence[int], field: str, blocks: Sequence[Name] | None = None) -> "Shared":
        """A field of a stage's blocks, which are numbered from 0 unless they are named."""
        blocks = range(len(bounds) - 1) if blocks is None else blocks
        return computed(bounds, _from_blocks, stage, bounds, blocks, field)

    @staticmethod
    def of_nodes(stage: Stage, field: str, block: str = NODES) -> "Shared":
        """A vector that a stage keeps in the chunks of one block."""
        chunked = ChunkedBlock.open(stage, block, field)
        bounds = [*range(0, chunked.rows, max(chunked.height, 1)), chunked.rows]
        return computed(bounds, _from_chunks, chunked, field)

    if TYPE_CHECKING:  # NumPy declares its operators to give anything

        def _operator(self, other: object) -> "Shared": ...

        def __invert__(self) -> "Shared": ...

        def __neg__(self) -> "Shared": ...

        def __abs__(self) -> "Shared": ...

        __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = __truediv__ = __rtruediv__ = _operator
        __lt__ = __le__ = __gt__ = __ge__ = __and__ = __or__ = __mod__ = __floordiv__ = __rshift__ = _operator

    def __len__(self) -> int:
        return self.bounds[-1]

    def __getitem__(self, index: slice | Indices) -> Array:
        whole = holding.find(self.name)
        if whole is None and len(self.bounds) <= 2:
            whole = self.get()
        if not isinstance(index, slice):
            return self._gathered(index) if whole is None else whole.take(index, axis=0)
        if whole is not None:
            return whole[index]
        first, end, step = index.indices(len(self))
        if step == 1:
            return self.source(slice(first, end))
        return self._piecewise(np.arange(first, end, step, dtype=np.int32))

    def _gathered(self, nodes: Indices) -> Array:
        first, last = (int(nodes.min()), int(nodes.max())) if nodes.size else (0, 0)
        if first >= 0 and last - first < NARROW * len(self):
            return self.source(slice(first, last + 1)).take(nodes - first, axis=0)
        whole = self._held(needed=False)
        return self._piecewise(nodes) if whole is None else whole.take(nodes, axis=0)

    def _piecewise(self, nodes: Indices) -> Array:
        flat, spans = (nodes.ravel() % len(self)).astype(np.int32), self.spans()
        order, cuts = group(home_of(flat, [*(span.start for span in spans), len(self)]), len(spans))
        found = [
            self.source(spans[k]).take(flat[order[cuts[k] : cuts[k + 1]]] - spans[k].start, axis=0)
            for k in np.flatnonzero(np.diff(cuts)).tolist() or [0]
        ]
        values = np.empty((len(flat), *found[0].shape[1:]), found[0].dtype)
        values[order] = np.concatenate(found)
        return values.reshape(nodes.shape + values.shape[1:])

    def get(self) -> Array:
        """The whole vector, for a task's kernel. The process keeps it for the other tasks of the step."""
        whole = self._held(needed=True)
        assert whole is not None
        return whole

    def _held(self, needed: bool) -> Array | None:
        if not holding.in_task():
            return self.read() if needed else None
        with holding.loading():
            if (whole := holding.find(self.name)) is not None:
                return whole
            start = self.source(self.spans()[0])
            if not holding.make_room(start.nbytes * len(self) // max(len(start), 1), needed):
                return None
            return holding.keep(self.name, self._joined(start))

    def read(self) -> Array:
        """The whole vector as the caller's own: for one that has checked the size against its budget."""
        return self._joined(self.source(self.spans()[0]))

    def _joined(self, start: Array) -> Array:
        if len(start) == len(self):
            return np.require(start, requirements=["O", "W", "C"])
        whole = np.empty((len(self), *start.shape[1:]), start.dtype)
        for span in self.spans():
            whole[span] = self.source(span) if span.start else start
        return whole

    def spans(self) -> list[slice]:
        """Ranges that cover the vector, and are each worth one read."""
        longest = max((end - first for first, end in pairwise(self.bounds)), default=1)
        step = min(max(BATCH_ENTRIES // max(longest, 1), 1), BATCH_PIECES)
        return [slice(*ends) for ends in pairwise(sorted({*self.bounds[::step], len(self)}))] or [slice(0, 0)]

    def pieces(self) -> Iterator[tuple[slice, Array]]:
        return ((span, self[span]) for span in self.spans())

    def at(self, nodes: "Shared") -> "Shared":
        """The entries at the nodes that another vector names."""
        if _is_lazy(self) and _is_lazy(nodes):
            return computed(nodes.bounds, _entries_at, self, nodes)
        return Inline(self[nodes[:]])

    def astype(self, dtype: type[np.generic]) -> "Shared":
        return elementwise(np.asarray, self, dtype)

    def sum(self) -> Any:
        return sum(by_spans(_sum_of, self))

    def mean(self) -> float:
        return float(self.sum() / len(self))

    def max(self) -> Any:
        return max(by_spans(np.max, self))

    def min(self) -> Any:
        return min(by_spans(np.min, self))

    def norm(self) -> float:
        return math.hypot(*by_spans(np.linalg.norm, self))

    def __matmul__(self, other: "Shared") -> float:
        return float(sum(by_spans(np.dot, self, other)))

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, out: Any = None) -> "Shared":
        """`x += y` makes x a new handle, as it does for a number."""
        return elementwise(ufunc, *operands) if method == "__call__" else NotImplemented

    def __array__(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("A shared vector may not fit this process. Index it, or call `read`.")

    def __bool__(self) -> NoReturn:
        raise TypeError("A shared vector is neither true nor false.")


class Inline(Shared):
    """An array that this process holds anyway. `Run.sharing` passes a large one to workers through the store."""

    def __init__(self, array: Array) -> None:
        self.array, self.bounds = array, (0, len(array))

    def __getitem__(self, index: slice | Indices) -> Array:
        return self.array[index] if isinstance(index, slice) else self.array.take(index, axis=0)

    def spans(self) -> list[slice]:
        return [slice(0, len(self))]

    def get(self) -> Array:
        return self.array if self.array.flags.writeable else self.array.copy()

    def read(self) -> Array:
        return self.array.copy()


class Constant(Shared):
    """One value for every node."""

    def __init__(self, length: int, value: np.generic) -> None:
        self.value = value
        super().__init__([*range(0, length, BATCH_ENTRIES), length], self.__getitem__, f"{length} times {value!r}")

    def __getitem__(self, index: slice | Indices) -> Array:
        return np.full(len(range(len(self))[index]) if isinstance(index, slice) else index.shape, self.value)


def by_spans(function: Callable[..., Figure], *vectors: Shared) -> list[Figure]:
    """A small result for each span of the first vector, from the entries that the vectors have there."""
    spans, workers = vectors[0].spans(), _workers.get()
    if workers and len(vectors[0]) > workers[1] and not holding.in_task() and all(map(_is_lazy, vectors)):
        return workers[0](_applied, spans, function, *vectors)
    return [_applied(span, function, *vectors) for span in spans]


def computed(bounds: Sequence[int], function: Callable[..., Array], *args: Any) -> Shared:
    """The vector whose entries in a range are `function(range, *args)`. With one piece, that range is all of them."""
    identity = bounds[-1], function, [arg.name if _is_lazy(arg) else arg for arg in args]
    return Shared(bounds, partial(_called, function, args), checksum(pickle.dumps(identity)))


def elementwise(function: Callable[..., Array], *operands: Any) -> Shared:
    """`function(*operands)`, where that treats each node by itself. It is worked out at once if one is `Inline`."""
    vectors = [operand for operand in operands if isinstance(operand, Shared)]
    if not all(map(_is_lazy, vectors)):
        return Inline(_applied(slice(0, len(vectors[0])), function, *operands))
    bounds = max(vectors, key=lambda vector: (not isinstance(vector, Constant), len(vector.bounds))).bounds
    return computed(bounds, _applied, function, *operands)


def where(condition: Shared, chosen: Shared | np.generic, other: Shared | np.generic) -> Shared:
    return elementwise(np.where, condition, chosen, other)


def numbering(bounds: Sequence[int]) -> Shared:
    """Each node's own number."""
    return computed(bounds, _numbers)


def scattered(places: Shared, values: Shared | np.generic, length: int, others: np.generic) -> Shared:
    """The vector with `values[i]` at `places[i]`, unless that is -1. Whoever reads it builds it whole."""
    if isinstance(places, Inline):
        return Inline(_scattered(slice(0, length), places, values, others))
    return computed((0, length), _scattered, places, values, others)


def _is_lazy(operand: object) -> bool:
    return isinstance(operand, Shared) and not isinstance(operand, Inline)


def _called(function: Callable[..., Array], args: tuple[Any, ...], span: slice) -> Array:
    return function(span, *args)


def _applied(span: slice, function: Callable[..., Figure], *operands: Any) -> Figure:
    return function(*(operand[span] if isinstance(operand, Shared) else operand for operand in operands))


def _sum_of(values: Array) -> Any:
    return values.sum(dtype=np.float64 if values.dtype.kind == "f" else np.int64)


def _entries_at(span: slice, vector: Shared, nodes: Shared) -> Array:
    return vector[nodes[span]]


def _numbers(span: slice) -> Indices:
    return np.arange(span.start, span.stop, dtype=np.int32)


def _scattered(span: slice, places: Shared, values: Shared | np.generic, others: np.generic) -> Array:
    whole = np.full(span.stop + 1, others)  # the spare last place is for -1
    for part, some in places.pieces():
        whole[some] = values[part] if isinstance(values, Shared) else values
    whole.resize(span.stop, refcheck=False)
    return whole


def blocks_with(span: slice, bounds: Sequence[int]) -> range:
    """The pieces that hold a range of entries. There is always one, so that an empty result has a type."""
    first = min(bisect_right(bounds, span.start), len(bounds) - 1) - 1
    return range(first, max(bisect_left(bounds, span.stop), first + 1))


def _from_blocks(span: slice, stage: Stage, bounds: Sequence[int], names: Sequence[Name], field: str) -> Array:
    blocks = blocks_with(span, bounds)
    pieces, first = stage.column(names[blocks.start : blocks.stop], field), bounds[blocks.start]
    joined = pieces[0] if len(pieces) == 1 else np.concatenate(pieces)
    return joined if len(joined) == span.stop - span.start else joined[span.start - first : span.stop - first]


def _from_chunks(span: slice, chunked: ChunkedBlock, field: str) -> Array:
    return chunked.read(field, span.start, span.stop, cached=False)
