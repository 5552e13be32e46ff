import os
import subprocess
import sys

import pytest

SCRIPT = """
import numba.core.caching, numba.core.compiler, numpy as np
del numba.core.{hidden}
import motifold
from motifold_storage.arrays import inlined, kernel, lean, prefetch, subroutine

@inlined
def half(x):
    return x / 2

@subroutine
def inverse(x):
    return 1 / x

@lean
def last(values):
    prefetch(values, 0)
    return half(values[-1])

@kernel
def both(values):
    return last(values), inverse(values[0])

print(motifold.open.__name__, *both(np.arange(4.0)), type(both).__module__, both.stats.cache_path is not None)
"""


@pytest.mark.parametrize("hidden", ["caching.InTreeCacheLocator", "compiler.CompileResult._rebuild"])
def test_kernels_run_on_a_numba_without_a_private_name(tmp_path, hidden):
    (tmp_path / "script.py").write_text(SCRIPT.format(hidden=hidden))
    settings = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    said = subprocess.check_output([sys.executable, tmp_path / "script.py"], env=settings, text=True)
    assert said.split() == ["open", "1.5", "inf", "numba.core.registry", "True"]
