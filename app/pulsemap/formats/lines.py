"""From what a file says of its beamformed lines, and what the user adds, to a scan."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from pulsemap.core.arrays import Array, Floats
from pulsemap.core.errors import ScanError
from pulsemap.formats import carrier, iq_sign
from pulsemap.formats.frame_selection import choose_part
from pulsemap.formats.limits import FEWEST_SAMPLES, check_shape
from pulsemap.formats.provenance import ABSENT, Provenance, Stated
from pulsemap.formats.timing import frame_times, line_delays
from pulsemap.imaging.bmode import GREY_RANGE
from pulsemap.scan.geometry import Geometry
from pulsemap.scan.scan import Kind, Scan, Signal
from pulsemap.scan.source import ALL, FrameSource

TISSUE = Stated(1540.0, "the usual for tissue")
FROM_THE_PROBE = Stated(0.0, "by default, which moves the picture and no result")
AS_STORED = Stated("normal", "as stored")
FEWEST_SAMPLES_A_CYCLE = 2.4


@dataclass(kw_only=True)
class Lines:
    """What a reader found of beamformed lines or of a map, in SI units.

    Attributes
    ----------
    kind : str
        "rf", "iq", "envelope", "bmode" or "map".
    source : FrameSource
        The stored frames.
    shape : tuple of int
        (frame, line, sample), or (frame, line) for a map.
    time : Stated
        The frame rate, or each frame's time.
    line_x : Stated
        Each line's position along the probe.
    elements : ndarray or None
        Where each line lies in pitches, in place of `line_x`.
    pitch : Stated
        From one element to the next.
    line_z, line_angle : ndarray or None
        The depth of each line's origin, and its angle from straight down in radians.
    line_delay : Stated
        When each line fires, as for `timing.line_delays`.
    sweep_delay : Stated
        In place of `line_delay`: the delays if the sweep is forward.
    depth_step, first_depth : Stated
        From one sample to the next, and the depth of the first.
    sampling_frequency : Stated
        In place of `depth_step`.
    first_sample : float or None
        Its number, in place of `first_depth`.
    centre_frequency, sound_speed : Stated
        In Hz and m/s.
    other_frequencies : tuple of Stated
        That RF could be at, as in harmonic imaging.
    baseband : bool
        Whether IQ is known to be mixed down by the centre frequency.
    mixed : callable or None
        Otherwise what it was mixed down by, in Hz at given depths. None if the data must tell.
    iq_sign : Stated
        "normal" or "reversed".
    signals : mapping of str to Signal
        Recorded with the frames, such as an ECG.
    unmeasurable_reason : str or None
        Why nothing may be measured, if the reader knows a reason.
    """

    kind: str
    source: FrameSource
    shape: tuple[int, ...]
    time: Stated = ABSENT
    line_x: Stated = ABSENT
    elements: Floats | None = None
    pitch: Stated = ABSENT
    line_z: Floats | None = None
    line_angle: Floats | None = None
    line_delay: Stated = ABSENT
    sweep_delay: Stated = ABSENT
    depth_step: Stated = ABSENT
    first_depth: Stated = FROM_THE_PROBE
    sampling_frequency: Stated = ABSENT
    first_sample: float | None = None
    centre_frequency: Stated = ABSENT
    other_frequencies: tuple[Stated, ...] = ()
    sound_speed: Stated = TISSUE
    baseband: bool = False
    mixed: Callable[[Floats], Floats] | None = None
    iq_sign: Stated = AS_STORED
    signals: Mapping[str, Signal] = field(default_factory=dict)
    unmeasurable_reason: str | None = None

    def scan(self, provenance: Provenance) -> Scan:
        """Complete the description with what the user gives, and check it against the echoes.

        Parameters
        ----------
        provenance : Provenance
            Of this reading, which takes the facts, doubts and notes.

        Returns
        -------
        Scan
            IQ is brought to baseband, and a linear envelope becomes grey levels.

        Raises
        ------
        CalibrationNeeded
            If a value is needed that neither the file nor the user gives.
        ScanError
            If the values are impossible or do not fit together.
        """
        check_shape(provenance.path, self.shape)
        provenance.shape = dict(zip(("frame", "line", "sample"), self.shape, strict=False))
        frames, lines = self.shape[:2]
        if self.kind != "map":
            if self.shape[2] < FEWEST_SAMPLES:
                raise ScanError(
                    f"{provenance.name} has only {self.shape[2]} samples a line: "
                    "check the order of its axes."
                )
            provenance.picture = partial(_first_look, self.source, self.kind)
        rate, frame_time = frame_times(provenance, frames, self.time)
        part = choose_part(provenance, frame_time, rate, math.prod(self.shape[1:]))
        source = part.of(self.source)
        unmeasurable_reason = self.unmeasurable_reason
        x, zoom = self._positions(provenance)
        has_phase = self.kind in ("rf", "iq")
        first, step, speed = (
            (0.0, 0.0, None) if self.kind == "map" else self._depths(provenance, has_phase)
        )
        measured = self._rf_frequency(source, speed, step)
        stated = carrier.likeliest((self.centre_frequency, *self.other_frequencies), measured)
        frequency = provenance.need("centre_frequency", stated) if has_phase else None
        delay = line_delays(provenance, lines, rate, self.line_delay, self.sweep_delay)
        reversed_sign = self.kind == "iq" and provenance.take("iq_sign", self.iq_sign) == "reversed"
        provenance.settle()

        z = None if self.line_z is None else zoom * self.line_z
        samples = 0 if self.kind == "map" else self.shape[2]
        geometry = Geometry.of(zoom * x, first, step, samples, z, self.line_angle)
        if has_phase:
            assert frequency is not None
            assert speed is not None
            _check_acoustics(provenance.name, self.kind, frequency, speed, step)
            carrier.check(provenance, measured)
            if self.kind == "iq":
                per_hertz = 4 * np.pi * step / speed
                source = self._at_baseband(
                    provenance, source, geometry.depths, per_hertz, reversed_sign
                )
                if not unmeasurable_reason and part.time.size > 1:
                    pairs = iq_sign.frame_pairs(source, part.time)
                    unmeasurable_reason = _check_sign(provenance, pairs)
                    carrier.check_mixing(provenance, pairs, per_hertz)
        kinds: dict[str, Kind] = {"rf": "rf", "iq": "iq", "map": "map"}
        return Scan(
            name=provenance.name,
            kind=kinds.get(self.kind, "bmode"),
            source=_Compressed(source) if self.kind == "envelope" else source,
            geometry=geometry,
            frame_time=part.time,
            frame_rate=part.rate,
            line_delay=delay,
            centre_frequency=frequency,
            sound_speed=speed if has_phase else None,
            signals=self.signals,
            unmeasurable_reason=unmeasurable_reason,
        )

    def _positions(self, provenance: Provenance) -> tuple[Floats, float]:
        """Each line's x in any unit, and that unit in metres."""
        lines = self.shape[1]
        x = self.line_x.value
        if self.elements is not None:
            return self.elements, provenance.need("pitch", self.pitch)
        if lines == 1 or (x is not None and not np.ptp(x)):
            return np.zeros(lines), 1.0
        if x is None:
            return np.arange(lines, dtype=float), provenance.need("line_spacing")
        z_steps = 0 if self.line_z is None else np.diff(self.line_z)
        spacing = float(np.hypot(np.diff(x), z_steps).mean())
        return x, provenance.need("line_spacing", self.line_x._replace(value=spacing)) / spacing

    def _depths(self, provenance: Provenance, has_phase: bool) -> tuple[float, float, float | None]:
        """The first depth (m), the depth step (m) and the sound speed (m/s).

        The file's depths were worked out with its sound speed, so they scale with a given one.
        """
        step = self.depth_step
        first = self.first_depth
        speed = None
        if has_phase or step.value is None:
            speed = provenance.take(
                "sound_speed", self.sound_speed if self.sound_speed.value else TISSUE
            )
        if step.value is None:
            sampling = provenance.take("sampling_frequency", self.sampling_frequency)
            if sampling:
                step = Stated(
                    speed / (2 * sampling), "from the sampling frequency and the sound speed"
                )
        elif speed and self.sound_speed.value and self.sound_speed is not TISSUE:
            step, first = (
                each._replace(value=each.value * speed / self.sound_speed.value)
                for each in (step, first)
            )
        depth_step = provenance.need("depth_step", step)
        if self.first_sample is not None and depth_step:
            first = Stated(self.first_sample * depth_step, "from the delay of the first sample")
        return provenance.take("first_depth", first), depth_step, speed

    def _rf_frequency(self, source: FrameSource, speed: float | None, step: float) -> float | None:
        """The frequency (Hz) of the first frame's echoes, if they are RF of a known scale."""
        if self.kind != "rf" or not (speed and step):
            return None
        sampling = speed / (2 * step)
        expected = self.centre_frequency.value or sampling / 8
        return carrier.rf_frequency(source.read(0, 1, ALL)[0], sampling, expected)

    def _at_baseband(
        self,
        provenance: Provenance,
        source: FrameSource,
        depths: Floats,
        per_hertz: float,
        reversed_sign: bool,
    ) -> FrameSource:
        """IQ mixed down by exactly the centre frequency, which is what a scan holds.

        `per_hertz` is the phase, in radians, by which an echo of 1 Hz turns from sample to sample.
        """
        frequency = provenance.facts["centre_frequency"].value
        mixed = np.full(depths.size, frequency)
        has_carrier = False
        if self.mixed is not None:
            mixed = self.mixed(depths)
        elif not self.baseband:
            # Either sign of the carrier counts: a wrong sign is for the walls' motion to show.
            advance = abs(carrier.advance(source.read(0, 1, ALL)[0]))
            carrier_fit = max(np.cos(advance - sign * per_hertz * frequency) for sign in (1, -1))
            baseband_fit = np.cos(advance)
            has_carrier = carrier_fit > baseband_fit
        if has_carrier:
            mixed = np.zeros(depths.size)
            provenance.notes.append(
                "The IQ turns with its carrier along depth, so it was mixed down."
            )
            if per_hertz * frequency < 0.6 * np.pi:  # sampled finely enough to show its frequency
                carrier.check(provenance, advance / per_hertz)
        phase = per_hertz * np.cumsum(mixed - frequency)
        if reversed_sign or phase.any():
            source = _Remixed(source, np.exp(1j * phase).astype(np.complex64), reversed_sign)
        return source


