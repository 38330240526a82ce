"""One synthetic series in the layouts that tills export: each is read right, or stops with its remedy."""

import csv
import gzip
import random
from datetime import UTC, date, datetime, timedelta

import pandas as pd
import pytest

from perishsim.data.reading.daily_sales import read_daily_sales
from perishsim.data.reading.reading_options import ReadingOptions
from perishsim.data.reading.sales_history import read_history
from perishsim.errors import InputError

SOLD = [
    12,
    9,
    15,
    11,
    8,
    17,
    13,
    10,
    12,
    14,
    7,
    16,
    11,
    13,
    9,
    12,
    18,
    10,
    11,
    15,
    8,
    12,
    14,
    13,
    6,
    16,
    12,
    12,
]
DAYS = [date(2025, 3, 3) + timedelta(day) for day in range(len(SOLD))]
AFTER = [DAYS[-1] + timedelta(day) for day in (1, 2, 3)]
BREAD = [units * 7 % 19 + 3 for units in SOLD]
DAILY = [
    row
    for day, units, bread in zip(DAYS, SOLD, BREAD, strict=True)
    for row in ((day, "Bun", units, 2.5), (day, "Bread", bread, 1.2))
]
STOCK = 13


def tickets():
    """The same sales as (day, time, number, lines)."""
    chance, number = random.Random(1), 1000
    for day in DAYS:
        lines = []
        for _, item, left, price in (row for row in DAILY if row[0] == day):
            while left:
                lines.append((item, min(left, chance.choice([1, 1, 2, 3])), price))
                left -= lines[-1][1]
        chance.shuffle(lines)
        for at in range(0, len(lines), 2):
            yield day, f"{7 + at // 2:02}:{number % 60:02}", (number := number + 1), lines[at : at + 2]


TICKETS = list(tickets())
LINES = [(day, time, *line) for day, time, _, lines in TICKETS for line in lines]


def baskets(entry, separator):
    rows = [
        (day, number, separator.join(entry.format(*line) for line in lines))
        for day, _, number, lines in TICKETS
    ]
    return "Date|Receipt|Items", rows


def stamped(write):
    rows = [(write(datetime.fromisoformat(f"{day}T{time}")), *line) for day, time, *line in LINES]
    return "Timestamp|Item|Qty|Price", rows


def orders(header, kept, undone):
    """Every seventh order comes again as one that was undone. Only an order's first line has its status."""
    return header, [
        (number + 5000 * again, "" if at else (kept, undone)[again], f"{day} {time}", *line)
        for day, time, number, lines in TICKETS
        for again in range(1 + (number % 7 == 0))
        for at, line in enumerate(lines)
    ]


def closed(heading, no, yes):
    rows = [(*row, no) for row in DAILY] + [(day, "Bun", 0, 2.5, yes) for day in AFTER]
    return f"Date|Item|Qty|Price|{heading}", rows


def capped(heading, mark):
    rows = [(day, item, min(units, STOCK), price, mark(units)) for day, item, units, price in DAILY]
    return f"Date|Item|Qty|Price|{heading}", rows


def parted(header, *parts):
    """A row for each label, with a quantity that is made from the true one."""
    return header, [
        (day, label, item, of(units), price) for day, item, units, price in DAILY for label, of in parts
    ]


def beside(headings, cells):
    return f"Date|Item|Qty|{headings}", [(*row[:3], *cells(*row[2:])) for row in DAILY]


def banners(banner):
    rows = [row for day, *sale in DAILY for row in [*[banner(day)] * (sale[0] == "Bun"), sale]]
    return "Item|Qty|Price", rows


def with_others(header, label, other, units):
    """Till lines under one label, and for each day's item a row under another."""
    rows = [(f"{day} {time}", label, *line) for day, time, *line in LINES]
    return header, sorted(
        rows + [(f"{day} 06:00", other, item, units, price) for day, item, _, price in DAILY]
    )


@pytest.fixture
def read(tmp_path):
    def read(header, rows, price=None, **options):
        with (path := tmp_path / "sales.csv").open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows([header.split("|"), *rows])
        return read_history(path, "Bun", ReadingOptions(**options), price=price)

    return read


