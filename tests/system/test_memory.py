import numpy as np

from motifold.engine.budget import Budget
from support import cli, summary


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
