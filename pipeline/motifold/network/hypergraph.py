"""Hyperedges in the store, and importing them. A repeated hyperedge is kept, so that its weights add up."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import NamedTuple

import numpy as np

from motifold.engine.run import Block, Run
from motifold.engine.shared import Shared
from motifold.engine.shuffle import group, home_of
from motifold.engine.sorting import order_of
from motifold.network import locality
from motifold.network.graph import Nodes
from motifold.network.importing import finish_nodes, plural, provisional
from motifold.network.naming import Parsed
from motifold.network.pieces import reading_of
from motifold.network.rows import Csr, localise
from motifold_storage.arrays import Indices, Mask, NodeIds, Offsets, Weights
from motifold_storage.errors import InputError
from motifold_storage.formats.records import ReadOptions, Source
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Arrays, Stage
from motifold_storage.strings import starts_of

OWNER_RANGES = 1 << 16  # blocks are cut between so many equal ranges of nodes


class HyperBlock(NamedTuple):
    """Hyperedge e has the members `members[indptr[e]:indptr[e + 1]]`, which are places in `nodes`."""

    nodes: NodeIds
    indptr: Offsets
    members: Indices
    weight: Weights

    @property
    def rows(self) -> Csr:
        return Csr(self.indptr, self.members)

    @staticmethod
    def of(rows: Csr, weight: Weights, count: int) -> "HyperBlock":
        """From rows that hold the nodes themselves."""
        nodes, members = localise(rows.indices, count)
        return HyperBlock(nodes, rows.indptr, members, weight)

    def chosen(self, keep: Mask) -> tuple[Csr, Weights]:
        """The kept hyperedges as rows of the nodes themselves, and their weights."""
        rows = self.rows if keep.all() else self.rows.take(np.flatnonzero(keep))
        return Csr(rows.indptr, self.nodes.take(rows.indices)), self.weight[keep]


@dataclass(frozen=True)
class Hyperedges:
    """`order` is the common size, if there is one. A directed hyperedge has its head last.

    The entries of a general `tensor` are directed, with tails in order that may repeat a node.
    """

    stage: Stage
    nodes: int
    blocks: list[str]
    count: int
    pins: int
    order: int | None
    directed: bool = False
    tensor: bool = False

    def block(self, name: str) -> HyperBlock:
        nodes, members = self.stage.read(name, "nodes", "members")
        if members.ndim == 1:
            return HyperBlock(nodes, self.stage.array(name, "indptr"), members, self.stage.array(name, "weight"))
        indptr = np.arange(len(members) + 1) * members.shape[1]  # a block of motifs
        return HyperBlock(nodes, indptr, members.reshape(-1), np.ones(len(members)))

    def __iter__(self) -> Iterator[HyperBlock]:
        return map(self.block, self.blocks)

    @staticmethod
    def filled(
        stage: Stage, nodes: int, infos: list[Json], directed: bool = False, tensor: bool = False
    ) -> "Hyperedges":
        """From the infos of numbered blocks that `stored` made."""
        sizes = {size for info in infos for size in info["sizes"]}
        blocks = [str(block) for block, info in enumerate(infos) if info["count"]]
        count, pins = (sum(info[key] for info in infos) for key in ("count", "pins"))
        return Hyperedges(stage, nodes, blocks, count, pins, sizes.pop() if len(sizes) == 1 else None, directed, tensor)


def stored(block: HyperBlock) -> Block:
    """Hyperedges of one node are never cut and lead nowhere, so they do not count against a common size."""
    sizes = block.rows.sizes
    proper = sizes[sizes > 1]
    extremes = [int(proper.min()), int(proper.max())] if len(proper) else []
    return Block(block._asdict(), {"count": len(sizes), "pins": len(block.members), "sizes": extremes})


def nothing_stored() -> Block:
    """What `stored` gives for no hyperedges, but with no arrays to write."""
    return Block({}, {"count": 0, "pins": 0, "sizes": []})


def import_hypergraph(run: Run, source: Source, options: ReadOptions, side: str = "a") -> tuple[Nodes, Hyperedges]:
    salt = run.salt("names", side)

    def build(stage: Stage) -> Json:
        parsed, rows, _ = provisional(run, stage, source, reading_of(run, "hypergraph", options), salt, _paths)
        position, dealt = locality.positions(run, stage, rows), parsed.work.scratch("hyperedges")
        step = parsed.nodes // OWNER_RANGES + 1
        work = run.total(_sizes_by_owner, range(parsed.count), parsed, position, step)
        bounds = [min(step * bound, parsed.nodes) for bound in run.budget.cut(work)]
        run.fill(dealt, _deal_piece, parsed.count, parsed, position, bounds)
        infos = run.fill(stage, _join_pieces, len(bounds) - 1, dealt, parsed.count, parsed.nodes)
        return finish_nodes(run, stage, source, parsed, position) | {"hyperedges": infos}

    stage = run.stage(f"{side}/hypergraph", build, source.fingerprint, asdict(options), salt)
    info = stage.info
    edges = Hyperedges.filled(
        stage, info["nodes"], info["hyperedges"], bool(info["directed"] or info["tensor"]), info["tensor"]
    )
    if not any(block["sizes"] for block in info["hyperedges"]):
        raise InputError(f"{source.label}: has no hyperedge of two or more nodes. Check the file and --separator.")
    run.expect_nodes(edges.nodes, source.label)
    thing = "weighted " * info["weighted"] + (
        "tensor value" if edges.tensor else "directed " * edges.directed + "hyperedge"
    )
    sizes = f"order {edges.order}" if edges.order else "mixed sizes"
    run.note(
        f"{source.label}: {', '.join(info['details'])}; {plural(edges.nodes, 'node')}, "
        f"{plural(edges.count, thing)} of {sizes}"
    )
    return Nodes(stage, source.label, edges.nodes), edges


def as_sets(rows: Csr, spare_last: bool) -> Csr:
    """Each row sorted and without repeats, except perhaps for its last entry."""
    last = np.zeros(len(rows.indices), np.int64)
    last[rows.indptr[1:][rows.sizes > 0] - 1] = spare_last
    keys = rows.owners().astype(np.int64) << 32 | last << 31 | rows.indices
    order = order_of(keys)
    return Csr(rows.indptr, rows.indices[order]).where(np.diff(keys[order], prepend=-1) != 0)


def _paths(starts: Offsets, nodes: NodeIds) -> tuple[Indices, NodeIds, NodeIds]:
    """A path through each hyperedge stands for it when the nodes are ordered for locality."""
    rows = as_sets(Csr(starts, nodes), False)
    owners = rows.owners()
    at = np.flatnonzero(owners[1:] == owners[:-1])
    return owners[at], rows.indices[at], rows.indices[at + 1]


def _piece(piece: int, parsed: Parsed, position: Shared) -> tuple[Csr, Weights, NodeIds]:
    """A piece's hyperedges in final numbers, their weights, and their owners: the last member, as hubs come first."""
    starts, nodes, weights, _ = parsed.piece(piece)
    rows = Csr(starts, position[nodes])
    if not parsed.facts["tensor"]:
        rows = as_sets(rows, bool(parsed.facts["directed"]))
    weights = np.ones(rows.rows) if weights is None else weights
    rows = rows.take(np.flatnonzero(weights > 0))  # a weight of zero only declares its nodes
    return (
        rows,
        weights[weights > 0],
        np.maximum.reduceat(rows.indices, rows.indptr[:-1]) if rows.rows else rows.indices,
    )


def _sizes_by_owner(piece: int, parsed: Parsed, position: Shared, step: int) -> Weights:
    """The members of the hyperedges that each range of `step` nodes owns."""
    rows, _, owners = _piece(piece, parsed, position)
    return np.bincount(owners // step, rows.sizes, -(-parsed.nodes // step))


def _deal_piece(piece: int, parsed: Parsed, position: Shared, bounds: list[int]) -> list[Arrays]:
    rows, weights, owners = _piece(piece, parsed, position)
    order, cuts = group(home_of(owners, bounds), len(bounds) - 1)
    parts = [order[cuts[p] : cuts[p + 1]] for p in range(len(bounds) - 1)]
    sizes = rows.sizes
    return [
        {"size": sizes[k], "owner": owners[k], "weight": weights[k], "members": rows.take(k).indices} for k in parts
    ]


def _join_pieces(block: int, dealt: Stage, pieces: int, nodes: int) -> Block:
    got = dealt.read_parts(range(pieces), block)
    order = order_of(got["owner"])
    return stored(HyperBlock.of(Csr(starts_of(got["size"]), got["members"]).take(order), got["weight"][order], nodes))
