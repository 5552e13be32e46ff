"""Turning whatever the user passed into something that can be read."""

import os
from collections import deque
from typing import Any

from motifold.network.graph import Graph
from motifold_storage.errors import InputError
from motifold_storage.formats import inputs
from motifold_storage.formats.records import Kind, Reading, ReadOptions, Source
from motifold_storage.store.folder import STORE, Folder
from motifold_storage.store.location import Location, is_url, redacted

REHEARSAL_BYTES = 1 << 22


def source_of(data: Any) -> Source:
    if isinstance(data, str | os.PathLike):
        return inputs.open_input(data)
    from motifold_storage.formats.objects import open_object

    return open_object(data)


def network_of(data: Any) -> Source | Graph:
    """A job's folder or result stands for the network that it imported."""
    folder = getattr(data, "_folder", None)
    if isinstance(data, str | os.PathLike) and _holds_store(os.fspath(data)):
        folder = Folder.existing(Location.of(data))
    if not isinstance(folder, Folder):
        return source_of(data)
    stages = folder.stages()
    if "a/graph" not in stages or "b/graph" in stages:
        raise InputError(f"{folder.location} does not hold exactly one network. Give the folder of `motifold import`.")
    return Graph.of(stages["a/graph"])


def _holds_store(place: str) -> bool:
    if place.startswith("http") and is_url(place) or redacted(place) != place:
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
