"""What the kernel asks Python for: random numbers, memory, and to raise an error in plain words."""

from __future__ import annotations

from perishsim.sim.clock import NEVER, after
from perishsim.sim.shop.compiled.compiling import called, inlined
from perishsim.sim.shop.compiled.numba_internals import address_of, call_python, pointer_to
from perishsim.sim.shop.compiled.records import WORD
from perishsim.sim.shop.compiled.state import Draws, ShopState

MORE_DRAWS, MORE_MEMORY, HEARTBEAT, CONTROLS, NONSENSE, ENDLESS_ORDERS, TOO_MUCH_STOCK, TOO_MANY_SWITCHERS = (
    range(8)
)

words_at = pointer_to(list[int])
_FEWEST_WORDS = 8192


@called
def request(shop: ShopState, what: int, subject: int) -> int:
    """`subject` numbers the source, mark or shelf that it is about, or is an amount."""
    answer: int = call_python(shop.python, what, subject)
    return answer


@inlined
def draw(source: Draws) -> float:
    if source.at == source.end:
        source.end = request(source.shop, MORE_DRAWS, source.number)
        source.at = 0
    value = source.values[source.at]
    source.at += source.step
    return value


@inlined
def after_next(now: int, source: Draws, ticks: float) -> int:
    """The tick that lies the source's next draw after `now`."""
    return after(now, draw(source), ticks) if source.step else min(now + source.delay, NEVER)


@called
def allocate(shop: ShopState, words: int) -> int:
    """The address of memory that lasts until the replication ends."""
    if words > shop.free_words:
        shop.free_words = max(words, _FEWEST_WORDS)
        shop.free = words_at(request(shop, MORE_MEMORY, shop.free_words))
    address: int = address_of(shop.free)
    shop.free, shop.free_words = words_at(address + WORD * words), shop.free_words - words
    return address
