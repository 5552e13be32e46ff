"""Clusters as people run them. Most workers here are threads of this process, so that a test can look inside."""

import asyncio
import logging
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from types import SimpleNamespace

import dask
import numpy as np
import pytest
from distributed import Client, LocalCluster, get_worker

import motifold
from motifold import InputError, MotifoldError
from motifold.api.job import job
from motifold.engine import on_worker, remote
from motifold.engine.calls import USUAL_TASK, only_writes_left
from motifold.engine.progress import Reporter
from motifold.engine.versions import Versions
from motifold_storage.store import cache
from motifold_storage.store.lease import Lease
from motifold_storage.store.location import Location
from motifold_storage.store.stage import Stage
from processes import DASK_WITHOUT_MOTIFOLD, wait_for
from support import clustered

EDGES = list(clustered(20).edges)
LOOPBACK = {
    "processes": False,
    "protocol": "tcp://",
    "host": "127.0.0.1",
    "dashboard_address": "127.0.0.1:0",
    "scheduler_kwargs": {"dashboard": False},
    "silence_logs": logging.CRITICAL,
}


@pytest.fixture(autouse=True)
def said(monkeypatch):
    monkeypatch.setattr(remote, "WATCH_SECONDS", 0.1)
    lines = []
    monkeypatch.setattr(Reporter, "say", lambda self, text, warning=False: lines.append(text))
    return lines


@contextmanager
def cluster_of(workers, threads=1, memory="4GB", pause=False):
    limits = {f"distributed.worker.memory.{name}": False for name in ("target", "spill")}
    with (
        dask.config.set(limits | {"distributed.worker.memory.pause": pause}),
        LocalCluster(n_workers=workers, threads_per_worker=threads, memory_limit=memory, **LOOPBACK) as local,
        Client(local, set_as_default=False) as client,
    ):
        yield client


@contextmanager
def run_on(client, out, **options):
    with job("test", {}, {}, [], {"out": out, "client": client} | options) as this:
        yield this.run


def resize(client, workers):
    client.cluster.scale(workers)
    wait_for(lambda: len(client.nthreads()) == len(client.cluster.workers) == workers)


def heard(said, text):
    return any(text in line for line in said)


def report_python(monkeypatch, client, where):
    """Dask now says that the scheduler, or every worker, runs Python 3.99."""

    def get_versions():
        found, other = Client.get_versions(client), {"host": {"python": "3.99.1.final.0"}}
        return found | {where: other if where == "scheduler" else dict.fromkeys(found["workers"], other)}

    monkeypatch.setattr(client, "get_versions", get_versions)


def test_an_adaptive_cluster_starts_from_no_worker_and_returns_to_none():
    with cluster_of(0) as client:
        client.cluster.adapt(minimum=0, maximum=2, interval="50ms", wait_count=1)
        assert motifold.import_network(EDGES, client=client).edges == len(EDGES)
        wait_for(lambda: not client.nthreads())


def test_an_adaptive_cluster_grows_with_the_work_that_waits(tmp_path):
    earlier = set(on_worker._states)

    def until_grown(block):  # a window of two tasks a worker would stop at three workers
        wait_for(lambda: len(on_worker._states.keys() - earlier) >= 4, 60)

    with cluster_of(0) as client:
        client.cluster.adapt(minimum=0, maximum=4, interval="50ms", target_duration="1ms")
        with run_on(client, tmp_path) as run:
            run.each(until_grown, range(20))


def test_a_job_says_that_it_waits_and_outlives_all_its_workers(tmp_path, said):
    def work():
        with run_on(client, tmp_path) as run:
            first = list(run.map(abs, [-1]))
            said.clear()
            resize(client, 0)
            gone.set()
            return first + list(run.map(abs, [-2]))

    gone = threading.Event()
    with ThreadPoolExecutor(1) as pool, cluster_of(0) as client:
        answer = pool.submit(work)
        wait_for(lambda: heard(said, "Waiting for a worker") and client.cluster.scheduler.tasks)
        client.cluster.scale(1)
        wait_for(lambda: gone.is_set() and heard(said, "Waiting for a worker"))
        client.cluster.scale(1)
        assert answer.result(60) == [1, 2]


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("version", "has Motifold 9.9, and this client has"),
        ("python", "runs Python 3.99, and this client runs"),
        ("store", "cannot read"),
        ("memory", "has 400 MB"),
    ],
)
def test_a_worker_that_joins_later_is_checked_and_no_work_is_lost(tmp_path, monkeypatch, fault, message):
    with (
        cluster_of(1) as client,
        pytest.raises(InputError, match=f"Worker .* {message}"),
        run_on(client, tmp_path, memory_limit="1GB") as run,
    ):
        (run.folder.store / "scratch/unfinished").write(b"")
        resize(client, 0)
        if fault == "version":
            monkeypatch.setattr("motifold.version.__version__", "9.9")
        elif fault == "python":
            monkeypatch.setattr(Versions, "here", lambda: Versions("3.99", motifold.__version__))
            report_python(monkeypatch, client, "workers")
        elif fault == "store":
            monkeypatch.setattr(Lease, "is_visible", lambda lease: False)
        else:
            client.cluster.new_spec["options"]["memory_limit"] = "400MB"
        resize(client, 1)
        run.each(abs, [1])
    assert (tmp_path / "store.zarr/scratch/unfinished").exists()


