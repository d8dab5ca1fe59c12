"""The wall finder is made for an adult's neck, so other scans are enlarged or reduced to look like one."""

from pulsemap.scan.scan import Scan
from pulsemap.walls.lumen import NARROWEST

NECK_FREQUENCIES = (4e6, 12e6)  # Hz, with which necks are scanned
NECK_FREQUENCY = 7e6
NECK_DEPTHS = (14e-3, 90e-3)  # m, of their pictures
NECK_DEPTH = 35e-3
CLOSER = 3.0  # the zoom of a second look, over that of the first
FEWEST_WAVELENGTHS, FEWEST_PIXELS = 3.0, 8.0  # across the narrowest lumen that is looked for


def usual_zoom(scan: Scan) -> float:
    """By the wavelength of echoes, and by the depth of a picture: each is chosen to suit the vessel."""
    if scan.centre_frequency is not None:
        low, high = NECK_FREQUENCIES
        return (
            1.0 if low <= scan.centre_frequency <= high else scan.centre_frequency / NECK_FREQUENCY
        )
    depth = scan.geometry.last_depth
    return 1.0 if NECK_DEPTHS[0] <= depth <= NECK_DEPTHS[1] else NECK_DEPTH / depth


def other_zooms(scan: Scan) -> list[float]:
    """To try where the usual one shows no artery: closer, as far as the scan resolves, and then no zoom at all."""
    resolved = FEWEST_PIXELS * scan.geometry.depth_step
    if scan.centre_frequency is not None and scan.sound_speed is not None:
        resolved = FEWEST_WAVELENGTHS * scan.sound_speed / scan.centre_frequency
    usual = usual_zoom(scan)
    closer = min(CLOSER * usual, NARROWEST / resolved)
    return [closer] * (closer > 1.3 * usual) + [1.0] * (usual != 1)
