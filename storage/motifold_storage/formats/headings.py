"""What the headings of a table's columns mean. Headings are compared in their `plain` form."""

import re
from collections.abc import Sequence

FIRST = r"source|src|from|start|tail|bait|query|parent|origin|sender|left"
SECOND = r"target|tgt|dst|dest|destination|to|end|head|prey|subject|child|receiver|recipient|right"
THING = (
    r"node|vertex|protein|prot|gene|interactor|id|name|user|item|movie|film|genre|author|actor|symbol|orf|point|knoten"
)
NODE_WORD = re.compile(rf"(({FIRST}|{SECOND}|{THING}|label|class|part|cluster|group|community|term|member)s?)+[12ab]?")
WEIGHT_WORD = re.compile(
    r".*(weight|score|similarity|confidence|strength|rating|count|value|probability|gewicht)s?|w|sim|synapses|nsyn"
)
TYPE_WORD = re.compile(
    r"(edge|link|interaction|relation|relationship)?(type|kind|label)|relation(ship)?|rel|predicate|interaction"
)
RELATION_WORD = re.compile(r"(relation|relationship|rel|predicate|property|r|p)(id|name|type|label)?")
SIGNIFICANCE_WORD = re.compile(r"(adj|adjusted)?[epq]val(ue)?s?(adj)?|expect(ed)?(value)?|padj|fdr")
DISTANCE_WORD = re.compile(r".*(distance|dissimilarity)|dist|cost|rmsd|rank")
NEVER_A_NAME = re.compile(
    rf"(edge|bit|combined)?(weight|score)|similarity|confidence|{SIGNIFICANCE_WORD.pattern}|{DISTANCE_WORD.pattern}"
)
NAME_WORD = re.compile(r"(node|vertex|protein|gene|point)(id|name|symbol)?|id|name|symbol")
MEMBER_WORD = re.compile(
    r"(node|vertex|member|protein|gene|author|actor|user|person|student|drug|tag)s?(id|name|symbol)?"
)
GROUP_WORD = re.compile(
    r"(edge|hyperedge|simplex|net|set|geneset|group|team|paper|complex|pathway|community|event|movie|film|meeting"
    r"|project|basket|transaction|order|reaction|term)s?(id|name)?"
)
MATCH_CHANCE = re.compile("matchprobability|clericalmatchscore")
INDEX_WORDS = ("", "index", "unnamed0")  # what pandas leaves above its index
PAIRS = (("a", "b"), ("qseqid", "sseqid"), ("qacc", "sacc"), ("qaccver", "saccver"))
BLAST_NAME = r"(id|acc|accver|seqid)"
NEO4J_FIELD = re.compile(r"\w*:(START_ID|END_ID|TYPE)(\(.*\))?", re.IGNORECASE)
TIME_WORD = re.compile(r".*(time|timestamp|date|year)|t|ts|day|when")
# What tells the two headings of a pair apart, at their start or their end.
TWIN_MARKS = (("1", "2"), ("a", "b"), ("l", "r"), ("i", "j"), ("left", "right"), ("from", "to"), ("source", "target"))
TRIPLE_ENDS = (("head", "tail"), ("subject", "object"), ("subj", "obj"), ("h", "t"), ("s", "o"))


def plain(heading: str) -> str:
    """In lower case, without punctuation, and without what Neo4j adds, as in `:START_ID(Person)` and `weight:int`."""
    if field := NEO4J_FIELD.fullmatch(heading):
        heading = field[1]
    return re.sub(r":(int|long|float|double|string)$|[\W_]", "", heading.lower())


def matching(word: re.Pattern[str], header: Sequence[str]) -> list[int]:
    return [column for column, heading in enumerate(header) if word.fullmatch(plain(heading))]


def endpoints(header: Sequence[str]) -> list[int]:
    """The two columns whose headings make a pair, wherever they stand."""
    headings = [plain(heading) for heading in header]
    if ends := synaptic(header) or linked_records(header):
        return ends
    for first, second in (FIRST, SECOND), (f"query{BLAST_NAME}", f"subject{BLAST_NAME}"):
        found = [matching(re.compile(rf"({side})({THING})*"), header) for side in (first, second)]
        if all(found):
            return [found[0][0], found[1][0]]
    for column, text in enumerate(headings):
        partner = text[:-1] + {"1": "2", "a": "b"}.get(text[-1:], "?")
        if NODE_WORD.fullmatch(text) and partner in headings:
            return [column, headings.index(partner)]
    return next(([headings.index(end) for end in pair] for pair in PAIRS if set(pair) <= set(headings)), [])


def twin(header: Sequence[str], column: int) -> int | None:
    """The column whose heading is the second to this one's, as `Neuron2` is to `Neuron1`, or `id_b` to `id_a`."""
    words = [re.findall(r"[a-z]+|\d+", re.sub("(?<=[a-z])(?=[A-Z])", " ", heading).lower()) for heading in header]
    own = words[column] if column < len(words) else []
    for first, second in TWIN_MARKS if len(own) > 1 else ():
        if first in own and (wanted := [second if word == first else word for word in own]) in words:
            return words.index(wanted)
    return None


def linked_records(header: Sequence[str]) -> list[int]:
    """The two identifiers in Splink's predictions or labels, such as `unique_id_l` and `unique_id_r`."""
    if not matching(MATCH_CHANCE, header):
        return []
    lefts = [c for c, heading in enumerate(header) if heading.endswith("_l") and not heading.startswith("source_")]
    return next(([left, right] for left in lefts if (right := twin(header, left)) is not None), [])


def synaptic(header: Sequence[str]) -> list[int]:
    """A connectome's neurons, such as `pre_root_id` and `post_root_id`, or `bodyId_pre` and `bodyId_post`."""
    headings = [plain(heading) for heading in header]
    for neuron in "(pt)?rootid", "body(id)?", "(neuron|cell|skeleton|seg|sk)?(id)?":
        for column, text in enumerate(headings):
            partner = text.replace("pre", "post")
            if re.fullmatch(rf"pre(synaptic)?{neuron}|{neuron}pre", text) and partner in headings:
                return [column, headings.index(partner)]
    return []


def triple(header: Sequence[str]) -> list[int]:
    """The columns of the head, the tail and the relation, if the headings are those of triples."""
    headings, relations = (
        [re.sub("(entity)?(id|name|label)?$", "", plain(h)) for h in header],
        matching(RELATION_WORD, header),
    )
    for pair in TRIPLE_ENDS if relations else ():
        if set(pair) <= set(headings):
            return [*map(headings.index, pair), relations[0]]
    named = [column for column, heading in enumerate(header) if plain(heading) not in INDEX_WORDS]
    if len(named) == 3 and relations == named[1:2] and len(headings[named[1]]) > 1:
        return [*(endpoints(header) or named[::2]), named[1]]
    return []
