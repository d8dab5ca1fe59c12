"""Finding artefacts in a waveform of diameter, so that each spoils one beat and not all."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from pulsemap.core.arrays import Floats, Mask, robust_sd, runs

LOWEST_RATE = 60.0  # Hz for an adult; in a slower cine the pulse itself rises in a step or two
SUDDEN = 5.0  # times the steps around it
ABOVE_NOISE = 10.0  # standard deviations of the steps
LEAST_JUMP = 0.2  # of the range of the rest of the waveform
LONGEST_JUMP = 1.0  # s for an adult, within which a jump that comes back is one artefact
LONGEST_BEAT = 2.2  # s for an adult
FEWEST_BEATS = 4  # for one of them to be called odd
ODD_SWING, ODD_FALL = 2.0, 2.5  # times the usual beat's
ODD_SCATTER = 5.0  # standard deviations over the beats


class Jump(NamedTuple):
    """A sudden step in the diameter, as where a tracker leaps to another echo.

    Attributes
    ----------
    start, end : float
        In s. The waveform is back by `end`, unless the jump is lasting.
    size : float
        In m, positive for a widening.
    lasting : bool
        Whether the waveform stays at its new level.
    """

    start: float
    end: float
    size: float
    lasting: bool


def without_jumps(change: Floats, time: Floats, scale: float) -> tuple[Floats, tuple[Jump, ...]]:
    """Take out the steps that are left where a tracker leaps to another echo.

    Parameters
    ----------
    change, time
        The change of diameter (m), unsmoothed, and its even times (s).
    scale
        The heart's factor on an adult's times.

    Returns
    -------
    change : ndarray
        With each leap replaced by the motion around it. Only for finding beats, never to measure.
    jumps : tuple of Jump
    """
    steps = np.diff(change)
    if scale / (time[1] - time[0]) < LOWEST_RATE or steps.size < 9:
        return change, ()
    usual = median_filter(steps, 7, mode="nearest")
    excess = steps - usual
    sudden = np.abs(excess) > np.maximum(SUDDEN * np.abs(usual), ABOVE_NOISE * robust_sd(excess))
    range_without = np.ptp(np.cumsum(np.where(sudden, usual, steps)))
    sudden &= np.abs(excess) > LEAST_JUMP * range_without
    jumps = _paired(sudden, excess, time, scale * LONGEST_JUMP)
    rises = sum(jump.lasting and jump.size > 0 for jump in jumps)
    fewest_beats = max(int(np.ptp(time) / (scale * LONGEST_BEAT)), 1)
    if rises >= fewest_beats:  # so it is a very steep pulse
        return change, ()
    leaps = np.concatenate([[0.0], np.cumsum(np.where(sudden, excess, 0.0))])
    return change - leaps, tuple(jumps)


def _paired(sudden: Mask, excess: Floats, time: Floats, longest: float) -> list[Jump]:
    """A leap, and one that undoes it within the `longest` time (s), are one jump."""
    jumps: list[Jump] = []
    for run in runs(sudden):
        start, end = float(time[run.start]), float(time[run.stop])
        size = float(excess[run].sum())
        last = jumps[-1] if jumps and jumps[-1].lasting else None
        undoes = last is not None and abs(last.size + size) < 0.3 * abs(size)
        if last is not None and undoes and start - last.end < longest:
            jumps[-1] = Jump(last.start, end, last.size, False)
            continue
        largest = float(excess[run][np.abs(excess[run]).argmax()])
        lasting = abs(size) > 0.5 * abs(largest)  # or else a spike
        jumps.append(Jump(start, end, size if lasting else largest, lasting))
    return jumps


def faults_of_beats(
    spans: list[slice], change: Floats, time: Floats, jumps: tuple[Jump, ...]
) -> list[str | None]:
    """Say why each beat is faulty. Its length is no reason, since a rhythm may be irregular.

    Parameters
    ----------
    spans
        The samples of each beat.
    change, time
        The change of diameter (m), smoothed, and its times (s).
    jumps
        From `without_jumps`.

    Returns
    -------
    list of str or None
        For each beat, a clause that gives the reason, or None for a sound beat.
    """
    swings = np.array([np.ptp(change[span]) for span in spans])
    steps = [np.diff(change[span], prepend=change[span][0]) for span in spans]
    falls = np.array([-each.min() for each in steps])
    usual_rise = np.median([each.max() for each in steps])
    odd_swing = _odd(swings, ODD_SWING)
    odd_fall = _odd(falls, ODD_FALL) & (falls > 0.7 * usual_rise)
    faults: list[str | None] = []
    for number, span in enumerate(spans):
        inside = [
            jump for jump in jumps if jump.start < time[span][-1] and jump.end > time[span][0]
        ]
        if inside:
            faults.append(
                f"the diameter jumps by {1e3 * abs(inside[0].size):.2g} mm at "
                f"{inside[0].start:.2f} s"
            )
        elif odd_swing[number]:
            times = swings[number] / np.median(swings)
            faults.append(f"the diameter swings {times:.1f} times as far as in the other beats")
        elif odd_fall[number]:
            faults.append("the diameter drops far more suddenly than in the other beats")
        else:
            faults.append(None)
    return faults


def _odd(values: Floats, ratio: float) -> np.ndarray:
    """Which values exceed `ratio` times the usual one, and lie far outside the others' scatter."""
    usual = np.median(values)
    limit = max(ratio * usual, usual + ODD_SCATTER * robust_sd(values))
    return np.asarray((values.size >= FEWEST_BEATS) & (values > limit))
