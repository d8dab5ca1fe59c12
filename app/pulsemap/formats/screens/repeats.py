"""Frames that a recorder wrote twice, because it ran faster than the scanner."""

from collections.abc import Iterable

import numpy as np
from scipy.ndimage import percentile_filter

from pulsemap.core.arrays import Array, Floats, runs

REPEAT = 0.2  # of the change between two fresh frames nearby; compression leaves a little
LONGEST_RUN = 5  # repeats, beyond which the scanner was frozen
STRAY = 0.8  # recorded frames by which a steady scanner's may seem early or late


def changes(pictures: Iterable[Array]) -> Floats:
    """Measures how much each picture differs from the one before.

    Only the middle three fifths count, away from the clocks and traces in the margins.

    Parameters
    ----------
    pictures : iterable of ndarray
        (row, column) bytes.

    Returns
    -------
    ndarray
        (picture - 1,) mean absolute differences, in grey levels. 255 where the size changes.
    """
    found = []
    before = None
    for picture in pictures:
        rows, columns = (slice(length // 5, length - length // 5, 2) for length in picture.shape)
        middle = picture[rows, columns].astype(np.int16)
        if before is not None:
            found.append(np.abs(middle - before).mean() if middle.shape == before.shape else 255.0)
        before = middle
    return np.array(found)


def fresh_frames(change: Floats, times: Floats) -> tuple[Array, Floats]:
    """Finds the frames that show something new, and when each was acquired.

    A still artery also changes little, so near-repeats are left out only if the remaining frames
    come at a steady rate. Failing that, only exact repeats are.

    Parameters
    ----------
    change : ndarray
        (frame - 1,), from `changes`.
    times : ndarray
        (frame,) seconds of playback from the first frame.

    Returns
    -------
    kept : ndarray of int
        The numbers of the frames that are new.
    times : ndarray
        Their times in seconds, made even if their rate is steady.
    """
    if change.size < 4:
        return np.arange(times.size), times
    nearby = percentile_filter(change, 85, 15, mode="mirror")
    for share in (REPEAT, 0.0):
        repeats = (change <= share * nearby) & (nearby > 0)
        for run in runs(repeats):
            repeats[run] = run.stop - run.start <= LONGEST_RUN
        kept = np.flatnonzero(np.append(True, ~repeats))
        if kept.size < 4 or repeats.sum() < 3:
            continue
        count = np.arange(kept.size)
        # The first frame may have begun before the recording, so it is left out of the fit.
        line = np.polyfit(count[1:], times[kept[1:]], 1)
        steady = np.polyval(line, count)
        stray = np.abs(steady - times[kept])[1:].max()
        if stray <= STRAY * np.median(np.diff(times)):
            return kept, steady - steady[0]
        if not share:
            return kept, times[kept]
    return np.arange(times.size), times
