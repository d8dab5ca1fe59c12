"""The walls and the boundaries of the intima-media on the cine, and every gesture that changes them."""

from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QObject, Signal

from pulsemap.analysis.settings import DRAWN
from pulsemap.core.errors import WallError
from pulsemap.gui.model.document import Document
from pulsemap.gui.widgets.plot import Plot
from pulsemap.presentation.cine import wall_line
from pulsemap.presentation.colours import IMT_COLOURS, WALL_COLOURS
from pulsemap.walls.intima_media import BOUNDARIES, Boundary
from pulsemap.walls.tracking import Track
from pulsemap.walls.wall import OUTWARD, Point, Side, Wall
from pulsemap.walls.zoom import usual_zoom

Tool = Literal["edit", "lumen", "calliper", "anterior", "posterior", "intima", "adventitia"]
Line = Side | Boundary
COLOURS = WALL_COLOURS | IMT_COLOURS
GRAB = 9  # pixels


class Handle(NamedTuple):
    side: Line
    number: int


class Drag(NamedTuple):
    """The wall as it was when a point was grabbed, and where the mouse was then and is now."""

    wall: Wall
    grabbed: Point
    at: Point


class WallEditor(QObject):
    """Points are in metres. An edit belongs to the frame on show, and tracking then starts from there.

    The far wall and the lumen-intima boundary lie on each other, so only the walls or only the `layers` have handles.
    """

    state_changed = Signal()
    gesture_started = Signal()

    def __init__(self, plot: Plot, document: Document) -> None:
        super().__init__(plot)
        self._plot, self._document = plot, document
        self.tool: Tool = "edit"
        self.selected: Handle | None = None
        self.layers = False
        self._frame = 0
        self._carried = lru_cache(4)(Track.carried)
        self._drag: Drag | None = None
        self._sketch: list[Point] = []
        self._curves = {
            side: pg.PlotCurveItem(pen=pg.mkPen(COLOURS[side]), antialias=True) for side in DRAWN
        }
        self._handles = {
            side: pg.ScatterPlotItem(pen=pg.mkPen("black"), brush=COLOURS[side]) for side in DRAWN
        }
        for item in (*self._curves.values(), *self._handles.values()):
            item.setZValue(20)
            plot.item.addItem(item)
        self._curves["intima"].setZValue(19)
        document.scan_changed.connect(self._start_afresh)
        document.changed.connect(self._redraw)

    @property
    def dragging(self) -> bool:
        return self._drag is not None

    def _start_afresh(self) -> None:
        self._frame = 0
        self.edit_layers(False)

    def edit_layers(self, layers: bool) -> None:
        self.layers = layers
        self.choose("edit")

    def choose(self, tool: Tool) -> None:
        self.tool, self.selected, self._drag, self._sketch = tool, None, None, []
        if tool != "edit":
            self.layers = tool in BOUNDARIES
            self.gesture_started.emit()
        self._redraw()

    def show_frame(self, frame: int) -> None:
        self._frame = frame
        self._redraw()

    def _track(self, side: Line) -> Track | None:
        """The last result's track of a wall, unless the wall has been drawn differently since."""
        result = self._document.result
        if result is None or result.settings.drawn(side) != self._document.settings.drawn(side):
            return None
        return next((track for key, track in result.tracks.items() if key == side), None)

    def _line(self, side: Line) -> Wall | None:
        """As it lies on the frame on show. A boundary of the intima-media moves with the far wall."""
        result, wall = self._document.result, self._document.settings.drawn(side)
        if side == "intima" or side == "adventitia":
            track = self._track("posterior")
            if wall is None and result and result.imt:
                wall = result.imt.boundaries.get(side)
        else:
            track = self._track(side)
            wall = track.wall if track else wall
        return (
            self._carried(track, wall, self._frame, result.scan.geometry)
            if result and track and wall
            else wall
        )

    def walls(self) -> dict[Line, Wall]:
        """The lines that have handles."""
        sides: tuple[Line, ...] = tuple(BOUNDARIES) if self.layers else tuple(OUTWARD)
        lines = {side: self._line(side) for side in sides}
        return {side: wall for side, wall in lines.items() if wall is not None}

    def outer_walls(self) -> dict[Side, Wall]:
        """The anterior and the posterior wall, whichever lines have handles."""
        lines = {side: self._line(side) for side in OUTWARD}
        return {side: wall for side, wall in lines.items() if wall is not None}

    def _redraw(self) -> None:
        walls, scan = self.walls(), self._document.scan
        if self.selected and not self._drag:
            side, number = self.selected
            if side not in walls or number >= len(walls[side].points):
                self.selected = None
        for side in DRAWN:
            wall, track = self._line(side), self._track(side)
            points = list(wall.points if wall else ())
            chosen = self.selected.number if self.selected and self.selected.side == side else None
            if self.tool == side:
                points, track = self._sketch, None
            elif self._drag and chosen is not None:
                points, track = self._dragged(self._drag, chosen), None
            line = (
                wall_line(track, scan.geometry, self._frame) if track and scan else _spline(points)
            )
            self._curves[side].setData(*line)
            if side not in walls and self.tool != side:
                points = []
            sizes = [12 if number == chosen else 8 for number in range(len(points))]
            self._handles[side].setData(*(1e3 * np.reshape(points, (-1, 2)).T), size=sizes or 8)
        self.state_changed.emit()

    @staticmethod
    def _dragged(drag: Drag, number: int) -> list[Point]:
        points = list(drag.wall.points)
        x, z = np.add(points[number], drag.at) - drag.grabbed
        points[number] = float(x), float(z)
        return points

    def _commit(
        self, label: str, side: Line, points: list[Point], frame: int, select: Point | None = None
    ) -> None:
        try:
            wall = Wall(tuple(points), frame)
        except WallError as error:
            self._document.refuse(error)
            return
        self.selected = None if select is None else Handle(side, wall.points.index(select))
        self._document.edit(label, **{side: wall})

    def _pixels(self, points: np.ndarray, at: Point) -> np.ndarray:
        """How far on screen each of the (x or z, point) `points` is from `at`."""
        x, z = points
        return np.asarray(1e3 * np.hypot(x - at[0], z - at[1]) / self._plot.box.viewPixelSize()[0])

    def handle_at(self, at: Point) -> Handle | None:
        near = [
            (distance, Handle(side, number))
            for side, wall in self.walls().items()
            for number, distance in enumerate(self._pixels(np.transpose(wall.points), at))
        ]
        return min(near)[1] if near and min(near)[0] <= GRAB else None

    def press(self, at: Point) -> bool:
        """Whether the press was the editor's. If not, it may pan the image or grab the region."""
        if self.tool == "lumen":
            self.choose("edit")
            self._document.edit(
                "click in lumen", lumen=at, region=None, imt_centre=None, **dict.fromkeys(DRAWN)
            )
            return True
        if self.tool == "edit":
            self.selected = self.handle_at(at)
            if self.selected:
                self.gesture_started.emit()
                self._drag = Drag(self.walls()[self.selected.side], at, at)
        else:
            self._sketch.append(at)
        self._redraw()
        return self.tool != "edit" or self.dragging

    def move(self, at: Point) -> None:
        if self._drag:
            self._drag = self._drag._replace(at=at)
            self._redraw()

    def release(self) -> None:
        drag, self._drag = self._drag, None
        if drag and self.selected and drag.at != drag.grabbed:
            side, number = self.selected
            points = self._dragged(drag, number)
            self._commit("move wall point", side, points, drag.wall.frame, points[number])

    def double_click(self, at: Point) -> bool:
        """Whether the click was the editor's."""
        if self.tool != "edit":
            self.finish_drawing()
        elif self.handle_at(at) is None:
            near = [
                (self._pixels(np.array(wall.curve()), at).min(), side, wall)
                for side, wall in self.walls().items()
            ]
            if not near:
                return False
            distance, side, wall = min(near)
            beyond_end = not wall.points[0][0] < at[0] < wall.points[-1][0]
            if distance > GRAB * (8 if beyond_end else 1.5):
                return False
            self._commit("add wall point", side, [*wall.points, at], wall.frame, at)
        return True

    def right_click(self, at: Point) -> bool:
        """Whether the click was the editor's."""
        if self.tool == "edit":
            self.selected = self.handle_at(at)
        taken = self.tool != "edit" or self.selected is not None
        self.delete_point()
        return taken

    def finish_drawing(self) -> None:
        side, points = self.tool, self._sketch
        if side != "edit" and side != "lumen" and side != "calliper":
            if len(points) < self._fewest_points():
                self._document.refuse(
                    WallError("A wall needs two points or more: click along it, then press Enter.")
                )
                return
            self.choose("edit")
            self._commit(
                f"draw {side} {'boundary' if self.layers else 'wall'}", side, points, self._frame
            )

    def _fewest_points(self) -> int:
        return 1 if self._document.scan and self._document.scan.lines == 1 else 2

    def select_next(self, step: int) -> None:
        handles = [
            Handle(side, number)
            for side, wall in self.walls().items()
            for number in range(len(wall.points))
        ]
        if handles:
            at = handles.index(self.selected) + step if self.selected else min(step, 0)
            self.selected = handles[at % len(handles)]
            self._redraw()

    def _selected_wall(self) -> tuple[Line, int, Wall] | None:
        return (
            None
            if self.selected is None or self._drag
            else (*self.selected, self.walls()[self.selected.side])
        )

    def nudge(self, right: float, down: float) -> None:
        """By so many metres in an adult's neck, and by less under a finer probe."""
        scan, selection = self._document.scan, self._selected_wall()
        if scan and selection:
            side, number, wall = selection
            zoom = usual_zoom(scan)
            points = self._dragged(Drag(wall, (0.0, 0.0), (right / zoom, down / zoom)), number)
            self._commit("move wall point", side, points, wall.frame, points[number])

    def add_point(self) -> None:
        """On the curve, halfway to the next point."""
        if (selection := self._selected_wall()) and len(selection[2].points) > 1:
            side, number, wall = selection
            first = min(number, len(wall.points) - 2)
            x = (wall.points[first][0] + wall.points[first + 1][0]) / 2
            point = x, float(np.interp(x, *wall.curve()))
            self._commit("add wall point", side, [*wall.points, point], wall.frame, point)

    def delete_point(self) -> None:
        if self._sketch:
            self._sketch.pop()
            self._redraw()
        elif selection := self._selected_wall():
            side, number, wall = selection
            if len(wall.points) <= self._fewest_points():
                self._document.refuse(
                    WallError(
                        "A wall cannot do with fewer points: draw it again, or reset the walls."
                    )
                )
            else:
                self._commit(
                    "delete wall point",
                    side,
                    [*wall.points[:number], *wall.points[number + 1 :]],
                    wall.frame,
                )


def _spline(points: list[Point]) -> tuple[np.ndarray, np.ndarray]:
    """In mm, and empty while the points make no wall."""
    try:
        x, z = Wall(tuple(points)).curve()
    except WallError:
        return np.empty(0), np.empty(0)
    return 1e3 * x, 1e3 * z
