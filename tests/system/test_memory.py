import numpy as np
import pytest
from scipy.spatial import KDTree

import motifold
from motifold.engine import holding
from motifold.engine.budget import Budget
from motifold.engine.shared import Inline, Shared
from support import cli, summary


@pytest.mark.slow
def test_the_measured_peak_stays_below_the_projected_one(tmp_path):
    """Two million edges, in blocks of half a million entries."""
    edges = np.random.default_rng(0).integers(200_000, size=(2_000_000, 2))
    (tmp_path / "edges.tsv").write_text("".join(map("{}\t{}\n".format, *edges.T.tolist())))
    (tmp_path / "few.tsv").write_text("".join(map("{}\t{}\n".format, *edges[:30_000].T.tolist())))
    assert cli("motifs", tmp_path / "few.tsv", "--out", tmp_path / "warm").returncode == 0  # compiling has its own peak
    done = cli("motifs", tmp_path / "edges.tsv", "--out", tmp_path / "run", "--workers", 2, "--memory-limit", "500MB")
    assert done.returncode == 0, done.stderr
    budget = Budget.of(500_000_000)
    projected = budget.projected_peak(200_000) + budget.cache_bytes(200_000)
    assert projected / 2 < summary(tmp_path / "run")["peak_memory_bytes"] <= projected <= budget.limit


def with_a_hub(folder, nodes, neighbours=5):
    """Points joined to their nearest, and one more node that is joined to them all; and the identity, as pairs."""
    points = np.random.default_rng(0).random((nodes, 2))
    near = np.column_stack([KDTree(points).query(points, neighbours + 1)[1][:, 1:], np.full(nodes, nodes)])
    edges = np.arange(nodes).repeat(neighbours + 1).tolist(), near.ravel().tolist()
    folder.mkdir()
    (folder / "star.tsv").write_text("".join(map("{}\t{}\n".format, *edges)))
    (folder / "same.tsv").write_text("".join(map("{0}\t{0}\n".format, range(nodes + 1))))
    (folder / "prior.tsv").write_text("".join(map("{0}\t{0}\t1\n".format, range(nodes + 1))))
    return folder


def peak_within_limit(tmp_path, command, **size):
    """A small run comes first, as compiling has its own peak."""
    warm = cli(*command.split(), "--out", "run", cwd=with_a_hub(tmp_path / "few", 2000))
    assert warm.returncode == 0, warm.stderr
    folder = with_a_hub(tmp_path / "many", **size)
    done = cli(*command.split(), "--out", "run", "--workers", 2, "--memory-limit", "500MB", cwd=folder)
    assert done.returncode == 0, done.stderr
    assert "worker" not in done.stderr.partition("\n")[2].lower(), done.stderr  # none was stopped and started again
    assert summary(folder / "run")["peak_memory_bytes"] <= 500_000_000


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [
        "rank star.tsv",
        "import star.tsv",
        "motifs star.tsv",
        "embed star.tsv",
        "score star.tsv star.tsv same.tsv",
        "partition star.tsv",
        "partition star.tsv --method mlppr",
        "align star.tsv star.tsv --effort 0.3",
        "align star.tsv star.tsv --effort 0.3 --method lambda-tame --refine propagate",
        "align star.tsv star.tsv --method uni-align",
    ],
)
def test_a_hub_does_not_break_the_limit(tmp_path, command):
    """The hub is in over a million triangles, and a block holds half a million entries."""
    peak_within_limit(tmp_path, command, nodes=400_000)


@pytest.mark.slow
@pytest.mark.parametrize(("method", "nodes"), [("ctame --prior prior.tsv", 20_000), ("final --iterations 2", 8000)])
def test_nor_in_the_methods_for_smaller_networks(tmp_path, method, nodes):
    """One dense matrix of FINAL's is larger than the limit."""
    peak_within_limit(tmp_path, f"align star.tsv star.tsv --method {method}", nodes=nodes)


@pytest.mark.parametrize(
    ("verb", "options", "allowed"),
    [
        pytest.param("align", {"effort": 0.02}, 0, marks=pytest.mark.slow),
        ("rank", {"from_": "a7", "largest_component": True}, 4),
        pytest.param("partition", {"parts": 3}, 4, marks=pytest.mark.slow),
        pytest.param(
            "align", {"effort": 0.02, "method": "lambda-tame", "refine": "propagate"}, 0, marks=pytest.mark.slow
        ),
        pytest.param("partition", {"method": "mlppr"}, 4, marks=pytest.mark.slow),
        pytest.param("embed", {}, 0, marks=pytest.mark.slow),
    ],
)
def test_no_driver_holds_more_than_the_parts_or_components(tmp_path, monkeypatch, verb, options, allowed):
    """With more nodes than a block has entries, a job gives what it gives with its vectors at hand."""
    nodes, widths, read, hold = 2500, [0], Shared.read, Inline.__init__
    monkeypatch.setattr("motifold.alignment.auto.tuning.FIRST_NODES", 1000)
    pair = motifold.generate(nodes=nodes, out=tmp_path / "pair")
    inputs = {"align": {"a": pair["a"], "b": pair["b"], "truth": pair["truth"]}}.get(verb, {"network": pair["a"]})
    monkeypatch.setenv("MOTIFOLD_BLOCK_SIZE", "3000")
    expected = getattr(motifold, verb)(**inputs, **options, quiet=True).summary

    def noted(array):
        widths.append(array.itemsize * (len(array) > 2000 and not holding.in_task()))
        return array

    monkeypatch.setenv("MOTIFOLD_BLOCK_SIZE", "2000")
    monkeypatch.setattr("motifold.engine.shared.BATCH_PIECES", 8)  # one read is then a block, and not all the nodes
    monkeypatch.setattr(Shared, "read", lambda vector: noted(read(vector)))
    monkeypatch.setattr(Inline, "__init__", lambda vector, array: hold(vector, noted(array)))
    found = getattr(motifold, verb)(**inputs, **options, out=tmp_path / "run", quiet=True).summary
    assert max(widths) <= allowed
    for figure, tolerance in ("accuracy", 0.03), ("iterations", 0), ("eigenvalue", 1e-8), ("normalised_cut", 0.3):
        assert found.get(figure, 0) == pytest.approx(expected.get(figure, 0), rel=tolerance)
