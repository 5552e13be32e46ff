"""BIG-ALIGN, UNI-ALIGN, and `auto` on two-sided networks."""

import networkx as nx
import numpy as np
import pytest
import scipy.optimize
import scipy.sparse as sp

import motifold
from motifold.alignment.methods.big_align import descent, driver
from support import clustered, noisy_copy, table


def test_gradients_and_steps_equal_numerical_ones():
    rng = np.random.default_rng(0)
    a, b, p, q = rng.random((5, 3)), rng.random((6, 4)), rng.random((6, 5)), rng.random((3, 4))

    def cost(p, q):
        return ((p @ a @ q - b) ** 2).sum() + 0.3 * p.sum() + 0.2 * q.sum()

    of_p, m = descent.gradient_p(sp.csr_array(p), a @ q, sp.csr_array(b), 0.3), p @ a
    of_q = descent.gradient_q(q, m.T @ m, m.T @ b, 0.2)
    assert of_p.toarray().ravel() == pytest.approx(
        scipy.optimize.approx_fprime(p.ravel(), lambda x: cost(x.reshape(6, 5), q)), rel=1e-5
    )
    assert of_q.ravel() == pytest.approx(
        scipy.optimize.approx_fprime(q.ravel(), lambda x: cost(p, x.reshape(3, 4))), rel=1e-5
    )
    searched = [
        scipy.optimize.minimize_scalar(f).x
        for f in (lambda s: cost(p - s * of_p.toarray(), q), lambda s: cost(p, q - s * of_q))
    ]
    assert [np.divide(*descent.step_terms_p(of_p, a @ q)), descent.step_q(of_q, m.T @ m)] == pytest.approx(
        searched, rel=1e-5
    )


@pytest.fixture
def films(tmp_path):
    """Both columns count from 0. Returns the files, and each film's genres."""
    rng = np.random.default_rng(1)
    genres = {
        str(film): frozenset(np.flatnonzero(rng.random(7) < np.linspace(0.15, 0.8, 7)).tolist() or [6])
        for film in range(90)
    }
    (tmp_path / "own.tsv").write_text(
        "".join(f"{film}\t{genre}\n" for film, found in genres.items() for genre in found)
    )
    return motifold.generate(
        "copy", network=tmp_path / "own.tsv", bipartite=True, noise="weights", out=tmp_path / "pair"
    ), genres


def right_up_to_twins(files, genres, pairs):
    source = {b: a for a, b in table(files["truth"])}
    return np.mean([film in pairs and genres[source[pairs[film]]] == genres[film] for film in genres])


@pytest.mark.parametrize(
    "options", [{"method": "auto", "effort": 0.3}, {"method": "big-align", "iterations": 12}], ids=["auto", "big-align"]
)
def test_both_sides_are_matched_and_never_across(way, films, tmp_path, options):
    files, genres = films
    result = motifold.align(files["a"], files["b"], bipartite=True, out=tmp_path / "run", **options, **way)
    left, right = (
        dict(row[:2] for row in table(tmp_path / "run" / name)[1:]) for name in ("matching.tsv", "matching_right.tsv")
    )
    columns = [set(column) for column in zip(*table(files["b"]), strict=True)]
    assert (set(left), set(right)) == (set(genres), set("0123456"))
    assert (set(left.values()), set(right.values())) == (columns[0], columns[1])
    assert (left, right) == (result.to_dict(), result.to_dict(right=True))
    assert right_up_to_twins(files, genres, left) > 0.9


def test_row_maximum_on_sparse_candidates(films, monkeypatch):
    monkeypatch.setattr(driver, "DENSE_WORK", 0)
    files, genres = films
    result = motifold.align(
        files["a"], files["b"], bipartite=True, method="big-align", rounding="row-max", iterations=130, quiet=True
    )
    assert result.summary["correspondences"] == "sparse"
    assert result.summary["costs"][-1] < result.summary["costs"][0]
    assert right_up_to_twins(files, genres, result.to_dict()) > 0.9


@pytest.mark.parametrize("seed", range(4))
def test_groups_of_equal_degree_are_not_crossed(tmp_path, seed):
    """Six genres have 30 films each, so their ranks say nothing."""
    rng, genres = np.random.default_rng(0), {}
    for genre, size in enumerate([80, 30, 30, 30, 30, 30, 30]):
        for film in rng.choice(120, size, replace=False):
            genres.setdefault(str(film), set()).add(genre)
    (tmp_path / "own.tsv").write_text("".join(f"{film}\t{g}\n" for film, found in genres.items() for g in found))
    copy = {"network": tmp_path / "own.tsv", "bipartite": True, "noise": "weights", "seed": seed}
    files = motifold.generate("copy", out=tmp_path / "pair", **copy)
    result = motifold.align(files["a"], files["b"], bipartite=True, method="big-align", iterations=5, quiet=True)
    assert right_up_to_twins(files, genres, result.to_dict()) == 1


def test_the_descent_settles_and_says_so(films):
    files, genres = films
    result = motifold.align(files["a"], files["b"], bipartite=True, method="big-align", quiet=True)
    costs = result.summary["costs"]
    assert result.summary["converged"]
    assert costs == sorted(costs, reverse=True)
    assert right_up_to_twins(files, genres, result.to_dict()) >= 0.98


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10))
def test_big_align_on_movielens(data, tmp_path, seed):
    network, genres = data / "movielens/movie_genre.tsv", {}
    for film, genre in table(network):
        genres.setdefault(film, set()).add(genre)
    files = motifold.generate("copy", network=network, bipartite=True, noise="weights", seed=seed, out=tmp_path)
    result = motifold.align(files["a"], files["b"], bipartite=True, method="big-align", quiet=True)
    assert result.summary["converged"]
    assert right_up_to_twins(files, genres, result.to_dict()) >= 0.98


def egonets(graph, names):
    egos = [nx.ego_graph(graph, node) for node in names]
    return np.array(
        [
            [
                graph.degree(n),
                nx.cut_size(graph, ego),
                ego.number_of_edges(),
                np.mean([graph.degree(k) for k in graph[n]]),
            ]
            for n, ego in zip(names, egos, strict=True)
        ]
    )


@pytest.mark.parametrize("rounding", ["exact", "sparse"])
def test_uni_align_equals_a_dense_pseudo_inverse(way, rounding):
    graph = clustered(70)
    copy, truth = noisy_copy(graph)
    result = motifold.align(graph, copy, method="uni-align", penalty=0.7, rounding=rounding, truth=truth, **way)
    a, b = egonets(graph, result.names("a")), egonets(copy, result.names("b"))
    expected = (b @ a.T - 0.35) @ np.linalg.pinv(a @ a.T, rcond=1e-11, hermitian=True)
    assert np.abs((result.v @ result.u.T).compute() - expected).max() < 1e-8
    assert result.accuracy > 0.85
