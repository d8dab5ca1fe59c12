"""Finding steps in a curve along the vessel.

A largest derivative always exists, so each step must prove significant.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy
from scipy.ndimage import median_filter

from pulsemap.core.arrays import Floats
from pulsemap.pwv.limits import FEWEST_LINES

SHORTEST_REGION = 3e-3  # m
SHARED_LENGTH = 2e-3  # m within which lines may share their errors
FALSE_ALARM = 0.002  # for one curve
ABRUPT = 0.6  # the share of a step that must be taken within `SHARED_LENGTH` to either side
MOST_STEPS = 8


class Step(NamedTuple):
    """A step in a curve along the vessel.

    Attributes
    ----------
    x : float
        Its position (m), midway between two lines.
    size : float
        The rise towards larger x, in the curve's unit.
    """

    x: float
    size: float


def find_steps(x: Floats, values: Floats, smallest: float, size: float = 1.0) -> list[Step]:
    """Find significant steps on a smooth background, such as a standing wave makes.

    More are fitted than could be real, since an unfitted step passes for noise and hides the
    others. Then the least convincing is dropped, until all that remain are significant.

    Parameters
    ----------
    x, values : ndarray
        (line,) positions (m), and the curve at each.
    smallest : float
        The least size of a step, in the curve's unit.
    size : float
        The vessel's factor on an adult's lengths.

    Returns
    -------
    list of Step
        In order of x.
    """
    gap = max(_lines_in(size * SHORTEST_REGION, x), FEWEST_LINES)
    shared = _lines_in(size * SHARED_LENGTH, x)
    if x.size < 2 * gap:
        return []
    values = _without_outliers(values)
    background = _background(x)
    if np.abs(_local_steps(values, range(gap, x.size - gap + 1), shared)).max() < ABRUPT * smallest:
        return []  # nowhere is it abrupt enough, whatever the fit
    stairs = np.tri(x.size)  # column n steps up at line n

    def best_addition(others: list[int]) -> int | None:
        basis = np.linalg.qr(np.hstack([background, stairs[:, others]]))[0]
        free = [
            n
            for n in range(gap, x.size - gap + 1)
            if all(abs(n - other) >= gap for other in others)
        ]
        if not free:
            return None
        new = stairs[:, free] - basis @ (basis.T @ stairs[:, free])
        explained = (values @ new) ** 2 / np.sum(new**2, axis=0)
        return free[int(np.argmax(explained))]

    def repositioned(lines: list[int]) -> list[int]:
        for number in range(len(lines)):
            others = lines[:number] + lines[number + 1 :]
            lines[number] = best_addition(others) or lines[number]
        return lines

    lines: list[int] = []
    while len(lines) < min(MOST_STEPS, x.size // (2 * gap)):
        line = best_addition(lines)
        if not line:
            break
        lines = repositioned([*lines, line])
    while lines:
        sizes, scores = _score_steps(values, stairs[:, lines], background, lines, shared, smallest)
        if scores.min() >= 1:
            return sorted(
                Step(float(x[n - 1] + x[n]) / 2, float(step))
                for n, step in zip(lines, sizes, strict=True)
            )
        del lines[int(scores.argmin())]
        lines = repositioned(lines)
    return []


def measure_steps(
    x: Floats, values: Floats, places: Sequence[float], size: float = 1.0
) -> tuple[Floats, Floats]:
    """Measure a step at each of the given places, significant or not.

    Parameters
    ----------
    x, values : ndarray
        (line,) positions (m), and the curve at each.
    places : sequence of float
        The steps' positions (m).
    size : float
        The vessel's factor on an adult's lengths.

    Returns
    -------
    sizes, errors : ndarray
        (place,) each step and its standard error, in the curve's unit.
    """
    stairs = np.array(x[:, None] > np.array(places), float)
    sizes, errors, _ = _fit_steps(
        _without_outliers(values), stairs, _background(x), _lines_in(size * SHARED_LENGTH, x)
    )
    return sizes, errors


def _lines_in(length: float, x: Floats) -> int:
    return max(round(length / float(np.median(np.diff(x)))), 1)


def _without_outliers(values: Floats) -> Floats:
    usual = median_filter(values, 5, mode="mirror")
    return np.where(np.abs(values - usual) > 6 * np.median(np.abs(np.diff(values))), usual, values)


def _background(x: Floats) -> Floats:
    if x.size < 16:
        degree = 1
    elif x.size < 32:
        degree = 2
    else:
        degree = 3
    return np.polynomial.legendre.legvander(2 * (x - x[0]) / np.ptp(x) - 1, degree)


def _fit_steps(
    values: Floats, stairs: Floats, background: Floats, shared: int
) -> tuple[Floats, Floats, float]:
    """The steps' sizes, their standard errors, and the degrees of freedom of those."""
    design = np.hstack([stairs, background])
    count = stairs.shape[1]
    solver = np.linalg.pinv(design)
    sizes = (solver @ values)[:count]
    residual = values - design @ (solver @ values)
    # Sums over `shared` lines give the variance that counts for a mean, with fewer degrees of
    # freedom.
    freedom = max(values.size / shared - design.shape[1] - count, 1.0)
    sums = np.convolve(residual, np.ones(shared), "valid")
    variance = np.mean(sums**2) / shared * (values.size / shared) / freedom
    size_variance = variance * np.sum(solver[:count] ** 2, axis=1)
    return sizes, np.sqrt(np.maximum(size_variance, 1e-24)), freedom


def _local_steps(values: Floats, lines: Sequence[int], shared: int) -> Floats:
    """The mean of `shared` values from each of `lines` on, less that of as many before it."""
    at = np.array(lines)
    running = np.concatenate([[0.0], np.cumsum(values)])
    start = np.maximum(at - shared, 0)
    stop = np.minimum(at + shared, values.size)
    after = (running[stop] - running[at]) / (stop - at)
    before = (running[at] - running[start]) / (at - start)
    return np.asarray(after - before)


def _score_steps(
    values: Floats,
    stairs: Floats,
    background: Floats,
    lines: list[int],
    shared: int,
    smallest: float,
) -> tuple[Floats, Floats]:
    """Each step's size, and the least of its three scores, each of which must reach 1."""
    sizes, errors, freedom = _fit_steps(values, stairs, background, shared)
    needed = scipy.stats.t.isf(FALSE_ALARM / 2 / (values.size / shared), freedom)
    local = _local_steps(values, lines, shared)
    size = np.maximum(np.abs(sizes), 1e-12)
    significance = size / errors / needed
    abruptness = local * np.sign(sizes) / size / ABRUPT
    return sizes, np.min([significance, size / smallest, abruptness], axis=0)
