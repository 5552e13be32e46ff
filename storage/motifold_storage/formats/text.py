"""Text in any common encoding, as UTF-8 cut at line ends."""

import codecs
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from motifold_storage.errors import InputError, shown
from motifold_storage.formats import limits
from motifold_storage.formats.files import PACKED_START, File
from motifold_storage.formats.records import Reading

HEAD_BYTES = 1 << 16  # what formats and layouts are recognised from
HEAD_ROWS = 8  # even of a matrix with long rows: titles, labels, and a few rows of numbers
LEAST_FIELD_BYTES = 2  # with its separator; so a batch holds no more fields than half its bytes
XML_PROLOGUE = r"(?:(?:<!--(?s:.*?)-->|<!DOCTYPE[^>\[]*\[(?s:.*?)\]\s*>|<[?!][^>]*>)\s*)*+"
MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def pieces(file: File, reading: Reading, size: int | None = None) -> Iterator[tuple[int, bytes]]:
    """Runs of whole lines ending in a line feed, each with the number of its first line."""
    return whole_lines(file, reading, transcoded(file, reading), size or reading.batch_bytes)


def is_plain_utf8(file: File, reading: Reading) -> bool:
    """Whether, to judge by its start, the stored bytes are the text."""
    with file.raw(read_ahead=False) as stream:
        first = stream.read(HEAD_BYTES)
    given = (reading.options.encoding or "utf-8").lower()
    try:
        codecs.getincrementaldecoder("utf-8")().decode(first)
    except UnicodeDecodeError:
        return False
    return given in ("utf-8", "utf8") and b"\0" not in first and not PACKED_START.match(first)


def whole_lines(file: File, reading: Reading, blocks: Iterator[bytes], size: int) -> Iterator[tuple[int, bytes]]:
    """`pieces`, from some of the file's bytes."""
    line, rest, legacy = 1, b"", _Legacy(file, reading)
    for data in chain(_gathered(blocks, size), [None]):
        text = rest + data if data is not None else rest + b"\n" * bool(rest)
        # A carriage return at the very end may be half of a pair.
        end = max(text.rfind(b"\n"), text.rfind(b"\r", 0, len(text) - 1)) + 1
        whole, rest = text[:end], text[end:]
        if b"\r" in whole:
            whole = whole.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if len(rest) > limits.LINE_BYTES or whole.find(b"\n") > limits.LINE_BYTES:
            raise file.fault(
                line + whole.count(b"\n") * (len(rest) > limits.LINE_BYTES),
                f"the line is longer than the limit of {limits.LINE_BYTES >> 20} MiB. Put one record on each line.",
            )
        if (at := whole.find(b"\0")) >= 0:
            raise file.fault(
                line + whole.count(b"\n", 0, at),
                "holds a zero byte, so this is not text in a known encoding. Give --format or --encoding.",
            )
        if whole:
            yield line, legacy.to_utf8(whole, line)
            line += int(np.count_nonzero(np.frombuffer(whole, np.uint8) == ord("\n")))  # faster than bytes.count


def lines(file: File, reading: Reading) -> Iterator[tuple[int, str]]:
    for first, piece in pieces(file, reading):
        yield from enumerate(piece.decode().split("\n")[:-1], first)


def head(file: File, reading: Reading) -> str:
    """The first whole lines, past any opening comment. It is shorter than HEAD_BYTES only if it is the whole file."""
    text, rows = "", 0
    for _, piece in pieces(file, reading, HEAD_BYTES):
        text += piece.decode()
        rows += sum(bool(line.strip(" \t,;")) and line[0] not in "#%" for line in piece.decode().split("\n"))
        if len(text) > limits.LINE_BYTES or (len(text) >= HEAD_BYTES and rows >= HEAD_ROWS):
            break
    return text


def opening(file: File, reading: Reading) -> str:
    """The first characters, even of a file that is one long line."""
    return next(transcoded(file, reading), b"")[:HEAD_BYTES].decode(errors="replace")


