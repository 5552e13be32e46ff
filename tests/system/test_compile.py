"""`motifold compile` leaves nothing for a later job to compile, and a first alignment has help with it."""

import importlib
import pkgutil
import subprocess

import numba
import pytest

import motifold
import motifold_storage
from motifold.api import compiling, head_start
from motifold.engine.budget import Budget
from motifold_compiler.dispatcher import Kernel
from support import cli


def kernels():
    """Each kernel as "module.function", which is how the names of its files begin."""
    for package in motifold, motifold_storage:
        for found in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            for name, value in vars(importlib.import_module(found.name)).items():
                if type(value) is Kernel and value.__module__ == found.name:
                    yield f"{found.name.rpartition('.')[2]}.{name}"


@pytest.mark.slow
def test_every_kernel_is_compiled(tmp_path):
    """A kernel that is missing needs a job that calls it, in api/compiling.py."""
    settings = {"NUMBA_CACHE_DIR": str(tmp_path)}
    done = cli("compile", env=settings)
    assert done.returncode == 0, done.stderr
    files = set(tmp_path.rglob("*.kernel"))
    assert {".".join(file.name.split(".")[:2]) for file in files} == set(kernels())
    assert cli("demo", env=settings).returncode == 0
    assert set(tmp_path.rglob("*.kernel")) == files


def test_the_head_start_compiles_for_the_types_that_a_job_uses():
    """If not, run `motifold.demo()` and then `head_start.record()`."""
    motifold.demo(quiet=True)
    for name, arguments in head_start._listed().items():
        listed = tuple(numba.typeof(head_start._example(argument)) for argument in arguments)
        assert listed in pkgutil.resolve_name(name).signatures, name


@pytest.mark.parametrize(
    ("cores", "writable", "compilations", "helpers"),
    [(2, True, 2, 1), (2, True, 0, 0), (1, True, 1, 0), (2, False, 1, 0)],
)
def test_one_helper_starts_with_the_first_compilation_and_ends_with_the_job(
    monkeypatch, cores, writable, compilations, helpers
):
    if not writable:
        monkeypatch.setattr("motifold_compiler.cache._KernelCache.cache_path", None)
    started, start = [], subprocess.Popen
    monkeypatch.setattr(
        subprocess, "Popen", lambda *args, **kwargs: started.append(start(*args, **kwargs)) or started[-1]
    )
    monkeypatch.setattr(head_start, "IN_A_PROCESS", "import time; time.sleep(100)")
    monkeypatch.setattr(head_start, "cores", lambda: cores)
    with head_start.head_start(Budget.of(400_000_000)):
        for _ in range(compilations):
            Kernel(lambda: 1, {}, {})()
        assert [process.poll() for process in started] == [None] * helpers
    assert all(process.returncode for process in started)


def test_a_failure_names_its_jobs_and_its_cause(monkeypatch):
    monkeypatch.setattr(compiling, "IN_A_PROCESS", "raise MemoryError('no room')")
    with pytest.raises(motifold.MotifoldError, match="Compiling for networks failed: MemoryError: no room"):
        motifold.compile_kernels(quiet=True)
