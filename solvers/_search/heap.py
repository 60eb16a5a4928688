"""A binary min-heap of integer items under integer keys, in arrays that the caller owns."""

from mapftw_env._arrays import Int64s
from mapftw_env._jit import subroutine

# A heap is an int64 array of shape (capacity, 2) with these columns, and a size.
KEY, ITEM = 0, 1


@subroutine
def heap_push(heap: Int64s, size: int, key: int, item: int) -> int:
    """Add an entry and return the new size. The caller makes sure that there is room."""
    slot = size
    while slot > 0 and heap[(slot - 1) >> 1, KEY] > key:
        parent = (slot - 1) >> 1
        heap[slot, KEY], heap[slot, ITEM] = heap[parent, KEY], heap[parent, ITEM]
        slot = parent
    heap[slot, KEY], heap[slot, ITEM] = key, item
    return size + 1


@subroutine
def heap_pop(heap: Int64s, size: int) -> int:
    """Remove the least entry, which is `heap[0]`, and return the new size."""
    size -= 1
    key, item = heap[size, KEY], heap[size, ITEM]
    slot = 0
    while 2 * slot + 1 < size:
        child = 2 * slot + 1
        if child + 1 < size and heap[child + 1, KEY] < heap[child, KEY]:
            child += 1
        if heap[child, KEY] >= key:
            break
        heap[slot, KEY], heap[slot, ITEM] = heap[child, KEY], heap[child, ITEM]
        slot = child
    heap[slot, KEY], heap[slot, ITEM] = key, item
    return size
