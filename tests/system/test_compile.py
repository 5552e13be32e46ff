"""`motifold compile` leaves nothing for a later job to compile."""

import importlib
import pkgutil

import pytest

import motifold
import motifold_storage
from motifold.api import compiling
from motifold_storage.compiling import Kernel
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


def test_a_failure_names_its_jobs_and_its_cause(monkeypatch):
    monkeypatch.setattr(compiling, "IN_A_PROCESS", "raise MemoryError('no room')")
    with pytest.raises(motifold.MotifoldError, match="Compiling for networks failed: MemoryError: no room"):
        motifold.compile_kernels(quiet=True)
