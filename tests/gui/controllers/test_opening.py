import shutil
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QFileDialog, QLineEdit

from pulsemap.formats.converting import write_scan
from pulsemap.simulate.scanner import simulate
from tests.gui.sharing import computed_once
from tests.gui.user import LEFT, PLAIN
from tests.scenes import (
    SCREEN_PIXEL,
    SMALL,
    is_one_sentence,
    screen_pictures,
    with_data,
    write_hdf5,
    write_video,
)


def test_a_sample_is_one_click_from_the_welcome_page(user):
    user.push("32-line swept scan")
    user.settle()
    assert float(user.card.speed.text().split()[0]) == pytest.approx(4.8, rel=0.03)
    assert user.card.truth.text() == "Simulated: the true speed is 4.85 m/s"


def test_a_dropped_file_opens(user, small_file):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(small_file)])
    for event in (QDragEnterEvent, QDropEvent):
        QApplication.sendEvent(
            user.window, event(QPointF(50, 50), Qt.DropAction.CopyAction, data, LEFT, PLAIN)
        )
    user.settle()
    assert user.document.complete_result.scan.name == "small.h5"
    assert user.window.opener.recent == [small_file]


def test_a_typed_path_counts_and_not_what_its_beginning_names(user, small_file, tmp_path):
    (inner := tmp_path / "w" / "inner").mkdir(parents=True)
    (tmp_path / "inner").mkdir()
    user.open(shutil.copy(small_file, inner))
    user.press("Ctrl+Shift+O")
    field = user.dialog(QFileDialog).findChild(QLineEdit)
    for key in str(inner):
        QTest.keyClicks(field, key)
        QTest.qWait(40)
    QTest.keyClick(field, Qt.Key.Key_Return)
    user.back_to_window()
    assert user.window.study.folder == inner


def test_a_video_is_calibrated_on_its_ruler(user, tmp_path):
    user.open(write_video(tmp_path / "clip.mp4", screen_pictures()))
    dialog = user.importing()
    user.drag(dialog.ruler, (300, 40), (300, 40 + 20e-3 / SCREEN_PIXEL))
    assert dialog.fields["pixel_size"].value() is None, "no distance has been given yet"
    assert dialog.length.hasFocus()
    user.type_into(dialog.length, "20")
    user.back_to_window()
    assert user.document.scan.pixel_size == pytest.approx(SCREEN_PIXEL, rel=0.01)
    assert user.card.speed.text() == "No PWV"
    assert user.cine.box.viewRect().contains(QPointF(*user.points("anterior")[0]))
    assert "frame rate is too low" in user.card.reasons.text()

    user.draw("P", (1, 18.2), (19, 18.2))
    before = user.document.complete_result
    user.press("Ctrl+K")
    user.type_into(
        user.importing().fields["pixel_size"].box, f"{1.1e3 * before.scan.pixel_size:.5f}"
    )
    user.back_to_window()
    assert user.points("posterior")[0][1] == pytest.approx(1.1 * 18.2, abs=0.15)
    assert user.document.complete_result.diameter.distension == pytest.approx(
        1.1 * before.diameter.distension, rel=0.02
    )


@pytest.mark.parametrize("name", ["empty.h5", "cut.h5", "foreign.h5", "nan.h5"])
def test_a_bad_file_leaves_the_open_work_alone(reviewing, small_file, tmp_path, name):
    (tmp_path / "empty.h5").touch()
    (tmp_path / "cut.h5").write_bytes(small_file.read_bytes()[:100_000])
    (tmp_path / "foreign.h5").write_bytes(b"PK\x03\x04\x00\x00")
    write_hdf5(tmp_path / "nan.h5", np.where(np.eye(30, 8), np.nan, 1.0), kind="map")
    with computed_once():
        reviewing.draw("P", (1, 18.4), (37, 18.4))
    before, speed = reviewing.document.complete_result, reviewing.card.speed.text()
    reviewing.open(tmp_path / name)
    reviewing.answer("Discard")
    reviewing.back_to_window()
    assert name in reviewing.complaint
    assert is_one_sentence(reviewing.complaint)
    assert (reviewing.document.complete_result, reviewing.card.speed.text()) == (before, speed)
    assert reviewing.window.commands["undo"].text() == "&Undo draw posterior wall"


def test_with_no_artery_found_the_walls_can_be_drawn(user, tmp_path):
    write_scan(
        with_data(simulate(replace(SMALL, duration=0.02)), np.zeros_like), tmp_path / "<b>x.h5"
    )
    user.open(tmp_path / "<b>x.h5")
    assert user.window.settings.name.textFormat() == Qt.TextFormat.PlainText
    assert "No artery was found" in user.card.reasons.text()
    user.draw("A", (1, 10), (37, 10))
    assert "draw the other" in user.card.reasons.text()


def test_every_kind_of_scan_can_follow_another(user, tmp_path):
    for changes in (
        {"kind": "map"},
        {"lines": 1, "width": 0.0},
        {"kind": "iq", "probe_radius": 0.1},
    ):
        write_scan(simulate(replace(SMALL, duration=0.6, **changes)), tmp_path / "scan.h5")
        user.open(tmp_path / "scan.h5")
        assert user.cine.isVisible() == (user.document.scan.kind != "map")
        assert float(user.measures["Distension"].split()[0]) == pytest.approx(0.52, abs=0.03)
    Image.fromarray(screen_pictures(0.03)[0]).save(tmp_path / "still.png")
    user.open(tmp_path / "still.png")
    user.type_into(user.importing().fields["pixel_size"].box, f"{1e3 * SCREEN_PIXEL:.5f}")
    user.back_to_window()
    assert not user.workspace.map.isVisible()
    assert float(user.measures["Diameter"].split()[0]) == pytest.approx(6.4, abs=0.25)
