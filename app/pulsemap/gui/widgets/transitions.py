"""The transitions between regions, as lines to add, drag and delete on any plot of position."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QObject

from pulsemap.core.errors import SettingsError
from pulsemap.gui.model.document import Document
from pulsemap.gui.widgets.plot import Plot, movable_line
from pulsemap.presentation.colours import TRANSITION_COLOUR, region_colour

GRAB = 8  # pixels


def transitions(document: Document) -> tuple[float, ...]:
    """List the transitions that the user has set, or else those that were found.

    Parameters
    ----------
    document : Document

    Returns
    -------
    tuple[float, ...]
        Their positions in metres.
    """
    if document.settings.transitions is not None:
        return document.settings.transitions
    result = document.result
    return result.transitions if result and result.settings.transitions is None else ()


def cursor_position(document: Document) -> float:
    """Find the position cursor.

    Parameters
    ----------
    document : Document
        It must have a result.

    Returns
    -------
    float
        In metres. The middle of the measured stretch if the cursor has not been placed.
    """
    assert document.result is not None
    regions = document.result.regions
    return (regions[0].start + regions[-1].end) / 2 if document.view.x is None else document.view.x


def add_transition(document: Document, x: float) -> None:
    """Add a transition as one undo step, or refuse one outside the measured stretch.

    Parameters
    ----------
    document : Document
    x : float
        Its position in metres.
    """
    result = document.result
    if result is None or not result.timed:
        return
    if result.regions[0].start < x < result.regions[-1].end:
        document.edit("add transition", transitions=(*transitions(document), x))
    else:
        document.refuse(
            SettingsError(
                "A transition must lie within the measured stretch: put it between the green lines."
            )
        )


def delete_transition(document: Document, x: float) -> None:
    """Delete the transition nearest to a position, as one undo step.

    Parameters
    ----------
    document : Document
    x : float
        In metres.
    """
    present = transitions(document)
    if present:
        nearest = min(present, key=lambda at: abs(at - x))
        document.edit("delete transition", transitions=tuple(at for at in present if at != nearest))


class TransitionLines(QObject):
    """The transitions on one plot, with each region marked in its colour along the edge.

    Parameters
    ----------
    plot : Plot
        Its axis of position must be in millimetres.
    document : Document
        Holds the transitions.
    vertical : bool
        Whether the lines are vertical, which is so if position is on the x axis.
    """

    def __init__(self, plot: Plot, document: Document, vertical: bool) -> None:
        super().__init__(plot)
        self._plot = plot
        self._document = document
        self._axis = 0 if vertical else 1
        self.lines: list[pg.InfiniteLine] = []
        self._stripes: list[pg.LinearRegionItem] = []
        plot.double_clicked.connect(lambda *at: add_transition(document, 1e-3 * at[self._axis]))
        plot.right_clicked.connect(self._right_clicked)
        document.changed.connect(self._refresh)
        self._refresh()

    def _right_clicked(self, *at: float) -> None:
        apart = np.abs(1e3 * np.array(transitions(self._document)) - at[self._axis])
        if np.any(apart <= GRAB * self._plot.box.viewPixelSize()[self._axis]):
            delete_transition(self._document, 1e-3 * at[self._axis])

    def _dragged(self) -> None:
        self._document.edit(
            "move transition", transitions=tuple(1e-3 * line.value() for line in self.lines)
        )

    def _refresh(self) -> None:
        if any(line.moving for line in self.lines):
            return
        present = transitions(self._document)
        result = self._document.result
        while len(self.lines) > len(present):
            self._plot.item.removeItem(self.lines.pop())
        while len(self.lines) < len(present):
            line = movable_line(self._plot, self._axis == 0, TRANSITION_COLOUR)
            self.lines.append(line)
            line.sigPositionChangeFinished.connect(self._dragged)
        for line, at in zip(self.lines, present, strict=True):
            line.setValue(1e3 * at)
        while self._stripes:
            self._plot.item.removeItem(self._stripes.pop())
        for number, region in enumerate(result.regions if result and result.transitions else ()):
            ends = 1e3 * region.start, 1e3 * region.end
            orientation = "vertical" if self._axis == 0 else "horizontal"
            stripe = pg.LinearRegionItem(
                ends,
                orientation,
                region_colour(number),
                pg.mkPen(None),
                movable=False,
                span=(0, 0.018),
            )
            stripe.setZValue(5)
            self._plot.item.addItem(stripe, ignoreBounds=True)
            self._stripes.append(stripe)
