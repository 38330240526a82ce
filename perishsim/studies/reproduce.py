"""`reproduce`: the dissertation's tables, recomputed from their parameters."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from perishsim.display.summary import Summary, Table, estimate_cells, span
from perishsim.sim.model.base_scenario import Engine
from perishsim.sim.runs import progress
from perishsim.sim.runs.intervals import Estimate, t_quantile
from perishsim.studies import simulate
from perishsim.studies.result import Call, Result
from perishsim.validation.check import FALSE_ALARM
from perishsim.validation.published import select
from perishsim.validation.published.published_table import Figure, Row, Verdict

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

REPLICATIONS = 20


@dataclass(frozen=True)
class Reproduced:
    """One row of a published table."""

    table: str
    row: Row
    simulated: Estimate | None = None
    """The profit of the policy found."""
    confirmed: bool | None = None
    """Whether that agrees with ours. None if it was not simulated, or ours is an approximation."""

    def facts(self) -> dict[str, Any]:
        row = self.row
        return {
            "table": self.table,
            "row": row.label,
            **_figure_facts(row.figures[0]),
            "verdict": row.verdict.value,
            "evidence": row.evidence,
            "figures": [{**_figure_facts(each), "agrees": each.agrees} for each in row.figures],
            "simulated": self.simulated and self.simulated.to_dict(),
            "confirmed": self.confirmed,
        }


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Reproduction(Result):
    verdicts: Mapping[str, int]
    """How many rows got each verdict."""
    contradicted: int
    """How many rows' simulated profit differs from ours by more than chance allows."""
    _rows: tuple[Reproduced, ...]
    _titles: Mapping[str, str]

    def _facts(self) -> dict[str, Any]:
        rows = [each.facts() for each in self._rows]
        return {"verdicts": self.verdicts, "contradicted": self.contradicted, "rows": rows}

    def to_frame(self) -> pd.DataFrame:
        """A row per printed figure, with the verdict and any simulated profit of its table's row."""
        import pandas as pd

        records = []
        for facts in map(Reproduced.facts, self._rows):
            place = {key: facts[key] for key in ("table", "row")}
            outcome = {key: facts[key] for key in ("verdict", "evidence")}
            outcome |= {f"simulated_{key}": value for key, value in (facts["simulated"] or {}).items()}
            records += [{**place, **figure, **outcome} for figure in facts["figures"]]
        return pd.DataFrame(records)

    def plot(self, ax: Axes | None = None) -> Axes:
        """How far each row's first figure is from the printed one, by table and verdict."""
        from perishsim.display.plots.reproduction_plots import plot_reproduction

        return plot_reproduction(self, ax)

    def _summary(self) -> Summary:
        tally = ", ".join(f"{count} {verdict}" for verdict, count in self.verdicts.items() if count)
        notes = [
            "A figure agrees if it is within one unit of its last printed digit. Below a row's first "
            "figure, only those that disagree are shown; --json and --csv have them all."
        ]
        if any(each.simulated for each in self._rows):
            notes.append(
                f"Simulated is the profit of the policy found (seed {self._call.options['seed']}). One 95% "
                f"interval in twenty will miss; chance marks a row DIFFERS in {FALSE_ALARM:.0%} of runs."
            )
        tables = [table for number in self._titles for table in self._tables(number)]
        title = "Moshtagh (2023), recomputed from its parameters"
        return Summary(title, f"{span(len(self._rows), 'row')}: {tally}.", tables, notes)

    def _tables(self, number: str) -> Iterator[Table]:
        """One published table, then its evidence as footnotes."""
        rows = [each for each in self._rows if each.table == number]
        evidence = list(dict.fromkeys(each.row.evidence for each in rows if each.row.evidence))
        extra = ("Simulated", "95% interval", "") if any(each.simulated for each in rows) else ()
        lines: list[tuple[str, ...]] = []
        for each in rows:
            row = each.row
            mark = f" [{evidence.index(row.evidence) + 1}]" if row.evidence else ""
            simulated = _simulated_cells(each) if extra else ()
            lines.append((row.label, *_figure_cells(row.figures[0]), f"{row.verdict}{mark}", *simulated))
            blanks = [""] * (1 + len(extra))
            lines += [("", *_figure_cells(other), *blanks) for other in row.figures[1:] if not other.agrees]
        headers = ("Row", "Figure", "Published", "Ours", "Difference", "Verdict", *extra)
        yield Table(headers, lines, "llrrrlrll"[: len(headers)], f"Table {number}: {self._titles[number]}")
        if evidence:
            yield Table(("", "Evidence"), [(f"[{n}]", text) for n, text in enumerate(evidence, 1)], "ll")


