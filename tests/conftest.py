from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "quick", max_examples=20, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session", autouse=True)
def no_spare_core():
    """The tests keep the cores busy, so a second process that compiles ahead of a job would only slow them."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("motifold.api.head_start.cores", lambda: 1)
        yield


@pytest.fixture(scope="session")
def data():
    if not DATA.is_dir():
        pytest.skip("needs the public data sets in ../shared/data, which are not part of the repository")
    return DATA


@pytest.fixture
def tiny_blocks(monkeypatch):
    monkeypatch.setenv("MOTIFOLD_BLOCK_SIZE", "300")


@pytest.fixture(scope="session")
def cluster():
    """Two real worker processes, which jobs use only when they are given this client."""
    from distributed import Client, LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as local,
        Client(local, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(params=["one block", "many blocks", "worker processes"])
def way(request, monkeypatch):
    """Options for each of the ways in which a driver must give the same answer."""
    if request.param != "one block":
        monkeypatch.setenv("MOTIFOLD_BLOCK_SIZE", "400" if request.param == "many blocks" else "1200")
    return {"quiet": True} | (
        {"client": request.getfixturevalue("cluster")} if request.param == "worker processes" else {}
    )


@pytest.fixture
def run(tmp_path):
    """A run on threads, for testing drivers below the public interface."""
    from motifold.api.job import job

    with job("test", {}, {}, [], {"out": tmp_path / "run", "quiet": True}) as this:
        yield this.run
