"""What a module of kernels imports: the array types, and the compiler's decorators."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from motifold_compiler.kernels import inlined as inlined
from motifold_compiler.kernels import kernel as kernel
from motifold_compiler.kernels import lean as lean
from motifold_compiler.kernels import subroutine as subroutine
from motifold_compiler.prefetching import prefetch as prefetch

Array = NDArray[Any]  # where the type of the elements varies; otherwise use one of the names below

NodeIds = NDArray[np.integer[Any]]  # nodes by their numbers in the store
Partners = NDArray[np.integer[Any]]  # for each node of one network, its partner in the other, or -1
Parts = NDArray[np.integer[Any]]  # for each node, the number of its part or cluster
Members = NDArray[np.integer[Any]]  # one row of nodes for each motif or hyperedge
Offsets = NDArray[np.integer[Any]]  # row k of a compressed array spans offsets[k] to offsets[k + 1]
Indices = NDArray[np.integer[Any]]  # places in another array
Counts = NDArray[np.integer[Any]]
Codes = NDArray[np.integer[Any]]  # small numbers that stand for something: kinds, types, directions
Entries = NDArray[np.integer[Any]]  # for each entry of a row, its arcs as `alignment/model/slots.py` packs them
Keys = NDArray[np.integer[Any]]  # several fields in 64 bits, to sort or look up by
Hashes = NDArray[np.integer[Any]]
Bits = NDArray[np.integer[Any]]  # sets, as words of 64 bits
Bytes = NDArray[np.uint8]  # UTF-8 text
Mask = NDArray[np.bool_]
Scores = NDArray[np.floating[Any]]  # one for each candidate, pair or node; higher is better
Weights = NDArray[np.number[Any]]  # one for each node, edge or hyperedge
Vector = NDArray[np.floating[Any]]  # an operand of linear algebra, with an entry for each node
Matrix = NDArray[np.floating[Any]]  # dense, with two axes
