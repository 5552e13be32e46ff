"""RDF in any syntax, streamed through pyoxigraph. A statement between two resources is a typed arc."""

import io
import re
from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

import pyarrow as pa

from motifold_storage.errors import printable
from motifold_storage.formats import limits, mappings, owl, text
from motifold_storage.formats.files import File
from motifold_storage.formats.owl import BLANK, Statement
from motifold_storage.formats.records import BATCH_ROWS, Reading, Records, from_rows

STATEMENT_BYTES = 64  # about the least that one takes as a line of N-Triples
COMMENTS = r"(?:#.*+\n\s*+)*+"
RESOURCE = r"<[^<>]*>|_:[^\s<]*[^\s.<]"
LINES_OPENING = rf"{COMMENTS}({RESOURCE})\s*<[^<>]*>\s*(\"(?:[^\"\\]|\\.)*+\"\S*|{RESOURCE})\s*({RESOURCE})?\s*\."
TURTLE_OPENING = rf"{COMMENTS}(@prefix|@base|(?i:prefix|base)) +(\S*:)? *<"
XML_OPENING = rf"{text.XML_PROLOGUE}<(\w+:)?RDF\b"
JSON_OPENING = r'(\[\s*)?\{\s*"@(context|id|graph)"\s*:'
ONTOLOGY_MARK = re.compile(r"owl[#:](Ontology|Class|Restriction|onProperty)\b|<Ontology\b")
MADE_UP = re.compile("[0-9a-f]{24,32}")  # the parser gives a blank node without a label a random one
OAEI_CELL_NUMBER = re.compile(rb"""(<Cell)\s+cid=("[^"]*"|'[^']*')""")  # an attribute that RDF does not allow
ENTITY = re.compile(r"<!ENTITY\s+%?\s*(\S+)\s+(\"[^\"]*\"|'[^']*'|\S+)")


class Syntax(NamedTuple):
    """`parser` is pyoxigraph's name for the widest syntax of the family."""

    title: str
    parser: str

    def read(self, file: File, reading: Reading) -> Iterator[Records]:
        """Names are the addresses without their angle brackets. A literal is no node, and graphs' names are ignored."""
        if reading.kind != "graph":
            return from_rows(mappings.stated_pairs(file, _statements(file, reading, self), reading))
        reading.directed = True
        if file.suffix != ".owl" and not ONTOLOGY_MARK.search(text.opening(file, reading)):
            return _arcs(_statements(file, reading, self), reading)
        reading.found("an OWL ontology")
        schema = owl.Schema.of(islice(_statements(file, reading, self), BATCH_ROWS if reading.previewing else None))
        return from_rows(schema.rows(_statements(file, reading, self)))


N_TRIPLES, TURTLE = Syntax("N-Triples", "N_QUADS"), Syntax("Turtle", "TRIG")
RDF_XML, JSON_LD = Syntax("RDF/XML", "RDF_XML"), Syntax("JSON-LD", "JSON_LD")


def gave(details: list[str]) -> bool:
    """Whether a network with these details of its reading came from RDF."""
    return any(syntax.title in details for syntax in (N_TRIPLES, TURTLE, RDF_XML, JSON_LD))


def _arcs(statements: Iterator[Statement], reading: Reading) -> Iterator[Records]:
    literals = 0
    while batch := list(islice(statements, min(BATCH_ROWS, reading.batch_bytes // STATEMENT_BYTES + 1))):
        arcs = [(subject, target, predicate) for subject, predicate, target, literal in batch if not literal]
        literals += len(batch) - len(arcs)
        ends = pa.array([end for arc in arcs for end in arc[:2]], pa.large_string())
        yield Records.uniform(ends, 2, types=pa.array([predicate for _, _, predicate in arcs], pa.large_string()))
    reading.found(f"{literals:,} with a literal left out" * bool(literals))


class _Stream(io.RawIOBase):
    """Blocks of bytes as a file that the parser can read."""

    def __init__(self, blocks: Iterator[bytes]) -> None:
        self._blocks, self._rest = filter(None, blocks), memoryview(b"")

    def readinto(self, buffer: Any) -> int:
        self._rest = self._rest or memoryview(next(self._blocks, b""))
        size = min(len(buffer), len(self._rest))
        buffer[:size], self._rest = self._rest[:size], self._rest[size:]
        return size


def _statements(file: File, reading: Reading, syntax: Syntax) -> Iterator[Statement]:
    import pyoxigraph as ox

    numbers: dict[str, int] = {}
    scope = f"@{reading.part + 1}" * reading.in_parts  # a blank node belongs to its file

    def name(term: Any) -> str:
        if type(term) is ox.BlankNode:
            label: str = term.value
            if syntax != N_TRIPLES and MADE_UP.fullmatch(label):
                label = f"[{numbers.setdefault(label, len(numbers) + 1)}]"
            return BLANK + label + scope
        return str(term if type(term) is ox.Triple else term.value)

    if syntax == RDF_XML:
        blocks = _checked_xml(file, reading)
    elif syntax == JSON_LD:
        blocks = text.transcoded(file, reading)
    else:
        blocks = (piece for _, piece in text.pieces(file, reading))
    try:
        stream: Any = _Stream(blocks)
        for quad in ox.parse(stream, getattr(ox.RdfFormat, syntax.parser), lenient=True):
            subject, predicate, target = quad.subject, quad.predicate, quad.object
            if type(subject) is ox.NamedNode and type(target) is ox.NamedNode:  # nearly all, so spared two calls
                yield subject.value, predicate.value, target.value, False
            else:
                yield name(subject), predicate.value, name(target), type(target) is ox.Literal
    except (SyntaxError, MemoryError) as error:
        cause = printable(re.sub(r"^Parser error [^:]*: ", "", str(getattr(error, "msg", error)))[:200])
        raise file.fault(
            getattr(error, "lineno", None), f"is not valid {syntax.title} ({cause}). Correct it, or give --format."
        ) from None


def _checked_xml(file: File, reading: Reading) -> Iterator[bytes]:
    """Ontologies abbreviate addresses by entities, so short ones at the start of the file are allowed."""
    lengths, rest = dict[str, int](), b""
    for number, block in enumerate(text.xml_blocks(file, reading)):
        block = rest + block
        if not number:
            block = re.sub(rb"^(<\?xml[^>]*?)\s+encoding\s*=\s*\S[\w.-]+\S", rb"\1", block)  # it is UTF-8 by now
            for entity, value in ENTITY.findall(block.decode(errors="replace")):
                inner = sum(lengths.get(name, 0) for name in re.findall(r"&([^&;]+);", value))
                lengths[entity] = min(len(value) + inner, limits.ENTITY_CHARACTERS + 1)
        unchecked = block.count(b"<!ENTITY") > (0 if number else len(lengths))
        if unchecked or max(lengths.values(), default=0) > limits.ENTITY_CHARACTERS:
            raise file.fault(
                None,
                f"defines XML entities beyond the limit of {limits.ENTITY_CHARACTERS:,} characters. Save it as Turtle.",
            )
        end = block.rfind(b">") + 1 or len(block)  # so that no tag is cut in two
        whole, rest = block[:end], block[end:]
        yield OAEI_CELL_NUMBER.sub(rb"\1", whole)
    yield rest
