"""A job's folder: its store, the record of the job in it, and the files that Motifold wrote beside it."""

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import IO

from motifold_storage.errors import InputError, StoreError
from motifold_storage.store import chunks
from motifold_storage.store.chunks import Json
from motifold_storage.store.location import Location
from motifold_storage.store.stage import MARKER, SCRATCH, Stage

FORMAT_VERSION = 2
STORE = "store.zarr"
SUMMARY = "summary.json"
# The record is kept twice, so that a write that is cut short always leaves one whole copy.
RECORDS = ("record/" + MARKER, MARKER)


@dataclass(frozen=True)
class Folder:
    location: Location

    @staticmethod
    def existing(place: Location) -> "Folder":
        """The folder of a finished job, given as itself or as its store."""
        folder = Folder(Location(place.url.removesuffix("/" + STORE)))
        record = folder.record()
        if record is None:
            raise InputError(f"{place} holds no Motifold job: there is no readable {STORE}. Give a job's --out folder.")
        if not record["finished"]:
            raise InputError(f"The job in {place} has not finished. Run its command again to complete it.")
        return folder

    @property
    def store(self) -> Location:
        return self.location / STORE

    def record(self) -> Json | None:
        """The store's root attributes, or None if there are none to read."""
        for name in RECORDS:
            try:
                version = int(json.loads((self.store / name).read() or b"")["attributes"]["motifold_format"])
            except (ValueError, KeyError, TypeError):
                continue
            if version > FORMAT_VERSION:
                raise InputError(
                    f"{self.store} has store format {version}, but this Motifold reads formats up to "
                    f"{FORMAT_VERSION}. Upgrade Motifold."
                )
        return next(filter(None, (chunks.read_marker(self.store / name) for name in RECORDS)), None)

    def _update(self, **changes: object) -> None:
        record = (self.record() or {"files": [], "stages": {}}) | {"motifold_format": FORMAT_VERSION} | changes
        for name in RECORDS:
            chunks.write_marker(self.store / name, record)

    def begin(self, job: Json, outputs: Iterable[str], overwrite: bool) -> None:
        """Take the folder for a job, unless that would lose another job's results or anybody else's files."""
        record, job = self.record(), json.loads(chunks.to_json(job))
        if record is None and any(name not in RECORDS for name in self.store.files()):
            raise InputError(f"{self.store} is not a Motifold store. Move it away, or choose another --out.")
        if record and record.get("completed") not in (None, job) and not overwrite:
            old = record["completed"]
            changed = [name for name in job | old if job.get(name) != old.get(name)]
            how = f"`{old['command']}`" if "command" in changed else f"it differs in: {', '.join(changed)}"
            raise InputError(
                f"{self.location} holds another finished job ({how}). Add --overwrite to replace it, "
                "or choose another --out."
            )
        for name in outputs:
            self._refuse_foreign(name, record)
        if record is None:
            self._update(finished=False)

    def mark_unfinished(self) -> None:
        """Say that the store is about to change, so that nobody reads it as a finished job."""
        if (self.record() or {}).get("finished"):
            self._update(finished=False)

    def _refuse_foreign(self, name: str, record: Json | None) -> None:
        if name not in (record or {}).get("files", []) and (self.location / name).exists():
            raise InputError(
                f"{self.location / name} was not written by Motifold, and would be lost. Move it away, "
                "or choose another --out."
            )

    @contextmanager
    def writing(self, name: str) -> Iterator[IO[bytes]]:
        """Open a result file, on record as ours before it exists."""
        record = self.record() or {}
        self._refuse_foreign(name, record)
        if name not in record["files"]:
            self._update(files=[*record["files"], name])
        with (self.location / name).writing() as file:
            yield file

    def finish(self, job: Json, stages: list[Stage], files: list[str], summary: Json) -> None:
        """Drop what earlier jobs left and this one did not use, then mark the job as finished."""
        record, kept = self.record() or {}, {stage.path: stage.key for stage in stages}
        for name in set(record["files"]) - set(files):
            (self.location / name).remove()
        self.remove_scratch()
        for path in {_stage_path(name) for name in self.store.files()} - set(kept) - {"", "record"}:
            if chunks.read_marker(self.store / path / MARKER):
                (self.store / path).remove()
        for parent in {path.rpartition("/")[0] for path in kept} - {""}:
            chunks.write_marker(self.store / parent / MARKER, {})
        self._update(finished=True, completed=job, stages=kept, files=files, summary=summary)

    def remove_scratch(self) -> None:
        (self.store / SCRATCH).remove()

    def stages(self) -> dict[str, Stage]:
        return {path: Stage(self.store, path, key) for path, key in (self.record() or {})["stages"].items()}

    def faults(self) -> list[str]:
        """Read every chunk, and describe each that is missing or damaged."""
        found = [
            str(chunks.damaged(self.store / name, "missing or damaged"))
            for name in RECORDS
            if chunks.read_marker(self.store / name) is None
        ]
        for stage in self.stages().values():
            try:
                found += [fault for block in stage.marker(MARKER).get("blocks", []) for fault in stage.faults(block)]
            except StoreError as error:
                found.append(str(error))
        return found


def _stage_path(file: str) -> str:
    """Stages sit at the top of the store, or within the group of one network."""
    parts = file.split("/")[:-1]
    depth = 2 if parts[:1] in (["a"], ["b"]) else 1
    return "/".join(parts[:depth]) if len(parts) >= depth else ""
