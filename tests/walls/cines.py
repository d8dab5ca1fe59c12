"""Clips of a scanner's screen with known walls.

They are drawn from layers and speckle, without the product's simulator.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy.ndimage import gaussian_filter, map_coordinates

from pulsemap.scan.geometry import Geometry
from pulsemap.scan.scan import Scan
from pulsemap.scan.source import FramesInMemory

PIXEL = 0.08  # mm, as are all lengths here
ROWS, COLUMNS = 240, 280  # of the ultrasound image
TOP, LEFT, BOTTOM, RIGHT = 44, 30, 70, 60  # the screen's margins, in pixels
X, Z = PIXEL * np.arange(COLUMNS), PIXEL * np.arange(ROWS)[:, None]
AXIS = 9.5


@dataclass(frozen=True)
class Clip:
    seed: int = 0
    rate: float = 12.0
    duration: float = 4.5
    periods: tuple[float, ...] = (0.85,)
    diameter: float = 6.0
    distension: float = 0.45
    imt: float = 0.7  # 0 for a wall that gives one bright line
    plaque: float = 0.0  # by which the far wall bulges into the lumen, around x = 16 mm
    slope: float = 0.0
    haze_db: float = -60.0  # of what lies still in the upper lumen, against the adventitia
    slip: float = 0.0  # by which everything sinks within a third of a second, halfway through

    @property
    def time(self):
        return np.arange(max(round(self.duration * self.rate), 1)) / self.rate

    @property
    def feet(self):
        return -1.3 + np.cumsum(np.resize(self.periods, 30))

    @cached_property
    def widening(self):
        """In each frame, above the least."""
        fine = np.arange(0, 6, 0.002)
        since = np.clip(fine[:, None] - self.feet, 0, None)
        pulse = np.sum((1 - np.exp(-((since / 0.07) ** 2))) * np.exp(-since / 0.4), axis=1)
        return self.distension * np.interp(self.time, fine, (pulse - pulse.min()) / np.ptp(pulse))

    @property
    def sinking(self):
        return self.slip * np.clip(3 * (self.time - self.duration / 2), 0, 1)

    def wall(self, side, x, frame=0):
        """Its depth on the screen, at screen positions `x`."""
        half = (self.diameter + self.widening[frame]) / 2 * np.hypot(1, self.slope)
        axis = TOP * PIXEL + AXIS + self.slope * (x - LEFT * PIXEL - X.mean()) + self.sinking[frame]
        return axis + (half if side == "posterior" else -half)

    @cached_property
    def pictures(self):
        """(frame, row, column) grey levels."""
        rng = np.random.default_rng([self.seed, 13])
        below = (Z - AXIS - self.slope * (X - X.mean())) / np.hypot(1, self.slope)
        tissue = self._strength(below, rng) * _speckle(rng)
        under_near_wall = below + self.diameter / 2
        lines = 0.5 + np.exp(-(((under_near_wall - rng.uniform(0.6, 1.2)) / 0.12) ** 2))
        haze = (
            10 ** (self.haze_db / 20) * lines * np.exp(-np.abs(under_near_wall) / 2) * _speckle(rng)
        )
        screens = np.repeat(_screen()[None], self.time.size, axis=0)
        for screen, widening, sinking in zip(screens, self.widening, self.sinking, strict=True):
            from_axis = below - sinking
            # Tissue keeps its volume, so it moves less the further out it lies.
            share = np.minimum(
                np.abs(from_axis) / (self.diameter / 2),
                self.diameter / 2 / (np.abs(from_axis) + 1e-9),
            )
            source = (Z - sinking - np.sign(from_axis) * share * widening / 2) / PIXEL
            moved = map_coordinates(
                tissue, np.broadcast_arrays(source, np.arange(COLUMNS)), order=1, mode="nearest"
            )
            echo = np.abs(moved + haze + 0.008 * _speckle(rng))
            grey = (
                255 * np.clip(1 + 20 * np.log10(gaussian_filter(echo, 0.8) / 1.6) / 48, 0, 1) ** 1.4
            )
            screen[TOP : TOP + ROWS, LEFT : LEFT + COLUMNS] = grey
        return screens

    def _strength(self, below, rng):
        muscle = np.minimum(
            0.12 * np.exp(20 * gaussian_filter(rng.standard_normal(below.shape), (2.5, 50))), 0.5
        )
        within_pixel = PIXEL * np.linspace(-0.4, 0.4, 5)
        return gaussian_filter(
            np.mean([self._layers(below + each, muscle) for each in within_pixel], axis=0), (0.5, 0)
        )

    def _layers(self, below, muscle):
        outside = np.abs(below) - self.diameter / 2
        bulge = self.plaque * np.exp(-(((X - 16) / 2.5) ** 2)) * (below > 0)
        strength = np.where(outside < self.imt + 0.7, 1.0, muscle)
        strength = np.where(
            outside < self.imt, np.where(outside + bulge < 0.22, 0.3, 0.08), strength
        )
        return np.where(outside + bulge < 0, 0.0, strength)

    def scan(self, first=0):
        """From frame `first` on."""
        pictures, time = self.pictures[first:], self.time[first:]
        step = 1e-3 * PIXEL
        return Scan(
            name="clip",
            kind="bmode",
            source=FramesInMemory(np.ascontiguousarray(pictures.transpose(0, 2, 1))),
            geometry=Geometry.of(step * np.arange(pictures.shape[2]), 0.0, step, pictures.shape[1]),
            frame_time=time - time[0],
            frame_rate=self.rate if time.size > 1 else None,
            line_delay=None,
            pixel_size=step,
        )

    def still(self):
        return replace(self, duration=0.0).scan()


def random_clip(seed):
    """From clean to so hazy that the near intima is hidden.

    At 8 to 20 frames a second, with a slip of the probe.
    """
    rng = np.random.default_rng([seed, 7])
    diameter = rng.uniform(4, 7.5)
    return Clip(
        seed=seed,
        rate=float(rng.choice([8, 10, 12, 20])),
        periods=tuple(rng.uniform(0.65, 1.05) * rng.lognormal(0, 0.03, 5)),
        diameter=diameter,
        distension=diameter * rng.uniform(0.04, 0.1),
        imt=rng.uniform(0.5, 1.0),
        slope=rng.uniform(-0.12, 0.12),
        haze_db=rng.uniform(-34, -14),
        slip=rng.uniform(-1.2, 1.2),
    )


def _speckle(rng):
    parts = gaussian_filter(rng.standard_normal((2, ROWS, COLUMNS), np.float32), (0, 0.9, 2.5))
    return (parts[0] + 1j * parts[1]) / (np.sqrt(2) * parts.std())


def _screen():
    """A header with a name, text, and a bar of keys under a black band as wide as an artery."""
    screen = Image.new("L", (LEFT + COLUMNS + RIGHT, TOP + ROWS + BOTTOM))
    pen, font = ImageDraw.Draw(screen), ImageFont.load_default(13)
    pen.rectangle((0, 0, screen.width, 18), fill=70)
    pen.text((4, 2), "DOE, JANE  ID 4711  born 1961-03-02  General Hospital", fill=255, font=font)
    pen.text((4, 22), "L12-5  Vasc Car  MI 0.8  TIs 0.1  12:04:55", fill=220, font=font)
    for number, text in enumerate(("Gn 64", "DR 55", "FR 12", "D 2.0")):
        pen.text((LEFT + COLUMNS + 12, TOP + 50 * number), text, fill=220, font=font)
    pen.rectangle((LEFT, screen.height - 16, LEFT + COLUMNS, screen.height), fill=110)
    pen.text(
        (LEFT + 6, screen.height - 16),
        "Res     Auto Gain     Clips     Page 2",
        fill=255,
        font=font,
    )
    return np.asarray(screen)
