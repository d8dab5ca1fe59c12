"""Delay-and-sum of plane waves, compounded coherently."""

import math

import numpy as np

from pulsemap.arrays import Array, Floats
from pulsemap.errors import ScanError
from pulsemap.imaging.beamform_kernel import BATCH, BOTH, as_frames, delay_and_sum, demodulate
from pulsemap.lanes import aligned
from pulsemap.scan.channels import Channels
from pulsemap.scan.geometry import Geometry

F_NUMBER = 1.5
APODISATION = "tukey"
TAPERS = {"flat": 0.0, "tukey": 0.25, "hann": 1.0}  # the share of the aperture over which its weight falls
SAMPLES_A_CYCLE = 2  # of the image along depth
CHANNEL_RATE = 3  # samples a cycle of the channels' IQ, between which the echo is interpolated linearly
BANDWIDTH = 1.8  # of the centre frequency; wider than any probe's
LOBES = 2.5  # of the low-pass filter's sinc, on each side
MOST_DEPTHS = 20_000


class Beamformer:
    """Lines lie under the elements. The image is IQ, with RF = Re(IQ · exp(4jπ f z / c)), at the given `depths`."""

    def __init__(
        self,
        channels: Channels,
        f_number: float = F_NUMBER,
        apodisation: str = APODISATION,
        depths: Floats | None = None,
    ) -> None:
        x, speed, frequency = channels.element_x, channels.sound_speed, channels.centre_frequency
        z = _recorded_depths(channels) if depths is None else depths
        self.geometry = Geometry.of(x, float(z[0]), float(z[1] - z[0]), z.size)
        self._first, self._taps = _demodulator(channels)
        rate, depth = CHANNEL_RATE * frequency, z[:, None]

        angles, start = channels.angles[:, None, None], channels.start_time[:, None, None]
        outward = (depth * np.cos(angles) + x * np.sin(angles)) / speed - start
        self._outward = (1 + rate * outward).astype(np.float32)
        self._turn = np.exp(2j * np.pi * frequency * (outward - 2 * depth / speed)).astype(np.complex64)

        apart = channels.pitch * np.arange(x.size)
        back, half = np.hypot(depth, apart) / speed, np.maximum(depth / (2 * f_number), channels.pitch)
        within = apart <= half
        into_taper = np.clip((apart / half - 1) / max(TAPERS[apodisation], 1e-9) + 1, 0, 1)
        weight = within * np.cos(0.5 * np.pi * into_taper) ** 2
        # The channels' noise then comes out as strong at every depth.
        weight /= np.sqrt((2 * np.sum(weight**2, axis=1, keepdims=True) - 1) * channels.angles.size)
        self._back, self._reach = (rate * back).astype(np.float32), within.sum(axis=1) - 1
        self._weight = (weight * np.exp(2j * np.pi * frequency * back)).astype(np.complex64)

    def __call__(self, data: Array) -> Array:
        """From (frame, transmit, element, sample) to (frame, line, depth). Any number of threads may call it."""
        frames, transmits, elements, _ = data.shape
        if data.dtype.kind == "c":
            data = np.ascontiguousarray(data, np.complex64).view(np.float32)
        else:
            data = np.ascontiguousarray(data, np.int16 if data.dtype == np.int16 else np.float32)
        image = np.empty((frames, elements, self.geometry.samples), np.complex64)
        # An odd number of elements keeps the rows from falling on the same sets of the processor's cache.
        iq, turned = aligned(self._first.size + 3, elements | 1, BOTH), aligned(data.shape[3], BATCH)
        for start in range(0, frames, BATCH):
            pixels = aligned(self.geometry.samples, elements, BOTH)
            for wave in range(transmits):
                demodulate(data[start : start + BATCH], wave, self._first, self._taps, turned, iq)
                delay_and_sum(iq, self._outward[wave], self._turn[wave], self._back, self._weight, self._reach, pixels)
            as_frames(pixels, image[start : start + BATCH].view(np.float32))
        return image


def _recorded_depths(channels: Channels) -> Floats:
    """Those whose echoes come back, straight up, while the channels are being recorded."""
    step = channels.sound_speed / (2 * SAMPLES_A_CYCLE * channels.centre_frequency)
    start = float(np.median(channels.start_time))
    top, bottom = 0.5 * channels.sound_speed * (start + np.array([0, channels.samples / channels.sampling_frequency]))
    first, last = max(math.ceil(top / step), 1), math.floor(bottom / step)
    if not 8 <= last - first <= MOST_DEPTHS:
        raise ScanError(
            f"The channels would cover {1e3 * top:.3g} to {1e3 * bottom:.3g} mm of depth: "
            "check the start time and the sampling frequency."
        )
    return step * np.arange(first, last)


def _demodulator(channels: Channels) -> tuple[Array, Floats]:
    """One banded matrix that mixes down, filters and resamples: where each row starts, and its (row, tap, 2) values.

    Mixing is done at the true instants of the samples, so RF that is band-pass sampled needs nothing more than a
    filter that stops short of its alias.
    """
    sampling, frequency, mixed = channels.sampling_frequency, channels.centre_frequency, channels.mixed
    alias = abs((2 * frequency + sampling / 2) % sampling - sampling / 2) if mixed is None else sampling
    cutoff = min((channels.bandwidth or BANDWIDTH) * frequency / 2, alias / 2)
    half = LOBES / (2 * cutoff)  # s
    instants = np.arange(0, channels.samples / sampling, 1 / (CHANNEL_RATE * frequency))[:, None]
    count = min(math.ceil(2 * half * sampling), channels.samples)
    first = np.clip(np.ceil((instants - half) * sampling), 0, channels.samples - count).astype(np.int64)
    times = (first + np.arange(count)) / sampling

    def low_pass(lag: Floats) -> Floats:
        weights = np.cos(0.5 * np.pi * np.clip(lag / half, -1, 1)) ** 2 * np.sinc(2 * cutoff * lag)
        return np.asarray(weights / np.maximum(weights.sum(axis=1, keepdims=True), 0.25 * sampling / cutoff))

    if mixed is None:
        taps = 2 * low_pass(times - instants) * np.exp(-2j * np.pi * frequency * times)
    else:  # I and Q each have a tap. Where they are sampled sparsely, the filter is centred on what was recorded.
        parts = np.stack([low_pass(times - instants), 1j * low_pass(times + channels.quadrature_lag - instants)], -1)
        remixed = np.exp(2j * np.pi * (mixed - frequency) * (instants if cutoff == alias / 2 else times))
        taps, first = (parts * remixed[..., None]).reshape(len(parts), -1), 2 * first
    return first.ravel(), np.stack([taps.real, taps.imag], axis=-1).astype(np.float32)
