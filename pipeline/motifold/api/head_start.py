"""A first alignment's second core: another process compiles the slowest kernels before the job reaches them.

A kernel is compiled for the types of its arguments, which `head_start.json` lists, in the order in which a job needs
them. `record` writes that file anew. An entry that is out of date wastes only the other process's time.
"""

import json
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import numba
import numpy as np

from motifold.engine import memory
from motifold.engine.budget import LEAST_LIMIT, Budget
from motifold.engine.cluster import cores
from motifold_compiler.kernels import is_kept, watching
from motifold_storage import strings

SIGNATURES = Path(__file__).with_suffix(".json")
IN_A_PROCESS = "import motifold.api.head_start as h; h.compile_listed()"

Description = str | list[Any] | dict[str, list[Any]]  # "int32" or "int32[][]"; a tuple; a named tuple, by its class


@contextmanager
def head_start(budget: Budget) -> Iterator[None]:
    """Meanwhile, this process's first compilation starts the other one, if that can help."""
    started: list[subprocess.Popen[bytes]] = []

    def start() -> None:
        if not started and _can_help(budget):
            with suppress(OSError):  # the job then compiles everything itself
                command, nowhere = [sys.executable, "-P", "-c", IN_A_PROCESS], subprocess.DEVNULL
                started.append(subprocess.Popen(command, stdin=nowhere, stdout=nowhere, stderr=nowhere))

    try:
        with watching(start, lambda: None):
            yield
    finally:
        for process in started:
            process.kill()
            process.wait()


def _can_help(budget: Budget) -> bool:
    """The other process needs a core, memory, and a folder in which to hand its kernels over."""
    has_room = cores() > 1 and memory.total() >= budget.limit + LEAST_LIMIT
    return has_room and is_kept(strings.cut_out)  # any kernel will tell


def _listed() -> dict[str, list[Description]]:
    return dict(json.loads(SIGNATURES.read_text()))


def compile_listed() -> None:
    for name, arguments in _listed().items():
        resolve_name(name).compile(tuple(numba.typeof(_example(argument)) for argument in arguments))


def record() -> None:
    """After `motifold.demo()` in the same process: list the types that it called the listed kernels with."""
    lines = (
        f"{json.dumps(name)}: {json.dumps([_described(kind) for kind in resolve_name(name).signatures[0]])}"
        for name in _listed()
    )
    SIGNATURES.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def _described(kind: Any) -> Description:
    if record_class := getattr(kind, "instance_class", None):
        return {f"{record_class.__module__}:{record_class.__name__}": [_described(field) for field in kind]}
    if hasattr(kind, "types"):
        return [_described(item) for item in kind]
    return f"{kind.dtype}{'[]' * kind.ndim}" if hasattr(kind, "ndim") else str(kind)


def _example(description: Description) -> Any:
    if isinstance(description, dict):
        ((name, fields),) = description.items()
        return resolve_name(name)(*map(_example, fields))
    if isinstance(description, list):
        return tuple(map(_example, description))
    array = np.zeros((1,) * description.count("["), description.rstrip("[]"))
    return array if array.ndim else array[()]
