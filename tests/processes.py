"""For tests that start other processes."""

import time

# For `python -c`: Dask's command line, as it is where Motifold is not installed.
DASK_WITHOUT_MOTIFOLD = """
import sys
sys.modules["motifold"] = sys.modules["motifold_storage"] = sys.modules["motifold_compiler"] = None
from dask.__main__ import main
main()
"""


def wait_for(condition, seconds=240):
    end = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < end
        time.sleep(0.02)
