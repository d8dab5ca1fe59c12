import json
import subprocess
import sys

import numpy as np
import pytest

from pulsemap import open_scan, result_document, sample_scan
from pulsemap.cli import main
from pulsemap.formats.converting import write_scan
from tests.formats.writers import ultrasonix
from tests.scenes import travelling


def test_json_is_all_that_is_printed_and_qt_is_not_loaded(small_file, small_result):
    program = (
        "import sys; from pulsemap.cli import main; sys.exit(main() or 'PySide6' in sys.modules)"
    )
    done = subprocess.run(
        [sys.executable, "-c", program, "analyze", small_file, "--json"], capture_output=True
    )
    assert (done.returncode, done.stderr) == (0, b"")
    assert json.loads(done.stdout) == result_document(small_result)


def test_the_document_has_its_promised_fields(small_file, capsys):
    assert (
        main(["analyze", str(small_file), "--json", "--lumen", "19,15", "--pressure", "120/80"])
        == 0
    )
    document = json.loads(capsys.readouterr().out)
    assert (document["format"], document["version"], document["transitions_mm"]) == (
        "pulsemap-result",
        1,
        [],
    )
    assert {
        "kind": "rf",
        "frames": 1000,
        "lines": 32,
        "frame_rate_hz": pytest.approx(800),
    }.items() <= document["scan"].items()
    assert [len(document["walls"][key]) for key in ("x_mm", "anterior_mm", "posterior_mm")] == [
        32
    ] * 3
    assert [beat["included"] for beat in document["beats"]] == [True, True]
    [region] = document["regions"]
    estimate = region["estimates"]["upstroke_50"]
    assert (region["start_mm"], region["end_mm"]) == pytest.approx((0, 38))
    assert (estimate["direction"], estimate["valid"], estimate["reasons"]) == (1, True, [])
    assert estimate["ci95_m_s"][0] < estimate["pwv_m_s"] == pytest.approx(5, rel=0.02)
    strain = document["diameter"]["distension_mm"] / document["diameter"]["diastolic_mm"]
    assert document["stiffness"]["beta"] == pytest.approx(0.405465 / strain, rel=1e-3)


def test_a_scan_that_supports_no_speed_succeeds_with_reasons(tmp_path, capsys):
    write_scan(travelling(5.0, rate=40.0), tmp_path / "slow.h5")
    assert main(["analyze", str(tmp_path / "slow.h5")]) == 0
    assert "No PWV, not measurable\n    The frame rate is too low" in capsys.readouterr().out


def test_the_frame_rate_flag_scales_the_speed(tmp_path, capsys):
    write_scan(travelling(5.0), tmp_path / "a.h5")
    main(["analyze", str(tmp_path / "a.h5"), "--json", "--frame-rate", "1200"])
    estimates = json.loads(capsys.readouterr().out)["regions"][0]["estimates"]
    assert estimates["upstroke_50"]["pwv_m_s"] == pytest.approx(6, rel=0.01)


@pytest.mark.parametrize("words", [["--lumen", "25"], ["--frame-rate", "fast"], ["--colour"]])
def test_a_mistyped_option_gets_one_line(words, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["analyze", "a.h5", *words])
    assert capsys.readouterr().err.count("\n") == 1


def test_a_sample_can_be_written_as_a_scan_file(tmp_path):
    assert main(["sample", "swept", str(tmp_path / "a.h5")]) == 0
    with open_scan(tmp_path / "a.h5") as scan:
        assert (scan.lines, scan.true_speeds) == (32, sample_scan("swept").true_speeds)


def test_a_sample_does_not_take_the_place_of_a_recording(tmp_path, capsys):
    (tmp_path / "a.h5").write_text("a recording")
    assert main(["sample", "swept", str(tmp_path / "a.h5")]) == 1
    assert "--force" in capsys.readouterr().err
    assert (tmp_path / "a.h5").read_text() == "a recording"


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_the_window_without_a_display_points_to_analyze(monkeypatch, capsys):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    assert main([]) == 1
    assert "pulsemap analyze" in capsys.readouterr().err


def test_info_names_what_is_missing_and_convert_keeps_what_was_given(tmp_path, capsys):
    path = str(ultrasonix(tmp_path / "a.rf", np.ones((6, 9, 40), "<i2")))
    assert main(["info", path]) == 0
    text = capsys.readouterr().out
    assert "Frame rate: 800 Hz, from the header" in text
    assert "Line spacing: MISSING" in text
    out = str(tmp_path / "a.h5")
    assert main(["convert", path, out]) == 1
    assert "--line-spacing" in capsys.readouterr().err
    for expected in (0, 1):  # the second would write over the first
        assert (
            main(["convert", path, out, "--line-spacing", "0.3", "--sweep", "unknown"]) == expected
        )
    assert main(["info", out, "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["missing"], found["shape"]) == ([], {"frame": 6, "line": 9, "sample": 40})
    assert found["facts"]["line_spacing"]["origin"] == "given by the user, before conversion"
    assert found["facts"]["sweep"]["value"] == "unknown"
    assert main(["info", str(tmp_path / "gone")]) == 1
