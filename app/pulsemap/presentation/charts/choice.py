"""Which region and beat a method's view is about."""

from collections.abc import Collection
from typing import NoReturn

from pulsemap.analysis.result import Result
from pulsemap.presentation.charts.chart import NothingToShow
from pulsemap.presentation.view import View, nearest_beat
from pulsemap.pwv.estimate import Estimate


def beat_in_view(result: Result, view: View, measured: Collection[int]) -> int:
    """The beat at the time cursor, or else the nearest that the method has worked on."""
    wanted = nearest_beat(result, view.frame)
    return min(measured, key=lambda number: abs(number - wanted))


def nothing(estimate: Estimate) -> NoReturn:
    raise NothingToShow(" ".join(estimate.reasons) or "This view could not be made for the scan.")
