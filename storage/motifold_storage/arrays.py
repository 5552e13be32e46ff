"""The array types, and the decorator that every compiled kernel carries."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from motifold_storage.compiling import Helper, Kernel
from motifold_storage.kernel_cache import cached

Array = NDArray[Any]  # where the type of the elements varies; otherwise use one of the names below

NodeIds = NDArray[np.integer[Any]]  # nodes by their numbers in the store
Partners = NDArray[np.integer[Any]]  # for each node of one network, its partner in the other, or -1
Parts = NDArray[np.integer[Any]]  # for each node, the number of its part or cluster
Members = NDArray[np.integer[Any]]  # one row of nodes for each motif or hyperedge
Offsets = NDArray[np.integer[Any]]  # row k of a compressed array spans offsets[k] to offsets[k + 1]
Indices = NDArray[np.integer[Any]]  # places in another array
Counts = NDArray[np.integer[Any]]
Codes = NDArray[np.integer[Any]]  # small numbers that stand for something: kinds, types, directions
Entries = NDArray[np.integer[Any]]  # for each entry of a row, its arcs as `alignment/model/slots.py` packs them
Keys = NDArray[np.integer[Any]]  # several fields in 64 bits, to sort or look up by
Hashes = NDArray[np.integer[Any]]
Bits = NDArray[np.integer[Any]]  # sets, as words of 64 bits
Bytes = NDArray[np.uint8]  # UTF-8 text
Mask = NDArray[np.bool_]
Scores = NDArray[np.floating[Any]]  # one for each candidate, pair or node; higher is better
Weights = NDArray[np.number[Any]]  # one for each node, edge or hyperedge
Vector = NDArray[np.floating[Any]]  # an operand of linear algebra, with an entry for each node
Matrix = NDArray[np.floating[Any]]  # dense, with two axes

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use, keep the result on disk, and release the interpreter lock while running."""
    return cast(Function, cached(_compiled(Kernel, function, nogil=True)))


def lean(function: Function) -> Function:
    """A kernel that allocates nothing. It goes without reference counts, which can cost more than its work."""
    return cast(Function, cached(_compiled(Kernel, function, nogil=True, _nrt=False)))


def inlined(function: Function) -> Function:
    """A lean kernel that only other kernels call, and that is copied into their inner loops."""
    return cast(Function, _compiled(Helper, function, _nrt=False, forceinline=True))


def subroutine(function: Function) -> Function:
    """As `inlined`, but too long or too seldom run to be copied to each place that calls it."""
    return cast(Function, _compiled(Helper, function, _nrt=False))


def _compiled(kind: type[Kernel], function: Callable[..., Any], **options: bool) -> Callable[..., Any]:
    return function if numba.config.DISABLE_JIT else kind(function, {}, options)


@intrinsic  # type: ignore[untyped-decorator]
def _prefetch(_context: Any, array: Any, index: Any) -> Any:
    """In a kernel, `prefetch(array, index)` starts loading an element that a later step will want."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        pointer = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        function = builder.module.declare_intrinsic("llvm.prefetch", [cgutils.voidptr_t], kind)
        builder.call(function, [pointer, *map(cgutils.int32_t, (0, 3, 1))])  # read, keep in all caches, data

    return numba.void(array, index), generate


prefetch: Callable[[Array, Any], None] = _prefetch
