"""The transitions between regions, as lines that can be added, dragged and deleted on any plot of position."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QObject

from pulsemap.core.errors import SettingsError
from pulsemap.gui.model.document import Document
from pulsemap.gui.widgets.plot import Plot, movable_line
from pulsemap.presentation.colours import TRANSITION_COLOUR, region_colour

GRAB = 8  # pixels


def transitions(document: Document) -> tuple[float, ...]:
    """Those set by hand, or else those found. Metres."""
    if document.settings.transitions is not None:
        return document.settings.transitions
    result = document.result
    return result.transitions if result and result.settings.transitions is None else ()


def cursor_position(document: Document) -> float:
    assert document.result is not None
    regions = document.result.regions
    return (regions[0].start + regions[-1].end) / 2 if document.view.x is None else document.view.x


def add_transition(document: Document, x: float) -> None:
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
    """The one nearest to x."""
    if present := transitions(document):
        nearest = min(present, key=lambda at: abs(at - x))
        document.edit("delete transition", transitions=tuple(at for at in present if at != nearest))


class TransitionLines(QObject):
    """On an axis in millimetres. Each region is marked in its colour along the plot's edge."""

    def __init__(self, plot: Plot, document: Document, vertical: bool) -> None:
        super().__init__(plot)
        self._plot, self._document, self._axis = plot, document, 0 if vertical else 1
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
        present, result = transitions(self._document), self._document.result
        while len(self.lines) > len(present):
            self._plot.item.removeItem(self.lines.pop())
        while len(self.lines) < len(present):
            self.lines.append(line := movable_line(self._plot, self._axis == 0, TRANSITION_COLOUR))
            line.sigPositionChangeFinished.connect(self._dragged)
        for line, at in zip(self.lines, present, strict=True):
            line.setValue(1e3 * at)
        while self._stripes:
            self._plot.item.removeItem(self._stripes.pop())
        for number, region in enumerate(result.regions if result and result.transitions else ()):
            ends, orientation = (
                (1e3 * region.start, 1e3 * region.end),
                ("vertical", "horizontal")[self._axis],
            )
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
