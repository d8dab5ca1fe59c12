"""The compiled kernels against the same definitions in plain numpy."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from scipy.signal import hilbert

from pulsemap.walls.echo_kernel import follow_echo, hilbert_taps, midway_windows
from pulsemap.walls.grey_kernel import match_grey
from tests.walls.speckle import CARRIER, analytic_speckle

HALF = 30


def plain_correlation(a, b, centre, lag):
    """The Hann window is centred on `centre` and lies midway between the two segments."""
    i = np.arange(centre - 2 * HALF, centre + 2 * HALF)
    offset = i + lag / 2 - centre
    weight = np.where(
        np.abs(offset) <= HALF + 0.5, np.cos(0.5 * np.pi * offset / (HALF + 0.5)) ** 2, 0
    )
    a, b = a[i], b[i + lag]
    return np.sum(weight * a.conj() * b) / np.sqrt(
        np.sum(weight * abs(a) ** 2) * np.sum(weight * abs(b) ** 2)
    )


def plain_step(a, b, centre, phased):
    if phased:
        lag = 0
        advance = plain_correlation(a, a, centre, 1) + plain_correlation(b, b, centre, 1)
    else:
        lag = max((-1, 0, 1), key=lambda trial: abs(plain_correlation(a, b, centre, trial)))
        before, peak, after = (plain_correlation(a, b, centre, lag + step) for step in (-1, 0, 1))
        advance = after * peak.conj() + peak * before.conj()
    peak = plain_correlation(a, b, centre, lag)
    return lag - np.angle(peak) / np.angle(advance), abs(peak)


@pytest.mark.parametrize("phased", [False, True])
@pytest.mark.parametrize("kind", ["rf", "iq"])
def test_the_echo_kernel_equals_its_definition(kind, phased):
    rng = np.random.default_rng(1)
    shifts = np.cumsum([0, *rng.uniform(-0.3, 0.7, 11)])
    analytic = analytic_speckle(shifts, lines=5, samples=400) + 0.1 * analytic_speckle(
        40 * shifts, 5, 400, seed=9
    )
    if kind == "rf":
        block, taps, tolerance = analytic.real.astype(np.float32), hilbert_taps(CARRIER), 2e-3
        analytic = hilbert(block)
    else:
        block = (
            (analytic * np.exp(-1j * CARRIER * np.arange(400)))
            .astype(np.complex64)
            .view(np.float32)
        )
        taps, tolerance = np.empty(0, np.float32), 1e-5
    position, quality = np.empty((12, 5)), np.empty((12, 5), np.float32)
    position[0] = rng.uniform(150, 250, 5)
    follow_echo(
        block, position, quality, midway_windows(HALF), taps, CARRIER, np.full(11, 1.2), phased
    )
    for frame, line in np.ndindex(11, 5):
        shift, match = plain_step(
            *analytic[frame : frame + 2, line], round(position[frame, line]), phased
        )
        assert position[frame + 1, line] - position[frame, line] == pytest.approx(
            shift, abs=tolerance
        )
        assert quality[frame + 1, line] == pytest.approx(match, abs=tolerance)


def test_the_grey_kernel_equals_its_definition():
    rng = np.random.default_rng(2)
    reference = 100 * gaussian_filter(rng.standard_normal((9, 120)), (1, 2))
    frame = (np.roll(reference, 2, axis=1) + rng.standard_normal(reference.shape)).astype(
        np.float32
    )
    starts, expected, weights = (
        rng.integers(30, 60, 9),
        rng.integers(1, 4, 9),
        np.hanning(31) / np.hanning(31).sum(),
    )

    def windows(image, lag):
        cut = np.array(
            [row[start + lag : start + lag + 31] for row, start in zip(image, starts, strict=True)]
        )
        return cut - (cut @ weights)[:, None]

    shift, quality = np.empty(9), np.empty(9, np.float32)
    template = windows(reference, 0)
    match_grey(
        frame,
        starts,
        template.astype(np.float32),
        weights.astype(np.float32),
        expected,
        4,
        2,
        shift,
        quality,
    )
    for line in range(9):
        side = min(2, line, 8 - line)
        pool, lags = slice(line - side, line + side + 1), expected[line] + np.arange(-4, 5)
        a, others = template[pool], [windows(frame, lag)[pool] for lag in lags]
        match = np.array(
            [
                (weights * a * b).sum() / np.sqrt((weights * a * a).sum() * (weights * b * b).sum())
                for b in others
            ]
        )
        around = slice(match.argmax() - 1, match.argmax() + 2)
        parabola = np.poly1d(np.polyfit(lags[around], match[around], 2))
        assert shift[line] == pytest.approx(parabola.deriv().roots[0], abs=1e-4)
        assert quality[line] == pytest.approx(min(parabola(shift[line]), 1), abs=1e-4)
