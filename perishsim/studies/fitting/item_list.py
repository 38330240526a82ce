"""What `perishsim fit` prints when no item is named."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from perishsim.display.summary import Summary, Table
from perishsim.studies.result import Result

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ItemList(Result):
    """The items in a sales file.

    Attributes
    ----------
    quantities : Mapping
        The quantity sold of each item, largest first.
    days : int
        The number of open days.
    """

    quantities: Mapping[str, float]
    days: int

    def _facts(self) -> dict[str, Any]:
        items = [{"item": name, "quantity": total} for name, total in self.quantities.items()]
        return {"items": items, "days": self.days}

    def to_frame(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(self._facts()["items"])

    def plot(self, ax: Axes | None = None) -> Axes:
        from perishsim.display.plots import fit_plots

        return fit_plots.best_sellers(self.quantities, ax)

    def _summary(self) -> Summary:
        rows = [(name, f"{round(total, 3):,.10g}") for name, total in self.quantities.items()]
        return Summary(
            f"{len(rows):,} items over {self.days:,} open days",
            "",
            [Table(("Item", "Quantity"), rows)],
            ["Fit one with --item NAME."],
        )
