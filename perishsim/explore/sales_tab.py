"""The tab on which a visitor turns a sales file into a back-test and tomorrow's order."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from shiny import Inputs, Session, reactive, render, ui

from perishsim.errors import InputError
from perishsim.explore import sales_jobs
from perishsim.explore.background_job import BackgroundJob
from perishsim.explore.job_pool import JobPool
from perishsim.explore.page_parts import same_result, warning_list
from perishsim.explore.sales_jobs import ITEM_COLUMNS, Options, SalesAdvice, SalesSeen, SalesUpload, flag_of
from perishsim.explore.uploads import Upload, received, upload_field

# Time limits in seconds.
READ_LIMIT, ADVICE_LIMIT = 60, 600

_COLUMNS = {
    "date_column": "Date",
    "item_column": "Item",
    "quantity_column": "Quantity",
    "price_column": "Price of one",
    "revenue_column": "Money taken",
    "sold_out_column": "Sold out",
    "closed_column": "Closed",
}
_OTHER_OPTIONS = {
    "date_order": ("Order of a date", "dmy, mdy or ymd"),
    "decimal": ("Decimal mark", ". or ,"),
    "encoding": ("Encoding", "such as cp1252"),
    "sheet": ("Sheet", "the largest"),
}
_IF_EMPTY = {"lead_time": "0", "case_size": "1", "min_order": "0", "order_days": "Mon-Sun"}


def sales_layout() -> ui.Tag:
    fields = {key: _text_field(key, label, "", "headings") for key, label in _COLUMNS.items()}
    fields |= {key: _text_field(key, *words) for key, words in _OTHER_OPTIONS.items()}
    fields["where"] = ui.input_text_area("where", "Only rows where", placeholder="Store=Harbour")
    fields["open_every_day"] = ui.input_checkbox("open_every_day", "Open on days with no sale")
    # The messages are the command line's, so each box shows its flag.
    corrections = [ui.div(field, ui.p(flag_of(key), class_="aside")) for key, field in fields.items()]
    return ui.div(
        ui.h2("From sales to an order"),
        ui.h3("1. Your sales"),
        upload_field("sales_file", "Choose or drop a sales file (CSV, a spreadsheet or Parquet)"),
        ui.output_ui("reading_status"),
        ui.output_ui("reading", aria_live="polite"),
        ui.tags.details(
            ui.tags.summary("Correct how it was read"),
            ui.p('Give a column by its heading or number, or "none". Leave the rest empty.', class_="aside"),
            ui.div(*corrections, class_="fields"),
            ui.input_action_button("reread", "Read again", class_="btn-sm"),
            id="corrections",
        ),
        ui.h3("2. Costs and lives"),
        ui.output_ui("item_table"),
        upload_field("items_file", "Or choose a table of them, such as an earlier items.csv", optional=True),
        ui.div(
            _text_field("country", "Public holidays of", "FR or DE-BY"),
            _text_field("closed", "Will be closed on", "a day, or from..to"),
            class_="fields",
        ),
        ui.h3("3. How the advice would have done"),
        ui.div(_text_field("since", "Back-test from", "2026-01-31"), class_="fields"),
        _buttons("backtest", "Run the back-test"),
        ui.output_ui("backtest_status"),
        ui.output_ui("backtest_result"),
        ui.h3("4. The order"),
        ui.div(_text_field("on", "On sale on", "the next open day"), class_="fields"),
        upload_field("stock_file", "Any stock: a table of item, quantity, and expires or due", optional=True),
        _buttons("order", "Make the order"),
        ui.output_ui("order_status"),
        ui.output_ui("order_result"),
        class_="sales",
    )


def _text_field(name: str, label: str, example: str, choices: str | None = None) -> ui.Tag:
    box = ui.tags.input(type="text", id=name, placeholder=example, list=choices, class_="form-control")
    return ui.div(ui.tags.label(label, for_=name), box)


def _buttons(name: str, label: str) -> ui.Tag:
    return ui.p(
        ui.input_action_button(name, label, class_="btn-primary btn-sm"),
        ui.input_action_button(f"stop_{name}", "Stop", class_="btn-sm", disabled=True),
        class_="buttons",
    )


class SalesTab:
    """One visitor's state."""

    def __init__(self, inputs: Inputs, session: Session, pool: JobPool) -> None:
        self.inputs, self.folder = inputs, pool.folder
        self.reading = BackgroundJob[SalesSeen](pool, session, READ_LIMIT)
        self.backtest = BackgroundJob[SalesAdvice](pool, session, ADVICE_LIMIT)
        self.order = BackgroundJob[SalesAdvice](pool, session, ADVICE_LIMIT)
        self._reading_files()
        self._advising("backtest", self.backtest, self._backtest_job)
        self._advising("order", self.order, self._order_job)
        self._showing()

    def _sent(self, name: str) -> object:
        return self.inputs[name]() if self.inputs[name].is_set() else None

    def _given(self, *names: str) -> dict[str, str]:
        """Those of these text boxes that are not empty."""
        return {name: text for name in names if (text := str(self._sent(name) or "").strip())}

    def _file(self, name: str) -> Upload | None:
        return received(sent) if (sent := self._sent(name)) else None

    def _corrections(self) -> Options:
        where = [line.strip() for line in str(self._sent("where") or "").splitlines() if line.strip()]
        others: Options = {"where": where, "open_every_day": bool(self._sent("open_every_day"))}
        return {**self._given(*_COLUMNS, *_OTHER_OPTIONS), **{k: v for k, v in others.items() if v}}

    def _reading_files(self) -> None:
        @reactive.effect
        def read() -> None:
            if not any([self._sent("sales_file"), self._sent("reread")]):
                return
            try:
                if (file := self._file("sales_file")) is None:
                    raise InputError("choose a sales file first")
            except InputError as problem:
                return self.reading.clear(problem)
            with reactive.isolate():
                sales = SalesUpload(file, self._corrections())
            self.reading.clear()
            self.reading.start(partial(sales_jobs.read_sales, sales, self.folder))

        @reactive.effect
        def propose_a_start() -> None:
            if seen := self.reading.answer():
                ui.update_text("since", value=seen.since)

        @reactive.effect
        def forget_advice_on_other_inputs() -> None:
            self.reading.answer(), self._sent("item_cells"), self._sent("items_file")
            self.backtest.clear()
            self.order.clear()

        @reactive.effect
        @reactive.event(self.inputs.stock_file, ignore_none=False)
        def forget_the_order_on_other_stock() -> None:
            self.order.clear()

    def _backtest_job(self, sales: SalesUpload, items: Upload) -> partial[SalesAdvice]:
        asked = self._given("since", "country", "closed")
        return partial(sales_jobs.run_backtest, sales, items, asked, self.folder)

    def _order_job(self, sales: SalesUpload, items: Upload) -> partial[SalesAdvice]:
        stock, asked = self._file("stock_file"), self._given("on", "country", "closed")
        return partial(sales_jobs.make_order, sales, items, stock, asked, self.folder)

    def _advising(
        self,
        name: str,
        job: BackgroundJob[SalesAdvice],
        make: Callable[[SalesUpload, Upload], partial[SalesAdvice]],
    ) -> None:
        # Last of all effects, in case a cell's change and this click arrive together.
        @reactive.effect(priority=-1)
        @reactive.event(self.inputs[name])
        def start() -> None:
            job.clear()
            try:
                if (seen := self.reading.answer()) is None:
                    raise InputError("choose a sales file first")
                items = self._file("items_file") or sales_jobs.items_file(
                    seen.items, self._sent("item_cells")
                )
                job.start(make(seen.sales, items))
            except InputError as problem:
                job.clear(problem)

        @reactive.effect
        @reactive.event(self.inputs[f"stop_{name}"])
        def stop() -> None:
            job.clear()

        @reactive.effect
        def offer_to_stop() -> None:
            ui.update_action_button(f"stop_{name}", disabled=not job.running())

    def _showing(self) -> None:
        @render.ui
        def reading_status() -> ui.Tag | None:
            return self.reading.status("Reading")

        @render.ui
        def reading() -> ui.TagList | None:
            return _how_it_was_read(seen) if (seen := self.reading.answer()) else None

        @render.ui
        def item_table() -> ui.TagList | ui.Tag:
            seen = self.reading.answer()
            return (
                _item_table(seen) if seen else ui.p("The file's items will be listed here.", class_="aside")
            )

        @render.ui
        def backtest_status() -> ui.Tag | None:
            return self.backtest.status("Replaying")

        @render.ui
        def backtest_result() -> ui.TagList | None:
            return _advice(self.backtest.answer())

        @render.ui
        def order_status() -> ui.Tag | None:
            return self.order.status("Forecasting")

        @render.ui
        def order_result() -> ui.TagList | None:
            return _advice(self.order.answer())


