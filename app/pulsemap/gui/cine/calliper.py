"""Measuring the wall's thickness by dragging across it on the cine."""

import math

import pyqtgraph as pg

from pulsemap.gui.model.document import Document
from pulsemap.gui.widgets.plot import Plot
from pulsemap.walls.wall import Point

COLOUR = "#FF5FA2"


class Calliper:
    """Two marks, whose distance becomes the wall's thickness.

    They stay for as long as the thickness is the one that they measured.

    Parameters
    ----------
    plot : Plot
        The cine, in millimetres.
    document : Document
    """

    def __init__(self, plot: Plot, document: Document) -> None:
        self._plot = plot
        self._document = document
        self._start: Point | None = None
        self._length = 0.0
        self._marks = pg.PlotDataItem(pen=COLOUR, symbol="+", symbolPen=None, symbolBrush=COLOUR)
        self._marks.setZValue(30)
        plot.item.addItem(self._marks, ignoreBounds=True)
        document.changed.connect(self._refresh)

    @property
    def dragging(self) -> bool:
        """Whether a measurement is under way."""
        return self._start is not None

    def press(self, at: Point) -> None:
        """Place the first mark.

        Parameters
        ----------
        at : Point
            (x, z) in metres.
        """
        self._start = at
        self.move(at)

    def move(self, at: Point) -> None:
        """Move the second mark, and show the distance, rounded to 10 µm.

        Parameters
        ----------
        at : Point
            (x, z) in metres.
        """
        if self._start is not None:
            self._length = round(math.dist(self._start, at), 5)
            x = [1e3 * self._start[0], 1e3 * at[0]]
            z = [1e3 * self._start[1], 1e3 * at[1]]
            self._marks.setData(x, z)
            self._marks.show()
            self._plot.readout.emit(f"Thickness {1e3 * self._length:.2f} mm")

    def release(self, keep: bool) -> None:
        """End the measurement.

        Parameters
        ----------
        keep : bool
            Whether to set the wall's thickness to it, as one undo step.
        """
        self._start = None
        if keep and self._length:
            self._document.edit("measure wall thickness", wall_thickness=self._length)
        self._refresh()

    def _refresh(self) -> None:
        self._marks.setVisible(
            self.dragging or self._document.settings.wall_thickness == self._length
        )