@pytest.mark.parametrize(("where", "name"), [("scheduler", "The Dask scheduler"), ("workers", "Worker tcp:.*")])
def test_another_python_is_refused_before_any_task(monkeypatch, where, name):
    with cluster_of(1) as client:
        report_python(monkeypatch, client, where)
        with pytest.raises(InputError, match=rf"{name} runs Python 3\.99, and this client runs 3\.\d+\. Use"):
            motifold.import_network(EDGES, client=client)
        assert not client.cluster.scheduler.n_tasks


def test_a_worker_whose_private_names_are_gone_is_sized_by_the_scheduler(tmp_path, monkeypatch):
    monkeypatch.setattr(on_worker, "get_worker", lambda: SimpleNamespace(address=get_worker().address))
    with cluster_of(1, threads=16, memory="1.5GB") as client, run_on(client, tmp_path) as run:
        assert max(run.map(crowd, range(8))) == 2


def test_a_job_stops_when_its_own_workers_are_gone_for_good(tmp_path, monkeypatch):
    monkeypatch.setattr(remote, "RESTART_SECONDS", 0.2)
    monkeypatch.setattr("motifold.engine.cluster.processes", lambda *options: cluster_of(1))
    with (
        pytest.raises(MotifoldError, match="All worker processes have died"),
        job("test", {}, {}, [], {"out": tmp_path, "workers": 1}) as this,
    ):
        resize(this.run.workers.client, 0)
        this.run.each(abs, [1])


def test_a_worker_without_motifold_is_named():
    with cluster_of(0) as client:
        words = ["worker", client.scheduler.address, "--no-nanny", "--host", "127.0.0.1", "--no-dashboard"]
        command = [sys.executable, "-c", DASK_WITHOUT_MOTIFOLD, *words, "--dashboard-address", "127.0.0.1:0"]
        with subprocess.Popen(command, stderr=subprocess.DEVNULL) as worker:
            try:
                with pytest.raises(InputError, match=r"Worker tcp://127\.0\.0\.1:\d+ has no Motifold"):
                    motifold.import_network(EDGES, client=client)
            finally:
                worker.kill()


def test_workers_that_cannot_see_the_store_are_reported_before_any_work(cluster):
    with pytest.raises(InputError, match=r"Worker .* cannot read memory://run"):
        motifold.motifs(EDGES, out="memory://run", client=cluster)
    assert not (Location("memory://run") / "store.zarr/a").exists()


def crowd(block):
    """How many tasks run beside this one, which stays until a second has come."""
    state = on_worker._states[get_worker().address]
    end = time.monotonic() + 5
    while state.running < 2 and block < 2 and time.monotonic() < end:
        time.sleep(0.01)
    time.sleep(0.02)
    return state.running


def test_threads_bound_the_tasks_at_once_and_not_the_blocks(tmp_path):
    with cluster_of(1, threads=16, memory="1.5GB") as client, run_on(client, tmp_path) as run:
        assert (run.budget.limit, run.budget.block) == (1_500_000_000, 1 << 21)
        assert max(run.map(crowd, range(16))) == 2


def test_the_next_task_begins_while_one_waits_to_write(tmp_path):
    def write_slowly(block):
        state = on_worker._states[get_worker().address]
        at_start = state.running, state.writing
        only_writes_left(Stage(Location("s3://far/away"), "stage", ""))
        time.sleep(0.1)
        return at_start

    with cluster_of(1, threads=4, memory="1GB") as client, run_on(client, tmp_path) as run:
        running, writing = zip(*run.each(write_slowly, range(6)), strict=True)
    assert max(running) == 1 <= max(writing)


