"""The frequency that the echoes show, to check what a file or a user states."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pulsemap.core.arrays import Array, Floats
from pulsemap.formats.provenance import Provenance, Stated

# Measured over stated frequency. Tissue takes the higher frequencies out, so echoes are often low.
LOWEST, HIGHEST = 0.56, 1.5
CLOSE = 1.25  # ratio within which a stated frequency needs no rival
SHORTEST_SEGMENT = 64  # samples
SEGMENT_CYCLES = 8  # periods of the stated frequency
CLEAR_PEAK = 8.0  # times the power of the spectrum's floor
MOST_LINES = 64
WINDOW = 32  # samples over which one shift is measured
COHERENT = 0.9  # correlation between two frames, from which a window counts
FEWEST_WINDOWS = 50
SURE = 4.0  # standard errors by which a slope must exceed zero


class Estimate(NamedTuple):
    """A measured frequency.

    Attributes
    ----------
    frequency : float
        In radians a sample.
    error : float
        Its standard error, as a fraction of it.
    """

    frequency: float
    error: float


def rf_frequency(rf: Array, sampling: float, expected: float) -> float | None:
    """Measures the middle of the spectrum of RF.

    Parameters
    ----------
    rf : ndarray
        (line, sample).
    sampling : float
        In Hz.
    expected : float
        In Hz. It only sets how finely the spectrum is resolved.

    Returns
    -------
    float or None
        In Hz. None if the spectrum has no clear peak.
    """
    skipped = rf.shape[1] // 8  # where the transmit pulse still rings
    lines = np.nan_to_num(rf[:: max(len(rf) // MOST_LINES, 1), skipped:], posinf=0, neginf=0)
    length = max(SHORTEST_SEGMENT, round(SEGMENT_CYCLES * sampling / expected))
    count = lines.shape[1] // length
    if count * len(lines) < 8:
        return None
    segments = lines[:, : count * length].reshape(-1, length).astype(float)
    segments -= segments.mean(axis=1, keepdims=True)
    power = np.abs(np.fft.rfft(segments * np.hanning(length))) ** 2
    # So that one bright echo does not dominate the whole image.
    power /= np.sqrt(power.sum(axis=1, keepdims=True)) + 1e-30
    spectrum = power.mean(axis=0)
    if not spectrum.max() > CLEAR_PEAK * np.percentile(spectrum, 20) or spectrum.argmax() == 0:
        return None
    weights = np.maximum(spectrum - 0.25 * spectrum.max(), 0)
    return float(np.average(np.fft.rfftfreq(length, 1 / sampling), weights=weights))


def advance(iq: Array) -> float:
    """Measure the mean phase step along depth: angle(sum(conj(iq[n]) iq[n + 1])).

    Parameters
    ----------
    iq : ndarray
        (line, sample), complex. Values that are not finite count as zero.

    Returns
    -------
    float
        In radians a sample, from -pi to pi.
    """
    finite = np.nan_to_num(iq.astype(complex), posinf=0, neginf=0)
    return float(np.angle(np.vdot(finite[:, :-1], finite[:, 1:])))


def iq_frequency(iq: Array, sampling: float, mixed: float) -> float | None:
    """Measures the frequency of the echoes in IQ.

    Parameters
    ----------
    iq : ndarray
        (line, sample), complex.
    sampling, mixed : float
        Its sampling frequency, and what it was mixed down by, in Hz.

    Returns
    -------
    float or None
        In Hz. None if neighbouring samples are too unlike to tell.
    """
    finite = np.nan_to_num(iq[:, iq.shape[1] // 8 :], posinf=0, neginf=0)
    with np.errstate(all="ignore"):
        coherence = np.abs(np.vdot(finite[:, :-1], finite[:, 1:]) / np.vdot(finite, finite))
    frequency = mixed + sampling * advance(finite) / (2 * np.pi)
    return frequency if coherence > 0.5 and frequency > 0 else None


def from_motion(pairs: Sequence[tuple[Array, Array]]) -> Estimate | None:
    """Measure the frequency of baseband IQ's echoes from how they move.

    A shift of d samples changes the phase of the part of an echo at frequency k by k·d. The upper
    and the lower half of the band are a known distance apart, so the difference between their phase
    changes gives d, and the phase change of the whole band then gives k.

    Parameters
    ----------
    pairs : sequence of (ndarray, ndarray)
        Frames (line, sample) that are close in time.

    Returns
    -------
    Estimate or None
        None if nothing moves, or if the band is not sampled whole.
    """
    before, after = (
        np.concatenate(frames).astype(np.complex64) for frames in zip(*pairs, strict=True)
    )
    if before.shape[1] < 2 * WINDOW:
        return None
    middle = advance(before)
    offsets = np.angle(np.exp(1j * (2 * np.pi * np.fft.fftfreq(before.shape[1]) - middle)))
    spectra = np.fft.fft(before), np.fft.fft(after)
    power = np.mean(np.abs(spectra[0]) ** 2, axis=0)
    edge_power = power[np.abs(offsets) > 0.85 * np.pi].mean()
    centre_power = power[np.abs(offsets) < 0.3].mean()
    if not edge_power < 0.1 * centre_power:
        return None

    def summed(values: Array) -> Array:
        windows = values[:, : values.shape[1] // WINDOW * WINDOW].reshape(-1, WINDOW)
        return np.asarray(windows @ np.hanning(WINDOW + 2)[1:-1])

    width = np.sqrt(np.average(offsets**2, weights=power))
    turns, frequencies = [], []
    for side in (-1, 1):
        gain = (0.5 + 0.5 * np.tanh(2 * side * offsets / width)) * np.cos(offsets / 2)
        first, second = (np.fft.ifft(each * gain) for each in spectra)
        slope = np.fft.ifft(spectra[0] * gain * offsets)
        turns.append(summed(second * first.conj()))
        frequencies.append(summed((slope * first.conj()).real) / summed(np.abs(first) ** 2))
    match = summed(after * before.conj())
    energy = np.sqrt(summed(np.abs(before) ** 2) * summed(np.abs(after) ** 2))
    match /= energy
    kept = (np.abs(match) > COHERENT) & (np.abs(np.angle(match)) < 2.0)
    expected = (np.angle(match) * (frequencies[1] - frequencies[0]))[kept]
    found = np.angle(turns[1] * turns[0].conj())[kept]
    weights = (energy / (1.01 - np.abs(match)))[kept]
    return _inverse_slope(expected, found, weights)


def _inverse_slope(x: Floats, y: Floats, weights: Floats) -> Estimate | None:
    """Fit k in y = x / k by weighted least squares. None if the points do not settle it."""
    if x.size < FEWEST_WINDOWS:
        return None
    spread = np.sum(weights * x**2)
    slope = np.sum(weights * x * y) / spread
    error = np.linalg.norm(weights * x * (y - slope * x)) / spread
    if not slope > SURE * error:
        return None
    return Estimate(float(1 / slope), float(error / slope))


def likeliest(candidates: Sequence[Stated], measured: float | None) -> Stated:
    """Chooses among the frequencies that a file states.

    Parameters
    ----------
    candidates : sequence of Stated
        In Hz, the usual one first.
    measured : float or None
        What the echoes show, in Hz.

    Returns
    -------
    Stated
        The first, unless the echoes favour another.
    """
    stated = [each for each in candidates if each.value and each.value > 0]
    if not stated or not measured:
        return stated[0] if stated else candidates[0]
    distances = [abs(np.log(measured / each.value)) for each in stated]
    if distances[0] < np.log(CLOSE):
        return stated[0]
    return stated[int(np.argmin(distances))]


def check_mixing(
    provenance: Provenance, pairs: Sequence[tuple[Array, Array]], per_hertz: float
) -> None:
    """Doubts the frequency that IQ is said to be mixed down by, if its motion contradicts that.

    Parameters
    ----------
    provenance : Provenance
        Of this reading, which takes the facts, doubts and notes.
    pairs : sequence of (ndarray, ndarray)
        As for `from_motion`.
    per_hertz : float
        The phase, in radians, by which an echo of 1 Hz turns from sample to sample.
    """
    with np.errstate(all="ignore"):
        estimate = from_motion(pairs)
    if estimate is None:
        return
    offset = advance(pairs[0][0])
    assumed = per_hertz * provenance.facts["centre_frequency"].value + offset
    least, most = (estimate.frequency * (1 + side * 2 * estimate.error) for side in (-1, 1))
    if least > HIGHEST * assumed or most < assumed / HIGHEST:
        _contradict(provenance, (estimate.frequency - offset) / per_hertz)


def check(provenance: Provenance, measured: float | None) -> None:
    """Doubt the centre frequency if the echoes contradict it.

    Parameters
    ----------
    provenance : Provenance
        Of this reading, which takes the facts, doubts and notes.
    measured : float or None
        What the echoes show, in Hz. None checks nothing.
    """
    stated = provenance.facts["centre_frequency"].value
    if measured and stated and not LOWEST <= measured / stated <= HIGHEST:
        _contradict(provenance, measured)


def _contradict(provenance: Provenance, measured: float) -> None:
    stated = provenance.facts["centre_frequency"].value
    provenance.contradict(
        "centre_frequency",
        f"The centre frequency is taken as {stated / 1e6:.3g} MHz, but the echoes show about "
        f"{measured / 1e6:.2g} MHz: correct it, or else the depth step or the sampling frequency "
        "(--centre-frequency).",
    )
