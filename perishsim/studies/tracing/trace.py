"""`trace`: a stretch of one replication, event by event."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from perishsim.errors import InputError
from perishsim.scenarios.scenario_files import FilePath, as_scenario
from perishsim.sim.clock import LAST_TICK
from perishsim.sim.model.base_scenario import Model
from perishsim.sim.model.scenario import Scenario
from perishsim.sim.runs import progress
from perishsim.sim.runs.metrics import TIME, evaluate
from perishsim.sim.runs.replications import check_number
from perishsim.sim.runs.simulator import Heartbeat, Simulator
from perishsim.sim.runs.workers import check_size
from perishsim.sim.shop.reference.simpy_engine import UserProcess
from perishsim.sim.shop.shop_simulator import ShopSimulator, checked_processes
from perishsim.studies.experiments.scenario_labels import name_apart
from perishsim.studies.result import Call
from perishsim.studies.tracing.shelf_camera import row_names
from perishsim.studies.tracing.shop_trace import tell_shop
from perishsim.studies.tracing.story import Observer, Story, Stretch
from perishsim.studies.tracing.trace_result import Trace

USUAL_EVENTS = 40
MAX_EVENTS = 100_000
# Every event holds the stock of every product.
MAX_STOCK_COUNTS = 10_000_000


def trace(
    scenario: Model | FilePath,
    *beside: Model | FilePath,
    seed: int = 1,
    replication: int = 0,
    start: float = 0,
    horizon: float | None = None,
    max_events: int | None = None,
    observer: Observer | None = None,
    processes: Sequence[UserProcess] = (),
) -> Trace:
    """Tell a stretch of one replication, event by event.

    With a simulation's seed, its warm-up as `start` and its horizon, this is that replication exactly,
    whichever engine ran it.

    Parameters
    ----------
    scenario : Scenario, Network, path or bundled name
        What to trace.
    *beside : Scenario, path or bundled name
        At most one more shop, told over the same stretch on the same random numbers.
    seed : int
        The seed of the run to replay.
    replication : int
        Which of its replications, counted from 0.
    start : float
        The time to pass over first.
    horizon : float, optional
        How much time to tell. By default, enough for about 40 events, or for `max_events` if that is given.
    max_events : int, optional
        Stop after this many events. By default 100,000, with a warning.
    observer : callable, optional
        Called with each event of `scenario` as it is told.
    processes : sequence of generator functions
        SimPy processes of `(env, shop)` to run beside the model's own.

    Returns
    -------
    Trace

    Examples
    --------
    >>> import perishsim as ps
    >>> ps.trace("platelets", max_events=1).events[1].text
    'The policy orders 19 units, which will come in 1 day.'
    """
    models = [as_scenario(each) for each in (scenario, *beside)]
    check_number("seed", seed, 0, 2**128, whole=True)
    check_number("replication", replication, 0, 2**31 - 1, whole=True)
    check_number("start", start, 0, 1e18)
    check_number("horizon", horizon, 1e-6, 1e18)
    check_number("max_events", max_events, 1, 100 * MAX_EVENTS, whole=True)
    if observer is not None and not callable(observer):
        raise InputError("must be a function that takes an event", "observer")
    simulators, processes = [model.simulator("simpy") for model in models], checked_processes(processes)
    if processes and not isinstance(models[0], Scenario):
        raise InputError("can be added to a single shelf only", "processes")
    if beside:
        _check_pair(models)
    end = start + (horizon or min(_default_horizon(each, start, max_events) for each in simulators))
    stretch = Stretch(seed, replication, start, end, max_events or min(map(_most_events, models)))
    for simulator in simulators:
        _check(simulator, stretch)
    options = {"seed": seed, "replication": replication, "start": start, "horizon": horizon}
    own = {"processes": [getattr(process, "__name__", "?") for process in processes]} if processes else {}
    call = Call("trace", models, {**options, "max_events": max_events, **own})

    traces: list[Trace] = []
    labels = name_apart(models) if beside else [models[0].name]
    for model, simulator, label in zip(models, simulators, labels, strict=True):
        with heartbeat("Tracing") as beat:
            story = _tell(simulator, stretch, beat, None if traces else observer, processes)
        traces.append(
            Trace(
                scenario=model,
                events=tuple(story.events),
                metrics=evaluate(simulator.measures, {**story.totals, TIME: story.end - start}),
                seed=seed,
                replication=replication,
                start=start,
                end=story.end,
                warnings=(*simulator.notes, *_limit_warnings(story, stretch, max_events)),
                _totals=evaluate(simulator.measures, {**story.totals, TIME: 1}),
                _label=label,
                _reel=story.reel,
                _call=call,
            )
        )
    return _paired(*traces) if beside else traces[0]


def _most_events(model: Model) -> int:
    counts = len(row_names(model)) if isinstance(model, Scenario) else 1
    return min(MAX_EVENTS, MAX_STOCK_COUNTS // counts)


def _check_pair(models: Sequence[Model]) -> None:
    if len(models) > 2:
        raise InputError(f"at most two scenarios can be traced side by side (got {len(models)})")
    if not all(isinstance(model, Scenario) for model in models):
        raise InputError("only shops can be traced side by side, not networks")
    if models[0].time_unit != models[1].time_unit:
        raise InputError("must be the same in scenarios that are traced side by side", "time_unit")


def _paired(first: Trace, second: Trace) -> Trace:
    warnings = list(dict.fromkeys((*first.warnings, *second.warnings)))
    if _customers(first.scenario) != _customers(second.scenario):
        warnings.insert(
            0, "The scenarios differ in their demand or start, so their customers may differ too."
        )
    return replace(first, beside=second, warnings=tuple(warnings))


def _customers(scenario: Model) -> list[object]:
    tables = scenario.to_dict()
    return [tables.get("start"), *(each.get("demand") for each in (tables, *tables.get("products", ())))]


def _limit_warnings(story: Story, stretch: Stretch, asked: int | None) -> Iterator[str]:
    told = len(story.events) - 1
    if asked is None and story.end < stretch.end:
        yield f"Stopped at time {story.end:,.6g}, after {told:,} events. Raise max_events for more."
    elif asked is not None and told > asked:
        yield f"A network is told in whole days, so there are {told:,} events, not {asked:,}."


@contextmanager
def heartbeat(label: str) -> Iterator[Heartbeat]:
    """A progress bar for one replication."""
    shown = 0.0

    def beat(share: float) -> None:
        nonlocal shown
        advance(share - shown)
        shown = share

    with progress.task(label, 1) as advance:
        yield beat


def _default_horizon(simulator: Simulator, start: float, max_events: int | None) -> float:
    """A screenful of events or, given a limit on them, ample time to reach it."""
    scales = simulator.scales
    if isinstance(simulator, ShopSimulator):
        length = (1000 * max_events if max_events else USUAL_EVENTS) / scales.event_rate
        length = min(float(f"{max(length, 1e-6):.1g}"), LAST_TICK / simulator.setup.ticks / 2)
    else:
        length = max_events or 3
    return max(min(length, scales.history - start), 1e-6) if scales.history else length


def _check(simulator: Simulator, stretch: Stretch) -> None:
    history = simulator.scales.history
    if history and stretch.end > history:
        raise InputError(f"start and horizon together exceed the {history} recorded periods", "horizon")
    try:
        check_size(simulator, simulator.scales.event_rate * stretch.start)
    except InputError:
        raise InputError("is too far in to reach event by event; start earlier", "start") from None
    if isinstance(simulator, ShopSimulator):
        if stretch.end > (last := LAST_TICK / simulator.setup.ticks):
            raise InputError(f"the clock reaches {last:.3g} time units, not {stretch.end:.3g}", "horizon")
    elif stretch.start % 1 or stretch.end % 1:
        raise InputError("a network is told in whole days", "start" if stretch.start % 1 else "horizon")


def _tell(
    simulator: Simulator,
    stretch: Stretch,
    beat: Heartbeat,
    observer: Observer | None,
    processes: Sequence[UserProcess],
) -> Story:
    if isinstance(simulator, ShopSimulator):
        return tell_shop(simulator, stretch, beat, observer, processes)
    # Imported here, so that a shop does not wait for the network's modules.
    from perishsim.sim.network.network_simulator import NetworkSimulator
    from perishsim.studies.tracing.network_trace import tell_network

    assert isinstance(simulator, NetworkSimulator)
    return tell_network(simulator, stretch, beat, observer)
