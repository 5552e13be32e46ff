"""Starting a job's process quickly. These are liberties with the whole process, which a library must not take."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def loading_libraries() -> Iterator[None]:
    """What is imported meanwhile stays for good, so the garbage collector need never look at it."""
    gc.disable()
    try:
        _keep_pandas_from_arrow()
        yield
    finally:
        gc.freeze()
        gc.enable()


def _keep_pandas_from_arrow() -> None:
    """Arrow imports pandas when it makes its first array, in case it is handed a frame. It only ever tries once."""
    import pyarrow as pa

    sys.meta_path.insert(0, finder := _WithoutPandas())
    try:
        pa.array([0])
    finally:
        sys.meta_path.remove(finder)


class _WithoutPandas:
    def find_spec(self, name: str, path: object, target: object = None) -> None:
        if name == "pandas":
            raise ModuleNotFoundError(name)
