"""Cells that list a whole basket, such as "2 x Croissant, Latte", parted into a row for each item."""

import re
from collections import Counter, defaultdict

import numpy as np

from perishsim.data.reading.columns import ColumnRoles
from perishsim.data.reading.sales_table import Column, SalesTable
from perishsim.data.reading.text import fold, tidy

Basket = list[tuple[str, float | None]]
"""Each item's name, and its count if one is written."""

_SEPARATORS = (
    r"[\r\n]+",
    r"[;\uff1b]",
    r"\|",
    r"[,\uff0c\u3001](?!(?<=\d,)\d)",
    r" \+ ",
    r"\+",
    " / ",
    " & ",
)
_COUNT, _TIMES = r"(?P<count>\d{1,4}(?:[.,]\d{1,2})?)", "[x\u00d7*]"
_COUNTED = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"{_COUNT} ?(?:x |[\u00d7*] ?|x(?![a-z0-9])|(?:pcs?|stk|uds?)\.? )(?P<name>\D.*)",
        rf"(?P<name>.*\D)(?: x|(?<![a-z0-9])x| ?[\u00d7*]) ?{_COUNT}",
        rf"(?P<name>.*?) ?[(\[](?:{_TIMES}|qty:?)? ?{_COUNT}{_TIMES}?[)\]]",
        rf"(?P<name>.*\D)(?: ?[:=] ?| - ){_COUNT}",
        rf"{_COUNT} (?P<name>\D.*)",
    )
]
_PLAINLY_COUNTED = 2  # the other patterns also fit names, such as "Pepper (2)" and "7 Up"
_MONEY = r"[$£€]? ?\d+[.,]\d\d ?€?"
_PRICE_AFTER = re.compile(rf" ?(?:@ ?{_MONEY}|\({_MONEY}\))$")
_TRIED_CELLS = 2000


def part_baskets(table: SalesTable, roles: ColumnRoles) -> None:
    """If the item column lists baskets, give each item in them a row and a quantity."""
    column = roles.item
    if column is None or (found := _find_style(column.cells[:_TRIED_CELLS], roles.quantity is None)) is None:
        return
    baskets = [_parse(cell, *found) or [("", None)] for cell in column.cells]
    sizes = np.array([len(basket) for basket in baskets])
    counts = np.array([count or 1 for basket in baskets for _, count in basket], float)
    firsts = np.cumsum(sizes) - sizes
    times = np.ones(len(table))
    if roles.quantity:
        # The quantity either counts the units in the basket, or says how many such baskets were sold.
        written, units = table.numbers(roles.quantity), np.add.reduceat(counts, firsts)[column.codes]
        lines = sizes[column.codes]
        counted = max(np.mean(np.abs(written) == units), np.mean(np.abs(written) == lines)) > 0.9
        times = np.sign(written) if counted else written
        table.columns.remove(roles.quantity)
    rows = np.repeat(np.arange(len(table)), sizes[column.codes])
    entries = firsts[column.codes][rows] + np.arange(len(rows)) - np.searchsorted(rows, rows)
    shared = (sizes[column.codes] > 1)[rows]
    table.take(rows)
    for money in table.columns:
        if money.kind == "number" and money.role in ("price", "takings", "sales", None) and shared.any():
            # A basket's money is no one item's, but its sign still tells a refund.
            times[rows[shared & (money.rough_numbers < 0) & (money.role is not None)]] = -1
            blanked = Column.of(money.heading, [*money.cells, ""], np.where(shared, -1, money.codes))
            money.cells = blanked.cells
            money.recode(blanked.codes)
    amounts, codes = np.unique(counts[entries] * times[rows], return_inverse=True)
    roles.item = Column.of(column.heading, [name for basket in baskets for name, _ in basket], entries)
    roles.quantity = Column.of(column.heading, [f"{amount:.4f}" for amount in amounts], codes)
    table.columns = [*(each for each in table.columns if each is not column), roles.item, roles.quantity]
    table.warnings.append(
        f'"{column.name}" lists baskets, which were parted into their items. If each cell is one item, give '
        f'--item-column "{column.name}" and --quantity-column.'
    )


def _find_style(cells: list[str], uncounted: bool) -> tuple[str, int] | None:
    """The separator and the number of counting patterns under which the cells are baskets, if any."""
    for separator in (*(each for each in _SEPARATORS if any(re.search(each, cell) for cell in cells)), "$^"):
        for patterns in (len(_COUNTED), _PLAINLY_COUNTED):
            baskets = [_parse(cell, separator, patterns) for cell in cells]
            counts: defaultdict[str, set[float | None]] = defaultdict(set)
            for name, count in (entry for basket in baskets for entry in basket):
                counts[fold(name)].add(count)
            # A pack such as "6 x Eggs" has one count, where an item in baskets has several.
            written = [each for each in counts.values() if each != {None}]
            varied = sum(len(each) > 1 for each in written) > len(written) / 2
            several = [basket for basket in baskets if len(basket) > 1]
            if separator == "$^":
                if uncounted and varied and patterns == _PLAINLY_COUNTED:
                    return separator, patterns
            elif several and (varied or patterns == _PLAINLY_COUNTED):
                within = varied and any(count for basket in several for _, count in basket)
                recur = _parts_recur(baskets)
                if (within and (recur or patterns == _PLAINLY_COUNTED)) or (uncounted and recur):
                    return separator, patterns
    return None


def _parts_recur(baskets: list[Basket]) -> bool:
    """In "Bread, white" each part keeps its place. An item in baskets also comes alone, or first and last."""
    places: defaultdict[str, Counter[bool]] = defaultdict(Counter)
    for basket in baskets:
        for place, (name, _) in enumerate(basket):
            places[fold(name)][place == 0] += 1
    later = [each for each in places.values() if each[False]]
    return sum(each[False] for each in later if each[True]) > sum(each[False] for each in later) / 2


def _parse(cell: str, separator: str, patterns: int) -> Basket:
    basket: Basket = []
    if listed := re.fullmatch(r"""\[(['"].*['"])\]""", cell):  # as Python and JSON write a list
        return [(name, None) for _, name in re.findall(r"""(['"])(.*?)\1(?:, ?|$)""", listed[1])]
    for part in filter(None, map(tidy, re.split(rf"(?:{separator})(?![^(]*\))", cell))):
        if _COUNTED[0].fullmatch(part):
            part = _PRICE_AFTER.sub("", part)
        match = next(filter(None, (pattern.fullmatch(part) for pattern in _COUNTED[:patterns])), None)
        basket.append(
            (match["name"].strip(), float(match["count"].replace(",", "."))) if match else (part, None)
        )
    return basket
