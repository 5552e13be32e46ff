import threading
import time
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import motifold
from motifold import InputError
from motifold.engine import checkpoint
from motifold.engine.bits import NodeSet
from motifold.engine.budget import BASE_BYTES, Budget, cut, parse_size
from motifold.engine.calls import Call
from motifold.engine.memory import cgroup_limits
from motifold.engine.run import Block
from motifold.engine.shuffle import deal, home_of
from motifold.engine.sorting import order_of, sorted_keys
from motifold_storage.store.cache import CACHE
from motifold_storage.store.location import Location
from motifold_storage.store.stage import Stage
from support import clustered


@given(st.lists(st.integers(0, 2**63 - 1) | st.integers(0, 9), max_size=50))
def test_radix_sort_equals_numpy(values):
    keys = np.array(values, np.int64)
    assert order_of(keys).tolist() == np.argsort(keys, kind="stable").tolist()
    assert sorted_keys(keys.copy()).tolist() == sorted(values)


def test_keys_may_use_the_top_bit():
    assert sorted_keys(np.array([2**63 + 1, 5, 2**63], np.uint64)).tolist() == [5, 2**63, 2**63 + 1]


@given(st.lists(st.integers(0, 99), max_size=50), st.sets(st.integers(1, 99), max_size=9))
def test_dealing_keeps_every_record_in_its_range(values, cuts):
    nodes, bounds = np.array(values, np.int32), [0, *sorted(cuts), 100]
    parts = deal(home_of(nodes, bounds), len(bounds) - 1, node=nodes)
    assert [part["node"].tolist() for part in parts] == [
        [v for v in values if bounds[k] <= v < bounds[k + 1]] for k in range(len(parts))
    ]


@given(st.lists(st.integers(0, 500), min_size=1, max_size=60), st.integers(1, 900))
def test_blocks_are_cut_by_work(work, size):
    bounds = cut(np.array(work), size)
    assert (bounds[0], bounds[-1]) == (0, len(work))
    assert all(sum(work[bounds[k] : bounds[k + 1]]) <= size + max(work) for k in range(len(bounds) - 1))


def test_sizes():
    assert [parse_size(text) for text in ("1GB", "1.5 GB", "512MiB", "2e9", 7)] == [
        10**9,
        15 * 10**8,
        2**29,
        2 * 10**9,
        7,
    ]
    with pytest.raises(InputError, match="not a size"):
        parse_size("lots")


def test_too_little_memory_or_disk_is_refused_with_what_is_needed(tmp_path, monkeypatch):
    with pytest.raises(InputError, match=r"--memory-limit 400MB or more"):
        motifold.motifs(clustered(), memory_limit="100MB", out=tmp_path / "run")
    assert not (tmp_path / "run").exists()
    with pytest.raises(InputError, match=r"100,000,000 nodes, which need 1\.\d+ GB"):
        Budget.of(10**9).require_nodes(10**8, "x")
    monkeypatch.setattr(Location, "free_bytes", lambda self: 100)
    with pytest.raises(InputError, match=r"needs about .* and 100 B is free"):
        motifold.motifs(clustered(), quiet=True)


def test_finished_blocks_are_not_made_again(run):
    made, stage = [], Stage(run.folder.store, "x", "k")

    def task(block):
        made.append(block)
        return Block({"values": np.arange(block + 1)}, {"number": block})

    run.fill(stage, task, 2)
    assert run.fill(stage, task, 4) == [{"number": k} for k in range(4)]
    assert sorted(made) == [0, 1, 2, 3]


def test_a_torn_checkpoint_falls_back_to_the_one_before(run):
    stage = Stage(run.folder.store, "x", "k")
    saver = checkpoint.Checkpoint(stage)
    for step in 1, 2:
        saver.save({"y": np.full(3, step)}, {"step": step}, always=True)
    newer = stage.scratch("checkpoint").location / "0.block"
    newer.write(newer.read()[:-1])
    arrays, state = checkpoint.Checkpoint(stage).latest()
    assert (arrays["y"].tolist(), state) == ([1, 1, 1], {"step": 1})


