"""RDF, OWL and OBO as networks, and the standards for mappings as pairs."""

import gzip

import pyoxigraph as ox
import pytest

import motifold
from motifold import InputError
from networks import understood

PREFIXES = """@prefix : <urn:x:> .
@prefix owl: <http://www.w3.org/2002/07/owl#> .
@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
"""
ONTOLOGY = """
:o a owl:Ontology ; owl:imports :other .
:hand a owl:Class ; rdfs:label "hand" ; :xref :elsewhere ;
    rdfs:subClassOf :limb, owl:Thing, [ a owl:Restriction ; owl:onProperty :partOf ; owl:someValuesFrom :arm ] .
:thumb owl:equivalentClass [ owl:intersectionOf ( :digit [ owl:onProperty :partOf ; owl:allValuesFrom :hand ] ) ] .
[] a owl:Axiom ; owl:annotatedSource :hand ; owl:annotatedTarget :limb .
:lone a owl:Class .
:xref a owl:AnnotationProperty .
"""
SYNTAXES = ["N_TRIPLES", "N_QUADS", "TURTLE", "TRIG", "RDF_XML", "JSON_LD"]


def saved(path, turtle, syntax):
    """Under a name that says nothing of the syntax."""
    triples = ox.parse(PREFIXES + turtle, ox.RdfFormat.TURTLE)
    path.write_bytes(gzip.compress(ox.serialize(triples, format=getattr(ox.RdfFormat, syntax), prefixes={"x": "urn:"})))
    return path


def facts(path, kind="graph"):
    rows = understood(path, kind)[0]
    words = ([*names, *[f"{w:g}"] * int(w != 1), *[relation] * bool(relation)] for names, w, relation in rows)
    return {" ".join(word.removeprefix("urn:x:").rpartition("#")[2] for word in row) for row in words}


@pytest.mark.parametrize("syntax", SYNTAXES)
def test_one_ontology_in_every_syntax(tmp_path, syntax):
    arcs = {"hand limb subClassOf", "hand arm partOf", "thumb digit equivalentClass", "thumb hand partOf"}
    assert facts(saved(tmp_path / "o.gz", ONTOLOGY, syntax)) == arcs | {"hand", "lone"}


def test_blank_nodes_belong_to_their_file_and_keep_their_names(tmp_path):
    for part in "12":
        (tmp_path / f"{part}.ttl").write_text(f'@prefix : <urn:x:> .\n_:n :p :a{part} . :b :q [ :r "text" ] .')
    assert facts(tmp_path) == {"_:n@1 a1 p", "_:n@2 a2 p", "b _:[1]@1 q", "b _:[1]@2 q"}


def test_short_entities_are_expanded_and_long_ones_refused(tmp_path):
    body = (
        '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns="urn:x:">'
        '<rdf:Description rdf:about="&e0;é"><p rdf:resource="#b"/></rdf:Description></rdf:RDF>'
    )
    start = '<?xml version="1.0" encoding="ISO-8859-1"?><!DOCTYPE rdf:RDF [<!ENTITY e0 "urn:x:">'
    (tmp_path / "o").write_text(f"{start}]>{body}", encoding="latin-1")
    assert facts(tmp_path / "o") == {"é b p"}
    laughs = "".join(f'<!ENTITY e{k + 1} "{f"&e{k};" * 10}">' for k in range(4))
    (tmp_path / "o").write_text(f"{start}{laughs}]>{body}", encoding="latin-1")
    with pytest.raises(InputError, match="entities"):
        understood(tmp_path / "o")


def test_a_damaged_archive_of_rdf_gets_its_own_message(tmp_path):
    lines = "".join(f"<urn:{k}> <urn:p> <urn:{k + 1}> .\n" for k in range(60_000))
    (tmp_path / "g.nt.gz").write_bytes(gzip.compress(lines.encode(), 1)[:-99])
    with pytest.raises(InputError, match="cut off"):
        understood(tmp_path / "g.nt.gz")


def test_obo_as_a_network(tmp_path):
    (tmp_path / "o").write_text(
        "format-version: 1.4\n\n[Term]\nid: X:1\nis_a: X:2 {by=x} ! two\nrelationship: part_of X:3 ! three\n\n"
        "[Term]\nid: X:4\nis_obsolete: true\n\n[Typedef]\nid: part_of\nis_a: overlaps\n"
    )
    assert facts(tmp_path / "o") == {"X:1", "X:1 X:2 is_a", "X:1 X:3 part_of"}


def cell(first, second, relation, measure):
    return (
        f'<map><Cell cid="1"><entity1 rdf:resource="urn:x:{first}"/><entity2 rdf:resource="urn:x:{second}"/>'
        f'<measure rdf:datatype="xsd:float">{measure}</measure><relation>{relation}</relation></Cell></map>'
    )


SSSOM = (
    "#curie_map:\n#  X: urn:x:\nsubject_id\tsubject_label\tpredicate_id\tpredicate_modifier\tobject_id\tconfidence\n"
    "{0}a\tA\tskos:exactMatch\t\tx\t0.9\n{0}b\tB\tskos:exactMatch\tNot\ty\t1\n{0}c\tC\tskos:broadMatch\t\tz\t1\n"
    "{0}d\tD\tskos:exactMatch\t\tsssom:NoTermFound\t1\n{0}e\tE\tskos:closeMatch\t\tw\t\n"
)
OAEI = (
    "<?xml version='1.0' encoding='utf-8'?>\n<rdf:RDF xmlns='http://knowledgeweb.semanticweb.org/heterogeneity/"
    "alignment' xmlns:rdf='http://www.w3.org/1999/02/22-rdf-syntax-ns#'><Alignment><xml>yes</xml><type>??</type>"
    f"{cell('a', 'x', '=', 0.9)}{cell('b', 'y', '&lt;', 1)}{cell('c', 'z', '%', 1)}</Alignment></rdf:RDF>"
)
SPLINK = (
    "match_weight,match_probability,source_dataset_l,source_dataset_r,unique_id_l,unique_id_r,name_l,name_r\n"
    "3.2,0.9,one,two,a,x,Al,Al\n-3.2,0.1,one,two,b,y,Bo,Cy\n"
)


@pytest.mark.parametrize(
    ("content", "prior"),
    [
        (SSSOM.format(""), {"a x 0.9", "e w"}),
        (OAEI, {"a x 0.9"}),
        ("Predictions of the spring\n" + SPLINK, {"a x 0.9", "b y 0.1"}),
        (PREFIXES + ':a owl:sameAs :x ; rdfs:label "a" . :b owl:differentFrom :y .', {"a x"}),
        ("a\towl:sameAs\tx\nb\towl:differentFrom\ty\n", {"a x"}),
    ],
    ids=["SSSOM", "OAEI", "Splink", "Turtle", "table"],
)
def test_only_what_is_called_the_same_is_a_pair(tmp_path, content, prior):
    (tmp_path / "m").write_text(content)
    assert facts(tmp_path / "m", "pairs") == {"a x"}
    assert "left out" in understood(tmp_path / "m", "pairs")[1].warnings[0]
    assert facts(tmp_path / "m", "prior") == prior


def test_sssom_names_the_nodes_of_rdf_by_their_prefixes(tmp_path):
    (tmp_path / "m.tsv").write_text(SSSOM.format("X:"))
    a = saved(tmp_path / "a.gz", ":a :p :b .", "TURTLE")
    assert motifold.score(a, [("x", "y")], tmp_path / "m.tsv", quiet=True).to_dict() == {"urn:x:a": "x"}
