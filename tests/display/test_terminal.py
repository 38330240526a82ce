import io
import sys

import pytest
from rich.console import Console

from perishsim.display.summary import Summary, Table
from perishsim.display.terminal import as_text, print_summary

SUMMARY = Summary(
    "Crème", "Known to ±1%, with fill rate ≥ 98%.", [Table(("Item", "Sold"), [("Łódź", "1"), ("熟", "22")])]
)


def stream(encoding):
    return io.TextIOWrapper(io.BytesIO(), encoding=encoding, errors="strict")


@pytest.mark.parametrize("encoding", ["ascii", "cp1252", "latin-1", "cp437", "shift_jis", "utf-8"])
def test_a_table_is_legible_in_any_encoding(encoding, monkeypatch):
    monkeypatch.setattr(sys, "stdout", stream(encoding))
    text = as_text(SUMMARY).encode(encoding).decode(encoding)
    assert "?" not in text
    assert "≥ 98%" in text or ">= 98%" in text
    header, rule, row, _ = text.splitlines()[3:]
    assert set(rule) in ({"-"}, {"─"})
    assert len(header) == len(rule) == len(row)


def test_letters_that_the_encoding_has_are_kept():
    terminal = stream("cp1252")
    print_summary(SUMMARY, Console(file=terminal, force_terminal=True, color_system=None))
    text = terminal.buffer.getvalue().decode("cp1252")
    assert all(part in text for part in ("Crème", "±1%", r"\u0141ódz", r"\u719f", "-----"))
