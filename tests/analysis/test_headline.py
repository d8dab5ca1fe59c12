import json
from dataclasses import replace

import numpy as np
import pytest

from pulsemap import Settings, analyze, open_scan, result_document, write_results_csv
from pulsemap.cli import main
from pulsemap.core.units import MMHG
from pulsemap.formats.converting import write_scan
from pulsemap.simulate.body import Body
from pulsemap.simulate.scanner import simulate
from pulsemap.study.study_table import COLUMNS, study_rows
from tests.scenes import (
    SMALL,
    degraded,
    read_csv,
    travelling,
    two_waves,
    up_to_the_headline,
    waveform_table,
    with_data,
)

LIVING = replace(SMALL, body=Body(), duration=0.75)


def test_a_transit_speed_leads_and_a_pressure_that_agrees_leaves_it_reliable():
    result = up_to_the_headline(simulate(LIVING), pressure=LIVING.pulse.pressure)
    headline, truth = result.headline, LIVING.pulse.diastolic_speed
    assert (headline.basis, headline.verdict) == ("transit", ("reliable", ()))
    for low, high in (headline.ci95, result.stiffness.pwv_ci95):
        assert low < truth < high


def test_a_pressure_that_disagrees_is_said_to():
    headline = up_to_the_headline(simulate(LIVING), pressure=(200 * MMHG, 80 * MMHG)).headline
    assert (headline.basis, headline.verdict.level) == ("transit", "doubtful")
    assert "disagrees with this transit speed" in headline.verdict.reasons[0]


def test_without_a_transit_speed_the_pressure_gives_the_headline(tmp_path):
    """120/80 mmHg and 6.0 to 6.6 mm give 4.517 m/s by Nabeel's eq. 9."""
    with open_scan(waveform_table(tmp_path / "a.csv", pressure=False)) as scan:
        none, derived = analyze(scan), analyze(scan, Settings(pressure=(120 * MMHG, 80 * MMHG)))
    assert (none.headline.basis, none.headline.pwv, none.headline.verdict.level) == (
        None,
        None,
        "not measurable",
    )
    [region] = result_document(derived)["regions"]
    assert (region["headline"]["basis"], region["headline"]["verdict"]["level"]) == (
        "pressure",
        "reliable",
    )
    assert region["headline"]["pwv_m_s"] == pytest.approx(4.517, rel=0.01)
    error = np.hypot(
        np.linalg.norm([0.12, 0.05, 0.03]) / 2, 0.02
    )  # the allowances that the manual states
    assert region["headline"]["ci95_m_s"] == pytest.approx(
        4.517 * np.exp([-1.96 * error, 1.96 * error]), rel=0.01
    )
    assert region["verdict"]["level"] == "not measurable"


def test_a_wide_interval_makes_it_doubtful_and_the_older_verdict_still_judges_the_two_wave_fit():
    [region] = analyze(degraded(two_waves(9.0, lines=16, width=0.015), noise=0.015)).regions
    assert (region.headline.verdict.level, region.verdict.level) == ("doubtful", "not measurable")
    assert "could be off by" in region.headline.verdict.reasons[0]


def test_beats_that_differ_beyond_their_noise_make_it_doubtful():
    slow, fast = two_waves(3.0, duration=1.6), two_waves(5.0, duration=1.6)
    scan = with_data(
        slow, lambda data: np.where(slow.frame_time[:, None] < 0.8, data, fast.read(0, 1600))
    )
    assert "beats differ" in " ".join(up_to_the_headline(degraded(scan)).headline.verdict.reasons)


def test_without_a_diastolic_speed_no_other_speed_goes_unflagged(monkeypatch):
    monkeypatch.setattr("pulsemap.pwv.diastolic.estimator.fit_beats", lambda *_: 1 / 0)
    [region] = analyze(travelling(5.0)).regions
    assert region.headline.verdict.level == "not measurable"
    assert "No diastolic transit speed confirms" in region.estimates["upstroke_50"].cautions[-1]


def test_the_early_headline_is_the_final_one():
    scan = degraded(two_waves(5.0, [(0.3, 0.05)]))
    assert up_to_the_headline(scan).headline == analyze(scan).headline


def test_the_tables_end_with_it_and_keep_the_two_wave_fit_first(small_result, tmp_path):
    write_results_csv(small_result, tmp_path / "a.csv")
    rows = read_csv(tmp_path / "a.csv")
    tidy = [
        dict(zip(COLUMNS, row, strict=True))
        for row in study_rows(result_document(small_result), "a")
    ]
    for first, *_ in (rows, tidy):
        assert (first["method"], first["verdict"]) == (
            "two_wave",
            small_result.regions[0].verdict.level,
        )
        assert float(first["headline PWV (m/s)"]) == pytest.approx(small_result.headline.pwv)
        assert float(first["heart rate (1/min)"]) == pytest.approx(60 / 0.62, rel=0.01)
    assert [row["method"] for row in rows if row["verdict"]] == ["two_wave"]


def test_a_study_still_tabulates_a_document_that_has_no_headline(small_result):
    document = result_document(small_result)
    del document["heart_rate_per_min"], document["regions"][0]["headline"]
    del document["regions"][0]["estimates"]["diastolic"]
    first = dict(zip(COLUMNS, next(study_rows(document, "a")), strict=True))
    assert (first["PWV (m/s)"], first["headline PWV (m/s)"]) == (
        small_result.regions[0].two_wave.pwv,
        None,
    )


def test_the_command_line_takes_the_wall_law(tmp_path, capsys):
    write_scan(degraded(travelling(5.0)), tmp_path / "a.h5")
    assert main(["analyze", str(tmp_path / "a.h5"), "--json", "--wall-law", "linear"]) == 0
    document = json.loads(capsys.readouterr().out)
    assert document["settings"]["wall_law"] == "linear"
    assert document["regions"][0]["headline"]["pwv_m_s"] == pytest.approx(5, rel=0.02)
