"""What a column's heading says about its job, in the languages that tills commonly export."""

import re
from functools import lru_cache
from typing import Literal

from perishsim.data.reading.text import plain

Role = Literal["date", "item", "quantity", "price", "takings", "sales", "shop", "period", "other"]

# The first role to match wins, so "item price" is a price and "order date" a date.
_WORDS: list[tuple[Role, str]] = [
    ("other",
        "expiry expiration expires best_before use_by cost costs tax vat tva mwst discount "
        "discounts margin profit stock inventory waste wasted category group type customer "
        "customers cashier payment refunded returned note notes comment comments temperature "
        "weather holiday promo promotion 分类 类型 折 成本 批发"),
    ("period",
        "weekday day_of_week day_of_the_week dayofweek dow wochentag week month year 星期 曜日 요일"),
    ("date",
        "date datetime timestamp datum fecha data dato дата tarih verkaufsdatum belegdatum "
        "orderdate saledate sold_at sold_on created_at 日期 日付 날짜 일자"),
    ("takings",
        "total_price price_total line_total subtotal revenue turnover takings gross_sales net_sales "
        "sales_value total_amount umsatz betrag gesamtpreis montant importe importo сумма выручка "
        "金额 销售额 金額 금액"),
    ("price",
        "price unitprice prix preis einzelpreis stuckpreis precio prezzo preco prijs pris cena цена "
        "fiyat 单价 价格 単価 価格 단가 가격"),
    ("quantity",
        "quantity quantities qty qte units count pieces pcs sold demand quantite menge anzahl stuck "
        "cantidad unidades quantita quantidade qtd aantal antal ilosc количество кол_во adet miktar "
        "销量 数量 個数 수량 판매량"),
    ("shop",
        "store shop branch outlet location magasin filiale tienda магазин 门店 店舗 매장"),
    ("item",
        "item items product products article sku plu ean upc barcode description produit "
        "designation libelle artikel artikelname produkt bezeichnung producto articulo prodotto "
        "articolo produto towar товар наименование urun 商品 单品 品名 产品 상품 품목"),
    ("other",
        "id no nr num number index unnamed ticket transaction receipt invoice order bon time hour "
        "heure uhrzeit zeit hora 时间 時間 编号"),
    ("sales",
        "sales amount total value weight kg volume ventes ventas vendite vendas absatz продажи 売上 "
        "매출"),
    ("date",
        "^day$ ^jour$ ^tag$ ^dia$ ^giorno$ ^dag$"),
    ("item",
        "^name$ ^nom$ ^nombre$ ^nome$ 名称"),
]  # fmt: skip


def _pattern(word: str) -> str:
    """A whole word or phrase; in a script without spaces, any part of the heading."""
    return word if word >= "\u2e80" else rf"\b{word.replace('_', ' ')}\b"


_PATTERNS = [(role, re.compile("|".join(map(_pattern, words.split())))) for role, words in _WORDS]


def words_of(heading: str) -> str:
    """A heading as lower-case words: "unitPrice_EUR" is "unit price eur"."""
    return " ".join(re.findall(r"[^\W_]+", plain(re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]|ID)", " ", heading))))


@lru_cache(maxsize=4096)
def role_of(heading: str) -> Role | None:
    """The job that a heading names. "sales" may be a quantity or money; "other" is of no use to a fit."""
    words = re.sub(r"\b(incl?|excl?|ex|with|without) (tax|vat|tva|mwst)\b", "", words_of(heading))
    if re.fullmatch(r"day (no|nr|num|number|index)", words):
        return "date"
    if re.fullmatch(r"(number|no|num) (of )?(items|units)", words):
        return "quantity"
    return next((role for role, pattern in _PATTERNS if pattern.search(words)), None)


def is_bare_quantity(heading: str) -> bool:
    """Whether a heading names a quantity and no item: "Units sold", but not "Milk sold"."""
    filler = ("daily", "net", "per", "day", "of", "number", "no", "in", "items", "unit", "kilo", "lb", "g")
    named = role_of(heading) in ("quantity", "sales")
    words = [word for word in words_of(heading).split() if word not in filler]
    return not heading or (named and all(role_of(word) in ("quantity", "sales") for word in words))
