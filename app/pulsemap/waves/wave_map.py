"""Wall motion against time and position, on one clock for all lines."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, reduce
from typing import Literal

import numpy as np
import scipy

from pulsemap.core.arrays import Floats
from pulsemap.core.scale import ADULT, Scale
from pulsemap.scan.scan import Scan
from pulsemap.walls.motion import WallMotion
from pulsemap.walls.wall import OUTWARD

Source = Literal["distension", "anterior", "posterior"]
Quantity = Literal["velocity", "displacement", "acceleration"]
UNITS: dict[Quantity, str] = {"velocity": "mm/s", "displacement": "mm", "acceleration": "mm/s²"}
FEWEST_FRAMES = 5
HIGHEST_CUTOFF = 0.45  # of the frame rate
SPLINED_AT_ONCE = 2**18  # values, as fitting a spline takes ten times their memory


@dataclass(frozen=True, eq=False)
class WaveMap:
    """Wall motion against time and position, perpendicular to the vessel and positive outwards.

    Attributes
    ----------
    source : {"distension", "anterior", "posterior"}
        Both walls together, or one.
    time : ndarray (time,)
        In s, evenly spaced and true for every line: the sweep of a line-by-line scanner is already
        taken out.
    x, distance : ndarray (line,)
        Each line's place in the image and along the wall, in m.
    displacement, velocity : ndarray (time, line)
        In m and m/s.
    quality : ndarray (time, line)
        The tracker's correlation, from 0 to 1.
    frame_time : ndarray (frame,)
        When frames were really acquired, in s.
    line_delay : ndarray (line,) or None
        The delays that were corrected for, in s. None if they are unknown.
    from_velocity : bool
        Whether the displacement is an integral of what was recorded.
    scale : Scale
        The factors by which all code that reads the map multiplies an adult's constants.
    """

    source: Source
    time: Floats
    x: Floats
    distance: Floats
    displacement: Floats
    velocity: Floats
    quality: Floats
    frame_time: Floats
    line_delay: Floats | None
    from_velocity: bool = False
    scale: Scale = ADULT

    @property
    def rate(self) -> float:
        """Rows a second, in Hz."""
        return (self.time.size - 1) / float(self.time[-1] - self.time[0])

    @cached_property
    def acceleration(self) -> Floats:
        """The derivative of the velocity, (time, line) in m/s²."""
        return np.asarray(np.gradient(self.velocity, 1 / self.rate, axis=0))

    def values(self, quantity: Quantity) -> Floats:
        """Pick a quantity by its name.

        Parameters
        ----------
        quantity : {"velocity", "displacement", "acceleration"}

        Returns
        -------
        ndarray (time, line)
            In SI units, and not in the `UNITS` that are shown.
        """
        values: Floats = getattr(self, quantity)
        return values

    def during(self, start: float, end: float) -> slice:
        """Find the rows from one instant to another.

        Parameters
        ----------
        start, end : float
            In s, both included.

        Returns
        -------
        slice
            Of the time axis.
        """
        return slice(
            int(np.searchsorted(self.time, start)),
            int(np.searchsorted(self.time, end, side="right")),
        )

    def on_lines(self, lines: slice | np.ndarray) -> "WaveMap":
        """Keep some of the lines.

        Parameters
        ----------
        lines : slice or ndarray
            An index into the line axis.

        Returns
        -------
        WaveMap
            Its `distance` keeps the origin of the whole map.
        """
        return replace(
            self,
            x=self.x[lines],
            distance=self.distance[lines],
            displacement=self.displacement[:, lines],
            velocity=self.velocity[:, lines],
            quality=self.quality[:, lines],
            line_delay=None if self.line_delay is None else self.line_delay[lines],
        )

    def filtered(self, cutoff: float | None) -> "WaveMap":
        """Smooth the displacement and the velocity in time, with `low_pass`.

        Parameters
        ----------
        cutoff : float or None
            In Hz, or None for no filter.

        Returns
        -------
        WaveMap
        """
        if cutoff is None:
            return self
        displacement, velocity = (
            low_pass(values, self.rate, cutoff) for values in (self.displacement, self.velocity)
        )
        return replace(self, displacement=displacement, velocity=velocity)


def low_pass(values: Floats, rate: float, cutoff: float) -> Floats:
    """Filter without delay, by a second-order Butterworth filter run forwards and backwards.

    Parameters
    ----------
    values : ndarray (time, ...)
        At even times.
    rate, cutoff : float
        In Hz. A cut-off from `HIGHEST_CUTOFF` of the rate upwards changes nothing.

    Returns
    -------
    ndarray
        Of the same shape and unit.
    """
    if cutoff >= HIGHEST_CUTOFF * rate:
        return values
    padding = min(round(3 * rate / cutoff), len(values) - 1)
    return np.asarray(
        scipy.signal.sosfiltfilt(_butterworth(rate, cutoff), values, axis=0, padlen=padding)
    )


@lru_cache(32)
def _butterworth(rate: float, cutoff: float) -> Floats:
    """Designing it takes longer than filtering one waveform."""
    return np.asarray(scipy.signal.butter(2, cutoff, fs=rate, output="sos"))


def map_of_walls(scan: Scan, motion: WallMotion, source: Source) -> WaveMap:
    """Make the map of tracked walls.

    Parameters
    ----------
    scan : Scan
        Gives the times of frames and lines.
    motion : WallMotion
        Both walls.
    source : {"distension", "anterior", "posterior"}
        Distension is the sum of both walls' outward motion, in which movement of the whole vessel
        cancels.

    Returns
    -------
    WaveMap
    """
    sides = [side for side in OUTWARD if source in (side, "distension")]
    outward = reduce(np.add, map(motion.outward, sides))
    quality = reduce(np.minimum, map(motion.quality, sides))
    return _on_one_clock(
        scan, motion.lines, source, outward, quality, motion.x, motion.course(*sides)
    )


def ready_made_map(scan: Scan) -> WaveMap:
    """Make the map of a scan that holds wall motion instead of images.

    Parameters
    ----------
    scan : Scan
        Of the kind `map`.

    Returns
    -------
    WaveMap
        A line that never changes is taken to be dead, and has a quality of 0.
    """
    data = scan.read(0, scan.frames).astype(float)
    quantity = scan.content.quantity
    quality = np.broadcast_to(np.ptp(data, axis=0) > 0, data.shape).astype(np.float32)
    if quantity == "acceleration":
        acceleration = scipy.interpolate.CubicSpline(scan.frame_time, data)
        data = acceleration.antiderivative()(scan.frame_time)
        # The integral lacks a constant, and a wall is nearly still for most of the time.
        data -= np.median(data, axis=0)
    from_velocity = quantity in ("velocity", "acceleration")
    motion = data if from_velocity else data - data[0]
    x, z = scan.geometry.line_x, scan.geometry.line_z
    return _on_one_clock(
        scan, range(scan.lines), scan.content.wall, motion, quality, x, (x, z), from_velocity
    )


def _on_one_clock(
    scan: Scan,
    lines: range,
    source: Source,
    motion: Floats,
    quality: Floats,
    x: Floats,
    course: tuple[Floats, Floats],
    from_velocity: bool = False,
) -> WaveMap:
    """Resample all lines at the same even times.

    Line k of frame n was fired at frame_time[n] + line_delay[k] (Li, appendix), so it is read that
    much earlier. The (frame, line) `motion` is a displacement, unless it is `from_velocity`.
    """
    known = None if scan.line_delay is None else scan.line_delay[lines]
    delay = np.zeros(len(lines)) if known is None else known
    frame_time = scan.frame_time
    step = max(float(np.median(np.diff(frame_time))), float(np.ptp(frame_time)) / (4 * scan.frames))
    start, end = frame_time[0] + delay.max(), frame_time[-1] + delay.min()
    time = start + step * np.arange(int((end - start) / step + 1e-6) + 1)

    displacement = np.empty((time.size, len(lines)))
    velocity = np.empty_like(displacement)
    resampled_quality = np.empty_like(displacement, quality.dtype)
    lines_at_once = max(SPLINED_AT_ONCE // scan.frames, 1)
    for first in range(0, len(lines), lines_at_once):
        group = slice(first, first + lines_at_once)
        spline = scipy.interpolate.CubicSpline(frame_time, motion[:, group])
        if from_velocity:
            spline = spline.antiderivative()
        displacement[:, group], velocity[:, group], resampled_quality[:, group] = _resampled(
            spline, quality[:, group], time, delay[group]
        )

    steps = np.hypot(*np.diff(course, axis=1))
    return WaveMap(
        source=source,
        time=time,
        x=x,
        distance=np.concatenate([[0.0], np.cumsum(steps)]),
        displacement=displacement,
        velocity=velocity,
        quality=resampled_quality,
        frame_time=frame_time,
        line_delay=known,
        from_velocity=from_velocity,
    )


def _resampled(
    spline: "scipy.interpolate.PPoly", quality: Floats, time: Floats, delay: Floats
) -> tuple[Floats, Floats, Floats]:
    """Each line's value and slope at `time` less its `delay`, and the poorer frame's quality."""
    stamped = time[:, None] - (delay if np.ptp(delay) else delay[:1])
    piece = np.clip(np.searchsorted(spline.x, stamped, side="right") - 1, 0, spline.x.size - 2)
    since = stamped - spline.x[piece]
    line = np.arange(delay.size)
    at = (piece, line) if np.ptp(delay) else (piece[:, 0],)  # whole rows are far quicker to pick
    slope = spline.c[0][at]
    value = slope * since + spline.c[1][at]
    for coefficients in spline.c[2:]:  # Horner's rule, with each line at times of its own
        slope *= since
        slope += value
        value *= since
        value += coefficients[at]
    return value, slope, np.minimum(quality[at], quality[1:][at])
