"""Inputs that workers parse in shares give what the client's own pass gives."""

import gzip
import re
import shutil

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import zarr

import motifold
from motifold.network import name_kernels, pieces
from motifold_storage.formats.files import File
from s3_server import serving
from support import imported

RNG = np.random.default_rng(0)
FRAME = pd.DataFrame(RNG.integers(150, size=(900, 2)), columns=["source", "target"]).assign(weight=RNG.random(900) + 1)
LINES = [f"n{i}\tn{j}\t{w:.4f}\n" for i, j, w in FRAME.itertuples(index=False)]


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setenv("MOTIFOLD_BLOCK_SIZE", "700")


@pytest.fixture
def streamed(monkeypatch):
    """The number of pieces that the client has parsed, in a list."""
    stream, count = pieces._stream, [0]

    def counted(*arguments):
        kept = stream(*arguments)
        count[0] += sum(map(len, kept.values()))
        return kept

    monkeypatch.setattr(pieces, "_stream", counted)
    return count


def stored(result):
    """Every chunk of the store, and what the user was told."""
    files = result._folder.store.files()
    chunks = {name: (result._folder.store / name).read() for name in files if re.search(r"/c[.\d]*$", name)}
    return chunks, result.summary["notes"], result.summary["warnings"]


def by_the_client(monkeypatch, job, *inputs, **options):
    with monkeypatch.context() as patch:
        patch.setattr(File, "shareable", False)
        return job(*inputs, quiet=True, **options)


def with_line(line, at=700):
    return "".join([*LINES[:at], line, *LINES[at:]]).encode("utf-8", "surrogateescape")


SHARED = {
    "plain": ("".join(LINES), {}),
    "no last line end": ("".join(LINES).rstrip(), {"repeats": "sum"}),
    "Windows": ("\ufeff# a title\nsource,target,weight\n" + "".join(LINES).replace("\t", ","), {"min_weight": 1.5}),
    "joined": (("source\ttarget\tweight\n" + "".join(LINES).replace("n", "é")) * 2, {"directed": True}),
    "decimal commas": ("".join(LINES).replace(".", ","), {}),
    "typed": ("".join(f"{i} {j} t{k // 200}\n" for k, (i, j, _) in enumerate(FRAME.values)), {"typed": True}),
}


@pytest.mark.parametrize("case", SHARED)
def test_byte_ranges(tmp_path, monkeypatch, streamed, case):
    text, options = SHARED[case]
    options = options | {"format": "table"} if case == "typed" else options
    (file := tmp_path / "edges.txt").write_bytes(text.replace("\n", "\r\n" if case == "Windows" else "\n").encode())
    shared = motifold.import_network(file, quiet=True, **options)
    assert streamed == [0]
    assert stored(shared) == stored(by_the_client(monkeypatch, motifold.import_network, file, **options))
    assert streamed[0] > 3


def test_parts_row_groups_and_hyperedges(tmp_path, monkeypatch, streamed, cluster):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts/0.tsv").write_text("".join(LINES[:600]))
    (tmp_path / "parts/1.tsv.gz").write_bytes(gzip.compress("".join(LINES[600:800]).encode()))
    (tmp_path / "parts/2.tsv").write_text("".join(LINES[800:]), "utf-16")
    (tmp_path / "teams.txt").write_text("".join(f"a{i} a{j} a{i + j}\n" for i, j in FRAME.values[:, :2].astype(int)))
    FRAME.to_parquet(tmp_path / "edges.parquet", row_group_size=100)
    monkeypatch.chdir(tmp_path)  # the workers are elsewhere
    jobs = [(motifold.import_network, name, {"repeats": "sum"}) for name in ("parts", "edges.parquet")]
    for job, name, options in [*jobs, (motifold.rank, "teams.txt", {"hypergraph": True})]:
        streamed[0] = 0
        shared = job(name, quiet=True, **options, **{"client": cluster} if job is motifold.import_network else {})
        assert streamed == [0]
        assert stored(shared) == stored(by_the_client(monkeypatch, job, name, **options))


@pytest.mark.parametrize("persisted", [False, True])
def test_dask_partitions(streamed, cluster, persisted):
    frame = dd.from_pandas(FRAME.astype({"source": "string"}), npartitions=4)
    with cluster.as_current():
        shared = motifold.import_network(cluster.persist(frame) if persisted else frame, quiet=True, client=cluster)
    assert streamed == [0]
    assert stored(shared)[0] == stored(motifold.import_network(FRAME.astype({"source": "string"}), quiet=True))[0]


def test_a_fault_in_a_dask_partition_has_its_row():
    frame = dd.from_pandas(FRAME.assign(weight=FRAME.weight.mask(FRAME.index == 800, np.inf)), npartitions=4)
    with pytest.raises(motifold.InputError, match="line 801: a weight must be"):
        motifold.import_network(frame, quiet=True)


