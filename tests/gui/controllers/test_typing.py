"""What is being typed counts, and fields leave the wheel and the commands' keys alone."""

import json
import shutil
from pathlib import Path

import pytest
from PySide6.QtCore import QPoint, QPointF
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractSpinBox, QApplication, QComboBox, QFileDialog, QSlider

from pulsemap.analysis import saved
from tests.gui.sharing import computed_once

UNFINISHED = "Shift"


def test_an_export_is_of_the_pressure_that_was_being_typed(reviewing, tmp_path):
    user = reviewing
    user.type_into(user.window.settings.pressure, "120/80")
    user.settle()
    before = user.export("export_results", tmp_path / "before.csv").read_text()
    user.type_into(user.window.settings.pressure, "150/90", UNFINISHED)
    user.press("Ctrl+E")
    user.name_file(tmp_path / "typed.csv")
    user.settle()
    after = user.export("export_results", tmp_path / "after.csv").read_text()
    assert (tmp_path / "typed.csv").read_text() == after != before


def test_a_copy_waits_for_the_number_that_was_being_typed(reviewing):
    user = reviewing
    user.type_into(user.window.settings.region[1], "30", UNFINISHED)
    user.press("Ctrl+Shift+C")
    user.settle()
    assert user.document.settings.region[1] == pytest.approx(0.03)
    copied = QApplication.clipboard().text()
    QApplication.clipboard().clear()
    user.press("Ctrl+Shift+C")
    assert copied == QApplication.clipboard().text() != ""


def test_a_refused_value_stops_the_command_and_says_why(reviewing):
    for key in ("Ctrl+P", "Ctrl+Shift+S"):
        reviewing.type_into(reviewing.window.settings.pressure, "80/120", UNFINISHED)
        reviewing.press(key)
        reviewing.settle()
        assert QApplication.activeModalWidget() is None
        assert reviewing.complaint


@pytest.mark.parametrize("key", ["Ctrl+S", "Ctrl+Down"])
def test_a_number_that_was_being_typed_is_saved_with_its_scan(user, small_file, tmp_path, key):
    folder = tmp_path / "study"
    folder.mkdir()
    first, _ = (Path(shutil.copy(small_file, folder / name)) for name in ("1.h5", "2.h5"))
    with computed_once():
        user.window.opener.open_file(folder)
        user.settle()
        user.type_into(user.window.settings.age, "61", UNFINISHED)
        user.press(key)
        user.settle()
    assert json.loads(saved.beside(first).read_text())["settings"]["age"] == 61
    assert user.document.settings.age == (61 if key == "Ctrl+S" else None)


def test_the_wheel_scrolls_the_panel_and_changes_no_value(reviewing):
    window, panel = reviewing.window, reviewing.window.settings
    before = reviewing.document.settings, reviewing.document.view
    fields = [
        each for kind in (QAbstractSpinBox, QComboBox, QSlider) for each in panel.findChildren(kind)
    ]

    def turn(field, by):
        panel.ensureWidgetVisible(field)
        at = QPointF(field.mapTo(window, field.rect().center()))
        QTest.wheelEvent(window.windowHandle(), at, QPoint(0, by))
        QApplication.processEvents()

    for field in fields:
        field.setFocus()
        for by in (120, -120):
            turn(field, by)
            assert (reviewing.document.settings, reviewing.document.view) == before
    panel.verticalScrollBar().setValue(0)
    turn(panel.tracker, -120)
    assert panel.verticalScrollBar().value() > 0


def test_commands_work_from_within_a_field_and_after_enter(reviewing):
    user, panel = reviewing, reviewing.window.settings
    overlay = user.window.commands["overlay"]
    shown = overlay.isChecked()
    user.type_into(panel.pressure, "16/10.7 kPa")
    user.press("V")
    assert overlay.isChecked() != shown
    assert user.document.settings.pressure is not None
    panel.age.setFocus()
    user.press("V")
    assert overlay.isChecked() == shown
    user.type_into(panel.pressure, "1", "Ctrl+Z")
    assert user.document.settings.pressure is not None, "only the typing is undone"
    panel.age.setFocus()
    user.press("Ctrl+Z")
    assert user.document.settings.pressure is None
    user.settle()
    panel.pressure.setFocus()
    user.press("Ctrl+E")
    assert isinstance(QApplication.activeModalWidget(), QFileDialog)
    QApplication.activeModalWidget().reject()
