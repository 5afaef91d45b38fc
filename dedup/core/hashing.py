"""Mixes 64-bit keys, and holds well-mixed keys in hash tables with linear probing."""

from typing import Any

import numpy as np

from dedup.core.kernel import Array, helper, kernel


@helper
def mix64(value: Any) -> Any:
    """Scramble a uint64 with MurmurHash3's finaliser. Distinct values stay distinct."""
    value = (value ^ (value >> np.uint64(33))) * np.uint64(0xFF51AFD7ED558CCD)
    value = (value ^ (value >> np.uint64(33))) * np.uint64(0xC4CEB9FE1A85EC53)
    return value ^ (value >> np.uint64(33))


@helper
def table_size(keys: int) -> int:
    """Return the number of slots, a power of two, for a hash table of so many keys.

    Small tables are sparse, so that probes seldom collide. Large ones are dense, to save memory.
    """
    wanted = max(2 * keys, min(16 * keys, 1 << 15), min(4 * keys, 1 << 18))
    size = 16
    while size < wanted:
        size *= 2
    return size


@helper
def slot_of(table: Array, mask: Any, key: Any) -> Any:
    """Return the slot of a uint64 table that holds `key`, or the empty one where it belongs. Zero means empty."""
    slot = key & mask
    while table[slot] != key and table[slot] != 0:
        slot = (slot + np.uint64(1)) & mask
    return slot


@kernel
def set_hashes(values: Array, offsets: Array) -> Array:
    """Return a hash of each row of uint64 that ignores their order. It is 0 for an empty row."""
    sums = np.zeros(len(offsets) - 1, np.uint64)
    for row in range(len(sums)):
        total, members = np.uint64(0), values[offsets[row] : offsets[row + 1]]
        for i in range(len(members)):
            total += mix64(members[i])
        sums[row] = total
    return sums


class KeyTable:
    """Numbers distinct uint64 keys 0, 1, 2 ... in order of first appearance.

    `keys` holds the distinct keys, and `numbers` the number of each key that was given.
    """

    def __init__(self, keys: Array) -> None:
        self._slots = np.full(table_size(len(keys)), -1, np.int32)  # a key's number, or -1
        self.keys, self.numbers = _number(np.ascontiguousarray(keys), self._slots)

    def __len__(self) -> int:
        return len(self.keys)

    def find(self, keys: Array) -> Array:
        """Return the number of each key, or -1 for one that is not in the table."""
        return _find(self._slots, self.keys, keys)


@helper
def _numbered_slot(slots: Array, distinct: Array, key: Any) -> Any:
    mask = np.uint64(len(slots) - 1)
    slot = key & mask
    while slots[slot] >= 0 and distinct[slots[slot]] != key:
        slot = (slot + np.uint64(1)) & mask
    return slot


@kernel
def _number(keys: Array, slots: Array) -> tuple[Array, Array]:
    """Enter the keys into the empty `slots`, and return the distinct ones and the number of each of `keys`."""
    distinct = np.empty(len(keys), np.uint64)
    numbers = np.empty(len(keys), np.int32)
    count = 0
    for i in range(len(keys)):
        slot = _numbered_slot(slots, distinct, keys[i])
        if slots[slot] < 0:
            slots[slot] = count
            distinct[count] = keys[i]
            count += 1
        numbers[i] = slots[slot]
    return distinct[:count], numbers


@kernel
def _find(slots: Array, distinct: Array, keys: Array) -> Array:
    """Look up uint64 `keys` in the `slots` that `_number` filled and the `distinct` keys that it returned."""
    numbers = np.empty(len(keys), np.int32)
    for i in range(len(keys)):
        numbers[i] = slots[_numbered_slot(slots, distinct, keys[i])]
    return numbers
