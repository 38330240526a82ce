"""What the shop's tab asks of the public functions. These run in job processes and return plain data."""

from __future__ import annotations

import math
import shlex
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import perishsim as ps
from perishsim.display import animation
from perishsim.display.report import digest, fragment
from perishsim.display.summary import estimate_cells, number, rounded_for_reading
from perishsim.errors import AssumptionError, blame
from perishsim.explore.knobs import MOST_IN_A_GROUP, Slider, changes_for, knobs_of
from perishsim.explore.uploads import Upload, in_a_folder
from perishsim.scenarios.scenario_files import dumps, loads, toml_value
from perishsim.sim.model.base_scenario import Model
from perishsim.sim.runs.diagnostics import main_metric
from perishsim.sim.runs.intervals import Estimate
from perishsim.sim.runs.metrics import Measure
from perishsim.sim.runs.simulator import Simulator
from perishsim.studies.result import Result
from perishsim.studies.tracing.glimpse import telling_length

REPLICATIONS = 20
# About a quarter of a second on one core, which leaves time for finding the warm-up.
EVENTS = {"fast": 1_000_000, "simpy": 30_000}
FILM_EVENTS = 1_500


class OpenShop(NamedTuple):
    """A scenario as it was opened."""

    text: str
    arguments: Sequence[str]
    """What names it on the command line."""
    name: str
    description: str
    knobs: Sequence[Slider]
    knobs_left_out: int


class ShopSetting(NamedTuple):
    shop: OpenShop
    moved: Mapping[str, object]
    """The knobs that are not at their own values, by key."""

    def scenario(self) -> Model:
        scenario: Model = loads(self.shop.text)
        with blame(source=self.shop.arguments[0]):
            return scenario.update(changes_for(scenario, self.moved))

    def arguments(self) -> list[str]:
        changes = changes_for(loads(self.shop.text), self.moved)
        words = (word for path, value in changes.items() for word in ("--set", f"{path}={toml_value(value)}"))
        return [*self.shop.arguments, *words]


class Headline(NamedTuple):
    metric: str
    label: str
    value: str
    interval: str
    against_pinned: str
    estimate: Estimate


class ExactValue(NamedTuple):
    value: float
    text: str


class QuickRun(NamedTuple):
    headlines: Sequence[Headline]
    warnings: Sequence[str]
    details: str
    """The result's own words and tables, as HTML."""
    command: str
    files: Mapping[str, str]
    """The scenarios, by the names to download them under."""


class BestFound(NamedTuple):
    details: str
    command: str
    shop: OpenShop


def open_text(text: str, arguments: Sequence[str]) -> OpenShop:
    with blame(source=arguments[0]):
        scenario = loads(text)
    knobs, counts = [], Counter[str]()
    for knob in knobs_of(scenario):
        counts[knob.group] += 1
        if counts[knob.group] <= MOST_IN_A_GROUP:
            knobs.append(knob)
    return OpenShop(text, arguments, scenario.name, scenario.description, knobs, counts.total() - len(knobs))


def open_upload(file: Upload, folder: str) -> OpenShop:
    with in_a_folder(folder, file):
        return open_text(dumps(ps.load(file.name)), [file.name])


def quick_run(setting: ShopSetting, pinned: ShopSetting | None) -> QuickRun:
    """The setting's main figures from a short run, which a pinned setting shares if there is one."""
    scenario, other = setting.scenario(), pinned and pinned.scenario()
    with blame(source=setting.shop.arguments[0]), rounded_for_reading():
        simulators = [each.simulator() for each in (scenario, other) if each]
        horizon = _horizon(simulators)
        flags = ["--replications", str(REPLICATIONS), *(["--horizon", f"{horizon:.12g}"] if horizon else [])]
        files = {"scenario.toml": dumps(scenario)}
        result: Result
        if other is None:
            result = run = ps.simulate(scenario, replications=REPLICATIONS, horizon=horizon, jobs=1)
            words, metrics, differences = ["run", *setting.arguments()], run.metrics, {}
        else:
            names = ["pinned", "this setting"]
            result = both = ps.compare(
                other, scenario, names=names, replications=REPLICATIONS, horizon=horizon, jobs=1
            )
            before, now = (both.candidates[name] for name in names)
            files = {"pinned.toml": dumps(other), **files}
            words, metrics = ["compare", *files], now.metrics
            differences = (
                dict(now.differences)
                if both.leader == "pinned"
                else {name: _negated(each) for name, each in before.differences.items()}
            )
        measures = simulators[0].measures
        headlines = [
            _headline(name, measures[name], metrics[name], differences.get(name))
            for name in _main_metrics(measures)
        ]
        command = shlex.join(["perishsim", *words, *flags])
        return QuickRun(headlines, result.warnings, fragment(result), command, files)


