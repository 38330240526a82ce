"""The tab on which a visitor changes a shop, compares two settings, watches them, and seeks the best."""

from __future__ import annotations

import shlex
from collections.abc import Sequence
from functools import partial

from shiny import Inputs, Session, reactive, render, ui

from perishsim.errors import InputError
from perishsim.explore import shop_jobs
from perishsim.explore.background_job import BackgroundJob
from perishsim.explore.job_pool import JobPool, TooSlow
from perishsim.explore.knobs import GROUPS, VARIABILITY, Slider
from perishsim.explore.page_parts import same_result, warning_list
from perishsim.explore.shop_jobs import BestFound, ExactValue, Headline, OpenShop, QuickRun, ShopSetting
from perishsim.explore.uploads import received, upload_field
from perishsim.scenarios.scenario_files import bundled_names, show

# Time limits in seconds. The very first run on a machine also compiles the fast engine.
OPEN_LIMIT, RUN_LIMIT, EXACT_LIMIT, FILM_LIMIT, SEARCH_LIMIT = 60, 120, 20, 60, 600

_OWN_FILE = ""


def shop_layout() -> ui.Tag:
    cases = {_OWN_FILE: "(your own)", **{name: name for name in bundled_names()}}
    choosing = ui.div(
        ui.input_select("case", "Bundled case", cases, width="100%"),
        upload_field("scenario_file", "Or open a scenario file"),
        ui.output_ui("opening"),
        class_="choosing",
    )
    figures = ui.div(
        ui.output_ui("heading"),
        ui.output_ui("headlines", aria_live="polite"),
        ui.output_ui("run_status"),
        class_="figures",
    )
    knobs = ui.div(
        ui.p(
            ui.input_action_button("pin", "Pin this setting", class_="btn-primary btn-sm"),
            ui.input_action_button("unpin", "Unpin", class_="btn-sm"),
            ui.input_action_button("reset", "Reset", class_="btn-sm"),
            class_="buttons",
        ),
        ui.output_ui("knobs"),
        class_="knobs",
    )
    rest = ui.div(
        ui.output_ui("cautions"),
        ui.h3("Watch the shelf"),
        ui.output_ui("film"),
        ui.h3("The best policy"),
        ui.p(
            ui.input_action_button("search", "Find the best policy", class_="btn-primary btn-sm"),
            ui.input_action_button("stop", "Stop", class_="btn-sm", disabled=True),
            ui.input_action_button("adopt", "Use this policy", class_="btn-sm", disabled=True),
            class_="buttons",
        ),
        ui.output_ui("search_status"),
        ui.output_ui("best", aria_live="polite"),
        ui.h3("Take it with you"),
        ui.output_ui("take_away"),
        class_="rest",
    )
    return ui.div(choosing, figures, knobs, rest, class_="shop")


