"""A table with the charts that go with it, as a dialog shows and exports them."""

import csv
import io
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from pulsemap.presentation.cells import Cell, as_cell
from pulsemap.presentation.charts.chart import Chart
from pulsemap.presentation.charts.stiffness import static_chart
from pulsemap.presentation.stiffness import static_figures
from pulsemap.stiffness.static import StaticTest


class Sheet(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    charts: Sequence[Chart] = ()
    remark: str = ""


def for_clipboard(rows: Iterable[Sequence[Cell]]) -> str:
    """Separated by tabs, as spreadsheets paste it."""
    text = io.StringIO()
    csv.writer(text, "excel-tab", lineterminator="\n").writerows(map(as_cell, row) for row in rows)
    return text.getvalue()


def static_sheet(test: StaticTest) -> Sheet:
    return Sheet(
        ("Result", "Value"), [row[1:] for row in static_figures(test)], [static_chart(test)]
    )
