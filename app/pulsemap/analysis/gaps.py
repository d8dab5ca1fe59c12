"""Beats during which a table has no values."""

from dataclasses import replace

from pulsemap.analysis.settings import Settings
from pulsemap.scan.scan import Scan
from pulsemap.waves.beats import Beat


def excluding_gaps(beats: tuple[Beat, ...], scan: Scan, settings: Settings) -> tuple[Beat, ...]:
    """Excludes each beat that a long gap reaches into.

    Parameters
    ----------
    beats : tuple of Beat
        As they were found and chosen.
    scan, settings : Scan, Settings
        Whose wall motion and signals may have gaps.

    Returns
    -------
    tuple of Beat
        The same beats, with fewer of them included.
    """
    gaps = [
        *scan.gaps,
        *(gap for signal in settings.signals_with(scan).values() for gap in signal.gaps),
    ]
    return tuple(
        replace(beat, included=False)
        if any(start < beat.end and beat.start < end for start, end in gaps)
        else beat
        for beat in beats
    )
