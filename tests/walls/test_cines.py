"""Clips with haze, a margin, text and a slip of the probe.

The thresholds were set on seeds from 100.
"""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from pulsemap import Settings, analyze
from pulsemap.walls.area import find_image_area
from pulsemap.walls.finding import find_artery
from pulsemap.walls.wall import OUTWARD
from tests.scenes import with_data
from tests.walls.cines import COLUMNS, LEFT, ROWS, TOP, Clip, random_clip

CLEAN = Clip(duration=2.0)
clip_of = cache(random_clip)


def miss(lumen, clip, side, frame=0):
    x, z = 1e3 * np.array(lumen.wall(side).curve())
    return np.abs(z - clip.wall(side, x, frame)).mean()


@pytest.mark.parametrize("seed", range(4))
def test_the_first_frame_does_not_decide_the_diameter_and_every_beat_is_found(seed):
    clip = clip_of(seed)
    whole, later = analyze(clip.scan()), analyze(clip.scan(first=3 + seed))
    assert 1e3 * abs(whole.diameter.diastolic - later.diameter.diastolic) < 0.1
    assert 1e3 * whole.diameter.diastolic == pytest.approx(clip.diameter, abs=0.15)
    # A beat at either end may lack its foot or its fastest rise.
    rises = np.array([beat.upstroke for beat in whole.beats])
    inner = clip.feet[(clip.feet > 0.3) & (clip.feet < clip.time[-1] - 0.3)]
    apart = 0.07 + 1 / clip.rate
    assert np.abs(rises[:, None] - inner - 0.05).min(axis=0).max() < apart
    assert np.abs(rises[:, None] - clip.feet - 0.05).min(axis=1).max() < apart
    assert all(beat.included for beat in whole.beats)


@pytest.mark.parametrize("seed", range(6))
def test_no_wall_that_is_far_off_is_believed(seed):
    """The haze is as bright as the intima or brighter, so some near walls cannot be placed."""
    clip = replace(random_clip(seed), haze_db=-12.0 + seed, rate=8.0, duration=2.5)
    lumen = find_artery(clip.scan(), (0.014, 0.0135)).lumen
    assert miss(lumen, clip, "posterior") < 0.1
    for side in OUTWARD:
        assert miss(lumen, clip, side) < 0.5 or lumen.confidence[side] <= 0.7


def test_a_reverberation_that_fools_one_frame_does_not_fool_the_cine():
    clip = replace(CLEAN, haze_db=-15.0)
    assert miss(find_artery(clip.still(), (0.014, 0.0135)).lumen, clip, "anterior") > 0.5
    assert miss(find_artery(clip.scan()).lumen, clip, "anterior") < 0.2


def test_confidence_falls_when_the_frames_disagree():
    def intima_fades(data):
        """The near wall's, in the second half."""
        depth = 0.08 * np.arange(data.shape[2])
        for frame in range(len(data) // 2, len(data)):
            edge = CLEAN.wall("anterior", 0.0, frame)
            data[frame, LEFT : LEFT + COLUMNS, (depth > edge - 0.6) & (depth < edge + 0.4)] = 0
        return data

    assert find_artery(CLEAN.scan()).lumen.confidence["anterior"] > 0.9
    assert find_artery(with_data(CLEAN.scan(), intima_fades)).lumen.confidence["anterior"] < 0.5


@pytest.mark.parametrize("scan", [CLEAN.scan, CLEAN.still], ids=["cine", "still"])
def test_the_image_is_found_within_the_screen(scan):
    area = find_image_area(scan())
    found = area.lines.start, area.lines.stop, area.samples.start, area.samples.stop
    assert found == pytest.approx((LEFT, LEFT + COLUMNS, TOP, TOP + ROWS), abs=5)


def test_a_screen_of_text_has_no_artery():
    def frozen_out(data):
        data[:, LEFT : LEFT + COLUMNS, TOP : TOP + ROWS] = 0
        return data

    result = analyze(with_data(CLEAN.still(), frozen_out))
    assert result.diameter.mean is None
    assert "No ultrasound image" in result.regions[0].headline.verdict.reasons[0]


def test_a_frozen_picture_beside_the_live_one_is_not_measured():
    def with_frozen_copy(data):
        return np.concatenate(
            [data, np.broadcast_to(data[:1, :, TOP : TOP + 200], (*data.shape[:2], 200))], axis=2
        )

    scan = with_data(CLEAN.scan(), with_frozen_copy)
    scan = replace(scan, geometry=replace(scan.geometry, samples=scan.geometry.samples + 200))
    assert find_image_area(scan).samples.stop == pytest.approx(TOP + ROWS, abs=5)


def test_two_like_vessels_are_both_offered_and_a_click_chooses():
    scan = two_vessels()
    asked = analyze(scan)
    assert asked.motion is None
    assert "click inside the right lumen" in asked.regions[0].headline.verdict.reasons[0]
    assert sorted(1e3 * lumen.middle[1] for lumen in asked.candidates) == pytest.approx(
        [13.0, 32.2], abs=0.3
    )
    chosen = analyze(scan, Settings(lumen=asked.candidates[1].middle))
    assert (1e3 * chosen.diameter.mean, chosen.candidates) == (
        pytest.approx(6.0 + CLEAN.widening[0], abs=0.1),
        (),
    )


def two_vessels():
    """A still in which the image is repeated below itself, a little dimmer."""

    def repeated(data):
        return np.concatenate(
            [data[..., : TOP + ROWS], np.uint8(0.9 * data[..., TOP : TOP + ROWS])], axis=2
        )

    scan = with_data(CLEAN.still(), repeated)
    return replace(scan, geometry=replace(scan.geometry, samples=TOP + 2 * ROWS))
