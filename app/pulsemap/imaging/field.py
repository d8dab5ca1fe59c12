"""Motion along the lines everywhere in the image, from one frame to another: the pulse wave movie of Li's Fig. 1."""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft

from pulsemap.core.arrays import Array, Floats
from pulsemap.core.simd import LANES
from pulsemap.imaging.bmode import analytic
from pulsemap.imaging.field_kernel import autocorrelate, correlate
from pulsemap.scan.scan import Scan

HOPS = 20  # in a window, which is Li's overlap of 95 %
SLOWEST_RATE = 200.0  # Hz; slower, a wall moves over a quarter of a wavelength between frames and seems to go back
SPAN = 2e-3  # s between the two frames at most, unless they are neighbours
RF_RATE = 7.5  # samples a cycle; at 4, the fall of the envelope makes a cosine read 5 % low


class Field(NamedTuple):
    """`shift` (line, window) is in samples, away from the probe. Window n is centred on sample `first` + n × `hop`."""

    shift: Floats
    quality: Floats
    first: float
    hop: float


def _windows(samples: int, window: int) -> tuple[int, int, int]:
    """The hop, the hops in a window, and how many windows fit."""
    window = min(window, samples)
    hop = max(round(window / HOPS), 1)
    count = min(round(window / hop), samples // hop)
    return hop, count, samples // hop - count + 1


def _room(terms: int, windows: int, lines: int) -> Floats:
    return np.empty((terms, windows, lines + -lines % LANES), np.float32)


def by_correlation(a: Array, b: Array, window: int, reach: int) -> Field:
    """Of RF (line, sample), within `reach` samples. The peak is fitted with a cosine, as a parabola reads low."""
    hop, count, windows = _windows(a.shape[1] - 2 * reach, window)
    lag, before, peak, after = out = _room(4, windows, len(a))
    dtype = np.int16 if a.dtype == b.dtype == np.int16 else np.float32
    correlate(
        np.ascontiguousarray(a, dtype), np.ascontiguousarray(b, dtype), reach, hop, count, out
    )
    cosine = np.clip((before + after) / (2 * np.maximum(peak, 1e-6)), -0.999, 0.999)
    across = (after - before) / (2 * np.sqrt(1 - cosine**2))
    shift = lag + np.arctan2(across, peak) / np.arccos(cosine)
    quality = np.minimum(np.sqrt(peak**2 + across**2), 1) * (peak > 0)
    return Field(shift.T[: len(a)], quality.T[: len(a)], reach + (hop * count - 1) / 2, hop)


def by_phase(a: Array, b: Array, window: int, carrier: float, mixed: float) -> Field:
    """Of analytic echoes (line, sample), with their own frequency measured (Ito's eq. 3, after Loupas).

    `carrier` is the nominal advance of phase in a sample, and `mixed` what has been taken out of it.
    """
    hop, count, windows = _windows(a.shape[1] - 1, window)
    sums, pair = (
        _room(6, windows, len(a)),
        [np.ascontiguousarray(each, np.complex64).view(np.float32) for each in (a, b)],
    )
    autocorrelate(pair[0], pair[1], hop, count, sums)
    off = np.arctan2(sums[3], sums[2]) + np.float32(mixed - carrier)
    frequency = (
        np.float32(carrier) + off - np.float32(2 * np.pi) * np.rint(off / np.float32(2 * np.pi))
    )
    energy = np.sqrt(np.abs(sums[4])) * np.sqrt(np.abs(sums[5])) + np.float32(1e-30)
    quality = np.minimum(np.sqrt((sums[0] / energy) ** 2 + (sums[1] / energy) ** 2), 1) * (
        frequency > carrier / 4
    )
    shift = -np.arctan2(sums[1], sums[0]) / np.maximum(frequency, np.float32(carrier / 4))
    return Field(shift.T[: len(a)], quality.T[: len(a)], (hop * count - 1) / 2, hop)


def span_for(scan: Scan, fastest: float) -> float:
    """The time between frames in which what moves `fastest` (m/s) goes no more than an eighth of a wavelength."""
    return min(SPAN, np.pi / 2 / scan.carrier * scan.geometry.depth_step / fastest)


def has_field(scan: Scan) -> bool:
    return scan.kind in ("rf", "iq") and (scan.frame_rate or 0) >= SLOWEST_RATE


def velocity_field(scan: Scan, frame: int, phased: bool, window: float, span: float) -> Field:
    """At one frame of a scan that `has_field`, with `shift` in m/s. `window` is in metres, and `span` in seconds."""
    apart = int(np.clip(span * (scan.frame_rate or 0), 1, scan.frames - 1))
    start = int(np.clip(frame - apart // 2, 0, scan.frames - 1 - apart))
    pair = np.concatenate([scan.read(each, each + 1) for each in (start, start + apart)])
    pair = pair / np.float32(
        np.abs(pair).max() or 1
    )  # whose fourth power must fit single precision
    samples, carrier, finer = max(round(window / scan.geometry.depth_step), 4), scan.carrier, 1
    if phased:
        a, b = pair if scan.kind == "iq" else analytic(pair)
        field = by_phase(a, b, samples, carrier, carrier if scan.kind == "iq" else 0.0)
    else:
        finer = math.ceil(RF_RATE * carrier / (2 * np.pi))
        a, b = (
            _as_rf(pair, carrier, finer)
            if scan.kind == "iq"
            else _as_rf(analytic(pair), 0.0, finer)
        )
        # Half a cycle to either side: any further, and the next cycle would match about as well.
        field = by_correlation(
            a, b, samples * finer, min(int(np.pi * finer / carrier) + 1, a.shape[1] // 4)
        )
    per_sample = (
        scan.geometry.depth_step / finer / float(np.ptp(scan.frame_time[[start, start + apart]]))
    )
    return Field(
        field.shift * np.float32(per_sample), field.quality, field.first / finer, field.hop / finer
    )


def _as_rf(iq: Array, carrier: float, finer: int) -> Floats:
    """Sampled `finer`, and with the `carrier` put back that was taken out."""
    samples = iq.shape[-1]
    size = fft.next_fast_len(samples + 16)
    spectrum, wide = (
        np.asarray(fft.fft(iq.astype(np.complex64), size)),
        np.zeros((*iq.shape[:-1], size * finer), np.complex64),
    )
    wide[..., : size // 2], wide[..., size // 2 - size :] = (
        spectrum[..., : size // 2],
        spectrum[..., size // 2 :],
    )
    turn = np.exp(1j * carrier / finer * np.arange(samples * finer)).astype(np.complex64)
    return np.asarray((np.asarray(fft.ifft(wide))[..., : samples * finer] * turn).real)
