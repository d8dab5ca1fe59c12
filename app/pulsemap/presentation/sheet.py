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
    """A table and its charts.

    Attributes
    ----------
    header : Sequence[str]
        The columns' headings.
    rows : Sequence[Sequence[Cell]]
        The cells, row by row.
    charts : Sequence[Chart]
        Shown with the table.
    remark : str
        Text that goes with the table.
    """

    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    charts: Sequence[Chart] = ()
    remark: str = ""


def for_clipboard(rows: Iterable[Sequence[Cell]]) -> str:
    """Return a table as text that spreadsheets can paste.

    Parameters
    ----------
    rows : Iterable[Sequence[Cell]]
        The cells, row by row.

    Returns
    -------
    str
        A line for each row, with tabs between the cells.
    """
    text = io.StringIO()
    writer = csv.writer(text, "excel-tab", lineterminator="\n")
    writer.writerows(map(as_cell, row) for row in rows)
    return text.getvalue()


def static_sheet(test: StaticTest) -> Sheet:
    """Present a static test.

    Parameters
    ----------
    test : StaticTest
        The fit of radius against pressure.

    Returns
    -------
    Sheet
        A row for each result, and the chart of the fit.
    """
    rows = [(label, value) for _key, label, value in static_figures(test)]
    return Sheet(("Result", "Value"), rows, [static_chart(test)])