def _check_acoustics(name: str, kind: str, frequency: float, speed: float, step: float) -> None:
    if not 1e5 <= frequency <= 2e8:
        raise ScanError(
            f"The centre frequency of {name} is {frequency:g}, which is not ultrasound: "
            "give it in Hz."
        )
    if not 300 <= speed <= 6000:
        raise ScanError(f"The sound speed of {name} is {speed:g}: give it in metres a second.")
    samples_per_cycle = speed / (2 * frequency * step)
    if kind == "rf" and not FEWEST_SAMPLES_A_CYCLE <= samples_per_cycle <= 200:
        raise ScanError(
            f"The RF in {name} has {samples_per_cycle:.1f} samples a cycle, too "
            f"{'few to follow its phase' if samples_per_cycle < 200 else 'many for an echo'}: "
            "check the depth step and the centre frequency."
        )


def _check_sign(provenance: Provenance, pairs: list[tuple[Array, Array]]) -> str | None:
    """Why nothing may be measured, if the sign is plainly wrong."""
    agreement = iq_sign.agreement(pairs)
    fact = provenance.facts["iq_sign"]
    if agreement > iq_sign.CLEAR and "confirmed" not in fact.origin:
        provenance.facts["iq_sign"] = fact._replace(
            origin=f"{fact.origin}, and confirmed by the envelope's motion"
        )
    if agreement >= -iq_sign.CLEAR:
        return None
    other = "normal" if fact.value == "reversed" else "reversed"
    doubt = (
        "The phase of the IQ moves against its envelope, so its sign is wrong: "
        f"switch it (--iq-sign {other})."
    )
    provenance.facts["iq_sign"] = fact._replace(doubt=doubt)
    return doubt


