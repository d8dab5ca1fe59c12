import gc
import threading

import pytest
from PySide6.QtCore import QCoreApplication, QEvent

from pulsemap.export.figure_style import FigureStyle
from pulsemap.gui.dialogs.figure_dialog import FigureDialog
from tests.gui.sharing import computed_once
from tests.gui.user import User


@pytest.fixture
def user(qtbot, qapp, tmp_path, caplog, monkeypatch):
    """A person at a new window.

    The test fails if a background job crashes or a thread outlives the window.
    """
    # Quick to draw, and no other test's choice.
    monkeypatch.setattr(FigureDialog, "last", FigureStyle(dpi=72))
    # As in the application: the collector must not finalise a Qt object on a worker thread.
    gc.disable()
    gc.collect()
    gc.freeze()  # as after collecting the tests, for the libraries that were loaded since
    person = User(tmp_path / ".own")
    window = person.window
    yield person
    window.shut_down()
    leaked = [thread.name for thread in threading.enumerate() if thread.name.startswith("pulsemap")]
    window.deleteLater()
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    gc.collect()
    gc.enable()
    assert not leaked
    assert not [
        record for record in caplog.get_records("call") if record.name.startswith("pulsemap")
    ]


@pytest.fixture
def reviewing(user, small_file):
    """The same, with the small scan open and analysed."""
    with computed_once():
        user.window.opener.open_file(small_file)
        user.settle()
    return user