def test_a_job_keeps_its_blocks_on_another_cluster(tmp_path, said):
    def redone(**options):
        stages = motifold.import_network(EDGES, out=tmp_path, **options).summary["stages"]
        return not stages[0]["reused"]

    assert redone()
    with cluster_of(1, threads=4, memory="700MB") as client:  # a new job would take smaller blocks here
        assert not redone(client=client)
    assert heard(said, "The smallest worker has 700 MB")
    with cluster_of(1, memory="450MB") as client:
        assert redone(client=client)
    assert heard(said, "It starts again with smaller blocks")
    assert not redone()
    assert redone(memory_limit="2GB")


def test_a_finished_alignment_is_not_redone_under_less_memory(tmp_path):
    options = {"method": "lambda-tame", "iterations": 2, "refine": "none", "out": tmp_path}
    motifold.align(EDGES, EDGES, **options)
    with cluster_of(1, threads=4, memory="2GB") as client:
        stages = motifold.align(EDGES, EDGES, client=client, **options).summary["stages"]
    assert {stage["name"] for stage in stages if not stage["reused"]} == {"results", "report"}


def test_a_paused_worker_is_woken_and_left_as_it_was():
    with cluster_of(1, pause=0.001) as client:
        (worker,) = client.cluster.workers.values()
        wait_for(lambda: worker.status.name == "paused")
        assert motifold.import_network(EDGES, client=client).edges == len(EDGES)
        assert worker.memory_manager.memory_pause_fraction == 0.001


def test_workers_drop_their_cache_when_the_job_ends(cluster, tmp_path):
    def held():
        return sum(cluster.run(lambda: cache.CACHE._size).values())

    with run_on(cluster, tmp_path) as run:
        run.each(lambda block: cache.CACHE.get(block, lambda: np.zeros(1000)), range(4))
        assert held() == 32_000
    assert held() == 0


def test_the_cache_gives_way_on_a_crowded_worker(tmp_path, monkeypatch):
    with cluster_of(1) as client, run_on(client, tmp_path) as run:
        run.each(lambda block: cache.CACHE.get(block, lambda: np.zeros(1000)), range(4))
        monkeypatch.setattr("motifold.engine.memory.resident", lambda: run.budget.crowded(USUAL_TASK) + 12_000)
        assert run.each(lambda _: cache.CACHE._size, [0]) == [16_000]


def test_a_worker_tidies_up_by_itself_after_a_killed_client(tmp_path, monkeypatch):
    monkeypatch.setattr(on_worker, "IDLE_SECONDS", 0.2)
    with cluster_of(1, pause=0.9) as client, run_on(client, tmp_path) as run:
        (worker,) = client.cluster.workers.values()
        assert run.each(lambda _: get_worker().memory_manager.memory_pause_fraction, [0]) == [np.inf]
        wait_for(lambda: worker.memory_manager.memory_pause_fraction == 0.9, 60)
        assert list(run.map(abs, [-1])) == [1]


def test_workers_stop_writing_when_the_lease_is_lost(tmp_path, monkeypatch):
    monkeypatch.setattr("motifold_storage.store.lease.TRUST_SECONDS", 0)
    with cluster_of(1) as client, run_on(client, tmp_path) as run:
        (tmp_path / ".motifold.lease/2.holder").write_text("")
        with pytest.raises(MotifoldError, match="no longer holds"):
            run.each(Location.write, [run.folder.store / "late"], b"")
    assert not (tmp_path / "store.zarr/late").exists()


def test_an_asynchronous_client(said):
    async def notebook():
        async with (
            LocalCluster(n_workers=1, threads_per_worker=1, asynchronous=True, **LOOPBACK) as local,
            Client(local, asynchronous=True) as client,
        ):
            with pytest.raises(InputError, match=r"asyncio\.to_thread"):
                motifold.import_network(EDGES, client=client)
            here = motifold.import_network(EDGES)
            there = await asyncio.to_thread(motifold.import_network, EDGES)
            return here.summary["workers"], there.summary["workers"]

    here, there = asyncio.run(notebook())
    assert ("thread" in here, there) == (True, "1 worker process")
    assert heard(said, "asynchronous, so this job runs on this machine")


def test_a_lost_scheduler_is_one_message(tmp_path):
    with cluster_of(1) as client:
        with pytest.raises(MotifoldError, match="scheduler was lost"), run_on(client, tmp_path) as run:
            resize(client, 0)
            threading.Timer(0.2, client.cluster.close).start()
            run.each(abs, [1])
        client.close()
        with pytest.raises(InputError, match="not running"):
            motifold.import_network(EDGES, client=client)
