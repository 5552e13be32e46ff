import json
from operator import add

import numpy as np
import pytest
from distributed import get_task_stream

import motifold
from motifold.api.job import job
from motifold.engine.run import Block
from problems import scratch
from support import clustered


@pytest.fixture(params=["threads", "worker processes"])
def anywhere(request, tmp_path):
    where = {"client": request.getfixturevalue("cluster")} if request.param != "threads" else {}
    with job("test", {}, {}, [], {"out": tmp_path / "run", "quiet": True} | where) as this:
        yield this.run


def test_steps_wait_for_what_they_depend_on(anywhere):
    def square(block):
        return Block({"value": np.array([block**2])})

    def plus_one(block, stage):
        return int(stage.array(block, "value")[0]) + 1

    def sum_of_all(_block, stage, count):
        return int(sum(stage.column(range(count), "value"))[0])

    stage, graph = scratch(anywhere, "squares"), anywhere.graph()
    first = graph.fill(stage, square, 70)
    graph.map(plus_one, range(70), stage, each_after=first)
    graph.map(sum_of_all, range(3), stage, 70, after=[first], combine=add)
    squares = np.arange(70) ** 2
    assert anywhere.compute(graph) == [[{}] * 70, (squares + 1).tolist(), 3 * squares.sum()]


@pytest.mark.parametrize("count", [0, 1, 2, 9, 65])
def test_results_keep_their_order_and_sums_follow_a_fixed_tree(anywhere, count):
    values = (np.random.default_rng(0).normal(size=count) * 10.0 ** np.arange(count)[::-1] % 7).tolist()
    assert anywhere.each(float, values) == list(anywhere.map(float, values)) == values
    level = values
    while len(level) > 1:
        level = [np.cumsum(level[k : k + 8])[-1] for k in range(0, len(level), 8)]
    assert anywhere.total(float, values) == sum(level)


def test_a_failing_task_ends_the_graph_with_its_error(anywhere):
    with pytest.raises(ValueError, match="could not convert"):
        anywhere.total(float, ["1", "x", "3"])


def test_the_dashboard_sees_steps_by_name_and_the_trace_has_their_dependencies(
    cluster, tiny_blocks, tmp_path, monkeypatch
):
    monkeypatch.setenv("MOTIFOLD_TRACE", str(tmp_path / "trace"))
    with get_task_stream(cluster) as stream:
        motifold.motifs(clustered(60), client=cluster, quiet=True)
    seen = {task["key"] for task in stream.data if ":" in task["key"][0]}  # a worker's greeting has no stage
    assert {"a/graph:merge_links", "a/motifs:orient_block"} <= {name.partition("-")[0] for name, _ in seen}
    tasks = [task for line in (tmp_path / "trace").read_text().splitlines() for task in json.loads(line)["tasks"]]
    assert {tuple(key) for task in tasks for key in task["after"]} < {tuple(task["key"]) for task in tasks} >= seen
