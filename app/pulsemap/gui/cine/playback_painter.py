"""The cine while it plays.

It is painted straight over the plot, whose own repaint would take most of a frame's time.
"""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QImage, QPainter, QPaintEvent, QPolygonF
from PySide6.QtWidgets import QWidget

from pulsemap.gui.widgets.plot import Plot
from pulsemap.presentation.cine import CineFrame
from pulsemap.presentation.colours import WALL_COLOURS


class PlaybackPainter(QWidget):
    """A widget that covers the plot's axes during playback, and lets the mouse through.

    Parameters
    ----------
    plot : Plot
        The cine, whose zoom it follows.

    Attributes
    ----------
    painted : int
        How many frames have been painted, not counting repaints of the same one.
    """

    def __init__(self, plot: Plot) -> None:
        super().__init__(plot.viewport())
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self._plot = plot
        self._pens = {side: pg.mkPen(colour) for side, colour in WALL_COLOURS.items()}
        self._frame: CineFrame | None = None
        self._markers: list[pg.InfiniteLine] = []
        self.painted = 0
        self._last: CineFrame | None = None
        self.hide()

    def project(self, frame: CineFrame, markers: list[pg.InfiniteLine]) -> None:
        """Cover the plot with a frame.

        Parameters
        ----------
        frame : CineFrame
            The picture and its walls.
        markers : list[pg.InfiniteLine]
            The plot's vertical lines, which are painted again on top.
        """
        self._frame = frame
        self._markers = markers
        axes = self._plot.mapFromScene(self._plot.box.sceneBoundingRect()).boundingRect()
        self.setGeometry(axes.adjusted(1, 1, -1, -1))
        self.show()
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        """Paint the picture, the markers and the walls.

        Parameters
        ----------
        event : QPaintEvent
        """
        frame = self._frame
        if frame is None:
            return
        if frame is not self._last:
            self.painted += 1
        self._last = frame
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
                x = round(to_view.map(QPointF(marker.value(), 0)).x())
                upper = self.y()
                painter.setPen(marker.pen)
                painter.drawLine(x, upper, x, upper + self.height())
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for side, (x, z) in frame.walls.items():
                outline: QPolygonF = pg.functions.arrayToQPolygonF(np.asarray(x), np.asarray(z))
                painter.setPen(self._pens[side])
                painter.drawPolyline(to_view.map(outline))
