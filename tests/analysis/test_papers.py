import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from pulsemap import PulseMapError, Settings, analyze, as_in_paper, result_document
from pulsemap.analysis import saved
from pulsemap.analysis.papers import PAPERS, paper_followed
from pulsemap.cli import main
from pulsemap.cli_options import PAPER_NAMES
from pulsemap.pwv.regression import regress
from pulsemap.simulate.scanner import simulate
from tests.scenes import SCREEN, SMALL, travelling, up_to_the_headline, with_data

# What each paper's text states: the wall, the tracker, and no filter.
STATED = {
    "li": ("anterior", "correlation", None),
    "nauleau": ("distension", "correlation", None),
    "ito": ("posterior", "phased", None),
    "hoctor": ("distension", "phased", None),
}


def li_by_the_book(scan, first, last):
    """The 50 % upstroke, as Li's Methods describe it, and nothing more."""
    time = scan.frame_time[first:last]
    fine = np.linspace(time[0], time[-1], 10 * (time.size - 1) + 1)
    arrivals = []
    for line in scan.read(first, last).T:
        wave = np.interp(fine, time, line)
        at = wave.argmax()
        while wave[at] > wave.max() / 2:
            at -= 1
        arrivals.append(fine[at + np.abs(wave[at : at + 2] - wave.max() / 2).argmin()])
    fit = stats.linregress(scan.geometry.line_x, arrivals)
    return 1 / fit.slope, fit.rvalue**2


def with_a_late_line(data):
    data[:, -3] = np.roll(data[:, -3], 5)
    return data


def test_as_in_li_gives_the_papers_number_where_a_stray_line_misleads_it():
    scan = with_data(travelling(5.0, rate=640.0, noise=0.002), with_a_late_line)
    result = analyze(scan, as_in_paper("li", scan))
    plain = result.regions[0].estimates["upstroke_50"]
    upstroke = scan.frame_at(result.beats[0].upstroke)
    speed, r_squared = li_by_the_book(scan, upstroke - 30, upstroke + 30)
    assert (plain.pwv, plain.r_squared) == pytest.approx((speed, r_squared), rel=1e-6)
    assert speed < 4.6
    assert analyze(scan).regions[0].estimates["upstroke_50"].pwv == pytest.approx(5, rel=0.02)


def test_a_plain_fit_with_a_low_r_squared_has_a_speed_and_a_caution():
    x = np.linspace(0, 0.038, 128)
    arrival = np.round(160 * x / 3.3) / 160 + 1.5e-3 * (-1) ** np.arange(128)
    peer = stats.linregress(x, arrival)
    plain = regress(x, x, arrival, 6.03, 1 / 160, plain=True)
    assert peer.rvalue**2 < 0.8
    assert plain.pwv == pytest.approx(1 / peer.slope)
    assert "r² is below" in plain.cautions[0]
    assert not regress(x, x, arrival, 6.03, 1 / 160).valid


def test_a_plain_fit_of_noise_has_no_speed():
    x = np.linspace(0, 0.038, 32)
    arrival = 0.02 * np.random.default_rng(3).standard_normal(32)
    assert not regress(x, x, arrival, 100, 1e-4, plain=True).valid


@pytest.mark.parametrize("paper", STATED)
def test_the_command_line_takes_each_papers_choices_and_says_so(paper, small_file, capsys):
    assert main(["analyze", str(small_file), "--json", "--as-in-paper", paper.title()]) == 0
    document = json.loads(capsys.readouterr().out)
    used = document["settings"]
    assert (used["map_source"], used["tracker"], used["low_pass_hz"]) == STATED[paper]
    assert used["as_in_paper"] == paper
    assert f"The settings are as in the paper by {paper.title()} et al." in document["notes"]


def test_one_paper_leaves_nothing_behind_and_the_users_own_work_stays(small_result):
    scan = small_result.scan
    own = Settings(region=(0.002, 0.03), pressure=(16e3, 11e3), excluded_beats=(0.2,))
    assert tuple(PAPERS) == PAPER_NAMES
    assert paper_followed(own, scan) is None
    for first in PAPERS:
        chosen = as_in_paper(first, scan, own)
        assert paper_followed(chosen, scan) == first
        assert as_in_paper(None, scan, chosen) == own
        for second in STATED:
            after = replace(as_in_paper(second, scan, chosen), scale_pressure=False)
            assert after == as_in_paper(second, scan, own)
    assert paper_followed(replace(as_in_paper("li", scan), low_pass=60.0), scan) is None
    with pytest.raises(PulseMapError, match="no paper 'kanai'"):
        as_in_paper("kanai", scan)


@pytest.mark.parametrize("paper", PAPERS)
def test_a_papers_choices_survive_saving(paper, small_result, tmp_path):
    settings = as_in_paper(paper, small_result.scan)
    saved.save(saved.Analysis(sample="swept", settings=settings), tmp_path / "a.pulsemap")
    assert saved.load(tmp_path / "a.pulsemap")[0].settings == settings


def test_what_a_scan_does_not_allow_is_left_and_named():
    cine = simulate(replace(SCREEN, duration=0.3))
    result = analyze(cine, as_in_paper("ito", cine))
    assert (result.tracker, result.settings.map_source) == ("grey", "posterior")
    assert any("(phased tracking) needs RF or IQ" in note for note in result.notes)
    ready_made = travelling(5.0)
    notes = analyze(ready_made, as_in_paper("ito", ready_made)).notes
    assert sum("ready-made map" in note for note in notes) == 1


def test_a_shortened_window_is_reported_and_an_unshortened_one_is_doubted(small_result):
    scan = simulate(SMALL)
    lumen = small_result.diameter.diastolic
    cut = up_to_the_headline(scan, tracking_window=9e-3)
    assert cut.window_used == pytest.approx(lumen, abs=0.3e-3)
    assert any("shortened from 9 mm" in note for note in cut.notes)
    used = result_document(cut)["settings"]["tracking_window_used_mm"]
    assert used == pytest.approx(1e3 * lumen, abs=0.3)
    whole = up_to_the_headline(scan, tracking_window=9e-3, window_within_lumen=False)
    assert whole.window_used == 9e-3
    assert whole.headline.verdict.level == "doubtful"
    assert any("longer than the lumen" in reason for reason in whole.headline.verdict.reasons)
    assert not any("window" in note for note in small_result.notes)
