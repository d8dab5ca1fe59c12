"""From what a file says of its channel data, and what the user adds, to a scan that is beamformed as it is read."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from pulsemap.arrays import Array, Floats
from pulsemap.errors import ScanError
from pulsemap.formats.ledger import ABSENT, Ledger, Stated
from pulsemap.formats.limits import FEWEST_SAMPLES, check_shape
from pulsemap.formats.lines import AS_STORED, TISSUE
from pulsemap.formats.timing import frame_times
from pulsemap.imaging.beamformed import beamformed
from pulsemap.imaging.beamformer import APODISATION, F_NUMBER
from pulsemap.scan.channels import Channels
from pulsemap.scan.fact import Fact
from pulsemap.scan.scan import Scan, Signal
from pulsemap.scan.source import ALL, FrameSource

FEWEST_ELEMENTS, MOST_ELEMENTS = 8, 2048
CLOSEST_ALIAS = 0.2  # of the centre frequency


@dataclass(kw_only=True)
class PlaneWaves:
    """SI units. `shape` is (frame, transmit, element, sample). Times are as in `Channels`."""

    source: FrameSource
    shape: tuple[int, ...]
    complex: bool
    time: Stated = ABSENT  # the frame rate, or each frame's time
    element_x: Stated = ABSENT
    element_z: Floats | None = None
    angles: Stated = ABSENT
    start_time: Stated = ABSENT  # one, or one for each transmit
    delays: Floats | None = None  # (transmit, element), NaN if off: in place of `angles`, and the zero of `start_time`
    sampling_frequency: Stated = ABSENT
    centre_frequency: Stated = ABSENT
    bandwidth: Stated = ABSENT
    mixed: float | None = None  # by which IQ was mixed down, if not by the centre frequency
    quadrature_lag: float = 0.0
    sound_speed: Stated = TISSUE
    iq_sign: Stated = AS_STORED
    signals: Mapping[str, Signal] = field(default_factory=dict)

    def scan(self, ledger: Ledger) -> Scan:
        check_shape(ledger.path, self.shape)
        ledger.shape = dict(zip(("frame", "transmit", "element", "sample"), self.shape, strict=True))
        frames, transmits, elements, samples = self.shape
        if not FEWEST_ELEMENTS <= elements <= MOST_ELEMENTS or samples < FEWEST_SAMPLES:
            raise ScanError(
                f"{ledger.name} has {elements} elements and {samples} samples: check the order of its axes."
            )
        ledger.picture = lambda: np.log1p(np.abs(np.nan_to_num(self.source.read(0, 1, ALL)[0, 0].T.astype(complex))))
        rate, frame_time = frame_times(ledger, frames, self.time)
        x = self._elements(ledger)
        sampling = ledger.need("sampling_frequency", self.sampling_frequency)
        frequency = ledger.need("centre_frequency", self.centre_frequency)
        speed = ledger.take("sound_speed", self.sound_speed if self.sound_speed.value else TISSUE)
        band = ledger.take("bandwidth", self.bandwidth if 0.05 <= (self.bandwidth.value or 0) <= 2 else ABSENT)
        angles, start = self._transmits(ledger, x, speed)
        conjugate = self.complex and ledger.take("iq_sign", self.iq_sign) == "reversed"
        f_number = ledger.take("f_number", Stated(F_NUMBER, "by default"))
        apodisation = ledger.take("apodisation", Stated(APODISATION, "by default"))
        ledger.settle()

        assert x is not None
        if len(angles) != transmits:
            raise ScanError(
                f"{ledger.name} has {transmits} transmits a frame and {len(angles)} angles: correct either."
            )
        _check(ledger.name, sampling, frequency, speed, self.complex)
        if not (np.abs(angles).max() < np.pi / 3 and np.abs(start).max() < 1e-3):
            raise ScanError(f"The angles or start times of {ledger.name} are impossible: give radians and seconds.")
        ledger.facts["sweep"] = Fact("sweep", "none", "as each plane wave lights all lines", options={})
        channels = Channels(
            source=_Conjugated(self.source) if conjugate else self.source,
            frames=frames,
            samples=samples,
            element_x=x,
            angles=np.array(angles),
            start_time=start,
            sampling_frequency=sampling,
            centre_frequency=frequency,
            sound_speed=speed,
            bandwidth=band,
            mixed=(frequency if self.mixed is None else self.mixed) if self.complex else None,
            quadrature_lag=self.quadrature_lag,
        )
        source = beamformed(channels, f_number, apodisation, ledger.path, repr(replace(ledger.given, frame_rate=None)))
        return Scan(
            name=ledger.name,
            kind="iq",
            source=source,
            prepare=source.prepare,
            channels=channels,
            geometry=source.geometry,
            frame_time=frame_time,
            frame_rate=rate,
            line_delay=np.zeros(elements),
            centre_frequency=frequency,
            sound_speed=speed,
            signals=self.signals,
        )

    def _elements(self, ledger: Ledger) -> Floats | None:
        count, x = self.shape[2], self.element_x.value
        if x is None:
            pitch = ledger.need("pitch")
            return None if pitch is None else np.asarray(pitch * (np.arange(count) - (count - 1) / 2))
        if x.shape != (count,):
            raise ScanError(f"{ledger.name} has {count} channels but places {x.size} elements: export it again.")
        pitch = float(x[-1] - x[0]) / (count - 1)
        uneven = np.abs(np.diff(x) - pitch).max() + (0 if self.element_z is None else np.ptp(self.element_z))
        if not uneven < 0.05 * abs(pitch):
            raise ScanError(
                f"The probe of {ledger.name} is not a straight row of evenly spaced elements, "
                "which is all that PulseMap beamforms: beamform it first."
            )
        return np.asarray(x * ledger.need("pitch", self.element_x._replace(value=abs(pitch))) / abs(pitch))

    def _transmits(self, ledger: Ledger, x: Floats | None, speed: float) -> tuple[tuple[float, ...], Floats]:
        """Each wave's angle, and the time of its first sample."""
        angles, start = self.angles, self.start_time
        if self.delays is not None and x is not None:
            slopes, crossings = np.transpose([_plane(each, x, speed, ledger.name) for each in self.delays])
            angles = Stated(np.arcsin(np.clip(slopes * speed, -1, 1)).round(12) + 0.0, "from the transmit delays")
            start = start._replace(value=None if start.value is None else start.value - crossings)
        elif angles.value is None and self.shape[1] == 1:
            angles = Stated([0.0], "by default, as a single wave is seldom steered")
        chosen = ledger.need(
            "angles", angles._replace(value=None if angles.value is None else tuple(map(float, angles.value)))
        )
        times = np.zeros(1) if start.value is None else np.ravel(start.value)
        if times.size not in (1, self.shape[1]):
            raise ScanError(
                f"{ledger.name} has {self.shape[1]} transmits and {times.size} start times: export it again."
            )
        usual = ledger.need("start_time", start._replace(value=None if start.value is None else float(times.mean())))
        return chosen, np.broadcast_to(times - times.mean() + (usual or 0.0), self.shape[1])


