"""Motion along the lines everywhere in the image: the pulse wave movie of Li's Fig. 1."""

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
# In Hz. At a lower rate a wall moves over a quarter of a wavelength between frames, and so seems to
# move the other way.
SLOWEST_RATE = 200.0
SPAN = 2e-3  # s between the two frames at most, unless they are neighbours
RF_RATE = 7.5  # samples a cycle; at 4, the fall of the envelope makes a cosine read 5 % low


class Field(NamedTuple):
    """The motion between two frames, in overlapping windows along each line.

    Attributes
    ----------
    shift : ndarray
        (line, window), positive away from the probe. In samples, or in m/s from `velocity_field`.
    quality : ndarray
        (line, window) how well the two frames match, from 0 to 1.
    first, hop : float
        Window n is centred on sample `first` + n × `hop`.
    """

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


def _kernel_output(terms: int, windows: int, lines: int) -> Floats:
    """Allocate (term, window, line), with the lines padded to a multiple of `LANES`."""
    return np.empty((terms, windows, lines + -lines % LANES), np.float32)


def by_correlation(a: Array, b: Array, window: int, reach: int) -> Field:
    """Measure motion by normalised cross-correlation of RF.

    The peak is fitted with a cosine, as a parabola reads low. With the coefficients before, at and
    after the best whole lag,

        cos w = (before + after) / (2 peak)
        shift = lag + atan((after - before) / (2 peak sin w)) / w

    Parameters
    ----------
    a, b : ndarray
        (line, sample) RF of the earlier and the later frame.
    window : int
        Its length, in samples.
    reach : int
        The largest lag that is tried either way, in samples.

    Returns
    -------
    Field
        With `shift` in samples, and the fitted peak's height as `quality`.
    """
    hop, count, windows = _windows(a.shape[1] - 2 * reach, window)
    out = _kernel_output(4, windows, len(a))
    dtype = np.int16 if a.dtype == b.dtype == np.int16 else np.float32
    earlier, later = np.ascontiguousarray(a, dtype), np.ascontiguousarray(b, dtype)
    correlate(earlier, later, reach, hop, count, out)
    lag, before, peak, after = out
    cosine = np.clip((before + after) / (2 * np.maximum(peak, 1e-6)), -0.999, 0.999)
    across = (after - before) / (2 * np.sqrt(1 - cosine**2))
    shift = lag + np.arctan2(across, peak) / np.arccos(cosine)
    quality = np.minimum(np.sqrt(peak**2 + across**2), 1) * (peak > 0)
    return Field(shift.T[: len(a)], quality.T[: len(a)], reach + (hop * count - 1) / 2, hop)


def by_phase(a: Array, b: Array, window: int, carrier: float, mixed: float) -> Field:
    """Measure motion from the change of phase, and the echoes' own frequency.

    This is Ito's eq. 3, after Loupas. With sums over a window of samples n in both frames,

        frequency = mixed + arg(sum of conj(echo[n]) echo[n + 1])
        shift = -arg(sum of conj(a[n]) b[n]) / frequency

    Parameters
    ----------
    a, b : ndarray of complex
        (line, sample) analytic echoes or IQ of the earlier and the later frame.
    window : int
        Its length, in samples.
    carrier : float
        The nominal advance of phase, in radians a sample.
    mixed : float
        What demodulation has taken out of it: `carrier` for IQ, and 0 for analytic RF.

    Returns
    -------
    Field
        With `shift` in samples. `quality` is the coherence of the two frames, or 0 where the
        frequency is below a quarter of `carrier`.
    """
    hop, count, windows = _windows(a.shape[1] - 1, window)
    sums = _kernel_output(6, windows, len(a))
    earlier = np.ascontiguousarray(a, np.complex64).view(np.float32)
    later = np.ascontiguousarray(b, np.complex64).view(np.float32)
    autocorrelate(earlier, later, hop, count, sums)
    across_i, across_q, down_i, down_q, energy_a, energy_b = sums

    # Of the frequencies that differ by whole turns, take the one nearest to the carrier.
    turn = np.float32(2 * np.pi)
    offset = np.arctan2(down_q, down_i) + np.float32(mixed - carrier)
    frequency = np.float32(carrier) + offset - turn * np.rint(offset / turn)

    energy = np.sqrt(np.abs(energy_a)) * np.sqrt(np.abs(energy_b)) + np.float32(1e-30)
    coherence = np.sqrt((across_i / energy) ** 2 + (across_q / energy) ** 2)
    quality = np.minimum(coherence, 1) * (frequency > carrier / 4)
    shift = -np.arctan2(across_q, across_i) / np.maximum(frequency, np.float32(carrier / 4))
    return Field(shift.T[: len(a)], quality.T[: len(a)], (hop * count - 1) / 2, hop)


