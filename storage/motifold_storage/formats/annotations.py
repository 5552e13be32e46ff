"""Functional annotations: `node term` tables, and GAF 2.2 with an OBO ontology."""

from collections import defaultdict, deque
from collections.abc import Iterator
from dataclasses import dataclass, field

from motifold_storage.errors import shown
from motifold_storage.formats import obo, table, text
from motifold_storage.formats.files import File
from motifold_storage.formats.records import Reading

EXPERIMENTAL = ("EXP", "IDA", "IPI", "IMP", "IGI", "IEP")  # the TAME paper's evidence codes, section 4.3.4
BRANCHES = {"P": "biological_process", "F": "molecular_function", "C": "cellular_component"}
GAF_COLUMNS = 15


@dataclass
class Ontology:
    """`parents` follows is_a and part_of; `current` leads from alternative and replaced identifiers to live ones."""

    parents: dict[str, list[str]] = field(default_factory=dict)
    branch: dict[str, str] = field(default_factory=dict)
    current: dict[str, str] = field(default_factory=dict)

    def depths(self) -> dict[str, int]:
        """Each term's shortest distance from a root."""
        children = defaultdict(list)
        for term, parents in self.parents.items():
            for parent in parents:
                children[parent].append(term)
        depth = {term: 0 for term, parents in self.parents.items() if not parents}
        queue = deque(depth)
        while queue:
            term = queue.popleft()
            for child in children[term]:
                if child not in depth:
                    depth[child] = depth[term] + 1
                    queue.append(child)
        return depth

    def lineage(self, term: str) -> set[str]:
        """The live term that an identifier stands for, and all its ancestors; nothing for an obsolete one."""
        found, waiting = set(), [self.current.get(term, term)]
        while waiting:
            if (term := waiting.pop()) in self.parents and term not in found:
                found.add(term)
                waiting += self.parents[term]
        return found


def read_obo(file: File, reading: Reading) -> Ontology:
    ontology = Ontology()
    for tags in obo.terms(file, reading):
        term, live = tags["id"][0], obo.is_live(tags)
        if live:
            ontology.parents[term] = [parent for kind, parent in obo.parents(tags) if kind in ("is_a", "part_of")]
            ontology.branch[term] = [*tags["namespace"], "all"][0]
        for successor in [term] if live else tags["replaced_by"][:1]:
            ontology.current |= dict.fromkeys([term, *tags["alt_id"]], successor)
    if not ontology.parents:
        raise file.fault(None, "holds no [Term]. Give an ontology in the OBO format, such as go-basic.obo.")
    for term, parents in ontology.parents.items():
        parents[:] = [parent for parent in parents if ontology.branch.get(parent) == ontology.branch[term]]
    return ontology


def is_gaf(file: File, reading: Reading) -> bool:
    return file.suffix == ".gaf" or text.opening(file, reading).lstrip().startswith("!gaf-version")


def read_annotations(
    file: File, reading: Reading, evidence: tuple[str, ...] | None
) -> Iterator[tuple[list[str], str, str]]:
    """(the names that the node may go by, term, branch). `evidence` is the codes to keep, or None for all."""
    if not is_gaf(file, reading):
        for records in table.read(file, reading):
            names = records.names.to_pylist()
            yield from (([node], term, "all") for node, term in zip(names[::2], names[1::2], strict=True))
        return
    for line, content in text.lines(file, reading):
        if content.strip() and not content.startswith("!"):
            cells = content.split("\t")
            if len(cells) < GAF_COLUMNS or cells[8] not in BRANCHES:
                raise file.fault(
                    line, f"expected a GAF row of 15 to 17 fields, found {shown(content)}. It may be cut off."
                )
            if "NOT" not in cells[3].split("|") and (evidence is None or cells[6] in evidence):
                yield [cells[1], cells[2], *filter(None, cells[10].split("|"))], cells[4], BRANCHES[cells[8]]
