"""The rows of a file that a fit did not use."""

from collections.abc import Mapping, Sequence

from perishsim.display.summary import Table

_MOST_RANGES = 6


def set_aside_tables(lines_by_reason: Mapping[str, Sequence[int]]) -> list[Table]:
    """One table, or none if every row was used."""
    rows = [(reason, f"{len(lines):,}", _ranges(lines)) for reason, lines in lines_by_reason.items()]
    return [Table(("Set aside", "Rows", "Lines"), rows, "lrl")] if rows else []


def _ranges(lines: Sequence[int]) -> str:
    present = set(lines)
    firsts = [line for line in lines if line - 1 not in present]
    lasts = [line for line in lines if line + 1 not in present]
    ranges = [
        str(first) if first == last else f"{first}-{last}" for first, last in zip(firsts, lasts, strict=True)
    ]
    return ", ".join(ranges[:_MOST_RANGES]) + (", ... (--json has all)" if len(ranges) > _MOST_RANGES else "")
