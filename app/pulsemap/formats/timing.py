"""When each frame and each line was acquired."""

import numpy as np

from pulsemap.core.arrays import Floats
from pulsemap.core.errors import ScanError
from pulsemap.formats.provenance import ABSENT, Provenance, Stated

FAST = 100.0  # Hz, below which no transit can be timed and so the sweep does not matter
TICKS = (1e-3, 1e-4, 1e-5, 1e-6)  # s, to which files round their times
FEWEST_LONG_STEPS = 8
OVERLONG = (
    "The file's lines take {:.3g} ms, which is longer than its frame of {:.3g} ms: "
    "give the true sweep time (--sweep-time)."
)


def without_rounding(times: Floats, tick: float | None = None) -> Floats:
    """Takes the rounding out of the times of a steady rate.

    A line is fitted to them, and dropped frames keep their places.

    Parameters
    ----------
    times : ndarray
        In seconds.
    tick : float, optional
        The seconds to which they were rounded. It is found if it is not given.

    Returns
    -------
    ndarray
        The `times` themselves, if they stray from the line by more than rounding explains.
    """
    steps = np.diff(times)
    if times.size < 4 or not np.isfinite(times).all() or steps.min() < 0 or not steps.any():
        return times
    if tick is None:
        whole = (
            each for each in TICKS if np.abs(steps / each - np.rint(steps / each)).max() < 1e-3
        )
        tick = next(whole, 0.0)
    usual = float(np.quantile(steps, 0.5, method="lower"))
    if np.ptp(steps) < 0.5 * tick or not tick:
        return times
    counts = []
    # Where a tick is as long as a frame, a few longer steps are dropped frames and no rounding.
    if (
        usual > 1.5 * tick
        or np.count_nonzero(np.abs(steps - usual) > 0.5 * tick) >= FEWEST_LONG_STEPS
    ):
        counts.append(np.arange(times.size))
    if usual > 1.5 * tick:
        interval = steps[np.abs(steps - usual) < 1.5 * tick].mean()
        counts.append(np.append(0, np.cumsum(np.maximum(np.rint(steps / interval), 1))))
    for count in counts:
        line = np.polyval(np.polyfit(count, times - times[0], 1), count)
        if np.ptp(times - line) <= 1.2 * tick:
            return np.asarray(times[0] + line)
    return times


def frame_times(
    provenance: Provenance, frames: int, stated: Stated, zero: float | None = None
) -> tuple[float | None, Floats]:
    """Settle the frame rate and each frame's time.

    Parameters
    ----------
    provenance : Provenance
        Of this reading, which takes the facts, doubts and notes.
    frames : int
        How many there are.
    stated : Stated
        A rate in Hz, or an array of times in seconds. Times that do not increase and an impossible
        rate are ignored.
    zero : float, optional
        The time (s) about which a rate that the user gives rescales the stated times. By default it
        is the first of them.

    Returns
    -------
    rate : float or None
        In Hz. None for a still, or if it is yet to be given.
    time : ndarray
        (frame,), in seconds.
    """
    if frames == 1:
        return None, np.zeros(1)
    times = without_rounding(stated.value) if isinstance(stated.value, np.ndarray) else None
    if times is not None:
        if times.shape != (frames,) or not np.isfinite(times).all() or np.any(np.diff(times) <= 0):
            if provenance.given.frame_rate is None:
                provenance.notes.append(
                    f"The frame times in {provenance.name} do not increase, and were not used."
                )
            times, stated = None, Stated()
        else:
            stated = stated._replace(value=1 / float(np.median(np.diff(times))))
    if stated.value is not None and not 1e-3 <= stated.value <= 1e6:
        times, stated = None, Stated()
    rate = provenance.need("frame_rate", stated)
    if times is None:
        return rate, np.arange(frames) / (rate or 1.0)
    zero = times[0] if zero is None else zero
    if rate == stated.value:
        return rate, times
    return rate, zero + (times - zero) * stated.value / rate


def _sweep_of(delays: Floats) -> str:
    """The order in which lines with these delays are fired."""
    if not np.ptp(delays):
        return "none"
    return "forward" if delays[-1] >= delays[0] else "backward"


def line_delays(
    provenance: Provenance, lines: int, rate: float | None, stated: Stated, spacing: Stated = ABSENT
) -> Floats | None:
    """Settle when each line fires after its frame's start.

    The sweep is asked for unless the frame rate is too low for it to matter.

    Parameters
    ----------
    provenance : Provenance
        Of this reading, which takes the facts, doubts and notes.
    lines : int
        How many a frame has.
    rate : float or None
        The frame rate, in Hz.
    stated : Stated
        The delays in seconds, 0 for lines that fire together, or "unknown".
    spacing : Stated
        The delays (s) of a forward sweep, where a file times its lines but gives no direction.

    Returns
    -------
    ndarray or None
        (line,), in seconds. None if the delays are not known.

    Raises
    ------
    ScanError
        If the user gives a sweep time that is longer than a frame.
    """
    if lines == 1 or "frame_rate" not in provenance.facts:
        return np.zeros(lines)
    delays = None
    if not isinstance(stated.value, str | None):
        delays = np.broadcast_to(np.asarray(stated.value, float), lines)
        stated = stated._replace(value=_sweep_of(delays))
    sweep = provenance.take("sweep", stated, needed=rate is None or rate >= FAST)
    if sweep in (None, "unknown", "none") or rate is None:
        return np.zeros(lines) if sweep == "none" else None
    if delays is not None and np.ptp(delays):
        usual = Stated(float(np.ptp(delays)), stated.origin)
        delays = delays if sweep == stated.value else delays[::-1]
    elif spacing.value is not None and np.ptp(spacing.value) * rate < 1:
        usual = spacing._replace(value=float(np.ptp(spacing.value)))
        delays = spacing.value if sweep == "forward" else spacing.value.max() - spacing.value
    else:
        usual = Stated(
            (lines - 1) / (lines * rate), "as the lines are taken to fill the frame period"
        )
        delays = np.linspace(0, usual.value, lines)
        if sweep != "forward":
            delays = delays[::-1]
        if spacing.value is not None:
            usual = usual._replace(doubt=OVERLONG.format(1e3 * np.ptp(spacing.value), 1e3 / rate))
    duration = provenance.take("sweep_time", usual)
    if provenance.given.sweep_time is not None and duration * rate > 1:
        raise ScanError(
            f"A sweep of {1e3 * duration:g} ms is longer than a frame at {rate:g} Hz: "
            "correct either."
        )
    return np.array(delays * (duration / usual.value))
