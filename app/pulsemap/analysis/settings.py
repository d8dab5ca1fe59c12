"""Everything that a user can choose about an analysis."""

import math
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np

from pulsemap.errors import SettingsError
from pulsemap.scan.scan import Scan
from pulsemap.stiffness.exponential import check_pressure
from pulsemap.walls.tracking import TRACKERS, WINDOW, Tracker
from pulsemap.walls.wall import Side, Wall
from pulsemap.waves.wave_map import Source

TRACKING_WINDOWS = (0.3e-3, 10e-3)  # m
LOWEST_CUTOFF = 10.0  # Hz
MOST_UPSAMPLING = 64


@dataclass(frozen=True, kw_only=True)
class Settings:
    """SI units. None leaves a choice to PulseMap, or takes all of the scan."""

    lumen: tuple[float, float] | None = None  # x and z of a point inside the artery, in the first frame
    anterior: Wall | None = None
    posterior: Wall | None = None
    tracker: Tracker | None = None
    tracking_window: float = WINDOW
    map_source: Source = "distension"
    low_pass: float | None = 60.0  # None for no filter
    upsampling: int = 10
    time_window: tuple[float, float] | None = None  # beats count if they rise within it
    region: tuple[float, float] | None = None  # from x to x
    pressure: tuple[float, float] | None = None  # systolic and diastolic

    def __post_init__(self) -> None:
        for name in ("lumen", "time_window", "region", "pressure"):
            pair = getattr(self, name)
            if pair is not None:
                if len(pair) != 2 or not all(math.isfinite(value) for value in pair):
                    raise SettingsError(f"The {name.replace('_', ' ')} must be two finite numbers.")
                object.__setattr__(self, name, (float(pair[0]), float(pair[1])))
        for name, span in (("time window", self.time_window), ("region", self.region)):
            if span is not None and span[0] >= span[1]:
                raise SettingsError(f"The {name} must end after it starts.")
        if self.pressure is not None:
            check_pressure(*self.pressure)
        if self.tracker is not None and self.tracker not in TRACKERS:
            raise SettingsError(f"There is no tracker {self.tracker!r}: choose one of {', '.join(TRACKERS)}.")
        if self.map_source not in get_args(Source):
            raise SettingsError(f"There is no map of {self.map_source!r}: choose one of {', '.join(get_args(Source))}.")
        if not TRACKING_WINDOWS[0] <= self.tracking_window <= TRACKING_WINDOWS[1]:
            raise SettingsError("The tracking window must be from {:g} to {:g} m.".format(*TRACKING_WINDOWS))
        if self.low_pass is not None and not LOWEST_CUTOFF <= self.low_pass < math.inf:
            raise SettingsError(f"The low-pass must be {LOWEST_CUTOFF:g} Hz or more, or off.")
        if self.upsampling not in range(1, MOST_UPSAMPLING + 1):
            raise SettingsError(f"The upsampling must be a whole number from 1 to {MOST_UPSAMPLING}.")
        object.__setattr__(self, "upsampling", int(self.upsampling))

    def drawn(self, side: Side) -> Wall | None:
        return self.anterior if side == "anterior" else self.posterior

    def carried_over(self, old: Scan, new: Scan) -> "Settings":
        """The same pixels and frames of one recording that was read again at another scale or frame rate."""
        zoom = new.pixel_size / old.pixel_size if new.pixel_size and old.pixel_size else 1.0

        def scaled(pair: tuple[float, float]) -> tuple[float, float]:
            return zoom * pair[0], zoom * pair[1]

        def moved(wall: Wall | None) -> Wall | None:
            return wall and Wall(tuple(map(scaled, wall.points)), wall.frame)

        start, end = np.interp(self.time_window or (0, 0), old.frame_time, new.frame_time)
        return replace(
            self,
            lumen=self.lumen and scaled(self.lumen),
            region=self.region and scaled(self.region),
            anterior=moved(self.anterior),
            posterior=moved(self.posterior),
            time_window=(start, end) if start < end else None,
        )
