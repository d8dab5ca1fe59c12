"""The table of views that are made of charts."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from pulsemap.analysis.result import Result
from pulsemap.core.blas import single_threaded
from pulsemap.core.progress import Progress, no_progress
from pulsemap.presentation.charts.array import array_charts
from pulsemap.presentation.charts.chart import Chart
from pulsemap.presentation.charts.correlation import correlation_charts
from pulsemap.presentation.charts.diastolic import diastolic_charts
from pulsemap.presentation.charts.phase import phase_charts
from pulsemap.presentation.charts.stiffness import stiffness_charts
from pulsemap.presentation.charts.two_wave import two_wave_charts
from pulsemap.presentation.charts.uniformity import piecewise_charts, transition_charts
from pulsemap.presentation.view import View, time_axis


class ChartView(NamedTuple):
    """A view that is made of charts.

    Attributes
    ----------
    title : str
        For the window and for figures.
    make : Callable[[Result, View, Progress], list[Chart]]
        Builds the charts.
    widths : tuple[int, ...]
        Of the charts, relative to each other.
    regional : bool
        Whether it shows one region, the one at the position cursor.
    """

    title: str
    make: Callable[[Result, View, Progress], list[Chart]]
    widths: tuple[int, ...]
    regional: bool = True

    def charts(self, result: Result, view: View, progress: Progress = no_progress) -> list[Chart]:
        """Build the charts, with time read from the origin that the view asks for.

        Parameters
        ----------
        result : Result
            The analysis of a scan.
        view : View
            The frame, position and method that are shown.
        progress : Progress
            Follows any slow computation.

        Returns
        -------
        list[Chart]
            At most one for each of `widths`.

        Raises
        ------
        NothingToShow
            If the scan does not support the view.
        """
        with single_threaded():
            charts = self.make(result, view, progress)
        origin, label = time_axis(result, view)
        return [
            replace(each, x_origin=origin, x_label=label)
            if each.x_is == "time" and not each.whole_scan
            else each
            for each in charts
        ]


VIEWS = {
    "two_wave": ChartView("Two-wave", two_wave_charts, (4, 4, 3)),
    "correlation": ChartView("Correlation", correlation_charts, (5, 3)),
    "transitions": ChartView("AUC index", transition_charts, (1, 1, 1), regional=False),
    "piecewise": ChartView("Piecewise", piecewise_charts, (1,), regional=False),
    "phase": ChartView("Phase", phase_charts, (3, 3, 4)),
    "array": ChartView("Array", array_charts, (3, 5)),
    "stiffness": ChartView("Stiffness", stiffness_charts, (4, 4, 3)),
    "diastolic": ChartView("Diastolic", diastolic_charts, (5, 4, 4)),
}


def chart_count(plot: str) -> int:
    """Count the charts that a plot's figure needs room for.

    Parameters
    ----------
    plot : str
        A key of `VIEWS`, or the name of a plot that stands alone.

    Returns
    -------
    int
        1 for a plot that stands alone.
    """
    return len(VIEWS[plot].widths) if plot in VIEWS else 1
