"""However a file was saved, it gives the same days or a message that names the cause."""

import csv
import gzip
import io
import zipfile
from datetime import date, timedelta

import openpyxl
import pytest

from perishsim.data.reading import file_formats
from perishsim.data.reading.item_names import ItemNeeded
from perishsim.data.reading.reading_options import ReadingOptions
from perishsim.data.reading.sales_history import read_history
from perishsim.errors import InputError

HEADER = ["date", "item", "quantity", "price"]
# Synthetic. The 12th is closed, the 13th sells no éclair, and the 14th has a refund.
SALES = [
    (date(2024, 3, 10), "Éclair", 3, 1.5),
    (date(2024, 3, 10), "Bread", 1, 2.25),
    (date(2024, 3, 10), "Éclair", 2, 1.5),
    (date(2024, 3, 11), "Éclair", 1200, 1.5),
    (date(2024, 3, 11), "Bread", 2, 2.25),
    (date(2024, 3, 13), "Bread", 4, 2.25),
    (date(2024, 3, 14), "Éclair", 7, 1.5),
    (date(2024, 3, 14), "Éclair", -1, 1.5),
]
ECLAIRS = [5, 1200, 0, 6]


def till(header=HEADER, day=date.isoformat, name=str, number=str, price=str, **dialect):
    rows = [[day(when), name(item), number(units), price(each)] for when, item, units, each in SALES]
    text = io.StringIO()
    csv.writer(text, **{"lineterminator": "\n", **dialect}).writerows([header, *rows] if header else rows)
    return text.getvalue()


