"""Which rows are sales, which are refunds, and which never took place or are something else."""

import shlex

import numpy as np

from perishsim.data.reading.cell_contents import is_till_lines
from perishsim.data.reading.columns import ColumnRoles
from perishsim.data.reading.headings import says
from perishsim.data.reading.sales_table import Column, Floats, Mask, SalesTable
from perishsim.data.reading.text import count, fold, nearest, quoted, tidy
from perishsim.errors import InputError

ANY = "*"
"""As a value of --where: keeps every row, and says that they are to be added up."""

_MOST_KINDS = 30


def where_flag(column: Column, value: str) -> str:
    """The flag that keeps such rows, ready to paste."""
    condition = f"{column.name}={value}"
    return f"--where {condition}" if shlex.quote(condition) == condition else f'--where "{condition}"'


def rows_with(column: Column, values: tuple[str, ...]) -> Mask:
    """The rows that a --where keeps."""
    rows, keys = np.zeros(len(column.codes), bool), [fold(text) for text in column.texts]
    for value in values:
        found = np.array([fold(value) in (ANY, key, key.removesuffix(".0")) for key in keys], bool)[
            column.codes
        ]
        if not found.any():
            close = nearest(value, column.texts)
            hint = f"Did you mean {quoted(close)}?" if close else f"It has {quoted(column.texts)}."
            raise InputError(f'No row that is left has "{tidy(value)}" in "{column.name}". {hint}')
        rows |= found
    return rows


def keep_sale_lines(table: SalesTable, roles: ColumnRoles) -> None:
    """Some tills write a row for each receipt and each payment, around the lines of the sale."""
    for column in roles.free(table):
        if "sale_line" in column.meanings and column not in roles.chosen:
            table.drop(column.means("sale", "done"), "a receipt or payment, not one of its lines")
            roles.marks.append(column)


def refuse_other_kinds(table: SalesTable, roles: ColumnRoles) -> None:
    """Stop if a column tells sales from rows that may be something else, such as deliveries or waste."""
    for column in roles.free(table):
        decisive = column.role in ("status", "movement")
        if column in roles.chosen or (len(column.cells) > _MOST_KINDS and not decisive):
            continue
        said = {
            text: each for text, each in zip(column.texts, column.meanings, strict=True) if text.strip("-")
        }
        unknown = [text for text, meaning in said.items() if meaning is None]
        moves = [text for text, meaning in said.items() if meaning == "stock_move"]
        losses = [text for text, meaning in said.items() if meaning == "not_sale"]
        sales = [text for text, meaning in said.items() if meaning in ("sale", "sale_line")]
        if column.role == "status":
            doubtful = losses + (unknown if len(said) > 1 else [])  # "delivered" is a sale
        elif column.role == "movement" or (sales and column.role != "other"):
            doubtful = losses + moves + (unknown if len(said) > 1 else [])
        elif column.role in ("type", None):
            doubtful = losses + (moves if len(moves) > 1 else [])
        else:
            doubtful = losses if sales else []
        if doubtful:
            likely = sales or [text for text, meaning in said.items() if meaning == "done"] or ["VALUE"]
            raise InputError(
                f'"{column.name}" has rows marked {quoted(doubtful, 5)}, which may not be sales. Keep the '
                f"sales with {where_flag(column, likely[0])} (repeat it for more values), or count every row "
                f"with {where_flag(column, ANY)}."
            )


