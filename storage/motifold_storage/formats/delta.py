"""Delta tables: folders of Parquet files, of which a log says which still count."""

import json
from urllib.parse import unquote

from motifold_storage.errors import InputError
from motifold_storage.formats import files
from motifold_storage.formats.files import File
from motifold_storage.store.location import redacted


def live_parts(place: str, parts: list[File]) -> list[File]:
    """The parts that the newest version of the table has, or all if the folder is no Delta table."""
    if parts[0].url == place or not parts[0].url.endswith(".parquet"):
        return parts
    try:
        log = [entry for entry in files.expand(place.rstrip("/") + "/_delta_log") if entry.url.endswith(".json")]
    except InputError:
        return parts
    live = _replayed(log)
    found = [part for part in parts if part.url.rpartition("/")[2] in live]
    if not found or len(found) != len(live):
        raise InputError(
            f"{redacted(place)} is a Delta table whose rows cannot be told from its log alone. Read it with the "
            "deltalake package and pass the frame, or save it as plain Parquet."
        )
    return found


def _replayed(log: list[File]) -> set[str]:
    """The names of the live files. There are none if early commits are gone, or if rows were deleted in place."""
    commits = [entry for entry in log if entry.name.removesuffix(".json").isdigit()]
    if [int(entry.name.removesuffix(".json")) for entry in commits] != list(range(len(commits))):
        return set()
    live: set[tuple[str, bool]] = set()  # each file, and whether some of its rows are masked
    try:
        for action in (json.loads(line) for entry in commits for line in b"".join(entry.blocks()).splitlines() if line):
            if "remove" in action:
                live.discard((action["remove"]["path"], bool(action["remove"].get("deletionVector"))))
            if "add" in action:
                live.add((action["add"]["path"], bool(action["add"].get("deletionVector"))))
    except (ValueError, KeyError, TypeError, AttributeError):
        return set()
    return set() if any(masked for _, masked in live) else {unquote(path).rpartition("/")[2] for path, _ in live}
