"""Real processes that are killed, interrupted or starved of disk. Each must end with the undisturbed result."""

import os
import signal
import subprocess
import sys

import psutil
import pytest

import motifold
from processes import wait_for
from support import COMMAND, cli, summary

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
        ["a/graph", "a/triangles", "b/sketches", "first-candidates", "beliefs", "candidates", "matching", "score"],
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


@pytest.mark.parametrize("name", JOBS)
def test_the_client_is_killed_in_each_stage(prepare, tmp_path, name):
    (words, same), store, written = prepare(name), tmp_path / "run/store.zarr", {}
    for stage in JOBS[name][3]:
        writes = {"beliefs": 25, "parts": 70, "a/graph": 12, "a/factor": 19}.get(stage, 6)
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


def test_a_second_job_is_refused_and_a_killed_worker_is_replaced(prepare, tmp_path):
    words, same = prepare("auto")
    process = started(words, tmp_path / "run", "beliefs")
    with pytest.raises(motifold.InputError, match="Another job is running"):
        motifold.motifs([(1, 2)], out=tmp_path / "run")
    max(process.children(recursive=True), key=lambda child: child.memory_info().rss).kill()
    assert process.wait(240) == 0, process.stderr.read()
    assert same()


@pytest.mark.parametrize(("how", "code"), [(signal.SIGINT, 130), (signal.SIGKILL, -signal.SIGKILL)])
def test_no_process_is_left_behind(prepare, tmp_path, how, code):
    words, same = prepare("auto")
    process = started(words, tmp_path / "run", "beliefs")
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