def _finite(data: Array) -> Array:
    return np.where(np.isfinite(data), data, 0)


def _first_look(source: FrameSource, kind: str) -> Array:
    """(row, column) grey levels of the first frame, before anything is known of its scale."""
    frame = _finite(source.read(0, 1, ALL)[0].T)
    if kind == "bmode":
        return frame
    strength = np.abs(frame.astype(complex))
    floor = 10 ** (-GREY_RANGE / 20) * strength.max() + 1e-30
    return np.asarray(np.log10(np.maximum(strength, floor)))


@dataclass(frozen=True)
class _Remixed:
    """A `FrameSource` of IQ, conjugated if need be, times a `phasor` for each sample."""

    source: FrameSource
    phasor: Array
    conjugate: bool

    def read(self, start: int, stop: int, samples: slice) -> Array:
        data = self.source.read(start, stop, samples)
        with np.errstate(invalid="ignore", over="ignore"):
            return np.asarray((data.conj() if self.conjugate else data) * self.phasor[samples])


class _Compressed:
    """A linear envelope as the grey levels of a screen, whose white is set by the first frame."""

    def __init__(self, source: FrameSource) -> None:
        self._source = source
        self._white = float(np.percentile(np.abs(_finite(source.read(0, 1, ALL))), 99.9)) or 1.0

    def read(self, start: int, stop: int, samples: slice) -> Array:
        with np.errstate(invalid="ignore", over="ignore"):
            relative = (
                np.abs(self._source.read(start, stop, samples).astype(np.float32)) / self._white
            )
            return np.asarray(20 * np.log10(np.maximum(relative, 10 ** (-GREY_RANGE / 20))))


