"""The region and the time window, as draggable lines on any plot."""

from pulsemap.gui.model.document import Document
from pulsemap.gui.widgets.plot import Interval, Plot, Span
from pulsemap.presentation.colours import REGION_COLOUR, WINDOW_COLOUR


def whole_region(document: Document) -> Interval | None:
    """Find the stretch of the vessel within which a region can be chosen.

    Parameters
    ----------
    document : Document

    Returns
    -------
    Interval | None
        The first and last position in metres, or None without tracked walls or a map.
    """
    result = document.result
    course = (result.motion or result.wave_map) if result else None
    return None if course is None else (float(course.x[0]), float(course.x[-1]))


def whole_time(document: Document) -> Interval | None:
    """Find the time within which a window can be chosen.

    Parameters
    ----------
    document : Document

    Returns
    -------
    Interval | None
        The times of the first and last frame in seconds, or None if no scan is open.
    """
    scan = document.scan
    return None if scan is None else (float(scan.frame_time[0]), float(scan.frame_time[-1]))


def add_region(plot: Plot, document: Document, vertical: bool) -> Span:
    """Add the two lines that show and edit the region.

    Parameters
    ----------
    plot : Plot
        Its axis of position must be in millimetres.
    document : Document
        Holds the region.
    vertical : bool
        Whether the lines are vertical, which is so if position is on the x axis.

    Returns
    -------
    Span
        The lines, which follow the document from now on.
    """

    def scaled(part: Interval | None, factor: float) -> Interval | None:
        if part is None:
            return None
        return factor * part[0], factor * part[1]

    def moved(part: Interval | None) -> None:
        document.edit("move region", region=scaled(part, 1e-3))

    def show() -> None:
        whole = scaled(whole_region(document), 1e3)
        span.show(whole, scaled(document.settings.region, 1e3))

    span = Span(plot, vertical, REGION_COLOUR, moved)
    document.changed.connect(show)
    return span


def add_time_window(plot: Plot, document: Document) -> Span:
    """Add the two lines that show and edit the time window.

    Parameters
    ----------
    plot : Plot
        Its x axis must be time in seconds.
    document : Document
        Holds the time window.

    Returns
    -------
    Span
        The lines, which follow the document from now on.
    """
    span = Span(
        plot, True, WINDOW_COLOUR, lambda part: document.edit("move time window", time_window=part)
    )
    document.changed.connect(lambda: span.show(whole_time(document), document.settings.time_window))
    return span
