import numpy as np
import pytest
import scipy.sparse as sp

import motifold
from motifold.api.job import job
from motifold.network import gathering
from motifold.network.gathering import Gathering, Wanted
from motifold.network.rows import Csr, RowBlocks
from motifold_storage.store import chunks
from problems import problem_of, scratch
from support import clustered

MATRIX = sp.random_array((600, 40), density=0.2, rng=0, format="csr")
LINES = np.arange(1200).reshape(600, 2)


def stored(run, blocks):
    rows = RowBlocks(scratch(run, "rows"), np.linspace(0, 600, blocks + 1).astype(int).tolist())
    for block in range(blocks):
        part = MATRIX[rows.span(block)]
        rows.stage.write(block, Csr.of(part)._asdict() | {"value": part.data, "line": LINES[rows.span(block)]})
    return rows


def some_rows(task, share):
    return np.flatnonzero(np.random.default_rng(task).random(600) < share * (task != 1)).astype(np.int32)


def read_rows(task, gathered, share):
    (sparse, dense), nodes = gathered.for_task(task), some_rows(task, share)
    rows, (values,) = sparse.take(nodes, "value")
    return rows.matrix(40, values).toarray(), dense.dense(nodes, "line")


def gathered_by(run, rows, tasks, share):
    gather = Gathering(run, run.graph(), scratch(run, f"gathered-{tasks}"), tasks, 10**12)
    gathered = gather.of([Wanted(rows, ("indices", "value")), Wanted(rows, ("line",))], some_rows, share)
    gather.graph.map(read_rows, range(tasks), gathered, share, after=gather.after)
    with run.measured("gather"):
        return run.compute(gather.graph)[-1]


@pytest.mark.parametrize("share", [0.05, 0.4, 0.9])
@pytest.mark.parametrize("blocks", [3, 70])
def test_tasks_get_the_rows_that_they_asked_for(tiny_blocks, run, blocks, share):
    for task, (matrix, lines) in enumerate(gathered_by(run, stored(run, blocks), 5, share)):
        np.testing.assert_array_equal(matrix, MATRIX.toarray()[some_rows(task, share)])
        np.testing.assert_array_equal(lines, LINES[some_rows(task, share)])


def test_more_tasks_do_not_read_the_blocks_again(tmp_path, monkeypatch):
    monkeypatch.setattr("motifold.engine.budget.Budget.cache_bytes", lambda self, nodes: 0)
    with job("test", {}, {}, [], {"out": tmp_path, "quiet": True}) as this:
        gathered_by(this.run, stored(this.run, 10), 40, 0.02)
        whole = MATRIX.data.nbytes + MATRIX.indices.nbytes + LINES.nbytes
        assert whole < this.run.figures[-1]["bytes_read"] < 3 * whole  # scanning would read about 25 times the whole


@pytest.mark.parametrize("motif", ["triangle", "clique:4"])
def test_motifs_are_the_same_when_rows_are_asked_for(way, monkeypatch, motif):
    graph = clustered(200)
    direct = motifold.motifs(graph, motif=motif, **way).summary
    monkeypatch.setattr(gathering, "CACHED_SHARE", 0)
    assert motifold.motifs(graph, motif=motif, **way).summary["motifs"] == direct["motifs"] > 0


def test_a_network_that_outgrows_the_cache_is_kept_packed_from_round_to_round(tiny_blocks, run, monkeypatch):
    rows, reads, read = problem_of(run, clustered(300), clustered(20))[0].a.rows, [], chunks.read_checked
    expected = run.each(rows.block, range(rows.count))
    monkeypatch.setattr(chunks, "read_checked", lambda where, *more: reads.append(where) or read(where, *more))
    with run.packing(rows.stage):
        for _ in range(3):
            np.testing.assert_equal(run.each(rows.block, range(rows.count)), expected)
    assert rows.count < len(reads) <= 2 * rows.count
