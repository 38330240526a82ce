"""`simulate`: a scenario's metrics, each with an interval."""

from __future__ import annotations

import time
from collections.abc import Sequence
from concurrent.futures import Executor
from typing import Any

from perishsim.errors import InputError
from perishsim.scenarios.scenario_files import FilePath, as_scenario
from perishsim.sim.model.base_scenario import Engine, Model
from perishsim.sim.runs import diagnostics
from perishsim.sim.runs.metrics import measure_of
from perishsim.sim.runs.precision import BUDGET, is_waste_or_shortage, parse_share, tighten
from perishsim.sim.runs.replications import check_number, choose_lengths, collect
from perishsim.sim.runs.spread import spread_over
from perishsim.sim.runs.workers import Workers
from perishsim.sim.shop.reference.simpy_engine import UserProcess
from perishsim.sim.shop.shop_simulator import checked_processes, simulator_for
from perishsim.studies.result import Call
from perishsim.studies.simulation_result import Simulation

UNCONDITIONED = "conditioning has no effect on this run, so its events were counted as usual."


def simulate(
    scenario: Model | FilePath,
    *,
    seed: int = 1,
    replications: int | None = None,
    horizon: float | None = None,
    warmup: float | None = None,
    precision: float | str | None = None,
    metric: str | None = None,
    max_events: float | None = None,
    control_variates: bool = True,
    conditioning: bool | None = None,
    per: float | None = None,
    engine: Engine = "auto",
    jobs: int | None = None,
    executor: Executor | None = None,
    processes: Sequence[UserProcess] = (),
) -> Simulation:
    """Estimate a scenario's metrics from independent replications.

    Parameters
    ----------
    scenario
        A scenario, a file or a bundled name.
    seed
        The same seed gives the same figures.
    replications, horizon, warmup
        The number of runs, the time measured in each, and the time left out before it.
        Any that is not given is chosen.
    precision
        Add replications until the interval on `metric` is this tight: 0.01 or "1%".
    metric
        What `precision` and control variates aim at. Default: profit, else cost, else waste.
    max_events
        The budget for `precision`. Default: 5e9, or 2e7 on SimPy.
    control_variates
        Tighten intervals with the inputs' known means, where that helps.
    conditioning
        Sharpen waste and shortage by what could be expected from the stock at each moment.
        Default: only for a `precision` on one of those.
    per
        Also give each metric's spread over stretches of this length, such as 30 days.
    engine
        "fast", "simpy", or "auto" for the fast one where it can run. Both follow the same path.
    jobs, executor
        How many cores to use (default: all), or a `concurrent.futures` or Dask executor.
    processes
        SimPy generator functions of `(env, shop)` to run beside the model's own.

    Returns
    -------
    Simulation
        Each metric with its 95% interval, and any warnings.

    Examples
    --------
    >>> import perishsim as ps
    >>> run = ps.simulate("milk", horizon=7000, per=28)
    >>> round(run.metrics["profit"].mean, 1)
    3.0
    >>> run.spread["profit"].p5 < 2.7
    True
    """
    model, processes = as_scenario(scenario), checked_processes(processes)
    simulator, precision = simulator_for(model, engine, processes), parse_share("precision", precision)
    watched, outcome = metric or diagnostics.main_metric(simulator.measures), None
    measure_of(simulator.measures, watched)
    check_number("precision", precision, 1e-9, 0.999)
    check_number("per", per, 1e-6, 1e18)
    check_number("max_events", max_events, 1, 1e12)
    if precision and simulator.scales.history:
        raise InputError("more replications cannot make one recorded history more precise", "precision")
    workers = Workers(jobs, executor)
    lengths = choose_lengths([simulator], seed, workers, replications, horizon, warmup)
    spread, stretches = (
        spread_over(simulator, seed, workers, lengths, per, horizon is None) if per else (None, 0)
    )
    if conditioning or (conditioning is None and precision and is_waste_or_shortage(simulator, watched)):
        simulator = simulator.conditioned()
    if executor is None:
        simulator.prepare()

    started = time.perf_counter()
    (sample,) = collect([simulator], seed, workers, lengths)
    seconds = time.perf_counter() - started
    controls = control_variates and not simulator.scales.history
    if precision:
        budget = max_events or BUDGET[simulator.engine]
        sample, outcome = tighten(
            simulator, seed, workers, lengths, sample, watched, precision, budget, controls
        )
        seconds = time.perf_counter() - started
    elif controls:
        sample = sample.controlled(simulator.controls, watched)

    warnings = diagnostics.cautions(simulator, sample, lengths)
    if 0 < stretches < 100 and (simulator.scales.random or simulator.scales.history):
        warnings.append(
            f"The spread rests on {stretches} stretches only, so its outer percentiles are rough."
        )
    if max_events and not precision:
        warnings.append("max_events has no effect without a precision.")
    if conditioning and not (sample.expectations or (precision and simulator.sharper_controls)):
        warnings.append(UNCONDITIONED)
    if outcome and not outcome.reached:
        got = (
            "cannot be estimated yet" if outcome.achieved is None else f"is known to ±{outcome.achieved:.3%}"
        )
        warnings.append(
            f"Precision not reached: the budget of {outcome.budget:,.0f} events ended first, "
            f"and {watched} {got}."
        )
    options: dict[str, Any] = {
        "seed": seed,
        "replications": lengths.replications,
        "horizon": lengths.horizon,
        "warmup": warmup,
    }
    options |= {"precision": precision, "metric": metric, "max_events": outcome and outcome.budget}
    options |= {"conditioning": conditioning} if precision or conditioning is not None else {}
    options |= {"per": per} if per else {}
    if processes:
        options["processes"] = [getattr(process, "__name__", "?") for process in processes]
    return Simulation(
        scenario=model,
        metrics=diagnostics.estimates(simulator, sample),
        seed=seed,
        replications=lengths.replications if simulator.scales.history else len(sample),
        horizon=lengths.horizon,
        warmup=lengths.warmup,
        engine=simulator.engine,
        events=sample.events,
        seconds=seconds,
        precision=outcome,
        control_variates=bool(sample.controls),
        rare=tuple(diagnostics.rare_metrics(simulator, sample)),
        warnings=tuple(warnings),
        spread=spread,
        _stretches=stretches,
        _sample=sample,
        _lengths=lengths,
        _simulator=simulator,
        _processes=processes,
        _call=Call("simulate", [model], {**options, "control_variates": control_variates, "engine": engine}),
    )
