import errno
import importlib.util
import sys

import numba
import pytest

SOURCE = """
from motifold_storage.arrays import kernel

@kernel
def double(x):
    return 2 * x
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Gives the kernel as a new process would import it."""
    (tmp_path / "doubling.py").write_text(SOURCE)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")

    def load():
        spec = importlib.util.spec_from_file_location("doubling", tmp_path / "doubling.py")
        monkeypatch.setitem(sys.modules, "doubling", importlib.util.module_from_spec(spec))
        spec.loader.exec_module(sys.modules["doubling"])
        return sys.modules["doubling"].double

    return load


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