class ShopTab:
    """One visitor's state. Knobs are named by `serial`, so that an old shop's values are never read."""

    def __init__(self, inputs: Inputs, session: Session, pool: JobPool, first: OpenShop) -> None:
        self.inputs, self.folder = inputs, pool.folder
        self.plugin_flags = "".join(f" --plugin {shlex.quote(file)}" for file in pool.plugins)
        self.shop, self.serial = reactive.Value(first), reactive.Value(0)
        self.pinned: reactive.Value[ShopSetting | None] = reactive.Value(None)
        self.opening = BackgroundJob[OpenShop](pool, session, OPEN_LIMIT)
        self.run = BackgroundJob[QuickRun](pool, session, RUN_LIMIT)
        self.exact = BackgroundJob[dict[str, ExactValue] | str](pool, session, EXACT_LIMIT)
        self.film = BackgroundJob[str](pool, session, FILM_LIMIT)
        self.search = BackgroundJob[BestFound](pool, session, SEARCH_LIMIT)
        self.setting = reactive.Value(ShopSetting(first, {}))
        bundled = len(first.arguments) == 1 and first.arguments[0] in bundled_names()
        self.case = first.arguments[0] if bundled and first.text == show(first.arguments[0]) else _OWN_FILE
        ui.update_select("case", selected=self.case)
        self._opening_shops()
        self._running_settings()
        self._searching()
        self._showing()

    def _take(self, shop: OpenShop) -> None:
        self.shop.set(shop)
        self.serial.set(self.serial() + 1)

    def _leave_case(self) -> None:
        self.case = _OWN_FILE
        ui.update_select("case", selected=_OWN_FILE)

    def _opening_shops(self) -> None:
        @reactive.effect
        @reactive.event(self.inputs.case)
        def pick() -> None:
            # Only a bundled name: the page is never allowed to name a file.
            if (name := self.inputs.case()) in bundled_names() and name != self.case:
                self.case = name
                self.opening.start(partial(shop_jobs.open_text, show(name), [name]))

        @reactive.effect
        @reactive.event(self.inputs.scenario_file)
        def upload() -> None:
            self._leave_case()
            try:
                file = received(self.inputs.scenario_file())
                self.opening.start(partial(shop_jobs.open_upload, file, self.folder))
            except InputError as problem:
                self.opening.clear(problem)

        @reactive.effect
        @reactive.event(self.opening.answer)
        def opened() -> None:
            if shop := self.opening.answer():
                self.pinned.set(None)
                self.run.clear()
                self.film.clear()
                self.search.clear()
                self._take(shop)

        @reactive.effect
        @reactive.event(self.inputs.reset)
        def reset() -> None:
            self._take(self.shop())

    def _running_settings(self) -> None:
        @reactive.effect
        def read_knobs() -> None:
            shop, moved = self.shop(), {}
            for index, knob in enumerate(shop.knobs):
                field = self.inputs[f"knob_{self.serial()}_{index}"]
                if field.is_set() and field() != knob.value:
                    moved[knob.key] = field()
            with reactive.isolate():
                if shop is not self.setting().shop or moved != self.setting().moved:
                    self.setting.set(ShopSetting(shop, moved))

        @reactive.effect
        @reactive.event(self.inputs.pin)
        def pin() -> None:
            if not self.run.problem():
                self.pinned.set(self.setting())

        @reactive.effect
        @reactive.event(self.inputs.unpin)
        def unpin() -> None:
            self.pinned.set(None)

        @reactive.effect
        def run() -> None:
            setting, pinned = self.setting(), self.pinned()
            ui.update_action_button("unpin", disabled=pinned is None)
            self.exact.clear()
            self.run.start(partial(shop_jobs.quick_run, setting, pinned))

        @reactive.effect
        @reactive.event(self.run.answer, self.run.problem, ignore_none=False)
        def follow_up() -> None:
            """The slower answers wait for the figures, so as not to compete with them."""
            if self.run.problem():
                self.film.clear()
            elif self.run.answer() and not self.run.running():
                self.film.start(partial(shop_jobs.shelf_film, self.setting(), self.pinned()))
                self.exact.start(partial(shop_jobs.exact_values, self.setting()))

    def _searching(self) -> None:
        @reactive.effect
        @reactive.event(self.inputs.search)
        def search() -> None:
            self.search.clear()
            self.search.start(partial(shop_jobs.find_best, self.setting()))

        @reactive.effect
        @reactive.event(self.inputs.stop)
        def stop() -> None:
            self.search.clear()

        @reactive.effect
        @reactive.event(self.inputs.adopt)
        def adopt() -> None:
            if best := self.search.answer():
                self._leave_case()
                self._take(best.shop)

        @reactive.effect
        def offer() -> None:
            ui.update_action_button("stop", disabled=not self.search.running())
            ui.update_action_button("adopt", disabled=self.search.answer() is None)

    def _showing(self) -> None:
        @render.ui
        def opening() -> ui.Tag | None:
            return self.opening.status("Opening")

        @render.ui
        def heading() -> ui.TagList:
            return ui.TagList(ui.h2(self.shop().name), ui.p(self.shop().description, class_="aside"))

        @render.ui
        def knobs() -> ui.TagList:
            return _knob_groups(self.shop(), self.serial())

        @render.ui
        def run_status() -> ui.Tag | None:
            return self.run.status("Simulating")

        @render.ui
        def headlines() -> ui.Tag | None:
            run, exact = self.run.answer(), self.exact.answer()
            known = exact if isinstance(exact, dict) else {}
            return _cards(run.headlines, known, self.run.running()) if run else None

        @render.ui
        def cautions() -> ui.TagList:
            run, exact, problem = self.run.answer(), self.exact.answer(), self.exact.problem()
            reason = exact if isinstance(exact, str) else problem
            summary = "No exact value" + " was found in time" * isinstance(problem, TooSlow)
            why = ui.tags.details(ui.tags.summary(summary), ui.p(str(reason)), class_="aside")
            return ui.TagList(*warning_list(run.warnings if run else ()), why if reason else None)

        @render.ui
        def film() -> ui.Tag | ui.HTML | None:
            player = self.film.answer()
            if player is None:
                return self.film.status("Tracing")
            return (
                ui.HTML(player)
                if player
                else ui.p("There is no animation of a network, or of thousands of lots.")
            )

        @render.ui
        def search_status() -> ui.Tag | None:
            return self.search.status("Searching")

        @render.ui
        def best() -> ui.TagList | None:
            found = self.search.answer()
            return found and ui.TagList(
                ui.HTML(found.details),
                same_result(found.command + self.plugin_flags, {"best.toml": found.shop.text}),
            )

        @render.ui
        def take_away() -> ui.TagList | None:
            run = self.run.answer()
            return run and ui.TagList(
                same_result(run.command + self.plugin_flags, run.files),
                ui.tags.details(ui.tags.summary("Every figure of this run"), ui.HTML(run.details)),
            )


