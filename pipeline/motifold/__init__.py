"""Motifold aligns networks, and partitions networks and hypergraphs by their motifs.

The names in `__all__` are the whole public interface. They load on first use, so that `import motifold` is instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from motifold.version import __version__
from motifold_storage.errors import InputError, MotifoldError, MotifoldWarning, StoreError

if TYPE_CHECKING:
    from motifold.api.aligning import align, score
    from motifold.api.alignment import Alignment
    from motifold.api.compiling import compile_kernels
    from motifold.api.eigenpairs import KroneckerEigenpair, kronecker_eigenpair, z_eigenpairs
    from motifold.api.folders import open, verify
    from motifold.api.generating import demo, generate
    from motifold.api.networks import embed, import_network, motifs
    from motifold.api.node_results import Partition, Ranking
    from motifold.api.partitioning import partition, rank
    from motifold.api.results import Embedding, Motifs, Network, Result
    from motifold.tensor.eigen import Eigenpair
    from motifold_storage.formats.preview import Preview

_HOMES = {
    "aligning": "align score",
    "alignment": "Alignment",
    "compiling": "compile_kernels",
    "eigenpairs": "Eigenpair KroneckerEigenpair kronecker_eigenpair z_eigenpairs",
    "folders": "open verify",
    "generating": "demo generate",
    "networks": "Preview embed import_network motifs",
    "node_results": "Partition Ranking",
    "partitioning": "partition rank",
    "results": "Embedding Motifs Network Result",
}

__all__ = [
    "Alignment",
    "Eigenpair",
    "Embedding",
    "InputError",
    "KroneckerEigenpair",
    "MotifoldError",
    "MotifoldWarning",
    "Motifs",
    "Network",
    "Partition",
    "Preview",
    "Ranking",
    "Result",
    "StoreError",
    "__version__",
    "align",
    "compile_kernels",
    "demo",
    "embed",
    "generate",
    "import_network",
    "kronecker_eigenpair",
    "motifs",
    "open",
    "partition",
    "rank",
    "score",
    "verify",
    "z_eigenpairs",
]


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names.split():
            return getattr(import_module(f"motifold.api.{module}"), name)
    raise AttributeError(f"module 'motifold' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
