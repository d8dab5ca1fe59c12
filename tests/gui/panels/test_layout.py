import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest

from tests.gui.user import LEFT, PLAIN, User


def layout_of(user):
    user.settle()
    docks = user.window.panels.docks
    return {
        "split": user.workspace.sizes(),
        "widths": [dock.width() for dock in docks[1:]],
        "sides": [user.window.dockWidgetArea(dock) for dock in docks],
        "beside": user.window.commands["beside"].isChecked(),
        "front": user.document.view.front,
    }


def pull(widget, start, by):
    QTest.mousePress(widget, LEFT, PLAIN, start)
    QTest.mouseMove(widget, start + by)
    QTest.qWait(20)
    QTest.mouseRelease(widget, LEFT, PLAIN, start)


@pytest.fixture
def usual(reviewing):
    """The layout as it comes, which is then changed."""
    window, before = reviewing.window, layout_of(reviewing)
    pull(reviewing.workspace.handle(1), QPoint(50, 2), QPoint(0, -70))
    pull(window, window.panels.docks[2].geometry().topLeft() + QPoint(-2, 200), QPoint(-60, 0))
    window.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, window.panels.docks[0])
    reviewing.press("B", "3")
    assert all(value != before[key] for key, value in layout_of(reviewing).items())
    return before


def test_the_layout_comes_back_at_the_next_start(reviewing, usual, tmp_path, small_file):
    changed = layout_of(reviewing)
    reviewing.window.shut_down()
    again = User(tmp_path / ".own")
    again.open(small_file)
    found = layout_of(again)
    again.window.shut_down()
    assert found.pop("split") == pytest.approx(changed.pop("split"), abs=2)
    assert found == changed


def test_the_layout_can_be_reset(reviewing, usual):
    reviewing.menu("reset_layout")
    assert layout_of(reviewing) == usual


def test_damaged_preferences_give_the_usual_layout(reviewing, tmp_path, small_file):
    usual, own = layout_of(reviewing), tmp_path / "damaged"
    reviewing.window.shut_down()
    own.mkdir()
    (own / "preferences.ini").write_text(
        "[layout]\npanels=@ByteArray(abc)\nviews=7\nsplit=-3\nmap=@ByteArray(\\0)\n"
    )
    again = User(own)
    again.open(small_file)
    found = layout_of(again)
    again.window.shut_down()
    assert found == usual
