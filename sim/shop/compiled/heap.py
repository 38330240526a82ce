"""A binary min-heap on (tick, tie) that can note where each item is, so any can be removed."""

from __future__ import annotations

from typing import Any

from perishsim.sim.shop.compiled.compiling import index, inlined


@inlined
def _before(tick: int, tie: int, entry: Any) -> Any:
    return (tick < entry.tick) | ((tick == entry.tick) & (tie < entry.tie))


@inlined
def _put(heap: Any, places: Any, at: int, tick: int, tie: int, item: int) -> None:
    entry = heap[index(at)]
    entry.tick, entry.tie, entry.item = tick, tie, item
    if places is not None:
        places[item] = at


@inlined
def push(heap: Any, places: Any, size: int, tick: int, tie: int, item: int) -> None:
    """Add to a heap of `size` entries."""
    at = index(size)
    while at > 0:
        parent = heap[(at - 1) >> 1]
        if not _before(tick, tie, parent):
            break
        _put(heap, places, at, parent.tick, parent.tie, parent.item)
        at = (at - 1) >> 1
    _put(heap, places, at, tick, tie, item)


@inlined
def remove(heap: Any, places: Any, size: int, at: int) -> None:
    """Take the entry at `at` from a heap of `size` entries."""
    last = index(size - 1)
    tick, tie, item = heap[last].tick, heap[last].tie, heap[last].item
    # Sinking the hole to a leaf and filling it from there takes fewer unpredictable comparisons.
    at = index(at)
    child = 2 * at + 1
    while child < last:
        child += (child + 1 < last) & _before(
            heap[index(child + 1)].tick, heap[index(child + 1)].tie, heap[index(child)]
        )
        _put(heap, places, at, heap[index(child)].tick, heap[index(child)].tie, heap[index(child)].item)
        at, child = child, 2 * child + 1
    if at < last:
        push(heap, places, at, tick, tie, item)
