"""GML and GraphML.

NetworkX and igraph refuse real files whose edges name undeclared nodes, or repeat, so these readers are our own.
"""

import html
import re
from collections.abc import Iterator
from xml.parsers import expat

from motifold_storage.errors import shown
from motifold_storage.formats import limits, text
from motifold_storage.formats.declared import Declared, Edge, edge_type
from motifold_storage.formats.files import File
from motifold_storage.formats.numbers import weight
from motifold_storage.formats.records import Reading, Records

GML_TOKEN = re.compile(r'"[^"]*"?|[\[\]]|^[ \t]*#.*|[^\s\[\]"]+', re.MULTILINE)
UNCLOSED = "the graph is never closed. Some tools write it so, but check that the file was not cut off."
TOO_DEEP = f"is nested deeper than the limit of {limits.NESTING} levels. Check that it is the right file."


def read_gml(file: File, reading: Reading) -> Iterator[Records]:
    content, graph = text.whole(file, reading), Declared()
    stack: list[tuple[str, dict[str, str]]] = [("", {})]
    key, line, counted, graphs = None, 1, 0, 0
    for match in GML_TOKEN.finditer(content):
        token, line, counted = match[0], line + content.count("\n", counted, match.start()), match.start()
        if token.lstrip().startswith("#"):
            continue
        if token == "]" and key is None and len(stack) > 1:
            kind, values = stack.pop()
            graphs += len(stack) == 1 and kind == "graph"
            if len(stack) == 2 and kind in ("node", "edge"):
                _gml_item(file, line, kind, values, graph, reading.options.typed)
            elif len(stack) == 1 and values.get("directed") == "1":
                graph.direct()
        elif key is None and token[0] not in '[]"':
            key = token.lower()
        elif key is None or token == "]" or token.count('"') == 1:
            raise file.fault(line, f"expected a key and a value, found {shown(token)}. Correct it, or give --format.")
        elif token == "[":
            stack, key = [*stack, (key, {})], None
            if len(stack) > limits.NESTING:
                raise file.fault(line, TOO_DEEP)
        else:
            stack[-1][1][key], key = html.unescape(token[1:-1]) if token[0] == '"' else token, None
    if [kind for kind, _ in stack] == ["", "graph"] and key is None and not graphs:
        reading.warn(f"{file}: {UNCLOSED}")
        if stack[1][1].get("directed") == "1":
            graph.direct()
    elif len(stack) > 1 or graphs != 1:
        raise file.fault(line, "expected one whole graph [ ... ]. The file may be cut off, or hold several.")
    return graph.records(file, reading)


def _gml_item(file: File, line: int, kind: str, values: dict[str, str], graph: Declared, typed: bool) -> None:
    needed = ("id",) if kind == "node" else ("source", "target")
    if not all(values.get(name) for name in needed):
        raise file.fault(line, f"this {kind} lacks its {' or '.join(needed)}. Complete it.")
    if kind == "node":
        graph.labels[values["id"]] = values.get("label", values.get("name"))
    else:
        value = values.get("weight", values.get("value"))
        number = None if value is None else weight(file, line, value, signed=True)
        graph.edges.append(Edge(values["source"], values["target"], number, False, edge_type(values, typed)))


class _GraphMl:
    """Handlers for expat, which streams and is never allowed to define an entity."""

    def __init__(self, file: File, typed: bool) -> None:
        self.typed = typed
        self.file, self.graph, self.parser = file, Declared(), expat.ParserCreate(namespace_separator=" ")
        self.open: list[tuple[str, dict[str, str]]] = []
        self.meanings: dict[str, str] = {}
        self.defaults: dict[str, str] = {}
        self.characters: list[str] = []
        self.directed = False
        self.parser.StartElementHandler, self.parser.EndElementHandler = self.start, self.end
        self.parser.CharacterDataHandler = self.characters.append
        self.parser.EntityDeclHandler = lambda *_: self.refuse(
            "defines XML entities, of which the limit is none. Remove its DOCTYPE."
        )

    def refuse(self, cause: str) -> None:
        raise self.file.fault(self.parser.CurrentLineNumber, cause)

    def start(self, name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(" ")[2]
        self.open.append((tag, attributes))
        self.characters.clear()
        if len(self.open) > limits.NESTING:
            self.refuse(TOO_DEEP)
        if tag == "hyperedge" or (len(self.open) == 1 and tag != "graphml"):
            self.refuse(f"expected a GraphML network of nodes and edges, found {shown(tag)}. Give --format.")
        if tag == "key":
            self.meanings[attributes.get("id", "")] = attributes.get("attr.name", attributes.get("id", "")).lower()
        if tag == "graph":
            self.directed = attributes.get("edgedefault") == "directed"

    def end(self, name: str) -> None:
        tag, values = self.open.pop()
        parent = self.open[-1][1] if self.open else {}
        if tag == "data":
            parent["." + self.meanings.get(values.get("key", ""), values.get("key", ""))] = "".join(self.characters)
        elif tag == "default":
            self.defaults["." + self.meanings.get(parent.get("id", ""), "")] = "".join(self.characters)
        elif tag in ("node", "edge") and not all(
            values.get(k) for k in (("id",) if tag == "node" else ("source", "target"))
        ):
            self.refuse(f"this {tag} lacks its identifier or an end. Complete it.")
        elif tag == "node":
            self.graph.labels[values["id"]] = values.get(".name")
        elif tag == "edge":
            value = values.get(".weight", self.defaults.get(".weight"))
            number = None if value is None else weight(self.file, self.parser.CurrentLineNumber, value, signed=True)
            directed = values.get("directed", str(self.directed).lower()) == "true"
            data = {key[1:]: value for key, value in values.items() if key[0] == "."}
            self.graph.edges.append(
                Edge(values["source"], values["target"], number, directed, edge_type(data, self.typed))
            )


def read_graphml(file: File, reading: Reading) -> Iterator[Records]:
    reader, size = _GraphMl(file, reading.options.typed), 0
    try:
        for block in file.blocks():
            size += len(block)
            file.require_small(size)
            reader.parser.Parse(block, False)
        reader.parser.Parse(b"", True)
    except expat.ExpatError as error:
        if expat.ErrorString(error.code) == expat.errors.XML_ERROR_NO_ELEMENTS and 0 < len(reader.open) <= 2:
            reading.warn(f"{file}: {UNCLOSED}")
            return reader.graph.records(file, reading)
        raise file.fault(
            error.lineno, f"is not well-formed XML ({expat.ErrorString(error.code)}). It may be cut off."
        ) from None
    except LookupError:
        raise file.fault(1, "declares an encoding that is not known. Save it as UTF-8.") from None
    return reader.graph.records(file, reading)
