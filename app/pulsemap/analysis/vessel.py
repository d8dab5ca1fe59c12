"""The size and the stiffness of a stretch of vessel."""

from dataclasses import dataclass, field, replace

import numpy as np

from pulsemap.analysis.settings import Settings
from pulsemap.core.arrays import Floats
from pulsemap.scan.scan import Scan
from pulsemap.stiffness.beat_by_beat import Pressures, Stiffness, measure_stiffness
from pulsemap.stiffness.indices import Moduli, youngs_modulus
from pulsemap.waves.beats import Beat
from pulsemap.waves.diameter import (
    Diameter,
    DiameterTrace,
    diameter_of_beat,
    diameter_trace,
    diameter_without_beats,
    pool_diameters,
)
from pulsemap.waves.wave_map import WaveMap

NO_DISTENSION = (
    "Stiffness needs the change of diameter, which one wall or an acceleration alone does not give."
)


@dataclass(frozen=True, eq=False)
class Vessel:
    diameter: Diameter = field(default_factory=Diameter)  # pooled over the included beats
    beats: tuple[Diameter, ...] = ()
    stiffness: Stiffness = field(default_factory=Stiffness)
    trace: DiameterTrace | None = None

    @classmethod
    def unmeasured(cls, reason: str, diameter: float | None = None, beats: int = 0) -> "Vessel":
        return cls(Diameter(mean=diameter), (Diameter(),) * beats, Stiffness(reasons=(reason,)))

    def without_stiffness(self, reason: str) -> "Vessel":
        return replace(
            self,
            stiffness=Stiffness(pressure_source=self.stiffness.pressure_source, reasons=(reason,)),
        )

    def moduli(self, pwv: float | None, settings: Settings) -> Moduli | None:
        """Young's modulus (Pa) from any speed, if the wall's thickness and the diameter are known."""
        if pwv is None or settings.wall_thickness is None or self.diameter.diastolic is None:
            return None
        return youngs_modulus(
            pwv, self.diameter.diastolic, settings.wall_thickness, settings.density
        )


@dataclass(frozen=True, eq=False)
class Gauge:
    """Measures any stretch of one analysis. `at_first` is each line's diameter in the first frame."""

    scan: Scan
    settings: Settings
    distension: WaveMap
    at_first: Floats | None
    beats: tuple[Beat, ...]
    no_beats: str | None

    def measure(self, lines: slice) -> Vessel:
        scan, settings, beats = self.scan, self.settings, self.beats
        if lines.start == lines.stop:
            return Vessel.unmeasured("The region holds no line: widen it.", beats=len(beats))
        if scan.content.wall != "distension" or scan.content.quantity == "acceleration":
            return Vessel.unmeasured(NO_DISTENSION, beats=len(beats))
        at_first = None if self.at_first is None else float(np.median(self.at_first[lines]))
        trace = diameter_trace(self.distension.on_lines(lines), at_first)
        each = tuple(diameter_of_beat(trace, beat) for beat in beats)
        included = [diameter for diameter, beat in zip(each, beats, strict=True) if beat.included]
        pooled = pool_diameters(included) if beats else diameter_without_beats(trace, at_first)
        waveform = settings.signals_with(scan).get("pressure")
        pressures = Pressures(
            settings.pressure, settings.mean_pressure, settings.scale_pressure, waveform
        )
        if trace is None or not included:
            reason = (
                self.no_beats
                or "The walls were not tracked well enough for a stiffness: correct them first."
            )
            return Vessel(
                pooled, each, Stiffness(pressure_source=pressures.source, reasons=(reason,)), trace
            )
        return Vessel(
            pooled,
            each,
            measure_stiffness(trace, beats, each, pressures, settings.density, scan.pixel_size),
            trace,
        )
