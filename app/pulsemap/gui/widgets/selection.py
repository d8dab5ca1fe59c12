"""The region and the time window, as draggable lines on any plot."""

from pulsemap.gui.model.document import Document
from pulsemap.gui.widgets.plot import Interval, Plot, Span
from pulsemap.presentation.colours import REGION_COLOUR, WINDOW_COLOUR


def whole_region(document: Document) -> Interval | None:
    """In metres."""
    result = document.result
    course = (result.motion or result.wave_map) if result else None
    return None if course is None else (float(course.x[0]), float(course.x[-1]))


def whole_time(document: Document) -> Interval | None:
    scan = document.scan
    return None if scan is None else (float(scan.frame_time[0]), float(scan.frame_time[-1]))


def add_region(plot: Plot, document: Document, vertical: bool) -> Span:
    """On an axis in millimetres."""

    def scaled(part: Interval | None, factor: float) -> Interval | None:
        return part and (factor * part[0], factor * part[1])

    span = Span(
        plot,
        vertical,
        REGION_COLOUR,
        lambda part: document.edit("move region", region=scaled(part, 1e-3)),
    )
    document.changed.connect(
        lambda: span.show(
            scaled(whole_region(document), 1e3), scaled(document.settings.region, 1e3)
        )
    )
    return span


def add_time_window(plot: Plot, document: Document) -> Span:
    span = Span(
        plot, True, WINDOW_COLOUR, lambda part: document.edit("move time window", time_window=part)
    )
    document.changed.connect(lambda: span.show(whole_time(document), document.settings.time_window))
    return span