def along_lines(x: Floats, z: Floats, origin: str, name: str) -> dict[str, object]:
    """Describe a grid of pixels as straight lines of evenly spaced samples.

    Parameters
    ----------
    x, z : ndarray
        (line, sample): each pixel's position, in metres.
    origin : str
        Where the file states them, as in `Stated`.
    name : str
        Of the file, for messages.

    Returns
    -------
    dict
        The `line_x`, `line_z`, `line_angle`, `depth_step` and `first_depth` of `Lines`.

    Raises
    ------
    ScanError
        If a pixel strays from such lines by more than a tenth of a step.
    """
    across, down = x[:, -1] - x[:, 0], z[:, -1] - z[:, 0]
    step = float(np.median(np.hypot(across, down))) / max(x.shape[1] - 1, 1)
    angle = np.arctan2(across, down)
    depth = step * np.arange(x.shape[1])
    stray_x = x - x[:, :1] - depth * np.sin(angle[:, None])
    stray_z = z - z[:, :1] - depth * np.cos(angle[:, None])
    stray = np.hypot(stray_x, stray_z)
    if not stray.max() <= 0.1 * step:
        raise ScanError(
            f"The pixels of {name} do not lie evenly along straight lines: "
            "beamform it on a regular grid."
        )
    top = float(z[:, 0].max())
    fans_out = np.ptp(angle) > 1e-6
    return {
        "line_x": Stated(x[:, 0], origin),
        "line_z": z[:, 0] if fans_out else z[:, 0] - top,
        "line_angle": np.where(np.abs(angle) < 1e-6, 0.0, angle),
        "depth_step": Stated(step, origin),
        "first_depth": Stated(0.0 if fans_out else top, origin),
    }
