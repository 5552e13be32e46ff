"""The lease, on a disk and on S3, with its clock a hundred times faster."""

import errno
import fcntl
import os
import shutil
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

import motifold
from motifold import InputError, StoreError
from motifold_storage.store import lease
from motifold_storage.store.access import Terms, under
from motifold_storage.store.lease import Holder, Lease, leased
from motifold_storage.store.location import Location
from s3_server import refusal, serving


@pytest.fixture(autouse=True)
def fast_clock(monkeypatch):
    for name in "RENEW_SECONDS", "TERM_SECONDS", "TRUST_SECONDS":
        monkeypatch.setattr(lease, name, getattr(lease, name) / 100)


@pytest.fixture(params=["disk", pytest.param("s3", marks=pytest.mark.slow)])
def folder(request, tmp_path, monkeypatch):
    if request.param == "disk":
        yield Location.of(tmp_path / "run")
    else:
        with serving(monkeypatch) as server:
            yield Location.of(f"{server.url}/run")


def left_by(folder, holder, age=0, number=1):
    left = Lease(folder, number, holder)
    with under(Terms(0)):
        left.file("holder").write(holder.to_bytes())
        left.file("renewed").write(repr(time.time() - age).encode())
    return left


def stranger():
    """As after a container's restart: the same host name and process number, but in another namespace."""
    return replace(Holder.this_process(), space="another")


@pytest.mark.parametrize("folder", ["disk", "s3"], indirect=True)
@pytest.mark.parametrize("races", [3, pytest.param(100, marks=pytest.mark.slow)])
def test_exactly_one_of_several_rivals_wins(folder, monkeypatch, races):
    monkeypatch.setattr(lease, "TERM_SECONDS", 60)
    monkeypatch.setattr(lease, "RENEW_SECONDS", 5)
    together = threading.Barrier(3, timeout=60)

    def race(_):
        together.wait()
        try:
            with leased(folder, print):
                together.wait()
                return True
        except InputError:
            together.wait()
            return False

    with ThreadPoolExecutor(3) as pool:
        assert [sum(pool.map(race, range(3))) for _ in range(races)] == [1] * races
    assert len((folder / lease.LEASES).names()) == 3


def test_a_restarted_container_waits_out_its_own_lease_and_says_so(folder):
    left_by(folder, stranger())
    said = []
    with leased(folder, said.append) as mine:
        assert mine.number == 2
    assert len(said) == 1
    assert "Waiting up to 0.6 seconds" in said[0]


def test_no_wait_for_a_process_known_to_be_dead(folder):
    ended = subprocess.Popen([sys.executable, "-S", "-c", ""])
    ended.wait()
    me = Holder.this_process()
    for case, holder in enumerate([replace(me, pid=ended.pid), replace(me, pid=os.getppid(), born=-1), me]):
        left_by(folder, holder, number=10 * case + 1)
        with leased(folder, pytest.fail) as mine:
            assert mine.number == 10 * case + 2


@pytest.mark.parametrize("folder", ["s3"], indirect=True)
def test_no_wait_on_s3_for_a_lease_that_lapsed_by_any_clock_it_accepts(folder):
    left_by(folder, stranger(), age=3600)
    with leased(folder, pytest.fail) as mine:
        assert mine.number == 2


def test_a_live_job_elsewhere_is_refused_though_its_clock_is_wrong(folder, monkeypatch):
    monkeypatch.setattr(lease, "TERM_SECONDS", 60)
    behind = 86_400 if folder.local else 600
    other = left_by(folder, stranger(), age=behind)
    with (
        pytest.raises(InputError, match=rf"Another job is running .*process {os.getpid()} on"),
        leased(folder, lambda _: other.file("renewed").write(repr(time.time() - behind).encode())),
    ):
        pass


def test_a_running_job_keeps_renewing(folder):
    with leased(folder, print) as mine:
        renewals, end = set(), time.monotonic() + 30
        while len(renewals - {b""}) < 3:
            renewals.add(mine.file("renewed").read())
            assert time.monotonic() < end


@pytest.mark.parametrize("folder", ["disk", "s3"], indirect=True)
def test_a_job_that_lost_its_lease_stops_writing(folder):
    with leased(folder, print):
        (folder / "kept").write(b"old")
        successor = left_by(folder, stranger(), number=2)
        time.sleep(lease.TRUST_SECONDS)
        for change in lambda: (folder / "kept").write(b"new"), (folder / "kept").remove:
            with pytest.raises(StoreError, match="no longer holds"):
                change()
            with pytest.raises(StoreError, match="no longer holds"), ThreadPoolExecutor(1) as helper:
                helper.submit(change).result()
    assert (folder / "kept").read() == b"old"
    assert successor.holds()


def test_a_job_whose_folder_was_removed_and_taken_again_stops_writing(tmp_path):
    folder = Location.of(tmp_path / "run")
    with leased(folder, print) as mine:
        shutil.rmtree(folder.url, ignore_errors=True)
        left_by(folder, stranger(), number=mine.number)
        with pytest.raises(StoreError, match="no longer holds"):
            (folder / "file").write(b"")


def test_a_task_that_outlives_its_job_cannot_write(folder):
    with leased(folder, print) as ended:
        pass
    with ended.guarding(), pytest.raises(StoreError, match="no longer holds"):
        (folder / "file").write(b"")


@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK], ids=["Lustre", "NFS"])
def test_a_file_system_without_locks(tmp_path, monkeypatch, number):
    def unsupported(*arguments):
        raise OSError(number, os.strerror(number))

    for name in "flock", "lockf":
        monkeypatch.setattr(fcntl, name, unsupported)
    left_by(Location.of(tmp_path), stranger())
    assert motifold.import_network([(1, 2)], out=tmp_path, quiet=True).edges == 1


@pytest.mark.parametrize("status", [501, 400])
def test_a_server_without_conditional_writes_still_serves_one_job(monkeypatch, status):
    with serving(monkeypatch) as server:
        server.interfere = lambda request: "HTTP_IF_NONE_MATCH" in request and refusal(status, "NotImplemented")
        with leased(Location.of(f"{server.url}/run"), print) as mine:
            assert mine.holds()
            assert not mine.file("holder").create(b"another")
