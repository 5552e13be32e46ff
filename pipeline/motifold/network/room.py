"""The disk that jobs need, in bytes, asked for as soon as the sizes are known.

The figures are for short names, and were measured on geometric and power-law networks.
tests/pipeline/network/test_room.py holds them against measured peaks.
"""

from motifold.engine.run import Run
from motifold.network.gathering import fits_cache, size_of
from motifold.network.graph import Graph, Nodes

# Importing. A mention is one end of a listed edge.
PER_INPUT_BYTE = 1  # before anything is counted: a list of long names needs this much, and others up to 9 times it
SORTING_PER_MENTION, SORTING_PER_NODE = 6, 20  # what renumbering the rows adds to the parsed input
SORTING_PER_WEIGHT, SORTING_PER_TYPE = 55, 11  # more for each mention; weights were random, which pack least
NAMING_PER_NODE = 44  # what ordering the names adds, which is more than that if nodes have few edges

# What a job adds to its networks and their motifs. A pin is one member of a motif or hyperedge.
ALIGNMENT_PER_NODE, ALIGNMENT_PER_EDGE = 140, 2  # of both networks, for a job that propagates
WIDE_SEARCH_PER_NODE, WIDELY_SEARCHED = 110, 100_000  # more for so many nodes, as small networks are searched harder
KINDS_PER_EDGE = 14  # more, if their arcs have kinds
ANSWERS = 3  # a round's gathered rows take this many times B's decoded size, where that outgrows the cache
BESIDE_ROWS_PER_NODE = 40  # what is gathered with a row: its sketch and its messages
RESULTS_PER_NODE = 25  # of both networks, for any other
MOTIFS_PER_EDGE = 2  # the oriented rows; the motifs themselves are forecast as they are found
FACTOR_PER_VALUE = 6
FIBERS_PER_PIN, FIBERS_PER_MEMBER = 2, 4  # a pin is an arc, which a shuffle holds with all its members
RANKS_PER_NODE = 45  # with their file
PARTITION_PER_MOTIF_PIN, PARTITION_PER_LISTED_PIN = 2, 4
PARTITION_PER_EDGE = 22  # where motifs are few and the edges count too; 200,000 nodes, and half this at 20,000


def for_sorting(mentions: int, nodes: int, weighted: bool, typed: bool) -> int:
    each = SORTING_PER_MENTION + SORTING_PER_WEIGHT * weighted + SORTING_PER_TYPE * typed
    return max(each * mentions + SORTING_PER_NODE * nodes, NAMING_PER_NODE * nodes)


def for_propagation(run: Run, a: Graph, b: Graph, kinds: bool) -> int:
    """What kinds of arcs and gathered rows add to `for_alignment`."""
    scattered = size_of(b, 12 if kinds else 4) + BESIDE_ROWS_PER_NODE * b.nodes
    return KINDS_PER_EDGE * (a.edges + b.edges) * kinds + (0 if fits_cache(run, scattered) else ANSWERS * scattered)


def for_alignment(a: Graph, b: Graph, propagates: bool, factor_steps: int | None) -> int:
    """Motifs and dense matrices are asked for by the methods that make them."""
    per_node = ALIGNMENT_PER_NODE if propagates else RESULTS_PER_NODE
    factors = for_factor(a, factor_steps) + for_factor(b, factor_steps) if factor_steps else 0
    search = WIDE_SEARCH_PER_NODE * min(a.nodes + b.nodes, WIDELY_SEARCHED) * propagates
    return factors + search + per_node * (a.nodes + b.nodes) + ALIGNMENT_PER_EDGE * (a.edges + b.edges)


def for_factor(graph: Graph, steps: int) -> int:
    return FACTOR_PER_VALUE * (steps + 1) * graph.nodes


def for_ranking(nodes: Nodes, pins: int, order: int | None) -> int:
    """Hyperedges of mixed sizes have no `order`, and need no fibers."""
    return max((FIBERS_PER_PIN + FIBERS_PER_MEMBER * order) * pins if order else 0, RANKS_PER_NODE * nodes.nodes)


def for_partition(nodes: Nodes, pins: int, order: int | None, method: str) -> int:
    if method != "auto":
        return for_ranking(nodes, pins, order) + PARTITION_PER_MOTIF_PIN * pins
    if isinstance(nodes, Graph):
        return PARTITION_PER_MOTIF_PIN * pins if pins >= 2 * nodes.edges else PARTITION_PER_EDGE * nodes.edges
    return PARTITION_PER_LISTED_PIN * pins


def require(run: Run, command: str, size: int) -> None:
    """Refuse a job that will add more to its stages so far than the disk has room for.

    What an earlier attempt left in the store will be reused or replaced, and so counts as room.
    """
    free = run.folder.location.free_bytes()
    if free is not None and size > free:
        record = run.folder.record() or {}
        if record.get("finished") and record["completed"]["command"] == command:
            return
        done = tuple(f"{stage.path}/" for stage in run.stages)
        size -= sum(held for name, held in run.folder.store.files().items() if not name.startswith(done))
    run.require_disk(size, f"The rest of `{command}`")
