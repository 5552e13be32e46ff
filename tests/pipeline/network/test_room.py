"""The disk that an import asks for, and inputs on an object store that fails."""

import gzip

import numpy as np
import pytest

import motifold
from motifold.engine.run import Run
from motifold_storage.store.location import Location
from s3_server import refusal, serving

CASES = {
    "plain": (5000, "{0}\t{1}\n", {}),
    "few edges a node": (50_000, "{0}\t{1}\n", {}),
    "weighted": (5000, "{0}\t{1}\t{2:.6f}\n", {"weighted": True}),
    "typed": (5000, "{0}\t{1}\tt{2:.1f}\n", {"typed": True}),
}


@pytest.mark.parametrize("case", CASES)
def test_the_disk_that_is_asked_for_is_what_is_used(tmp_path, monkeypatch, case):
    nodes, line, options = CASES[case]
    rng, store, asked, used = np.random.default_rng(0), Location.of(tmp_path / "run/store.zarr"), [], []
    text = "".join(map(line.format, *rng.integers(nodes, size=(2, 30_000)), rng.random(30_000)))
    (tmp_path / "edges.tsv.gz").write_bytes(gzip.compress(text.encode(), 1))
    remove = Location.remove

    def size():
        return sum(store.files().values())

    monkeypatch.setattr(Run, "require_disk", lambda run, more, what: asked.append(size() + more))
    monkeypatch.setattr(Location, "remove", lambda place: used.append(size()) or remove(place))
    motifold.import_network(tmp_path / "edges.tsv.gz", out=tmp_path / "run", quiet=True, **options)
    assert max(asked) == pytest.approx(max(used), rel=0.15)


def test_an_input_on_s3_is_read_through_an_outage(monkeypatch):
    seen = []

    def fail_one_read(request):
        seen.append(request["REQUEST_METHOD"])
        return seen[-1] == "GET" and seen.count("GET") == 2 and refusal(408, "RequestTimeout")

    with serving(monkeypatch) as server:
        server.files.pipe_file(f"{server.bucket}/me@lab/edges.tsv.gz", gzip.compress(b"a\tb\nb\tc\n"))
        monkeypatch.setenv("AWS_MAX_ATTEMPTS", "1")  # or botocore would hide so short an outage
        server.interfere = lambda request: "HTTP_RANGE" in request and fail_one_read(request)
        assert motifold.import_network(f"{server.url}/me@lab/edges.tsv.gz", quiet=True).edges == 2
    assert len(seen) > 2