def not_plane_waves(name: str) -> ScanError:
    return ScanError(
        f"{name} holds focused or diverging transmits, and PulseMap beamforms plane waves: beamform it first."
    )


def _plane(delays: Floats, x: Floats, speed: float, name: str) -> tuple[float, float]:
    """The slope of one transmit's delays along the probe, and when its wave crosses x = 0."""
    if delays.shape != x.shape:
        raise ScanError(f"{name} has {x.size} elements but {delays.size} transmit delays: export it again.")
    firing = np.isfinite(delays)
    if firing.sum() < FEWEST_ELEMENTS:
        raise not_plane_waves(name)
    slope, crossing = np.polyfit(x[firing], delays[firing], 1)
    if not np.abs(delays - slope * x - crossing)[firing].max() * speed < 0.1 * abs(x[1] - x[0]):
        raise not_plane_waves(name)
    return slope, crossing


def _check(name: str, sampling: float, frequency: float, speed: float, is_iq: bool) -> None:
    if not (1e5 <= frequency <= 2e8 and 0.2 <= sampling / frequency <= 200 and 300 <= speed <= 6000):
        raise ScanError(
            f"The sampling frequency ({sampling:g} Hz), centre frequency ({frequency:g} Hz) and sound speed "
            f"({speed:g} m/s) of {name} do not fit together: check their units."
        )
    if not is_iq and abs((2 * frequency + sampling / 2) % sampling - sampling / 2) < CLOSEST_ALIAS * frequency:
        raise ScanError(
            f"Sampled at {sampling / 1e6:g} MHz, the {frequency / 1e6:g} MHz echoes of {name} overlap their own alias: "
            "check both frequencies."
        )


@dataclass(frozen=True)
class _Conjugated:
    source: FrameSource

    def read(self, start: int, stop: int, samples: slice) -> Array:
        return self.source.read(start, stop, samples).conj()
