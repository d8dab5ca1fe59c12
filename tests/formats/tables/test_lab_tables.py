"""Workbooks, the exports of instruments, gaps, and tables that do not name their columns."""

import datetime
import json
from dataclasses import replace

import numpy as np
import pytest

from pulsemap import CalibrationNeeded, PulseMapError, Settings, analyze, open_scan, read_signals
from pulsemap.analysis import saved
from pulsemap.analysis.saved import Analysis
from pulsemap.cli import main
from pulsemap.core.units import MMHG
from pulsemap.formats.converting import write_scan
from pulsemap.formats.tables.grid import grids
from pulsemap.study.folder import members
from tests.formats import lab_tables as lab
from tests.formats.checks import two_wave_speed
from tests.formats.lab_tables import DIAMETER, ECG, PRESSURE, TIME, lines
from tests.scenes import pulse

HEADER = "time (s),diameter (mm)\n"
EXPORTS = {
    "labchart": lab.labchart(TIME),
    "labchart without times": lab.labchart(),
    "labchart with dates": lab.labchart(TIME, ["02/03/2026"] * TIME.size),
    "labchart by the clock": lab.labchart(lab.clock(36000)),
    "labchart with decimal commas": lab.labchart(TIME).replace(".", ","),
    "labchart in milliseconds": lab.labchart(1e3 * TIME).replace("0.004 s", "4 ms"),
    "acqknowledge in minutes": lab.acqknowledge("\t", "min"),
    "acqknowledge with commas": lab.acqknowledge(",", "milliSec"),
    "acqknowledge without times": lab.acqknowledge("\t"),
    "acqknowledge without labels": lab.acqknowledge(",", "sec", labelled=False),
    "finapres nova": lab.finapres_nova(),
    "beatscope past midnight": lab.beatscope(),
    "a rate beside the ecg": "t (s),ECG rate (BPM),ECG,mean pressure (mmHg),BP (mmHg)\n"
    + lines(TIME, 0 * ECG, ECG, 0 * ECG, PRESSURE, separator=","),
}


def written(tmp_path, text, name="a.txt"):
    (tmp_path / name).write_text(text, "utf-8")
    return tmp_path / name


def waveform(tmp_path, diameter=DIAMETER, rows=slice(None)):
    return written(tmp_path, HEADER + lines(TIME[rows], diameter[rows], separator=","), "wall.csv")


def lacking(values, start, end):
    return np.where((start < TIME) & (end > TIME), np.nan, values)


@pytest.mark.parametrize("name", EXPORTS)
def test_an_instruments_export_gives_the_signals_that_went_into_it(tmp_path, name):
    signals = read_signals(written(tmp_path, EXPORTS[name])).signals
    assert signals["pressure"].time == pytest.approx(TIME, abs=1e-6)
    assert signals["pressure"].values == pytest.approx(MMHG * PRESSURE)
    assert signals["ecg"].values / signals["ecg"].values.max() == pytest.approx(ECG, abs=1e-9)


def test_one_channel_without_times_is_timed_by_its_interval(tmp_path):
    text = lab.labchart(titles="ECG", units="*", channels=[ECG]).replace(".", ",")
    ecg = read_signals(written(tmp_path, text)).signals["ecg"]
    assert (ecg.sample_rate, ecg.values) == (pytest.approx(250), pytest.approx(1e-3 * ECG))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (lab.labchart(TIME).replace("0.004 s", "0.001 s"), "states 0.001 s between its rows"),
        (2 * lab.labchart(TIME), "'block 1', 'block 2'"),
        (
            "Time (s);Systolic Pressure (mmHg)\n12:00:03.005;120\n12:00:03.805;121\n",
            "a value for each beat",
        ),
        ("time (s),pressure (V)\n0,1\n0.01,2\n", "unknown unit 'v'"),
        ("time (s),aortic BP (mmHg),radial BP (mmHg)\n0,80,81\n0.01,90,91\n", "has both"),
    ],
    ids=range(5),
)
def test_signals_that_are_ambiguous_are_refused_by_name(tmp_path, text, cause):
    with pytest.raises(PulseMapError, match=cause):
        read_signals(written(tmp_path, text))


