"""The description of one plot. Values are in the units that its labels name."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from pulsemap.core.arrays import Array, Floats
from pulsemap.core.errors import ExportError

# Stand-ins for the colours of text and of faint text, which depend on the background.
INK, FAINT = "ink", "faint"
SERIES_COLOURS = (
    "#56B4E9",
    "#E69F00",
    "#00B386",
    "#CC79A7",
    "#D55E00",
    "#8F8FFF",
    "#B8A000",
    "#999999",
    "#A0522D",
)
DIVERGING = "diverging"
Axis = Literal["time", "position"] | None


class NothingToShow(ExportError):
    """A view has no content for this result, and the message says why."""


class Series(NamedTuple):
    """One curve, or one set of points.

    Attributes
    ----------
    name : str
        For the legend, and for the columns of an exported table.
    x, y : ndarray
        (point,). NaN breaks a line.
    colour : str
        "#RRGGBB", `INK` or `FAINT`.
    style : Literal['line', 'dashed', 'dots', 'rings']
        How it is drawn.
    error : ndarray or None
        (point,): the length of the error bar to either side in y.
    listed : bool
        Whether it is in the legend.
    labels : tuple of str
        A name to write beside each point, or none at all.
    heading : str
        Its name in an exported table, if the legend has another.
    appended : bool
        Whether its columns end an exported table, so that those released before keep their places.
    """

    name: str
    x: Floats
    y: Floats
    colour: str = INK
    style: Literal["line", "dashed", "dots", "rings"] = "line"
    error: Floats | None = None
    listed: bool = False
    labels: tuple[str, ...] = ()
    heading: str = ""
    appended: bool = False


class Image(NamedTuple):
    """Values that are shown as colours, with a colour bar.

    Attributes
    ----------
    values : Array
        (y, x), evenly spaced in both.
    extent : tuple of float
        The outer edges: x from and to, then y from and to.
    levels : tuple[float, float]
        The values at the ends of the colour scale.
    colours : str
        `DIVERGING`, or the name of a matplotlib colour map.
    label : str
        The quantity and its unit.
    """

    values: Array
    extent: tuple[float, float, float, float]
    levels: tuple[float, float]
    colours: str
    label: str


class Span(NamedTuple):
    """A named, shaded stretch of x.

    Attributes
    ----------
    name : str
        Is written inside it.
    start, end : float
        In the unit of the x axis.
    colour : str
        As "#RRGGBB".
    """

    name: str
    start: float
    end: float
    colour: str


@dataclass(frozen=True, eq=False)
class Chart:
    """One plot, independent of the library that draws it.

    Attributes
    ----------
    title, x_label, y_label : str
        The labels include their units.
    series : tuple[Series, ...]
        The curves and points.
    image : Image or None
        Lies under the series.
    spans : tuple[Span, ...]
        Shaded stretches of x.
    handles : tuple[float, ...]
        Values of x that the user can drag.
    x_range, y_range : tuple[float, float] or None
        The axes' limits, or None to fit the content.
    x_is, y_is : {"time", "position"} or None
        An axis of time (s) or position (mm) carries the cursor that all plots share.
    x_origin : float
        The value of x that its axis calls zero.
    whole_scan : bool
        Whether a time axis spans many beats, so that no one R wave can be its origin.
    x_ticks : tuple[tuple[float, str], ...]
        Named places on the x axis, instead of numbers.
    legend_left : bool
        Whether the legend goes on the left, unless the right is emptier.
    """

    title: str
    x_label: str
    y_label: str
    series: tuple[Series, ...] = ()
    image: Image | None = None
    spans: tuple[Span, ...] = ()
    handles: tuple[float, ...] = ()
    x_range: tuple[float, float] | None = None
    y_range: tuple[float, float] | None = None
    x_is: Axis = None
    y_is: Axis = None
    x_origin: float = 0.0
    whole_scan: bool = False
    x_ticks: tuple[tuple[float, str], ...] = ()
    legend_left: bool = False

    def ranges(self) -> tuple[tuple[float, float], tuple[float, float]]:
        """Return the axes' limits: those given, or else those of the content.

        Returns
        -------
        x_range, y_range : tuple of float
            Each is (from, to).
        """
        if self.image is not None:
            return self.x_range or self.image.extent[:2], self.y_range or self.image.extent[2:]
        x = np.concatenate([[], *(series.x for series in self.series)])
        y = np.concatenate([[], *(series.y for series in self.series)])
        return self.x_range or padded(x, 0.02), self.y_range or padded(y, 0.08)

    def legend_corner(self) -> tuple[bool, bool]:
        """Find the corner in which a legend covers least.

        Returns
        -------
        at_left, at_top : bool
            Among equals it is the top, on the side that `legend_left` asks for.
        """
        (left, right), (bottom, top) = self.ranges()
        width = right - left or 1
        height = top - bottom or 1
        # As fractions of the axes.
        x = (np.concatenate([[], *(each.x for each in self.series)]) - left) / width
        y = (np.concatenate([[], *(each.y for each in self.series)]) - bottom) / height
        # The names of the spans stand along the top.
        name_x = np.array([(span.start - left) / width for span in self.spans])

        def covered(corner: tuple[bool, bool]) -> tuple[int, int]:
            """Count the names, and the points, that a legend in this corner would cover."""
            at_left, at_top = corner
            names_on_side = name_x < 0.4 if at_left else name_x > 0.6
            points_on_side = x < 0.4 if at_left else x > 0.6
            points_at_level = y > 0.65 if at_top else y < 0.35
            names = int(np.sum(names_on_side & at_top))
            return names, int(np.sum(points_on_side & points_at_level))

        sides = (self.legend_left, not self.legend_left)
        corners = [(at_left, at_top) for at_top in (True, False) for at_left in sides]
        return min(corners, key=covered)


def padded(values: Floats, share: float, least: float = 0.0) -> tuple[float, float]:
    """Choose an axis's range around the finite values.

    Parameters
    ----------
    values : ndarray
        Of any shape and unit.
    share : float
        The margin on each side, as a share of the values' range.
    least : float
        The smallest width, as a share of the middle value, so that noise is not magnified.

    Returns
    -------
    low, high : float
        (0, 1) if no value is finite.
    """
    finite = values[np.isfinite(values)]
    if not finite.size:
        return 0.0, 1.0
    middle = float(finite.max() + finite.min()) / 2
    half = max((0.5 + share) * float(np.ptp(finite)), least * abs(middle) / 2) or 0.5
    return middle - half, middle + half


def line_image(
    values: Array, along: Floats, x: Floats, levels: tuple[float, float], colours: str, label: str
) -> Image:
    """Turn values on a scan's lines into an image with position upwards.

    Parameters
    ----------
    values : Array
        (along, line).
    along : ndarray
        (along,): the horizontal coordinate, such as time, evenly spaced.
    x : ndarray
        (line,): positions in m. If they are uneven, each row of the image takes the nearest line.
    levels : tuple[float, float]
        The values at the ends of the colour scale.
    colours : str
        `DIVERGING`, or the name of a matplotlib colour map.
    label : str
        The quantity and its unit.

    Returns
    -------
    Image
        With position in mm.
    """
    even = x.size < 3 or np.allclose(np.diff(x), x[1] - x[0], rtol=1e-3, atol=0)
    rows = np.linspace(x[0], x[-1], x.size if even else 4 * x.size)
    lines = np.rint(np.interp(rows, x, np.arange(x.size))).astype(int)
    half_row = (rows[1] - rows[0]) / 2 if x.size > 1 else 0.5e-3
    half_step = (along[1] - along[0]) / 2
    extent = (
        along[0] - half_step,
        along[-1] + half_step,
        1e3 * (x[0] - half_row),
        1e3 * (x[-1] + half_row),
    )
    by_line = np.ascontiguousarray(values.T, np.float32)
    return Image(by_line[lines], extent, levels, colours, label)


def series_colour(number: int) -> str:
    """Return the colour for one of several series. The colours repeat when there are many.

    Parameters
    ----------
    number : int
        Counted from 0.

    Returns
    -------
    str
        As "#RRGGBB".
    """
    return SERIES_COLOURS[number % len(SERIES_COLOURS)]