def span_for(scan: Scan, fastest: float) -> float:
    """Choose how far apart two frames may be for motion to stay within an eighth of a wavelength.

    Parameters
    ----------
    scan : Scan
        Of RF or IQ.
    fastest : float
        The highest velocity of the tissue, in m/s.

    Returns
    -------
    float
        In seconds, and at most `SPAN`.
    """
    return min(SPAN, np.pi / 2 / scan.carrier * scan.geometry.depth_step / fastest)


def has_field(scan: Scan) -> bool:
    """Tell whether motion can be measured over a scan's whole image.

    Parameters
    ----------
    scan : Scan
        Of any kind.

    Returns
    -------
    bool
        True for RF or IQ at `SLOWEST_RATE` or faster.
    """
    return scan.kind in ("rf", "iq") and (scan.frame_rate or 0) >= SLOWEST_RATE


def velocity_field(scan: Scan, frame: int, phased: bool, window: float, span: float) -> Field:
    """Measure the velocity along the lines over the whole image, at one frame.

    Parameters
    ----------
    scan : Scan
        One for which `has_field` is true.
    frame : int
        The two frames that are compared lie about this one.
    phased : bool
        Whether to use `by_phase`, and not `by_correlation`.
    window : float
        Its length, in metres.
    span : float
        The time between the two frames, in seconds. They are at least one frame apart.

    Returns
    -------
    Field
        With `shift` in m/s, and `first` and `hop` in the scan's own samples.
    """
    apart = int(np.clip(span * (scan.frame_rate or 0), 1, scan.frames - 1))
    start = int(np.clip(frame - apart // 2, 0, scan.frames - 1 - apart))
    pair = np.concatenate([scan.read(each, each + 1) for each in (start, start + apart)])
    # Normalised, as the echoes' fourth power must fit single precision.
    pair = pair / np.float32(np.abs(pair).max() or 1)
    samples = max(round(window / scan.geometry.depth_step), 4)
    carrier = scan.carrier
    echoes = pair if scan.kind == "iq" else analytic(pair)
    mixed = carrier if scan.kind == "iq" else 0.0
    if phased:
        upsampling = 1
        a, b = echoes
        field = by_phase(a, b, samples, carrier, mixed)
    else:
        upsampling = math.ceil(RF_RATE * carrier / (2 * np.pi))
        a, b = _as_rf(echoes, mixed, upsampling)
        # Half a cycle to either side: any further, and the next cycle would match about as well.
        reach = min(int(np.pi * upsampling / carrier) + 1, a.shape[1] // 4)
        field = by_correlation(a, b, samples * upsampling, reach)
    interval = float(np.ptp(scan.frame_time[[start, start + apart]]))
    velocity = field.shift * np.float32(scan.geometry.depth_step / upsampling / interval)
    return Field(velocity, field.quality, field.first / upsampling, field.hop / upsampling)


def _as_rf(iq: Array, carrier: float, upsampling: int) -> Floats:
    """Upsample complex echoes, and put back the `carrier` (radians a sample) that was taken out."""
    samples = iq.shape[-1]
    size = fft.next_fast_len(samples + 16)
    spectrum = np.asarray(fft.fft(iq.astype(np.complex64), size))
    padded = np.zeros((*iq.shape[:-1], size * upsampling), np.complex64)
    padded[..., : size // 2] = spectrum[..., : size // 2]
    padded[..., size // 2 - size :] = spectrum[..., size // 2 :]
    upsampled = np.asarray(fft.ifft(padded))[..., : samples * upsampling]
    phasor = np.exp(1j * carrier / upsampling * np.arange(samples * upsampling)).astype(
        np.complex64
    )
    return np.asarray((upsampled * phasor).real)
