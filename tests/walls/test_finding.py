from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from PIL import Image, ImageDraw
from scipy.ndimage import gaussian_filter

from pulsemap import PulseMapError, Wall
from pulsemap.simulate import scanner
from pulsemap.walls.edges import snap
from pulsemap.walls.finding import find_artery
from pulsemap.walls.picture import Picture
from pulsemap.walls.wall import OUTWARD, crossings
from tests.scenes import SCREEN, SMALL, with_data

NECK = replace(SMALL, lines=96, frame_rate=100.0, duration=0.7, image_depth=30e-3)
UNDER_VEIN = replace(NECK, medium="neck_with_vein", depth=19e-3)
simulate = cache(scanner.simulate)


def miss(wall, side, scene):
    """The mean distance from the true wall, which must be followed over most of the image."""
    lines, depth = crossings(wall, side, scene.geometry)
    assert len(lines) >= 0.8 * scene.lines
    true = (
        scene.crossing(OUTWARD[side] * scene.diameter / 2)
        + OUTWARD[side] * scene.distension()[0] / 2
    )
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
    assert (
        miss(snap(Picture.of(simulate(NECK)), Wall(((0, z), (0.038, z))), side), side, NECK)
        < 0.15e-3
    )


def test_a_wall_in_the_middle_of_the_lumen_has_nothing_to_snap_to():
    with pytest.raises(PulseMapError, match="no clear edge"):
        snap(Picture.of(simulate(NECK)), Wall(((0, 0.015), (0.038, 0.015))), "posterior")


GREY = replace(SCREEN, duration=0.03)


def on_screen(change, scene=GREY):
    """`change` is given one (row, column) picture from 0 to 1."""
    return with_data(
        simulate(scene),
        lambda data: np.array([np.rint(255 * change(each.T / 255)).T for each in data], np.uint8),
    )


@pytest.mark.parametrize("curve", [0.8, 1.0, 1.6, 2.2])
def test_the_grey_curve_of_the_screen_does_not_move_the_far_wall(curve):
    lumen = find_artery(on_screen(lambda picture: picture**curve)).lumen
    assert miss(lumen.posterior, "posterior", GREY) < 0.12e-3


def test_writing_and_boxes_on_the_lumen_are_no_walls():
    def written_on(picture):
        image = Image.fromarray(np.uint8(255 * picture))
        pen = ImageDraw.Draw(image)
        pen.text((20, 255), "RIGHT COMMON CAROTID 12:04:55 MI 0.8", fill=255)
        pen.rectangle((90, 198, 300, 380), outline=255)
        return np.asarray(image) / 255

    lumen = find_artery(on_screen(written_on)).lumen
    assert max(miss(getattr(lumen, side), side, GREY) for side in OUTWARD) < 0.12e-3


def test_a_wall_without_an_edge_has_less_confidence_and_a_shadow_ends_the_stretch():
    def blurred(picture):
        picture[:230, 120:] = gaussian_filter(picture, (16, 1))[:230, 120:]
        return picture

    clear, hazy = (
        find_artery(on_screen(change), (0.005, 0.015)).lumen for change in (np.copy, blurred)
    )
    assert min(clear.confidence.values()) > 0.9
    assert hazy.confidence["anterior"] < clear.confidence["anterior"] - 0.1
    shadowed = find_artery(on_screen(lambda picture: picture * (np.arange(320) < 230))).lumen
    assert shadowed.posterior.points[-1][0] == pytest.approx(
        230 * GREY.geometry.line_spacing, abs=1e-3
    )


def test_of_two_equal_vessels_the_pulse_tells_the_artery_and_a_still_asks():
    def over_a_still_copy(data):
        """Which is the deeper, and a little shorter."""
        return np.concatenate(
            [
                data[..., 120:330],
                np.broadcast_to(
                    data[:1, :, 140:] * (np.arange(320) < 290)[:, None], data[..., 140:].shape
                ),
            ],
            axis=2,
        )

    for duration in (0.03, 1.0):
        made = with_data(simulate(replace(GREY, duration=duration)), over_a_still_copy)
        finding = find_artery(replace(made, geometry=replace(made.geometry, samples=470)))
        if duration < 1:
            assert (finding.lumen, "click inside the right lumen" in finding.remark) == (None, True)
        else:
            assert finding.lumen.holds(0.01, 0.007)
