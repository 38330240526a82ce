import pytest

from perishsim.validation.published import select
from perishsim.validation.published.published_table import Printed


@pytest.fixture
def recomputed():
    """One line of a table, with any of its printed cells changed."""

    def row(number, position, **changes):
        (table,) = select(number)
        line = table.printed()[position]
        return table.recompute(Printed({**line.cells, **changes}, line.above))

    return row
