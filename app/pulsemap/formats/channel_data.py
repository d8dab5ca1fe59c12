"""From what a file and the user say of channel data to a scan that is beamformed as it is read."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from pulsemap.core.arrays import Array, Floats
from pulsemap.core.errors import ScanError
from pulsemap.formats import carrier, wavefronts
from pulsemap.formats.frame_selection import choose_part
from pulsemap.formats.limits import FEWEST_SAMPLES, check_shape
from pulsemap.formats.lines import AS_STORED, FEWEST_SAMPLES_A_CYCLE, TISSUE
from pulsemap.formats.provenance import ABSENT, Provenance, Stated
from pulsemap.formats.timing import frame_times, line_delays
from pulsemap.formats.wavefronts import FEWEST_ELEMENTS
from pulsemap.imaging.beamformed import beamformed
from pulsemap.imaging.beamformer import APODISATION, F_NUMBER
from pulsemap.scan.channels import Channels
from pulsemap.scan.fact import Fact
from pulsemap.scan.scan import Scan, Signal
from pulsemap.scan.source import ALL, FrameSource

MOST_ELEMENTS = 2048
CLOSEST_ALIAS = 0.2  # of the centre frequency
ANGLES_APART = np.radians(1.0)
TOGETHER = 0.1  # by which a transmit's share in the lines may vary, for them to be simultaneous


class _Waves(NamedTuple):
    """As in `Channels`."""

    angles: tuple[float, ...]
    start_time: Floats
    delays: Floats | None


@dataclass(kw_only=True)
class ChannelData:
    """What a reader found of channel data, in SI units. Times are as in `Channels`.

    Attributes
    ----------
    source : FrameSource
        The stored frames.
    shape : tuple of int
        (frame, transmit, channel, sample).
    complex : bool
        Whether the samples are IQ rather than RF.
    time : Stated
        The frame rate, or each frame's time.
    element_x : Stated
        Each element's position along the probe.
    element_y, element_z : ndarray or None
        Their positions across the image plane and in depth.
    wiring : ndarray or None
        (transmit, element): each one's channel or -1, if they are not one to one.
    angles : Stated
        Each transmit's steering angle, in radians.
    start_time : Stated
        Of the first sample: one, or one for each transmit.
    delays : ndarray or None
        (transmit, element): when each fires on the clock of `start_time`, or NaN if it is off. They
        outrank `angles`.
    transmit_time : Stated
        When each transmit of a frame fires.
    line_delay : Stated
        In place of `transmit_time`, as for `timing.line_delays`.
    sampling_frequency, centre_frequency, sound_speed : Stated
        In Hz, Hz and m/s.
    other_frequencies : tuple of Stated
        That the echoes could be at, as in harmonic imaging.
    bandwidth : Stated
        As a fraction of the centre frequency.
    mixed : float or None
        The frequency by which IQ was mixed down, if it is not the centre frequency.
    quadrature_lag : float
        As in `Channels`.
    iq_sign : Stated
        "normal" or "reversed".
    signals : mapping of str to Signal
        Recorded with the frames, such as an ECG.
    """

    source: FrameSource
    shape: tuple[int, ...]
    complex: bool
    time: Stated = ABSENT
    element_x: Stated = ABSENT
    element_y: Floats | None = None
    element_z: Floats | None = None
    wiring: Array | None = None
    angles: Stated = ABSENT
    start_time: Stated = ABSENT
    delays: Floats | None = None
    transmit_time: Stated = ABSENT
    line_delay: Stated = ABSENT
    sampling_frequency: Stated = ABSENT
    centre_frequency: Stated = ABSENT
    other_frequencies: tuple[Stated, ...] = ()
    bandwidth: Stated = ABSENT
    mixed: float | None = None
    quadrature_lag: float = 0.0
    sound_speed: Stated = TISSUE
    iq_sign: Stated = AS_STORED
    signals: Mapping[str, Signal] = field(default_factory=dict)

    def scan(self, provenance: Provenance) -> Scan:
        """Complete the description with what the user gives, check it, and set up the beamformer.

        Parameters
        ----------
        provenance : Provenance
            Of this reading, which takes the facts, doubts and notes.

        Returns
        -------
        Scan
            Of IQ lines, which are beamformed as they are read.

        Raises
        ------
        CalibrationNeeded
            If a value is needed that neither the file nor the user gives.
        ScanError
            If the values do not fit together, or the probe or its waves cannot be beamformed.
        """
        check_shape(provenance.path, self.shape)
        frames, transmits, elements, samples = self.shape
        elements = elements if self.wiring is None else self.wiring.shape[1]
        provenance.shape = {
            "frame": frames,
            "transmit": transmits,
            "element": elements,
            "sample": samples,
        }
        if not FEWEST_ELEMENTS <= elements <= MOST_ELEMENTS or samples < FEWEST_SAMPLES:
            raise ScanError(
                f"{provenance.name} has {elements} elements and {samples} samples: "
                "check the order of its axes."
            )
        provenance.picture = self._first_look
        rate, frame_time = frame_times(provenance, frames, self.time)
        part = choose_part(provenance, frame_time, rate, math.prod(self.shape[1:]))
        channels = self._channels(provenance, part.of(self.source), part.time.size, elements)
        f_number = provenance.take("f_number", Stated(F_NUMBER, "by default"))
        apodisation = provenance.take("apodisation", Stated(APODISATION, "by default"))
        reading = replace(provenance.given, frame_rate=None, time_range=None, frame_step=None)
        source = beamformed(
            channels, f_number, apodisation, provenance.path, repr((reading, part.frames))
        )
        delay = self._line_delays(provenance, source.line_shares, rate)
        provenance.settle()
        return Scan(
            name=provenance.name,
            kind="iq",
            source=source,
            prepare=source.prepare,
            store=source.store,
            channels=channels,
            geometry=source.geometry,
            frame_time=part.time,
            frame_rate=part.rate,
            line_delay=delay,
            centre_frequency=channels.centre_frequency,
            sound_speed=channels.sound_speed,
            signals=self.signals,
        )

    def _first_look(self) -> Array:
        """The first transmit's echoes as (sample, channel), on a logarithmic scale."""
        echoes = self.source.read(0, 1, ALL)[0, 0].T.astype(complex)
        return np.asarray(np.log1p(np.abs(np.nan_to_num(echoes))))

    def _channels(
        self, provenance: Provenance, source: FrameSource, frames: int, elements: int
    ) -> Channels:
        if self.complex and provenance.take("iq_sign", self.iq_sign) == "reversed":
            source = _Conjugated(source)
        x, z = self._elements(provenance, elements)
        sampling = provenance.need("sampling_frequency", self.sampling_frequency)
        frequency = self._centre_frequency(provenance, source, sampling)
        speed = provenance.take(
            "sound_speed", self.sound_speed if self.sound_speed.value else TISSUE
        )
        band = provenance.take(
            "bandwidth", self.bandwidth if 0.05 <= (self.bandwidth.value or 0) <= 2 else ABSENT
        )
        angles, start, delays = self._waves(provenance, x, z, speed)
        provenance.settle()

        assert x is not None
        if len(angles) != self.shape[1]:
            raise ScanError(
                f"{provenance.name} has {self.shape[1]} transmits a frame and {len(angles)} "
                "angles: correct either."
            )
        _check_acoustics(provenance.name, sampling, frequency, speed, self.complex)
        latest = 0.0 if delays is None else np.nanmax(np.abs(delays))
        if not (np.abs(angles).max() < np.pi / 3 and np.abs(start).max() < 1e-3 and latest < 1e-3):
            raise ScanError(
                f"The angles or start times of {provenance.name} are impossible: "
                "give radians and seconds."
            )
        used, heard = ALL, None
        if self.wiring is not None:
            used = _used_elements(self.wiring, delays, provenance.name)
            source = _Wired(source, self.wiring[:, used])
            heard = self.wiring[:, used] >= 0
        return Channels(
            source=source,
            frames=frames,
            samples=self.shape[3],
            element_x=x[used],
            element_z=None if z is None else z[used],
            angles=np.array(angles),
            delays=None if delays is None else delays[:, used],
            heard=None if heard is None or heard.all() else heard,
            start_time=start,
            sampling_frequency=sampling,
            centre_frequency=frequency,
            sound_speed=speed,
            bandwidth=band,
            mixed=(frequency if self.mixed is None else self.mixed) if self.complex else None,
            quadrature_lag=self.quadrature_lag,
        )

    def _elements(self, provenance: Provenance, count: int) -> tuple[Floats | None, Floats | None]:
        """The elements' x, and on a convex array their z."""
        x = self.element_x.value
        if x is None:
            pitch = provenance.need("pitch")
            if pitch is None:
                return None, None
            return pitch * (np.arange(count) - (count - 1) / 2), None
        if x.shape != (count,):
            raise ScanError(
                f"{provenance.name} has {count} channels but places {x.size} elements: "
                "export it again."
            )
        z = np.zeros(count) if self.element_z is None else self.element_z
        pitch = float(np.hypot(np.diff(x), np.diff(z)).mean())
        in_a_plane = self.element_y is None or np.ptp(self.element_y) < wavefronts.UNEVEN * pitch
        convex = wavefronts.is_convex(x, z if in_a_plane else z * np.nan, provenance.name)
        zoom = provenance.need("pitch", self.element_x._replace(value=pitch)) / pitch
        return zoom * x, zoom * z if convex else None

    def _centre_frequency(
        self, provenance: Provenance, source: FrameSource, sampling: float | None
    ) -> float:
        """Of those that the file states, the one that the first frame's echoes bear out."""
        stated = [self.centre_frequency, *self.other_frequencies]
        measured = None
        expected = provenance.given.centre_frequency or carrier.likeliest(stated, None).value
        if sampling and expected and 0.2 <= sampling / expected <= 200:
            with np.errstate(all="ignore"):
                echoes = source.read(0, 1, ALL)[0].sum(
                    axis=0, dtype=complex if self.complex else float
                )
            unaliased = sampling >= FEWEST_SAMPLES_A_CYCLE * expected
            if self.complex and self.mixed is not None:
                measured = carrier.iq_frequency(echoes, sampling, self.mixed)
            elif not self.complex and unaliased:
                measured = carrier.rf_frequency(echoes, sampling, expected)
        band_middle = self.mixed if self.complex else None
        frequency: float = provenance.need(
            "centre_frequency", carrier.likeliest(stated, measured or band_middle)
        )
        carrier.check(provenance, measured)
        return frequency

    def _waves(
        self, provenance: Provenance, x: Floats | None, z: Floats | None, speed: float
    ) -> _Waves:
        """Describe the transmits by their angles if they are plane, and else by their delays."""
        angles = self.angles
        start = self.start_time
        delays = None
        transmits = self.shape[1]
        times = np.zeros(1) if start.value is None else np.ravel(start.value)
        if times.size not in (1, transmits):
            raise ScanError(
                f"{provenance.name} has {transmits} transmits and {times.size} start times: "
                "export it again."
            )
        if self.delays is not None and x is not None:
            if self.delays.shape != (transmits, x.size):
                raise ScanError(
                    f"The transmit delays of {provenance.name} do not fit its elements: "
                    "export it again."
                )
            planes = [wavefronts.plane(each, x, speed) for each in self.delays]
            one_aperture = np.all(np.isfinite(self.delays) == np.isfinite(self.delays[0]))
            if z is None and one_aperture and all(planes):
                steering, crossings = np.array(planes).T
                angles = _cross_checked(steering, self.angles)
                times = times - crossings
            elif all(
                wavefronts.spreads(each, x, 0 * x if z is None else z, speed)
                for each in self.delays
            ):
                delays = self.delays
            else:
                raise wavefronts.focused(provenance.name)
        elif z is not None:
            raise ScanError(
                f"{provenance.name} has a convex array but no transmit delays: export those too."
            )
        elif angles.value is None and transmits == 1:
            angles = Stated([0.0], "by default, as a single wave is seldom steered")
        chosen = (0.0,) * transmits
        if delays is None:
            listed = None if angles.value is None else tuple(map(float, angles.value))
            chosen = provenance.need("angles", angles._replace(value=listed))
        usual = provenance.need(
            "start_time", start._replace(value=None if start.value is None else float(times.mean()))
        )
        start_times = np.broadcast_to(times - times.mean() + (usual or 0.0), transmits)
        return _Waves(chosen, start_times, delays)

    def _line_delays(
        self, provenance: Provenance, shares: Floats, rate: float | None
    ) -> Floats | None:
        """When each line is seen (s), as apertures that take turns see theirs at different times.

        `shares` is (transmit, line): how much each transmit contributes to each line.
        """
        transmits, lines = shares.shape
        imaged = shares.any(axis=0)
        if not imaged.any():
            raise ScanError(
                f"No element of {provenance.name} listens where its transmits go: export it again."
            )
        simultaneous = np.ptp(shares[:, imaged], axis=1).max() < TOGETHER / transmits
        if simultaneous and self.line_delay.value is None:
            provenance.facts["sweep"] = Fact(
                "sweep", "none", "as each wave lights all lines", options={}
            )
            return np.zeros(lines)

        def of_lines(times: Floats) -> Floats:
            delays = np.interp(np.arange(lines), np.flatnonzero(imaged), times @ shares[:, imaged])
            return np.asarray(delays - delays.min())

        times, origin, _ = self.transmit_time
        if times is not None and np.isfinite(times).all():
            return line_delays(provenance, lines, rate, Stated(of_lines(times), origin))
        even = of_lines(np.arange(transmits) / (transmits * (rate or 1.0)))
        forward = even if even[-1] >= even[0] else even.max() - even
        spacing = Stated(forward, "as the apertures are taken to fill the frame period")
        return line_delays(provenance, lines, rate, self.line_delay, spacing)


