"""A digest of everything that is compiled into a kernel.

Numba copies into a kernel the kernels and helpers that it calls, the constants that they name, and the order of the
fields of the tuples that they handle. It notices a change only in the kernel's own file.
"""

import sys
from collections.abc import Iterator
from enum import Enum
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
import xxhash
from numba.core import types
from numba.core.dispatcher import Dispatcher
from numba.core.types.containers import BaseNamedTuple, BaseTuple

VERSIONED = {"llvmlite", "numba", "numpy"}  # what these define is known by its name and their version


def digest(*things: object) -> str:
    """Of kernels, numba's types of arguments, and plain values. Comments and line numbers do not count."""
    return xxhash.xxh3_64_hexdigest(repr(_Describer().of(things)).encode())


class _Describer:
    """Turns a thing into nested lists of texts. A function that was met before is only referred to."""

    def __init__(self) -> None:
        self._met: dict[FunctionType, int] = {}

    def of(self, thing: Any) -> object:
        match thing:
            case Dispatcher():
                return [self.of(thing.targetoptions), self._function(thing.py_func)]
            case BaseNamedTuple():
                return [self.of(thing.instance_class), self.of(tuple(thing))]
            case BaseTuple():
                return ["tuple", self.of(tuple(thing))]
            case types.Dispatcher():
                return self.of(thing.dispatcher)
            case np.ndarray():
                return [str(thing.dtype), thing.shape, xxhash.xxh3_64_hexdigest(thing.tobytes())]
            case tuple():
                return [getattr(thing, "_fields", ()), *map(self.of, thing)]
            case dict():
                return [[name, self.of(value)] for name, value in sorted(thing.items())]
            case frozenset():
                return sorted(map(repr, thing))
            case CodeType():
                layout = thing.co_argcount, thing.co_varnames, thing.co_names, thing.co_exceptiontable
                return [thing.co_code, layout, self.of(thing.co_consts)]
            case type() if issubclass(thing, Enum):
                return [repr(member) for member in thing]
            case type() if hasattr(thing, "_fields"):
                return [
                    thing.__module__,
                    thing.__qualname__,
                    thing._fields,
                    self.of(vars(thing).get("_field_defaults")),
                ]
        definition = getattr(thing, "_defn", thing)  # an intrinsic is the function that generates its code
        if isinstance(definition, FunctionType):
            return definition.__qualname__ if _is_foreign(definition.__module__) else self._function(definition)
        return thing.__name__ if isinstance(thing, ModuleType) else repr(thing)

    def _function(self, function: FunctionType) -> object:
        if function in self._met:
            return self._met[function]
        self._met[function] = len(self._met)
        names = sorted(set(_names(function.__code__)))
        closure = tuple(cell.cell_contents for cell in function.__closure__ or ())
        own = function.__module__, function.__qualname__, function.__code__, function.__defaults__, closure
        return [self.of(own), self._named(function.__globals__, names, {function.__module__})]

    def _named(self, space: dict[str, Any], names: list[str], entered: set[str]) -> list[object]:
        """What the names stand for in a module, and in the modules among them, as in `curves.PRIOR`."""
        found: list[object] = []
        for name in (name for name in names if name in space):
            found.append([name, self.of(value := space[name])])
            if isinstance(value, ModuleType) and value.__name__ not in entered and not _is_foreign(value.__name__):
                found.append(self._named(vars(value), names, entered | {value.__name__}))
        return found


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names(inner)


def _is_foreign(module: str) -> bool:
    return (package := module.partition(".")[0]) in VERSIONED or package in sys.stdlib_module_names
