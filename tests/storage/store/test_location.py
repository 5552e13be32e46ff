"""Addresses, and an object store that fails."""

import threading
from contextlib import suppress

import numpy as np
import pytest

import motifold
from motifold import InputError, StoreError
from motifold_storage.store import access
from motifold_storage.store.location import REQUESTS_AT_ONCE, Location, filesystem, redacted
from motifold_storage.store.stage import Stage
from s3_server import SECRET, refusal, serving


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setattr(access, "FIRST_PAUSE_SECONDS", 0.01)
    with serving(monkeypatch) as server:
        yield server


@pytest.mark.parametrize(
    "url",
    [
        "s3://bucket/me@lab.org/run",
        "s3://bucket/run:1/v@2",
        "hdfs://127.0.0.1:8020/user/me@REALM/run",
        "http://[::1]:80/a@b.tsv",
        "abfs://container@account.invalid/run",
    ],
)
def test_an_at_sign_in_a_path_is_no_credential(url):
    assert Location.of(url).url == redacted(url) == url


@pytest.mark.parametrize(
    "url",
    [
        "s3://key:hush@bucket/run",
        "s3://key:12/hush@bucket/run",
        "https://hush@127.0.0.1/run",
        "https://me:a@b/hush@127.0.0.1/run",
        "https://me:hush?x@127.0.0.1/run",
        "https://me:x@127.0.0.1/run?to=a@b&token=hush",
        "https://127.0.0.1/run?token=hush",
    ],
)
def test_credentials_are_refused_unseen(url):
    with pytest.raises(InputError, match="must not hold credentials") as caught:
        Location.of(url)
    assert "hush" not in str(caught.value)


def use_every_request(folder):
    (folder / "a").write(b"abc")
    with (folder / "b").writing() as file:
        file.write(b"de")
    assert (folder / "c").create(b"f")
    assert ((folder / "a").read(1, 3), (folder / "b").read(), (folder / "none").read()) == (b"bc", b"de", None)
    assert (folder / "b").exists()
    assert folder.files() == {"a": 3, "b": 2, "c": 1}
    folder.remove()
    assert not folder.exists()


@pytest.mark.parametrize(
    ("fault", "served"), [((503, "SlowDown"), False), ((500, "InternalError"), True)], ids=["refused", "answer lost"]
)
def test_every_request_is_tried_again(server, fault, served):
    seen = set()

    def lose_answer(request, start_response):
        server.serve(request, lambda *answer: None)
        return refusal(*fault)(request | {"CONTENT_LENGTH": "0"}, start_response)

    def fail_once(request):
        if (line := (request["REQUEST_METHOD"], request["RAW_URI"])) not in seen:
            seen.add(line)
            return lose_answer if served else refusal(*fault)
        return None

    server.interfere = fail_once
    use_every_request(Location.of(f"{server.url}/me@lab/run"))
    assert {method for method, _ in seen} == {"GET", "HEAD", "PUT", "POST"}  # a POST removes many objects


@pytest.mark.parametrize("fault", [(400, "MissingContentMD5"), (400, "InvalidRequest"), (501, "NotImplemented")])
def test_objects_are_removed_one_by_one_where_a_batch_is_refused(server, fault):
    server.interfere = lambda request: request["REQUEST_METHOD"] == "POST" and refusal(*fault)
    use_every_request(Location.of(f"{server.url}/run"))


def test_the_requests_of_several_threads_do_not_queue_for_connections(server):
    count = 2 * REQUESTS_AT_ONCE
    all_arrived, folder = threading.Barrier(count, timeout=20), Location.of(f"{server.url}/run")
    (folder / "a").write(b"a")

    def hold(request):
        with suppress(threading.BrokenBarrierError):
            all_arrived.wait()

    server.interfere = hold
    assert folder.each(Location.read, [folder / "a"] * count, at_once=count) == [b"a"] * count
    assert not all_arrived.broken


def test_a_server_that_restarts_is_waited_for(server):
    server.stop()
    threading.Timer(0.5, server.start).start()
    use_every_request(Location.of(f"{server.url}/run"))


def test_a_stream_goes_on_where_an_outage_stopped_it(server):
    path, faults = f"{server.bucket}/edges", [refusal(500, "InternalError")] * 2
    server.files.pipe_file(path, b"abcdef")
    system, _ = filesystem(f"s3://{path}", retrying=False)
    stream = access.PatientReader("edges", lambda: system.open(path, "rb", cache_type="none"))
    assert stream.read(2) == b"ab"
    server.interfere = lambda request: faults and faults.pop()
    assert (stream.read(), faults, stream.tell()) == (b"cdef", [], 6)


def test_a_refusal_is_one_message_and_is_not_tried_again(server):
    asked = []
    server.interfere = lambda request: asked.append(1) or refusal(403, "AccessDenied")
    with pytest.raises(InputError, match=r"AccessDenied.*credentials") as caught:
        motifold.import_network([(1, 2)], out=f"{server.url}/run")
    assert len(asked) == 1
    assert SECRET not in str(caught.value)


def test_a_missing_bucket_is_one_message(server):
    with pytest.raises(motifold.MotifoldError, match="bucket does not exist"):
        motifold.import_network([(1, 2)], out=f"{server.url}-not/run")


def test_an_outage_is_not_taken_for_damage(server, monkeypatch):
    monkeypatch.setattr(access, "BRIEF_PATIENCE_SECONDS", 0.1)
    stage = Stage(Location.of(f"{server.url}/run"), "x", "key")
    stage.write(0, {"values": np.arange(3)})
    server.interfere = lambda request: refusal(503, "ServiceUnavailable")
    with pytest.raises(StoreError, match=r"0\.1 seconds of trying \(ServiceUnavailable\)"):
        stage.done(0)
