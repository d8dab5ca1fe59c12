"""A user who does anything at all, with mouse and key events, and does not wait."""

import random
from collections import Counter

import pyqtgraph as pg
from PySide6.QtCore import QEvent, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QAbstractSpinBox,
    QApplication,
    QComboBox,
    QFileDialog,
    QLineEdit,
    QPushButton,
    QSlider,
    QTabBar,
)

from pulsemap.gui.widgets.commands import MENUS
from tests.gui.user import LEFT, PLAIN, RIGHT

COMMANDS = [each for menu in MENUS.values() for each in menu if each and each.name != "quit"]
STEPS = [Qt.Key.Key_Up, Qt.Key.Key_Down, Qt.Key.Key_PageUp, Qt.Key.Key_PageDown]
TEXTS = ["120/80", "16/10.7 kPa", "80/120", "0", "3", "-1", "1e9", "", "=1+1", "<b>x"]


class Monkey:
    """The seed fixes its choices. What they meet also depends on the background work's pace."""

    def __init__(self, user, seed, files, out):
        self.user, self.window, self.random = user, user.window, random.Random(seed)
        self._files, self._out = files, out
        self.done = Counter()

    def act(self):
        kinds = {
            self.command: 9,
            self.gesture: 4,
            self.step: 3,
            self.type: 1,
            self.click: 2,
            self.end_wall: 0.3,
        }
        modal = QApplication.activeModalWidget()
        kind = self.answer if modal else self.random.choices(list(kinds), list(kinds.values()))[0]
        if not (modal or self.window.isActiveWindow()):
            self.window.activateWindow()
            QApplication.processEvents()
        kind()
        self.done[kind.__name__] += 1

    def breathe(self):
        QApplication.processEvents()
        QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)

    def _any(self, *kinds, within=None):
        within = within or self.window
        found = [
            each for kind in kinds for each in within.findChildren(kind) if each.window() is within
        ]
        found = [each for each in found if each.isVisible() and each.isEnabled()]
        return self.random.choice(found) if found else None

    def command(self):
        offered = [each for each in COMMANDS if self.window.commands[each.name].isEnabled()]
        # Favour the commands with a key: the rest are slow dialogs.
        [command] = self.random.choices(offered, [3 if each.key else 1 for each in offered])
        if command.key:
            self.window.centralWidget().setFocus()
            self.user.press(command.key.split(";")[0])
        else:
            self.user.menu(command.name)

    def gesture(self):
        plots = [
            each
            for each in self.user.workspace.plots
            if each.isVisible() and not each.visibleRegion().isEmpty()
        ]
        if not plots:
            return
        user, plot = self.user, self.random.choice(plots)
        start, end = (
            [self.random.uniform(*extent) for extent in plot.box.viewRange()] for _ in range(2)
        )
        lines = [
            each for each in plot.item.items if isinstance(each, pg.InfiniteLine) and each.movable
        ]
        walls = list(user.cine.editor.walls()) if plot is user.cine else []
        if walls and self.random.random() < 0.4:
            start = self.random.choice(user.points(self.random.choice(walls)))
            end = [value + self.random.uniform(-0.5, 0.5) for value in start]
        elif lines and self.random.random() < 0.4:
            line = self.random.choice(lines)
            start[line.angle == 0] = line.value()
        self.random.choice(
            [
                lambda: user.click(plot, start),
                lambda: user.click(plot, start, RIGHT),
                lambda: user.double_click(plot, start),
                lambda: user.drag(plot, start, end),
            ]
        )()

    def end_wall(self):
        QTest.keyClick(self.user.cine, Qt.Key.Key_Return)

    def step(self, within=None):
        if box := self._any(QAbstractSpinBox, QComboBox, QSlider, within=within):
            QTest.keyClick(box, self.random.choice(STEPS))

    def type(self):
        if field := self._any(QLineEdit):
            self.user.type_into(field, self.random.choice(TEXTS))

    def click(self):
        if widget := self._any(QAbstractButton, QTabBar, QAbstractItemView):
            widget = widget.viewport() if isinstance(widget, QAbstractItemView) else widget
            at = widget.rect().center()
            if not isinstance(widget, QAbstractButton):
                at.setX(self.random.randint(0, widget.width()))
                at.setY(self.random.randint(0, widget.height()))
            QTest.mouseClick(widget, LEFT, PLAIN, at)

    def answer(self):
        dialog = QApplication.activeModalWidget()
        if isinstance(dialog, QFileDialog):
            self._name_a_file(dialog)
        elif self.random.random() < 0.3:
            self.step(dialog)
        elif button := self._any(QPushButton, within=dialog):
            QTest.mouseClick(button, LEFT)

    def _name_a_file(self, dialog):
        """Most exports are given up, as they are slow and have tests of their own."""
        field, path = dialog.findChild(QLineEdit), None
        if dialog.acceptMode() == QFileDialog.AcceptMode.AcceptSave:
            if dialog.defaultSuffix() in ("pulsemap", "json") or self.random.random() < 0.2:
                path = self._out / f"{self.done.total()}.{dialog.defaultSuffix()}"
        elif dialog.fileMode() == QFileDialog.FileMode.Directory:
            path = self._files[0].parent
        else:
            path = self.random.choice(self._files)
        if path is not None:
            # Without this, a file that is selected in its list would count instead.
            dialog.selectFile(str(path))
            field.setText(str(path))
        QTest.keyClick(field, Qt.Key.Key_Return if path else Qt.Key.Key_Escape)
