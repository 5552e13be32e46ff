"""Keeping compiled kernels on disk where that is possible, and doing without where it is not.

A file holds one kernel for one set of argument types, and is named by a digest of all that went into it. So no stale
code is ever loaded, and there is no index for two processes to write at once. Numba chooses the folder.
"""

import os
import pickle
import sys
import uuid
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import CompileResultCacheImpl, InTreeCacheLocator, NullCache, UserProvidedCacheLocator
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from motifold_compiler import dispatcher
from motifold_compiler.digest import VERSIONED, digest

SUFFIX = ".kernel"
_rebuild = CompileResult._rebuild  # looked up on import, where `kernels` can still do without this module


@cache
def _toolchain() -> str:
    """What compiles the kernels, and how."""
    versions = tuple(sys.modules[library].__version__ for library in sorted(VERSIONED))
    return digest(versions, int(numba.config.OPT), numba.config.BOUNDSCHECK, Path(dispatcher.__file__).read_bytes())


class _KernelCache(NullCache):  # type: ignore[misc]
    """A full quota, a damaged file or one that another user wrote costs a compilation, and not the job."""

    def __init__(self, kernel: Any) -> None:
        self._kernel, function = kernel, kernel.py_func
        self._name = f"{function.__module__.rpartition('.')[2]}.{function.__name__}.{sys.implementation.cache_tag}"

    @cached_property
    def _numba(self) -> Any:
        """Numba's way to pack a kernel, or None if it finds no folder to write in."""
        with suppress(RuntimeError):
            return CompileResultCacheImpl(self._kernel.py_func)
        return None

    @property
    def cache_path(self) -> str | None:
        return self._numba.locator.get_cache_path() if self._numba else None

    @cached_property
    def _edition(self) -> str:
        """It is taken at the first call, by when the helpers further down the kernel's file are defined."""
        return f"{self._name}.{digest(_toolchain(), self._kernel)}"

    def _file(self, folder: str, signature: Any, codegen: Any) -> Path:
        return Path(folder, f"{self._edition}.{digest(signature, codegen.magic_tuple())}{SUFFIX}")

    def _folders(self) -> Iterator[str]:
        """First the usual one, which may have been filled and then made read-only, as in a container image."""
        function = self._kernel.py_func
        usual = UserProvidedCacheLocator if numba.config.CACHE_DIR else InTreeCacheLocator
        yield usual(function, function.__code__.co_filename).get_cache_path()
        if self.cache_path:
            yield self.cache_path

    def load_overload(self, signature: Any, context: Any) -> Any:
        for folder in self._folders():
            try:
                packed = pickle.loads(self._file(folder, signature, context.codegen()).read_bytes())
            except (OSError, EOFError, pickle.UnpicklingError):
                continue
            rtsys.initialize(context)  # all that loaded code needs of `context.refresh()`, which imports the compiler
            return _rebuild(context, *packed)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if (folder := self.cache_path) is None or not self._numba.check_cachable(compiled):
            return
        draft = Path(folder, f"{uuid.uuid4().hex}.tmp")
        with suppress(OSError):
            try:
                self._numba.locator.ensure_cache_path()
                draft.write_bytes(dumps(self._numba.reduce(compiled)))
                os.replace(draft, self._file(folder, signature, compiled.codegen))
            finally:
                draft.unlink(missing_ok=True)
            for file in Path(folder).glob(f"{self._name}.*{SUFFIX}"):
                if not file.name.startswith(self._edition):
                    file.unlink()


def cached(kernel: Any) -> Any:
    kernel._cache = _KernelCache(kernel)
    return kernel
