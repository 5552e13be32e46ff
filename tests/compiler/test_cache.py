import errno
import importlib.util
import subprocess
import sys

import numba
import pytest

SOURCE = """
from motifold_compiler.kernels import kernel

@kernel
def double(x):
    return 2 * x
"""

HELPERS = """
from typing import NamedTuple
import numpy as np
from numba import int64
from numba.extending import intrinsic
from motifold_compiler.kernels import inlined, subroutine

OFFSET, SCALE, TABLE = 1, 10, np.array([100, 0])

class Pair(NamedTuple):
    first: int
    second: int

@intrinsic
def bits(context, word):
    return int64(int64), lambda context, builder, signature, arguments: builder.ctpop(arguments[0])

@subroutine
def inner(x):
    return x + OFFSET + TABLE[0]

@inlined
def outer(x):
    return inner(x) + bits(7)
"""
CALLER = """
import helpers
from helpers import outer
from motifold_compiler.kernels import kernel

@kernel
def total(pair):
    return outer(pair.first) * helpers.SCALE
"""


def imported(path, monkeypatch):
    """The module as a new process would import it."""
    spec = importlib.util.spec_from_file_location(path.stem, path)
    monkeypatch.setitem(sys.modules, path.stem, module := importlib.util.module_from_spec(spec))
    exec(compile(path.read_text(), path, "exec"), vars(module))
    return module


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Gives the kernel as a new process would import it."""
    (tmp_path / "doubling.py").write_text(SOURCE)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    return lambda: imported(tmp_path / "doubling.py", monkeypatch).double


def test_a_kernel_is_compiled_once(load):
    assert load()(2) == 4
    assert (again := load())(3) == 6
    assert again.stats.cache_hits


def test_a_kernel_runs_without_a_folder_for_its_cache(load, tmp_path, monkeypatch):
    (tmp_path / "__pycache__").write_text("a file, as permissions would not stop root")
    for name in "HOME", "XDG_CACHE_HOME":
        monkeypatch.setenv(name, str(tmp_path / "__pycache__"))
    assert (double := load())(2) == 4
    assert double.stats.cache_path is None


def test_a_kernel_runs_when_the_quota_is_full(load, monkeypatch):
    def full(*arguments):
        raise OSError(errno.EDQUOT, "Disk quota exceeded")

    double = load()
    monkeypatch.setattr("os.replace", full)
    assert double(2) == 4


def test_a_kernel_is_loaded_from_a_folder_that_has_become_read_only(load, monkeypatch):
    def refuse(*arguments, **options):
        raise OSError(errno.EROFS, "Read-only file system")

    load()(2)
    monkeypatch.setattr("tempfile.TemporaryFile", refuse)  # with which numba tries each folder
    assert (double := load())(2) == 4
    assert double.stats.cache_hits
    assert double.stats.cache_path is None


def test_a_damaged_file_is_compiled_again(load, tmp_path):
    load()(2)
    (file,) = tmp_path.rglob("*.kernel")
    file.write_bytes(file.read_bytes()[:500])
    assert load()(2) == 4
    assert (mended := load())(2) == 4
    assert mended.stats.cache_hits


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("OFFSET, SCALE", "# a comment\nUNUSED = 5\nOFFSET, SCALE", None),
        ("x + OFFSET", "x - OFFSET", (2 - 1 + 100 + 3) * 10),
        ("= 1, 10", "= 4, 10", (2 + 4 + 100 + 3) * 10),
        ("= 1, 10", "= 1, 20", (2 + 1 + 100 + 3) * 20),
        ("[100, 0]", "[200, 0]", (2 + 1 + 200 + 3) * 10),
        ("builder.ctpop(arguments[0])", "arguments[0]", (2 + 1 + 100 + 7) * 10),
        ("first: int\n    second", "second: int\n    first", (2 + 1 + 100 + 3) * 10),
    ],
    ids=[
        "nothing that counts",
        "a helper's helper",
        "its constant",
        "an attribute",
        "an array",
        "an intrinsic",
        "fields",
    ],
)
def test_a_kernel_is_compiled_again_just_when_another_file_changes_it(tmp_path, monkeypatch, old, new, expected):
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    (tmp_path / "caller.py").write_text(CALLER)

    def run(helpers):
        (tmp_path / "helpers.py").write_text(helpers)
        pair = imported(tmp_path / "helpers.py", monkeypatch).Pair(first=2, second=50)
        total = imported(tmp_path / "caller.py", monkeypatch).total
        return total(pair), bool(total.stats.cache_hits)

    unchanged = (2 + 1 + 100 + 3) * 10
    assert run(HELPERS) == (unchanged, False)
    assert run(HELPERS.replace(old, new)) == (expected or unchanged, expected is None)
    assert len({file.name.split(".")[3] for file in tmp_path.rglob("*.kernel")}) == 1  # the stale edition is gone


def test_another_process_loads_a_kernel_without_loading_the_compiler(tmp_path):
    (tmp_path / "helpers.py").write_text(HELPERS)
    (tmp_path / "caller.py").write_text(CALLER)
    code = "import sys, caller, helpers; print(caller.total(helpers.Pair(2, 50)), 'numba.np.linalg' in sys.modules)"
    runs = [subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True) for _ in range(2)]
    assert runs == ["1060 True\n", "1060 False\n"]
