"""The zoom that makes any scan look like an adult's neck, for which the wall finder is made."""

from pulsemap.scan.scan import Scan
from pulsemap.walls.lumen import NARROWEST

NECK_FREQUENCIES = (4e6, 12e6)  # Hz, with which necks are scanned
NECK_FREQUENCY = 7e6
NECK_DEPTHS = (14e-3, 90e-3)  # m, of their pictures
NECK_DEPTH = 35e-3
CLOSER = 3.0  # the zoom of a second look, over that of the first
FEWEST_WAVELENGTHS, FEWEST_PIXELS = 3.0, 8.0  # across the narrowest lumen that is looked for


def usual_zoom(scan: Scan) -> float:
    """Choose the first zoom to try.

    It goes by the frequency of echoes, or else by the depth of the picture, since each is chosen to
    suit the vessel.

    Parameters
    ----------
    scan : Scan

    Returns
    -------
    float
        The factor on the scan's lengths. It is 1 within the range that is usual for a neck.
    """
    if scan.centre_frequency is not None:
        low, high = NECK_FREQUENCIES
        if low <= scan.centre_frequency <= high:
            return 1.0
        return scan.centre_frequency / NECK_FREQUENCY
    depth = scan.geometry.last_depth
    return 1.0 if NECK_DEPTHS[0] <= depth <= NECK_DEPTHS[1] else NECK_DEPTH / depth


def other_zooms(scan: Scan) -> list[float]:
    """List the zooms to try where the usual one shows no artery.

    Parameters
    ----------
    scan : Scan

    Returns
    -------
    list of float
        A closer one, as far as the scan resolves, and then 1. Each is left out if it adds nothing
        to the usual zoom.
    """
    resolved = FEWEST_PIXELS * scan.geometry.depth_step
    if scan.centre_frequency is not None and scan.sound_speed is not None:
        resolved = FEWEST_WAVELENGTHS * scan.sound_speed / scan.centre_frequency
    usual = usual_zoom(scan)
    closer = min(CLOSER * usual, NARROWEST / resolved)
    zooms = []
    if closer > 1.3 * usual:
        zooms.append(closer)
    if usual != 1:
        zooms.append(1.0)
    return zooms
