"""The cine while it plays. It is painted straight over the plot, whose own repaint would take most of a frame."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QImage, QPainter, QPaintEvent, QPolygonF
from PySide6.QtWidgets import QWidget

from pulsemap.gui.widgets.plot import Plot
from pulsemap.presentation.cine import CineFrame
from pulsemap.presentation.colours import WALL_COLOURS


class PlaybackPainter(QWidget):
    def __init__(self, plot: Plot) -> None:
        super().__init__(plot.viewport())
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self._plot = plot
        self._pens = {side: pg.mkPen(colour) for side, colour in WALL_COLOURS.items()}
        self._frame: CineFrame | None = None
        self._markers: list[pg.InfiniteLine] = []
        self.painted = 0  # frames so far
        self._last: CineFrame | None = None
        self.hide()

    def project(self, frame: CineFrame, markers: list[pg.InfiniteLine]) -> None:
        """`markers` are the plot's upright lines."""
        self._frame, self._markers = frame, markers
        self.setGeometry(
            self._plot.mapFromScene(self._plot.box.sceneBoundingRect())
            .boundingRect()
            .adjusted(1, 1, -1, -1)
        )
        self.show()
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        if (frame := self._frame) is None:
            return
        self.painted, self._last = self.painted + (frame is not self._last), frame
        left, right, top, bottom = frame.extent
        rows, columns = frame.pixels.shape
        to_view = self._plot.box.childGroup.sceneTransform() * self._plot.viewportTransform()
        place = to_view.mapRect(QRectF(left, top, right - left, bottom - top))
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), self._plot.backgroundBrush())
            painter.translate(-self.pos())
            painter.drawImage(
                place, QImage(frame.pixels.data, columns, rows, QImage.Format.Format_RGB32)
            )
            for marker in self._markers:
                x, upper = round(to_view.map(QPointF(marker.value(), 0)).x()), self.y()
                painter.setPen(marker.pen)
                painter.drawLine(x, upper, x, upper + self.height())
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for side, (x, z) in frame.walls.items():
                outline: QPolygonF = pg.functions.arrayToQPolygonF(np.asarray(x), np.asarray(z))
                painter.setPen(self._pens[side])
                painter.drawPolyline(to_view.map(outline))
