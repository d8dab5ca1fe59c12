"""The report, the movie and the HDF5 file, and a user's text in all that is handed over."""

from dataclasses import replace
from functools import partial
from xml.etree import ElementTree

import av
import h5py
import numpy as np
import pandas as pd
import pytest
from pypdf import PdfReader

from pulsemap import (
    Settings,
    analyze,
    open_scan,
    result_document,
    write_hdf5,
    write_report,
    write_results_csv,
)
from pulsemap.analysis.record import Record
from pulsemap.core.version import VERSION
from pulsemap.export.figure_canvas import write_figure
from pulsemap.export.figure_style import FigureStyle
from pulsemap.export.figures import draw_charts
from pulsemap.export.movie import write_movie
from pulsemap.presentation.sheet import for_clipboard
from pulsemap.presentation.view import View
from pulsemap.study.comparison import repeatability
from tests.scenes import travelling, waveform_table


def report_text(result, tmp_path):
    write_report(result, tmp_path / "a.pdf")
    [page] = PdfReader(tmp_path / "a.pdf").pages
    assert float(page.mediabox.width) == pytest.approx(595.3, abs=0.1)
    return page.extract_text()


def test_the_report_has_the_headline_its_verdict_the_settings_and_the_version(
    small_result, tmp_path
):
    text = report_text(small_result, tmp_path)
    for part in (
        f"{small_result.headline.pwv:.2f} m/s",
        "Reliable",
        "B-mode",
        "Low-pass: 60 Hz",
        VERSION,
    ):
        assert part in text
    assert "not a medical device" in text
    assert small_result.checksum in text


def test_a_report_without_a_transit_speed_says_why_and_gives_the_stiffness(tmp_path):
    text = report_text(analyze(open_scan(waveform_table(tmp_path / "a.csv"))), tmp_path)
    assert "Diastolic PWV, derived from pressure" in text
    assert "No transit speed." in text
    assert "Stiffness index β: 4.0" in text


def test_an_overfull_report_stays_one_page_and_says_that_it_was_cut(tmp_path):
    result = analyze(travelling(5.0), Settings(transitions=(0.01, 0.02, 0.03)))
    assert "The rest is in" in report_text(
        replace(result, record=Record(notes="word " * 3000)), tmp_path
    )


@pytest.mark.filterwarnings("error:Glyph")
@pytest.mark.parametrize("name", ["=1+1", "<b>x", "$a_b$", "李"])
def test_a_subjects_name_stays_text_everywhere(small_result, tmp_path, name):
    result, in_a_cell = (
        replace(small_result, record=Record(subject=name)),
        "'=1+1" if name == "=1+1" else name,
    )
    assert name in report_text(result, tmp_path)
    write_results_csv(result, tmp_path / "a.csv")
    assert set(pd.read_csv(tmp_path / "a.csv")["subject"]) == {in_a_cell}
    write_hdf5(result, tmp_path / "a.h5")
    with h5py.File(tmp_path / "a.h5") as file:
        assert file["result/record/subject"].asstr()[()] == name
    sheet = repeatability([result_document(result)], "two_wave")
    assert for_clipboard(sheet.rows).split("\t")[0] == in_a_cell
    write_figure(partial(draw_charts, sheet.charts), FigureStyle(), tmp_path / "a.svg", None)
    assert name in ElementTree.parse(tmp_path / "a.svg").getroot().itertext()


def test_the_hdf5_file_holds_the_numbers_in_types_that_matlab_reads(small_result, tmp_path):
    write_hdf5(small_result, tmp_path / "a.h5")
    kinds = set()
    with h5py.File(tmp_path / "a.h5") as file:
        assert (
            file["result/regions/n1/estimates/diastolic/pwv_m_s"][()] == small_result.headline.pwv
        )
        assert file["map/velocity_mm_s"][()] == pytest.approx(1e3 * small_result.wave_map.velocity)
        assert file["tracks/posterior_depth_mm"][0].mean() == pytest.approx(18.2, abs=0.15)
        file.visititems(lambda _name, node: kinds.add(getattr(node, "dtype", np.dtype(float)).kind))
    assert kinds == {"f", "O"}


def test_the_movie_shows_the_time_window_slowed_with_walls_and_overlay(small_file, tmp_path):
    with open_scan(small_file) as scan:
        write_movie(
            analyze(scan, Settings(time_window=(0.05, 0.25))), tmp_path / "a.mp4", View(speed=0.1)
        )
    with av.open(str(tmp_path / "a.mp4")) as video:
        frames = [
            frame.to_ndarray(format="rgb24").astype(int)[:-30] for frame in video.decode(video=0)
        ]
        assert (len(frames), video.streams.video[0].average_rate) == (61, 30)
    redness = [np.sum(frame[..., 0] - frame[..., 1] > 60) for frame in frames]
    assert 0.05 + np.argmax(redness) / 300 == pytest.approx(0.125, abs=0.025)
    yellow = (frames[0][..., 1] - frames[0][..., 2]).mean(axis=1)
    assert yellow.argmax() / len(yellow) * 22 == pytest.approx(11.8, abs=0.3)
