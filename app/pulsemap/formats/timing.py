"""When each frame and each line was acquired."""

import numpy as np

from pulsemap.arrays import Floats
from pulsemap.errors import ScanError
from pulsemap.formats.ledger import Ledger, Stated

FAST = 100.0  # Hz, below which no transit can be timed and so the sweep does not matter


def frame_times(ledger: Ledger, frames: int, stated: Stated) -> tuple[float | None, Floats]:
    """The frame rate and each frame's time, from a `stated` rate or list of times. A given rate rescales the times."""
    if frames == 1:
        return None, np.zeros(1)
    times = stated.value if isinstance(stated.value, np.ndarray) else None
    if times is not None:
        if times.shape != (frames,) or not np.isfinite(times).all() or np.any(np.diff(times) <= 0):
            if ledger.given.frame_rate is None:
                ledger.notes.append(f"The frame times in {ledger.name} do not increase, and were not used.")
            times, stated = None, Stated()
        else:
            stated = stated._replace(value=1 / float(np.median(np.diff(times))))
    if stated.value is not None and not 1e-3 <= stated.value <= 1e6:
        times, stated = None, Stated()
    rate = ledger.need("frame_rate", stated)
    if times is None:
        return rate, np.arange(frames) / (rate or 1.0)
    return rate, times if rate == stated.value else times[0] + (times - times[0]) * stated.value / rate


def line_delays(ledger: Ledger, lines: int, rate: float | None, stated: Stated) -> Floats | None:
    """When each line fires after its frame's start, or None if that is not known.

    `stated` holds those delays, 0 for lines that fire together, or "unknown". It is asked for where it could matter.
    """
    if lines == 1 or "frame_rate" not in ledger.facts:
        return np.zeros(lines)
    delays = None if isinstance(stated.value, str | None) else np.broadcast_to(np.asarray(stated.value, float), lines)
    if delays is not None:
        stated = stated._replace(
            value="none" if not np.ptp(delays) else "forward" if delays[-1] >= delays[0] else "backward"
        )
    sweep = ledger.take("sweep", stated, needed=rate is None or rate >= FAST)
    if sweep in (None, "unknown", "none") or rate is None:
        return np.zeros(lines) if sweep == "none" else None
    if delays is not None and np.ptp(delays):
        usual = Stated(float(np.ptp(delays)), stated.origin)
        delays = delays if sweep == stated.value else delays[::-1]
    else:
        usual = Stated((lines - 1) / (lines * rate), "as the lines are taken to fill the frame period")
        delays = np.linspace(0, usual.value, lines)[:: 1 if sweep == "forward" else -1]
    duration = ledger.take("sweep_time", usual)
    if ledger.given.sweep_time is not None and duration * rate > 1:
        raise ScanError(f"A sweep of {1e3 * duration:g} ms is longer than a frame at {rate:g} Hz: correct either.")
    return np.array(delays * (duration / usual.value))
