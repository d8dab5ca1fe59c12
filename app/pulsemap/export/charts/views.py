"""The table of views that are made of charts."""

from collections.abc import Callable
from typing import NamedTuple

from pulsemap.analysis.result import Result
from pulsemap.blas import single_threaded
from pulsemap.export.charts.array import array_charts
from pulsemap.export.charts.chart import Chart
from pulsemap.export.charts.correlation import correlation_charts
from pulsemap.export.charts.phase import phase_charts
from pulsemap.export.charts.two_wave import two_wave_charts
from pulsemap.export.charts.uniformity import piecewise_charts, transition_charts
from pulsemap.export.plot_data import View
from pulsemap.progress import Progress, unwatched


class ChartView(NamedTuple):
    title: str
    make: Callable[[Result, View, Progress], list[Chart]]
    widths: tuple[int, ...]  # of its charts, relative to each other
    regional: bool = True  # whether it shows one region, the one at the position cursor

    def charts(self, result: Result, view: View, progress: Progress = unwatched) -> list[Chart]:
        """Raises `NothingToShow` if the scan does not support the view."""
        with single_threaded():
            return self.make(result, view, progress)


VIEWS = {
    "two_wave": ChartView("Two-wave", two_wave_charts, (4, 4, 3)),
    "correlation": ChartView("Correlation", correlation_charts, (5, 3)),
    "transitions": ChartView("AUC index", transition_charts, (1, 1, 1), regional=False),
    "piecewise": ChartView("Piecewise", piecewise_charts, (1,), regional=False),
    "phase": ChartView("Phase", phase_charts, (3, 3, 4)),
    "array": ChartView("Array", array_charts, (3, 5)),
}