def exact_values(setting: ShopSetting) -> dict[str, ExactValue] | str:
    """The exact figures by metric, or the reason that there are none."""
    scenario = setting.scenario()
    if not isinstance(scenario, ps.Scenario):
        return "no exact method covers a network"
    try:
        metrics = ps.exact(scenario).metrics
    except AssumptionError as reason:
        return str(reason)
    measures = scenario.simulator("simpy").measures
    with rounded_for_reading():
        return {
            name: ExactValue(value, number(value, measures[name].unit))
            for name in _main_metrics(measures)
            if (value := metrics.get(name)) is not None
        }


def shelf_film(setting: ShopSetting, pinned: ShopSetting | None) -> str:
    """The element that plays the first days of replication 0, or nothing for a network."""
    scenario = setting.scenario()
    if not isinstance(scenario, ps.Scenario):
        return ""
    scales = scenario.simulator("simpy").scales
    horizon = min(telling_length(scales), FILM_EVENTS / scales.event_rate)
    shops = (
        [pinned.scenario().set("name", "Pinned"), scenario.set("name", "This setting")]
        if pinned
        else [scenario]
    )
    film = ps.trace(*shops, horizon=math.floor(horizon) or horizon, max_events=2 * FILM_EVENTS)._film()
    return str(animation.player(film)) if film else ""


def find_best(setting: ShopSetting) -> BestFound:
    scenario = setting.scenario()
    with blame(source=setting.shop.arguments[0]), rounded_for_reading():
        best = ps.optimize(scenario)
        command = shlex.join(["perishsim", "optimize", *setting.arguments(), "-o", "best.toml"])
        return BestFound(digest(best), command, open_text(dumps(best.scenario), ["best.toml"]))


def _horizon(simulators: Sequence[Simulator]) -> float | None:
    """A round length that is quick, yet spans the model's slowest time. A history is replayed whole."""
    if any(each.scales.history for each in simulators):
        return None
    quick = min(EVENTS[each.engine] / REPLICATIONS / each.scales.event_rate for each in simulators)
    length = float(f"{max(quick, *(5 * each.scales.memory for each in simulators)):.1g}")
    cycle = max(each.scales.cycle for each in simulators)
    return float(f"{math.ceil(length / cycle) * cycle:.12g}") if cycle > 1 else length


def _main_metrics(measures: Mapping[str, Measure]) -> list[str]:
    """Money, waste and service."""
    return [
        name
        for name in dict.fromkeys((main_metric(measures), "waste_fraction", "fill_rate"))
        if name in measures
    ]


def _headline(name: str, measure: Measure, estimate: Estimate, difference: Estimate | None) -> Headline:
    label = measure.label if measure.unit == "share" else f"{measure.label} ({measure.unit})"
    mean, interval = estimate_cells(estimate, measure.unit)
    interval = f"95% interval {interval}" if estimate.half_width else interval
    against = _in_words(difference, measure.unit) if difference else ""
    return Headline(name, label, mean, interval, against, estimate)


def _in_words(difference: Estimate, unit: str) -> str:
    if difference.mean is None or difference.low is None or difference.high is None:
        return "Cannot be compared with pinned"
    if difference.low == difference.high == 0:
        return "The same as pinned"
    unclear, lower = difference.low <= 0 <= difference.high, difference.high < 0
    size, interval = (
        cell.replace("%", "") for cell in estimate_cells(_negated(difference) if lower else difference, unit)
    )
    points = " points" * (unit == "share")
    if unclear:
        return f"Too close to pinned to call ({interval}{points})"
    return f"{size}{points} {'less' if lower else 'more'} than pinned ({interval})"


def _negated(estimate: Estimate) -> Estimate:
    return Estimate(*(None if end is None else -end for end in (estimate.mean, estimate.high, estimate.low)))
