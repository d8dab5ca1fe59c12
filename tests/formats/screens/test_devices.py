"""DICOM and video as devices really write them."""

import struct

import numpy as np
import pydicom
import pytest

from pulsemap import CalibrationNeeded, PulseMapError, open_scan
from tests.formats.writers import dicom, enhanced_dicom, item
from tests.scenes import write_video

_ROWS, _COLUMNS = np.mgrid[:48, :64]
# Smooth enough for JPEG, and black over half of it, as a screen is.
GREY = np.array(
    [(_COLUMNS > 31) * (100 + 80 * np.sin(_ROWS / 5 + frame)) for frame in range(5)], np.uint8
)
FLICKER = np.broadcast_to(np.uint8(20 + 37 * np.arange(200) % 200)[:, None, None], (200, 48, 64))


def shown(path, **told):
    with open_scan(path, **told) as scan:
        return scan.read(0, scan.frames).transpose(0, 2, 1).astype(float)


def changed(path, **fields):
    header = pydicom.dcmread(path)
    header.update(fields)
    header.save_as(path)
    return path


@pytest.mark.parametrize("declared", ["RGB", "YBR_FULL", "YBR_FULL_422"])
@pytest.mark.parametrize("stored", ["jpeg", "plain rgb", "plain ybr"])
def test_grey_stays_grey_whatever_colour_space_is_declared(tmp_path, stored, declared):
    path = dicom(tmp_path / "a", GREY, 1e-4, stored.split()[0], "RGB")
    if stored == "plain ybr":
        changed(path, PixelData=np.stack([GREY, 128 + 0 * GREY, 128 + 0 * GREY], -1).tobytes())
    assert np.abs(shown(changed(path, PhotometricInterpretation=declared)) - GREY).mean() < 1


@pytest.mark.parametrize(("stored", "declared"), [(0, 0), (0, 1), (1, 0), (1, 1)])
def test_colours_are_dealt_out_as_they_are_stored(tmp_path, stored, declared):
    speckle = np.random.default_rng(0).integers(0, 200, GREY.shape, np.uint8) * (GREY > 0)
    pixels = np.stack([speckle] * 3, 1 if stored else -1).tobytes()
    path = changed(
        dicom(tmp_path / "a", GREY, 1e-4, colours="RGB"),
        PixelData=pixels,
        PlanarConfiguration=declared,
    )
    assert np.array_equal(shown(path), speckle)


def test_a_tinted_picture_in_planes_is_not_taken_for_a_grey_one_in_pixels(tmp_path):
    tinted = np.stack([GREY, 0.8 * GREY, 0.5 * GREY], 1).astype(np.uint8)
    planes = changed(
        dicom(tmp_path / "a", GREY, 1e-4, colours="RGB"),
        PixelData=tinted.tobytes(),
        PlanarConfiguration=1,
    )
    pixels = changed(
        dicom(tmp_path / "b", GREY, 1e-4, colours="RGB"),
        PixelData=np.moveaxis(tinted, 1, -1).tobytes(),
    )
    assert np.array_equal(shown(planes), shown(pixels))


@pytest.mark.parametrize(
    ("bits", "table"),
    [
        (16, np.arange(256, dtype="<u2")),  # with 8 bits in each word
        (8, 257 * np.arange(256, dtype="<u2")),
        (8, np.arange(256, dtype="u1")),
        (16, np.arange(256, dtype="u1")),
        (16, np.zeros(256, "<u2")),
    ],
)
def test_a_palette_is_read_by_what_it_holds(tmp_path, bits, table):
    header = pydicom.dcmread(dicom(tmp_path / "a", 255 - GREY, 1e-4, colours="PALETTE COLOR"))
    for colour in ("Red", "Green", "Blue"):
        header[f"{colour}PaletteColorLookupTableDescriptor"].value = [256, 0, bits]
        header[f"{colour}PaletteColorLookupTableData"].value = table.tobytes()
    header.save_as(tmp_path / "a")
    assert np.array_equal(shown(tmp_path / "a"), GREY)


@pytest.mark.parametrize("syntax", ["plain", "implicit"])
def test_decimal_commas_are_read(tmp_path, syntax):
    path = dicom(
        tmp_path / "a", GREY, None, syntax, FrameTime="12.5", PixelSpacing=["0.125", "0.125"]
    )
    path.write_bytes(path.read_bytes().replace(b"12.5", b"12,5").replace(b"0.125", b"0,125"))
    with open_scan(path) as scan:
        assert (scan.frame_rate, scan.pixel_size) == pytest.approx((80, 0.125e-3))


