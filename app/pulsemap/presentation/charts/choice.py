"""Which beat a method's view shows, and what happens if it has nothing to show."""

from collections.abc import Collection
from typing import NoReturn

from pulsemap.analysis.result import Result
from pulsemap.presentation.charts.chart import NothingToShow
from pulsemap.presentation.view import View, nearest_beat
from pulsemap.pwv.estimate import Estimate


def beat_in_view(result: Result, view: View, measured: Collection[int]) -> int:
    """Choose the beat at the time cursor, or else the nearest that the method has measured.

    Parameters
    ----------
    result : Result
        The analysis of a scan.
    view : View
        The frame, position and method that are shown.
    measured : Collection[int]
        The indices of the beats to choose from. There must be at least one.

    Returns
    -------
    int
        An index into `result.beats`.
    """
    wanted = nearest_beat(result, view.frame)
    return min(measured, key=lambda number: abs(number - wanted))


def nothing(estimate: Estimate) -> NoReturn:
    """Give up on a view, with an estimate's reasons as the message.

    Parameters
    ----------
    estimate : Estimate
        The one that the view would have shown.

    Raises
    ------
    NothingToShow
        Always.
    """
    raise NothingToShow(" ".join(estimate.reasons) or "This view could not be made for the scan.")
