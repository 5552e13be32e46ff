"""Turning whatever the user passed into something that can be read."""

import os
from collections import deque
from collections.abc import Callable
from functools import wraps
from typing import Any, NamedTuple, ParamSpec, TypeVar

from motifold.engine.progress import Reporter
from motifold.network.graph import Graph
from motifold_storage.errors import InputError
from motifold_storage.formats import downloads, inputs, objects
from motifold_storage.formats.preview import Preview, preview
from motifold_storage.formats.records import Kind, Reading, ReadOptions, Source
from motifold_storage.store.folder import STORE, Folder
from motifold_storage.store.location import Location, is_url, redacted

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")

REHEARSAL_BYTES = 1 << 22


class Input(NamedTuple):
    source: Source | Graph
    kind: Kind
    options: ReadOptions

    @property
    def unread(self) -> Source:
        if isinstance(self.source, Graph):
            raise InputError(
                f"{self.source.label} was imported as a network. Give its original file to read it another way."
            )
        return self.source


def downloading_once(verb: Callable[Arguments, Answer]) -> Callable[Arguments, Answer]:
    """For each public function that takes inputs: within one call, a web address is fetched once, with progress."""

    @wraps(verb)
    def wrapper(*args: Arguments.args, **options: Arguments.kwargs) -> Answer:
        with downloads.session(lambda name, pieces: Reporter(bool(options.get("quiet"))).downloading(name, pieces)):
            return verb(*args, **options)

    return wrapper


def input_of(data: Any, kind: Kind, options: ReadOptions) -> Input:
    if kind in ("graph", "hypergraph", "points") and (graph := _imported(data)):
        return Input(graph, kind, options)
    is_place = isinstance(data, str | os.PathLike)
    return Input(inputs.open_input(data) if is_place else objects.open_object(data, kind, options), kind, options)


def preview_of(data: Any, options: ReadOptions, bipartite: bool) -> Preview:
    if graph := _imported(data):
        details = [*graph.stage.info["details"], "imported already"]
        return Preview(graph.label, details, [], graph.directed, [], [])
    return preview(data, options, bipartite)


def is_hypergraph(data: Any, options: ReadOptions) -> bool:
    """Whether an input can be nothing else."""
    if isinstance(data, str | os.PathLike):
        return not _holds_store(os.fspath(data)) and inputs.is_hypergraph(data, options)
    return objects.is_hypergraph(data)


def _imported(data: Any) -> Graph | None:
    """A job's folder or result stands for the network that it imported."""
    folder = getattr(data, "_folder", None)
    if isinstance(data, str | os.PathLike) and _holds_store(os.fspath(data)):
        folder = Folder.existing(Location.of(data))
    if not isinstance(folder, Folder):
        return None
    stages = folder.stages()
    if "a/graph" not in stages or "b/graph" in stages:
        raise InputError(f"{folder.location} does not hold exactly one network. Give the folder of `motifold import`.")
    return Graph.of(stages["a/graph"])


def _holds_store(place: str) -> bool:
    if downloads.is_web_address(place) or redacted(place) != place:
        return False
    try:
        return place.rstrip("/").endswith(STORE) or (Location.of(place) / STORE).exists()
    except InputError:
        raise
    except Exception:  # an object store's own exception; opening the place as a file reports it
        return False


def identity_of(source: Source | Graph) -> str:
    """What makes two jobs the same job: a file's place, whatever it holds now, or an object's content."""
    if isinstance(source, Graph):
        return source.stage.root.url
    if not source.on_disk:
        return source.fingerprint
    return source.label if is_url(source.label) else os.path.abspath(source.label)


def content_of(source: Source | Graph) -> str:
    return source.stage.key if isinstance(source, Graph) else source.fingerprint


def rehearse(source: Source | Graph, kind: Kind, options: ReadOptions) -> None:
    """Read an input to its end and keep nothing, so that its faults show before an earlier result is replaced."""
    if not isinstance(source, Graph):
        deque(inputs.read(source, Reading(kind, options, REHEARSAL_BYTES)), maxlen=0)
