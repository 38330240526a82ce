"""`reproduce`: the dissertation's tables and figures, recomputed from their parameters."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Callable, Generator, Mapping, Sequence
from concurrent.futures import BrokenExecutor, Executor
from contextlib import closing
from functools import partial
from operator import call
from typing import Any, TypeVar

from perishsim.errors import InputError, WorkerError
from perishsim.sim.model.base_scenario import Engine
from perishsim.sim.runs import progress
from perishsim.sim.runs.intervals import t_quantile
from perishsim.sim.runs.workers import Workers, follow_parent
from perishsim.studies import simulate as simulation
from perishsim.studies.reproduce_result import Reproduced, ReproducedFigures, Reproduction
from perishsim.studies.result import Call
from perishsim.validation.check import FALSE_ALARM
from perishsim.validation.published import select, select_figures
from perishsim.validation.published.published_table import Row, Verdict

REPLICATIONS = 20
# Fewer rows than this are done before new processes could start.
_ROWS_WORTH_PROCESSES = 60
# The workers fill every core already, and linear algebra crawls when its threads must wait for one.
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"), "1")

Answer = TypeVar("Answer")


def reproduce(
    table: str | None = None,
    *,
    figure: str | None = None,
    sample: bool = False,
    simulate: bool = False,
    seed: int = 1,
    replications: int | None = None,
    horizon: float | None = None,
    warmup: float | None = None,
    engine: Engine = "auto",
    jobs: int | None = None,
    executor: Executor | None = None,
) -> Reproduction | ReproducedFigures:
    """Recompute the dissertation's tables and judge each row, or draw its figures again.

    Each row is optimised afresh from its parameters, over the policies that the author allowed.

    Parameters
    ----------
    table : str, optional
        A table such as "4.1", or a chapter such as "4". By default, every table, which takes minutes.
    figure : str, optional
        Instead of tables, a figure such as "4.6", or a chapter's figures.
    sample : bool
        Take only a few quick rows of each table.
    simulate : bool
        Also simulate each policy found. `seed`, `replications`, `horizon`, `warmup` and `engine` need this.
    seed : int
        The same seed gives the same simulations.
    replications : int, optional
        Independent runs of each policy. By default, 20.
    horizon : float, optional
        The measured time in each run. By default it is chosen for each policy.
    warmup : float, optional
        The time left out at the start of each run. By default it is found from pilot runs.
    engine : {"auto", "simpy", "fast"}
        The engine that simulates.
    jobs : int, optional
        The most cores to use. By default, all.
    executor : concurrent.futures.Executor, optional
        Where to run instead, such as a Dask cluster.

    Returns
    -------
    Reproduction or ReproducedFigures
        The rows with their verdicts or, with `figure`, the points of each panel.

    Examples
    --------
    >>> import perishsim as ps
    >>> ps.reproduce("4.1").verdicts["matches"]
    4
    >>> ps.reproduce(figure="3.1").panels["3.1"][0].x_label
    'mature stock'
    """
    effort = {
        "seed": seed,
        "replications": replications,
        "horizon": horizon,
        "warmup": warmup,
        "engine": engine,
    }
    workers = Workers(jobs, executor)
    if not simulate:
        unused = {name: value not in (None, "auto") for name, value in effort.items()} | {"seed": seed != 1}
        _refuse(unused, "has no effect without --simulate")
    if figure is not None:
        _refuse(
            {"table": table is not None, "sample": sample, "simulate": simulate}, "cannot go with --figure"
        )
        return _figures(figure, workers)

    tables = select(table)
    lines = [(each, line) for each in tables for line in each.printed(sample=sample)]
    tasks = [partial(each.recompute, line) for each, line in lines]
    recomputed = _computed(tasks, workers, in_parallel=len(tasks) > _ROWS_WORTH_PROCESSES)
    effort["replications"] = REPLICATIONS if replications is None else replications
    options, rows = {**effort, "jobs": jobs, "executor": executor}, []
    with progress.task("Recomputing", len(lines)) as advance, closing(recomputed):
        for (each, _), row in zip(lines, recomputed, strict=True):
            rows.append(
                _simulated(each.number, row, len(lines), options)
                if simulate
                else Reproduced(each.number, row)
            )
            advance(1)
    asked = {"table": table, "sample": sample, "simulate": simulate}
    counts = Counter(each.row.verdict for each in rows)
    warnings = tuple(
        f"Table {each.table}, {each.row.label}: simulation does not confirm our profit."
        for each in rows
        if each.confirmed is False
    )
    return Reproduction(
        # "unexplained" is a released key.
        verdicts={**{verdict.value: counts[verdict] for verdict in Verdict}, "unexplained": 0},
        contradicted=len(warnings),
        warnings=warnings,
        _rows=tuple(rows),
        _titles={each.number: each.title for each in tables},
        _call=Call("reproduce", [], {**asked, **effort} if simulate else asked),
    )


def _refuse(given: Mapping[str, bool], problem: str) -> None:
    for name in filter(given.get, given):
        raise InputError(problem, name)


def _figures(name: str, workers: Workers) -> ReproducedFigures:
    figures = select_figures(name)
    recomputed, panels = (
        _computed([each.recompute for each in figures], workers, in_parallel=len(figures) > 1),
        {},
    )
    with progress.task("Recomputing", len(figures)) as advance, closing(recomputed):
        for each, drawn in zip(figures, recomputed, strict=True):
            panels[each.number] = tuple(drawn)
            advance(1)
    return ReproducedFigures(
        panels=panels,
        _titles={each.number: each.title for each in figures},
        _call=Call("reproduce", [], {"figure": name}),
    )


def _computed(
    tasks: Sequence[Callable[[], Answer]], workers: Workers, *, in_parallel: bool
) -> Generator[Answer, None, None]:
    """Each task's answer in turn. Closing the generator ends any processes that it started."""
    if workers.executor is not None:
        yield from workers.executor.map(call, tasks)
    elif in_parallel and workers.count > 1:
        from loky import ProcessPoolExecutor

        pool = ProcessPoolExecutor(
            workers.count, initializer=follow_parent, initargs=(os.getpid(),), env=_ONE_THREAD
        )
        try:
            for future in [pool.submit(task) for task in tasks]:
                yield future.result()
        except BrokenExecutor as error:
            raise WorkerError("a worker process died; run again, with fewer --jobs if it recurs") from error
        finally:
            pool.shutdown(kill_workers=True)
    else:
        yield from map(call, tasks)


def _simulated(table: str, row: Row, among: int, effort: Mapping[str, Any]) -> Reproduced:
    """Simulate a row's policy. The limit on its error allows for checking `among` rows at once."""
    run = simulation.simulate(row.found.scenario, **effort)
    profit = run.metrics["profit"]
    if row.found.approximate or profit.mean is None or profit.half_width is None:
        return Reproduced(table, row, profit)
    degrees = run.replications - 1
    limit = profit.half_width * t_quantile(degrees, 1 - FALSE_ALARM / among) / t_quantile(degrees)
    return Reproduced(table, row, profit, abs(profit.mean - row.found.profit) <= limit + 1e-9)
