"""Vectors in the store against NumPy's arrays, whether they are one piece or many."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from motifold.api.job import job
from motifold.engine import holding, vectors
from motifold.engine.budget import cut
from motifold.engine.regrouping import Order, Selection, by_group, ranks
from motifold.engine.shared import Constant, Inline, scattered, where
from motifold.engine.surveys import histogram, largest, nonzero, places_by_key

sizes, seeds = st.sampled_from([1, 17, 128, 129, 700]), st.integers(0, 99)


@pytest.fixture
def run(tmp_path, monkeypatch):
    """A vector of over 128 entries is long, and has pieces of 16."""
    monkeypatch.setenv("MOTIFOLD_BLOCK_SIZE", "128")
    with job("test", {}, {}, [], {"out": tmp_path / "run", "quiet": True}) as this:
        yield this.run


def drawn(run, size, seed, high=9):
    array = np.random.default_rng(seed).integers(high, size=size, dtype=np.int32)
    return array, vectors.kept(run, Inline(array))


@given(sizes, seeds)
def test_indexing_and_arithmetic(run, size, seed):
    (a, x), (b, y), rng = drawn(run, size, seed), drawn(run, size, seed + 1), np.random.default_rng(seed)
    expected, found = np.where(a > b, a * 0.5 - 3, 7), where(x > y, x * 0.5 - Constant(size, np.int32(3)), np.int32(7))
    first, end = sorted(rng.integers(size + 1, size=2).tolist())
    near, anywhere = rng.integers(size // 9 + 1, size=5), rng.integers(-1, size, size=(40, 2))
    for index in slice(first, end), slice(None, None, 7), near, anywhere, near[:0]:
        np.testing.assert_array_equal(found[index], expected[index])
    assert [found.sum(), found.max(), found.min(), x @ y] == [expected.sum(), expected.max(), expected.min(), a @ b]
    assert found.norm() == pytest.approx(np.linalg.norm(expected))


def test_a_vector_is_never_read_whole_by_accident(run):
    vector = drawn(run, 700, 0)[1]
    for accident in np.asarray, np.sort, bool:
        with pytest.raises(TypeError):
            accident(vector)


@given(sizes, seeds, st.integers(1, 40))
def test_surveys(run, size, seed, count):
    array, vector = drawn(run, size, seed)
    assert histogram(vector).tolist() == np.bincount(array).tolist()
    assert nonzero(vector, count).tolist() == np.flatnonzero(array)[::count].tolist()
    assert nonzero(vector, within=slice(count, 300)).tolist() == [i for i in np.flatnonzero(array) if count <= i < 300]
    assert largest(vector, count).tolist() == np.argsort(-array, kind="stable")[:count].tolist()
    places = np.concatenate(list(places_by_key(np.bincount(array), np.array_split(array, 3))))
    assert np.argsort(places).tolist() == np.argsort(array, kind="stable").tolist()
    assert cut(vector, 9 * count) == cut(array, 9 * count)


@given(sizes, seeds, st.integers(0, 9))
def test_a_selection_takes_and_spreads(run, size, seed, least):
    array, vector = drawn(run, size, seed)
    chosen = Selection.of(run, vector >= least)
    taken = chosen.taken(run, vector)
    assert (chosen.count, taken[:].tolist()) == ((array >= least).sum(), array[array >= least].tolist())
    if chosen.count:
        assert (
            chosen.spread(run, taken * 2, np.int32(-1))[:].tolist() == np.where(array >= least, 2 * array, -1).tolist()
        )


@given(sizes, seeds, st.sampled_from([3, 500]))
def test_groups_and_orders(run, size, seed, count):
    (labels, group), (array, vector) = drawn(run, size, seed, count), drawn(run, size, seed + 1)
    assert by_group(run, group, vector, count)[:].tolist() == np.bincount(labels, array, count).tolist()
    highest = [array[labels == label].max(initial=0) for label in range(count)]
    assert by_group(run, group, vector, count, highest=True)[:].tolist() == highest
    order, expected = Order.of(vector, 50), np.argsort(array, kind="stable").tolist()
    assert [node for batch in range(order.batches) for node in order.batch(batch)[1]] == expected
    assert np.argsort(ranks(run, vector)[:]).tolist() == expected


def test_values_are_scattered_to_their_places(run):
    places = np.where(np.arange(700) % 3, np.random.default_rng(0).permutation(700), -1).astype(np.int32)
    found = scattered(vectors.stored(run, Inline(places)), vectors.numbers(run, 700), 700, np.int32(-1)).read()
    assert found.tolist() == [places.tolist().index(place) if place in places else -1 for place in range(700)]


def test_a_sum_has_the_same_bits_however_it_is_made(way):
    def share(block, x):
        nodes = np.arange(block, len(x), block + 1, dtype=np.int32)
        return nodes, x[nodes[::-1]] / 3

    x, expected = np.random.default_rng(0).random(3000), np.zeros(3000)
    for nodes, values in (share(block, x) for block in range(20)):
        expected[nodes] += values
    with job("test", {}, {}, [], way) as this:
        assert vectors.summed(this.run, share, range(20), 3000, Inline(x))[:].tolist() == expected.tolist()


def gather(_, nodes, *given):
    return [vector[nodes].tolist() for vector in given], sum(entry.array.nbytes for entry in holding._entries.values())


def test_a_task_keeps_eight_bytes_a_node_and_reads_the_rest_in_pieces(run, monkeypatch):
    monkeypatch.setattr("motifold.engine.budget.VECTOR_SHARE", 10**12)
    run.nodes, nodes, given = 700, np.array([699, 0, 350]), [drawn(run, 700, seed) for seed in range(4)]
    found, held = run.one(gather, 0, nodes, *(vector for _, vector in given))
    assert found == [array[nodes].tolist() for array, _ in given]
    assert held == 8 * 700


def test_working_data_goes_with_the_last_vector_that_needs_it(run):
    place, doubled = run.folder.store / "scratch/vectors", drawn(run, 700, 0)[1] * 2
    assert doubled.sum() > 0
    assert place.files()
    del doubled
    run.graph()
    assert not place.files()
