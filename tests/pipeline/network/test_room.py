"""The disk that jobs ask for, and inputs on an object store that fails."""

import gzip

import numpy as np
import pytest

import motifold
from motifold import models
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


def networks(nodes):
    rng = np.random.default_rng(0)
    edges = models.geometric(nodes, rng)
    return [models.erdos_renyi_noise(edges, nodes, 0.05, rng) for _ in "ab"]


JOBS = {
    "motifs": ("motifs", {}),
    "embed": ("embed", {}),
    "rank": ("rank", {}),
    "rank by 4-cliques": ("rank", {"motif": "clique:4"}),
    "partition": ("partition", {}),
    "partition by mlppr": ("partition", {"method": "mlppr"}),
    "align": ("align", {}),
    "align by lambda-tame": ("align", {"method": "lambda-tame", "refine": "none", "rounding": "sparse"}),
}


@pytest.mark.parametrize("job", [pytest.param(job, marks=[pytest.mark.slow] * (job != "motifs")) for job in JOBS])
def test_a_job_asks_for_what_it_peaks_at_after_its_import(tmp_path, monkeypatch, job):
    (verb, options), remove, asked, used = JOBS[job], Location.remove, [], []

    def size():
        return sum(Location.of(tmp_path).files().values())

    def require_disk(run, more, what):
        if verb in what:
            asked.append(size() + more)

    monkeypatch.setattr(Run, "require_disk", require_disk)
    monkeypatch.setattr(Location, "remove", lambda place: (asked and used.append(size())) or remove(place))
    monkeypatch.setattr("motifold.engine.cluster.cores", lambda: 1)  # so that no file vanishes as it is counted
    inputs = networks(8000) if verb == "align" else networks(20_000)[:1]
    stages = getattr(motifold, verb)(*inputs, out=tmp_path, quiet=True, **options)._stages
    later = [stage for path, stage in stages.items() if "/motifs" in path and verb in ("motifs", "align")]
    motifs = sum(sum(stage.location.files().values()) for stage in later)  # which have a forecast of their own
    assert asked[-1] + motifs == pytest.approx(max(used), rel=0.2)


def test_a_job_is_refused_for_want_of_room_unless_it_has_its_work_already(tmp_path, monkeypatch):
    def rank(free):
        monkeypatch.setattr(Location, "free_bytes", lambda place: free)
        return motifold.rank(networks(8000)[0], out=tmp_path, quiet=True)

    with pytest.raises(motifold.InputError, match=r"The rest of `rank` needs about 4.\d+ MB .* 3 MB is free"):
        rank(3_000_000)
    scores = rank(5_000_000).top(3)
    assert rank(0).top(3) == scores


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
