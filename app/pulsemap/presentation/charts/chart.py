"""The description of one plot. Values are in the units that its labels name."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from pulsemap.core.arrays import Array, Floats
from pulsemap.core.errors import ExportError

INK, FAINT = "ink", "faint"  # the colours of text and of quiet text, whatever the background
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
    """Every series has a `name`, for the table. Those that are `listed` are in the legend too."""

    name: str
    x: Floats
    y: Floats
    colour: str = INK
    style: Literal["line", "dashed", "dots", "rings"] = "line"
    error: Floats | None = None  # to either side in y
    listed: bool = False


class Image(NamedTuple):
    values: Array  # (y, x), evenly spaced in both
    extent: tuple[float, float, float, float]  # outer edges: x from and to, y from and to
    levels: tuple[float, float]
    colours: str  # `DIVERGING`, or a scale of matplotlib's
    label: str


class Span(NamedTuple):
    """A named, shaded stretch of x."""

    name: str
    start: float
    end: float
    colour: str


@dataclass(frozen=True, eq=False)
class Chart:
    title: str
    x_label: str
    y_label: str
    series: tuple[Series, ...] = ()
    image: Image | None = None
    spans: tuple[Span, ...] = ()
    handles: tuple[float, ...] = ()  # values of x that the user can drag
    x_range: tuple[float, float] | None = None
    y_range: tuple[float, float] | None = None
    x_is: Axis = None  # an axis of time (s) or position (mm) carries the shared cursor
    y_is: Axis = None
    x_origin: float = 0.0  # the value of x that its axis calls zero
    whole_scan: bool = (
        False  # whether an axis of time spans many beats, so that no one R wave can be its origin
    )
    x_ticks: tuple[tuple[float, str], ...] = ()  # named places, instead of numbers
    legend_left: bool = False

    def ranges(self) -> tuple[tuple[float, float], tuple[float, float]]:
        """Those given, or else those of the content."""
        if self.image is not None:
            return self.x_range or self.image.extent[:2], self.y_range or self.image.extent[2:]
        x, y = (
            np.concatenate([[], *(getattr(each, name) for each in self.series)]) for name in "xy"
        )
        return self.x_range or padded(x, 0.02), self.y_range or padded(y, 0.08)


def padded(values: Floats, share: float, least: float = 0.0) -> tuple[float, float]:
    """A range around the finite values, and at least `least` of their middle, so that noise is not magnified."""
    finite = values[np.isfinite(values)]
    if not finite.size:
        return 0.0, 1.0
    middle = float(finite.max() + finite.min()) / 2
    half = max((0.5 + share) * float(np.ptp(finite)), least * abs(middle) / 2) or 0.5
    return middle - half, middle + half


def line_image(
    values: Array, along: Floats, x: Floats, levels: tuple[float, float], colours: str, label: str
) -> Image:
    """(along, line) `values` as a picture with position (mm) upwards. Only `along` need be evenly spaced."""
    even = x.size < 3 or np.allclose(np.diff(x), x[1] - x[0], rtol=1e-3, atol=0)
    rows = np.linspace(x[0], x[-1], x.size if even else 4 * x.size)
    lines = np.rint(np.interp(rows, x, np.arange(x.size))).astype(int)
    half_row, half_step = (
        (rows[1] - rows[0]) / 2 if x.size > 1 else 0.5e-3,
        (along[1] - along[0]) / 2,
    )
    extent = (
        along[0] - half_step,
        along[-1] + half_step,
        1e3 * (x[0] - half_row),
        1e3 * (x[-1] + half_row),
    )
    return Image(
        np.ascontiguousarray(values[:, lines].T, np.float32), extent, levels, colours, label
    )


def series_colour(number: int) -> str:
    return SERIES_COLOURS[number % len(SERIES_COLOURS)]
