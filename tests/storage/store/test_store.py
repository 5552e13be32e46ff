import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray
import zarr
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

import motifold
from motifold import InputError, StoreError
from motifold_storage.store import chunks
from motifold_storage.store.folder import FORMAT_VERSION
from motifold_storage.store.location import Location
from motifold_storage.store.stage import Stage
from support import clustered, noisy_copy, summary, write_edges


@pytest.fixture
def job(tmp_path):
    a = clustered(40)
    files = write_edges(tmp_path / "a.tsv", a), write_edges(tmp_path / "b.tsv", noisy_copy(a, 0.1)[0])
    return lambda **options: motifold.align(
        *files, **{"method": "lambda-tame", "out": tmp_path / "run", "quiet": True} | options
    )


def rebuilt(result):
    return {stage["name"] for stage in result.summary["stages"] if not stage["reused"]} - {"results", "report"}


def test_zarr_reads_every_array(job, tmp_path, tiny_blocks):
    result = job()
    root = zarr.open_group(tmp_path / "run/store.zarr", mode="r")
    assert root.attrs["motifold_format"] == FORMAT_VERSION
    assert root["a/graph/Names"][:].tolist() == result.names("a")
    checked = 0
    for path, stage in result._stages.items():
        for block, group in root[path].groups():
            for field, array in group.arrays():
                assert np.array_equal(array[:], stage.array(block, field))
                checked += 1
    assert checked > 20


@pytest.mark.parametrize("method", ["lambda-tame", pytest.param("lowrank-tame", marks=pytest.mark.slow)])
def test_xarray_opens_the_factors_and_every_other_group(job, tmp_path, method):
    result, store = job(method=method, iterations=2, refine="none"), tmp_path / "run/store.zarr"
    groups = {
        path: xarray.open_zarr(store, group=path, consolidated=False)
        for path, node in zarr.open_group(store, mode="r").members(max_depth=None)
        if isinstance(node, zarr.Group)
    }
    u = groups["a/factor"].U.assign_coords(node_a=groups["a/graph"].Names)
    v = groups["b/factor"].V.assign_coords(node_b=groups["b/graph"].Names)
    similarity = (u @ v).sel(node_a=result.names("a"), node_b=result.names("b"))
    assert np.allclose(similarity, result.u @ result.v.T)


@given(
    arrays(st.sampled_from(["int8", "int64", "bool"]), array_shapes(min_dims=0, min_side=0, max_side=30, max_dims=2))
)
def test_an_array_beyond_the_limit_of_blosc_is_split(tmp_path_factory, monkeypatch, array):
    monkeypatch.setattr(chunks, "BLOSC_LIMIT", 64)
    monkeypatch.setattr(chunks, "SPLIT_BYTES", 48)
    stage = Stage(Location.of(tmp_path_factory.mktemp("store")), "x", "key")
    stage.write(0, {"values": array})
    stored = zarr.open_array((stage.location / "0/values").url, mode="r")
    assert np.array_equal(stage.array(0, "values"), array)
    assert np.array_equal(stored[...], array)
    assert stage.faults("0/zarr.json") == []


@pytest.mark.slow
def test_an_array_of_2_gib(tmp_path):
    stage, values = Stage(Location.of(tmp_path), "x", "key"), np.zeros(2**28 + 1, np.int64)
    values[::1001] = 7
    stage.write(0, {"values": values})
    assert np.array_equal(stage.read_all(0)["values"], values)
    with pytest.raises(StoreError, match="2 GiB"):
        chunks.pack(values)


def test_only_what_changed_is_redone(job, tmp_path):
    first = job().to_dict()
    assert rebuilt(again := job()) == set()
    assert again.to_dict() == first
    with pytest.raises(InputError, match=r"another finished job \(it differs in: refine\)"):
        job(refine="none")
    assert rebuilt(job(refine="none", overwrite=True)) == {"matching", "score"}
    with open(tmp_path / "b.tsv", "a") as file:
        file.write("new b1\n")
    changed = job(refine="none")
    assert rebuilt(changed) == {"b/graph", "b/motifs", "b/factor", "b/triangles", "rounding", "matching", "score"}
    assert changed.to_dict() == job(refine="none", out=None).to_dict()