def _cross_checked(angles: Floats, stated: Stated) -> Stated:
    """The angles that the delays give. Files differ in their sign, so only sizes are compared."""
    doubt = None
    comparable = stated.value is not None and len(stated.value) == angles.size
    if (
        comparable
        and np.any(stated.value)
        and np.abs(np.abs(angles) - np.abs(stated.value)).max() > ANGLES_APART
    ):
        doubt = (
            f"The transmit delays give other steering angles than those {stated.origin}: "
            "confirm them."
        )
    return Stated(angles, "from the transmit delays", doubt)


def _used_elements(wiring: Array, delays: Floats | None, name: str) -> slice:
    """From the first element to the last of those that listen, or whose `delays` are needed."""
    used = (wiring >= 0).any(axis=0)
    if used.sum() < FEWEST_ELEMENTS:
        raise ScanError(
            f"Only {used.sum()} elements of {name} listen, too few for an image: beamform it first."
        )
    if delays is not None:
        used |= np.isfinite(delays).any(axis=0)
    places = np.flatnonzero(used)
    return slice(int(places[0]), int(places[-1]) + 1)


def _check_acoustics(
    name: str, sampling: float, frequency: float, speed: float, is_iq: bool
) -> None:
    if not (
        1e5 <= frequency <= 2e8 and 0.2 <= sampling / frequency <= 200 and 300 <= speed <= 6000
    ):
        raise ScanError(
            f"The sampling frequency ({sampling:g} Hz), centre frequency ({frequency:g} Hz) and "
            "sound speed "
            f"({speed:g} m/s) of {name} do not fit together: check their units."
        )
    alias_distance = abs((2 * frequency + sampling / 2) % sampling - sampling / 2)
    if not is_iq and alias_distance < CLOSEST_ALIAS * frequency:
        raise ScanError(
            f"Sampled at {sampling / 1e6:g} MHz, the {frequency / 1e6:g} MHz echoes of {name} "
            "overlap their own alias: "
            "check both frequencies."
        )


@dataclass(frozen=True)
class _Conjugated:
    source: FrameSource

    def read(self, start: int, stop: int, samples: slice) -> Array:
        return self.source.read(start, stop, samples).conj()


@dataclass(frozen=True)
class _Wired:
    """A `FrameSource` with each element's channel in its place, and zeros where it has none."""

    source: FrameSource
    wiring: Array

    def read(self, start: int, stop: int, samples: slice) -> Array:
        data = self.source.read(start, stop, samples)
        wired = data[:, np.arange(len(self.wiring))[:, None], self.wiring]
        wired[:, self.wiring < 0] = 0
        return wired
