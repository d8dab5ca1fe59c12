"""What the live plots share."""

from collections.abc import Callable

import numpy as np
import pyqtgraph as pg
from matplotlib import colormaps
from PySide6.QtCore import QEvent, QPointF, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent

from pulsemap.gui.widgets.theme import Theme

STALE_OPACITY = 0.35
Interval = tuple[float, float]


class ShiftedAxis(pg.AxisItem):
    """An axis whose numbers count from `origin`."""

    origin = 0.0

    def setRange(self, low: float, high: float) -> None:
        """Number the axis from its origin.

        Parameters
        ----------
        low, high : float
            The visible range, in the data's coordinates.
        """
        super().setRange(low - self.origin, high - self.origin)


class Plot(pg.PlotWidget):
    """Axes with fixed units, which report the mouse in those units.

    There is no context menu: pyqtgraph's own exporters draw wrongly, so figures come from
    matplotlib.

    Parameters
    ----------
    bottom, left : str
        The labels of the axes.

    Attributes
    ----------
    item : pg.PlotItem
        Holds the axes and what is drawn.
    box : pg.ViewBox
        The area within the axes.
    bar : pg.ColorBarItem | None
        The colour bar, once one is added.
    hovered : Signal(object)
        The mouse's (x, y), or None when it is outside the axes.
    clicked, double_clicked, right_clicked : Signal(float, float)
        The x and y of a click within the axes.
    readout : Signal(str)
        Text for the status bar about what is under the mouse.
    """

    hovered = Signal(object)
    clicked = Signal(float, float)
    double_clicked = Signal(float, float)
    right_clicked = Signal(float, float)
    readout = Signal(str)

    def __init__(self, bottom: str, left: str) -> None:
        super().__init__(enableMenu=False, axisItems={"bottom": ShiftedAxis("bottom")})
        self.item = self.getPlotItem()
        self.box = self.item.getViewBox()
        self.item.hideButtons()
        self.item.layout.setContentsMargins(2, 6, 6, 2)
        self.box.disableAutoRange()
        self.bar: pg.ColorBarItem | None = None
        for side, text in (("bottom", bottom), ("left", left)):
            self.item.getAxis(side).enableAutoSIPrefix(False)
            self.item.setLabel(side, text)
        self.item.getAxis("left").setWidth(48)
        self.scene().sigMouseClicked.connect(self._clicked)
        self.setMinimumSize(130, 90)

    def label_x(self, origin: float, text: str) -> None:
        """Label the horizontal axis.

        Parameters
        ----------
        origin : float
            The value that is numbered 0, in the axis's units.
        text : str
            The label.
        """
        axis = self.item.getAxis("bottom")
        if (axis.origin, axis.labelText) != (origin, text):
            axis.origin = origin
            axis.setRange(*self.box.viewRange()[0])
            relabel(axis, text)

    def add_colour_bar(self) -> pg.ColorBarItem:
        """Put a colour bar to the right of the axes.

        Returns
        -------
        pg.ColorBarItem
            The bar, which is also kept as `bar`.
        """
        self.bar = pg.ColorBarItem(interactive=False, width=10, colorMapMenu=False)
        self.bar.axis.enableAutoSIPrefix(False)
        self.bar.axis.setWidth(50)
        self.item.layout.addItem(self.bar, 2, 5)
        return self.bar

    def show_colour_bar(self, shown: bool) -> None:
        """Show or hide the colour bar.

        Parameters
        ----------
        shown : bool
            A hidden bar gives up its room.
        """
        assert self.bar is not None
        self.bar.setVisible(shown)
        self.bar.setMaximumWidth(1000 if shown else 0)

    def set_theme(self, theme: Theme) -> None:
        """Colour the background and the axes.

        Parameters
        ----------
        theme : Theme
        """
        self.setBackground(theme.base)
        axes = [self.item.getAxis("bottom"), self.item.getAxis("left")]
        if self.bar:
            axes.append(self.bar.axis)
        for axis in axes:
            axis.setPen(theme.quiet)
            axis.setTextPen(theme.quiet)

    def point_of(self, event: QMouseEvent) -> tuple[float, float] | None:
        """Find where the mouse is.

        Parameters
        ----------
        event : QMouseEvent

        Returns
        -------
        tuple[float, float] | None
            (x, y) in the plot's units, or None outside the axes.
        """
        at = self.mapToScene(event.position().toPoint())
        return self.from_scene(at) if self.box.sceneBoundingRect().contains(at) else None

    def from_scene(self, at: QPointF) -> tuple[float, float]:
        """Convert a point on the screen to the plot's units.

        Parameters
        ----------
        at : QPointF
            In the scene's pixels.

        Returns
        -------
        tuple[float, float]
            (x, y), even if that is outside the axes.
        """
        point = self.box.mapSceneToView(at)
        return point.x(), point.y()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        """Emit `hovered`.

        Parameters
        ----------
        event : QMouseEvent
        """
        super().mouseMoveEvent(event)
        self.hovered.emit(self.point_of(event))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        """Emit `right_clicked`, and leave other presses to pyqtgraph.

        Parameters
        ----------
        event : QMouseEvent
        """
        at = self.point_of(event)
        if event.button() == Qt.MouseButton.RightButton and at is not None:
            self.right_clicked.emit(*at)
        else:
            super().mousePressEvent(event)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        """Emit `double_clicked`.

        Parameters
        ----------
        event : QMouseEvent
        """
        at = self.point_of(event)
        if event.button() == Qt.MouseButton.LeftButton and at is not None:
            self.double_clicked.emit(*at)

    def leaveEvent(self, event: QEvent) -> None:
        """Clear the readout, and report that nothing is under the mouse.

        Parameters
        ----------
        event : QEvent
        """
        super().leaveEvent(event)
        self.hovered.emit(None)
        self.readout.emit("")

    def _clicked(self, event: "pg.GraphicsScene.mouseEvents.MouseClickEvent") -> None:
        at = event.scenePos()
        inside = self.box.sceneBoundingRect().contains(at)
        if event.button() == Qt.MouseButton.LeftButton and inside:
            self.clicked.emit(*self.from_scene(at))

    def add_cursor(self, angle: int) -> pg.InfiniteLine:
        """Add a dashed line.

        Parameters
        ----------
        angle : int
            In degrees: 90 is vertical and 0 horizontal.

        Returns
        -------
        pg.InfiniteLine
            The line, which the caller positions.
        """
        line = pg.InfiniteLine(angle=angle, pen=pg.mkPen("#8d96a5", style=Qt.PenStyle.DashLine))
        self.item.addItem(line, ignoreBounds=True)
        return line


