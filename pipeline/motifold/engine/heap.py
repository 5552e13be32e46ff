"""A binary heap in two arrays, for kernels. The least key is at the front."""

from motifold_storage.arrays import Indices, Vector, inlined


@inlined
def heap_push(keys: Vector, items: Indices, size: int, key: float, item: int) -> int:
    at = size
    while at and keys[(at - 1) >> 1] > key:
        keys[at], items[at] = keys[(at - 1) >> 1], items[(at - 1) >> 1]
        at = (at - 1) >> 1
    keys[at], items[at] = key, item
    return size + 1


@inlined
def heap_pop(keys: Vector, items: Indices, size: int) -> int:
    """Drop the least item, which is at the front."""
    size -= 1
    at, key, item = 0, keys[size], items[size]
    while 2 * at + 1 < size:
        child = 2 * at + 1
        if child + 1 < size and keys[child + 1] < keys[child]:
            child += 1
        if keys[child] >= key:
            break
        keys[at], items[at] = keys[child], items[child]
        at = child
    keys[at], items[at] = key, item
    return size
