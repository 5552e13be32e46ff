"""LEDA and Pajek, which list numbered nodes and then edges between the numbers."""

import re
from collections.abc import Iterator

import numpy as np

from motifold_storage.errors import shown
from motifold_storage.formats import text
from motifold_storage.formats.coordinates import ISOLATED_NODES
from motifold_storage.formats.declared import Declared, Edge, edge_type
from motifold_storage.formats.files import File
from motifold_storage.formats.numbers import is_number, weight
from motifold_storage.formats.records import Reading, Records


def _lines(file: File, reading: Reading, comment: str) -> Iterator[tuple[int, str]]:
    stripped = (line.strip() for line in re.split("\r\n|\r|\n", text.whole(file, reading)))
    return ((number, line) for number, line in enumerate(stripped, 1) if line and line[0] != comment)


def _number(file: File, line: int, word: str, what: str, low: int, high: int) -> int:
    if not re.fullmatch("[0-9]{1,12}", word) or not low <= int(word) <= high:
        raise file.fault(line, f"expected {what} from {low} to {high:,}, found {shown(word)}. Correct it.")
    return int(word)


def read_leda(file: File, reading: Reading) -> Iterator[Records]:
    lines, graph = _lines(file, reading, "#"), Declared()

    def following() -> tuple[int, str]:
        if (found := next(lines, None)) is None:
            raise file.fault(None, "ends before all the nodes and edges that it declares. It may be cut off.")
        return found

    *_, (_, edge_values), (line, word) = (following() for _ in range(4))
    directed = word != "-2"
    line, word = following() if word in ("-1", "-2") else (line, word)
    nodes = _number(file, line, word, "the number of nodes", 0, 2**31)
    for node in range(1, nodes + 1):
        line, word = following()
        if not (word.startswith("|{") and word.endswith("}|")):
            raise file.fault(line, f"expected a node as |{{name}}|, found {shown(word)}. Check the number of nodes.")
        graph.labels[str(node)] = word[2:-2]
    for _ in range(_number(file, *following(), "the number of edges", 0, 2**40)):
        line, word = following()
        u, v = (str(_number(file, line, end, "a node", 1, nodes)) for end in [*word.split(), ""][:2])
        value = word.partition("|{")[2].removesuffix("}|")
        number = weight(file, line, value, signed=True) if edge_values in ("float", "double") and value else None
        graph.edges.append(Edge(u, v, number, directed, value if reading.options.typed and value else None))
    if extra := next(lines, None):
        raise file.fault(extra[0], "holds more edges than it declares. Correct the number of edges.")
    return graph.records(file, reading)


def _words(line: str) -> list[str]:
    return [quoted or bare for quoted, bare in re.findall(r'"([^"]*)"|(\S+)', line)]


def read_pajek(file: File, reading: Reading) -> Iterator[Records]:
    """`*Vertices n m` is a two-mode network, whose `*Matrix` has a row for each of the first m nodes."""
    graph, section, relation, nodes, first_mode, matrix_row = Declared(), "", None, 0, 0, 0
    sections, relations = set(), dict[str, str]()
    for line, content in _lines(file, reading, "%"):
        words = _words(re.sub(r"^(\*\w+):", r"\1 :", content))
        if content[0] == "*":
            section, matrix_row = words[0].lower(), 0
            relation = words[:3][-1] if len(words) > 1 and words[1].startswith(":") else None  # *Arcs :2 "likes"
            if relation is not None:
                number_of = words[1][1:]
                relation = relations[number_of] = relation if words[2:] else relations.get(number_of, relation)
            if section == "*vertices":
                nodes = _number(file, line, [*words, ""][1], "the number of nodes", 0, ISOLATED_NODES)
                first_mode = _number(file, line, words[2], "the size of the first mode", 0, nodes) if words[2:] else 0
                graph.labels = dict.fromkeys(map(str, range(1, nodes + 1)))
            elif section not in ("*network", "*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix"):
                raise file.fault(
                    line, f"the section {shown(words[0])} is no part of a network. Save the network alone."
                )
            continue
        sections.add(section)
        if section == "*matrix":
            matrix_row += 1
            if len(words) != nodes - first_mode or matrix_row > (first_mode or nodes):
                raise file.fault(
                    line, f"expected {first_mode or nodes} rows of {nodes - first_mode} numbers. Correct the matrix."
                )
            values = {
                k: value
                for k, word in enumerate(words, first_mode + 1)
                if (value := weight(file, line, word, signed=True))
            }
            reading.see_entries(np.array(matrix_row), np.array(list(values)))
            graph.edges += [Edge(str(matrix_row), str(k), value, True, relation) for k, value in values.items()]
            continue
        own = None
        if section != "*vertices" and (marked := re.match(r"(\d+) *: *", content)):  # 2: 5 7, an edge of relation 2
            own, words = relations.get(marked[1], f":{marked[1]}"), _words(content[marked.end() :])
        count = 1 if section == "*vertices" else len(words) if section.endswith("list") else 2
        first, *others = (str(_number(file, line, word, "a node", 1, nodes)) for word in [*words, ""][:count])
        if section == "*vertices":
            graph.labels[first] = words[1] if len(words) > 1 else None
        stated = count == 2 and len(words) > 2 and is_number(words[2])
        number = weight(file, line, words[2], signed=True) if stated else None
        pairs = words[count + stated :]
        attributes = {
            "label" if key == "l" else key: value for key, value in zip(pairs[::2], pairs[1::2], strict=False)
        }
        kind = own or relation or edge_type(attributes, reading.options.typed)
        graph.edges += [Edge(first, v, number, "arcs" in section, kind) for v in others]
    return graph.records(file, reading, says_direction=sections != {"*vertices", "*matrix"} and sections != {"*matrix"})
