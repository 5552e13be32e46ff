"""Inputs by URL, from a server on loopback that stalls, drops and refuses."""

import base64
import errno
import gzip
import io
import json
import tempfile
import threading
import time
import zipfile
from contextlib import contextmanager, nullcontext
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import motifold
from motifold import InputError, StoreError
from motifold.engine.progress import Reporter
from motifold_storage.formats import downloads

TEXT = b"".join(b"n%d n%d\n" % (k, k + 1) for k in range(10))


class Handler(BaseHTTPRequestHandler):
    """Each request takes the next of the server's `faults`, and is served well once there are none."""

    def do_GET(self):
        self.server.asked.append((self.path, self.headers))
        (self.server.faults.pop(0) if self.server.faults else Handler.serve)(self)

    def serve(self, count=None, pause=0):
        content, edition = self.server.content, f'"{hash(self.server.content)}"'
        resumes = self.server.knows_ranges and self.headers["If-Range"] == edition
        start = int(self.headers["Range"].strip("bytes=-")) if resumes else 0
        headers = {"Content_Range": f"bytes {start}-{len(content) - 1}/{len(content)}"} if resumes else {}
        self.answer(206 if resumes else 200, ETag=edition, Content_Length=len(content) - start, **headers)
        for line in content[start:][:count].splitlines(keepends=True):
            self.wfile.write(line)
            time.sleep(pause)

    def answer(self, status, **headers):
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name.replace("_", "-"), str(value))
        self.end_headers()

    def log_message(self, *words):
        pass


def drop(handler):
    handler.serve(7)


def stall(handler):
    handler.serve(7)
    handler.rfile.read()  # until the client hangs up


def status(code, **headers):
    return lambda handler: handler.answer(code, **headers)


@contextmanager
def serving():
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.content, server.faults, server.asked, server.knows_ranges = TEXT, [], [], True
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def server(monkeypatch, tmp_path):
    monkeypatch.setattr(downloads, "PAUSES_SECONDS", (0, 0))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    for name in "http_proxy", "HTTP_PROXY", "no_proxy", "NO_PROXY":
        monkeypatch.delenv(name, raising=False)
    with serving() as server:
        yield server
    assert not list(tmp_path.glob("motifold-download-*"))


def fetched(url, progress=lambda name, pieces: nullcontext(int)):
    with downloads.session(progress):
        return Path(downloads.download(url).path).read_bytes()


def packed(suffix):
    file, rows = io.BytesIO(), [line.split() for line in TEXT.decode().splitlines()]
    if suffix == "parquet":
        pq.write_table(pa.Table.from_pylist([{"source": a, "target": b} for a, b in rows]), file)
    elif suffix == "zip":
        with zipfile.ZipFile(file, "w") as archive:
            archive.writestr("edges.txt", TEXT)
    elif suffix == "xlsx":
        book = openpyxl.Workbook()
        for row in ["source", "target"], *rows:
            book.active.append(row)
        book.save(file)
    return file.getvalue() or gzip.compress(TEXT)


@pytest.mark.parametrize("suffix", ["txt.gz", "parquet", "zip", "xlsx"])
def test_an_input_costs_one_request_and_its_token_is_not_kept(server, monkeypatch, suffix):
    said, server.content = [], packed(suffix)
    monkeypatch.setattr(Reporter, "say", lambda self, text, warning=False: said.append(text))
    network = motifold.import_network(f"{server.url}/e.{suffix}?token=hush")
    assert (network.nodes, network.edges, len(server.asked)) == (11, 10, 1)
    assert f"Downloading {server.url}/e.{suffix}" in said
    assert "hush" not in json.dumps([network.summary, said])


def test_each_job_downloads_once_and_afresh(server):
    for lines in 10, 4:
        server.content = b"".join(TEXT.splitlines(keepends=True)[:lines])
        assert len(motifold.rank(f"{server.url}/e.txt", motif="clique:2", quiet=True).to_dict()) == lines + 1
    assert len(server.asked) == 2


@pytest.mark.parametrize("fault", [drop, stall])
def test_a_download_goes_on_where_it_stopped_for_as_long_as_it_advances(server, monkeypatch, fault):
    monkeypatch.setattr(downloads, "SILENCE_SECONDS", 1)
    server.faults = [fault, status(503), drop, drop, drop]
    assert fetched(server.url) == TEXT
    assert {headers["Range"] for _, headers in server.asked} == {None, *(f"bytes={at}-" for at in (7, 14, 21, 28))}