def zipped(members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def dated(pattern):
    return till(day=lambda when: when.strftime(pattern))


def comma(value):
    return str(value).replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def read(content, item="Éclair", since=None, until=None, **options):
        path = tmp_path / "sales.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_history(path, item, ReadingOptions(**options), since=since, until=until)

    return read


SAVED = {
    "clean": till(),
    **{name: till().encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
    "gzip": gzip.compress(till().encode()),
    "zip": zipped({"a/sales.csv": till(), "__MACOSX/a/._sales.csv": "x", "README.txt": "x"}),
    "xlsx": workbook(notes=[["Synthetic"]], sales=[["March"], [], HEADER, *SALES]),
    "zipped xlsx": zipped({"sales.xlsx": workbook(sales=[HEADER, *SALES])}),
    "tabs": till(delimiter="\t"),
    "old line ends": till(lineterminator="\r"),
    "all quoted": till(quoting=csv.QUOTE_ALL),
    "decimal commas": till(delimiter=";", price=comma),
    "quoted euros": till(price=lambda each: f"{comma(each)}0\u00a0€"),
    "euros in cp1252": till(delimiter=";", price=lambda each: f"{comma(each)} €").encode("cp1252"),
    "dollars": till(price="${}".format),
    "thousands commas": till(number="{:,}".format),
    "thousands points": till(delimiter=";", number=lambda n: f"{n:,}".replace(",", "."), price=comma),
    "units": till(number="{} pcs".format),
    "sep line": "sep=;\n" + till(delimiter=";"),
    "title": "Sales, March\nExported on,2024-04-01\n\n" + till(),
    "blank rows": till().replace("\n", "\n\n,,,\n"),
    "total row": till() + "Total,,1218,\n",
    "units row": till().replace("\n", "\n,,pieces,EUR\n", 1),
    "repeated header": till() + ",".join(HEADER),
    "no header": till(header=None),
    "capitals": till(header=[name.upper() for name in HEADER], name=str.upper),
    "decomposed accents": till(name=lambda item: item.replace("É", "E\u0301")),
    "padded": till(name=" {} ".format),
    "german": till(header=["Datum", "Artikel", "Menge", "Preis"]),
    "wordy": till(header=["Order Date", "ProductName", "Qty_Sold", "Item price (EUR)"]),
    "unknown headings": till(header=["w", "x", "y", "z"]),
    "serial dates": till(day=lambda when: (when - date(1899, 12, 30)).days),
    **{
        pattern: dated(pattern)
        for pattern in (
            *("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%y-%m-%d", "%Y%m%d", "%d-%b-%y", "%A, %B %d, %Y"),
            *("%Y-%m-%dT23:30:00-05:00", "%m/%d/%Y 1:05 PM", "%Y年%m月%d日"),
        )
    },
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_every_way_of_saving_gives_the_same_days(read, content):
    history = read(content)
    assert history.quantities.tolist() == ECLAIRS
    assert history.span == "2024-03-10 to 2024-03-14"
    assert history.closed_days.tolist() == [date(2024, 3, 12).toordinal()]
    assert (history.price, history.refund_rows, history.refunded) == (1.5, 1, 1)


@pytest.mark.parametrize(
    ("name", "encoding"), [("Хлеб", "cp1251"), ("Pączek", "cp1250"), ("西兰花", "gbk"), ("食パン", "cp932")]
)
def test_the_item_asked_for_tells_the_code_page(read, name, encoding):
    history = read(till().replace("Éclair", name).encode(encoding), name)
    assert (history.item, history.quantities.tolist()) == (name, ECLAIRS)
    assert "--encoding" in history.warnings[0]


AMBIGUOUS_DATES = "date,qty\n03/04/2024,1\n04/04/2024,2\n05/04/2024,3\n"
AMBIGUOUS_NUMBERS = "date;qty\n2024-01-01;1,250\n2024-01-02;2,500\n"
SWAPPED = "date,qty\n2024-01-03,1\n2024-02-03,1\n2024-11-03,1\n2024-12-03,1\n13/03/2024,1\n"
REFUSED = {
    "is empty": "\n\n",
    "no rows under it": "date,item,quantity\n",
    "03/04/2024.*--date-order": AMBIGUOUS_DATES,
    "13/01/2024 has the day first and 01/14/2024": "date,qty\n13/01/2024,1\n01/14/2024,2\n",
    "swapped day and month": SWAPPED,
    'Line 2: "1,250".*--decimal': AMBIGUOUS_NUMBERS,
    'mixes the units "g", "kg"': "date,qty\n2024-01-01,1 kg\n2024-01-02,500 g\n",
    "Line 3 is not valid CSV": till().replace("Bread", '"Bread', 1),
    "more cells than": till().replace(".", ","),
    "Line 2.*is not UTF-8": till().encode().replace("É".encode(), b"\xc9", 1),
    "no column of dates": "item,qty\nÉclair,1\nBread,2\n",
    'starts again with each "month"': "month,day,qty\n1,30,5\n1,31,6\n2,1,7\n",
    "5 of 5 rows have no readable quantity": till(number=lambda units: "some"),
    "collapsed the item codes.*one day only": "date,item,qty\n2024-01-01,1.03E+14,1\n2024-01-01,1.07E+14,2\n",
    "cannot be a quantity": till().replace("1200", "4006381333931"),
    "no sales": "date,qty\n2024-01-01,0\n2024-01-02,0\n",
    '"column 3" or "column 4"': "2024-01-01,Éclair,1,5\n2024-01-02,Éclair,4,2\n2024-01-03,Éclair,2,3\n",
    "must hold one": zipped({"a.csv": till(), "b.csv": till()}),
    "Cannot unzip": gzip.compress(till().encode())[:-20],
    "Cannot read the spreadsheet": zipped({"xl/workbook.xml": "<"}),
}


@pytest.mark.parametrize(("message", "content"), REFUSED.items(), ids=REFUSED)
def test_a_file_that_cannot_be_trusted_is_refused_by_cause(read, message, content):
    with pytest.raises(InputError, match=message):
        read(content)


def test_flags_settle_what_is_ambiguous(read):
    assert read(AMBIGUOUS_DATES, date_order="dmy").span == "2024-04-03 to 2024-04-05"
    assert read(AMBIGUOUS_DATES, date_order="mdy").span == "2024-03-04 to 2024-05-04"
    assert read(AMBIGUOUS_NUMBERS, decimal=",").quantities.tolist() == [1.25, 2.5]
    assert read(AMBIGUOUS_NUMBERS, decimal=".").quantities.tolist() == [1250, 2500]


def test_a_spreadsheet_number_with_three_decimals_is_not_thousands(read):
    rows = [["date", "kg"], [date(2024, 1, 1), 1.234], [date(2024, 1, 2), 2.345]]
    assert read(workbook(sales=rows), decimal=",").quantities.tolist() == [1.234, 2.345]


@pytest.mark.parametrize(
    "pack",
    [
        bytes,
        gzip.compress,
        lambda data: zipped({"a.csv": data}),
        lambda data: zipped({"xl/workbook.xml": data}),
    ],
)
def test_size_limit_holds_zipped_or_not(read, monkeypatch, pack):
    monkeypatch.setattr(file_formats, "MAX_BYTES", 10_000)
    with pytest.raises(InputError, match=r"more than 0\.01 MB"):
        read(pack(till().encode() * 100))


def test_a_stray_far_cell_is_refused_before_the_sheet_is_loaded(read, monkeypatch):
    monkeypatch.setattr(file_formats, "MAX_CELLS", 400)
    with pytest.raises(InputError, match="cell AB10"):
        read(workbook(sales=[HEADER, *SALES, {"AB": "x"}]))


def test_every_row_set_aside_has_its_line_and_reason(read):
    extra = "2024-03-14,Éclair,n/a,1.5\n2024-03-14,,1,1\n2024-03-14,Éclair,1,1,5\n2024-02-30,Éclair,1,1.5\n"
    history = read("March\n\n" + till() + extra)
    assert history.quantities.tolist() == ECLAIRS
    assert history.set_aside == {
        "above the header": [1],
        "no readable quantity": [12],
        "no item": [13],
        "more cells than columns": [14],
        "no readable date": [15],
    }


def test_without_a_quantity_each_row_is_one_unit(read):
    rows = "".join(f"{when},{ticket},{item}\n" for ticket, (when, item, *_) in enumerate(SALES))
    assert read("Date,Transaction,Item\n" + rows).quantities.tolist() == [2, 1, 0, 2]
    assert read(rows).quantities.tolist() == [2, 1, 0, 2]


@pytest.mark.parametrize("refund", ["2,3,Return", "2,-3,sale", "(2),3,sale", "2-,3,sale", "-2,-3,refund"])
def test_refunds_are_netted_however_they_are_marked(read, refund):
    text = f"date,item,qty,price,kind\n2024-01-01,A,5,3,sale\n2024-01-02,A,4,3,sale\n2024-01-02,A,{refund}\n"
    assert read(text, "A").quantities.tolist() == [5, 2]


def test_flags_mark_refunds_and_void_rows(read):
    text = "date,item,qty,is_refund,status\n2024-01-01,A,5,no,ok\n2024-01-02,A,4,no,ok\n"
    history = read(text + "2024-01-02,A,1,Yes,ok\n2024-01-02,A,9,no,Void\n", "A")
    assert (history.quantities.tolist(), history.set_aside) == ([5, 3], {"marked void or cancelled": [5]})
    history = read("date,sold,returns\n2024-01-01,5,1\n2024-01-02,4,0\n", None)
    assert '"returns" was not taken off' in history.warnings[0]


def days(row, count=20):
    return "".join(row.format(day=date(2024, 1, 1 + n), n=n + 10) + "\n" for n in range(count))


@pytest.mark.parametrize(
    ("text", "item"),
    [
        ("date,item,sales\n" + days("{day},A,{n}"), "A"),
        ("date,store,item,sales\n" + days("{day},1,7,{n}\n{day},1,8,{n}0"), "7"),
        ("date,item,qty\n" + days("{day},A,{n}\nTotal,,{n}"), "A"),
        ("date,milk sold,bread sold\n" + days("{day},{n},2"), "milk sold"),
        ("date,Units sold,rain,wind\n" + days("{day},{n},2,3"), None),
        ("Sales, January\n" + days("{day} (Mon),{n},1.50"), None),
    ],
)
def test_daily_layouts(read, text, item):
    assert read(text, item).quantities.tolist() == list(range(10, 30))


def test_other_sales_do_not_pass_for_the_item(read):
    with pytest.raises(InputError, match='no item "Baguette"'):
        read("date,Croissant (pcs)\n" + days("{day},{n}"), "Baguette")
    with pytest.raises(InputError, match="no column of items"):
        read("date,qty\n" + days("{day},{n}\n{day},1"), "Baguette")


def test_a_column_per_item_tells_no_sale_from_no_figure(read):
    text = "date,Bun,Chicken stock,1001,Total\n"
    text += (
        "2024-01-01,4,1,2,7\n2024-01-02,,1,2,3\n2024-01-03,,,,\n2024-01-04,#REF!,1,1,2\n2024-01-05,6,1,1,8\n"
    )
    history = read(text, "bun")
    assert (history.item, history.quantities.tolist(), len(history.unknown_days)) == ("Bun", [4, 0, 6], 2)
    with pytest.raises(ItemNeeded) as asked:
        read(text, None)
    assert asked.value.items == {"Bun": 10, "1001": 6, "Chicken stock": 4}


def test_day_numbers_take_their_weekdays_from_a_column(read):
    history = read("day,weekday,used\n1,Thu,19\n2,Fri,31\n4,Sun,29\n", None)
    assert (history.item, history.span) == ("used", "day 1 to day 4")
    assert history.calendar.weekdays(history.days).tolist() == [3, 4, 6]


def test_items_are_listed_or_suggested(read):
    with pytest.raises(ItemNeeded) as asked:
        read(till(), None)
    assert asked.value.items == {"Éclair": 1211, "Bread": 7}
    with pytest.raises(InputError, match='Did you mean "Éclair"'):
        read(till(), "eclar")


def test_an_item_is_not_confused_with_a_longer_name(read):
    assert read(till().replace("Bread", "Éclair royal")).quantities.tolist() == ECLAIRS


def test_named_columns_override_the_guess(read):
    history = read(till(), quantity_column="4", price_column="none")
    assert (history.quantities.tolist(), history.price) == ([3, 1.5, 0, 3], None)
    with pytest.raises(InputError, match='Did you mean "quantity"'):
        read(till(), quantity_column="quantiy")


def test_price_comes_from_line_totals_if_need_be(read):
    assert read("date,item,qty,total\n2024-01-01,A,2,5.00\n2024-01-02,A,4,10.00\n", "A").price == 2.5


def test_price_is_the_latest_regular_one(read):
    prices = [1.0] * 20 + [1.2] * 6 + [0.6]
    rows = "".join(f"{date(2024, 1, 1) + timedelta(day)},5,{each}\n" for day, each in enumerate(prices))
    assert read("date,qty,price\n" + rows).price == 1.2


def test_period_and_opening_days(read):
    assert read(till(), open_every_day=True).quantities.tolist() == [5, 1200, 0, 0, 6]
    history = read(till(), since="2024-03-11", until="2024-03-13")
    assert history.quantities.tolist() == [1200, 0]
    assert history.set_aside == {"outside --since and --until": [2, 3, 4, 8, 9]}