def net_of_refunds(table: SalesTable, roles: ColumnRoles) -> None:
    """Make refunds negative, in whichever way the till records them, and drop sales that were undone."""
    _turn_ledger(table, roles)
    negative = table.amounts < 0
    if money := roles.price or roles.takings:
        _drop_discounts(table, roles, money)
        negative = (table.amounts < 0) | (money.rough_numbers < 0)
    refund, undone, taken_back = negative.copy(), np.zeros(len(table), bool), np.zeros(len(table))
    for column in roles.free(table):
        if column.kind == "number" and column.role in ("void", "refund") and not _is_flag(table, column):
            taken_back += _units_refunded(table, roles, column)
            continue
        refunds, voids = _refunds_and_voids(column)
        if voids.any() and (negative | (table.amounts == 0))[voids].all():
            voids = np.zeros_like(voids)  # these rows reverse sales that the file also has
        if refunds.any() or voids.any():
            roles.marks.append(column)
        refund, undone = refund | refunds, undone | voids
        if unsettled := int((column.means("unsettled") & ~undone).sum()):
            words = [
                text for text, each in zip(column.texts, column.meanings, strict=True) if each == "unsettled"
            ]
            table.warnings.append(
                f'Counted {count(unsettled, "row")} marked {quoted(words)} in "{column.name}" as sold in '
                "full. Choose rows with --where."
            )
    table.amounts = np.where(refund, -np.abs(table.amounts), table.amounts) - taken_back
    table.drop(undone, "marked void or cancelled")


def _drop_discounts(table: SalesTable, roles: ColumnRoles, money: Column) -> None:
    """A discount on a row of its own takes off money, and no goods come back."""
    for column in roles.free(table):
        if column.role in ("type", "movement"):
            rows = column.rows_where(lambda text: says(text, "discount")) & (money.rough_numbers < 0)
            table.drop(rows, "a discount on another row")


def _turn_ledger(table: SalesTable, roles: ColumnRoles) -> None:
    """A stock ledger writes what was sold as negative."""
    moving = (table.amounts != 0) & ~np.isnan(table.amounts)
    sales = table.marked("sale") & moving
    sales = (
        sales if sales.any() or not roles.chosen else moving & ~table.marked("refund", "refunded", "reversal")
    )
    if sales.any() and (table.amounts[sales] < 0).all():
        table.amounts = -table.amounts + 0.0
        table.warnings.append("Every sale is negative, as in a stock ledger, so the signs were turned.")


def _refunds_and_voids(column: Column) -> tuple[Mask, Mask]:
    """A refund is a row of its own. "Refunded" is said of the sale itself, unless it stands beside "sale"."""
    nothing = np.zeros(len(column.codes), bool)
    if says(column.heading, "customer"):
        return nothing, nothing  # a "return" customer
    refunds, voids = column.means("refund"), column.means("void")
    if column.role in ("type", "movement") or "sale" in column.meanings:
        refunds |= column.means("refunded", "reversal")
    else:
        voids |= column.means("refunded", "reversal")
    if column.role in ("void", "refund"):
        flagged = column.means("yes")
        if column.kind == "number":
            flagged = column.rough_numbers > 0
        elif column.role == "void" and column.blank.mean() > 0.5:  # the date or the reason
            flagged = ~column.blank & ~column.means("no", "done", "sale")
        if column.role == "void" or says(column.heading, "undone"):
            voids |= flagged
        else:
            refunds |= flagged
    return refunds & ~voids, voids


def _is_flag(table: SalesTable, column: Column) -> bool:
    binary = {number.with_point for number in column.sample_numbers} <= {0, 1}
    worded = says(column.heading, "flag") or is_till_lines(table)
    return (
        binary and worded and not says(column.heading, "counted") and not np.nanmax(column.rough_numbers) > 1
    )


def _units_refunded(table: SalesTable, roles: ColumnRoles, column: Column) -> Floats:
    """Numbers under "Returns" may be units, money or unsold goods, and may be netted already."""
    numbers = np.abs(np.nan_to_num(column.rough_numbers))
    if not numbers[table.amounts > 0].any() or (roles.quantity and says(roles.quantity.heading, "net")):
        return np.zeros(len(table))
    supplied = any(each.role == "supply" for each in table.columns)
    counted = column.role == "refund" and says(column.heading, "counted") and not supplied
    if counted and not table.options.quantity_column:
        roles.marks.append(column)
        table.warnings.append(
            f'Took "{column.name}" off the sales. If they are net of it already, name them with '
            "--quantity-column."
        )
        return np.where(table.amounts < 0, 0, numbers)
    table.warnings.append(
        f'"{column.name}" was not taken off the sales. If they are not net of it already, make refunds '
        "negative quantities."
    )
    return np.zeros(len(table))
