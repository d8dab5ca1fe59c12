"""The stretch over which the intima-media thickness (IMT) is measured."""

import numpy as np
import pyqtgraph as pg

from pulsemap.gui.model.document import Document
from pulsemap.gui.widgets.plot import Plot
from pulsemap.presentation.cine import imt_marks
from pulsemap.presentation.colours import IMT_COLOURS
from pulsemap.walls.wall import Point

GRAB = 7  # pixels


class ImtStretch:
    """A bar under the far wall, which can be dragged along it. Plaques are marked beside it.

    Parameters
    ----------
    plot : Plot
        The cine, in millimetres.
    document : Document
    """

    def __init__(self, plot: Plot, document: Document) -> None:
        self._plot = plot
        self._document = document
        self._frame = 0
        self._grabbed: float | None = None
        self.bar = pg.PlotCurveItem(pen=pg.mkPen(IMT_COLOURS["stretch"], width=4))
        self._plaques = pg.PlotCurveItem(
            pen=pg.mkPen(IMT_COLOURS["plaques"], width=4), connect="finite"
        )
        for item in (self.bar, self._plaques):
            item.setZValue(19)
            plot.item.addItem(item, ignoreBounds=True)
        document.scan_changed.connect(lambda: self.show_frame(0))
        document.changed.connect(self._redraw)

    @property
    def dragging(self) -> bool:
        """Whether the bar is being dragged."""
        return self._grabbed is not None

    def show_frame(self, frame: int) -> None:
        """Draw the bar where the wall is on a frame.

        Parameters
        ----------
        frame : int
            The frame's index.
        """
        self._frame = frame
        self._redraw()

    def _redraw(self) -> None:
        result = self._document.result
        marks = imt_marks(result, self._frame) if result else {}
        nothing = np.empty(0), np.empty(0)
        self.bar.setData(*marks.get("stretch", nothing))
        self._plaques.setData(*marks.get("plaques", nothing))
        if not self.dragging:
            self.bar.setPos(0, 0)

    def is_at(self, at: Point) -> bool:
        """Test whether a point is on the bar.

        Parameters
        ----------
        at : Point
            (x, z) in metres.

        Returns
        -------
        bool
            True within `GRAB` pixels of it.
        """
        x, z = self.bar.getData()
        if x.size < 2:
            return False
        distance = np.hypot(x - 1e3 * at[0], z - 1e3 * at[1]).min()
        return bool(distance <= GRAB * self._plot.box.viewPixelSize()[0])

    def press(self, at: Point) -> bool:
        """Start a drag if the press is on the bar.

        Parameters
        ----------
        at : Point
            (x, z) in metres.

        Returns
        -------
        bool
            Whether the bar was grabbed.
        """
        self._grabbed = at[0] if self.is_at(at) else None
        return self.dragging

    def move(self, at: Point) -> None:
        """Slide the grabbed bar sideways with the mouse.

        Parameters
        ----------
        at : Point
            (x, z) in metres.
        """
        if self._grabbed is not None:
            self.bar.setPos(1e3 * (at[0] - self._grabbed), 0)

    def release(self) -> None:
        """End the drag, and move the stretch as one undo step."""
        self._grabbed = None
        moved = 1e-3 * self.bar.pos().x()
        result = self._document.result
        if moved and result and result.imt and result.imt.stretch:
            self._document.edit("move IMT stretch", imt_centre=sum(result.imt.stretch) / 2 + moved)
        else:
            self._redraw()
