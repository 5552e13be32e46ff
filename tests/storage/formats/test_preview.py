import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

import motifold
from motifold.cli.commands import app
from motifold_storage.formats import files, preview

AWKWARD = Path(__file__).with_name("awkward")


def test_a_preview_shows_the_roles_and_writes_nothing(tmp_path):
    arguments = ["import", str(AWKWARD / "synapses.csv"), "--preview", "--out", str(tmp_path / "run")]
    text = CliRunner().invoke(app, arguments, catch_exceptions=False).stdout
    assert 'column "neuropil": not used\n  column "syn_count": weight' in text
    found = json.loads(CliRunner().invoke(app, [*arguments, "--json"]).stdout)
    assert found["directed"]
    assert found["edges"][0] == ["720575940600000001", "720575940600000002", 3]
    assert not list(tmp_path.iterdir())
    with pytest.raises(motifold.InputError, match="--out"):
        CliRunner().invoke(app, arguments[:2], catch_exceptions=False)


@pytest.mark.parametrize(
    ("name", "start", "line", "shown"),
    [
        ("e.txt", "", "1 2\n", 8),
        ("sized.txt", "9 2000000\n", "1 2\n", 8),
        ("e.sif", "", "a p b\n", 8),
        ("e.dot", "graph {\n", "a--b\n", 0),
    ],
)
def test_a_preview_reads_only_the_start(tmp_path, name, start, line, shown):
    (tmp_path / name).write_text(start + line * (2 * max(files.READ_BYTES, preview.QUICK_BYTES) // len(line)) + "\0")
    assert len(motifold.import_network(tmp_path / name, preview=True).edges) == shown
