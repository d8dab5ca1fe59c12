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
    """The size and the stiffness of a stretch of vessel, in SI units.

    Attributes
    ----------
    diameter : Diameter
        Pooled over the included beats.
    beats : tuple of Diameter
        In each beat, included or not.
    stiffness : Stiffness
        The indices, or why there are none.
    trace : DiameterTrace or None
        The diameter against time.
    """

    diameter: Diameter = field(default_factory=Diameter)
    beats: tuple[Diameter, ...] = ()
    stiffness: Stiffness = field(default_factory=Stiffness)
    trace: DiameterTrace | None = None

    @classmethod
    def unmeasured(cls, reason: str, diameter: float | None = None, beats: int = 0) -> "Vessel":
        """Make a vessel whose pulsation could not be measured.

        Parameters
        ----------
        reason : str
            Why not.
        diameter : float, optional
            The mean diameter in metres, if that much is known.
        beats : int
            How many beats get an empty diameter.

        Returns
        -------
        Vessel
            With an invalid stiffness.
        """
        return cls(Diameter(mean=diameter), (Diameter(),) * beats, Stiffness(reasons=(reason,)))

    def without_stiffness(self, reason: str) -> "Vessel":
        """Withhold the stiffness.

        Parameters
        ----------
        reason : str
            Why.

        Returns
        -------
        Vessel
            With the same diameters and source of pressure.
        """
        return replace(
            self,
            stiffness=Stiffness(pressure_source=self.stiffness.pressure_source, reasons=(reason,)),
        )

    def moduli(self, pwv: float | None, settings: Settings) -> Moduli | None:
        """Derive Young's modulus from a speed, at the diastolic diameter.

        Parameters
        ----------
        pwv : float or None
            In m/s, by any method.
        settings : Settings
            With the wall's thickness and the fluid's density.

        Returns
        -------
        Moduli or None
            In pascals. None without a speed, a thickness or a diameter.
        """
        if pwv is None or settings.wall_thickness is None or self.diameter.diastolic is None:
            return None
        return youngs_modulus(
            pwv, self.diameter.diastolic, settings.wall_thickness, settings.density
        )


@dataclass(frozen=True, eq=False)
class Gauge:
    """Measures the diameter and the stiffness of any stretch of one analysis.

    Attributes
    ----------
    scan, settings : Scan, Settings
        Which give the pressures and the kind of motion.
    distension : WaveMap
        Unfiltered, on all lines.
    first_diameter : ndarray, shape (lines,), or None
        Each line's diameter in the first frame, in metres.
    beats : tuple of Beat
        All of them, included or not.
    why_no_beats : str or None
        Why none is included, if so.
    """

    scan: Scan
    settings: Settings
    distension: WaveMap
    first_diameter: Floats | None
    beats: tuple[Beat, ...]
    why_no_beats: str | None

    def measure(self, lines: slice) -> Vessel:
        """Measure one stretch.

        Parameters
        ----------
        lines : slice
            Its lines in the map.

        Returns
        -------
        Vessel
            Whose stiffness has reasons if it could not be measured.
        """
        scan, settings, beats = self.scan, self.settings, self.beats
        if lines.start == lines.stop:
            return Vessel.unmeasured("The region holds no line: widen it.", beats=len(beats))
        if scan.content.wall != "distension" or scan.content.quantity == "acceleration":
            return Vessel.unmeasured(NO_DISTENSION, beats=len(beats))
        first_diameter = (
            None if self.first_diameter is None else float(np.median(self.first_diameter[lines]))
        )
        trace = diameter_trace(self.distension.on_lines(lines), first_diameter)
        per_beat = tuple(diameter_of_beat(trace, beat) for beat in beats)
        included = [
            diameter for diameter, beat in zip(per_beat, beats, strict=True) if beat.included
        ]
        pooled = (
            pool_diameters(included) if beats else diameter_without_beats(trace, first_diameter)
        )
        waveform = settings.signals_with(scan).get("pressure")
        pressures = Pressures(
            settings.pressure, settings.mean_pressure, settings.scale_pressure, waveform
        )
        if trace is None or not included:
            reason = (
                self.why_no_beats
                or "The walls were not tracked well enough for a stiffness: correct them first."
            )
            stiffness = Stiffness(pressure_source=pressures.source, reasons=(reason,))
        else:
            stiffness = measure_stiffness(
                trace, beats, per_beat, pressures, settings.density, scan.pixel_size
            )
        return Vessel(pooled, per_beat, stiffness, trace)
