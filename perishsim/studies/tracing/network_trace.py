"""One replication of a blood network, told from each site's books at the close of each day."""

from __future__ import annotations

from collections.abc import Iterator

from perishsim.sim.network.blood_bank import Bank
from perishsim.sim.network.network_metrics import totals_of
from perishsim.sim.network.network_simulator import NetworkSimulator
from perishsim.sim.network.supply_chain import SupplyChain
from perishsim.sim.runs.simulator import Heartbeat
from perishsim.studies.tracing.story import Event, Observer, Story, Stretch

# A bank's totals, in the order of a day.
_PHRASES = {
    "ordered": "ordered",
    "supplied": "made",
    "shipped": "shipped",
    "bought": "sent by the centre",
    "transshipped": "taken from other hospitals",
    "transfused": "transfused",
    "mismatches": "of another blood group",
    "shortage": "short",
    "expired": "expired",
    "overflow": "wasted for lack of room",
}

_Books = dict[tuple[str, str], dict[str, int]]


def tell_network(
    simulator: NetworkSimulator, stretch: Stretch, beat: Heartbeat, observer: Observer | None
) -> Story:
    """Days are told whole, so the limit on events ends the story at the close of one."""
    chain, day = simulator.start(stretch.seed, stretch.replication), int(stretch.start)
    for today in range(day + 1):
        chain.run_until(today)
        beat(today / stretch.end)
    before, books, stock = totals_of(chain), _books(chain), _stock(chain)
    events: list[Event] = []
    news = [Event(day, "start", f"The network holds {sum(stock.values()):,} units.", stock, {})]
    while True:
        events += news
        for event in news if observer else ():
            observer(event)  # type: ignore[misc]
        if day >= stretch.end or len(events) > stretch.max_events:
            break
        day += 1
        chain.run_until(day)
        beat(day / stretch.end)
        yesterday, books = books, _books(chain)
        news = list(_changes(day, yesterday, books, _stock(chain)))
    return Story(events, day, {name: total - before[name] for name, total in totals_of(chain).items()})


def _changes(day: int, before: _Books, now: _Books, stock: dict[str, int]) -> Iterator[Event]:
    for (site, component), totals in now.items():
        moved = {what: total - before[site, component][what] for what, total in totals.items()}
        if phrases := [f"{count:,} {_PHRASES[what]}" for what, count in moved.items() if count]:
            text = f"{site}, {component}: {', '.join(phrases)}."
            yield Event(day, "day", text, stock, {"site": site, "component": component, **moved})


def _books(chain: SupplyChain) -> _Books:
    return {
        (bank.name, component): {what: _total(bank, chain.catalogue.of(component), what) for what in _PHRASES}
        for bank in chain.banks
        for component in chain.network.components
    }


def _total(bank: Bank, products: list[str], what: str) -> int:
    return round(sum(getattr(bank.books[product], what) for product in products))


def _stock(chain: SupplyChain) -> dict[str, int]:
    return {bank.name: round(sum(stock.units for stock in bank.stocks.values())) for bank in chain.banks}
