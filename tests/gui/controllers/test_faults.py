import pytest
from PySide6.QtWidgets import QMessageBox

from pulsemap.analysis.pipeline import Pipeline
from pulsemap.gui.views.view_tabs import Views

pytestmark = pytest.mark.qt_no_exception_capture


def broken(*_):
    raise ZeroDivisionError("on purpose")


@pytest.mark.parametrize(
    ("owner", "name", "key"), [(Views, "_arrange", "B"), (Pipeline, "run", "T")]
)
def test_a_fault_on_either_thread_is_shown_and_logged_and_the_work_is_kept(
    reviewing, owner, name, key, monkeypatch, tmp_path, caplog
):
    user = reviewing
    user.draw("P", (1, 18.5), (37, 18.5))
    wall = user.document.settings.posterior
    with monkeypatch.context() as patch:
        patch.setattr(owner, name, broken)
        user.menu("reset_layout") if key == "B" else user.press(key)
        dialog = user.dialog(QMessageBox)
    log = tmp_path / ".own" / "pulsemap.log"
    assert str(log) in dialog.text()
    assert "ZeroDivisionError: on purpose" in dialog.detailedText()
    assert "in broken" in log.read_text()
    user.answer("OK")
    user.back_to_window()
    assert user.window.saver.recovery.latest().settings.posterior == wall
    user.type_into(user.window.settings.upsampling, "4")
    user.settle()
    assert user.document.complete_result.settings.posterior == wall
    caplog.clear()
