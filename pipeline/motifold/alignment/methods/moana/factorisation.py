"""Parallel second-order multiresolution matrix factorisation (Kondor, Teneva and Garg 2014).

At each level the active columns are cut into clusters, one task each. A task pairs its columns by their normalised
inner product, rotates each pair so that the two become orthogonal, and retires the one with less off-diagonal weight.
"""

import itertools
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from motifold.alignment.matching.greedy import take_greedily
from motifold.alignment.matching.neighbours import best_entries
from motifold.alignment.methods.scaling import normalised
from motifold.engine.budget import cut
from motifold.engine.run import Run
from motifold.network.graph import Graph
from motifold.network.rows import Csr
from motifold_storage.arrays import Indices, Mask, NodeIds, Parts, Vector
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage

CLUSTER_COLUMNS = 20_000  # nodes are numbered for locality, so a run of them is a cluster
PARTNERS = 12  # that a column considers


@dataclass(frozen=True)
class Factorisation:
    """Block `level-N` has the rotations from level N to the next: `kept`, `retired`, `cosine`, `sine`, `joined`."""

    stage: Stage
    nodes: int
    levels: int

    def rotation(self, level: int) -> sp.csr_array:
        return _rotation(self.nodes, *self.stage.read(f"level-{level}", "kept", "retired", "cosine", "sine"))

    def basis(self, level: int | None = None) -> sp.csr_array:
        """The product of the rotations up to a level, by default the coarsest."""
        product = sp.eye_array(self.nodes, format="csr")
        for finer in range(1, level or self.levels):
            product = self.rotation(finer) @ product
        return product

    def clusters(self, level: int) -> Parts:
        """For each node, the active index that it has merged into; or -1 once it was retired without merging."""
        home = np.arange(self.nodes, dtype=np.int32)
        for finer in range(1, level):
            kept, retired, joined = self.stage.read(f"level-{finer}", "kept", "retired", "joined")
            moves = np.append(np.arange(self.nodes, dtype=np.int32), np.int32(-1))
            moves[retired] = np.where(joined, kept, -1)
            home = moves[home]
        return home


def _rotation(size: int, kept: NodeIds, retired: NodeIds, cosine: Vector, sine: Vector) -> sp.csr_array:
    diagonal = np.ones(size)
    diagonal[kept] = diagonal[retired] = cosine
    rows, columns = np.concatenate([np.arange(size), kept, retired]), np.concatenate([np.arange(size), retired, kept])
    matrix = sp.csr_array((np.concatenate([diagonal, sine, -sine]), (rows, columns)), shape=(size, size))
    matrix.eliminate_zeros()
    return matrix


def factorise(run: Run, graph: Graph, levels: int) -> Factorisation:
    """Block `core` has the `active` indices, their dense `matrix`, and the `diagonal` entry of every retired index."""

    def build(stage: Stage) -> Json:
        matrix, active, diagonal = (
            normalised(graph),
            np.arange(graph.nodes, dtype=np.int32),
            np.zeros(graph.nodes),
        )
        for level in range(1, levels):
            scratch, bounds = (
                stage.scratch(f"level-{level}"),
                cut(np.ones(len(active)), min(CLUSTER_COLUMNS, run.budget.block)),
            )
            for cluster in range(len(bounds) - 1):
                part = matrix[bounds[cluster] : bounds[cluster + 1]]
                scratch.write(cluster, Csr.of(part)._asdict() | {"values": part.data})
            found = run.map(
                _rotate_cluster,
                range(len(bounds) - 1),
                scratch,
                bounds,
                run.budget.block,
                run.salt("pairs", graph.stage.path, level),
            )
            kept, retired, cosine, sine, joined = (np.concatenate(column) for column in zip(*found, strict=True))
            arrays = {
                "kept": active[kept],
                "retired": active[retired],
                "cosine": cosine,
                "sine": sine,
                "joined": joined,
            }
            stage.write(f"level-{level}", arrays)
            rotation, stays = (
                _rotation(len(active), kept, retired, cosine, sine),
                np.delete(np.arange(len(active)), retired),
            )
            diagonal[active[retired]] = (rotation[retired] @ matrix).multiply(rotation[retired]).sum(axis=1)
            matrix, active = sp.csr_array(rotation[stays] @ matrix @ rotation[stays].T), active[stays]
        stage.write("core", {"active": active, "matrix": matrix.toarray(), "diagonal": diagonal})
        return {}

    return Factorisation(run.stage(graph.stage.beside("rotations"), build, graph.stage, levels), graph.nodes, levels)


def _rotate_cluster(
    cluster: int, scratch: Stage, bounds: list[int], block: int, salt: int
) -> tuple[Indices, Indices, Vector, Vector, Mask]:
    arrays, offset = scratch.read_all(cluster), bounds[cluster]
    columns = Csr(arrays["indptr"], arrays["indices"]).matrix(bounds[-1], arrays["values"])
    norms = columns.multiply(columns).sum(axis=1)
    first, second = _pairs(sp.csr_array(columns / np.sqrt(np.maximum(norms, 1e-300))[:, None]), block, salt)
    inner = columns[first].multiply(columns[second]).sum(axis=1)
    angle = np.arctan2(2 * inner, norms[first] - norms[second]) / 2
    c, s = np.cos(angle), np.sin(angle)
    own = columns[:, offset : bounds[cluster + 1]]
    p, q, r = own.diagonal()[first], own.diagonal()[second], own[first, second] if len(first) else inner
    lead = c * c * norms[first] + 2 * c * s * inner + s * s * norms[second]
    off_first = lead - (c * c * p + 2 * c * s * r + s * s * q) ** 2
    off_second = norms[first] + norms[second] - lead - (s * s * p - 2 * c * s * r + c * c * q) ** 2
    stays = off_first >= off_second
    c, s = np.where(stays, c, -s), np.where(stays, s, c)  # a quarter turn exchanges the two rotated columns
    sign = np.where(c + s < 0, -1, 1)  # so that what stays active is, on the whole, positive
    return first + offset, second + offset, c * sign, s * sign, (inner != 0) | (r != 0)


def _pairs(units: sp.csr_array, block: int, salt: int) -> tuple[Indices, Indices]:
    """Greedy pairs by |cosine|. The columns left over are paired in order, so that every level halves the core."""
    count, transposed = units.shape[0], sp.csr_array(units.T)
    bounds, found = cut(Csr.of(units).matrix(units.shape[1]) @ np.diff(transposed.indptr), block), []
    for first, end in itertools.pairwise(bounds):
        gram = abs(units[first:end] @ transposed)
        rows = Csr.of(gram)
        scores = np.where(rows.owners(first) == rows.indices, 0, gram.data)
        keep = best_entries(rows, scores, PARTNERS, first, salt) & (scores > 0)
        found.append((rows.owners(first)[keep], rows.indices[keep], scores[keep]))
    i, j, cosines = (np.concatenate(column) for column in zip(*found, strict=True))
    taken = take_greedily(i, j, cosines, count, 1)
    rest = np.delete(np.arange(count, dtype=np.int32), np.concatenate([i[taken], j[taken]]))
    return np.concatenate([i[taken], rest[:-1:2]]), np.concatenate([j[taken], rest[1::2]])
