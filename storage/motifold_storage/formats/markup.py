"""GML, GraphML, GEXF and XGMML.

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
NODE_LABELS = ("label", ".name", ".label", "drawn label")
TRUE = ("true", "1")  # in XML Schema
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


class _Xml:
    """Handlers for expat, which streams and is never allowed to define an entity.

    An element's data is added to its own attributes, under the data's name after a dot.
    """

    root: str

    def __init__(self, file: File, typed: bool) -> None:
        self.parser = expat.ParserCreate("utf-8", " ")
        self.file, self.graph = file, Declared()
        self.open: list[tuple[str, dict[str, str]]] = []
        self.meanings: dict[tuple[str, str], str] = {}
        self.defaults: dict[str, str] = {}  # for edges
        self.characters: list[str] = []
        self.typed, self.graphs = typed, 0
        self.parser.StartElementHandler, self.parser.EndElementHandler = self._start, self._end
        self.parser.CharacterDataHandler = self.characters.append
        self.parser.EntityDeclHandler = lambda *_: self.refuse(
            "defines XML entities, of which the limit is none. Remove its DOCTYPE."
        )

    def refuse(self, cause: str) -> None:
        raise self.file.fault(self.parser.CurrentLineNumber, cause)

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(" ")[2]
        if self.open and self.open[-1][0].endswith("Label"):  # yEd's labels have their text before their children
            self.open[-1][1].setdefault("#text", "".join(self.characters))
        self.open.append((tag, attributes))
        self.characters.clear()
        if len(self.open) > limits.NESTING:
            self.refuse(TOO_DEEP)
        if len(self.open) == 1 and tag == "Ontology":
            self.refuse("is OWL in the OWL/XML syntax. Save it as RDF/XML or Turtle.")
        if tag == "hyperedge" or (len(self.open) == 1 and tag != self.root):
            self.refuse(
                f"expected a GraphML or GEXF network of nodes and edges, found {shown(tag)}. Save it as one of those."
            )
        self.graphs += tag == "graph" and len(self.open) <= 2
        if self.graphs > 1:
            self.refuse("holds a second graph, and a file may hold one network. Save each in a file of its own.")

    def around(self, *tags: str) -> dict[str, str]:
        """The attributes of the innermost open element of these kinds."""
        return next((values for tag, values in reversed(self.open) if tag in tags), {})

    def _end(self, name: str) -> None:
        tag, values = self.open.pop()
        if tag not in ("node", "edge"):
            self.end_of_data(tag, values, "".join(self.characters))
        elif not all(values.get(k) for k in (("id",) if tag == "node" else ("source", "target"))):
            self.refuse(f"this {tag} lacks its identifier or an end. Complete it.")
        elif tag == "node":
            self.graph.labels[values["id"]] = next(filter(None, map(values.get, NODE_LABELS)), None)
        else:
            data = self.defaults | {key[1:]: value for key, value in values.items() if key[0] == "."}
            directed = self.complete_edge(values, data)
            number = (
                weight(self.file, self.parser.CurrentLineNumber, data["weight"], signed=True)
                if "weight" in data
                else None
            )
            self.graph.edges.append(
                Edge(values["source"], values["target"], number, directed, edge_type(data, self.typed))
            )

    def end_of_data(self, tag: str, values: dict[str, str], content: str) -> None:
        raise NotImplementedError

    def complete_edge(self, values: dict[str, str], data: dict[str, str]) -> bool:
        """Add what the element itself says to its data, and return whether it is directed."""
        raise NotImplementedError

    def records(self, reading: Reading) -> Iterator[Records]:
        size = 0
        try:
            for block in text.xml_blocks(self.file, reading):
                self.file.require_small(size := size + len(block))
                self.parser.Parse(block, False)
            self.parser.Parse(b"", True)
        except expat.ExpatError as error:
            cause = expat.ErrorString(error.code)
            if cause != expat.errors.XML_ERROR_NO_ELEMENTS or not 0 < len(self.open) <= 2:
                raise self.file.fault(error.lineno, f"is not well-formed XML ({cause}). It may be cut off.") from None
            reading.warn(f"{self.file}: {UNCLOSED}")
        return self.graph.records(self.file, reading)


class _GraphMl(_Xml):
    root = "graphml"

    def end_of_data(self, tag: str, values: dict[str, str], content: str) -> None:
        owner, parent = self.open[-1] if self.open else ("", {})
        if tag == "key":
            meaning, domain = values.get("attr.name", values.get("id", "")).lower(), values.get("for", "all")
            self.meanings |= {
                (kind, values.get("id", "")): meaning for kind in ("node", "edge") if domain in (kind, "all")
            }
            if ".default" in values and domain in ("edge", "all"):
                self.defaults[meaning] = values[".default"]
        elif tag == "default":
            parent[".default"] = content
        elif tag in ("NodeLabel", "EdgeLabel") and (label := values.get("#text", content).strip()):
            self.around("node", "edge").setdefault("drawn label" if tag == "NodeLabel" else ".label", label)
        elif tag == "data" and content.strip():
            parent["." + self.meanings.get((owner, values.get("key", "")), values.get("key", ""))] = content

    def complete_edge(self, values: dict[str, str], data: dict[str, str]) -> bool:
        if "directed" in values:
            return values["directed"].strip().lower() in TRUE
        return self.around("graph").get("edgedefault") == "directed"


class _Gexf(_Xml):
    root = "gexf"
    DIRECTIONS = ("directed", "undirected", "mutual")

    def end_of_data(self, tag: str, values: dict[str, str], content: str) -> None:
        if tag == "attribute":
            domain, meaning = self.open[-1][1].get("class", ""), values.get("title", "").lower()
            self.meanings[domain, values.get("id", "")] = meaning
            if ".default" in values and domain == "edge":
                self.defaults[meaning] = values[".default"]
        elif tag == "default":
            self.open[-1][1][".default"] = content
        elif tag == "attvalue" and len(self.open) > 2:
            (owner, parent), key = self.open[-2], values.get("for", values.get("id", ""))
            parent["." + self.meanings.get((owner, key), key)] = values.get("value", "")

    def complete_edge(self, values: dict[str, str], data: dict[str, str]) -> bool:
        """NetworkX writes an attribute called "type" where GEXF has the direction, and GEXF's own word is "kind"."""
        data |= {name: values[name] for name in ("weight", "label") if name in values}
        stated = values.get("type")
        if kind := values.get("kind") or (stated not in self.DIRECTIONS and stated):
            data["type"] = kind
        return (stated if stated in self.DIRECTIONS else self.around("graph").get("defaultedgetype")) == "directed"


class _Xgmml(_Xml):
    root = "graph"

    def end_of_data(self, tag: str, values: dict[str, str], content: str) -> None:
        if tag == "att" and self.open and values.get("value"):
            self.open[-1][1]["." + values.get("name", "").lower()] = values["value"]

    def complete_edge(self, values: dict[str, str], data: dict[str, str]) -> bool:
        """Cytoscape states each edge's direction, in a namespace of its own."""
        if "weight" in values:
            data.setdefault("weight", values["weight"])
        own = [value for name, value in values.items() if name.endswith(" directed")]
        return [*own, self.open[0][1].get("directed")][0] in TRUE


def read_graphml(file: File, reading: Reading) -> Iterator[Records]:
    return _GraphMl(file, reading.options.typed).records(reading)


def read_xgmml(file: File, reading: Reading) -> Iterator[Records]:
    return _Xgmml(file, reading.options.typed).records(reading)


def read_gexf(file: File, reading: Reading) -> Iterator[Records]:
    return _Gexf(file, reading.options.typed).records(reading)
