import numpy as np
import pytest

from tests.gui.user import RIGHT
from tests.scenes import SMALL, is_one_sentence


def test_drag_add_delete_are_one_undo_step_each(reviewing):
    user, found = reviewing, reviewing.points("anterior")
    x, z = found[2]
    user.drag(user.cine, (x, z), (x, z - 1))
    user.settle()
    assert user.points("anterior")[2] == pytest.approx((x, z - 1), abs=0.15)
    user.double_click(user.cine, (34, 11.8))
    user.settle()
    assert len(user.points("anterior")) == len(found) + 1
    user.click(user.cine, found[1], RIGHT)
    user.settle()
    edited = user.points("anterior")
    assert len(edited) == len(found)
    user.press("Ctrl+Z", "Ctrl+Z", "Ctrl+Z")
    user.settle()
    assert user.points("anterior") == found
    assert not user.window.commands["undo"].isEnabled()
    user.press("Ctrl+Y", "Ctrl+Y", "Ctrl+Y")
    user.settle()
    assert user.points("anterior") == edited


def test_the_keyboard_edits_points_too(reviewing):
    found = reviewing.points("anterior")
    reviewing.press("N", "N", "Shift+Up", "Shift+Up", "I")
    reviewing.settle()
    assert reviewing.points("anterior")[1] == pytest.approx((found[1][0], found[1][1] - 0.1))
    assert len(reviewing.points("anterior")) == len(found) + 1
    reviewing.press("Del")
    assert len(reviewing.points("anterior")) == len(found)


def test_snap_and_reset(reviewing):
    found = reviewing.points("posterior")
    reviewing.draw("P", (1, 17.4), (37, 17.6))
    reviewing.push("Snap")
    reviewing.settle()
    assert np.array(reviewing.points("posterior"))[:, 1] == pytest.approx(18.2, abs=0.25)
    reviewing.push("Reset walls")
    reviewing.settle()
    assert reviewing.points("posterior") == found


def test_a_wall_drawn_at_systole_is_tracked_back_to_the_first_frame(reviewing):
    reviewing.click(reviewing.workspace.strip, (0.22, 0.2))
    reviewing.settle()
    reviewing.draw("P", (1, 18.5), (37, 18.5))
    track = reviewing.document.complete_result.tracks["posterior"]
    assert track.wall.frame == pytest.approx(176, abs=3)
    widened = SMALL.distension()[track.wall.frame, 16] - SMALL.distension()[0, 16]
    moved = reviewing.document.complete_result.motion.outward("posterior")[track.wall.frame]
    assert moved.mean() == pytest.approx(widened / 2, rel=0.05)


def test_a_click_in_the_lumen_finds_the_walls_again(reviewing):
    reviewing.draw("A", (1, 9), (37, 9))
    reviewing.press("L")
    reviewing.click(reviewing.cine, (20, 15))
    reviewing.settle()
    assert np.array(reviewing.points("anterior"))[:, 1] == pytest.approx(11.8, abs=0.25)


@pytest.mark.parametrize(
    ("points", "cause"),
    [
        ([(2, 20), (36, 20)], "cross"),
        ([(2, 10), (4, 1), (20, 1), (36, 10)], "off the image"),
        ([(2, 10)], "two points"),
    ],
)
def test_an_impossible_wall_is_refused_and_the_work_stays(reviewing, points, cause):
    before = reviewing.document.complete_result
    reviewing.draw("A", *points)
    assert cause in reviewing.complaint
    assert is_one_sentence(reviewing.complaint)
    assert reviewing.document.complete_result is before
    assert not reviewing.window.commands["undo"].isEnabled()


def test_escape_abandons_a_drawing(reviewing):
    found = reviewing.points("anterior")
    reviewing.press("A")
    reviewing.click(reviewing.cine, (5, 5))
    reviewing.press("Esc")
    assert (reviewing.cine.editor.tool, reviewing.points("anterior")) == ("edit", found)