def test_a_slow_download_has_no_time_limit_and_reports_its_pieces(server, monkeypatch):
    @contextmanager
    def progress(name, pieces):
        yield lambda: done.append(pieces)

    monkeypatch.setattr(downloads, "SILENCE_SECONDS", 1)
    monkeypatch.setattr(downloads, "PAUSES_SECONDS", ())
    monkeypatch.setattr(downloads, "PIECE_BYTES", 20)
    done, server.content, server.faults = [], TEXT[:60], [lambda handler: handler.serve(pause=0.12)]
    assert fetched(server.url, progress) == TEXT[:60]
    assert done == [3, 3, 3]


@pytest.mark.parametrize("knows_ranges", [True, False])
def test_two_editions_are_never_joined(server, knows_ranges):
    def drop_and_change(handler):
        drop(handler)
        server.content = b"x y\n"

    server.faults, server.knows_ranges = [drop_and_change], knows_ranges
    assert fetched(server.url) == b"x y\n"


@pytest.mark.parametrize("fault", [status(416), status(206, Content_Range="bytes 3-5/6")])
def test_a_download_starts_again_if_its_rest_is_not_served(server, fault):
    server.faults = [drop, fault]
    assert fetched(server.url) == TEXT
    assert [headers["Range"] for _, headers in server.asked] == [None, "bytes=7-", None]


def test_a_busy_server_is_left_alone_for_as_long_as_it_asks(server, monkeypatch):
    pauses, server.faults = [], [status(429, Retry_After=7), status(503, Retry_After=9999)]
    monkeypatch.setattr(time, "sleep", pauses.append)
    assert fetched(server.url) == TEXT
    assert [pause for pause in pauses if pause >= 1] == [7, 60]


@pytest.mark.parametrize(
    ("fault", "kind", "message", "requests"),
    [
        (status(403), InputError, "403 Forbidden. Check your access", 1),
        (status(404), InputError, "404 Not Found. Check the address", 1),
        (status(429), StoreError, "3 attempts .the server answers 429 Too Many", 3),
        (status(503), StoreError, "3 attempts .the server answers 503 Service", 3),
        (drop, StoreError, "the connection broke off", 3),
    ],
)
def test_a_refusal_says_what_the_server_said(server, fault, kind, message, requests):
    server.faults, server.knows_ranges = [fault] * 9, False
    with pytest.raises(kind, match=f"^{server.url}/e.txt: .*{message}") as caught:
        motifold.import_network(f"{server.url}/e.txt?token=hush", quiet=True)
    assert len(server.asked) == requests
    assert "hush" not in str(caught.value)


@pytest.mark.parametrize("url", ["http:///e.txt", "http://127.0.0.1:port/e.txt", "http://[::1/e.txt"])
def test_a_malformed_address_is_bad_input(server, url):
    with pytest.raises(InputError, match="Check the address"):
        fetched(url)


def test_an_address_is_sent_as_typed(server):
    assert fetched(f"{server.url}/a b/é%2Fx?key=a%2Fb%7E+c&d=e/f#part") == TEXT
    assert server.asked[0][0] == "/a%20b/%C3%A9%2Fx?key=a%2Fb%7E+c&d=e/f"


def test_the_environments_proxy_is_used(server, monkeypatch):
    with serving() as origin:
        monkeypatch.setenv("HTTP_PROXY", server.url)
        assert fetched(f"{origin.url}/e.txt") == TEXT
    assert ([path for path, _ in server.asked], origin.asked) == ([f"{origin.url}/e.txt"], [])


def test_a_password_goes_only_to_its_own_server(server):
    with serving() as other:
        server.faults = [status(302, Location="/moved"), status(302, Location=other.url)]
        assert fetched(server.url.replace("//", "//me:p%40ss@")) == TEXT
    login = f"Basic {base64.b64encode(b'me:p@ss').decode()}"
    assert [headers["Authorization"] for _, headers in server.asked + other.asked] == [login, login, None]


def test_a_full_disk_is_not_blamed_on_the_server(server, monkeypatch):
    class Full(io.FileIO):
        def write(self, data):
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(downloads, "open", Full, raising=False)
    with pytest.raises(StoreError, match=r"No space left on device\. Set TMPDIR"):
        fetched(server.url)
    assert len(server.asked) == 1
