"""The same recording at another size."""

from dataclasses import replace

from pulsemap.scan.scan import Scan, Signal


def enlarged(scan: Scan, factor: float) -> Scan:
    """Multiply every length and time of a scan by one factor, which leaves every speed alone.

    Parameters
    ----------
    scan : Scan
        Its frames are shared and stay as they are, which is right for echoes, grey levels and maps
        of velocity.
    factor : float
        Below 1 to shrink. Frequencies are divided by it.

    Returns
    -------
    Scan
        The scan itself if the factor is 1.
    """
    if factor == 1:
        return scan
    geometry = replace(
        scan.geometry,
        line_x=factor * scan.geometry.line_x,
        line_z=factor * scan.geometry.line_z,
        first_depth=factor * scan.geometry.first_depth,
        depth_step=factor * scan.geometry.depth_step,
    )
    signals = {
        name: Signal(signal.values, signal.sample_rate / factor, factor * signal.start_time)
        for name, signal in scan.signals.items()
    }
    return replace(
        scan,
        geometry=geometry,
        frame_time=factor * scan.frame_time,
        frame_rate=None if scan.frame_rate is None else scan.frame_rate / factor,
        line_delay=None if scan.line_delay is None else factor * scan.line_delay,
        centre_frequency=None if scan.centre_frequency is None else scan.centre_frequency / factor,
        pixel_size=None if scan.pixel_size is None else factor * scan.pixel_size,
        signals=signals,
    )
