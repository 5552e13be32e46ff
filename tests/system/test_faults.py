"""Real processes that are killed, interrupted or starved of disk. Each must end with the undisturbed result."""

import json
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import nullcontext
from pathlib import Path

import psutil
import pytest

import motifold
from motifold_storage.store import access
from processes import wait_for
from s3_server import serving
from support import COMMAND, cli, clustered, noisy_copy, summary, write_edges

# The command line, but the process dies by SIGKILL just before a given stage's nth write, or its end.
DOOMED = """
import os, signal, sys
from motifold.cli.main import main
from motifold_storage.store.stage import Stage
name, left = sys.argv.pop(1), int(sys.argv.pop(1))
def guarded(method):
    def call(stage, *arguments):
        global left
        if (stage.path.removeprefix("scratch/") + "/").startswith(name + "/"):
            left -= 1
            if left < 0 or method.__name__ == "finish":
                os.kill(os.getpid(), signal.SIGKILL)
        return method(stage, *arguments)
    return call
Stage.commit, Stage.finish = guarded(Stage.commit), guarded(Stage.finish)
main()
"""
JOBS = {
    "auto": (
        "align",
        {"effort": 0.1},
        "matching.tsv",
        ["a/graph", "a/triangles", "b/sketches", "first-candidates", "candidates", "matching", "score"],
    ),
    "lambda-tame": (
        "align",
        {"method": "lambda-tame"},
        "matching.tsv",
        ["a/motifs", "a/factor", "rounding", "matching"],
    ),
    "partition": ("partition", {"method": "mlppr", "parts": 3}, "parts.tsv", ["parts"]),
    "rank": ("rank", {}, "ranks.tsv", ["fibers", "ranks"]),
}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return motifold.generate(nodes=300, out=tmp_path_factory.mktemp("pair"))


@pytest.fixture
def prepare(files, tmp_path, monkeypatch):
    """Gives a job's command line, and a check that its result is that of an undisturbed run."""
    monkeypatch.setenv("MOTIFOLD_BLOCK_SIZE", "1500")

    def prepare(name):
        verb, options, result, _ = JOBS[name]
        inputs = [files["a"], files["b"]][: 1 + (verb == "align")]
        getattr(motifold, verb)(*inputs, out=tmp_path / "calm", quiet=True, **options)
        words = [
            verb,
            *inputs,
            *(word for key, value in options.items() for word in (f"--{key}", value)),
            "--out",
            tmp_path / "run",
        ]
        return list(
            map(str, words)
        ), lambda: (tmp_path / "run" / result).read_bytes() == (tmp_path / "calm" / result).read_bytes()

    return prepare


def started(words, folder, stage):
    """A job on two workers, once it has reached a stage."""
    process = psutil.Popen(
        [*COMMAND, *words, "--workers", "2"],
        stderr=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        text=True,
        start_new_session=True,
    )
    wait_for(lambda: (folder / "store.zarr" / stage).exists() or process.poll() is not None)
    return process


def alive(processes):
    return [p for p in processes if p.is_running() and p.status() != psutil.STATUS_ZOMBIE]


@pytest.mark.parametrize(
    "name", ["auto", *(pytest.param(name, marks=pytest.mark.slow) for name in ("partition", "lambda-tame", "rank"))]
)
def test_the_client_is_killed_in_each_stage(prepare, tmp_path, name):
    (words, same), store, written = prepare(name), tmp_path / "run/store.zarr", {}
    for stage in JOBS[name][3]:
        writes = {"candidates": 25, "parts": 70, "a/graph": 12, "a/factor": 19, "b/sketches": 1000}.get(stage, 6)
        assert (
            subprocess.run([sys.executable, "-c", DOOMED, stage, str(writes), *words], capture_output=True).returncode
            == -signal.SIGKILL
        )
        if stage in ("a/factor", "b/sketches"):
            written = {
                path: path.stat().st_mtime_ns
                for path in (store / stage).glob("*/c.0.[123].done" if "factor" in stage else "0/zarr.json")
            }
            assert written
    assert cli(*words).returncode == 0
    assert same()
    assert written == {path: path.stat().st_mtime_ns for path in written}
    assert summary(tmp_path / "run")["stages"][0]["reused"]
    assert not (store / "scratch").exists()


