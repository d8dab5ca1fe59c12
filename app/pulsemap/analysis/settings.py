"""Everything that a user can choose about an analysis."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, get_args

import numpy as np

from pulsemap.errors import SettingsError
from pulsemap.pwv import correlation, piecewise
from pulsemap.pwv.diastolic.wall_law import WallLaw
from pulsemap.pwv.transitions import Area
from pulsemap.scale import Scale
from pulsemap.scan.scan import Scan, Signal, SignalTable
from pulsemap.stiffness.indices import BLOOD_DENSITY
from pulsemap.stiffness.pressure import PASCALS, Cuff, Unit, implausible
from pulsemap.stiffness.static import DENSITIES
from pulsemap.walls.tracking import TRACKERS, WINDOW, Tracker
from pulsemap.walls.wall import Side, Wall
from pulsemap.waves.beats import Beat
from pulsemap.waves.wave_map import Source

RANGES = {
    "tracking_window": (0.03e-3, 20e-3, " m"),
    "correlation_window": (0.01, 2.0, " s"),
    "correlation_peak": (-0.4, 0.4, " s"),
    "piecewise_kernel": (0.2e-3, 0.1, " m"),
    "piecewise_overlap": (0.0, 0.95, ""),
    "wall_thickness": (0.01e-3, 10e-3, " m"),
    "density": (*DENSITIES, " kg/m³"),
    "signal_offset": (-1e5, 1e5, " s"),
    "pressure_offset": (-1.0, 1.0, " s"),
}
CHOICES = {
    "tracker": (None, *TRACKERS),
    "map_source": get_args(Source),
    "auc_area": get_args(Area),
    "pressure_unit": tuple(PASCALS),
    "wall_law": get_args(WallLaw),
}
LENGTHS = {"lumen": 2, "time_window": 2, "region": 2, "pressure": 2, "array_band": 2, "phase_periods": 4}
LOWEST_CUTOFF = 10.0  # Hz
MOST_UPSAMPLING = 64


class Automatic(float):
    """A default that is written for an adult's neck, and follows the heart period or the lumen in any other scan.

    It is a number like any other, and differs only in that no user chose it.
    """


AUTOMATIC = {
    "tracking_window": Automatic(WINDOW),
    "low_pass": Automatic(60.0),
    "correlation_window": Automatic(correlation.WINDOW),
    "piecewise_kernel": Automatic(piecewise.KERNEL),
}


@dataclass(frozen=True, kw_only=True)
class Settings:
    """SI units. None leaves a choice to PulseMap, or takes all of the scan."""

    lumen: tuple[float, float] | None = None  # x and z of a point inside the artery, in the first frame
    anterior: Wall | None = None
    posterior: Wall | None = None
    tracker: Tracker | None = None
    tracking_window: float = AUTOMATIC["tracking_window"]
    map_source: Source = "distension"
    low_pass: float | None = AUTOMATIC["low_pass"]  # None for no filter
    upsampling: int = 10
    time_window: tuple[float, float] | None = None  # beats count if they rise within it
    region: tuple[float, float] | None = None  # from x to x
    pressure: tuple[float, float] | None = None  # systolic and diastolic
    mean_pressure: float | None = None  # the cuff's, for scaling
    pressure_unit: Unit = "mmHg"  # in which pressures are shown
    scale_pressure: bool = False  # from the arm to the imaged artery
    wall_thickness: float | None = None
    density: float = BLOOD_DENSITY
    signals: SignalTable | None = None  # in place of the scan's own signals of the same kinds
    signal_offset: float = 0.0  # added to the times of all signals
    pressure_offset: float = 0.0  # added to those of the pressure waveform as well
    excluded_beats: tuple[float, ...] = ()  # an instant within each
    transitions: tuple[float, ...] | None = None  # x of each; () for none
    auc_area: Area = "magnitude"
    correlation_window: float = AUTOMATIC["correlation_window"]
    correlation_peak: float | None = None  # the lag near which a peak is followed
    piecewise_kernel: float = AUTOMATIC["piecewise_kernel"]
    piecewise_overlap: float = piecewise.OVERLAP
    phase_periods: tuple[float, ...] | None = None  # from the foot: where I, II and III start, and III ends
    array_band: tuple[float, float] | None = None
    wall_law: WallLaw = "stiffening"
    automatic: tuple[str, ...] = field(init=False, repr=False)  # so that a chosen 60 Hz differs from the default's

    def __post_init__(self) -> None:
        unchosen = tuple(name for name in AUTOMATIC if isinstance(getattr(self, name), Automatic))
        object.__setattr__(self, "automatic", unchosen)
        for name in (*LENGTHS, "excluded_beats", "transitions"):
            if (given := getattr(self, name)) is not None:
                values = tuple(np.ravel(given).astype(float).tolist())
                if len(values) != LENGTHS.get(name, len(values)) or not np.isfinite(values).all():
                    raise SettingsError(f"The {_words(name)} must be {LENGTHS.get(name, 'a list of')} finite numbers.")
                object.__setattr__(self, name, values if name in LENGTHS else tuple(sorted(set(values))))
        for name in ("time_window", "region", "array_band"):
            if (span := getattr(self, name)) is not None and span[0] >= span[1]:
                raise SettingsError(f"The {_words(name)} must end after it starts.")
        if self.phase_periods is not None and np.any(np.diff(self.phase_periods) < 0):
            raise SettingsError("The phase periods must follow one another: I, then II, then III.")
        for name, choices in CHOICES.items():
            if (choice := getattr(self, name)) not in choices:
                listed = ", ".join(filter(None, choices))
                raise SettingsError(f"There is no {_words(name)} {choice!r}: choose one of {listed}.")
        for name, (low, high, unit) in RANGES.items():
            if (value := getattr(self, name)) is not None and not low <= value <= high:
                raise SettingsError(f"The {_words(name)} must be from {low:g} to {high:g}{unit}.")
        if self.pressure is not None:
            if reason := implausible(*self.pressure):
                raise SettingsError(reason)
            if self.mean_pressure is not None and not self.pressure[1] < self.mean_pressure < self.pressure[0]:
                raise SettingsError("The mean pressure must lie between the diastolic and the systolic one.")
        if self.low_pass is not None and not LOWEST_CUTOFF <= self.low_pass < math.inf:
            raise SettingsError(f"The low-pass must be {LOWEST_CUTOFF:g} Hz or more, or off.")
        if self.upsampling not in range(1, MOST_UPSAMPLING + 1):
            raise SettingsError(f"The upsampling must be a whole number from 1 to {MOST_UPSAMPLING}.")
        object.__setattr__(self, "upsampling", int(self.upsampling))

    def at_scale(self, scale: Scale) -> "Settings":
        """These settings with each automatic value worked out for an animal of that size. Chosen values stay."""
        factors = {
            "tracking_window": scale.length,
            "low_pass": 1 / scale.time,
            "correlation_window": scale.time,
            "piecewise_kernel": scale.length,
        }
        values: dict[str, Any] = {}
        for name in self.automatic:
            low, high, _ = RANGES.get(name, (LOWEST_CUTOFF, math.inf, ""))
            rounded = float(f"{factors[name] * AUTOMATIC[name]:.2g}")
            values[name] = min(max(rounded, low), high)
        return replace(self, **values)

    def drawn(self, side: Side) -> Wall | None:
        return self.anterior if side == "anterior" else self.posterior

    @property
    def cuff(self) -> Cuff:
        return Cuff(self.pressure, self.mean_pressure, self.pressure_unit)

    def signals_with(self, scan: Scan) -> dict[str, Signal]:
        """The signals that count, on the frames' clock."""
        signals = {**scan.signals, **(self.signals.signals if self.signals else {})}
        offsets = {"pressure": self.signal_offset + self.pressure_offset}
        return {key: signal.delayed(offsets.get(key, self.signal_offset)) for key, signal in signals.items()}

    def excludes(self, beat: Beat) -> bool:
        return any(beat.start <= instant < beat.end for instant in self.excluded_beats)

    def toggling(self, beat: Beat) -> tuple[float, ...]:
        """The excluded beats, with one taken out of them or added."""
        others = tuple(instant for instant in self.excluded_beats if not beat.start <= instant < beat.end)
        return others if self.excludes(beat) else (*others, beat.upstroke)

    def carried_over(self, old: Scan, new: Scan) -> "Settings":
        """The same pixels and frames of one recording that was read again at another scale or frame rate.

        If it has become another recording altogether, what was drawn on the first is dropped.
        """
        was, now = old.geometry, new.geometry
        if (old.frames, was.lines, was.samples) != (new.frames, now.lines, now.samples):
            placed = ("lumen", "anterior", "posterior", "region", "transitions", "time_window", "excluded_beats")
            return replace(self, **{name: getattr(Settings(), name) for name in placed})
        zoom = now.line_spacing / was.line_spacing
        stretch = now.depth_step / was.depth_step if was.samples else 1.0

        def scaled(point: tuple[float, float]) -> tuple[float, float]:
            return zoom * point[0], now.first_depth + stretch * (point[1] - was.first_depth)

        def moved(wall: Wall | None) -> Wall | None:
            return wall and Wall(tuple(map(scaled, wall.points)), wall.frame)

        start, end = np.interp(self.time_window or (0, 0), old.frame_time, new.frame_time)
        return replace(
            self,
            lumen=self.lumen and scaled(self.lumen),
            region=self.region and (zoom * self.region[0], zoom * self.region[1]),
            transitions=self.transitions and tuple(zoom * at for at in self.transitions),
            excluded_beats=tuple(np.interp(self.excluded_beats, old.frame_time, new.frame_time)),
            anterior=moved(self.anterior),
            posterior=moved(self.posterior),
            time_window=(start, end) if start < end else None,
        )


def _words(name: str) -> str:
    return name.replace("_", " ")
