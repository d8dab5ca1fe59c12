"""Values that a table lacks: short gaps are bridged, and long ones are marked."""

from typing import NamedTuple

import numpy as np

from pulsemap.core.arrays import Floats, Mask
from pulsemap.scan.scan import Gaps

SHORT = 0.07  # s of a waveform that can be bridged
SHARE_IN_A_MAP = 0.1  # of that
SHARE_OF_A_BEAT = 1 / 8  # beyond which no gap is short, as in a mouse
HEART_RATES = (0.5, 15.0)  # Hz
LISTED = 3  # long gaps that a note names


class Bridged(NamedTuple):
    """`values` with none missing, of which `filled` were in short gaps, and the long `gaps` (s)."""

    values: Floats
    filled: int
    gaps: Gaps


def usual_step(time: Floats) -> float:
    """The seconds between most of two or more sorted times."""
    return float(np.median(np.diff(time)))


def longest_short_gap(time: Floats, values: Floats, is_rate: bool = False) -> float:
    """The seconds that can be bridged in a pulse, going by its pace. The arguments are those of `bridge`."""
    known = np.isfinite(values)
    even = time[known][0] + usual_step(time[known]) * np.arange(known.sum())
    pulse = np.interp(even, time[known], values[known])
    if is_rate:  # whose harmonics are stronger than the heart rate itself
        pulse = np.cumsum(pulse - pulse.mean())
    strength = np.abs(np.fft.rfft((pulse - pulse.mean()) * np.hanning(pulse.size)))
    frequency = np.fft.rfftfreq(even.size, usual_step(even))
    possible = (frequency >= HEART_RATES[0]) & (frequency <= HEART_RATES[1])
    if np.ptp(even) < 4 * SHORT or not possible.any():
        return SHORT
    return min(SHORT, SHARE_OF_A_BEAT / float(frequency[possible][strength[possible].argmax()]))


def long_gaps(known: Floats, short: float) -> Gaps:
    """Finds where samples are lacking.

    Parameters
    ----------
    known : ndarray
        The sorted times that have a value, in seconds.
    short : float
        The seconds that may be lacking without making a gap.

    Returns
    -------
    Gaps
        From the last value before each to the first one after it.
    """
    step = usual_step(known)
    lacking = np.diff(known) - step
    places = np.flatnonzero(lacking > max(short, 0.5 * step) + 1e-9)
    return tuple((float(known[place]), float(known[place + 1])) for place in places)


def within(time: Floats, gaps: Gaps) -> Mask:
    """Which sorted times lie inside any of some gaps."""
    inside = np.zeros(time.size, bool)
    for start, end in gaps:
        inside[np.searchsorted(time, start, "right") : np.searchsorted(time, end)] = True
    return inside


def bridge(
    time: Floats, values: Floats, wanted: Floats, short: float, is_rate: bool = False
) -> Bridged:
    """Fills in one column.

    Parameters
    ----------
    time, values : ndarray
        Sorted times (s), and the column, with NaN where it is missing. At least two values are known.
    wanted : ndarray
        The sorted times (s) at which it is wanted.
    short : float
        The longest gap (s) that is bridged by a smooth curve.
    is_rate : bool
        Whether it is a velocity or an acceleration. A long gap is then at rest, and otherwise a straight line.

    Returns
    -------
    Bridged
    """
    known = np.isfinite(values)
    known_time, known_values = time[known], values[known]
    gaps = long_gaps(known_time, short)
    if wanted[0] < known_time[0] - short:
        gaps = ((float(wanted[0]), float(known_time[0])), *gaps)
    if wanted[-1] > known_time[-1] + short:
        gaps = (*gaps, (float(known_time[-1]), float(wanted[-1])))
    result = np.interp(wanted, known_time, known_values)
    step, in_long = usual_step(known_time), within(wanted, gaps)
    for gap in set(long_gaps(known_time, 0.0)) - set(gaps):
        inside = slice(np.searchsorted(wanted, gap[0], "right"), np.searchsorted(wanted, gap[1]))
        _curve_across(gap, known_time, known_values, step, wanted[inside], result[inside])
    if is_rate:
        result[in_long] = 0.0
    lacking = np.diff(known_time) - step
    filled = np.rint(lacking[(lacking > 0) & (lacking <= short + 1e-9)] / step).sum()
    return Bridged(result, int(filled), gaps)


def _curve_across(
    gap: tuple[float, float], time: Floats, values: Floats, step: float, wanted: Floats, out: Floats
) -> None:
    """A straight line would cut off a peak, and a spline would swing with the noise, so a cubic is fitted."""
    start, end = gap
    reach = max((end - start) / 2, 1.5 * step)
    near = slice(np.searchsorted(time, start - reach), np.searchsorted(time, end + reach, "right"))
    if wanted.size and time[near][0] < start and time[near][-1] > end:
        out[:] = np.polynomial.Polynomial.fit(time[near], values[near], 3)(wanted)


def merged(gaps: Gaps) -> Gaps:
    """In order, with those that overlap made one."""
    result: list[tuple[float, float]] = []
    for start, end in sorted(gaps):
        if result and start <= result[-1][1]:
            result[-1] = result[-1][0], max(end, result[-1][1])
        else:
            result.append((start, end))
    return tuple(result)


def notes_on(what: str, filled: int, gaps: Gaps) -> list[str]:
    """The sentences that tell what was done about `filled` values and long `gaps` (s) of `what`."""
    notes = []
    if filled:
        notes.append(
            f"Short gaps in {what} were bridged, with {filled} {'value' if filled == 1 else 'values'} in all."
        )
    if gaps:
        spans = ", ".join(f"{start:.6g} to {end:.6g} s" for start, end in gaps[:LISTED])
        more = f" and in {len(gaps) - LISTED} more gaps" * (len(gaps) > LISTED)
        notes.append(
            f"There are no values of {what} from {spans}{more}, so the beats there are excluded."
        )
    return notes
