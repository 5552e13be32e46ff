"""A job shares its process with other jobs and other libraries."""

import subprocess
import sys
from contextlib import ExitStack
from contextvars import copy_context

import numpy as np
import pytest
from numcodecs import blosc
from threadpoolctl import threadpool_info, threadpool_limits

import motifold
from motifold.api.job import job
from motifold.engine import memory
from motifold.engine.cluster import one_blas_thread
from motifold_storage.store import chunks
from motifold_storage.store.cache import CACHE
from motifold_storage.store.copies import COPIES


def test_importing_leaves_bloscs_threads_alone():
    code = "from numcodecs import blosc; blosc.use_threads = True; import motifold.api.job; assert blosc.use_threads"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_chunks_are_packed_on_one_thread_whatever_the_process_prefers(monkeypatch):
    compress, seen = blosc.compress, []
    monkeypatch.setattr(blosc, "use_threads", True)
    monkeypatch.setattr(blosc, "compress", lambda *a, **k: seen.append(blosc.use_threads) or compress(*a, **k))
    assert chunks.unpack(chunks.pack(np.arange(3)), "int64", [3]).tolist() == [0, 1, 2]
    assert (seen, blosc.use_threads) == ([False], True)


def test_the_caches_last_until_the_last_job_ends(tmp_path):
    def start(name):
        return job("test", {}, {}, [], {"out": tmp_path / name, "quiet": True})

    def another_job():
        with start("other"):
            pass

    with start("first") as first:
        first.run.each(lambda _: CACHE.get("chunk", lambda: np.zeros(3)), [0])
        COPIES.keep("copy", b"bytes")
        copy_context().run(another_job)
        assert (len(CACHE.peek("chunk")), COPIES.find("copy")) == (3, b"bytes")
    assert CACHE.peek("chunk") is COPIES.find("copy") is None


def test_blas_gets_its_threads_back_when_the_last_job_ends():
    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    with one_blas_thread():  # which loads SciPy's own
        pass
    with threadpool_limits(2), ExitStack() as later:
        before = threads()
        with one_blas_thread():
            later.enter_context(one_blas_thread())
        assert threads() <= {1}
        later.close()
        assert threads() == before


@pytest.mark.parametrize(("held_before", "peak", "warned"), [(200, 600, True), (200, 500, False), (900, 1000, False)])
def test_a_peak_over_the_limit_is_a_warning_that_names_its_stage(tmp_path, monkeypatch, held_before, peak, warned):
    monkeypatch.setattr(memory, "resident", lambda: held_before * 10**6)
    monkeypatch.setattr(memory, "peak_since", lambda mark: peak * 10**6)
    summary = motifold.import_network([(1, 2)], out=tmp_path, memory_limit="500MB", quiet=True).summary
    expected = ["A process took 600 MB in the stage a/graph, which is over the memory limit of 500 MB"]
    assert [text.partition(".")[0] for text in summary["warnings"]] == expected * warned