def _cards(headlines: Sequence[Headline], exact: dict[str, ExactValue], stale: bool) -> ui.Tag:
    cards = [
        ui.div(
            ui.div(each.label),
            ui.div(each.value, class_="value"),
            ui.div(each.interval, class_="aside"),
            ui.div(
                _exact_words(each, exact[each.metric]) if each.metric in exact else None, class_="aside exact"
            ),
            ui.div(each.against_pinned, class_="against") if each.against_pinned else None,
            class_="headline",
            data_metric=each.metric,
        )
        for each in headlines
    ]
    return ui.div(*cards, class_="cards", aria_busy="true" if stale else "false")


def _exact_words(headline: Headline, exact: ExactValue) -> str:
    low, high = headline.estimate.low, headline.estimate.high
    missed = low is not None and high is not None and low < high and not low <= exact.value <= high
    return f"Exact: {exact.text}" + (" (a 95% interval misses 1 time in 20)" if missed else "")


def _knob_groups(shop: OpenShop, serial: int) -> ui.TagList:
    groups = ui.TagList()
    for group in GROUPS:
        fields = [
            _knob_field(knob, f"knob_{serial}_{index}")
            for index, knob in enumerate(shop.knobs)
            if knob.group == group
        ]
        if fields:
            hint = "0 is no chance at all, and 1 is exponential or Poisson." if group == VARIABILITY else None
            groups.append(ui.tags.fieldset(ui.tags.legend(group), ui.div(hint, class_="aside"), *fields))
    if shop.knobs_left_out:
        groups.append(
            ui.p(f"{shop.knobs_left_out:,} more numbers can be changed only in the file.", class_="aside")
        )
    return groups


def _knob_field(knob: Slider, name: str) -> ui.Tag:
    """Shiny reads the box. `page.js` keeps the slider in step with it."""
    slider = ui.tags.input(
        type="range", min=knob.low, max=knob.high, step=knob.step, value=knob.value, aria_label=knob.label
    )
    box = ui.tags.input(type="number", id=name, value=repr(knob.value).removesuffix(".0"), step="any")
    return ui.div(ui.tags.label(knob.label, for_=name), slider, box, class_="knob")