def _how_it_was_read(seen: SalesSeen) -> ui.TagList:
    roles = [
        ui.tags.li(
            f"{_COLUMNS.get(f'{job}_column', job.capitalize())}: ",
            ui.strong(heading) if heading else "no column",
        )
        for job, heading in seen.columns.items()
    ]
    return ui.TagList(
        ui.p(seen.finding),
        ui.tags.ul(*roles),
        *warning_list(seen.warnings),
        ui.tags.datalist(*(ui.tags.option(value=heading) for heading in seen.headings), id="headings"),
    )


def _item_table(seen: SalesSeen) -> ui.TagList:
    """`page.js` sends all its cells as the input `item_cells`, and keeps them when the file is read again."""
    # The table is read with the sales file's decimal mark, if one was given.
    point = str(seen.sales.options.get("decimal", "."))
    rows = [
        ui.tags.tr(
            ui.tags.th(item.name, scope="row"),
            ui.tags.td(f"{item.per_day:,.1f}"),
            *(
                ui.tags.td(
                    ui.tags.input(
                        inputmode="text" if key == "order_days" else "decimal",
                        placeholder=_IF_EMPTY.get(key),
                        value=f"{item.price:.6g}".replace(".", point)
                        if key == "price" and item.price
                        else None,
                        aria_label=f"{label} of {item.name}",
                    )
                )
                for key, label in ITEM_COLUMNS.items()
            ),
        )
        for item in seen.items
    ]
    sold = "Taken a day" if "revenue_column" in seen.sales.options else "Sold a day"
    headers = (ui.tags.th(text, scope="col") for text in ("Item", sold, *ITEM_COLUMNS.values()))
    advice = "Give a price, unit cost and shelf life for each item to order. The other items are left out."
    advice += " The Esc key leaves the table."
    if seen.item_count > len(rows):
        advice += f" These are the {len(rows)} best sellers of {seen.item_count:,}; a file takes all."
    table = ui.tags.table(ui.tags.thead(ui.tags.tr(*headers)), ui.tags.tbody(*rows))
    return ui.TagList(ui.p(advice, class_="aside"), ui.div(table, class_="items"))


def _advice(advice: SalesAdvice | None) -> ui.TagList | None:
    return advice and ui.TagList(ui.HTML(advice.details), same_result(advice.command, advice.files))
