"""Ranges of a file's bytes that another process can fetch, with the proof that it sees the same file."""

from collections.abc import Iterator
from dataclasses import dataclass

from motifold_storage.formats.files import CELL_BYTES, CELL_DIGEST_BYTES, READ_BYTES, File, cell_digests
from motifold_storage.formats.records import UnshareableError


@dataclass(frozen=True)
class Extent:
    """Whole cells of a file of `size` bytes, from the byte `start`, with the digests that the client found for them."""

    file: File
    size: int
    start: int
    digests: bytes

    @staticmethod
    def around(file: File, start: int, end: int) -> "Extent":
        assert file.content is not None
        first, last = max(start, 0) // CELL_BYTES, -(-end // CELL_BYTES)
        digests = file.content.cells[first * CELL_DIGEST_BYTES : last * CELL_DIGEST_BYTES]
        return Extent(file.portable(), file.content.size, first * CELL_BYTES, digests)

    @property
    def end(self) -> int:
        return min(self.start + len(self.digests) // CELL_DIGEST_BYTES * CELL_BYTES, self.size)

    def read(self) -> bytes:
        return b"".join(self._blocks(self.end - self.start))

    def check(self) -> None:
        for _ in self._blocks(16 * READ_BYTES):
            pass

    def _blocks(self, step: int) -> Iterator[bytes]:
        found = []
        try:
            with self.file.raw(read_ahead=False) as stream:
                if stream.seek(0, 2) == self.size:
                    stream.seek(self.start)
                    for at in range(self.start, self.end, step):
                        yield (data := stream.read(min(step, self.end - at)))
                        found.append(cell_digests(data))
        except (OSError, ValueError):  # which includes the InputError for a missing file
            raise UnshareableError(f"a worker cannot open {self.file}") from None
        if b"".join(found) != self.digests:
            raise UnshareableError(f"a worker sees another file as {self.file}")
