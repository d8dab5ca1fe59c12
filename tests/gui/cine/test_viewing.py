import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QPalette, QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QMessageBox

from pulsemap.gui.widgets.commands import MENUS
from tests.gui.user import LEFT, PLAIN


def test_step_scrub_and_play(reviewing):
    user, transport = reviewing, reviewing.workspace.transport
    user.press("Right", "Right", "Left")
    user.settle()
    assert user.cine.shown.frame == 1
    QTest.mouseClick(transport.slider, LEFT, pos=QPoint(transport.slider.width() // 2, 6))
    user.settle()
    assert user.cine.shown.frame == pytest.approx(500, abs=10)
    user.choose(transport.speed, "1/10 speed")
    user.cine.setFocus()
    user.press("Space")
    user.until(lambda: user.cine.shown.frame > 520)
    user.press("Space")
    assert not user.window.commands["play"].isChecked()


def test_the_walls_and_the_overlay_move_with_the_cine(reviewing):
    def far_wall():
        return np.array(reviewing.points("posterior"))[:, 1].mean()

    def redness():
        rgb = reviewing.cine.shown.rgb.astype(int)
        return [
            (half[..., 0] - half[..., 2]).sum() for half in np.split(rgb, [int(len(rgb) * 15 / 22)])
        ]

    at_rest = far_wall()
    reviewing.press("PgDown")
    reviewing.settle()
    near, far = redness()
    assert near > 0 > far
    assert far_wall() > at_rest + 0.02
    reviewing.press("V")
    reviewing.settle()
    assert redness() == [0, 0]


def test_gain_and_range_change_the_picture_and_no_number(reviewing):
    result, panel = reviewing.document.complete_result, reviewing.window.settings
    for slider in (panel.gain, panel.dynamic_range):
        before = reviewing.cine.shown.rgb.mean()
        slider.setFocus()
        reviewing.press("End")
        reviewing.settle()
        assert reviewing.cine.shown.rgb.mean() > before + 5
    assert reviewing.document.complete_result is result


def test_the_waveform_follows_the_mouse_and_a_click_moves_both_cursors(reviewing):
    workspace = reviewing.workspace
    reviewing.hover(workspace.map, (0.11, 30.6))
    assert workspace.waveform.place.toPlainText() == "at 30.6 mm"
    assert "30.6 mm" in reviewing.window.status.readout.text()
    reviewing.click(workspace.map, (0.11, 30.6))
    view = reviewing.document.view
    assert (view.frame, 1e3 * view.x) == pytest.approx((88, 30.6), abs=1)


def test_dragging_the_time_window_drops_a_beat_everywhere(reviewing):
    results, plot = reviewing.window.results, reviewing.workspace.map
    reviewing.choose(reviewing.window.settings.method, "50 % upstroke")
    assert len(plot.markers.data) == 64
    reviewing.drag(reviewing.workspace.strip, (0, 0.2), (0.4, 0.2))
    reviewing.settle()
    assert "1 of 2 beats" in reviewing.card.details.text()
    assert results.methods.rows["upstroke_50"].child(0).text(1) == "excluded"
    assert len(plot.markers.data) == 32
    assert plot.markers.data["x"].min() > 0.6


def test_each_setting_reaches_the_result(reviewing):
    panel = reviewing.window.settings
    reviewing.choose(panel.tracker, "Phased tracking")
    reviewing.choose(panel.source, "Posterior wall")
    reviewing.type_into(panel.upsampling, "20")
    reviewing.type_into(panel.low_pass, "40")
    reviewing.type_into(panel.region[0], "4")
    reviewing.type_into(panel.pressure, "120/80")
    reviewing.settle()
    result = reviewing.document.complete_result
    assert (result.tracker, result.wave_map.source) == ("phased", "posterior")
    assert (result.settings.upsampling, result.settings.low_pass, result.settings.region[0]) == (
        20,
        40,
        4e-3,
    )
    assert reviewing.measures["Stiffness index β"].startswith(f"{result.stiffness.mean.beta:.2f}")


def test_the_light_theme_and_the_about_box(user):
    user.menu("light")
    user.settle()
    assert user.window.palette().color(QPalette.ColorRole.Window).lightness() > 200
    user.menu("about")
    assert "not a medical device" in user.dialog(QMessageBox).text()
    user.press("Esc")


def test_labels_with_a_style_of_their_own_can_be_read_after_each_change_of_theme(reviewing):
    window = reviewing.window
    reviewing.type_into(window.settings.pressure, "120/80")
    for dark in (True, False, True):
        reviewing.settle()
        picture = window.grab().toImage()
        for widget in (
            window.settings.scale_pressure,
            window.results.tabs.tabBar(),
            window.settings.name,
        ):
            at = widget.mapTo(window, QPoint(22, 2))
            levels = [
                picture.pixelColor(at + QPoint(x, y)).lightness()
                for x in range(30)
                for y in range(12)
            ]
            assert np.ptp(levels) > 120
            assert (np.median(levels) < 128) == dark
        reviewing.menu("light")


def test_no_two_commands_share_a_key():
    keys = [
        key
        for menu in MENUS.values()
        for each in menu
        if each and each.key
        for key in each.key.split("; ")
    ]
    assert len(keys) == len(set(keys))


@pytest.mark.parametrize("keys", ["1", "B 6 8"], ids=["as it comes", "with views side by side"])
def test_the_window_fits_a_full_hd_screen_at_150_per_cent(reviewing, keys):
    reviewing.press(*keys.split())
    reviewing.settle()
    needed = reviewing.window.minimumSizeHint()
    assert needed.width() <= 1280
    assert needed.height() <= 680


def test_the_cine_can_take_the_room_of_the_views(reviewing):
    before = reviewing.cine.height()
    reviewing.push("Enlarge")
    reviewing.settle()
    assert reviewing.cine.height() > before + 200
    reviewing.press("2")
    reviewing.settle()
    assert reviewing.cine.height() == before


def test_a_zoom_of_the_cine_outlasts_a_message_and_f_undoes_it(reviewing):
    user, box = reviewing, reviewing.cine.box
    whole, at = box.viewRect().height(), QPointF(user.pixel(user.cine, (20, 12)))
    wheel = QWheelEvent(
        at,
        user.cine.mapToGlobal(at),
        QPoint(),
        QPoint(0, 600),
        Qt.MouseButton.NoButton,
        PLAIN,
        Qt.ScrollPhase.NoScrollPhase,
        False,
    )
    QApplication.sendEvent(user.cine.viewport(), wheel)
    near = box.viewRect().height()
    user.type_into(user.window.settings.pressure, "80/120")
    user.settle()
    assert user.complaint
    assert box.viewRect().height() == pytest.approx(near)
    assert near < 0.5 * whole
    user.cine.setFocus()
    user.press("F")
    assert box.viewRect().height() == pytest.approx(whole)


def test_the_full_field_shows_the_walls_moving_apart_and_leaves_the_blood_grey(reviewing):
    user = reviewing
    user.press("PgDown", "M")
    user.settle()
    rgb = user.cine.shown.rgb.astype(int)
    near, blood, far = (rgb[int(len(rgb) * depth / 22)].mean(axis=0) for depth in (11, 15, 19))
    assert near[0] > near[2] + 40, "red, towards the probe"
    assert far[2] > far[0] + 40
    assert np.ptp(blood) < 10


def test_playback_is_projected_and_hands_the_last_frame_back_to_the_plot(reviewing):
    user, playback_painter = reviewing, reviewing.cine.playback_painter
    # Slowly, or it might have come round to the first frame again.
    user.choose(user.workspace.transport.speed, "1/50 speed")
    user.cine.setFocus()
    still = user.cine.grab().toImage()
    user.press("Space")
    user.until(lambda: playback_painter.painted > 5)
    playing, at = user.cine.grab().toImage(), user.pixel(user.cine, (20, 3.6))
    assert (
        abs(playing.pixelColor(at).red() - still.pixelColor(at).red())
        < 30
        < still.pixelColor(at).red()
    )
    user.press("Space")
    user.settle()
    assert playback_painter.isHidden()
    assert (
        user.cine.shown.frame
        == user.document.view.frame
        == user.workspace.transport.slider.value()
        > 0
    )
