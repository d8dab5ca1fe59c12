import numpy as np
import pytest
from PIL import Image

from pulsemap import CalibrationNeeded, PulseMapError, Settings, analyze, open_scan
from pulsemap.formats.screens import screen
from pulsemap.study.folder import members
from tests.scenes import SCREEN, SCREEN_PIXEL, screen_pictures, write_video

RAMP = np.broadcast_to(20 + 5 * np.arange(40, dtype=np.uint8)[:, None, None], (40, 48, 64))


@pytest.mark.parametrize(
    ("name", "codec"),
    [
        ("a.mov", "mpeg4"),
        ("a.mp4", "libx264"),
        ("a.avi", "mjpeg"),
        ("a.avi", "mpeg4"),
        ("a.avi", "libx264"),
    ],
)
def test_any_frame_of_a_video_can_be_read_in_any_order(tmp_path, monkeypatch, name, codec):
    monkeypatch.setattr(screen, "CACHE_BYTES", 1)
    with open_scan(write_video(tmp_path / name, RAMP, codec, rate=25), pixel_size=1e-4) as scan:
        assert (scan.frames, scan.lines, scan.geometry.samples) == (40, 64, 48)
        assert scan.frame_time == pytest.approx(np.arange(40) / 25)
        for frame in np.random.default_rng(0).permutation(40).tolist():
            assert scan.read(frame, frame + 1).mean() == pytest.approx(20 + 5 * frame, abs=2)


def test_the_scale_is_asked_for_and_the_frame_rate_has_a_stated_source(tmp_path):
    path = write_video(tmp_path / "a.mp4", RAMP)
    with pytest.raises(CalibrationNeeded, match="scale"):
        open_scan(path)
    with open_scan(path, pixel_size=1e-4) as scan:
        assert "playback rate" in scan.notes[0]
    with open_scan(path, pixel_size=1e-4, frame_rate=400) as scan:
        assert scan.frame_time[-1] == pytest.approx(39 / 400)


@pytest.mark.parametrize("size", [0, -1e-4, np.nan, 0.074])
def test_an_impossible_pixel_size_is_refused(tmp_path, size):
    with pytest.raises(PulseMapError, match="unit"):
        open_scan(write_video(tmp_path / "a.mp4", RAMP), pixel_size=size)


@pytest.mark.parametrize(
    ("name", "mode"), [("a.png", "L"), ("a.png", "RGBA"), ("a.bmp", "P"), ("a.tif", "RGB")]
)
def test_the_origin_of_a_picture_is_the_centre_of_its_top_left_pixel(tmp_path, name, mode):
    pixels = np.zeros((30, 50), np.uint8)
    pixels[7, 20] = 255
    Image.fromarray(pixels).convert(mode).save(tmp_path / name)
    scan = open_scan(tmp_path / name, pixel_size=1e-4)
    [(line, sample)] = np.argwhere(scan.read(0, 1)[0])
    assert scan.geometry.position(line, scan.geometry.depths[sample]) == pytest.approx(
        (2e-3, 0.7e-3)
    )


def test_colour_flow_counts_as_blood(tmp_path):
    pixels = np.full((30, 50, 3), 120, np.uint8)
    pixels[10:15] = 230, 20, 20
    Image.fromarray(pixels).save(tmp_path / "a.png")
    line = open_scan(tmp_path / "a.png", pixel_size=1e-4).read(0, 1)[0, 0]
    assert line.tolist() == [120] * 10 + [0] * 5 + [120] * 15


def test_a_compressed_clip_gives_the_distension_and_no_transit_speed(tmp_path):
    with open_scan(
        write_video(tmp_path / "a.mp4", screen_pictures()), pixel_size=SCREEN_PIXEL
    ) as scan:
        result = analyze(scan, Settings(lumen=(0.01, 0.015)))
    assert len(result.beats) == 3
    assert result.diameter.diastolic == pytest.approx(SCREEN.diameter, abs=0.25e-3)
    assert result.diameter.distension == pytest.approx(
        np.ptp(SCREEN.distension()[:, 160]), rel=0.05
    )
    for estimate in result.regions[0].estimates.values():
        assert estimate.pwv is None
        assert "frame rate is too low" in estimate.reasons[0]


def test_a_still_gives_a_diameter_that_is_not_called_diastolic(tmp_path):
    Image.fromarray(screen_pictures(0.03)[0]).save(tmp_path / "a.png")
    result = analyze(open_scan(tmp_path / "a.png", pixel_size=SCREEN_PIXEL))
    assert result.diameter.mean == pytest.approx(SCREEN.diameter, abs=0.25e-3)
    assert (result.diameter.diastolic, result.diameter.distension) == (None, None)
    assert "single picture" in result.regions[0].transit.reasons[0]


def test_a_video_of_variable_rate_keeps_each_frames_time(tmp_path):
    slots = np.cumsum([0, *np.tile([1, 1, 3], 13)])
    with open_scan(
        write_video(tmp_path / "a.mp4", RAMP, rate=50, slots=slots), pixel_size=1e-4
    ) as scan:
        assert scan.frame_time == pytest.approx(slots / 50)
        assert "varies" in scan.notes[0]


@pytest.mark.parametrize(("acquired", "codec"), [(26, "libx264"), (15, "mpeg4"), (10, "mjpeg")])
def test_frames_that_a_recorder_repeated_are_left_out(tmp_path, acquired, codec):
    shown = np.arange(40 * 30 // acquired) * acquired // 30
    with open_scan(write_video(tmp_path / "a.mov", RAMP[shown], codec), pixel_size=1e-4) as scan:
        assert scan.read(0, scan.frames).mean(axis=(1, 2)) == pytest.approx(
            20 + 5 * np.unique(shown), abs=2
        )
        assert scan.frame_rate == pytest.approx(acquired, rel=0.01)


def test_numbered_pictures_are_in_order_of_number_and_a_missing_one_leaves_a_gap(tmp_path):
    for number in (8, 9, 10, 12, 13):
        Image.fromarray(RAMP[number]).save(tmp_path / f"2026 scan_{number}.png")
    with pytest.raises(CalibrationNeeded, match="frame rate"):
        open_scan(tmp_path, pixel_size=1e-4)
    with open_scan(tmp_path, pixel_size=1e-4, frame_rate=10) as scan:
        assert scan.read(0, 5)[:, 0, 0].tolist() == [60, 65, 70, 80, 85]
        assert scan.frame_time == pytest.approx([0, 0.1, 0.2, 0.4, 0.5])


def test_a_study_tells_a_cine_from_numbered_stills(tmp_path):
    speckle = np.random.default_rng(0).integers(0, 200, (12, 48, 64), np.uint8)
    for name, pictures in (("cine", speckle[0] + speckle // 8), ("stills", speckle)):
        (tmp_path / name).mkdir()
        for number, picture in enumerate(pictures):
            Image.fromarray(picture).save(tmp_path / name / f"{number}.png")
    assert [each.name for each in members(tmp_path)] == [
        "cine",
        *(f"stills/{number}.png" for number in range(12)),
    ]