def relabel(axis: pg.AxisItem, text: str) -> None:
    """Change an axis's label, and keep it centred.

    Parameters
    ----------
    axis : pg.AxisItem
    text : str
        The new label.
    """
    axis.setLabel(text)
    axis.resizeEvent()  # pyqtgraph centres a label only when its axis is resized


def colour_map(name: str) -> pg.ColorMap:
    """Convert one of matplotlib's colour maps for pyqtgraph.

    Parameters
    ----------
    name : str
        Its name in matplotlib.

    Returns
    -------
    pg.ColorMap
        With 256 colours.
    """
    return pg.ColorMap(None, colormaps[name](np.linspace(0, 1, 256), bytes=True))


def movable_line(plot: Plot, vertical: bool, colour: str) -> pg.InfiniteLine:
    """Add a line that the user can drag.

    Parameters
    ----------
    plot : Plot
        Where to draw it.
    vertical : bool
        Whether it marks a value of x, and not of y.
    colour : str

    Returns
    -------
    pg.InfiniteLine
        The line, which the caller positions.
    """
    pens = {"pen": pg.mkPen(colour, width=2), "hoverPen": pg.mkPen(colour, width=5)}
    line = pg.InfiniteLine(angle=90 if vertical else 0, movable=True, **pens)
    line.setZValue(10)
    line.setCursor(Qt.CursorShape.SizeHorCursor if vertical else Qt.CursorShape.SizeVerCursor)
    plot.item.addItem(line, ignoreBounds=True)
    return line


class Span:
    """Two draggable lines that choose a part of an axis, with what lies outside them shaded.

    Parameters
    ----------
    plot : Plot
        Where to draw them.
    vertical : bool
        Whether they mark values of x, and not of y.
    colour : str
        Of the lines.
    chosen : callable
        Called when a line is released, with the new part, or None if it is the whole again.
    """

    def __init__(
        self, plot: Plot, vertical: bool, colour: str, chosen: Callable[[Interval | None], None]
    ) -> None:
        self._chosen = chosen
        self._whole = (0.0, 1.0)
        self.lines = [movable_line(plot, vertical, colour) for _ in range(2)]
        orientation = "vertical" if vertical else "horizontal"
        grey = QColor(110, 115, 125, 110)
        self._shades = [
            pg.LinearRegionItem((0, 0), orientation, grey, pg.mkPen(None), movable=False)
            for _ in range(2)
        ]
        for line in self.lines:
            line.sigDragged.connect(self._shade)
            line.sigPositionChangeFinished.connect(self._released)
        for item in self._shades:
            plot.item.addItem(item, ignoreBounds=True)
        self.show(None, None)

    def show(self, whole: Interval | None, part: Interval | None) -> None:
        """Place the lines, in the axis's units.

        Parameters
        ----------
        whole : Interval | None
            How far they can be dragged. None hides them.
        part : Interval | None
            Where they stand. None puts them at the ends.
        """
        visible = whole is not None and whole[0] < whole[1]
        for item in (*self._shades, *self.lines):
            item.setVisible(visible)
        # A result that arrives in the middle of a drag must not move the line being dragged.
        if whole is not None and not any(line.moving for line in self.lines):
            self._whole = whole
            for line, value in zip(self.lines, part or whole, strict=True):
                line.setBounds(whole)
                line.setValue(value)
            self._shade()

    def _part(self) -> Interval:
        low, high = sorted(float(line.value()) for line in self.lines)
        return low, high

    def _shade(self) -> None:
        for shade, edge, limit in zip(self._shades, self._part(), self._whole, strict=True):
            shade.setRegion((edge, limit))

    def _released(self) -> None:
        self._chosen(None if self._part() == self._whole else self._part())
