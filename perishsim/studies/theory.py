"""`exact`: the steady state from theory. `validate`: simulation held against it."""

from __future__ import annotations

from concurrent.futures import Executor

from perishsim.errors import AssumptionError, InputError
from perishsim.scenarios.scenario_files import FilePath, as_scenario
from perishsim.sim.model.base_scenario import Engine
from perishsim.sim.model.scenario import Scenario
from perishsim.sim.runs import progress
from perishsim.sim.runs.workers import Workers
from perishsim.sim.shop.scenario_warnings import reading_notes
from perishsim.studies.result import Call
from perishsim.studies.simulate import simulate
from perishsim.studies.theory_result import Exact, Validation
from perishsim.validation.check import check, lagging_metrics, whole_path
from perishsim.validation.solvers.dispatch import best, solve
from perishsim.validation.solvers.solution import Request

_MIBLP_KEYS = ("objective", "bound", "gap", "solver", "policy")


def exact(scenario: Scenario | FilePath) -> Exact:
    """Work out a scenario's long-run averages from theory, with no simulation.

    Parameters
    ----------
    scenario : Scenario, str or path
        The shop, its file, or the name of a bundled one.

    Returns
    -------
    Exact
        The metrics, and the method that gave them.

    Raises
    ------
    AssumptionError
        If no exact method covers the scenario. It names the key at fault.

    Examples
    --------
    >>> import perishsim as ps
    >>> round(ps.exact("strawberries").metrics["profit"], 4)
    15.7376
    """
    shop = as_scenario(scenario)
    with progress.task("Solving"):
        solution = solve(shop)
    call = Call("exact", [shop], {})
    return Exact(
        scenario=shop,
        metrics=solution.metrics,
        method=solution.method,
        warnings=tuple(reading_notes(shop)),
        _solution=solution,
        _call=call,
    )


def validate(
    scenario: Scenario | FilePath,
    *,
    against: Scenario | FilePath | None = None,
    miblp: bool = False,
    seed: int = 1,
    replications: int | None = None,
    horizon: float | None = None,
    warmup: float | None = None,
    engine: Engine = "auto",
    jobs: int | None = None,
    executor: Executor | None = None,
) -> Validation:
    """Test a simulation of the scenario against its exact steady state.

    Parameters
    ----------
    scenario : Scenario, str or path
        The shop, its file, or the name of a bundled one.
    against : Scenario, str or path, optional
        Take the exact values from this scenario instead.
    miblp : bool, default False
        Solve the mixed-integer bilinear programme of the clearance model to a proven gap of 0.01%, and
        test a simulation of its best policy against its objective.
    seed : int, default 1
        The same seed gives the same result.
    replications : int, optional
        Independent runs. By default, 40.
    horizon : float, optional
        The measured time in each run, after the warm-up. By default, chosen to suit the scenario.
    warmup : float, optional
        The time left out at the start. By default, found from pilot runs.
    engine : {"auto", "simpy", "fast"}, default "auto"
        Which engine to test.
    jobs : int, optional
        Cores to use. By default, all.
    executor : concurrent.futures.Executor, optional
        Run the replications here, on a cluster for instance.

    Returns
    -------
    Validation
        A verdict, and the comparison for each metric.

    Raises
    ------
    AssumptionError
        If no exact method covers the scenario. It names the key at fault.

    Examples
    --------
    >>> import perishsim as ps
    >>> ps.validate("strawberries", horizon=1000).verdict
    'pass'
    """
    shop = given = as_scenario(scenario)
    if not isinstance(miblp, bool):
        raise InputError(f"must be True or False (got {miblp!r})", "miblp")
    if miblp and against is not None:
        raise InputError("cannot go with miblp, which takes the exact values from the programme", "against")
    if not isinstance(shop, Scenario):
        raise AssumptionError(
            "exact steady states are known for a single shelf only; simulate a network", "kind"
        )
    optimum = None
    if miblp:
        with progress.task("Solving the MIBLP"):
            optimum = best(given, Request(), "miblp")
        shop = optimum.scenario
    theory = exact(shop if against is None else against)
    # Control variates assume that the inputs are drawn correctly, which is part of what is being tested.
    run = simulate(
        shop,
        seed=seed,
        replications=replications,
        horizon=horizon,
        warmup=warmup,
        control_variates=False,
        engine=engine,
        jobs=jobs,
        executor=executor,
    )
    values = {**theory.metrics, **({"profit": optimum.details["objective"]} if optimum else {})}
    path = None if run._simulator.scales.random else whole_path(run._simulator, run._lengths, Workers(1))
    outcome = check(run._sample, run.metrics, values, path=path, lagging=lagging_metrics(shop, run.warmup))
    unproved = optimum is not None and optimum.guarantee == "heuristic"
    unsettled = ", ".join(name for name, each in outcome.metrics.items() if each.reason == "not settled")
    warnings = [f"Not settled in a run of this length, and so not judged: {unsettled}."] if unsettled else []

    options = {key: run._call.options[key] for key in ("seed", "replications", "horizon", "warmup", "engine")}
    options |= {"miblp": True} if miblp else {} if against is None else {"against": theory.scenario.to_dict()}
    return Validation(
        verdict="inconclusive" if unproved and outcome.verdict == "pass" else outcome.verdict,
        metrics=outcome.metrics,
        detectable=outcome.detectable,
        _limit=outcome.limit,
        exact=theory,
        simulation=run,
        miblp={key: optimum.details[key] for key in _MIBLP_KEYS} if optimum else None,
        warnings=(*run.warnings, *warnings),
        _doubts=outcome.doubts,
        _optimum=optimum,
        _call=Call("validate", [given], options),
    )
