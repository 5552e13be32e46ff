"""The disk that jobs need. tests/pipeline/network/test_room.py holds each figure against a measured peak."""

DISK_PER_INPUT_BYTE = 1  # before anything is counted: a list of long names needs this much, and others up to 9 times it
# What renumbering the rows adds to the parsed input. A mention is one end of a listed edge.
DISK_PER_MENTION, DISK_PER_NODE = 6, 20
DISK_PER_WEIGHT, DISK_PER_TYPE = 55, 11  # more for each mention; weights were random, which pack least
DISK_PER_NAME = 44  # what ordering short names adds, which is more if nodes have few edges


def for_sorting(mentions: int, nodes: int, weighted: bool, typed: bool) -> int:
    each = DISK_PER_MENTION + DISK_PER_WEIGHT * weighted + DISK_PER_TYPE * typed
    return max(each * mentions + DISK_PER_NODE * nodes, DISK_PER_NAME * nodes)
