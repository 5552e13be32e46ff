"""What the public functions take as inputs. docs/inputs.md says how each is read.

Graph and frame libraries are optional, so their objects are described by what they can do.
"""

import os
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, Protocol

from motifold.api.results import Result
from motifold_storage.arrays import Array


class SparseMatrix(Protocol):
    """A SciPy sparse matrix or array."""

    def tocoo(self) -> Any: ...


class GraphObject(Protocol):
    """A NetworkX or igraph graph."""

    def is_directed(self) -> bool: ...


class HypergraphObject(Protocol):
    """An XGI hypergraph."""

    @property
    def num_edges(self) -> int: ...


class Frame(Protocol):
    """A pandas or Dask frame or series."""

    @property
    def dtypes(self) -> Any: ...


Place = str | os.PathLike[str]  # a file, a URL, or a folder or glob of part files
Rows = Iterable[Iterable[Any]]  # a list of edges, hyperedges or pairs, each perhaps with a number after its nodes
MatrixInput = Array | SparseMatrix

# A dict has each node's neighbours, or each pair's weight. A result stands for the network that it imported.
NetworkInput = Place | Result | GraphObject | MatrixInput | Frame | Mapping[Any, Any] | Rows
# A matrix has a row for each node and a column for each hyperedge. A dict has each hyperedge's members.
HypergraphInput = Place | HypergraphObject | MatrixInput | Frame | Mapping[Any, Iterable[Hashable]] | Rows
# Seeds, the truth or a matching: a dict takes a node of A to one of B.
PairsInput = Place | Frame | Mapping[Any, Hashable] | Rows
# A matrix has a row for each node of A. A dict has the score of each (a, b), or for each a its scores by b.
PriorInput = Place | MatrixInput | Frame | Mapping[Any, Any] | Rows
# Features, points, weights or classes: a dict is keyed by node, and an array or list has a row for each node from 0.
NodeValuesInput = Place | MatrixInput | Frame | Mapping[Any, Any] | Iterable[Any]
# A symmetric tensor in full, or as (indices, values), where each row of indices stands for all its orderings.
TensorInput = MatrixInput | tuple[Iterable[Iterable[int]], Iterable[float]]

AnyInput = NetworkInput | HypergraphInput | PairsInput | PriorInput | NodeValuesInput
