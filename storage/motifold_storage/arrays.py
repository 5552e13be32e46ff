"""The array type, and the decorator that every compiled kernel carries."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numpy.typing import NDArray

Array = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use, keep the result on disk, and release the interpreter lock while running."""
    return cast(Function, numba.njit(nogil=True, cache=True, error_model="numpy")(function))


def inlined(function: Function) -> Function:
    """A kernel for inner loops. It allocates nothing, so it goes without reference counts, which cost more than it."""
    return cast(Function, numba.njit(error_model="numpy", forceinline=True, _nrt=False)(function))
