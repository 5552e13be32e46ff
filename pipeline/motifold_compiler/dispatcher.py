"""Numba's dispatcher, made to compile less: a first run spends most of its time here.

Numba compiles a function again for each constant that a kernel passes it, and for each width of an integer. It also
wraps every function for calls from Python and from C, and with tuples of arrays a wrapper is larger than its function.
And it optimises each function and makes machine code of it, though a caller does both again to its own copy.
"""

import gc
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from typing import Any

from llvmlite.binding import Linkage
from numba.core import event, types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

COMMON_OPTIONS = {"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True}
WRAPPER_PREFIX = "_ZN7cpython"  # how numba's name for a wrapper begins
OBJECTS_BETWEEN_COLLECTIONS = 100_000  # at Python's own 700, collecting garbage takes an eighth of a compilation


class _Library(JITCodeLibrary):  # type: ignore[misc]
    """Leaves the wrapper for Python unoptimised: it runs once a call, and only unpacks the arguments."""

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if function.name.startswith(WRAPPER_PREFIX):
                function.attributes.add("optnone")
                function.attributes.add("noinline")
        super().add_ir_module(module)


class _HelperLibrary(JITCodeLibrary):  # type: ignore[misc]
    """Holds code for callers to copy. Nothing runs it where it stands, so no machine code is made of it."""

    def _optimize_final_module(self) -> None:
        self._shared_module = self._final_module.clone()
        for function, copy in zip(self._final_module.functions, self._shared_module.functions, strict=True):
            if not function.is_declaration:
                if copy.linkage == Linkage.external:
                    copy.linkage = Linkage.linkonce_odr  # as numba has it: several callees may bring the same function
                function.linkage = Linkage.available_externally


class _Pipeline(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        library = _HelperLibrary if self.state.flags.no_cpython_wrapper else _Library
        self.state.library = library(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class Kernel(CPUDispatcher):  # type: ignore[misc]
    """A compiled function. Other kernels pass it every signed integer as 64 bits, the width that numba computes in."""

    def __init__(self, function: Callable[..., Any], variables: Any, options: Mapping[str, object]) -> None:
        super().__init__(function, variables, COMMON_OPTIONS | dict(options), _Pipeline)

    def get_call_template(self, args: Any, kws: Any) -> Any:
        return super().get_call_template(tuple(map(_general, args)), {name: _general(k) for name, k in kws.items()})

    def compile(self, signature: Any) -> Any:
        with global_compiler_lock, _collecting_rarely():
            return super().compile(signature)


class Helper(Kernel):
    """A function that is compiled as part of its callers. It has no entry for Python until Python calls it."""

    def __init__(self, function: Callable[..., Any], variables: Any, options: Mapping[str, object]) -> None:
        super().__init__(function, variables, {**options, "no_cpython_wrapper": True})

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return self._for_python(*args, **kwargs)

    @cached_property
    def _for_python(self) -> Kernel:
        return Kernel(self.py_func, {}, self.targetoptions | {"no_cpython_wrapper": False})


def _general(kind: Any) -> Any:
    """A scalar argument's type without its value and, for a signed integer, without its width."""
    if isinstance(kind, types.Integer) and kind.signed:  # type: ignore[attr-defined]
        return types.int64
    return types.boolean if isinstance(kind, types.Boolean) else kind


@contextmanager
def _collecting_rarely() -> Iterator[None]:
    before = gc.get_threshold()
    gc.set_threshold(before[0] and max(before[0], OBJECTS_BETWEEN_COLLECTIONS), *before[1:])  # 0 turns it off
    try:
        yield
    finally:
        gc.set_threshold(*before)


@contextmanager
def watching(begun: Callable[[], None], ended: Callable[[], None]) -> Iterator[None]:
    """Hear when this process compiles a kernel, which it does only if there is none to load. Calls may nest."""

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, happening: Any) -> None:
            if isinstance(happening.data["dispatcher"], Kernel):
                begun()

        def on_end(self, happening: Any) -> None:
            if isinstance(happening.data["dispatcher"], Kernel):
                ended()

    with event.install_listener("numba:compile", Listener()):
        yield
