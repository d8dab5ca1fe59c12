import numpy as np
import pytest

from pulsemap import PulseMapError, Settings, analyze, open_scan, write_map_csv, write_waveform_csv
from pulsemap.core.units import MMHG
from pulsemap.simulate.scanner import simulate
from tests.scenes import SMALL, is_one_sentence, travelling, waveform_table

CLEAN = "time (s),diameter (mm),pressure (mmHg)\n0,6.25,80\n0.01,6.5,90.5\n0.02,6.125,100\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def opened(tmp_path, content):
    (tmp_path / "a.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return open_scan(tmp_path / "a.csv")


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.replace("\n", "\r"),
        CLEAN.upper(),
        CLEAN.replace(",", " "),
        CLEAN.replace(",", " , ").replace("\n", ",\n"),
        EUROPEAN,
        "sep=;\n" + EUROPEAN,
        "Étude 12, 3 March 2026\n\n" + CLEAN.replace("\n0.01", "\n\n,,\n0.01"),
        ("Messung für Müller;;\n" + EUROPEAN).encode("cp1252"),
        "Subject,12\nRate,100\nCuff,120,80\n" + CLEAN,
        "# " + CLEAN,
        '"time (s)","diameter (mm)","pressure '
        '(mmHg)"\n"0","6,25","80"\n"0,01","6,5","90,5"\n"0,02","6,125","100"\n',
        "P [mmHg],note,D [µm],t [ms]\n80,start,6250,0\n90.5,,6500,10\n100,a b,6125,20\n".encode(
            "cp1252"
        ),
        "time,diameter,pressure\ns,mm,mmHg\n0,6.25,80\n0.01,6.5,90.5\n0.02,6.125,100\n",
        ",time_s,radius_mm,pressure_mmHg\n0,0,3.125,80\n1,1e-2,3.25,90.5\n2,2E-02,3.0625,100\n",
        "Time / ms;Diameter in µm;Pressure, mm Hg\n20;6.125;100\n10;6.500;90,5\n0;6.250;80\n",
    ],
)
def test_a_table_as_people_save_it_reads_as_the_clean_one(tmp_path, content):
    scan = opened(tmp_path, content)
    assert scan.frame_time == pytest.approx([0, 0.01, 0.02])
    assert scan.read(0, 3)[:, 0] == pytest.approx([6.25e-3, 6.5e-3, 6.125e-3])
    assert scan.signals["pressure"].values == pytest.approx(MMHG * np.array([80, 90.5, 100]))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (CLEAN.split("\n", 1)[1], "no header"),
        (CLEAN.replace(" (mm)", ""), "'diameter' of a.csv has no unit"),
        (CLEAN.replace("(mm)", "(px)"), "unknown unit 'px'"),
        (CLEAN.replace("(mm)", "(m)"), "check the unit of 'diameter"),
        (CLEAN.replace("(s)", "(min)"), "unit of time"),
        (CLEAN.replace("6.5", "six"), "Line 3 of a.csv has 'six'"),
        ("time (s),diameter (mm)\n0,#DIV/0!\n0.1,\n0.2,NaN\n", "has no values"),
        ("time (s),diameter (mm)\n0,#DIV/0!\n0.1,6\n0.2,\n", "only one value"),
        ("time (s),diameter (mm)\nabout 0,6\n0.1,6\n0.2,6\n", "Line 2 of a.csv has 'about 0'"),
        ("diameter (mm)\n6\n6.5\n6.1\n", "--frame-rate"),
        (CLEAN.replace("0.02", "0.01"), "Lines 3 and 4"),
        (CLEAN.replace(".", ","), "semicolons"),
        (EUROPEAN.replace("90,5", "90.5"), "one decimal mark"),
        ("time (ms);diameter (µm)\n0;6,250\n10;6,500\n", "decimal comma or a thousands mark"),
        (CLEAN.replace("pressure (mmHg)", "outer diameter (mm)"), "has both"),
        (CLEAN + CLEAN, "repeats its header on line 5"),
        (CLEAN + "mean,6.3,90\n", "Line 5"),
        (CLEAN.replace("diameter", "depth"), "as signals"),
        ("Dear 2 colleagues\n", "no rows"),
    ],
)
def test_what_is_ambiguous_is_named(tmp_path, content, cause):
    with pytest.raises(PulseMapError, match=cause) as caught:
        opened(tmp_path, content)
    assert is_one_sentence(caught.value)


def test_a_column_that_is_not_understood_is_named_in_the_notes(tmp_path):
    scan = opened(tmp_path, CLEAN.replace("pressure", "Druck"))
    assert (scan.signals, scan.notes) == ({}, ("Columns that were not used: 'Druck (mmHg)'.",))


def test_rounded_times_are_even_and_a_gap_is_kept(tmp_path):
    rows = [f"{frame / 30:.3f},6.{frame}" for frame in range(40)]
    assert np.diff(
        opened(tmp_path, "\n".join(["t (s),d (mm)", *rows])).frame_time
    ) == pytest.approx(1 / 30, rel=1e-3)
    assert (
        np.diff(
            opened(tmp_path, "\n".join(["t (s),d (mm)", *rows[:9], *rows[10:]])).frame_time
        ).max()
        > 0.06
    )


def test_the_columns_of_a_map_are_placed_by_their_headings(tmp_path):
    scan = opened(tmp_path, "Velocity at 12,5 mm (cm/s);Time (ms);x=2 mm [mm/s]\n1;0;3\n2;1;4,5\n")
    assert scan.geometry.line_x == pytest.approx([0, 10.5e-3])
    assert scan.read(0, 2) == pytest.approx(np.array([[3e-3, 1e-2], [4.5e-3, 2e-2]]))


@pytest.mark.parametrize("quantity", ["velocity", "displacement", "acceleration"])
def test_an_exported_map_opens_again(tmp_path, quantity):
    before = analyze(travelling(-4.0, swept=True, noise=1e-3))
    write_map_csv(before, tmp_path / "map.csv", quantity)
    after = analyze(open_scan(tmp_path / "map.csv"))
    assert (after.headline.pwv, after.regions[0].transit.direction) == pytest.approx(
        (before.headline.pwv, -1), rel=0.005
    )
    distension = (
        None if quantity == "acceleration" else pytest.approx(before.diameter.distension, rel=0.005)
    )
    assert after.diameter.distension == distension


def test_the_map_of_one_wall_does_not_pass_for_a_distension(tmp_path):
    write_map_csv(analyze(simulate(SMALL), Settings(map_source="posterior")), tmp_path / "map.csv")
    after = analyze(open_scan(tmp_path / "map.csv"))
    assert (after.wave_map.source, after.diameter.distension) == ("posterior", None)
    assert after.regions[0].verdict.level == "doubtful"


def test_an_exported_waveform_opens_again_with_its_signals(tmp_path, small_result):
    before = analyze(open_scan(waveform_table(tmp_path / "wall.csv", viscosity=0.5, noise=2.0)))
    write_waveform_csv(before, tmp_path / "again.csv")
    after = analyze(open_scan(tmp_path / "again.csv"))
    assert vars(after.stiffness.mean) == pytest.approx(vars(before.stiffness.mean), rel=1e-3)
    write_waveform_csv(small_result, tmp_path / "scan.csv")
    after = analyze(open_scan(tmp_path / "scan.csv"))
    assert vars(after.vessel.beats[0]) == pytest.approx(
        vars(small_result.vessel.beats[0]), rel=1e-3
    )
    assert after.beats[1].r_wave == pytest.approx(small_result.beats[1].r_wave, abs=0.002)