@pytest.mark.parametrize(
    ("store", "name", "samples"),
    [
        ("disk", "lambda-tame", 5),
        ("s3", "import_network", 1),
        *(pytest.param("disk", name, 0, marks=pytest.mark.slow) for name in JOBS),
        pytest.param("s3", "rank", 0, marks=pytest.mark.slow),  # which begins with an import
        pytest.param("s3", "lambda-tame", 5, marks=pytest.mark.slow),
    ],
)
def test_a_kill_at_any_write_changes_nothing(tmp_path, monkeypatch, store, name, samples):
    verb, options, *_ = JOBS.get(name, (name, {}))
    options = options | ({"iterations": 2} if name == "lambda-tame" else {})
    a = clustered(16)
    inputs = write_edges(tmp_path / "a.tsv", a), write_edges(tmp_path / "b.tsv", noisy_copy(a)[0])
    with serving(monkeypatch) if store == "s3" else nullcontext() as server:
        words = [
            server.url if server else tmp_path,
            samples,
            verb,
            json.dumps(options),
            *inputs[: 1 + (verb == "align")],
        ]
        script = Path(__file__).with_name("kill_at_each_write.py")
        done = subprocess.run([sys.executable, script, *map(str, words)], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    print(done.stdout)
    outcome = json.loads(done.stdout)
    assert outcome["failed"] == [], done.stderr
    assert outcome["tried"] >= (samples or 30)


def outage_at(server, name, begin):
    """Call `begin` once, in another thread, as the job first writes a file whose path holds `name`."""
    begun = threading.Thread(target=begin)

    def watch(request):
        if request["REQUEST_METHOD"] == "PUT" and name in request["PATH_INFO"]:
            server.interfere = lambda request: None
            begun.start()

    server.interfere = watch
    return begun


def test_a_long_outage_is_one_message_and_the_job_goes_on_after_it(monkeypatch):
    monkeypatch.setattr(access, "JOB_PATIENCE_SECONDS", 0.5)
    edges = list(clustered(16).edges)
    with serving(monkeypatch) as server:
        outage_at(server, "a/motifs", server.stop)
        with pytest.raises(motifold.StoreError, match="Once the store is back, run the same command again"):
            motifold.motifs(edges, out=f"{server.url}/run", quiet=True)
        server.start()
        again = motifold.motifs(edges, out=f"{server.url}/run", quiet=True)
        assert again.members().tolist() == motifold.motifs(edges, quiet=True).members().tolist()
    assert again.summary["stages"][0]["reused"]


@pytest.mark.slow
def test_a_job_on_workers_outlasts_an_outage_of_twenty_seconds(files, monkeypatch):
    def outage():
        server.stop()
        time.sleep(20)
        server.start()

    with serving(monkeypatch) as server:
        begun = outage_at(server, "a/motifs/0", outage)
        done = cli("motifs", files["a"], "--out", f"{server.url}/run", "--workers", 2, "--json")
        begun.join()
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["motifs"] == motifold.motifs(files["a"], quiet=True).count
    assert "does not answer. Trying for up to 120 seconds" in done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.slow
def test_a_second_job_is_refused_and_a_killed_worker_is_replaced(prepare, tmp_path):
    words, same = prepare("auto")
    process = started(words, tmp_path / "run", "candidates")
    with pytest.raises(motifold.InputError, match="Another job is running"):
        motifold.motifs([(1, 2)], out=tmp_path / "run")
    max(process.children(recursive=True), key=lambda child: child.memory_info().rss).kill()
    assert process.wait(240) == 0, process.stderr.read()
    assert same()


@pytest.mark.parametrize(
    ("how", "code"),
    [
        (signal.SIGINT, 130),
        pytest.param(signal.SIGTERM, 143, marks=pytest.mark.slow),
        pytest.param(signal.SIGKILL, -signal.SIGKILL, marks=pytest.mark.slow),
    ],
)
def test_no_process_is_left_behind(prepare, tmp_path, how, code):
    words, same = prepare("auto")
    process = started(words, tmp_path / "run", "candidates")
    children = process.children(recursive=True)
    (os.killpg if how == signal.SIGINT else os.kill)(process.pid, how)  # Ctrl-C reaches the whole group
    assert process.wait(30) == code
    wait_for(lambda: not alive(children), 10)
    assert len(children) >= 2
    assert "Traceback" not in process.stderr.read()
    assert cli(*words).returncode == 0
    assert same()


def test_the_disk_fills_up_and_then_has_room(prepare, tmp_path):
    if subprocess.run("unshare -rm true", shell=True, capture_output=True).returncode:
        pytest.skip("needs a private mount namespace, for a small disk")
    words, same = prepare("lambda-tame")
    script = """disk=$1; shift; mkdir "$disk"; mount -t tmpfs -o size=600k none "$disk" || exit
        "$@" 2> "$disk.log"; echo "$?"; mount -o remount,size=50m "$disk"
        "$@" > /dev/null; cp "$disk/matching.tsv" "$disk.tsv" """
    done = subprocess.run(
        ["unshare", "-rm", "sh", "-c", script, "sh", tmp_path / "run", *COMMAND, *words], capture_output=True, text=True
    )
    log = (tmp_path / "run.log").read_text()
    assert done.stdout == "1\n"
    assert "the disk is full" in log
    assert "Traceback" not in log
    (tmp_path / "run.tsv").rename(tmp_path / "run/matching.tsv")
    assert same()
