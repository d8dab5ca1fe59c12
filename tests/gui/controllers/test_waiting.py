"""Exports, saves and changes of scan wait for the work in hand, and keep their order."""

import json
import threading
from contextlib import contextmanager

import pytest
from pypdf import PdfReader
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QFileDialog, QLineEdit

from pulsemap.analysis import saved
from pulsemap.formats.converting import write_scan
from pulsemap.gui.dialogs.figure_dialog import FigureDialog
from tests.gui.user import LEFT, PATIENCE, PLAIN
from tests.scenes import read_csv, travelling, waveform_table

UNFINISHED = "Shift"


@contextmanager
def held_up(worker):
    """Whatever the worker is given meanwhile stays unfinished, as on a slow machine."""
    gate = threading.Event()
    worker._thread.submit(gate.wait, PATIENCE)
    try:
        yield
    finally:
        gate.set()


def nothing_is_asked():
    QApplication.processEvents()
    return QApplication.activeModalWidget() is None


def report(user, path):
    user.name_file(path)
    return " ".join(page.extract_text() for page in PdfReader(path).pages)


def pooled(path):
    return next(row for row in read_csv(path) if row["beat"] == "pooled")


@pytest.fixture
def studying(user, tmp_path):
    """A person with the first of two scans open, whose speeds are 4 and 8 m/s."""
    (tmp_path / "study").mkdir()
    for speed in (4, 8):
        write_scan(travelling(speed, lines=8, noise=1e-4), tmp_path / "study" / f"{speed}.h5")
    user.window.opener.open_file(tmp_path / "study")
    user.until(lambda: user.document.complete_result)
    user.settle()
    return user


def test_a_report_waits_for_the_analysis_and_for_what_is_typed_meanwhile(user, tmp_path):
    user.open(waveform_table(tmp_path / "a.csv", pressure=False))
    with held_up(user.document.analyser):
        user.type_into(user.card.pressure, "120/80")
        user.press("Ctrl+P", "Ctrl+P")
        user.until(lambda: "export follows" in (user.complaint or ""))
        assert nothing_is_asked()
        user.type_into(user.card.pressure, "150/90", UNFINISHED)
    text = report(user, tmp_path / "a.pdf")
    assert "150/90" in text
    assert user.card.speed.text() in text
    assert user.complaint is None
    assert nothing_is_asked(), "asking twice exports once"


def test_every_export_waits(studying):
    user = studying
    names = [name for name in user.window.commands if name.startswith(("export_", "figure_"))]
    offered = [name for name in names if user.window.commands[name].isEnabled()]
    assert len(offered) >= 12
    for age, name in enumerate(offered, 30):
        with held_up(user.document.analyser):
            user.type_into(user.window.settings.age, str(age), UNFINISHED)
            user.menu(name)
            assert nothing_is_asked(), name
        dialog = user.dialog((QFileDialog, FigureDialog))
        assert user.document.complete_result.settings.age == age, name
        dialog.reject()
        user.back_to_window()


@pytest.mark.parametrize("key", ["Ctrl+E", "Ctrl+Shift+S"])
def test_an_export_and_a_save_wait_for_a_snap(reviewing, tmp_path, key):
    user = reviewing
    with held_up(user.document.snapper):
        user.press("S", key)
        assert nothing_is_asked()
    user.dialog(QFileDialog)
    assert user.document.session.history.undo_label == "snap to edge"
    assert user.document.complete_result
    path = tmp_path / ("a.csv" if key == "Ctrl+E" else "a.pulsemap")
    user.name_file(path)
    if key == "Ctrl+E":
        assert user.card.speed.text() == f"{float(pooled(path)['headline PWV (m/s)']):.2f} m/s"
    else:
        assert json.loads(path.read_text())["settings"]["anterior"]


def test_an_export_waits_for_a_drag_and_holds_its_edit(reviewing):
    user = reviewing
    x, z = user.points("posterior")[1]
    viewport = user.cine.viewport()
    with held_up(user.document.snapper):
        user.press("S", "Ctrl+E")
        user.hover(user.cine, (x, z))
        QTest.mousePress(viewport, LEFT, PLAIN, user.pixel(user.cine, (x, z)))
    user.until(lambda: not user.document.busy)
    assert nothing_is_asked()
    for depth in (z + 0.3, z + 0.6):
        user.hover(user.cine, (x, depth))
    QTest.mouseRelease(viewport, LEFT, PLAIN, user.pixel(user.cine, (x, z + 0.6)))
    user.dialog(QFileDialog).reject()
    assert user.document.session.history.undo_label.startswith("move wall")
    assert user.document.complete_result


def test_an_export_waits_for_signals_that_are_being_read(user, tmp_path):
    user.open(waveform_table(tmp_path / "a.csv", pressure=False))
    with held_up(user.document.workers[-1]):
        user.press("Ctrl+G")
        field = user.dialog(QFileDialog).findChild(QLineEdit)
        field.setText(str(waveform_table(tmp_path / "signals.csv")))
        QTest.keyClick(field, Qt.Key.Key_Return)
        user.window.activateWindow()
        user.until(user.window.isActiveWindow)
        user.press("Ctrl+E")
        assert nothing_is_asked()
    user.name_file(tmp_path / "out.csv")
    assert pooled(tmp_path / "out.csv")["headline basis"] == "pressure"


def test_escape_cancels_a_waiting_export_and_asking_again_restarts_the_analysis(studying, tmp_path):
    user = studying
    with held_up(user.document.analyser):
        user.type_into(user.window.settings.region[1], "30", UNFINISHED)
        user.press("Ctrl+E", "Esc")
    user.settle()
    assert nothing_is_asked()
    assert user.document.complete_result is None
    user.press("Ctrl+E")
    user.name_file(tmp_path / "a.csv")
    assert float(pooled(tmp_path / "a.csv")["region end (mm)"]) <= 30


def test_the_scan_stays_until_the_export_before_its_change_has_a_name(studying, tmp_path):
    user = studying
    with held_up(user.document.analyser):
        user.type_into(user.window.settings.age, "61", UNFINISHED)
        user.press("Ctrl+E", "Ctrl+Down", "Ctrl+E")
    user.dialog(QFileDialog)
    user.settle()
    assert user.document.scan.name == "4.h5"
    for speed in (4, 8):
        user.name_file(tmp_path / f"{speed}.csv")
        assert pooled(tmp_path / f"{speed}.csv")["scan"] == f"{speed}.h5"


@pytest.mark.parametrize("key", ["Ctrl+Down", "F7"])
@pytest.mark.parametrize("slow", ["analyser", "saver", "opener"])
def test_an_export_after_a_change_of_scan_is_of_the_new_scan(studying, tmp_path, slow, key):
    user, document = studying, studying.document
    worker = user.window.saver.worker if slow == "saver" else getattr(document, slow)
    with held_up(worker):
        user.type_into(user.window.settings.age, "61", UNFINISHED)
        user.press(key)
        user.until(lambda: worker.busy and (slow == "analyser" or not document.analyser.busy))
        user.press("Ctrl+E")
        assert nothing_is_asked()
    user.name_file(tmp_path / "a.csv")
    row = pooled(tmp_path / "a.csv")
    assert (row["scan"], float(row["headline PWV (m/s)"])) == ("8.h5", pytest.approx(8, rel=0.05))
    first = saved.beside(tmp_path / "study" / "4.h5")
    assert json.loads(first.read_text())["settings"]["age"] == 61
