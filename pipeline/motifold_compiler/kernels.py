"""The decorators that every compiled function carries.

`dispatcher` and `cache` build on names that numba keeps private. Under a release that lacks one of them, kernels are
plain `numba.njit` functions in numba's own cache. They give the same results, and take longer to compile and to run.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from typing import Any, TypeVar, cast

import numba

try:
    from motifold_compiler import cache, dispatcher
except (ImportError, AttributeError):
    HAS_NUMBA_INTERNALS = False
else:
    HAS_NUMBA_INTERNALS = True

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use, keep the result on disk, and release the interpreter lock while running."""
    return cast(Function, _kernel(function))


def lean(function: Function) -> Function:
    """A kernel that allocates nothing. It goes without reference counts, which can cost more than its work."""
    return cast(Function, _kernel(function, _nrt=False))


def inlined(function: Function) -> Function:
    """A lean kernel that only other kernels call, and that is copied into their inner loops."""
    return cast(Function, _helper(function, forceinline=True))


def subroutine(function: Function) -> Function:
    """As `inlined`, but too long or too seldom run to be copied to each place that calls it."""
    return cast(Function, _helper(function))


def _kernel(function: Callable[..., Any], **private_options: bool) -> Any:
    if numba.config.DISABLE_JIT:
        return function
    if HAS_NUMBA_INTERNALS:
        return cache.cached(dispatcher.Kernel(function, {}, {"nogil": True, **private_options}))
    with suppress(RuntimeError):  # there is no folder to write in
        return numba.njit(function, nogil=True, error_model="numpy", cache=True)
    return numba.njit(function, nogil=True, error_model="numpy")


def _helper(function: Callable[..., Any], **options: bool) -> Any:
    if HAS_NUMBA_INTERNALS and not numba.config.DISABLE_JIT:
        return dispatcher.Helper(function, {}, {"_nrt": False, **options})
    return numba.njit(function, error_model="numpy", **options)


def is_kept(compiled: Any) -> bool:
    """Whether there is a folder to write this kernel in."""
    return compiled.stats.cache_path is not None


def watching(begun: Callable[[], None], ended: Callable[[], None]) -> AbstractContextManager[None]:
    """Hear when this process compiles a kernel. Plain `njit` functions compile unheard."""
    return dispatcher.watching(begun, ended) if HAS_NUMBA_INTERNALS else nullcontext()
