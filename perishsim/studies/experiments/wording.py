"""The phrases, cells and columns that the experiments' results share."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from perishsim.display.summary import Table, number, span
from perishsim.sim.runs.intervals import Estimate
from perishsim.sim.runs.metrics import Measure
from perishsim.studies.experiments.objective import Measures, by_product, product_metrics

_MOST_PRODUCTS = 6


def heading(measure: Measure) -> str:
    label = measure.label.strip()
    if measure.label.startswith(" ") and not measure.unit.startswith("units"):
        return f"Cost of {label}"
    return label[:1].upper() + label[1:].partition(" (")[0]


def noun(measure: Measure) -> str:
    """For a sentence: "waste", or "fill rate of rye" for a product's or a class's."""
    return heading(measure)[:1].lower() + heading(measure)[1:].replace(", ", " of ", 1)


def sentence_start(measure: Measure) -> str:
    return noun(measure)[:1].upper() + noun(measure)[1:]


def unit_after(measure: Measure) -> str:
    return "" if measure.unit == "share" else f" {measure.unit}"


def plus_minus(estimate: Estimate, unit: str = "", signed: bool = False) -> str:
    """Such as "15.738 ±0.021"; with `signed`, a difference such as "+0.31 ±0.12"."""
    error = estimate.half_width
    mean = number(estimate.mean, unit, error)
    if signed and (estimate.mean or 0) > 0:
        mean = f"+{mean}"
    return f"{mean} ±{number(error, unit, error)}" if error else mean


def size_of(change: Estimate, measure: Measure, base: float | None) -> str:
    """A change without its sign, such as "0.31 ±0.12 per day (2%)". The percentage is of `base`."""
    size = plus_minus(change, measure.unit).removeprefix("-") + unit_after(measure)
    return size + percent_of(change.mean, measure, base)


def percent_of(change: float | None, measure: Measure, base: float | None) -> str:
    """Such as " (2.5%)", or nothing where that would mislead."""
    if not base or not change or measure.unit == "share":
        return ""
    return f" ({float(f'{100 * abs(change / base):.2g}'):,.10g}%)"


def columns(name: str, estimate: Estimate | None) -> dict[str, float]:
    """An estimate as three columns of a data frame."""
    values = (estimate or Estimate(None, None, None)).to_dict().values()
    names = (name, f"{name}_low", f"{name}_high")
    return {key: float("nan") if value is None else value for key, value in zip(names, values, strict=True)}


def product_tables(
    rows: Mapping[str, Mapping[str, Estimate]], measures: Measures, metric: str, signed: bool = False
) -> list[Table]:
    """For a shop with several products: the objective by product, with a row for each of `rows`."""
    tables = []
    for whole in product_metrics(measures, metric)[:1]:
        parts, measure = by_product(measures, whole), measures[whole]
        shown = dict(list(parts.items())[:_MOST_PRODUCTS])
        cells = [
            [row, *(plus_minus(found[name], measure.unit, signed) for name in shown.values())]
            for row, found in rows.items()
            if found
        ]
        title = f"Change in {noun(measure)}" if signed else heading(measure)
        more = f" (the first {len(shown)}; the CSV has all {len(parts)})" * (len(shown) < len(parts))
        tables.append(Table(["", *shown], cells, title=f"{title} by product{more}"))
    return tables


def listed(names: Sequence[str], most: int = 4) -> str:
    *first, last = [*names[: most - 1], f"{len(names) - most + 1} more"] if len(names) > most else names
    comma = "; " if any("," in name for name in names) else ", "
    return f"{comma.join(first)} and {last}" if first else last


def run_note(seed: int, replications: str, horizon: float, warmup: float, time_unit: str) -> str:
    start = f"after a warm-up of {span(warmup, time_unit)}" if warmup else "from the opening stock"
    return f"Seed {seed}: {replications} of {span(horizon, time_unit)} each, {start}."


def merged_warnings(by_name: Mapping[str, Iterable[str]]) -> tuple[str, ...]:
    """Each kind of warning once, with the scenarios it concerns."""
    kinds: dict[str, dict[str, str]] = {}
    for name, warnings in by_name.items():
        for warning in warnings:
            kinds.setdefault(warning.partition(": ")[0], {}).setdefault(name, warning)
    merged = []
    for texts in kinds.values():
        (first, text), *others = texts.items()
        if len(set(texts.values())) > 1:
            merged.append(f"{first}: {text} Likewise {listed([name for name, _ in others])}.")
        else:
            merged.append(text if len(texts) == len(by_name) else f"{listed(list(texts))}: {text}")
    return tuple(merged)
