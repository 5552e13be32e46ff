"""What saves requests to an object store: blocks in one file, copies of chunks, and remembered markers."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from motifold import StoreError
from motifold.api.job import job
from motifold.engine.graphs import Block
from motifold_storage.store.copies import Copies
from motifold_storage.store.location import Location
from motifold_storage.store.stage import Stage
from problems import scratch
from s3_server import serving


def test_a_file_that_is_cut_short_anywhere_is_not_done(tmp_path):
    stage, arrays = Stage(Location.of(tmp_path), "scratch/s", "key"), {"x": np.arange(9), "y": np.ones((2, 3))}
    stage.write(0, arrays, {"note": "line\nbreak"})
    (file,) = (tmp_path / "scratch/s").iterdir()
    assert stage.done(0) == {"note": "line\nbreak"}
    np.testing.assert_equal(stage.read_all(0), arrays)
    whole = file.read_bytes()
    for length in range(len(whole)):
        file.write_bytes(whole[:length])
        assert stage.done(0) is None
    with pytest.raises(StoreError, match=r"0\.block is damaged"):
        stage.read_all(0)


@given(st.lists(st.binary(min_size=1, max_size=60), unique=True))
def test_a_copy_is_right_or_absent_and_the_newest_are_kept(chunks):
    copies = Copies()
    copies.begin(100, 0)
    for number, chunk in enumerate(chunks):
        copies.keep(str(number), chunk)
        found = [copies.find(str(k)) for k in range(number + 1)]
        assert found[-1] == chunk
        assert all(copy in (None, original) for copy, original in zip(found, chunks, strict=False))
        assert sum(len(copy or b"") for copy in found) <= 100
    copies.clear()
    assert copies.find("0") is None


def deal(block, scale):
    return [{"value": np.array([scale * (10 * block + part)])} for part in range(6)]


def add_up(part, dealt):
    return Block({"sum": dealt.read_parts(range(6), part)["value"].sum(keepdims=True)})


def test_a_shuffle_costs_one_request_for_each_block_and_a_stage_can_be_made_anew(monkeypatch):
    with serving(monkeypatch) as server, job("test", {}, {}, [], {"out": f"{server.url}/run", "quiet": True}) as this:
        run, dealt, sums = this.run, scratch(this.run, "dealt"), scratch(this.run, "sums")
        for scale in 1, 2:
            requests = Counter()
            server.interfere = lambda r: requests.update([r["REQUEST_METHOD"]] * ("scratch" in r["PATH_INFO"]))  # noqa: B023
            graph = run.graph()
            graph.fill(sums, add_up, 6, dealt, after=[graph.fill(dealt, deal, 6, scale)])
            run.compute(graph)
            found = run.each(lambda part: int(sums.array(part, "sum")[0]), range(6))
            assert found == [scale * (150 + 6 * part) for part in range(6)]
            assert requests == {"PUT": 12}
            run.clear(dealt)
            run.clear(sums)
