"""What leaves the window says what the window says."""

import json
import shutil
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from pypdf import PdfReader
from PySide6.QtTest import QTest

from pulsemap.formats.converting import write_scan
from pulsemap.gui.dialogs.sheet_dialog import SheetDialog
from tests.gui.user import LEFT
from tests.scenes import WIDTH, map_scan, pulse, read_csv, travelling

CINE = Path(__file__).parents[2] / "sample_data" / "carotid-cine.dcm"


def squeezed(text):
    """Without white space, which differs with how a line is wrapped."""
    return "".join(text.split())


def figure_texts(user, plot, path):
    user.export(f"figure_{plot}", path)
    return [each.text or "" for each in ElementTree.parse(path).findall(".//{*}text")]


def report_text(user, path):
    user.press("Ctrl+P")
    user.name_file(path)
    return squeezed(PdfReader(path).pages[0].extract_text())


def open_written(user, scan, path):
    write_scan(scan, path)
    user.open(path)


@pytest.mark.parametrize("plot", ["map", "waveform"])
def test_an_excluded_beat_is_not_drawn_under_the_others_speed(user, tmp_path, plot):
    open_written(user, travelling(5.0, lines=8, duration=2.3, noise=1e-4), tmp_path / "a.h5")
    user.press("X")
    user.settle()
    assert [beat.included for beat in user.document.result.beats] == [False, True, True]
    texts = figure_texts(user, plot, tmp_path / "a.svg")
    assert any(text.endswith(", beat 2") for text in texts)
    root = ElementTree.parse(tmp_path / "a.svg")
    ticks = [each for each in root.findall(".//{*}g") if each.get("id", "").startswith("xtick")]
    times = [float("".join(each.itertext())) for each in ticks]
    assert 0.8 < min(times) < max(times) < 1.2
    assert "Distension,beat2" in report_text(user, tmp_path / "a.pdf")


def test_a_figure_carries_the_cautions_of_its_method(user, tmp_path):
    open_written(user, travelling(5.0, lines=8, noise=0.05), tmp_path / "a.h5")
    region = user.document.result.regions[0]
    method = next(key for key, each in region.estimates.items() if each.valid and each.cautions)
    table = user.window.results.methods
    table.scrollToItem(table.rows[method])
    place = table.visualItemRect(table.rows[method]).center()
    QTest.mouseClick(table.viewport(), LEFT, pos=place)
    assert user.document.view.method == method
    figure = squeezed("".join(figure_texts(user, "map", tmp_path / "a.svg")))
    for caution in region.cautions_on(method):
        assert caution in user.window.results.reason.text()
        assert squeezed(caution) in figure


def test_a_ticked_beat_that_is_not_used_says_why(user, tmp_path):
    x = np.linspace(0, WIDTH, 8)
    time = np.delete(np.arange(2300) / 1000, np.s_[975:988])  # a gap in the second upstroke
    velocity = pulse(time[:, None] - x / 5.0)
    velocity += 1e-6 * np.random.default_rng(0).standard_normal(velocity.shape)
    open_written(user, map_scan(velocity, x, time), tmp_path / "a.h5")
    result = user.document.result
    assert [beat.included for beat in result.beats] == [True] * 3
    assert result.regions[0].transit.beats_used == 2
    why = "Beat 2 is included but not used. The frame rate is too low"
    assert why in user.card.details.text()
    ticks = user.workspace.strip.ticks
    assert [tick.toPlainText() for tick in ticks] == ["☑ 1", "☑ 2 ⚠", "☑ 3"]
    assert "The frame rate is too low" in ticks[1].toolTip()
    assert "The frame rate is too low" in user.window.results.beats.topLevelItem(1).toolTip(0)
    assert squeezed(why) in report_text(user, tmp_path / "a.pdf")
    assert squeezed(why) in squeezed("".join(figure_texts(user, "map", tmp_path / "a.svg")))


def test_scans_without_a_subject_are_not_pooled_as_one(user, tmp_path):
    (tmp_path / "study").mkdir()
    for speed in (4.0, 8.0):
        write_scan(travelling(speed, lines=8, noise=1e-4), tmp_path / "study" / f"{speed:g}.h5")
    user.press("Ctrl+Shift+O")
    user.name_file(tmp_path / "study")
    user.until(lambda: not any(entry.waiting for entry in user.window.study.entries))
    user.menu("repeatability")
    dialog = user.dialog(SheetDialog)
    user.until(lambda: dialog.sheet)
    rows = [row for row in dialog.sheet.rows if row[4] == "acquisitions"]
    assert [row[5:8] for row in rows] == [
        (1, pytest.approx(speed, rel=0.02), None) for speed in (4, 8)
    ]
    assert "without a subject: 2" in dialog.remark.text()
    user.push("Close", dialog)


def test_a_slow_cine_with_a_pressure_has_one_headline_everywhere(user, tmp_path):
    (tmp_path / "study").mkdir()
    shutil.copy(CINE, tmp_path / "study")
    user.press("Ctrl+Shift+O")
    user.name_file(tmp_path / "study")
    user.until(lambda: user.document.complete_result)
    user.type_into(user.window.settings.pressure, "120/80")
    user.settle()
    assert user.card.heading.text() == "Diastolic PWV, derived from pressure"
    speed = user.card.speed.text()
    level = user.card.verdict.text().split()[1].lower()

    report = report_text(user, tmp_path / "a.pdf")
    assert squeezed(user.card.heading.text() + speed + level.capitalize()) in report
    assert "NoPWV" not in report
    rows = read_csv(user.export("export_results", tmp_path / "a.csv"))
    pooled = [row for row in rows if row["beat"] == "pooled"]
    assert {
        (f"{float(row['headline PWV (m/s)']):.2f} m/s", row["headline verdict"]) for row in pooled
    } == {(speed, level)}
    document = json.loads(user.export("export_document", tmp_path / "a.json").read_text())
    [headline] = [region["headline"] for region in document["regions"]]
    assert (f"{headline['pwv_m_s']:.2f} m/s", headline["verdict"]["level"]) == (speed, level)
    user.until(lambda: not any(entry.waiting for entry in user.window.study.entries))
    assert user.window.scans.list.item(0).text().endswith(f"{speed} from pressure, {level}")
