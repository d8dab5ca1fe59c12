"""The first frame of a file that is being described, across which a line can be dragged."""

import math

import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtGui import QMouseEvent

from pulsemap.formats.inspection import Preview
from pulsemap.gui.widgets.plot import Plot, relabel
from pulsemap.gui.widgets.theme import DARK
from pulsemap.presentation.colours import WALL_COLOURS


class RulerView(Plot):
    """A file's preview, on which the user can drag out a known distance.

    Attributes
    ----------
    preview : Preview | None
        What is on show.
    measured : Signal(float)
        The length of the line so far, in heights of a pixel of the picture.
    released : Signal
        The drag has ended.
    """

    measured = Signal(float)
    released = Signal()

    def __init__(self) -> None:
        super().__init__("", "")
        self.set_theme(DARK)
        self.preview: Preview | None = None
        self._measuring = False
        self._start: tuple[float, float] | None = None
        self._image = pg.ImageItem(axisOrder="row-major")
        self._line = pg.PlotDataItem(
            pen=WALL_COLOURS["anterior"], symbol="+", symbolPen=None, symbolBrush="yellow"
        )
        self._curve = pg.PlotDataItem(pen=WALL_COLOURS["posterior"])
        self.item.addItem(self._image)
        self.item.addItem(self._curve)
        self.item.addItem(self._line, ignoreBounds=True)
        self.box.invertY(True)

    def show_preview(self, preview: Preview | None, measuring: bool) -> None:
        """Show a picture or a waveform, keeping the zoom if its extent is unchanged.

        Parameters
        ----------
        preview : Preview | None
            None while the file cannot be read.
        measuring : bool
            Whether a drag measures, instead of panning.
        """
        before = self.preview
        self.preview = preview
        self._measuring = measuring
        self.setCursor(Qt.CursorShape.CrossCursor if measuring else Qt.CursorShape.ArrowCursor)
        self._image.setVisible(preview is not None and preview.time is None)
        self._curve.setVisible(preview is not None and preview.time is not None)
        for side in ("left", "bottom"):
            self.item.showAxis(side, preview is not None)
        self.item.setTitle(None if preview else "A preview appears here once the file can be read.")
        if preview is None:
            return
        left, right, top, bottom = preview.extent
        self.box.invertY(preview.time is None)
        if preview.time is None:
            self._image.setImage(preview.picture, levels=preview.levels)
            self._image.setRect(QRectF(left, top, right - left, bottom - top))
        else:
            self._curve.setData(preview.time, preview.picture)
        if before is None or before.extent != preview.extent:  # otherwise the user's zoom stands
            for side, text in zip(("bottom", "left"), preview.labels, strict=True):
                relabel(self.item.getAxis(side), text)
            self.box.setAspectLocked(preview.aspect is not None, preview.aspect or 1.0)
            self.box.enableAutoRange()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        """Start the line, if measuring.

        Parameters
        ----------
        event : QMouseEvent
        """
        if self._measuring and event.button() == Qt.MouseButton.LeftButton:
            self._start = self.point_of(event)
        else:
            super().mousePressEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        """Stretch the line to the mouse, and emit `measured`.

        Parameters
        ----------
        event : QMouseEvent
        """
        end = self.point_of(event)
        if self._start is None or end is None or self.preview is None:
            super().mouseMoveEvent(event)
            return
        self._line.setData(*zip(self._start, end, strict=True))
        across = (self.preview.aspect or 1.0) * (end[0] - self._start[0])
        down = end[1] - self._start[1]
        self.measured.emit(math.hypot(across, down))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        """End the line, and emit `released`.

        Parameters
        ----------
        event : QMouseEvent
        """
        dragged = self._start is not None
        self._start = None
        super().mouseReleaseEvent(event)
        if dragged:
            self.released.emit()
