"""Everything that a user can choose about an analysis."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, Literal, get_args

import numpy as np

from pulsemap.analysis.option import Automatic, Option, declared_options
from pulsemap.core.errors import SettingsError
from pulsemap.core.scale import Scale
from pulsemap.pwv import correlation, piecewise
from pulsemap.pwv.diastolic.wall_law import WallLaw
from pulsemap.pwv.transitions import Area
from pulsemap.scan.scan import Scan, Signal, SignalTable
from pulsemap.stiffness.indices import BLOOD_DENSITY
from pulsemap.stiffness.pressure import PASCALS, Cuff, Unit, implausible
from pulsemap.stiffness.static import DENSITIES
from pulsemap.walls.intima_media import BOUNDARIES, Boundary
from pulsemap.walls.tracking import TRACKERS, WINDOW, Tracker
from pulsemap.walls.wall import OUTWARD, Side, Wall
from pulsemap.waves.beats import Beat
from pulsemap.waves.wave_map import Source

Sex = Literal["female", "male"]
DRAWN: tuple[Side | Boundary, ...] = (
    *OUTWARD,
    *BOUNDARIES,
)  # the settings that are lines on the image
CHOICES = {
    "tracker": (None, *TRACKERS),
    "map_source": get_args(Source),
    "auc_area": get_args(Area),
    "pressure_unit": tuple(PASCALS),
    "wall_law": get_args(WallLaw),
    "sex": (None, *get_args(Sex)),
}
LENGTHS = {
    "lumen": 2,
    "time_window": 2,
    "region": 2,
    "pressure": 2,
    "array_band": 2,
    "phase_periods": 4,
}
PLACED = (
    *DRAWN,
    "lumen",
    "imt_centre",
    "region",
    "transitions",
    "time_window",
    "excluded_beats",
    "kept_beats",
)
LOWEST_CUTOFF = 10.0  # Hz
MOST_UPSAMPLING = 64


@dataclass(frozen=True, kw_only=True)
class Settings:
    """SI units. None leaves a choice to PulseMap, or takes all of the scan."""

    lumen: tuple[float, float] | None = (
        None  # x and z of a point inside the artery, in the first frame
    )
    anterior: Wall | None = None
    posterior: Wall | None = None
    tracker: Tracker | None = None
    tracking_window: Annotated[
        float,
        Option(
            limits=(0.03e-3, 20e-3),
            label="Window",
            unit="mm",
            step=0.5,
            decimals=1,
            follows="length",
            tooltip="Length of echo followed, centred on the wall: Li's 3.5 mm, scaled to the lumen until you set it.",
        ),
    ] = Automatic(WINDOW)
    map_source: Source = "distension"
    # None for no filter
    low_pass: Annotated[
        float | None,
        Option(
            limits=(LOWEST_CUTOFF, 1e6),
            unit="Hz",
            follows="frequency",
        ),
    ] = Automatic(60.0)
    upsampling: Annotated[int, Option(limits=(1, MOST_UPSAMPLING), method="upstroke_50")] = 10
    time_window: tuple[float, float] | None = None  # beats count if they rise within it
    region: tuple[float, float] | None = None  # from x to x
    pressure: tuple[float, float] | None = None  # systolic and diastolic
    mean_pressure: float | None = None  # the cuff's, for scaling
    pressure_unit: Unit = "mmHg"  # in which pressures are shown
    scale_pressure: bool = False  # from the arm to the imaged artery
    wall_thickness: Annotated[
        float | None,
        Option(
            limits=(0.01e-3, 10e-3),
            label="Thickness",
            unit="mm",
            step=0.01,
            decimals=2,
            unset="the IMT",
            tooltip="Of the wall, for Young's modulus: the IMT, unless you type another or measure it with the calliper.",
        ),
    ] = None
    density: Annotated[
        float,
        Option(
            limits=DENSITIES,
            label="Density",
            unit="kg/m³",
            step=10,
            tooltip="1060 for blood, 1000 for water.",
        ),
    ] = BLOOD_DENSITY
    signals: SignalTable | None = None  # in place of the scan's own signals of the same kinds
    signal_offset: Annotated[
        float,
        Option(
            limits=(-1e5, 1e5),
            label="Signal offset",
            unit="ms",
            step=5,
            tooltip="Added to the times of the ECG, the heart sounds and the pressure, to bring them onto the scan's clock.",
        ),
    ] = 0.0
    pressure_offset: Annotated[
        float,
        Option(
            limits=(-1.0, 1.0),
            label="Pressure offset",
            unit="ms",
            decimals=1,
            tooltip="Added to the pressure's times as well. Any delay left against the diameter reads as viscosity.",
        ),
    ] = 0.0
    excluded_beats: tuple[float, ...] = ()  # an instant within each
    kept_beats: tuple[float, ...] = ()  # an instant within each that counts although it has a fault
    transitions: tuple[float, ...] | None = None  # x of each; () for none
    auc_area: Area = "magnitude"
    correlation_window: Annotated[
        float,
        Option(
            limits=(0.01, 2.0),
            label="Window",
            unit="ms",
            step=50,
            follows="time",
            method="correlation",
            view="correlation",
            tooltip="Length of the reference, centred on the upstroke. Nauleau uses 0.3 to 0.5 s.",
        ),
    ] = Automatic(correlation.WINDOW)
    correlation_peak: Annotated[
        float | None,
        Option(
            limits=(-0.4, 0.4),
            label="Peak",
            unit="ms",
            step=5,
            unset="Most distant",
            method="correlation",
            view="correlation",
            tooltip="The peak nearest to this lag is followed.",
        ),
    ] = None
    piecewise_kernel: Annotated[
        float,
        Option(
            limits=(0.2e-3, 0.1),
            label="Kernel",
            unit="mm",
            decimals=1,
            follows="length",
            view="piecewise",
            tooltip="Length of wall in each regression. A shorter one resolves more, is noisier and has a lower upper limit.",
        ),
    ] = Automatic(piecewise.KERNEL)
    piecewise_overlap: Annotated[
        float,
        Option(
            limits=(0.0, 0.95),
            label="Overlap",
            unit="%",
            step=5,
            view="piecewise",
            tooltip="How much of each kernel the next one shares.",
        ),
    ] = piecewise.OVERLAP
    # from the foot: where I, II and III start, and III ends
    phase_periods: Annotated[tuple[float, ...] | None, Option(method="phase")] = None
    array_band: Annotated[tuple[float, float] | None, Option(method="music")] = None
    wall_law: WallLaw = "stiffening"
    intima: Wall | None = None  # the far wall's lumen-intima boundary
    adventitia: Wall | None = None  # its media-adventitia boundary
    # x of the middle of the stretch over which their distance is measured
    imt_centre: Annotated[float | None, Option(limits=(-1.0, 1.0), unit="mm")] = None
    age: Annotated[
        float | None,
        Option(
            limits=(1, 120),
            label="Age",
            unit="years",
            unset="not given",
            tooltip="With both age and sex, the IMT of a common carotid artery gets its percentile.",
        ),
    ] = None
    sex: Sex | None = None
    automatic: tuple[str, ...] = field(
        init=False, repr=False
    )  # so that a chosen 60 Hz differs from the default's

    def __post_init__(self) -> None:
        unchosen = tuple(
            name
            for name in declared_options(Settings)
            if isinstance(getattr(self, name), Automatic)
        )
        object.__setattr__(self, "automatic", unchosen)
        for name in (*LENGTHS, "excluded_beats", "kept_beats", "transitions"):
            if (given := getattr(self, name)) is not None:
                values = tuple(np.ravel(given).astype(float).tolist())
                if len(values) != LENGTHS.get(name, len(values)) or not np.isfinite(values).all():
                    raise SettingsError(
                        f"The {_words(name)} must be {LENGTHS.get(name, 'a list of')} finite numbers."
                    )
                object.__setattr__(
                    self, name, values if name in LENGTHS else tuple(sorted(set(values)))
                )
        for name in ("time_window", "region", "array_band"):
            if (span := getattr(self, name)) is not None and span[0] >= span[1]:
                raise SettingsError(f"The {_words(name)} must end after it starts.")
        if self.phase_periods is not None and np.any(np.diff(self.phase_periods) < 0):
            raise SettingsError("The phase periods must follow one another: I, then II, then III.")
        for name, choices in CHOICES.items():
            if (choice := getattr(self, name)) not in choices:
                listed = ", ".join(filter(None, choices))
                raise SettingsError(
                    f"There is no {_words(name)} {choice!r}: choose one of {listed}."
                )
        if self.pressure is not None:
            if reason := implausible(*self.pressure):
                raise SettingsError(reason)
            if (
                self.mean_pressure is not None
                and not self.pressure[1] < self.mean_pressure < self.pressure[0]
            ):
                raise SettingsError(
                    "The mean pressure must lie between the diastolic and the systolic one."
                )
        if self.low_pass is not None and self.low_pass < LOWEST_CUTOFF:
            raise SettingsError(f"The low-pass must be {LOWEST_CUTOFF:g} Hz or more, or off.")
        if self.upsampling not in range(1, MOST_UPSAMPLING + 1):
            raise SettingsError(
                f"The upsampling must be a whole number from 1 to {MOST_UPSAMPLING}."
            )
        object.__setattr__(self, "upsampling", int(self.upsampling))
        for name, option in declared_options(Settings).items():
            value = getattr(self, name)
            if (
                value is not None
                and option.limits is not None
                and not option.limits[0] <= value <= option.limits[1]
            ):
                low, high = option.limits
                raise SettingsError(
                    f"The {_words(name)} must be from {low:g} to {high:g} {option.si_unit}".strip()
                    + "."
                )

    def at_scale(self, scale: Scale) -> "Settings":
        """These settings with each automatic value worked out for an animal of that size. Chosen values stay."""
        values: dict[str, Any] = {
            name: OPTIONS[name].at_scale(getattr(self, name), scale) for name in self.automatic
        }
        return replace(self, **values)

    def read_by(self, methods: Collection[str]) -> dict[str, Any]:
        """The options that are declared for any of an estimator's `methods`: all it is given, and its cache key."""
        return {
            name: getattr(self, name)
            for name, option in OPTIONS.items()
            if option.method in methods
        }

    def drawn(self, line: Side | Boundary) -> Wall | None:
        wall: Wall | None = getattr(self, line)
        return wall

    @property
    def cuff(self) -> Cuff:
        return Cuff(self.pressure, self.mean_pressure, self.pressure_unit)

    def signals_with(self, scan: Scan) -> dict[str, Signal]:
        """The signals that count, on the frames' clock."""
        signals = {**scan.signals, **(self.signals.signals if self.signals else {})}
        offsets = {"pressure": self.signal_offset + self.pressure_offset}
        return {
            key: signal.delayed(offsets.get(key, self.signal_offset))
            for key, signal in signals.items()
        }

    def excludes(self, beat: Beat) -> bool:
        """Whether the user has excluded a beat, or it has a fault and the user has not taken it in."""
        if any(beat.holds(instant) for instant in self.excluded_beats):
            return True
        return beat.fault is not None and not any(
            beat.holds(instant) for instant in self.kept_beats
        )

    def toggling(self, beat: Beat) -> dict[str, tuple[float, ...]]:
        """The changes that exclude a beat, or take it back in."""
        excluded = tuple(instant for instant in self.excluded_beats if not beat.holds(instant))
        kept = tuple(instant for instant in self.kept_beats if not beat.holds(instant))
        if beat.fault is None and not self.excludes(beat):
            excluded += (beat.upstroke,)
        elif beat.fault is not None and self.excludes(beat):
            kept += (beat.upstroke,)
        return {"excluded_beats": excluded, "kept_beats": kept}

    def carried_over(self, old: Scan, new: Scan) -> "Settings":
        """The same pixels and frames of one recording that was read again at another scale or frame rate.

        If it has become another recording altogether, what was drawn on the first is dropped.
        """
        was, now = old.geometry, new.geometry
        if (old.frames, was.lines, was.samples) != (new.frames, now.lines, now.samples):
            return replace(self, **{name: getattr(Settings(), name) for name in PLACED})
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
            kept_beats=tuple(np.interp(self.kept_beats, old.frame_time, new.frame_time)),
            anterior=moved(self.anterior),
            posterior=moved(self.posterior),
            intima=moved(self.intima),
            adventitia=moved(self.adventitia),
            imt_centre=self.imt_centre and zoom * self.imt_centre,
            time_window=(start, end) if start < end else None,
        )


OPTIONS = declared_options(Settings)
AUTOMATIC = {name: getattr(Settings, name) for name, option in OPTIONS.items() if option.follows}


def _words(name: str) -> str:
    return name.replace("_", " ")
