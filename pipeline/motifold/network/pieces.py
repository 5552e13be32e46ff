"""Reading an input in pieces: on the workers wherever they can see it, and else in the client.

The client recognises the layout, and the reader cuts what it can into shares. A share knows neither its line numbers
nor what precedes it. So if one meets a fault, or a worker does not see the client's file, the client reads the whole
input in order after all, and the messages are those of that pass.
"""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from copy import deepcopy
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from motifold.engine.run import Run
from motifold_storage.errors import InputError
from motifold_storage.formats import frames
from motifold_storage.formats.inputs import Sifting
from motifold_storage.formats.records import Kind, Reading, ReadOptions, Records, Share, Source, UnshareableError
from motifold_storage.formats.text import LEAST_FIELD_BYTES
from motifold_storage.store.chunks import Json
from motifold_storage.store.lease import Lease
from motifold_storage.store.stage import Stage

BYTES_PER_ENTRY = 6  # of a list of numbered nodes; where names are shorter, a share is read in several pieces
GIVEN_UP = "given-up"

# Stores a batch under the name of its piece, and gives a few figures. It must pickle.
Keep = Callable[[str, Records, Reading], Json]


class Pieces(NamedTuple):
    """What `Keep` gave for each piece, in the order of the input, and what the reader found."""

    infos: dict[str, Json]
    reading: Reading


class _Outcome(NamedTuple):
    infos: dict[str, Json]
    sifting: Sifting
    details: list[str]
    warnings: list[str]


def reading_of(run: Run, kind: Kind, options: ReadOptions) -> Reading:
    return Reading(kind, options, LEAST_FIELD_BYTES * run.budget.block)


def read_pieces(run: Run, source: Source, reading: Reading, scratch: Stage, keep: Keep) -> Pieces:
    """`keep` writes within `scratch`, which is cleared first."""
    share_bytes = BYTES_PER_ENTRY * run.budget.share(source.size / BYTES_PER_ENTRY)
    if source.size > share_bytes:
        attempt = deepcopy(reading)
        attempt.share_bytes = share_bytes
        try:
            return _read(run, source, attempt, scratch, keep)
        except UnshareableError as reason:
            run.reporter.say(f"The client reads {source.label} by itself, as {reason}.")
    return _read(run, source, reading, scratch, keep)


def _read(run: Run, source: Source, reading: Reading, scratch: Stage, keep: Keep) -> Pieces:
    run.clear(scratch)
    sifting = Sifting()
    try:
        before = _stream(run, source, reading, sifting, keep)
    except InputError:
        if not reading.shares:
            raise
        raise UnshareableError("it has a fault, and may have an earlier one") from None
    infos = before.get(0, {})
    for number, outcome in enumerate(_outcomes(run, reading, scratch, keep)):
        infos |= outcome.infos | before.get(number + 1, {})
        sifting += outcome.sifting
        reading.found(*outcome.details)
        for warning in outcome.warnings:
            reading.warn(warning)
    sifting.report(source, reading)
    return Pieces(infos, reading)


def _stream(run: Run, source: Source, reading: Reading, sifting: Sifting, keep: Keep) -> dict[int, dict[str, Json]]:
    """Keep what the reader does not leave as shares. The pieces are listed under the number of the next share."""
    kept: dict[int, dict[str, Future[Json]]] = {}
    pending: deque[Future[Json]] = deque()
    with ThreadPoolExecutor(1) as helper, run.reporter.counting(f"reading {source.label}", None) as advance:
        for number, records in enumerate(sifting.sifted(source.read(reading), reading)):
            if pending:
                pending.popleft().result()
            pending.append(helper.submit(keep, str(number), records, reading))
            kept.setdefault(len(reading.shares), {})[str(number)] = pending[-1]
            advance()
    return {share: {name: info.result() for name, info in infos.items()} for share, infos in kept.items()}


def _outcomes(run: Run, reading: Reading, scratch: Stage, keep: Keep) -> list[_Outcome]:
    shares, reader = reading.shares, _ShareReader(reading.for_share(), scratch, keep)
    if shares and shares[0].partition is not None:
        tasks = [partial(_read_partition, (k, Share(share.read)), reader, run.lease) for k, share in enumerate(shares)]
        found = frames.on_partitions(tasks, [share.partition for share in shares], run.workers.client)
    else:
        found = run.each(_read_share, enumerate(shares), reader)
    if reasons := [outcome for outcome in found if isinstance(outcome, str)]:
        raise UnshareableError(reasons[0])
    return [outcome for outcome in found if isinstance(outcome, _Outcome)]


@dataclass(frozen=True)
class _ShareReader:
    reading: Reading
    scratch: Stage
    keep: Keep


def _read_share(numbered: tuple[int, Share[Records]], reader: _ShareReader, *partition: Any) -> _Outcome | str:
    """The outcome, or why the client must take over. Tasks that have yet to start then do nothing."""
    if (earlier := reader.scratch.done(GIVEN_UP)) is not None:
        return str(earlier["reason"])
    (number, share), reading, sifting = numbered, reader.reading.for_share(), Sifting()
    try:
        batches: Iterator[Records] = sifting.sifted(share.read(reading, *partition), reading)
        infos = {(name := f"{number}.{k}"): reader.keep(name, records, reading) for k, records in enumerate(batches)}
    except (InputError, UnshareableError) as error:
        reason = str(error) if isinstance(error, UnshareableError) else "a worker could not parse its share"
        reader.scratch.write(GIVEN_UP, {}, {"reason": reason})
        return reason
    return _Outcome(infos, sifting, reading.details, reading.warnings)


def _read_partition(
    numbered: tuple[int, Share[Records]], reader: _ShareReader, lease: Lease, partition: Any
) -> _Outcome | str:
    with lease.guarding():
        return _read_share(numbered, reader, partition)
