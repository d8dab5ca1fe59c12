"""Measuring the wall's thickness by dragging across it on the cine."""

import math

import pyqtgraph as pg

from pulsemap.gui.model.document import Document
from pulsemap.gui.widgets.plot import Plot
from pulsemap.walls.wall import Point

COLOUR = "#FF5FA2"


class Calliper:
    """Its marks stay for as long as the thickness is the one that they measured."""

    def __init__(self, plot: Plot, document: Document) -> None:
        self._plot, self._document = plot, document
        self._start: Point | None = None
        self._length = 0.0
        self._marks = pg.PlotDataItem(pen=COLOUR, symbol="+", symbolPen=None, symbolBrush=COLOUR)
        self._marks.setZValue(30)
        plot.item.addItem(self._marks, ignoreBounds=True)
        document.changed.connect(self._refresh)

    @property
    def dragging(self) -> bool:
        return self._start is not None

    def press(self, at: Point) -> None:
        self._start = at
        self.move(at)

    def move(self, at: Point) -> None:
        if self._start is not None:
            self._length = round(math.dist(self._start, at), 5)
            self._marks.setData(*([1e3 * a, 1e3 * b] for a, b in zip(self._start, at, strict=True)))
            self._marks.show()
            self._plot.readout.emit(f"Thickness {1e3 * self._length:.2f} mm")

    def release(self, keep: bool) -> None:
        self._start = None
        if keep and self._length:
            self._document.edit("measure wall thickness", wall_thickness=self._length)
        self._refresh()

    def _refresh(self) -> None:
        self._marks.setVisible(
            self.dragging or self._document.settings.wall_thickness == self._length
        )
