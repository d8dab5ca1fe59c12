"""Everything that an analysis found."""

from dataclasses import dataclass, field

from pulsemap.analysis.settings import Settings
from pulsemap.arrays import Floats
from pulsemap.pwv.estimate import Estimate
from pulsemap.pwv.methods import HEADLINE
from pulsemap.scan.scan import Scan
from pulsemap.stiffness.exponential import Stiffness
from pulsemap.walls.motion import WallMotion
from pulsemap.walls.tracking import Track, Tracker
from pulsemap.walls.wall import Side
from pulsemap.waves.beats import Beat
from pulsemap.waves.diameter import Diameter
from pulsemap.waves.wave_map import WaveMap


@dataclass(frozen=True)
class Region:
    """A stretch of the vessel from x = `start` to `end` (m), with each method's estimate for it."""

    start: float
    end: float
    estimates: dict[str, Estimate]


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Result:
    """SI units. What the scan does not support is None or empty, and the estimates' reasons say why."""

    scan: Scan
    settings: Settings
    regions: tuple[Region, ...]
    cautions: tuple[str, ...] = ()  # doubts about numbers that are valid all the same
    checksum: str | None = None  # SHA-256 of the scan's file
    tracker: Tracker | None = None
    tracks: dict[Side, Track] = field(default_factory=dict)
    motion: WallMotion | None = None
    wave_map: WaveMap | None = None
    beats: tuple[Beat, ...] = ()
    beat_diameters: tuple[Diameter, ...] = ()
    diameter: Diameter = field(default_factory=Diameter)
    diameter_change: Floats | None = None  # since the first frame, at the map's times
    stiffness: Stiffness | None = None

    @property
    def notes(self) -> tuple[str, ...]:
        """All that one should know before using the numbers."""
        return self.scan.notes + self.cautions

    @property
    def headline(self) -> Estimate:
        return self.regions[0].estimates[HEADLINE]
