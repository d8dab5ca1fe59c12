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
    """A column with its missing values filled in.

    Attributes
    ----------
    values : ndarray
        At the wanted times.
    filled : int
        How many values were missing in short gaps.
    gaps : Gaps
        The start and the end of each long gap, in seconds.
    """

    values: Floats
    filled: int
    gaps: Gaps


def usual_step(time: Floats) -> float:
    """Find the median interval between times.

    Parameters
    ----------
    time : ndarray
        Two or more, sorted, in seconds.

    Returns
    -------
    float
        In seconds.
    """
    return float(np.median(np.diff(time)))


def longest_short_gap(time: Floats, values: Floats, is_rate: bool = False) -> float:
    """Find how long a gap in a pulse can be bridged: min(SHORT, SHARE_OF_A_BEAT / heart rate).

    The heart rate is the strongest frequency of the pulse within `HEART_RATES`.

    Parameters
    ----------
    time, values, is_rate
        As for `bridge`.

    Returns
    -------
    float
        In seconds.
    """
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
    heart_rate = float(frequency[possible][strength[possible].argmax()])
    return min(SHORT, SHARE_OF_A_BEAT / heart_rate)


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
    """Mark the times that lie strictly inside any gap.

    Parameters
    ----------
    time : ndarray
        Sorted, in seconds.
    gaps : Gaps
        The start and the end of each, in seconds.

    Returns
    -------
    ndarray
        Of bool, in the shape of `time`.
    """
    inside = np.zeros(time.size, bool)
    for start, end in gaps:
        inside[np.searchsorted(time, start, "right") : np.searchsorted(time, end)] = True
    return inside


def bridge(
    time: Floats, values: Floats, wanted: Floats, short: float, is_rate: bool = False
) -> Bridged:
    """Fill in one column.

    Parameters
    ----------
    time, values : ndarray
        Sorted times (s), and the column, with NaN where it is missing. At least two values are
        known.
    wanted : ndarray
        The sorted times (s) at which it is wanted.
    short : float
        The longest gap (s) that is bridged by a smooth curve.
    is_rate : bool
        Whether it is a velocity or an acceleration. A long gap is then filled with zeros, and
        otherwise with a straight line.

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
    step = usual_step(known_time)
    in_long = within(wanted, gaps)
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
    """Write into `out` a cubic that is fitted to the values on both sides of a gap.

    A straight line would cut off a peak, and a spline would swing with the noise.
    """
    start, end = gap
    reach = max((end - start) / 2, 1.5 * step)
    near = slice(np.searchsorted(time, start - reach), np.searchsorted(time, end + reach, "right"))
    if wanted.size and time[near][0] < start and time[near][-1] > end:
        out[:] = np.polynomial.Polynomial.fit(time[near], values[near], 3)(wanted)


def merged(gaps: Gaps) -> Gaps:
    """Sort gaps, and join those that overlap or touch.

    Parameters
    ----------
    gaps : Gaps
        The start and the end of each, in seconds.

    Returns
    -------
    Gaps
    """
    result: list[tuple[float, float]] = []
    for start, end in sorted(gaps):
        if result and start <= result[-1][1]:
            result[-1] = result[-1][0], max(end, result[-1][1])
        else:
            result.append((start, end))
    return tuple(result)


def notes_on(what: str, filled: int, gaps: Gaps) -> list[str]:
    """Word the notes that tell what was done about missing values.

    Parameters
    ----------
    what : str
        The series, as the sentences are to name it.
    filled, gaps
        As in `Bridged`.

    Returns
    -------
    list of str
        One sentence on the short gaps and one on the long, where there are any.
    """
    notes = []
    if filled:
        notes.append(
            f"Short gaps in {what} were bridged, with {filled} "
            f"{'value' if filled == 1 else 'values'} in all."
        )
    if gaps:
        spans = ", ".join(f"{start:.6g} to {end:.6g} s" for start, end in gaps[:LISTED])
        more = f" and in {len(gaps) - LISTED} more gaps" if len(gaps) > LISTED else ""
        notes.append(
            f"There are no values of {what} from {spans}{more}, so the beats there are excluded."
        )
    return notes
