"""Released names must keep working. Add to this list, and never take from it."""

import inspect

import motifold

RELEASED = {
    "align": "a b method refine prior prior_weight seeds features truth bipartite objective effort min_confidence "
    "motif samples alpha beta iterations rank levels penalty rounding hypergraph top_k",
    "score": "a b matching truth prior bipartite annotations ontology evidence depth",
    "partition": "network parts method motif samples hypergraph points weighted directed largest_component alpha truth "
    "resolution around",
    "rank": "network alpha from_ method iterations motif samples hypergraph weighted directed largest_component",
    "motifs": "network motif samples",
    "embed": "network motif samples alpha beta iterations",
    "import_network": "network bipartite preview",
    "generate": "model out nodes noise level network bipartite seed overwrite",
    "demo": "",
    "compile_kernels": "quiet",
    "open": "out",
    "verify": "out",
    "z_eigenpairs": "tensor starts seed",
    "kronecker_eigenpair": "a b starts seed",
}
CLASSES = {
    "Result": "out plot plots export",
    "Network": "nodes edges names",
    "Preview": "",
    "MotifoldWarning": "",
    "Motifs": "count members",
    "Embedding": "u eigenvalue eigenvector",
    "Alignment": "edges_conserved triangles_conserved accuracy u v names to_dict to_pandas to_dask "
    "to_indices alternatives rival type_matching",
    "Partition": "normalised_cut levels groups sweep_curves to_dict to_pandas to_dask",
    "Ranking": "converged top to_dict to_pandas to_dask",
    **dict.fromkeys(
        ["Eigenpair", "KroneckerEigenpair", "MotifoldError", "InputError", "StoreError", "__version__"], ""
    ),
}


def test_the_public_interface():
    assert set(motifold.__all__) == {*RELEASED, *CLASSES}
    for name, arguments in RELEASED.items():
        assert set(arguments.split()) <= set(inspect.signature(getattr(motifold, name)).parameters), name
    for name, members in CLASSES.items():
        assert set(members.split()) <= set(dir(getattr(motifold, name))), name
