import numpy as np
import pytest
from PIL import Image

from pulsemap import PulseMapError, open_scan
from tests.scenes import is_one_sentence, write_hdf5, write_video

NOISE = np.random.default_rng(0).integers(0, 255, (12, 64, 80), np.uint8)
WRITERS = {
    "scan.h5": lambda path: write_hdf5(path, NOISE),
    "clip.mov": lambda path: write_video(path, NOISE),
    "clip.mp4": lambda path: write_video(path, NOISE),
    "clip.avi": lambda path: write_video(path, NOISE),
    "still.png": lambda path: Image.fromarray(NOISE[0]).save(path),
    "still.jpg": lambda path: Image.fromarray(NOISE[0]).save(path),
}


def refusal(path):
    with pytest.raises(PulseMapError) as caught, open_scan(path, pixel_size=1e-4) as scan:
        scan.read(0, scan.frames)
    assert is_one_sentence(caught.value)
    assert path.name in str(caught.value)
    return str(caught.value)


def test_missing_empty_and_foreign_files_are_told_apart(tmp_path):
    (tmp_path / "empty.h5").touch()
    (tmp_path / "letter.h5").write_bytes(b"%PDF-1.4\n\x00\x01\x02")
    assert "no such file" in refusal(tmp_path / "gone.h5")
    assert "is empty" in refusal(tmp_path / "empty.h5")
    assert "not a format" in refusal(tmp_path / "letter.h5")
    assert "folder" in refusal(tmp_path)


@pytest.mark.parametrize("kept", [0.02, 0.5, 0.9])
@pytest.mark.parametrize("name", WRITERS)
def test_a_truncated_file_is_never_taken_for_a_shorter_one(tmp_path, name, kept):
    path = tmp_path / name
    WRITERS[name](path)
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    assert "truncated" in refusal(path)


@pytest.mark.parametrize("name", WRITERS)
def test_content_decides_and_not_the_name(tmp_path, name):
    WRITERS[name](tmp_path / name)
    with open_scan((tmp_path / name).rename(tmp_path / "李 1.dat"), pixel_size=1e-4) as scan:
        assert scan.frames == (1 if name.startswith("still") else 12)
