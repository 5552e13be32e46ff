"""Names that are probably not what was meant: two spellings of one name, and the marks of a missing value.

Names are never changed, as `007` and `7` may be two nodes. The user is warned instead.
"""

import html
import re
from collections.abc import Callable
from urllib.parse import unquote

import numpy as np
import pyarrow.compute as pc

from motifold.engine.run import Run
from motifold.network import name_kernels
from motifold.network.graph import SIDES
from motifold.network.names import deal_names
from motifold_storage import strings
from motifold_storage.errors import shown
from motifold_storage.formats.numbers import MISSING
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Arrays, Stage
from motifold_storage.strings import Strings

ESCAPE = r"\\u[0-9a-fA-F]{4}|%[0-9a-fA-F]{2}|&#?\w+;"
MISSING_NAMES = [side + name for name in (*MISSING, "nan", "NaN") for side in ("", *SIDES)]


def _unescaped(names: Strings) -> Strings:
    escaped = pc.match_substring_regex(names, ESCAPE)
    plain = (
        re.sub(r"\\u([0-9a-fA-F]{4})", lambda found: chr(int(found[1], 16)), html.unescape(unquote(name)))
        for name in names.filter(escaped).to_pylist()
    )
    return pc.replace_with_mask(names, escaped, strings.strings(plain))


# Ways in which two spellings of one name differ, each with the function that removes the difference.
LIKENESSES: dict[str, Callable[[Strings], Strings]] = {
    "escapes": _unescaped,
    "outer spaces": pc.utf8_trim_whitespace,
    "Unicode normal form": lambda names: pc.utf8_normalize(names, "NFKD"),
    "letter case": pc.utf8_lower,
    "angle brackets": lambda names: pc.utf8_trim(names, "<>"),
    "outer punctuation": lambda names: pc.utf8_trim(names, '()[]{},;"'),
    "how a number is written": lambda names: pc.replace_substring_regex(names, r"^0*(\d+)(\.0*)?$", r"\1"),
}


def folded(names: Strings, but: str = "") -> Strings:
    for likeness, fold in LIKENESSES.items():
        names = names if likeness == but else fold(names)
    return names


def difference(name: str, other: str) -> str:
    """In what two spellings of one name differ."""
    pair = strings.strings([name, other])
    return " and ".join(likeness for likeness in LIKENESSES if len(pc.unique(folded(pair, but=likeness))) > 1)


def survey(names: Strings) -> Json:
    """What `warnings` needs to know of each bucket of a network's names."""
    offsets, text = strings.split(names)
    digits = ((text >= ord("0")) & (text <= ord("9"))).all() and np.diff(offsets).all()
    if digits and not ((text[offsets[:-1]] == ord("0")) & (np.diff(offsets) > 1)).any():
        return {"plain_numbers": True, "missing": []}
    missing = names.filter(pc.is_in(names, strings.strings(MISSING_NAMES)))
    return {"plain_numbers": False, "missing": missing.to_pylist()}


def warnings(run: Run, label: str, buckets: Stage, surveys: list[Json], dealt: Stage) -> list[str]:
    """The names are shuffled by their folded form into `dealt`, so that the spellings of one name meet."""
    found, count = [], len(surveys)
    if missing := sorted(name for bucket in surveys for name in bucket["missing"]):
        found.append(
            f"{label}: has a node called {' and one called '.join(map(shown, missing[:3]))}. If that marks a missing "
            "value, remove its rows: it joins nodes that have nothing in common."
        )
    if all(bucket["plain_numbers"] for bucket in surveys):
        return found
    run.fill(dealt, _deal_folded, count, buckets, count)
    tallies = run.each(_respellings, range(count), dealt, count)
    run.clear(dealt)
    if total := sum(respelled for respelled, _ in tallies):
        name, other = min(example for respelled, example in tallies if respelled)
        found.append(
            f"{label}: {shown(name)} and {shown(other)} differ only in {difference(name, other)}, and are two nodes"
            + f", as are {total - 1:,} more such pairs" * (total > 1)
            + ". If they are one, write them alike."
        )
    return found


def _deal_folded(bucket: int, buckets: Stage, count: int) -> list[Arrays]:
    offsets, text = buckets.read(bucket, "offsets", "text")
    hashes = name_kernels.hash_names(*strings.split(folded(strings.join(offsets, text))), 0)
    every = np.arange(len(hashes), dtype=np.int32)
    return deal_names(name_kernels.ranges_of(hashes, count), count, offsets, text, every, folded=hashes)


def _respellings(bucket: int, dealt: Stage, count: int) -> tuple[int, list[str]]:
    """How many names are another spelling of an earlier one, and the first two such spellings in the alphabet."""
    got = dealt.read_parts(range(count), bucket)
    distinct, group, sizes = np.unique(got["folded"], return_inverse=True, return_counts=True)
    shared = np.flatnonzero(sizes[group] > 1)
    if not len(shared):
        return 0, []
    names = strings.join(strings.starts_of(got["length"]), got["text"]).take(shared)
    first = group[shared[pc.index(names, pc.min(names)).as_py()]]
    return len(group) - len(distinct), sorted(names.filter(group[shared] == first).to_pylist())[:2]
