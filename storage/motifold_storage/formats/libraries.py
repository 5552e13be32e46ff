"""The graphs of NetworkX, igraph and XGI, as rows of Python labels."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from motifold_storage.errors import InputError
from motifold_storage.formats.declared import edge_type
from motifold_storage.formats.files import File
from motifold_storage.formats.records import Reading


class Item(NamedTuple):
    """A row before its labels become names."""

    labels: Sequence[Any]
    weight: Any = None
    type: Any = None


def igraph_rows(place: File, data: Any, reading: Reading) -> Iterator[Item]:
    reading.directed = data.is_directed()
    names = data.vs["name"] if "name" in data.vs.attributes() else range(data.vcount())
    if len(set(names)) < len(names):
        raise InputError(f'{place}: two vertices have the same "name". Rename one, or delete the attribute.')
    columns = {attribute: data.es[attribute] for attribute in data.es.attributes()}
    for edge, (u, v) in enumerate(data.get_edgelist()):
        values = {attribute: column[edge] for attribute, column in columns.items()}
        yield Item((names[u], names[v]), values.get("weight"), edge_type(values, reading.options.typed))
    yield from (Item((node,)) for node in names if reading.kind == "graph" and not reading.two_sided)


def networkx_rows(data: Any, reading: Reading) -> Iterator[Item]:
    """Under `typed`, the keys of a multigraph are its types, unless they are only NetworkX's own counts."""
    reading.directed, right = data.is_directed(), dict(data.nodes(data="bipartite")) if reading.two_sided else {}
    multi, typed = data.is_multigraph(), reading.options.typed
    keyed = (
        multi
        and typed
        and any(list(keys) != list(range(len(keys))) for row in data.adj.values() for keys in row.values())
    )
    for u, v, *key, values in data.edges(keys=True, data=True) if multi else data.edges(data=True):
        kind = edge_type(values, typed or multi)
        yield Item((v, u) if right.get(u) else (u, v), values.get("weight"), key[0] if kind is None and keyed else kind)
    yield from (Item((node,)) for node in data if reading.kind == "graph" and not reading.two_sided)


def xgi_rows(data: Any, reading: Reading) -> Iterator[Item]:
    reading.directed = hasattr(data.edges, "dimembers")
    for edge in data.edges:
        value = data.edges[edge].get("weight")
        tails, heads = data.edges.dimembers(edge) if reading.directed else (data.edges.members(edge), ())
        if reading.directed and tails:
            yield from (Item([*sorted(tails, key=repr), head], value) for head in sorted(heads, key=repr))
        elif tails:
            yield Item(sorted(tails, key=repr), value)
    yield from (Item([node], 0.0) for node in data.nodes)