@pytest.mark.parametrize("syntax", ["plain", "rle", "jpeg"])
def test_a_frame_count_that_is_too_high_loses_no_frame(tmp_path, syntax):
    with open_scan(changed(dicom(tmp_path / "a", GREY, 1e-4, syntax), NumberOfFrames=7)) as scan:
        assert scan.frames == 5
        assert any("counts 7 frames" in note for note in scan.notes)


def test_a_pixel_spacing_of_one_millimetre_is_no_scale(tmp_path):
    with pytest.raises(CalibrationNeeded, match="scale"):
        open_scan(dicom(tmp_path / "a", GREY, PixelSpacing=[1, 1]))
    with open_scan(dicom(tmp_path / "a", GREY, 1e-4, PixelSpacing=[1, 1])) as scan:
        assert (scan.pixel_size, scan.doubts) == (pytest.approx(1e-4), ())
    with open_scan(dicom(tmp_path / "a", GREY, 1e-4, PixelSpacing=[0.2, 0.2])) as scan:
        assert "both 0.1 and 0.2 mm" in scan.unmeasurable_reason


@pytest.mark.parametrize("by_offsets", [True, False])
def test_enhanced_us_has_its_scale_and_times_in_functional_groups(tmp_path, by_offsets):
    with open_scan(
        enhanced_dicom(tmp_path / "a", GREY[::-1], np.arange(5)[::-1] * 0.0125, by_offsets)
    ) as scan:
        assert (scan.frame_rate, scan.pixel_size, scan.doubts) == (
            pytest.approx(80),
            pytest.approx(1e-4),
            (),
        )
    assert np.array_equal(shown(tmp_path / "a"), GREY)


def test_a_volume_is_no_cine(tmp_path):
    header = pydicom.dcmread(enhanced_dicom(tmp_path / "a", GREY, np.arange(5) * 0.0125))
    for number, group in enumerate(header.PerFrameFunctionalGroupsSequence):
        group.PlanePositionVolumeSequence = [item(ImagePositionVolume=[0.0, 0.0, float(number)])]
    header.save_as(tmp_path / "a")
    with pytest.raises(PulseMapError, match="volume"):
        open_scan(tmp_path / "a")


def test_intervals_in_whole_milliseconds_give_the_true_rate(tmp_path):
    steps = np.diff(np.rint(np.arange(200) / 0.437), prepend=0).astype(int).tolist()
    with open_scan(
        dicom(tmp_path / "a", FLICKER, 1e-4, FrameTime=None, FrameTimeVector=steps)
    ) as scan:
        assert scan.frame_time == pytest.approx(np.arange(200) / 437, abs=1e-4)


@pytest.mark.parametrize(("name", "codec"), [("a.wmv", "wmv2"), ("a.mp4", "mpeg4")])
def test_a_video_with_ticks_of_a_millisecond_has_its_true_rate_and_every_frame(
    tmp_path, name, codec
):
    path = write_video(
        tmp_path / name, FLICKER, codec, rate=1000, slots=np.rint(np.arange(200) / 0.3)
    )
    with open_scan(path, pixel_size=1e-4) as scan:
        assert scan.frame_rate == pytest.approx(300, rel=1e-3)
    assert shown(path, pixel_size=1e-4).mean(axis=(1, 2)) == pytest.approx(
        FLICKER[:, 0, 0], abs=2.5
    )


def test_an_avi_that_counts_too_many_frames_is_damaged_only_if_it_is_cut(tmp_path):
    content = bytearray(write_video(tmp_path / "a.avi", GREY, "mjpeg").read_bytes())
    struct.pack_into("<I", content, content.index(b"strh") + 40, 9)
    (tmp_path / "a.avi").write_bytes(content)
    assert np.abs(shown(tmp_path / "a.avi", pixel_size=1e-4) - GREY).mean() < 2
    (tmp_path / "a.avi").write_bytes(content[: content.rindex(b"00dc", 0, content.index(b"idx1"))])
    with pytest.raises(PulseMapError, match="damaged"):
        open_scan(tmp_path / "a.avi", pixel_size=1e-4)
