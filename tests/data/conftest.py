from datetime import date, timedelta

import pytest

from perishsim.data.reading.reading_options import ReadingOptions
from perishsim.data.reading.sales_history import read_history


@pytest.fixture
def history_of(tmp_path):
    """The history of these daily quantities, from a Monday on. None is a closed day."""

    def history_of(quantities):
        monday, path = date(2024, 1, 1), tmp_path / "sales.csv"
        rows = [
            f"{monday + timedelta(day)},{each}" for day, each in enumerate(quantities) if each is not None
        ]
        path.write_text("\n".join(["date,quantity", *rows]))
        return read_history(path, None, ReadingOptions(date_column="date"))

    return history_of
