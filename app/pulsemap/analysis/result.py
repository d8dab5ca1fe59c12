"""Everything that an analysis found."""

from dataclasses import dataclass, field, replace
from functools import cached_property

from pulsemap.analysis.headline import Circumstances, Headline, choose_headline
from pulsemap.analysis.imt import Imt
from pulsemap.analysis.record import Record
from pulsemap.analysis.settings import Settings
from pulsemap.analysis.verdict import Verdict
from pulsemap.analysis.vessel import Vessel
from pulsemap.core.scale import ADULT, Scale
from pulsemap.pwv.estimate import Estimate
from pulsemap.pwv.methods import HEADLINE, WHOLE_BEAT, refuse_all
from pulsemap.pwv.piecewise import Piecewise
from pulsemap.pwv.transitions import Uniformity
from pulsemap.scan.scan import Scan, Signal
from pulsemap.stiffness.beat_by_beat import Stiffness
from pulsemap.stiffness.indices import Moduli
from pulsemap.walls.lumen import Lumen
from pulsemap.walls.motion import WallMotion
from pulsemap.walls.tracking import Track, Tracker
from pulsemap.walls.wall import Side
from pulsemap.waves.beats import Beat
from pulsemap.waves.diameter import Diameter
from pulsemap.waves.rhythm import heart_rate
from pulsemap.waves.wave_map import WaveMap


@dataclass(frozen=True)
class Region:
    """A stretch of the vessel from x = `start` to `end` (m), with each method's estimate for it."""

    start: float
    end: float
    estimates: dict[str, Estimate]
    verdict: Verdict  # on the two-wave fit; the headline has its own
    vessel: Vessel
    headline: Headline

    @property
    def transit(self) -> Estimate:
        """The diastolic transit speed, which is the headline if it is valid."""
        return self.estimates[HEADLINE]

    @property
    def two_wave(self) -> Estimate:
        return self.estimates[WHOLE_BEAT]

    def cautions_on(self, method: str) -> tuple[str, ...]:
        """All doubts about a method's speed. For the two methods that have a verdict, they are its reasons."""
        estimate = self.estimates[method]
        verdict = {HEADLINE: self.headline.verdict, WHOLE_BEAT: self.verdict}.get(method)
        return verdict.reasons if verdict is not None and estimate.valid else estimate.cautions

    @property
    def diameter(self) -> Diameter:
        return self.vessel.diameter

    @property
    def stiffness(self) -> Stiffness:
        return self.vessel.stiffness


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Result:
    """SI units. What the scan does not support is None or empty, and the estimates' reasons say why."""

    scan: Scan
    settings: Settings
    regions: tuple[Region, ...]
    record: Record = field(default_factory=Record)
    doubts: tuple[str, ...] = ()  # that bear on every number, and so on each verdict
    cautions: tuple[str, ...] = ()  # about the diameter and the stiffness alone
    checksum: str | None = None  # SHA-256 of the scan's file
    tracker: Tracker | None = None
    tracks: dict[Side, Track] = field(default_factory=dict)
    confidence: dict[Side, float] = field(
        default_factory=dict
    )  # in each wall that was found and not drawn
    motion: WallMotion | None = None
    wave_map: WaveMap | None = None
    beats: tuple[Beat, ...] = ()
    vessel: Vessel = field(default_factory=Vessel)  # over all regions together
    timed: bool = False  # whether the scan allowed the methods to try for a transit speed at all
    complete: bool = True  # or else only the headline is there yet
    uniformity: Uniformity | None = None
    piecewise: Piecewise | None = None
    scale: Scale = ADULT
    imt: Imt | None = None  # None without both walls
    candidates: tuple[
        Lumen, ...
    ] = ()  # bands in the first frame that could be the artery, besides any chosen one

    @property
    def applied(self) -> Settings:
        """The settings, with each automatic one as it was worked out for this heart and lumen."""
        return self.settings.at_scale(self.scale)

    @property
    def wall_thickness(self) -> float | None:
        """The one that was typed, or else the intima-media thickness."""
        return self.settings.wall_thickness or (self.imt.mean if self.imt else None)

    @cached_property
    def _with_thickness(self) -> Settings:
        return replace(self.settings, wall_thickness=self.wall_thickness)

    def moduli(self, vessel: Vessel, pwv: float | None) -> Moduli | None:
        """Young's modulus (Pa) of a stretch of this vessel from any speed (m/s), with the `wall_thickness`."""
        return vessel.moduli(pwv, self._with_thickness)

    @property
    def heart_rate(self) -> float | None:
        """In beats a second, over all beats that were found. None for fewer than two."""
        return heart_rate(self.beats)

    @property
    def notes(self) -> tuple[str, ...]:
        """All that one should know before using the numbers."""
        faults = tuple(
            f"Beat {number} is {'included although' if beat.included else 'excluded because'} {beat.fault}."
            for number, beat in enumerate(self.beats, 1)
            if beat.fault is not None
        )
        of_signals = self.settings.signals.notes if self.settings.signals else ()
        return self.scan.notes + of_signals + self.doubts + self.cautions + faults

    @property
    def diameter(self) -> Diameter:
        return self.vessel.diameter

    @property
    def stiffness(self) -> Stiffness:
        return self.vessel.stiffness

    @property
    def signals(self) -> dict[str, Signal]:
        return self.settings.signals_with(self.scan)

    @property
    def transitions(self) -> tuple[float, ...]:
        return tuple(region.start for region in self.regions[1:])

    @property
    def headline(self) -> Headline:
        """Of the first region."""
        return self.regions[0].headline

    def untimed(self, span: tuple[float, float], *reasons: str) -> "Result":
        """This result with one region, from x to x, in which no method can time the pulse for the given reasons."""
        estimates = refuse_all(*reasons)
        headline = choose_headline(
            estimates[HEADLINE], self.vessel, Circumstances(self.doubts, self.cautions)
        )
        region = Region(*span, estimates, Verdict("not measurable", reasons), self.vessel, headline)
        return replace(self, regions=(region,))