def whole(file: File, reading: Reading) -> str:
    parts, size = [], 0
    for data in transcoded(file, reading):
        parts.append(data)
        size += len(data)
        file.require_small(size)
    return _Legacy(file, reading).to_utf8(b"".join(parts), 1).decode()


def xml_blocks(file: File, reading: Reading) -> Iterator[bytes]:
    """The content in UTF-8. A byte-order mark and --encoding count for more than the declaration."""
    declared = re.match(rb"<\?xml[^>]*encoding\s*=\s*[\"']([\w.-]+)", next(file.blocks(), b""))
    encoding = declared[1].decode().lower() if declared else "utf-8"
    if reading.options.encoding or encoding.startswith("utf"):  # if it were UTF-16, it would not have matched
        return transcoded(file, reading)
    try:
        "".encode(encoding)
    except (LookupError, UnicodeError):
        raise file.fault(1, "declares an encoding that is not known. Save it as UTF-8, or give --encoding.") from None
    return transcoded(file, replace(reading, options=replace(reading.options, encoding=encoding)))


def _gathered(blocks: Iterator[bytes], size: int) -> Iterator[bytes]:
    held: list[bytes] = []
    for block in blocks:
        for start in range(0, len(block), size):
            held.append(block[start : start + size])
            if sum(map(len, held)) >= size:
                yield b"".join(held)
                held = []
    yield b"".join(held)


def transcoded(file: File, reading: Reading) -> Iterator[bytes]:
    """The content in UTF-8 if its encoding is marked or given, and otherwise as it is."""
    blocks = file.blocks()
    first = next(blocks, b"")
    encoding = next((name for mark, name in MARKS if first.startswith(mark)), reading.options.encoding)
    sample = first[:2000]
    if encoding is None and sample.count(0) > len(sample) // 4:
        even, odd = sample[::2].count(0), sample[1::2].count(0)
        encoding = "utf-16-le" if odd > 8 * even else "utf-16-be" if even > 8 * odd else None
    if encoding is None or first.startswith(codecs.BOM_UTF8):
        yield from chain([first.removeprefix(codecs.BOM_UTF8)], blocks)
        return
    try:
        "".encode(encoding)
        decoder = codecs.getincrementaldecoder(encoding)()
    except LookupError:
        raise InputError(f"--encoding {shown(encoding)} is not known. Try utf-8, cp1252 or utf-16.") from None
    reading.found(encoding.upper())
    try:
        for block in chain([first], blocks):
            yield decoder.decode(block).encode()
        yield decoder.decode(b"", final=True).encode()
    except UnicodeError:
        raise file.fault(None, f"is not valid {encoding} text, or is cut off. Give the right --encoding.") from None


class _Legacy:
    """Reads unmarked text as UTF-8, or as Windows-1252 if its first non-ASCII bytes are not UTF-8."""

    def __init__(self, file: File, reading: Reading) -> None:
        self._file, self._reading = file, reading
        self._encoding: str | None = None

    def to_utf8(self, data: bytes, line: int) -> bytes:
        if data.isascii():
            return data
        if self._encoding is None:
            self._encoding = "utf-8"
            try:
                data.decode()
            except UnicodeDecodeError as error:
                if data[: error.start].isascii():
                    self._reading.require_whole(f"{self._file} is not UTF-8")
                    self._encoding = "cp1252"
                    self._reading.found("Windows-1252")
                    self._reading.warn(f"{self._file} is not UTF-8, and was read as Windows-1252; see --encoding.")
        try:
            text = data.decode(self._encoding)
        except UnicodeDecodeError as error:
            raise self._file.fault(
                line + data.count(b"\n", 0, error.start),
                f"byte 0x{data[error.start]:02x} is not {self._encoding} text. Give the right --encoding.",
            ) from None
        return text.removeprefix("\ufeff").replace("\n\ufeff", "\n").encode()  # of files that were joined end to end
