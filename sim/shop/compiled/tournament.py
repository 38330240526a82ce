"""A tournament tree: which of many entrants has the least (key, tie).

It does a heap's job, but an update takes a fixed number of steps and no jumps, which is quicker.
Node 1 holds the winner, and node n the better of nodes 2n and 2n + 1.
"""

from __future__ import annotations

from perishsim.sim.shop.compiled.compiling import called, inlined
from perishsim.sim.shop.compiled.numba_internals import copy_words, either
from perishsim.sim.shop.compiled.requests import allocate, words_at
from perishsim.sim.shop.compiled.state import ShopState, Tournament

VACANT = 2**63 - 1
_KEY, _TIE, _ENTRANT, _NODE = range(4)
WINNING_KEY, WINNER = _NODE + _KEY, _NODE + _ENTRANT
"""Places in `nodes`."""


def empty_tournament() -> Tournament:
    return Tournament(nodes=[VACANT] * 2 * _NODE, seats=1)


@inlined
def seat(shop: ShopState, tournament: Tournament, number: int, key: int, tie: int, entrant: int) -> None:
    """Put an entrant in the seat with this number. A key of `VACANT` empties it."""
    while number >= tournament.seats:
        _double(shop, tournament)
    nodes, node = tournament.nodes, tournament.seats + number
    while True:
        here, rival = _NODE * node, _NODE * (node ^ 1)
        nodes[here + _KEY], nodes[here + _TIE], nodes[here + _ENTRANT] = key, tie, entrant
        if node == 1:
            return
        beaten = nodes[rival + _KEY] - (nodes[rival + _TIE] < tie) < key
        key, tie = either(beaten, nodes[rival + _KEY], key), either(beaten, nodes[rival + _TIE], tie)
        entrant, node = either(beaten, nodes[rival + _ENTRANT], entrant), node >> 1


@called
def _double(shop: ShopState, tournament: Tournament) -> None:
    """The old tree becomes the left half of the new one."""
    old, size = tournament.nodes, 4 * _NODE * tournament.seats
    nodes = words_at(allocate(shop, size))
    for place in range(size):
        nodes[place] = VACANT
    copy_words(nodes, _NODE, old, _NODE, _NODE)
    level = _NODE
    while level <= _NODE * tournament.seats:
        copy_words(nodes, 2 * level, old, level, level)
        level *= 2
    tournament.nodes, tournament.seats = nodes, 2 * tournament.seats
