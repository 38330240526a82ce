"""What `reproduce` gives back: recomputed tables, or recomputed figures."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

from perishsim.display.summary import Summary, Table, estimate_cells, number, span
from perishsim.errors import InputError
from perishsim.sim.runs.intervals import Estimate
from perishsim.studies.result import Result
from perishsim.validation.check import FALSE_ALARM
from perishsim.validation.published.published_figure import Panel
from perishsim.validation.published.published_table import Figure, Row

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_TITLE = "The dissertation, recomputed from its parameters"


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
        """The row's JSON keys."""
        row = self.row
        return {
            "table": self.table,
            "row": row.label,
            **_figure_facts(row.figures[0]),
            "verdict": row.verdict.value,
            "evidence": row.evidence,
            "figures": [{**_figure_facts(each), "agrees": each.agrees} for each in row.figures],
            "our_best": row.our_best and row.our_best._asdict(),
            "readings": row.readings,
            "simulated": self.simulated and self.simulated.to_dict(),
            "confirmed": self.confirmed,
        }


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Reproduction(Result):
    """Published tables beside ours, with a verdict on each row.

    Attributes
    ----------
    verdicts : mapping of str to int
        How many rows got each verdict: "matches", "we found better", "erratum" and "not reproduced".
        The key "unexplained" is always 0; such rows count as not reproduced.
    contradicted : int
        How many rows' simulated profit differs from ours by more than chance allows.
    """

    verdicts: Mapping[str, int]
    contradicted: int
    _rows: tuple[Reproduced, ...]
    _titles: Mapping[str, str]

    def _facts(self) -> dict[str, Any]:
        rows = [each.facts() for each in self._rows]
        return {"verdicts": self.verdicts, "contradicted": self.contradicted, "rows": rows}

    def to_frame(self) -> pd.DataFrame:
        """The printed figures beside ours.

        Returns
        -------
        pandas.DataFrame
            A row per printed figure, with the verdict and any simulated profit of its table's row.
            `our_best` is that figure under a wider class of policies than the author's, where we have one.
        """
        import pandas as pd

        records = []
        for each in self._rows:
            facts, best = each.facts(), each.row.our_best
            place = {key: facts[key] for key in ("table", "row")}
            outcome = {key: facts[key] for key in ("verdict", "evidence")}
            outcome |= {f"simulated_{key}": value for key, value in (facts["simulated"] or {}).items()}
            records += [
                {**place, **figure, **outcome, "our_best": best.value if best and not at else None}
                for at, figure in enumerate(facts["figures"])
            ]
        return pd.DataFrame(records)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw how far each row's first figure is from the printed one, by table and verdict.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The Axes drawn on.
        """
        from perishsim.display.plots.reproduction_plots import plot_reproduction

        return plot_reproduction([(each.table, each.row) for each in self._rows], ax)

    def _summary(self) -> Summary:
        tally = ", ".join(f"{count} {verdict}" for verdict, count in self.verdicts.items() if count)
        notes = [
            "Ours is the optimum of the problem that the author solved. A figure agrees if it is within one "
            "unit of its last printed digit. Below a row's first figure, only those that disagree are "
            "shown; --json and --csv have them all."
        ]
        if wider := dict.fromkeys(each.row.our_best.policy for each in self._rows if each.row.our_best):
            notes.append(
                f"Our best allows more than the author did, and earns no verdict: {'; '.join(wider)}."
            )
        if any(each.simulated for each in self._rows):
            notes.append(
                f"Simulated is the profit of the policy found (seed {self._call.options['seed']}). One 95% "
                f"interval in twenty will miss; chance marks a row DIFFERS in {FALSE_ALARM:.0%} of runs."
            )
        tables = [table for number in self._titles for table in self._tables(number)]
        return Summary(_TITLE, f"{span(len(self._rows), 'row')}: {tally}.", tables, notes)

    def _tables(self, number: str) -> Iterator[Table]:
        """One published table, then its evidence as footnotes, then any other readings."""
        rows = [each for each in self._rows if each.table == number]
        evidence = list(dict.fromkeys(each.row.evidence for each in rows if each.row.evidence))
        wider = ("Our best",) if any(each.row.our_best for each in rows) else ()
        extra = ("Simulated", "95% interval", "") if any(each.simulated for each in rows) else ()
        lines: list[tuple[str, ...]] = []
        for each in rows:
            row, first = each.row, each.row.figures[0]
            mark = f" [{evidence.index(row.evidence) + 1}]" if row.evidence else ""
            best = [_one_more_place(first, row.our_best.value) if row.our_best else ""] * len(wider)
            simulated = _simulated_cells(each) if extra else ()
            lines.append((row.label, *_figure_cells(first), f"{row.verdict}{mark}", *best, *simulated))
            blanks = [""] * (1 + len(wider) + len(extra))
            lines += [("", *_figure_cells(other), *blanks) for other in row.figures[1:] if not other.agrees]
        headers = ("Row", "Figure", "Published", "Ours", "Difference", "Verdict", *wider, *extra)
        align = "llrrrl" + "r" * len(wider) + "rll"[: len(extra)]
        yield Table(headers, lines, align, f"Table {number}: {self._titles[number]}")
        if evidence:
            yield Table(("", "Evidence"), [(f"[{n}]", text) for n, text in enumerate(evidence, 1)], "ll")
        yield from _readings([each.row for each in rows if each.row.readings])


def _readings(rows: list[Row]) -> Iterator[Table]:
    for names in dict.fromkeys(tuple(row.readings) for row in rows):
        lines = [
            (
                row.label,
                *_figure_cells(row.figures[0])[1:3],
                *(_one_more_place(row.figures[0], value) for value in row.readings.values()),
            )
            for row in rows
            if tuple(row.readings) == names
        ]
        headers = ("Row", "Published", "As defined", *(name[0].upper() + name[1:] for name in names))
        yield Table(headers, lines, title=f"The {rows[0].figures[0].name} under other readings of the text")


def _figure_facts(figure: Figure) -> dict[str, Any]:
    keys = ("published", "ours", "difference")
    return {"figure": figure.name, **{key: getattr(figure, key) for key in keys}}


def _one_more_place(figure: Figure, value: float, sign: str = "") -> str:
    places = figure.decimals + (not (figure.decimals == 0 and figure.ours.is_integer()))
    return f"{value:{sign}z.{places}f}"


def _figure_cells(figure: Figure) -> tuple[str, ...]:
    ours, difference = _one_more_place(figure, figure.ours), _one_more_place(figure, figure.difference, "+")
    return figure.name, f"{figure.published:.{figure.decimals}f}", ours, difference


def _simulated_cells(each: Reproduced) -> tuple[str, ...]:
    found, mean = each.row.found, each.simulated and each.simulated.mean
    if each.simulated is None or mean is None:
        return "-", "", ""
    words = {True: "agrees", False: "DIFFERS", None: "cannot tell"}[each.confirmed]
    if found.approximate and mean:
        words = f"approximation off by {found.profit / mean - 1:+.1%}"
    return *estimate_cells(each.simulated), words


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ReproducedFigures(Result):
    """Figures of the dissertation, drawn again from our solvers.

    Attributes
    ----------
    panels : mapping of str to tuple of Panel
        By the figure's number. A panel has `x_label`, `y_label`, the values `x`, and `lines` by name.
    """

    panels: Mapping[str, tuple[Panel, ...]]
    _titles: Mapping[str, str]

    @property
    def _on_our_case(self) -> bool:
        return any(figure.startswith("5.") for figure in self.panels)

    @property
    def _heading(self) -> str:
        """A plot may be seen alone, so it says whose data it shows."""
        if self._on_our_case:
            return "Chapter 5, drawn for a partly synthetic case"
        return _TITLE

    def _named_panels(self) -> list[tuple[str, Panel]]:
        return [
            (f"Figure {figure}, panel {place}" if len(panels) > 1 else f"Figure {figure}", panel)
            for figure, panels in self.panels.items()
            for place, panel in enumerate(panels, 1)
        ]

    def _facts(self) -> dict[str, Any]:
        drawn = self.panels.items()
        return {"figures": [{"figure": n, "title": self._titles[n], "panels": panels} for n, panels in drawn]}

    def to_frame(self) -> pd.DataFrame:
        """The points of every line.

        Returns
        -------
        pandas.DataFrame
            A row per point: `panel`, `line`, `parameter`, `x`, `measure` and `y`.
        """
        import pandas as pd

        points = [
            (title, name, panel.x_label, x, panel.y_label, y)
            for title, panel in self._named_panels()
            for name, line in panel.lines.items()
            for x, y in zip(panel.x, line, strict=True)
        ]
        return pd.DataFrame(points, columns=["panel", "line", "parameter", "x", "measure", "y"])

    def plot(self, ax: Axes | None = None, panel: int | None = None) -> Axes:
        """Draw every panel on one new figure, or a single panel.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw a single panel.
        panel : int, optional
            The panel to draw, counted from 1. With `ax`, the default is the first.

        Returns
        -------
        matplotlib.axes.Axes
            The Axes of the first panel drawn.
        """
        from perishsim.display.plots.reproduction_plots import plot_panel, plot_panels

        named = self._named_panels()
        if ax is None and panel is None:
            subject = list(self._titles.values()) if len(self._titles) == 1 else []
            return plot_panels("\n".join([self._heading, *subject]), named)
        if panel is not None and panel not in range(1, len(named) + 1):
            raise InputError(f"must be a whole number from 1 to {len(named)}", "panel")
        return plot_panel(*named[(panel or 1) - 1], ax)

    def _charts(self) -> list[Callable[[Axes], Any]]:
        return [partial(self.plot, panel=index + 1) for index in range(len(self._named_panels()))]

    def _summary(self) -> Summary:
        tables = []
        for title, panel in self._named_panels():
            points = zip(panel.x, *panel.lines.values(), strict=True)
            rows = [[f"{x:g}", *map(number, ys)] for x, *ys in points]
            tables.append(Table((panel.x_label, *panel.lines), rows, title=f"{title}: {panel.y_label}"))
        notes = [
            "The dissertation does not print the points of its figures, so these get no verdict. "
            "--plot and --html draw them."
        ]
        if self._on_our_case:
            notes.append(
                "Chapter 5's figures are for the bundled case hamilton, which is partly synthetic. As in the "
                "printed tables, its decentralized centre takes every donor, and has the centrifuges for it."
            )
        conclusion = " ".join(f"Figure {figure}: {title}." for figure, title in self._titles.items())
        return Summary(self._heading, conclusion, tables, notes)
