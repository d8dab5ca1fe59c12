"""Asking for the scale and the frame rate that a file does not state."""

import math

import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QFormLayout, QVBoxLayout, QWidget

from pulsemap.arrays import Array
from pulsemap.errors import CalibrationNeeded
from pulsemap.export.plot_data import WALL_COLOURS
from pulsemap.formats.calibration import Calibration
from pulsemap.gui.plot import Plot
from pulsemap.gui.theme import DARK
from pulsemap.gui.widgets import number_box, plain_label

SHORTEST_DRAG = 10  # pixels of the picture


class RulerView(Plot):
    """The first picture, across which a line is dragged."""

    measured = Signal(float)  # in heights of a pixel
    released = Signal()

    def __init__(self, picture: Array, aspect: float) -> None:
        super().__init__("Column (pixels)", "Row (pixels)")
        self.set_theme(DARK)
        self.setCursor(Qt.CursorShape.CrossCursor)
        self._aspect = aspect
        self._start: tuple[float, float] | None = None
        rows, columns = picture.shape[:2]
        image = pg.ImageItem(picture, axisOrder="row-major")
        image.setRect(QRectF(-0.5, -0.5, columns, rows))
        self._line = pg.PlotDataItem(pen=WALL_COLOURS["anterior"], symbol="+", symbolPen=None, symbolBrush="yellow")
        self.item.addItem(image)
        self.item.addItem(self._line, ignoreBounds=True)
        self.box.setAspectLocked(True, aspect)
        self.box.invertY(True)
        self.box.enableAutoRange()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._start = self.point_of(event)
        else:
            super().mousePressEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        end = self.point_of(event)
        if self._start is None or end is None:
            super().mouseMoveEvent(event)
            return
        self._line.setData(*zip(self._start, end, strict=True))
        self.measured.emit(math.hypot(self._aspect * (end[0] - self._start[0]), end[1] - self._start[1]))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self._start = None
        super().mouseReleaseEvent(event)
        self.released.emit()


class CalibrationDialog(QDialog):
    """Neither value has a default of the program's own: what is shown came from the file or from the user."""

    def __init__(self, name: str, needed: CalibrationNeeded, known: Calibration, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Scale and frame rate")
        self._needed = needed
        self._dragged = 0.0
        self.length = number_box(0, 500, 5, 1, "mm", "The distance between the two marks that you dragged between.")
        self.pixel_size = number_box(0, 5, 0.001, 5, "mm", "The height of one pixel.")
        self.pixel_size.setValue(1e3 * (known.pixel_size or 0))
        self.frame_rate = number_box(0, 100_000, 1, 3, "Hz", "Frames a second as they were acquired.")
        self._playback_rate = round(needed.playback_rate or 0, 3)
        self.frame_rate.setValue(known.frame_rate or self._playback_rate)
        self.buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel)
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)

        column, form = QVBoxLayout(self), QFormLayout()
        column.addWidget(plain_label(name, bold=True))
        self.ruler = None if needed.picture is None else RulerView(needed.picture, needed.aspect)
        if self.ruler is not None:
            advice = "Drag between two marks of the picture's ruler and give their distance, or type the pixel size."
            column.addWidget(plain_label(advice))
            column.addWidget(self.ruler, 1)
            form.addRow("Dragged &distance", self.length)
            form.addRow("&Pixel size", self.pixel_size)
            self.ruler.measured.connect(self._measure)
            self.ruler.released.connect(lambda: self.length.setFocus(Qt.FocusReason.TabFocusReason))
            self.length.valueChanged.connect(lambda: self._measure(self._dragged))
            self.resize(820, 700)
        if needed.timed:
            form.addRow("&Frame rate", self.frame_rate)
            if needed.playback_rate:
                advice = (
                    f"The video plays at {needed.playback_rate:.5g} Hz. Change that only if it is not in real time."
                )
                form.addRow(plain_label(advice, quiet=True))
        column.addLayout(form)
        column.addWidget(self.buttons)
        for box in (self.length, self.pixel_size, self.frame_rate):
            box.setKeyboardTracking(True)
            box.setSpecialValueText("not given")
            box.valueChanged.connect(self._allow)
        self._allow()

    def _measure(self, pixels: float) -> None:
        self._dragged = pixels
        if pixels >= SHORTEST_DRAG and self.length.value():
            self.pixel_size.setValue(self.length.value() / pixels)

    def _allow(self) -> None:
        complete = (self.ruler is None or self.pixel_size.value() > 0) and (
            not self._needed.timed or self.frame_rate.value() > 0
        )
        self.buttons.button(QDialogButtonBox.StandardButton.Ok).setEnabled(complete)

    def calibration(self) -> Calibration:
        """A playback rate that was left alone is not passed on, so that the video keeps its own frame times."""
        rate = self.frame_rate.value()
        given = self._needed.timed and rate != self._playback_rate
        return Calibration(rate if given else None, 1e-3 * self.pixel_size.value() if self.ruler is not None else None)
