"""An OWL ontology as a network of its classes, properties and individuals.

RDF spells "every hand is part of some arm" with a blank node: `hand subClassOf _:r`, `_:r onProperty partOf` and
`_:r someValuesFrom arm`. Here that is one arc, `hand partOf arm`. Declarations and annotations are no arcs.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from motifold_storage.formats.records import Row

OWL = "http://www.w3.org/2002/07/owl#"
RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
RDFS = "http://www.w3.org/2000/01/rdf-schema#"
BUILT_IN = OWL, RDF, RDFS, "http://www.w3.org/2001/XMLSchema#"
BLANK = "_:"
TYPE, ON_PROPERTY = RDF + "type", OWL + "onProperty"
FILLERS = {OWL + name for name in ("someValuesFrom", "allValuesFrom", "hasValue", "onClass")}
OPERANDS = {OWL + name for name in ("intersectionOf", "unionOf", "oneOf")} | {RDF + "first", RDF + "rest"}
ENTITIES = {OWL + name for name in ("Class", "NamedIndividual", "ObjectProperty", "DatatypeProperty")}
ABOUT_THE_FILE = {OWL + "Ontology", OWL + "AnnotationProperty"}

Statement = tuple[str, str, str, bool]  # a subject, a predicate, an object, and whether that is a literal


@dataclass
class Schema:
    """What a first pass must learn, as statements come in any order: the blank nodes of OWL, and the annotations."""

    expressions: dict[str, list[tuple[str, str]]] = field(default_factory=lambda: defaultdict(list))
    annotations: set[str] = field(default_factory=lambda: {RDFS + "seeAlso", RDFS + "isDefinedBy"})

    @staticmethod
    def of(statements: Iterable[Statement]) -> "Schema":
        schema = Schema()
        for subject, predicate, target, literal in statements:
            if literal:
                continue
            if predicate == TYPE and target in ABOUT_THE_FILE:
                schema.annotations.add(subject)
            of_owl = (target if predicate == TYPE else predicate).startswith(OWL) or predicate in OPERANDS
            if subject.startswith(BLANK) and of_owl and target != OWL + "NamedIndividual":
                schema.expressions[subject].append((predicate, target))
        return schema

    def rows(self, statements: Iterable[Statement]) -> Iterator[Row]:
        for subject, predicate, target, literal in statements:
            if literal or subject in self.expressions or subject.startswith(BUILT_IN):
                continue
            if subject in self.annotations or predicate in self.annotations:
                continue
            if predicate == TYPE and target in ENTITIES:
                yield Row([subject])
            yield from (Row([subject, end], type=kind) for kind, end in self._named(predicate, target))

    def _named(self, predicate: str, target: str) -> Iterator[tuple[str, str]]:
        """The entities that an expression names, each with the property of the innermost restriction around it."""
        waiting, seen = [(predicate, target)], set()
        while waiting:
            kind, node = waiting.pop()
            if node not in self.expressions:
                yield from [(kind, node)] * (not node.startswith(BUILT_IN))
            elif node not in seen:
                seen.add(node)
                parts = self.expressions[node]
                restricted = dict(parts).get(ON_PROPERTY, BLANK)
                waiting += [(kind, part) for role, part in parts if role in OPERANDS]
                if not restricted.startswith(BLANK):  # as it is for the inverse of a property
                    waiting += [(restricted, part) for role, part in parts if role in FILLERS]
