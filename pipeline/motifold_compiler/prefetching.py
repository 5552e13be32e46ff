"""An instruction for the processor's cache that numba has no word for."""

from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba.extending import intrinsic
from numpy.typing import NDArray

BYTE_POINTER, INT32 = ir.IntType(8).as_pointer(), ir.IntType(32)


@intrinsic  # type: ignore[untyped-decorator]
def _prefetch(_context: Any, array: Any, index: Any) -> Any:
    """In a kernel, `prefetch(array, index)` starts loading an element that a later step will want."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        pointer = builder.bitcast(builder.gep(data, [arguments[1]]), BYTE_POINTER)
        kind = ir.FunctionType(ir.VoidType(), [BYTE_POINTER, *[INT32] * 3])
        function = builder.module.declare_intrinsic("llvm.prefetch", [BYTE_POINTER], kind)
        builder.call(function, [pointer, *map(INT32, (0, 3, 1))])  # read, keep in all caches, data

    return numba.void(array, index), generate


prefetch: Callable[[NDArray[Any], Any], None] = _prefetch
