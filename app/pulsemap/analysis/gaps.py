"""Beats during which a table has no values."""

from dataclasses import replace

from pulsemap.analysis.settings import Settings
from pulsemap.scan.scan import Scan
from pulsemap.waves.beats import Beat

GAP = "the table has a long gap in it"


def with_gaps_as_faults(
    beats: tuple[Beat, ...], scan: Scan, settings: Settings
) -> tuple[Beat, ...]:
    """Give each beat that a long gap reaches into that fault, which excludes it.

    Parameters
    ----------
    beats : tuple of Beat
        As they were found.
    scan, settings : Scan, Settings
        Whose wall motion and signals may have gaps.

    Returns
    -------
    tuple of Beat
        The same beats.
    """
    gaps = list(scan.gaps)
    for signal in settings.signals_with(scan).values():
        gaps.extend(signal.gaps)

    def has_gap(beat: Beat) -> bool:
        return any(start < beat.end and beat.start < end for start, end in gaps)

    return tuple(replace(beat, fault=GAP) if has_gap(beat) else beat for beat in beats)
