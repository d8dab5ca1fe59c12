from dataclasses import replace

import numpy as np
import pytest

from pulsemap import PulseMapError, Wall
from pulsemap.simulate.scanner import simulate
from pulsemap.walls.edges import snap
from pulsemap.walls.finding import find_artery
from pulsemap.walls.picture import Picture
from pulsemap.walls.wall import OUTWARD, crossings
from tests.scenes import SMALL, with_data

NECK = replace(SMALL, lines=96, frame_rate=100.0, duration=0.7, image_depth=30e-3)
UNDER_VEIN = replace(NECK, medium="neck_with_vein", depth=19e-3)


def miss(wall, side, scene):
    """The mean distance from the true wall, which must be followed over most of the image."""
    lines, depth = crossings(wall, side, scene.geometry)
    assert len(lines) >= 0.8 * scene.lines
    true = scene.crossing(OUTWARD[side] * scene.diameter / 2) + OUTWARD[side] * scene.distension()[0] / 2
    return np.abs(depth - true[lines]).mean()


@pytest.mark.parametrize(
    "scene",
    [
        NECK,
        UNDER_VEIN,
        replace(NECK, kind="iq", tilt=np.radians(15)),
        replace(NECK, kind="bmode", tilt=np.radians(-10)),
        replace(NECK, diameter=3e-3, frequency=10e6),
        replace(NECK, medium="gel", diameter=12e-3),
        replace(NECK, probe_radius=0.06),
        replace(NECK, lines=11),
        replace(NECK, snr_db=22),
    ],
    ids=["plain", "vein", "iq", "grey", "narrow", "phantom", "curved", "few lines", "noisy"],
)
def test_both_walls_are_found_without_a_click(scene):
    lumen = find_artery(simulate(scene)).lumen
    assert miss(lumen.anterior, "anterior", scene) < 0.15e-3
    assert miss(lumen.posterior, "posterior", scene) < 0.15e-3


def test_a_click_chooses_the_vessel():
    scan = simulate(UNDER_VEIN)
    assert miss(find_artery(scan, (0.01, 0.02)).lumen.posterior, "posterior", UNDER_VEIN) < 0.15e-3
    vein = find_artery(scan, (0.01, 0.011)).lumen
    assert vein.holds(0.019, 0.011)
    assert not vein.holds(0.019, 0.019)


@pytest.mark.parametrize("seed", range(6))
def test_muscle_is_not_an_artery(seed):
    finding = find_artery(simulate(replace(NECK, depth=0.05, seed=seed)))
    assert finding.lumen is None
    assert "No artery was found" in finding.remark


def test_a_blank_scan_has_no_artery():
    assert find_artery(with_data(simulate(NECK), np.zeros_like)).lumen is None


def test_a_click_off_the_image_is_refused():
    with pytest.raises(PulseMapError, match="off the image"):
        find_artery(simulate(NECK), (0.05, 0.015))


@pytest.mark.parametrize("offset", [-0.8e-3, 0.6e-3])
@pytest.mark.parametrize("side", OUTWARD)
def test_a_rough_wall_snaps_to_the_edge(side, offset):
    z = NECK.depth + OUTWARD[side] * NECK.diameter / 2 + offset
    assert miss(snap(Picture.of(simulate(NECK)), Wall(((0, z), (0.038, z))), side), side, NECK) < 0.15e-3


def test_a_wall_in_the_middle_of_the_lumen_has_nothing_to_snap_to():
    with pytest.raises(PulseMapError, match="no clear edge"):
        snap(Picture.of(simulate(NECK)), Wall(((0, 0.015), (0.038, 0.015))), "posterior")
