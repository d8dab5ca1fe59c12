from pulsemap import Settings
from pulsemap.analysis.history import History


def two_steps_then_undo():
    history = History(Settings(upsampling=1))
    history.push("two", Settings(upsampling=2))
    history.push("three", Settings(upsampling=3))
    history.undo()
    return history


def test_an_edit_after_undo_replaces_what_could_be_redone():
    history = two_steps_then_undo()
    assert (history.settings.upsampling, history.undo_label, history.redo_label) == (
        2,
        "two",
        "three",
    )
    history.push("four", Settings(upsampling=4))
    history.redo()
    assert (history.settings.upsampling, history.redo_label) == (4, None)


def test_a_refused_edit_loses_nothing():
    history = two_steps_then_undo()
    history.push("impossible", Settings(upsampling=4))
    history.retract()
    assert (history.settings.upsampling, history.redo_label) == (2, "three")
