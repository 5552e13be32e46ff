"""Graphviz's DOT language.

pydot and PyGraphviz read it, but the first knows no limit on nesting, and the second needs Graphviz installed.
"""

import re
from collections.abc import Iterator
from itertools import pairwise, product

from motifold_storage.errors import InputError, shown
from motifold_storage.formats import limits, text
from motifold_storage.formats.declared import Declared, Edge, edge_type
from motifold_storage.formats.files import File
from motifold_storage.formats.markup import TOO_DEEP
from motifold_storage.formats.numbers import weight
from motifold_storage.formats.records import Reading, Records

SKIPPED = r"(?:\s++|//.*+|\#.*+|/\*(?s:.*?)\*/)*+"
QUOTED = r'"(?:[^"\\]++|\\(?s:.))*+"'
TOKEN = re.compile(
    rf"{SKIPPED}({QUOTED}|<(?:[^<>]++|<[^<>]*+>)*+>|--|->|-?(?:[\w.]|[^\x00-\x7f])++(?:(?<=\de)[-+]\d+)?|\S|$)"
)
OPENING = rf"{SKIPPED}(?i:(strict\s+)?(di)?graph)\b\s*({QUOTED}|[\w.]+)?\s*\{{"
ESCAPE = re.compile(r'(\\\\)|\\(")|\\(?:\r\n?|\n)')  # two backslashes stay, and a continued line is joined
PUNCTUATION = {"", "--", "->", *'{}[];,=:+"<>'}
MOST_EDGES = limits.WHOLE_FILE_BYTES // 8  # `{a b ...} -- {c d ...}` may not stand for more than a file could list


class _Parser:
    def __init__(self, file: File, reading: Reading) -> None:
        self.file, self.typed, self.content = file, reading.options.typed, text.whole(file, reading)
        self.graph, self.token, self.end, self.line = Declared(), "", 0, 1
        self.advance()

    def advance(self) -> str:
        """Move on by a token, and return the one that was passed."""
        match = TOKEN.match(self.content, self.end)
        assert match is not None
        self.line += self.content.count("\n", self.end, match.end())
        passed, self.token, self.end = self.token, match[1], match.end()
        return passed

    def accept(self, *tokens: str) -> str:
        return self.advance().lower() if self.token.lower() in tokens else ""

    def fault(self, expected: str) -> InputError:
        found = shown(self.token) if self.token else "the end of the file"
        return self.file.fault(
            self.line, f"expected {expected} of a DOT graph, found {found}. Correct it, or give --format."
        )

    def name(self) -> str:
        if self.token in PUNCTUATION:
            raise self.fault("a name")
        parts = [self.advance()]
        while self.accept("+"):
            parts.append(self.advance())
        return "".join(ESCAPE.sub(r"\1\2", p[1:-1]) if p[:1] in ('"', "<") else p for p in parts)

    def whole(self) -> Declared:
        self.accept("strict")
        if not self.accept("graph", "digraph"):
            raise self.fault('"graph" or "digraph" at the start')
        self.block({}, 1)
        if self.token:
            raise self.fault("nothing after the end")
        return self.graph

    def block(self, defaults: dict[str, str], depth: int) -> list[str]:
        """`[name] { statements }`, and the nodes that it mentions. `defaults` are the attributes of its edges."""
        if depth > limits.NESTING:
            raise self.file.fault(self.line, TOO_DEEP)
        if self.token != "{":
            self.name()
        if not self.accept("{"):
            raise self.fault("the opening brace")
        defaults, nodes = dict(defaults), list[str]()
        while not self.accept("}"):
            if kind := self.accept("graph", "node", "edge"):
                attributes = self.attributes()
                defaults |= attributes if kind == "edge" else {}
            elif not self.accept(";"):
                nodes += self.statement(defaults, depth)
        return list(dict.fromkeys(nodes))

    def statement(self, defaults: dict[str, str], depth: int) -> list[str]:
        ends, arrows = [self.end_point(defaults, depth)], []
        if self.accept("="):  # an attribute of the graph
            self.name()
            return []
        while arrow := self.accept("--", "->"):
            arrows.append(arrow)
            ends.append(self.end_point(defaults, depth))
        own, nodes = self.attributes(), [node for end in ends for node in end]
        for node in nodes:
            label = None if arrows else own.get("name", own.get("label") if node.isdigit() else None)
            self.graph.labels[node] = label or self.graph.labels.get(node)
        values = defaults | own
        number = weight(self.file, self.line, values["weight"], signed=True) if arrows and "weight" in values else None
        for arrow, (tails, heads) in zip(arrows, pairwise(ends), strict=True):
            if len(self.graph.edges) + len(tails) * len(heads) > MOST_EDGES:
                raise self.file.fault(
                    self.line, f"stands for more edges than the limit of {MOST_EDGES:,}. Save it as an edge list."
                )
            directed = arrow == "->" and values.get("dir") not in ("none", "both")
            pairs = product(heads, tails) if values.get("dir") == "back" else product(tails, heads)
            self.graph.edges += [Edge(u, v, number, directed, edge_type(values, self.typed)) for u, v in pairs]
        return nodes

    def end_point(self, defaults: dict[str, str], depth: int) -> list[str]:
        if self.accept("subgraph") or self.token == "{":
            return self.block(defaults, depth + 1)
        nodes = [self.name()]
        while mark := self.accept(":", ","):  # a port, or one more node
            nodes += [self.name()] * (mark == ",")
        return nodes

    def attributes(self) -> dict[str, str]:
        found = {}
        while self.accept("["):
            while not self.accept("]"):
                key = self.name().lower()
                found[key] = self.name() if self.accept("=") else "true"
                self.accept(",", ";")
        return found


def read_dot(file: File, reading: Reading) -> Iterator[Records]:
    return _Parser(file, reading).whole().records(file, reading)