def _figure_facts(figure: Figure) -> dict[str, Any]:
    keys = ("published", "ours", "difference")
    return {"figure": figure.name, **{key: getattr(figure, key) for key in keys}}


def _figure_cells(figure: Figure) -> tuple[str, ...]:
    """The published figure as printed, and ours to one more place."""
    places = figure.decimals + (not (figure.decimals == 0 and figure.ours.is_integer()))
    published = f"{figure.published:.{figure.decimals}f}"
    return figure.name, published, f"{figure.ours:z.{places}f}", f"{figure.difference:+z.{places}f}"


def _simulated_cells(each: Reproduced) -> tuple[str, ...]:
    found, mean = each.row.found, each.simulated and each.simulated.mean
    if found is None or each.simulated is None or mean is None:
        return "-", "", ""
    words = {True: "agrees", False: "DIFFERS", None: "cannot tell"}[each.confirmed]
    if found.approximate and mean:
        words = f"approximation off by {found.profit / mean - 1:+.1%}"
    return *estimate_cells(each.simulated), words


def _simulated(table: str, row: Row, among: int, effort: Mapping[str, Any]) -> Reproduced:
    """Simulate a row's policy. The limit on its error allows for checking `among` rows at once."""
    if row.found is None:
        return Reproduced(table, row)
    run = simulate.simulate(row.found.scenario, **effort)
    profit = run.metrics["profit"]
    if row.found.approximate or profit.mean is None or profit.half_width is None:
        return Reproduced(table, row, profit)
    degrees = run.replications - 1
    limit = profit.half_width * t_quantile(degrees, 1 - FALSE_ALARM / among) / t_quantile(degrees)
    return Reproduced(table, row, profit, abs(profit.mean - row.found.profit) <= limit + 1e-9)


def reproduce(
    table: str | None = None,
    *,
    sample: bool = False,
    simulate: bool = False,
    seed: int = 1,
    replications: int | None = None,
    horizon: float | None = None,
    warmup: float | None = None,
    engine: Engine = "auto",
    jobs: int | None = None,
    executor: Executor | None = None,
) -> Reproduction:
    """Recompute a published table ("4.1"), a chapter's ("4"), or all of them, and judge each row.

    `sample` takes a few quick rows of each table. With `simulate`, each policy found is also
    simulated, using the other options.
    """
    tables = select(table)
    lines = [(each, line) for each in tables for line in each.printed(sample=sample)]
    replications = REPLICATIONS if replications is None else replications
    effort = {
        "seed": seed,
        "replications": replications,
        "horizon": horizon,
        "warmup": warmup,
        "engine": engine,
    }
    rows = []
    with progress.task("Recomputing", len(lines)) as advance:
        for each, line in lines:
            row = each.recompute(line)
            if simulate:
                options = {**effort, "jobs": jobs, "executor": executor}
                rows.append(_simulated(each.number, row, len(lines), options))
            else:
                rows.append(Reproduced(each.number, row))
            advance(1)
    counts = Counter(each.row.verdict for each in rows)
    warnings = tuple(
        f"Table {each.table}, {each.row.label}: simulation does not confirm our profit."
        for each in rows
        if each.confirmed is False
    )
    asked = {"table": table, "sample": sample, "simulate": simulate}
    return Reproduction(
        verdicts={verdict.value: counts[verdict] for verdict in Verdict},
        contradicted=len(warnings),
        warnings=warnings,
        _rows=tuple(rows),
        _titles={each.number: each.title for each in tables},
        _call=Call("reproduce", [], {**asked, **effort} if simulate else asked),
    )