@pytest.mark.parametrize("line", ["alone\n", "a\tb\theavy\n", '"a\tb\n', "a\0\tb\n", "a\tb\t1,5\n"])
def test_a_fault_keeps_its_line_and_message(tmp_path, monkeypatch, line):
    (file := tmp_path / "edges.tsv").write_bytes(with_line(line, 30_000 // 40) + b"later\n")
    monkeypatch.setattr("motifold_storage.formats.text.HEAD_BYTES", 2000)  # or the client would see it at once
    with pytest.raises(motifold.InputError, match="line 751: ") as shared:
        motifold.import_network(file, quiet=True)
    with pytest.raises(motifold.InputError, match=re.escape(str(shared.value))):
        by_the_client(monkeypatch, motifold.import_network, file)


LATE = {
    "a comment": with_line("#tag\tn1\t2\n"),
    "Windows-1252": with_line("caf\udce9\tn1\t2\n"),
    "decimal commas": ("a\tb\t2\n" * 600 + "a\tc\t1,5\n" + "a\tb\t2\n" * 900 + "a\td\t1,234\n").encode(),
}


@pytest.mark.parametrize("case", LATE)
def test_what_bears_on_the_rest_of_a_file_is_left_to_the_client(tmp_path, monkeypatch, streamed, case):
    (file := tmp_path / "edges.tsv").write_bytes(LATE[case])
    monkeypatch.setattr("motifold_storage.formats.text.HEAD_BYTES", 2000)
    shared = motifold.import_network(file, quiet=True)
    assert streamed[0] > 3
    assert stored(shared) == stored(by_the_client(monkeypatch, motifold.import_network, file))


@pytest.mark.parametrize("name", ["edges.tsv", "edges.parquet"])
@pytest.mark.parametrize("seen", ["nothing", "a longer file", "another byte"])
def test_a_worker_that_sees_another_file(tmp_path, monkeypatch, streamed, name, seen):
    file, theirs = tmp_path / name, tmp_path / "theirs"
    file.write_text("".join(LINES)) if name.endswith("tsv") else FRAME.to_parquet(file, row_group_size=100)
    expected, data = stored(motifold.import_network(file, quiet=True)), bytearray(file.read_bytes())
    if seen != "nothing":
        data[9001] ^= seen == "another byte"
        theirs.write_bytes(data + b"x\ty\n" * (seen == "a longer file"))
    monkeypatch.setattr(File, "portable", lambda file: File(str(theirs), label=str(file)))
    assert stored(motifold.import_network(file, quiet=True)) == expected
    assert streamed[0] > 3


def test_ranges_of_an_object_on_s3(tmp_path, monkeypatch, streamed):
    (tmp_path / "edges.tsv").write_text("".join(LINES))
    with serving(monkeypatch) as server:
        server.files.pipe_file(f"{server.bucket}/edges.tsv", "".join(LINES).encode())
        shared = motifold.import_network(f"{server.url}/edges.tsv", quiet=True)
    assert streamed == [0]
    assert stored(shared)[0] == stored(motifold.import_network(tmp_path / "edges.tsv", quiet=True))[0]


def test_long_lists_of_pairs(tmp_path, streamed):
    ring = [(f"n{k}", f"n{(k + 1) % 1500}") for k in range(1500)]
    (tmp_path / "ring.tsv").write_text("".join(f"{u}\t{v}\n" for u, v in ring))
    pairs = {f"n{k}": f"n{j}" for k, j in enumerate(RNG.permutation(1500)) if k % 7}
    (tmp_path / "pairs.tsv").write_text("".join(f"{u}\t{v}\n" for u, v in [*pairs.items(), ("N7", "n1")]) * 2)
    shutil.copy(tmp_path / "pairs.tsv", tmp_path / "truth.tsv")
    files = [tmp_path / f"{name}.tsv" for name in ("ring", "ring", "pairs", "truth")]
    result = motifold.score(*files[:3], truth=files[3], quiet=True)
    assert streamed == [0]
    assert result.to_dict() == pairs
    first, second = result._stages["truth"].read("pairs", "first", "second")
    assert (np.diff(first) > 0).all()
    assert dict(zip(np.array(result.names("a"))[first], np.array(result.names("b"))[second], strict=True)) == pairs
    assert re.search(r'skipped 2 pairs of 2,572 .* "N7" differs from "n7"', result.summary["warnings"][0])


def test_the_index_gives_the_rank_of_every_hash():
    hashes = np.unique(np.append(RNG.integers(2**63, size=300_000), 2**62 + np.arange(40)))  # and one crowded cell
    buckets = np.split(hashes, firsts := np.searchsorted(name_kernels.ranges_of(hashes, 7), range(1, 7)))
    cells, tags, twins = zip(*(name_kernels.index_of(bucket, 7) for bucket in buckets), strict=True)
    firsts = np.array([0, *firsts, len(hashes)])
    expected = np.arange(len(hashes))
    expected[np.concatenate([first + places for first, places in zip(firsts, twins, strict=False)])] = -1
    assert 0 < (expected < 0).sum() < 100
    assert (name_kernels.ranks_of(hashes, firsts, np.concatenate(cells), np.concatenate(tags)) == expected).all()


def test_names_that_the_index_cannot_tell_apart(monkeypatch):
    hash_names = name_kernels.hash_names
    monkeypatch.setattr(name_kernels, "hash_names", lambda *arguments: hash_names(*arguments) & ~0xFFFE)
    edges = {frozenset(pair) for pair in FRAME[["source", "target"]].values.tolist() if pair[0] != pair[1]}
    assert set(imported(list(map(tuple, edges)))[1]) == edges


def test_zarr_reads_vectors_that_were_written_in_chunks(tmp_path):
    result = motifold.import_network([(k, k + 1) for k in range(1999)], out=tmp_path, quiet=True)
    lookup = zarr.open_group(tmp_path / "store.zarr/a/graph/lookup", mode="r")
    assert lookup["hash"].nchunks == 3
    assert (np.diff(lookup["hash"][:]) > 0).all()
    assert sorted(lookup["node"][:]) == list(range(result.nodes))
    assert lookup["directory"][-1] == 2000
    assert motifold.verify(tmp_path) == []