def test_other_peoples_files_are_never_lost(job, tmp_path):
    (tmp_path / "run").mkdir()
    (tmp_path / "run/matching.tsv").write_text("mine")
    with pytest.raises(InputError, match="not written by Motifold"):
        job(overwrite=True)
    (tmp_path / "run/matching.tsv").rename(tmp_path / "run/notes.txt")
    job()
    motifold.motifs(tmp_path / "a.tsv", out=tmp_path / "run", overwrite=True, quiet=True)
    assert {path.name for path in (tmp_path / "run").glob("[!.]*")} == {
        "notes.txt",
        "store.zarr",
        "summary.json",
        "report.html",
    }
    assert not (tmp_path / "run/store.zarr/b/graph").exists()
    assert not (tmp_path / "run/store.zarr/scratch").exists()


def test_bad_input_leaves_the_earlier_result_whole(job, tmp_path):
    first = job().to_dict()
    (tmp_path / "b.tsv").write_text("1 2\n3\n")
    with pytest.raises(InputError, match="line 2"):
        job()
    assert motifold.open(tmp_path / "run").to_dict() == first


def rewrite(path):
    array = zarr.open_array(path.parent, mode="r+")
    array[...] = array[...][::-1]


DAMAGE = {
    "deleted": Path.unlink,
    "truncated": lambda path: path.write_bytes(path.read_bytes()[:-1]),
    "altered": rewrite,
}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("chunk", ["matching/nodes/partner/c.0", "a/graph/Names/c.0", "a/factor/U/c.0.1"])
def test_damage_is_named_found_and_rebuilt(job, tmp_path, chunk, damage):
    first, out = job(), tmp_path / "run"
    expected = first.to_dict(), first.u.compute().tolist()
    assert motifold.verify(out) == []
    DAMAGE[damage](out / "store.zarr" / chunk)
    with pytest.raises(StoreError, match=chunk):
        motifold.open(out).to_dict(), motifold.open(out).u.compute()
    assert any(chunk in fault for fault in motifold.verify(out))
    again = job()
    assert (again.to_dict(), again.u.compute().tolist()) == expected
    assert motifold.verify(out) == []


def test_any_file_of_the_store_can_be_lost(job, tmp_path):
    expected, store = job().to_dict(), tmp_path / "run/store.zarr"
    for name in "zarr.json", "record", "a/graph/0", "a/motifs/zarr.json", "score/nodes/degree/zarr.json", "b":
        shutil.rmtree(store / name) if (store / name).is_dir() else (store / name).unlink()
        assert motifold.verify(tmp_path / "run"), name
        assert job().to_dict() == expected
        assert motifold.verify(tmp_path / "run") == []


def test_a_newer_format_is_refused_with_both_versions(job, tmp_path):
    job()
    root = json.loads((tmp_path / "run/store.zarr/zarr.json").read_text())
    root["attributes"]["motifold_format"] = 7
    (tmp_path / "run/store.zarr/zarr.json").write_text(json.dumps(root))
    for attempt in job, lambda: motifold.open(tmp_path / "run"):
        with pytest.raises(InputError, match=rf"format 7.*up to {FORMAT_VERSION}"):
            attempt()


def test_a_block_of_other_parameters_is_not_trusted(run):
    Stage(run.folder.store, "x", "old").write(0, {"values": np.arange(3)})
    assert Stage(run.folder.store, "x", "old").done(0) == {}
    assert Stage(run.folder.store, "x", "new").done(0) is None


def test_stores_of_format_1_still_open(tmp_path):
    """format-1.zip was written by release 0.1.0, and must never be written again."""
    shutil.unpack_archive(Path(__file__).with_name("format-1.zip"), tmp_path)
    expected = json.loads((tmp_path / "expected.json").read_text())
    for name in "align", "lambda-tame", "partition", "rank":
        result = motifold.open(tmp_path / name)
        assert motifold.verify(tmp_path / name) == []
        assert result.to_dict() == expected[name]
        assert result.summary == summary(tmp_path / name)
    assert motifold.open(tmp_path / "lambda-tame").u.compute().tolist() == expected["u"]
    assert len(motifold.open(tmp_path / "align").alternatives()) == expected["alternatives"]
    assert motifold.open(tmp_path / "embed").eigenvector.tolist() == expected["eigenvector"]
    assert (
        motifold.motifs(tmp_path / "embed", quiet=True).count
        == len(motifold.open(tmp_path / "embed").members())
        == expected["motifs"]
    )
