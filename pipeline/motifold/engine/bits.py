"""Sets of nodes as bits, for kernels."""

from collections.abc import Callable
from typing import Any

from numba import int64
from numba.extending import intrinsic


def _ones(_context: Any, word: Any) -> Any:
    return int64(int64), lambda context, builder, signature, arguments: builder.ctpop(arguments[0])


ones: Callable[[Any], int] = intrinsic(_ones)  # how many bits of a 64-bit integer are set
