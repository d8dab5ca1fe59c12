"""Delay-and-sum of plane or diverging waves, compounded coherently."""

import math
import threading

import numpy as np

from pulsemap.core.arrays import Array, Floats
from pulsemap.core.errors import ScanError
from pulsemap.core.simd import LANES, aligned
from pulsemap.imaging import paths
from pulsemap.imaging.beamform_kernel import (
    BATCH,
    GROUP,
    IQ_BATCH,
    as_frames,
    delay_and_sum,
    demodulate,
)
from pulsemap.imaging.frame_kernel import demodulate_frame, sum_frame
from pulsemap.scan.channels import Channels
from pulsemap.scan.geometry import Geometry
from pulsemap.scan.source import ALL

F_NUMBER = 1.5
APODISATION = "tukey"
SAMPLES_A_CYCLE = 2  # of the image along depth
# Samples a cycle of the channels' IQ, between which the echo is interpolated linearly.
CHANNEL_RATE = 3
BANDWIDTH = 1.8  # of the centre frequency; wider than any probe's
LOBES = 2.5  # of the low-pass filter's sinc, on each side
KEPT_SCRATCH = 2**24  # bytes
MOST_DEPTHS = 20_000
LARGEST_TABLE = 50_000_000  # transmits times pixels


class Beamformer:
    """Makes IQ images whose lines each run straight out from an element.

    At the depth z along a line, RF = Re(IQ · exp(4jπ f z / c)). Any number of threads may use one
    beamformer.

    Parameters
    ----------
    channels : Channels
        The probe and its transmits. Its data is not read here.
    f_number : float
        Depth over the width of the receiving aperture.
    apodisation : str
        A key of `paths.TAPERS`.
    depths : ndarray, optional
        Evenly spaced, in metres. By default all that were recorded.

    Attributes
    ----------
    geometry : Geometry
        Of the images.
    line_shares : ndarray
        (transmit, line) how much of each line comes from each transmit.

    Raises
    ------
    ScanError
        If the recorded depths are implausible, or there are too many transmits.
    """

    def __init__(
        self,
        channels: Channels,
        f_number: float = F_NUMBER,
        apodisation: str = APODISATION,
        depths: Floats | None = None,
    ) -> None:
        x = channels.element_x
        speed = channels.sound_speed
        frequency = channels.centre_frequency
        z = _recorded_depths(channels) if depths is None else depths
        if channels.angles.size * z.size * x.size > LARGEST_TABLE:
            raise ScanError(
                f"{channels.angles.size} transmits are too many for one image: beamform it first."
            )
        line_z = None
        if channels.element_z is not None:
            line_z = channels.element_z - channels.element_z.max()
        self.geometry = Geometry.of(
            x, float(z[0]), float(z[1] - z[0]), z.size, line_z, channels.element_angle
        )
        self._first, self._taps = _demodulator(channels)
        self._scratch = threading.local()
        self._values_a_sample = 1 if channels.mixed is None else 2
        rate = CHANNEL_RATE * frequency

        distance, aside, ahead = paths.receive_paths(channels, z)
        weight = paths.aperture_weights(aside, ahead, channels.pitch, f_number, apodisation)
        arrival, lit = paths.transmit_times(channels, z, distance)
        shares = lit * paths.heard_shares(channels, weight)
        self.line_shares: Floats = shares.sum(axis=1) / np.maximum(shares.sum(axis=(0, 1)), 1e-9)
        # A pixel is as bright whether one aperture covers it or several.
        gain = (shares > 0) * channels.angles.size / np.maximum(shares.sum(axis=0), 0.5)
        outward = arrival - channels.start_time[:, None, None]
        phase = 2 * np.pi * frequency * (outward - 2 * z[:, None] / speed)
        self._outward = (1 + rate * outward).astype(np.float32)
        self._transmit_phasor = (gain * np.exp(1j * phase)).astype(np.complex64)

        # The channels' noise then comes out as strong at every depth.
        weight /= np.sqrt((2 * np.sum(weight**2, axis=1, keepdims=True) - 1) * channels.angles.size)
        weight[:, 0] /= 2  # as the kernels take a line's own element for both of a pair
        self._back = (rate * distance / speed).astype(np.float32)
        self._reach = np.count_nonzero(weight, axis=1) - 1
        receive_phasor = np.exp(2j * np.pi * frequency * distance / speed)
        self._weight = (weight * receive_phasor).astype(np.complex64)

    def _rows(self, depths: slice) -> slice:
        """The rows of the channels' IQ that some depths draw on."""
        outward, back = self._outward[:, depths], self._back[depths]
        last = self._first.size
        furthest = back[np.arange(len(back)), self._reach[depths]]
        top = int(np.clip(np.min(outward + back[:, :1]) - 1, 0, last - 2))
        bottom = int(np.clip(np.max(outward + furthest[:, None]) + 4, top + 2, last))
        return slice(top, bottom)

    def samples_for(self, depths: slice) -> slice:
        """Find which samples of the channels some of the image's depths need.

        Parameters
        ----------
        depths : slice
            Of the samples of `geometry`.

        Returns
        -------
        slice
            Of the channels' samples.
        """
        first = self._first[self._rows(depths)]
        end = int(first[-1]) + self._taps.shape[1]
        return slice(int(first[0]) // self._values_a_sample, end // self._values_a_sample)

    def __call__(
        self, data: Array, depths: slice = ALL, first_sample: int = 0, out: Array | None = None
    ) -> Array:
        """Beamform frames, `BATCH` at a time.

        Parameters
        ----------
        data : ndarray
            (frame, transmit, element, sample). It need hold no more than `samples_for(depths)`.
        depths : slice
            Of the samples of `geometry`.
        first_sample : int
            The sample of the channels at which `data` starts.
        out : ndarray, optional
            C-ordered memory for the result.

        Returns
        -------
        ndarray of complex64
            (frame, line, depth) IQ.
        """
        frames, transmits, elements, _ = data.shape
        data = _as_values(data)
        rows = self._rows(depths)
        first = self._first[rows] - self._values_a_sample * first_sample
        taps = self._taps[rows]
        if first[0] < 0 or first[-1] + taps.shape[1] > data.shape[3]:
            raise ValueError("The data lacks samples that these depths need.")
        receiving = self._back[depths], self._weight[depths], self._reach[depths]
        count = len(receiving[0])
        image = np.empty((frames, elements, count), np.complex64) if out is None else out
        # An odd number of elements keeps the rows from falling on the same sets of the processor's
        # cache.
        iq = self._kept("iq", first.size, (elements + 1) | 1)  # past the last element it stays zero
        pixels = self._kept("pixels", count, elements).reshape(elements, count, IQ_BATCH)
        transposed = aligned(data.shape[3], GROUP, BATCH)
        for start in range(0, frames, BATCH):
            pixels.fill(0)
            for wave in range(transmits):
                demodulate(data[start : start + BATCH], wave, first, taps, transposed, iq)
                sending = self._outward[wave, depths], self._transmit_phasor[wave, depths]
                delay_and_sum(iq, rows.start, *sending, *receiving, pixels)
            as_frames(pixels, image[start : start + BATCH].view(np.float32))
        return image

    def _kept(self, name: str, rows: int, width: int) -> Floats:
        """Get scratch memory of (row, `width`, `IQ_BATCH`), which starts as zeros.

        Each thread keeps its own by `name`, as fresh memory costs a good part of the work. A name
        always has the same width.
        """
        scratch: Floats | None = getattr(self._scratch, name, None)
        if scratch is None or len(scratch) < rows:
            scratch = aligned(rows, width, IQ_BATCH)
            if scratch.nbytes <= KEPT_SCRATCH:
                setattr(self._scratch, name, scratch)
        return scratch[:rows]

    def frame(self, data: Array) -> Array:
        """Beamform one whole frame, for less than a batch costs.

        Parameters
        ----------
        data : ndarray
            (transmit, element, sample), with all samples.

        Returns
        -------
        ndarray of complex64
            (line, depth) IQ.
        """
        elements = data.shape[1]
        margin = int(self._reach.max())
        spare = -elements % LANES  # lines that fill up the last vector
        iq = np.zeros((self._first.size, 2, margin + elements + spare + margin), np.float32)
        sums = np.empty((self.geometry.samples, elements + spare, 2), np.float32)
        pixels = np.zeros((self.geometry.samples, elements), np.complex64)
        for wave, values in enumerate(_as_values(data)):
            across = np.ascontiguousarray(values.T, np.float32)
            demodulate_frame(across, self._first, self._taps, margin, iq)
            outward = np.pad(self._outward[wave], ((0, 0), (0, spare)), "edge")
            sum_frame(iq, margin, outward, self._back, self._weight, self._reach, sums)
            pixels += self._transmit_phasor[wave] * sums.view(np.complex64)[:, :elements, 0]
        return np.ascontiguousarray(pixels.T)


def _as_values(data: Array) -> Array:
    """Contiguous real numbers of a type that the kernels take, with any I and Q in turn."""
    if data.dtype.kind == "c":
        return np.ascontiguousarray(data, np.complex64).view(np.float32)
    return np.ascontiguousarray(data, np.int16 if data.dtype == np.int16 else np.float32)


def _recorded_depths(channels: Channels) -> Floats:
    """The depths (m) whose echoes come straight back while the channels are recorded."""
    step = channels.sound_speed / (2 * SAMPLES_A_CYCLE * channels.centre_frequency)
    fired = 0.0 if channels.delays is None else np.nanmedian(channels.delays, axis=1)
    start = float(np.median(channels.start_time - fired))
    recording = start + np.array([0, channels.samples / channels.sampling_frequency])
    top, bottom = 0.5 * channels.sound_speed * recording
    first, last = max(math.ceil(top / step), 1), math.floor(bottom / step)
    if not 8 <= last - first <= MOST_DEPTHS:
        raise ScanError(
            f"The channels would cover {1e3 * top:.3g} to {1e3 * bottom:.3g} mm of depth: "
            "check the start time and the sampling frequency."
        )
    return step * np.arange(first, last)


def _demodulator(channels: Channels) -> tuple[Array, Floats]:
    """Design one banded matrix that mixes down, filters and resamples the channels.

    Mixing is done at the true instants of the samples, so RF that is band-pass sampled needs
    nothing more than a filter that stops short of its alias.

    Returns
    -------
    first : ndarray of int
        (row,) the value at which each row's taps start.
    taps : ndarray of float32
        (row, tap, 2) their real and imaginary parts.
    """
    sampling = channels.sampling_frequency
    frequency = channels.centre_frequency
    mixed = channels.mixed
    # How far from zero the nearest unwanted copy of the spectrum lies after mixing, in Hz.
    alias = sampling
    if mixed is None:
        alias = abs((2 * frequency + sampling / 2) % sampling - sampling / 2)
    cutoff = min((channels.bandwidth or BANDWIDTH) * frequency / 2, alias / 2)
    half = LOBES / (2 * cutoff)  # s
    instants = np.arange(0, channels.samples / sampling, 1 / (CHANNEL_RATE * frequency))[:, None]
    count = min(math.ceil(2 * half * sampling), channels.samples)
    earliest = np.ceil((instants - half) * sampling)
    first = np.clip(earliest, 0, channels.samples - count).astype(np.int64)
    times = (first + np.arange(count)) / sampling

    def low_pass(lag: Floats) -> Floats:
        hann = np.cos(0.5 * np.pi * np.clip(lag / half, -1, 1)) ** 2
        weights = hann * np.sinc(2 * cutoff * lag)
        gain = np.maximum(weights.sum(axis=1, keepdims=True), 0.25 * sampling / cutoff)
        return np.asarray(weights / gain)

    if mixed is None:
        taps = 2 * low_pass(times - instants) * np.exp(-2j * np.pi * frequency * times)
    else:
        # I and Q each have a tap.
        in_phase = low_pass(times - instants)
        quadrature = 1j * low_pass(times + channels.quadrature_lag - instants)
        parts = np.stack([in_phase, quadrature], -1)
        # Where they are sampled sparsely, the filter is centred on the band that was recorded.
        mixing_times = instants if cutoff == alias / 2 else times
        remixed = np.exp(2j * np.pi * (mixed - frequency) * mixing_times)
        taps = (parts * remixed[..., None]).reshape(len(parts), -1)
        first = 2 * first
    # The rows at both ends are zero, and stand for all that was not recorded.
    taps = np.pad(taps, ((1, 2), (0, 0)))
    starts = np.pad(first.ravel(), (1, 2), "edge")
    return starts, np.stack([taps.real, taps.imag], axis=-1).astype(np.float32)
