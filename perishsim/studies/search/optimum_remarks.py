"""What is added to an optimum once it is found: cautions, a simulated check, and better families."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from perishsim.display.summary import number, with_interval
from perishsim.errors import InputError
from perishsim.sim.runs.intervals import Estimate
from perishsim.studies.experiments.policy_settings import settings_text
from perishsim.studies.experiments.run_options import options_given
from perishsim.studies.experiments.wording import listed, noun, unit_after
from perishsim.studies.search import final_estimate
from perishsim.studies.search.optimize_result import Optimization
from perishsim.studies.search.rival_families import BetterFamily, try_rivals
from perishsim.studies.search.starting_policies import switched
from perishsim.studies.search.trials import SearchEffort
from perishsim.validation.solvers import dispatch


def with_cautions(result: Optimization, discounted: bool = False) -> Optimization:
    return replace(result, warnings=(*_unmet(result), *_losses(result, discounted), *result.warnings))


def _unmet(result: Optimization) -> Iterator[str]:
    for check in (each for each in result.targets if each.verdict != "met"):
        measure = result._measures[check.metric]
        found = f"{with_interval(check.estimate, measure.unit)}{unit_after(measure)}"
        verdict = "Target not reached" if check.verdict == "missed" else "Target not confirmed"
        advice = "Loosen it, or try another --family" if check.verdict == "missed" else "Raise --max-events"
        yield f"{verdict}: {noun(measure)} is {found}, and should be {check.limit(measure.unit)}. {advice}."


def _losses(result: Optimization, discounted: bool) -> Iterator[str]:
    """Another family, a range or a solver's own limits can exclude the given policy, and do worse."""
    change, aim = result.difference, result._aim
    if change is not None and aim.sign * (change.mean or 0) < 0 and result._start_meets_targets:
        measure = result._measures[aim.metric]
        loss = number(abs(change.mean or 0), measure.unit, change.half_width) + unit_after(measure)
        if discounted:
            yield f"On average, undiscounted, this policy is worse than the given one, by {loss}."
        elif change.low is not None and change.high is not None and change.low < 0 < change.high:
            yield f"This policy may be worse than the given one: it did {loss} worse, within the noise."
        else:
            yield f"This policy is worse than the given one, by {loss}."


def with_simulated_check(result: Optimization, effort: SearchEffort) -> Optimization:
    """An exact answer needs no simulation, but one that was asked for is made, as a check on it."""
    if not options_given(**effort.run_options()):
        return result
    lengths = (effort.replications, effort.horizon, effort.warmup)
    if effort.max_events:
        run = final_estimate.estimate(result.scenario, effort, effort.seed, effort.max_events / 20)
    else:
        run = final_estimate.run(result.scenario, effort, effort.seed, *lengths)
    name = result._shown
    note = (
        f"The answer is exact. Simulated as a check, its {name} is {with_interval(run.metrics[name])}. "
        f"{run._method()[0]}"
    )
    return replace(result, notes=(*result.notes, note), details={**result.details, "simulated": run.metrics})


def with_rivals(result: Optimization, effort: SearchEffort, deadline: float) -> Optimization:
    rivals = try_rivals(
        result.scenario, result._aim, result._shown, result.feasible is True, effort, deadline
    )
    notes, warnings, better = [], [], rivals.better
    if better and not result.intervals:
        better = _valued_exactly(better, result)
    if better:
        advantage = "does clearly better" if result.feasible else "meets the targets"
        # A short run's own mean can lie on the wrong side of the answer's, though the paired gap is clear.
        five_digits = float(f"{better.value:.5g}")
        value = f", whose {result._shown} is {five_digits:,.10g}" * (better.value.half_width == 0)
        warnings.append(
            f"Another kind of policy {advantage}: {better.family} ({settings_text(better.settings)}){value}. "
            f"Run again with --family {better.family}."
        )
    if rivals.tried:
        verdict = f"{better.family} did better" if better else "none did clearly better"
        notes.append(
            f"Other families, each tuned briefly by simulation: {listed(rivals.tried, 9)}; {verdict}."
        )
    if rivals.skipped:
        notes.append(f"Too much work to try in passing: {listed(rivals.skipped, 9)}. Name one with --family.")
    return replace(
        result, better_family=better, notes=(*result.notes, *notes), warnings=(*warnings, *result.warnings)
    )


def _valued_exactly(better: BetterFamily, result: Optimization) -> BetterFamily:
    """Beside an exact answer, the rival's exact value, if a solver gives it."""
    with suppress(InputError):
        rival = switched(result.scenario, better.family).update(better.settings)
        value, own = dispatch.solve(rival).metrics[result._shown], result.metrics[result._shown]
        if value is not None and own is not None:
            return replace(better, value=Estimate(*[value] * 3), difference=Estimate(*[value - own] * 3))
    return better
