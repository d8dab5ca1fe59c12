"""Wall motion against time and position, on one clock for all lines."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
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


@dataclass(frozen=True, eq=False)
class WaveMap:
    """Motion (time, line) in SI units, perpendicular to the vessel and positive outwards.

    `time` is evenly spaced and true for every line: the sweep of a line-by-line scanner is already taken out.
    `x` is each line's place in the image, and `distance` its place along the wall.
    """

    source: Source
    time: Floats
    x: Floats
    distance: Floats
    displacement: Floats
    velocity: Floats
    quality: Floats
    frame_time: Floats  # when frames were really acquired
    line_delay: Floats | None  # what was corrected for; None if unknown
    from_velocity: bool = False  # whether the displacement is an integral of what was recorded
    scale: Scale = ADULT  # by which all that reads the map multiplies its constants

    @property
    def rate(self) -> float:
        return (self.time.size - 1) / float(self.time[-1] - self.time[0])

    @cached_property
    def acceleration(self) -> Floats:
        return np.asarray(np.gradient(self.velocity, 1 / self.rate, axis=0))

    def values(self, quantity: Quantity) -> Floats:
        values: Floats = getattr(self, quantity)
        return values

    def during(self, start: float, end: float) -> slice:
        """The rows from one instant to another."""
        return slice(
            int(np.searchsorted(self.time, start)),
            int(np.searchsorted(self.time, end, side="right")),
        )

    def on_lines(self, lines: slice | np.ndarray) -> "WaveMap":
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
        if cutoff is None:
            return self
        displacement, velocity = (
            low_pass(values, self.rate, cutoff) for values in (self.displacement, self.velocity)
        )
        return replace(self, displacement=displacement, velocity=velocity)


def low_pass(values: Floats, rate: float, cutoff: float) -> Floats:
    """Along the first axis and without delay. A cut-off near or above the Nyquist frequency changes nothing."""
    if cutoff >= 0.45 * rate:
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
    """Distension is the sum of both walls' outward motion, in which movement of the whole vessel cancels."""
    sides = [side for side in OUTWARD if source in (side, "distension")]
    displacement = scipy.interpolate.CubicSpline(
        scan.frame_time, np.sum([motion.outward(side) for side in sides], axis=0)
    )
    quality = np.min([motion.quality(side) for side in sides], axis=0)
    return _on_one_clock(
        scan, motion.lines, source, displacement, quality, motion.x, motion.course(*sides)
    )


def ready_made_map(scan: Scan) -> WaveMap:
    """The content of a scan of the kind `map`. A line that never changes is taken to be dead."""
    data, quantity = scan.read(0, scan.frames).astype(float), scan.content.quantity
    quality = np.broadcast_to(np.ptp(data, axis=0) > 0, data.shape).astype(np.float32)
    if (
        quantity == "acceleration"
    ):  # its integral lacks a constant, and a wall is nearly still for most of the time
        data = scipy.interpolate.CubicSpline(scan.frame_time, data).antiderivative()(
            scan.frame_time
        )
        data -= np.median(data, axis=0)
    if quantity in ("diameter", "displacement"):
        displacement: scipy.interpolate.PPoly = scipy.interpolate.CubicSpline(
            scan.frame_time, data - data[0]
        )
    else:
        displacement = scipy.interpolate.CubicSpline(scan.frame_time, data).antiderivative()
    x, z = scan.geometry.line_x, scan.geometry.line_z
    wave_map = _on_one_clock(
        scan, range(scan.lines), scan.content.wall, displacement, quality, x, (x, z)
    )
    return replace(wave_map, from_velocity=quantity in ("velocity", "acceleration"))


def _on_one_clock(
    scan: Scan,
    lines: range,
    source: Source,
    displacement: "scipy.interpolate.PPoly",
    quality: Floats,
    x: Floats,
    course: tuple[Floats, Floats],
) -> WaveMap:
    """Line k of frame n was fired at frame_time[n] + line_delay[k] (Li, appendix), so it is read that much earlier."""
    known = None if scan.line_delay is None else scan.line_delay[lines]
    delay = np.zeros(len(lines)) if known is None else known
    frame_time = scan.frame_time
    step = max(float(np.median(np.diff(frame_time))), float(np.ptp(frame_time)) / (4 * scan.frames))
    start, end = frame_time[0] + delay.max(), frame_time[-1] + delay.min()
    time = start + step * np.arange(int((end - start) / step + 1e-6) + 1)

    stamped = time[:, None] - (delay if np.ptp(delay) else delay[:1])
    piece = np.clip(np.searchsorted(frame_time, stamped, side="right") - 1, 0, scan.frames - 2)
    since, line = stamped - frame_time[piece], np.arange(len(lines))
    at = (piece, line) if np.ptp(delay) else (piece[:, 0],)  # whole rows are far quicker to pick
    slope = displacement.c[0][at]
    value = slope * since + displacement.c[1][at]
    for coefficients in displacement.c[2:]:  # Horner's rule, with each line at times of its own
        slope *= since
        slope += value
        value *= since
        value += coefficients[at]

    steps = np.hypot(*np.diff(course, axis=1))
    return WaveMap(
        source=source,
        time=time,
        x=x,
        distance=np.concatenate([[0.0], np.cumsum(steps)]),
        displacement=value,
        velocity=slope,
        quality=np.minimum(quality[at], quality[1:][at]),
        frame_time=frame_time,
        line_delay=known,
    )
