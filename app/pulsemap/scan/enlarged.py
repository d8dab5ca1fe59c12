"""The same recording at another size. Multiplying all lengths and times by one factor leaves every speed alone."""

from dataclasses import replace

from pulsemap.scan.scan import Scan, Signal


def enlarged(scan: Scan, factor: float) -> Scan:
    """The scan with every length and time multiplied by `factor`, and every frequency divided by it.

    The frames are shared and stay as they are, which is right for echoes, grey levels and maps of velocity.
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
        frame_rate=scan.frame_rate and scan.frame_rate / factor,
        line_delay=None if scan.line_delay is None else factor * scan.line_delay,
        centre_frequency=scan.centre_frequency and scan.centre_frequency / factor,
        pixel_size=scan.pixel_size and factor * scan.pixel_size,
        signals=signals,
    )
