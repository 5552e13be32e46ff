import itertools

import dask.array as da
import numpy as np
import pytest
import scipy.optimize
import scipy.sparse as sp

import motifold
from support import clustered, contract, motif_tensor


def symmetric(size, order, rng):
    tensor = rng.normal(size=(size,) * order)
    return np.mean([tensor.transpose(axes) for axes in itertools.permutations(range(order))], axis=0)


@pytest.mark.parametrize(("order", "alpha", "beta"), [(3, 0.5, 1.0), (3, 1.0, 0.0), (2, 0.8, 2.0), (4, 0.5, 10.0)])
def test_the_factor_equals_a_dense_transcription(way, tmp_path, order, alpha, beta):
    graph = clustered(30 if order == 4 else 90, links=4)
    b = clustered(25, seed=1, links=4)
    result = motifold.align(
        graph,
        b,
        method="lambda-tame",
        refine="none",
        motif=f"clique:{order}",
        alpha=alpha,
        beta=beta,
        iterations=6,
        out=tmp_path,
        **way,
    )
    for side, network, name, lazy in ("a", graph, "U", result.u), ("b", b, "V", result.v):
        tensor = motif_tensor(network, result.names(side), order)
        columns = [np.ones(len(network)) / np.sqrt(len(network))]
        for _ in range(6):
            column = alpha * contract(tensor, columns[-1]) + alpha * beta * columns[-1] + (1 - alpha) * columns[0]
            columns.append(column / np.linalg.norm(column))
        stored = da.from_zarr(str(tmp_path / "store.zarr"), component=f"{side}/factor/{name}").compute()
        assert np.abs(stored - np.column_stack(columns)).max() < 1e-10
        assert np.array_equal(lazy.compute(), stored)


def test_the_embedded_pair_solves_the_eigenproblem(way):
    graph = clustered(14, links=4)
    result = motifold.embed(graph, **way)
    tensor = motif_tensor(graph, result.names())
    assert contract(tensor, result.eigenvector) == pytest.approx(result.eigenvalue * result.eigenvector, abs=1e-7)
    assert result.eigenvalue == pytest.approx(abs(motifold.z_eigenpairs(tensor, starts=10)[0].value))


def test_order_two_gives_the_extreme_eigenvalues():
    matrix = symmetric(5, 2, np.random.default_rng(0))
    found = sorted(pair.value for pair in motifold.z_eigenpairs(sp.coo_array(matrix), starts=3))
    assert found == pytest.approx(np.linalg.eigvalsh(matrix)[[0, -1]])


@pytest.mark.parametrize(("order", "seed"), [(3, 0), (3, 1), (4, 2), (5, 3)])
def test_theorem_3_3_against_a_search_of_the_explicit_product(order, seed):
    rng = np.random.default_rng(seed)
    a, b = symmetric(3, order, rng), symmetric(2, order, rng)
    product, pair = np.kron(b, a), motifold.kronecker_eigenpair(a, b, starts=12)
    assert contract(product, pair.vector) == pytest.approx(pair.value * pair.vector, abs=1e-6)

    def negative(x):
        return -abs(contract(product, x / np.linalg.norm(x), order))

    assert abs(pair.value) == pytest.approx(
        -min(scipy.optimize.minimize(negative, x).fun for x in rng.normal(size=(40, 6))), rel=1e-6
    )


def test_an_asymmetric_tensor_is_refused():
    with pytest.raises(motifold.InputError, match="not symmetric"):
        motifold.z_eigenpairs(np.arange(8.0).reshape(2, 2, 2))