def test_a_column_that_is_not_needed_is_named_in_the_result_and_costs_nothing(tmp_path):
    signals = read_signals(written(tmp_path, lab.labchart(TIME, units="*\t*\tV")))
    text = "time (s),diameter (mm),diameter change (%),BP (mmHg),time\n"
    text += lines(TIME, DIAMETER, DIAMETER, ["high"] * TIME.size, TIME, separator=",")
    result = analyze(open_scan(written(tmp_path, text)), Settings(signals=signals))
    assert [beat.r_wave for beat in result.beats] == pytest.approx(lab.R_WAVES, abs=0.005)
    assert all(
        name in " ".join(result.notes)
        for name in ("'Pressure (V)'", "change (%)'", "'BP (mmHg)'", "'time'")
    )


def test_a_block_of_labchart_is_chosen_by_its_number(tmp_path):
    blocks = [
        lab.labchart(TIME, titles="Diameter", units="mm", channels=[DIAMETER + more])
        for more in (0, 1)
    ]
    path = written(tmp_path, "".join(blocks))
    with pytest.raises(CalibrationNeeded, match="block 1, block 2"):
        open_scan(path)
    assert open_scan(path, variable="block 2").read(0, TIME.size)[:, 0] == pytest.approx(
        1e-3 * (DIAMETER + 1)
    )


def as_text(rows):
    return [[str(cell).replace(".", ",") for cell in row] for row in rows]


def by_the_clock(rows):
    noon = datetime.datetime(2026, 3, 2, 12)
    return [
        ["Time", rows[0][1]],
        *[[noon + datetime.timedelta(seconds=time), size] for time, size in rows[1:]],
    ]


@pytest.mark.parametrize(
    "change", [list, as_text, by_the_clock, lambda rows: [["Subject", 12, 3], [], *rows]]
)
def test_a_workbook_reads_as_its_table(tmp_path, change):
    subjects = [["age", "height"], [31, 172], [45, 180]]
    path = lab.workbook(
        tmp_path / "a.bin", (2, 1), about=subjects, wall=change(lab.waveform_rows(200))
    )
    scan = open_scan(path)
    assert scan.frame_time == pytest.approx(TIME[:200], abs=1e-6)
    assert scan.read(0, 200)[:, 0] == pytest.approx(1e-3 * DIAMETER[:200])


def test_a_workbooks_number_is_never_taken_for_thousands(tmp_path):
    rows = [["time (ms)", "diameter (µm)"], [0, 6.125], [10, "6,5"], [20, 6.375]]
    with pytest.raises(PulseMapError, match="one decimal mark"):
        open_scan(lab.workbook(tmp_path / "a.xlsx", wall=rows))


def test_of_two_sheets_with_waveforms_one_is_asked_for_and_a_list_is_no_scan_of_a_study(tmp_path):
    path = lab.workbook(tmp_path / "a.xlsx", left=lab.waveform_rows(9), right=lab.waveform_rows(20))
    lab.workbook(tmp_path / "subjects.xlsx", all=[["age", "diameter (mm)"], [31, 6.2], [45, 6.6]])
    with pytest.raises(CalibrationNeeded, match="one of left, right"):
        open_scan(path)
    assert open_scan(path, variable="right").frames == 20
    assert [each.name for each in members(tmp_path)] == ["a.xlsx"]


def test_a_table_without_a_header_is_asked_about(tmp_path, capsys):
    path = written(tmp_path, lines(DIAMETER, ECG, 1e3 * TIME))
    with pytest.raises(CalibrationNeeded, match="3 columns") as caught:
        open_scan(path)
    assert caught.value.missing == ("columns",)
    with pytest.raises(CalibrationNeeded, match="not 2"):
        open_scan(path, columns=["time (s)", "diameter (mm)"])
    for told in (
        ["--columns", "diameter (mm),-,time (ms)"],
        ["--columns", "d (mm),ECG,-", "--frame-rate", "250"],
    ):
        assert main(["analyze", str(path), "--json", *told]) == 0
        document = json.loads(capsys.readouterr().out)
        assert document["diameter"]["distension_mm"] == pytest.approx(0.5, rel=0.01)
        assert np.diff([beat["foot_s"] for beat in document["beats"]]) == pytest.approx(
            0.8, abs=0.005
        )


