"""Measuring the wall's thickness by dragging across it on the cine."""

import math

import numpy as np
import pyqtgraph as pg

from pulsemap.core.errors import SettingsError
from pulsemap.gui.model.document import Document
from pulsemap.gui.widgets.plot import Plot
from pulsemap.walls.wall import Point, Wall

COLOUR = "#FF5FA2"
DEEPEST = 0.2  # of the diameter, by which a mark may lie inside the wall's line
IN_THE_LUMEN = (
    "The calliper reaches into the lumen, so it is no wall thickness: "
    "drag it across one wall alone."
)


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
        self._end: Point = (0.0, 0.0)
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
            self._end = at
            self._length = round(math.dist(self._start, at), 5)
            x = [1e3 * self._start[0], 1e3 * at[0]]
            z = [1e3 * self._start[1], 1e3 * at[1]]
            self._marks.setData(x, z)
            self._marks.show()
            self._plot.readout.emit(f"Thickness {1e3 * self._length:.2f} mm")

    def release(self, keep: bool, anterior: Wall | None, posterior: Wall | None) -> None:
        """End the measurement. One that cannot be a wall's thickness is refused.

        Parameters
        ----------
        keep : bool
            Whether to set the wall's thickness to it, as one undo step.
        anterior, posterior : Wall or None
            As they lie in the frame that is shown.
        """
        start = self._start
        self._start = None
        if keep and start is not None and self._length:
            result = self._document.result
            reason = result.why_too_thick(self._length) if result else None
            if anterior and posterior and _enters_lumen(start, self._end, anterior, posterior):
                reason = IN_THE_LUMEN
            if reason:
                self._document.refuse(SettingsError(reason))
            else:
                self._document.edit("measure wall thickness", wall_thickness=self._length)
        self._refresh()

    def _refresh(self) -> None:
        self._marks.setVisible(
            self.dragging or self._document.settings.wall_thickness == self._length
        )


def _enters_lumen(start: Point, end: Point, anterior: Wall, posterior: Wall) -> bool:
    """Whether the line between two points comes well inside both walls, where they are known."""
    x, z = np.linspace(start, end, 50).T
    top = np.interp(x, *anterior.curve(), left=np.nan, right=np.nan)
    bottom = np.interp(x, *posterior.curve(), left=np.nan, right=np.nan)
    margin = DEEPEST * (bottom - top)
    return bool(np.any((z > top + margin) & (z < bottom - margin)))
