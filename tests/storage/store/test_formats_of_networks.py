"""Networks in the stores of each format. The zip files were written once, and must never be written again."""

import shutil
from pathlib import Path

import pytest

import motifold
from networks import graph_of, stored_arcs


def unpacked(name, folder):
    shutil.unpack_archive(Path(__file__).with_name(name), folder)
    return folder


def test_format_2_keeps_direction_weights_and_types(tmp_path):
    folder = unpacked("format-2.zip", tmp_path) / "typed"
    arcs = {("a", "b", "binds"): 2, ("b", "a", "binds"): -3, ("a", "b", "blocks"): 1, ("b", "c", "blocks"): 4}
    assert motifold.verify(folder) == []
    assert stored_arcs(motifold.open(folder)) == arcs
    for seed in 0, 1:
        assert stored_arcs(motifold.import_network(folder, seed=seed, quiet=True)) == arcs


def test_format_1_gives_its_direction_and_says_what_it_lacks(tmp_path):
    folder = unpacked("format-1.zip", tmp_path) / "embed"
    old = motifold.open(folder)
    rows, (direction,) = graph_of(old).rows.whole("direction")
    names = old.names()
    arcs = {(names[i], names[j], None) for i, j, d in zip(rows.owners(), rows.indices, direction, strict=True) if d & 1}
    assert set(stored_arcs(motifold.import_network(folder, directed=True, quiet=True))) == arcs
    with pytest.raises(motifold.InputError, match="Import its original file again with --typed"):
        motifold.import_network(folder, typed=True, quiet=True)