@pytest.mark.parametrize("mark", ["", "NaN", "#N/A", "0", "-1"])
def test_short_gaps_are_bridged_and_noted(tmp_path, mark):
    cells = [f"{each:g}" for each in DIAMETER]
    for row in (0, *range(120, 130), 310, 311, 700):  # over a peak, on an upstroke and in diastole
        cells[row] = mark
    scan = open_scan(written(tmp_path, HEADER + lines(TIME, cells, separator=",")))
    assert scan.read(0, scan.frames)[:, 0] == pytest.approx(1e-3 * DIAMETER[1:], abs=8e-6)
    assert (scan.gaps, scan.notes) == (
        (),
        ("Short gaps in 'diameter (mm)' were bridged, with 13 values in all.",),
    )


@pytest.mark.parametrize("rows_too", [False, True])
def test_a_long_gap_excludes_its_beats_and_no_others_also_once_converted(tmp_path, rows_too):
    diameter = lacking(DIAMETER, 2.07, 2.4)  # over the peak of the third beat
    scan = open_scan(
        waveform(tmp_path, diameter, np.isfinite(diameter) if rows_too else slice(None))
    )
    write_scan(scan, tmp_path / "a.h5")
    for each in (scan, open_scan(tmp_path / "a.h5"), open_scan(tmp_path / "a.h5", frame_rate=200)):
        with each:
            result = analyze(each)
        assert [beat.included for beat in result.beats] == [True, True, False, True, True, True]
        assert result.diameter.distension == pytest.approx(0.5e-3, rel=0.01)
        assert "2.068 to 2.4 s" in " ".join(result.notes)


def test_a_gap_in_the_pressure_moves_with_its_offset_and_is_saved(tmp_path):
    text = "time (s),pressure (mmHg)\n" + lines(
        TIME + 10, lacking(PRESSURE, 1.25, 1.6), separator=","
    )
    settings = Settings(signals=read_signals(written(tmp_path, text)), signal_offset=-10.0)
    saved.save(Analysis(path=waveform(tmp_path), settings=settings), tmp_path / "a.pulsemap")
    result = analyze(
        open_scan(tmp_path / "wall.csv"), saved.load(tmp_path / "a.pulsemap")[0].settings
    )
    assert [beat.included for beat in result.beats] == [True, False, True, True, True, True]
    assert result.stiffness.mean.beta == pytest.approx(np.log(120 / 80) / (0.5 / 6), rel=0.02)
    assert "11.248 to 11.6 s" in " ".join(result.notes)
    whole = replace(settings, signals=None)
    assert all(beat.included for beat in analyze(open_scan(tmp_path / "wall.csv"), whole).beats)


def test_a_slow_column_beside_a_fast_one_has_no_gaps(tmp_path):
    sparse = np.where(np.arange(TIME.size) % 10, np.nan, DIAMETER)
    scan = open_scan(
        written(tmp_path, "t (s),d (mm),ECG\n" + lines(TIME, sparse, ECG, separator=","))
    )
    assert (scan.frame_rate, scan.signals["ecg"].sample_rate) == pytest.approx((25, 250))
    assert not scan.notes


def test_a_map_keeps_its_speed_through_short_gaps_and_a_lost_line(tmp_path):
    x, time = np.linspace(0, 0.038, 24), np.arange(700) / 1000
    velocity = 1e3 * pulse(time[:, None] - x / 4.0)
    velocity[190:196] = np.nan  # every line, on the upstroke
    velocity[150:400, 5] = np.nan
    header = ",".join(["time (s)", *(f"velocity (mm/s) at {1e3 * each:.4f} mm" for each in x)])
    scan = open_scan(written(tmp_path, header + "\n" + lines(time, *velocity.T, separator=",")))
    assert (scan.lines, scan.gaps) == (23, ())
    assert two_wave_speed(scan) == pytest.approx(4.0, rel=0.02)


def test_what_is_a_short_gap_in_a_human_is_a_long_one_in_a_mouse(tmp_path):
    text = HEADER + lines(TIME / 8, lacking(DIAMETER, 2.07, 2.4) / 12, separator=",")
    assert open_scan(written(tmp_path, text)).gaps == (pytest.approx((2.068 / 8, 2.4 / 8)),)


@pytest.mark.parametrize(("cell", "place"), [("1.125", 1e-3), ("1.25e-03", 1e-5), ("2.5E+01", 1.0)])
def test_the_last_digit_of_a_time_allows_for_its_exponent(tmp_path, cell, place):
    [grid] = grids(written(tmp_path, "time (s),diameter (mm)\n" + f"{cell},6.0\n" * 6)).values()
    assert grid.last_digit(0) == pytest.approx(place)