def test_a_second_job_on_one_folder_is_refused(run):
    errors = []

    def second():
        with pytest.raises(InputError, match="Another job is running") as caught:
            motifold.motifs(clustered(), out=run.folder.location.url)
        errors.append(caught.value)

    thread = threading.Thread(target=second)
    thread.start()
    thread.join()
    assert len(errors) == 1


def test_the_active_client_is_used(cluster):
    with cluster.as_current():
        assert motifold.motifs(clustered(), quiet=True).summary["workers"] == "2 worker processes"


@given(st.sampled_from([1, 63, 64, 65, 128, 500]), st.integers(0, 300), st.integers(0, 99))
def test_a_set_of_bits_equals_numpy(count, size, seed):
    first, second = np.random.default_rng(seed).integers(count, size=(2, size))
    found, expected = NodeSet.of(count, first, second), np.union1d(first, second).tolist()
    assert found.nodes.tolist() == expected
    asked = np.arange(-1, count)
    assert found.places(asked).tolist() == [expected.index(node) if node in expected else -1 for node in asked]


@pytest.mark.parametrize("total", [8_000_000, 8_000_001, 14_188_909])
def test_a_middling_input_has_32_blocks_and_no_more_for_the_remainder(total):
    assert Budget.of(10**9).count(total) == 32


JOB = "slurm/uid_7/job_9"


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        ("0::/", {"memory.max": "123"}),
        (f"0::/{JOB}/step_0", {f"{JOB}/memory.max": "123", f"{JOB}/step_0/memory.max": "max"}),
        ("5:cpu:/x\n4:memory:/docker/unseen\n0::/", {"memory/memory.limit_in_bytes": "123"}),
        (
            f"4:memory:/{JOB}/step_0",
            {f"memory/{JOB}/memory.limit_in_bytes": "123", "memory/memory.limit_in_bytes": str(2**63 - 4096)},
        ),
    ],
    ids=["v2 container", "v2 Slurm", "v1 container", "v1 Slurm"],
)
def test_the_memory_limit_of_a_control_group_is_found(tmp_path, membership, files):
    assert list(cgroup_limits(tmp_path)) == []
    for name, text in ({"proc/self/cgroup": membership} | {f"sys/fs/cgroup/{k}": v for k, v in files.items()}).items():
        Location.of(tmp_path / name).write(f"{text}\n".encode())
    assert min(cgroup_limits(tmp_path)) == 123


@pytest.mark.parametrize(("grown", "stays"), [(450e6, True), (560e6, False)])
def test_the_cache_gives_way_to_a_task_that_fills_its_worker(run, monkeypatch, grown, stays):
    size, looks = 350e6, []
    monkeypatch.setattr("motifold.engine.memory.resident", lambda: looks.append(size) or size)

    def task(_):
        nonlocal size
        CACHE.keep("before", np.zeros(1000))
        size = grown
        while looks.count(grown) < 4:
            time.sleep(0.01)
        CACHE.keep("after", np.zeros(1000))
        return [CACHE.peek(key) is not None for key in ("before", "after")]

    outcome = Call(task, (), run.graph().round).on_worker(Budget(600 * 10**6, 1 << 20), ("step", 0), 0)
    assert outcome.result == [stays, stays]
    CACHE.clear()


@given(st.integers(362, 9000), st.integers(1, 64), st.integers(0, 10**7), st.booleans())
def test_the_tasks_that_run_at_once_fit_their_worker(megabytes, threads, nodes, stated):
    planned = replace(Budget.of(min(megabytes, 4000) * 10**6), stated=stated)
    budget = planned.on_worker(megabytes * 10**6, threads)
    each = budget.projected_peak(nodes) - BASE_BYTES + budget.cache_bytes(nodes)
    assert budget.block == planned.block
    assert budget.limit <= (planned.limit if stated else megabytes * 10**6)
    assert BASE_BYTES + budget.tasks_at_once(nodes) * each <= max(budget.limit, planned.projected_peak(nodes))
