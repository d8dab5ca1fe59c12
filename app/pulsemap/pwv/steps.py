"""Finding steps in a curve along the vessel. A largest derivative always exists, so each must prove significant."""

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
    x: float  # midway between two lines
    size: float


def find_steps(x: Floats, values: Floats, smallest: float, size: float = 1.0) -> list[Step]:
    """Steps of at least `smallest` on a smooth background, such as a standing wave makes, in order of x.

    More are fitted than could be real, since an unfitted step passes for noise and hides the others.
    Then the least convincing goes, until all that remain are significant. `size` is the vessel's factor on an adult's
    lengths.
    """
    gap, shared = (
        max(_lines_in(size * SHORTEST_REGION, x), FEWEST_LINES),
        _lines_in(size * SHARED_LENGTH, x),
    )
    if x.size < 2 * gap:
        return []
    values, background = _without_strays(values), _background(x)
    if np.abs(_across(values, range(gap, x.size - gap + 1), shared)).max() < ABRUPT * smallest:
        return []  # nowhere is it abrupt enough, whatever the fit
    stairs = np.tri(x.size)  # column n steps up at line n

    def best_addition(others: list[int]) -> int | None:
        basis = np.linalg.qr(np.hstack([background, stairs[:, others]]))[0]
        free = [
            n
            for n in range(gap, x.size - gap + 1)
            if all(abs(n - other) >= gap for other in others)
        ]
        new = stairs[:, free] - basis @ (basis.T @ stairs[:, free])
        return free[int(np.argmax((values @ new) ** 2 / np.sum(new**2, axis=0)))] if free else None

    def settled(lines: list[int]) -> list[int]:
        for number in range(len(lines)):
            lines[number] = best_addition(lines[:number] + lines[number + 1 :]) or lines[number]
        return lines

    lines: list[int] = []
    while len(lines) < min(MOST_STEPS, x.size // (2 * gap)) and (line := best_addition(lines)):
        lines = settled([*lines, line])
    while lines:
        sizes, conviction = _judged(values, stairs[:, lines], background, lines, shared, smallest)
        if conviction.min() >= 1:
            return sorted(
                Step(float(x[n - 1] + x[n]) / 2, float(step))
                for n, step in zip(lines, sizes, strict=True)
            )
        del lines[int(conviction.argmin())]
        lines = settled(lines)
    return []


def measure_steps(
    x: Floats, values: Floats, places: Sequence[float], size: float = 1.0
) -> tuple[Floats, Floats]:
    """The size of a step at each of the given places, significant or not, and its standard error."""
    stairs = np.array(x[:, None] > np.array(places), float)
    sizes, errors, _ = _fitted(
        _without_strays(values), stairs, _background(x), _lines_in(size * SHARED_LENGTH, x)
    )
    return sizes, errors


def _lines_in(length: float, x: Floats) -> int:
    return max(round(length / float(np.median(np.diff(x)))), 1)


def _without_strays(values: Floats) -> Floats:
    usual = median_filter(values, 5, mode="mirror")
    return np.where(np.abs(values - usual) > 6 * np.median(np.abs(np.diff(values))), usual, values)


def _background(x: Floats) -> Floats:
    degree = 1 if x.size < 16 else 2 if x.size < 32 else 3
    return np.polynomial.legendre.legvander(2 * (x - x[0]) / np.ptp(x) - 1, degree)


def _fitted(
    values: Floats, stairs: Floats, background: Floats, shared: int
) -> tuple[Floats, Floats, float]:
    """The steps' sizes, their standard errors, and the degrees of freedom of those."""
    design, count = np.hstack([stairs, background]), stairs.shape[1]
    solver = np.linalg.pinv(design)
    sizes, residual = (solver @ values)[:count], values - design @ (solver @ values)
    # Sums over `shared` lines give the variance that counts for a mean, with fewer degrees of freedom.
    freedom = max(values.size / shared - design.shape[1] - count, 1.0)
    variance = (
        np.mean(np.convolve(residual, np.ones(shared), "valid") ** 2)
        / shared
        * (values.size / shared)
        / freedom
    )
    return (
        sizes,
        np.sqrt(np.maximum(variance * np.sum(solver[:count] ** 2, axis=1), 1e-24)),
        freedom,
    )


def _across(values: Floats, lines: Sequence[int], shared: int) -> Floats:
    """The mean of `shared` values from each of the `lines` on, less that of as many before it."""
    at, running = np.array(lines), np.concatenate([[0.0], np.cumsum(values)])
    start, stop = np.maximum(at - shared, 0), np.minimum(at + shared, values.size)
    return np.asarray(
        (running[stop] - running[at]) / (stop - at) - (running[at] - running[start]) / (at - start)
    )


def _judged(
    values: Floats,
    stairs: Floats,
    background: Floats,
    lines: list[int],
    shared: int,
    smallest: float,
) -> tuple[Floats, Floats]:
    """Each step's size, and its least ratio to what is needed in significance, size and abruptness."""
    sizes, errors, freedom = _fitted(values, stairs, background, shared)
    needed = scipy.stats.t.isf(FALSE_ALARM / 2 / (values.size / shared), freedom)
    local = _across(values, lines, shared)
    size = np.maximum(np.abs(sizes), 1e-12)
    return sizes, np.min(
        [size / errors / needed, size / smallest, local * np.sign(sizes) / size / ABRUPT], axis=0
    )