HALVES = (("1", lambda units: units // 2), ("2", lambda units: units - units // 2))
WITH_PRICE = {
    "line totals": beside("Price (Gross)", lambda units, price: [units * price]),
    "the price that makes the total": beside("List price|Price|Total", lambda q, p: [p + 1, p, q * p]),
    "two prices": beside("Wholesale price|Retail price", lambda _, price: [price / 2, price]),
    "subtotals": parted("Date|Shift|Item|Qty|Price", *HALVES, ("Subtotal", int)),
    "subtotals in no known word": parted("Date|Shift|Item|Qty|Price", *HALVES, ("Zzz", int)),
    "eaten in or out": parted(
        "Date|Location|Item|Qty|Price", ("In-store", lambda _: 2), ("Takeaway", lambda units: units - 2)
    ),
    "one unit in two spellings": beside("Price|Unit", lambda q, price: [price, ("pcs", "Each")[q % 2]]),
    "loose headings": ("Date|Bakery|Number|P.U. TTC", DAILY),
    "two tills": parted("Date|POS|Item|Qty|Price", *HALVES),
    "date once": (
        "Date|Item|Qty|Price",
        [(day if item == "Bun" else "", item, *rest) for day, item, *rest in DAILY],
    ),
    "banners": banners(lambda day: [day]),
    "worded banners": banners(lambda day: [f"Sales for {day:%A %d %B %Y}"]),
    "labelled banners": banners(lambda day: ["Datum:", f"{day:%d.%m.%Y}"]),
    "dates across": (
        "|".join(["Item", "Price", *map(str, DAYS), "Total"]),
        [("Bun", 2.5, *SOLD, sum(SOLD)), ("Bread", 1.2, *BREAD, sum(BREAD))],
    ),
    "closed flag": closed("is_closed", 0, 1),
    "open flag": closed("Open", "yes", "no"),
    "closed in ticks": closed("休業日", "\u00d7", "○"),
    "closed in a note": closed("Notes", "", "Closed for Easter"),
    "closed in no known word": closed("Zzz", "a", "b"),
    "refunded orders": orders("Order|Status|Date|Item|Qty|Price", "paid", "refunded"),
    "Hungarian orders": orders("Nr|Állapot|Dátum|Termék|Darab|Egységár", "Fizetve", "Törölve"),
    "Turkish orders": orders("No|Durum|Tarih|Ürün|Adet|Fiyat", "Ödendi", "İade edildi"),
    "discount rows": (
        "Date|Line type|Item|Qty|Price",
        [(day, "Item", *line) for day, _, *line in LINES]
        + [(day, "Discount", "Bun", 1, -0.5) for day in DAYS[::6]],
    ),
    "a flag that caps nothing": beside("Price|Featured", lambda units, price: [price, units >= STOCK]),
    "Unix time": stamped(lambda time: int(time.replace(tzinfo=UTC).timestamp())),
    **{
        pattern: stamped(lambda time, pattern=pattern: time.strftime(pattern))
        for pattern in (
            *("%b %d, %Y at %I:%M %p", "%d.%m.%Y %H.%M", "%H:%M %d.%m.%Y", "%a %b %d %H:%M:%S %Y"),
            *("%Y%m%d%H%M%S", "%d марта %Y \u0433.", "%d. maaliskuuta %Y"),
        )
    },
}
WITHOUT_PRICE = {
    "a rating": beside("Rating", lambda _, price: [price + 2.25]),
    "an unknown steady number": beside("Abv", lambda _, price: [price + 2.25]),
    "a cost": beside("Purchase price", lambda _, price: [price / 2]),
    "counts with decimals": (
        "date|item|sales",
        [(day, item, f"{units:.2f}") for day, item, units, _ in DAILY],
    ),
    "numbered days": (
        "|".join(["Item", *(f"d_{day + 1}" for day in range(28))]),
        [("Bun", *SOLD), ("Bread", *BREAD)],
    ),
    "hours across": (
        "Date|Item|08:00|09:00|10:00|Total",
        [(day, item, 1, 2, units - 3, units) for day, item, units, _ in DAILY],
    ),
    "baskets as lists": (
        "Date|Order|Items",
        [
            (day, at, [item for item, units, _ in lines for _ in range(units)])
            for day, _, at, lines in TICKETS
        ],
    ),
    **{
        f"baskets of {entry}": baskets(entry, separator)
        for entry, separator in (
            *(("{1} x {0}", ", "), ("{0} x{1}", "; "), ("{0} ({1})", ", "), ("{0}:{1}", "|")),
            *(("{1} Stk. {0}", " & "), ("{1}x {0} @ {2:.2f}", "\n")),
        )
    },
}
READ = {
    name: (table, 2.5 if name in WITH_PRICE else None) for name, table in (WITH_PRICE | WITHOUT_PRICE).items()
}


@pytest.mark.parametrize(("table", "price"), READ.values(), ids=READ)
def test_an_ordinary_export_is_read_unasked(read, table, price):
    history = read(*table)
    assert (history.quantities.tolist(), history.price, history.sold_out) == (SOLD, price, None)


SETTLED = {
    "shops": (parted("Date|Store|Item|Qty|Price", ("Quay", int), ("Hill", lambda _: 9)), "Store=Quay"),
    "unknown labels": (parted("Date|Zzz|Item|Qty|Price", ("a", int), ("b", lambda _: 9)), "Zzz=a"),
    "movements": (
        parted("Date|Movement|Item|Qty|Price", ("Sale", int), ("Waste", lambda _: 2)),
        "Movement=Sale",
    ),
    "Greek shops": (with_others("Ημερομηνία|Κατάστημα|Προϊόν|Ποσότητα|Τιμή", "a", "b", 2), "Κατάστημα=a"),
    "an unknown language": (with_others("Zib|Tove|Florp|Wug|Blick", "a", "b", 2), "Tove=a"),
    "far larger rows": (with_others("Date|Zzz|Item|Qty|Price", "a", "b", 20), "Zzz=a"),
    "packs": (
        (
            "Date|Variant|Item|Qty|Price",
            [row for day, *sale in DAILY for row in ((day, "Single", *sale), (day, "Box", sale[0], 1, 12))],
        ),
        "Variant=Single",
    ),
}


@pytest.mark.parametrize(("table", "where"), SETTLED.values(), ids=SETTLED)
def test_rows_that_must_not_be_added_up_stop_until_some_are_chosen(read, table, where):
    with pytest.raises(InputError, match=f'--where "?{where.partition("=")[0]}='):
        read(*table)
    assert read(*table, where=[where]).quantities.tolist() == SOLD


@pytest.mark.parametrize(
    ("header", "rows", "column"),
    [
        (
            "Date|Item|Net Sales",
            [(day, item, units * price) for day, item, units, price in DAILY],
            "Net Sales",
        ),
        ("Date|Item|Transaction count|Sales", [(d, item, q // 2, q * p) for d, item, q, p in DAILY], "Sales"),
        ("Date|Bun|Bread", [(day, units * 2.5, 3) for day, units in zip(DAYS, SOLD, strict=True)], "Bun"),
    ],
)
def test_money_is_no_quantity_until_a_price_divides_it(read, header, rows, column):
    with pytest.raises(InputError, match=f'--revenue-column "{column}"'):
        read(header, rows)
    assert read(header, rows, price=2.5, revenue_column=column).quantities.tolist() == SOLD


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("Date|Item|Qty", [(day, "Bun", 80) for day in DAYS[:21:7]]),
        ("Date|Item|Qty", [(f"{day} 00:00+0{1 + (day.day > 20)}:00", "Bun", 80) for day in DAYS[::7]]),
        ("From|To|Item|Qty", [(day, day + timedelta(2), "Bun", 36) for day in DAYS[::3]]),
    ],
)
def test_totals_of_several_days_are_refused(read, header, rows):
    with pytest.raises(InputError, match="Export the sales by day"):
        read(header, rows)


SOLD_OUT = {
    "Sold out": lambda units: "yes" if units >= STOCK else "no",
    "Elfogyott": lambda units: "igen" if units >= STOCK else "nem",
    "stockout_hours": lambda units: max(units - STOCK + 0.5, 0),
    "Sold out at": lambda units: "11:30" if units >= STOCK else "",
    "In stock": lambda units: units < STOCK,
    "Left over": lambda units: max(STOCK - units, 0),
    "Notes": lambda units: f"sold out by {units}" if units >= STOCK else "nearly sold out",
}


@pytest.mark.parametrize(("heading", "mark"), SOLD_OUT.items(), ids=SOLD_OUT)
def test_sell_outs_are_found_however_they_are_marked(read, heading, mark):
    assert read(*capped(heading, mark)).sold_out.tolist() == [units >= STOCK for units in SOLD]
    assert read(*capped(heading, mark), sold_out_column="none").sold_out is None


def test_an_unknown_flag_on_capped_days_is_asked_about(read):
    table = capped("Zzz", lambda units: int(units >= STOCK))
    with pytest.raises(InputError, match='--sold-out-column "Zzz"'):
        read(*table)
    assert read(*table, sold_out_column="Zzz").sold_out.tolist() == [units >= STOCK for units in SOLD]


def test_a_closed_day_with_sales_is_asked_about(read):
    header, rows = closed("Closed", 0, 1)
    rows.append((AFTER[0], "Bun", 3, 2.5, 1))
    with pytest.raises(InputError, match="--closed-column"):
        read(header, rows)
    assert read(header, rows, closed_column="Closed").quantities.tolist() == SOLD


@pytest.mark.parametrize("form", ["frame", "indexed", "wide", "parquet"])
def test_frames_and_parquet_give_every_item_in_one_pass(tmp_path, form):
    frame = pd.DataFrame(DAILY, columns=["date", "item", "quantity", "price"]).astype({"date": "M8[s]"})
    frame.to_parquet(tmp_path / "sales.parquet")
    sales = read_daily_sales(
        {
            "frame": frame,
            "indexed": frame.set_index(["date", "item"]),
            "wide": frame.pivot_table("quantity", "date", "item"),
            "parquet": tmp_path / "sales.parquet",
        }[form]
    )
    assert dict(zip(sales.items, sales.quantities.tolist(), strict=True)) == {"Bun": SOLD, "Bread": BREAD}


@pytest.mark.parametrize("line", [b"\n", b",,,\n"])
def test_a_huge_blank_file_is_empty(tmp_path, line):
    (path := tmp_path / "blank.csv.gz").write_bytes(gzip.compress(line * 11_000_000, 1))
    with pytest.raises(InputError, match="is empty"):
        read_daily_sales(path)
