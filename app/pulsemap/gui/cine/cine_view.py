"""The B-mode cine, at its true aspect ratio."""

import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QGuiApplication, QKeyEvent, QMouseEvent

from pulsemap.core.errors import PulseMapError
from pulsemap.gui.cine.calliper import Calliper
from pulsemap.gui.cine.imt_stretch import ImtStretch
from pulsemap.gui.cine.playback_painter import PlaybackPainter
from pulsemap.gui.cine.wall_editor import WallEditor
from pulsemap.gui.model.document import Document
from pulsemap.gui.model.worker import Worker
from pulsemap.gui.widgets.plot import Plot, colour_map, relabel
from pulsemap.gui.widgets.selection import add_region
from pulsemap.gui.widgets.transitions import TransitionLines
from pulsemap.presentation.cine import CineFrame, candidate_outlines
from pulsemap.presentation.colours import CANDIDATE_COLOUR
from pulsemap.pwv.piecewise import Piecewise
from pulsemap.walls.tracking import Track
from pulsemap.walls.wall import OUTWARD, Point, Side

SURROUNDINGS = 1.5  # diameters of the vessel that are shown above and below it


class CineView(Plot):
    def __init__(self, document: Document) -> None:
        super().__init__("Position (mm)", "Depth (mm)")
        self._document = document
        self.renderer = Worker("cine", self, urgent=True)
        self.shown: CineFrame | None = None
        self._asked: tuple[object, ...] = ()
        self._in_view: QRectF | None = None  # or None for the whole image
        self._awaiting_walls = False
        self.box.setAspectLocked(True)
        self.box.invertY(True)
        self.image = pg.ImageItem(axisOrder="row-major")
        self.item.addItem(self.image)
        self._scale = self.add_colour_bar()
        self._cursor = self.add_cursor(90)
        self.region = add_region(self, document, vertical=True)
        self.transitions = TransitionLines(self, document, vertical=True)
        self.calliper = Calliper(self, document)
        self.editor = WallEditor(self, document)
        self.stretch = ImtStretch(self, document)
        self.candidates = pg.PlotCurveItem(
            pen=pg.mkPen(CANDIDATE_COLOUR, style=Qt.PenStyle.DashLine), connect="finite"
        )
        self.item.addItem(self.candidates, ignoreBounds=True)
        self.projector = PlaybackPainter(self)
        document.changed.connect(self._show_candidates)
        document.scan_changed.connect(self._clear)
        document.changed.connect(self._refresh_speeds)
        document.changed_too.connect(self._refresh)
        document.view_changed.connect(self._refresh)
        document.glided.connect(self._ask)
        self.box.sigResized.connect(self._keep_in_view)
        self.box.sigRangeChangedManually.connect(
            lambda: setattr(self, "_in_view", self.box.viewRect())
        )
        document.changed.connect(self._close_in)
        self.clicked.connect(lambda x, _z: document.look(x=1e-3 * x))
        self.hovered.connect(self._hover)

    def _clear(self) -> None:
        self.renderer.cancel()
        self.shown, self._asked, self._in_view, self._awaiting_walls = None, (), None, True
        self.image.clear()
        self.projector.hide()

    def fit(self) -> None:
        self._in_view = None
        self._keep_in_view()

    def _keep_in_view(self) -> None:
        if self._in_view is not None:
            self.box.setRange(self._in_view, padding=0)
        elif self.shown:
            left, right, top, bottom = self.shown.extent
            self.box.setRange(xRange=(left, right), yRange=(top, bottom), padding=0.01)

    def _close_in(self) -> None:
        """Much of a scanner's screen is margin and text, so its first result brings the vessel near."""
        if not self._awaiting_walls or (result := self._document.result) is None:
            return
        self._awaiting_walls = False
        if result.motion and result.scan.pixel_size and self._in_view is None:
            x, near, far = (
                1e3 * each for each in (result.motion.x, *map(result.motion.outline, OUTWARD))
            )
            margin, bottom = (
                SURROUNDINGS * float((far - near).mean()),
                1e3 * result.scan.geometry.bounds[3],
            )
            self._in_view = QRectF(
                QPointF(x[0] - 1, max(near.min() - margin, 0)),
                QPointF(x[-1] + 1, min(far.max() + margin, bottom)),
            )
            self._keep_in_view()

    def _show_candidates(self) -> None:
        result = self._document.result
        self.candidates.setData(*(candidate_outlines(result) if result else ([], [])))

    def _tracks(self) -> dict[Side, Track]:
        """Those that the overlay may show: of the last result, while the walls are as they were then."""
        result, settings = self._document.result, self._document.settings
        if result is None or any(
            result.settings.drawn(side) != settings.drawn(side) for side in result.tracks
        ):
            return {}
        return result.tracks

    def _piecewise(self) -> Piecewise | None:
        result = self._document.complete_result
        return result.piecewise if result and self._document.view.overlay == "pwv" else None

    def _refresh_speeds(self) -> None:
        """Colours that stand for speeds go at once when they are out of date. Other overlays can wait."""
        if self._document.view.overlay == "pwv":
            self._refresh()

    def _refresh(self) -> None:
        view = self._document.view
        self._cursor.setVisible(view.x is not None)
        self._cursor.setValue(1e3 * (view.x or 0.0))
        if not self._document.playing:
            self._stop_projecting()
        self._ask()

    def _ask(self) -> None:
        """For one frame at a time. Superseding a request at each tick of playback could let none finish."""
        work, view, tracks, along = (
            self._document.session,
            self._document.view,
            self._tracks(),
            self._piecewise(),
        )
        tracker = self._document.result.tracker if self._document.result else None
        wanted = (
            view.frame,
            view.gain,
            view.dynamic_range,
            view.overlay,
            along,
            tracker,
            *tracks.values(),
        )
        if work is None or work.renderer is None or self.renderer.busy or wanted == self._asked:
            return
        self._asked, renderer = wanted, work.renderer

        def done(frame: CineFrame) -> None:
            if self._document.playing or (tracks, along) == (self._tracks(), self._piecewise()):
                self._show(frame)
            if (tracks, along) != (self._tracks(), self._piecewise()):
                self._asked = ()
            self._ask()

        self.renderer.submit(
            lambda _progress: renderer.render(view, tracks, along, tracker), done, self._failed
        )

    def _failed(self, error: PulseMapError) -> None:
        self._document.failed.emit(str(error))
        self._ask()

    def _show(self, frame: CineFrame) -> None:
        before, self.shown = self.shown, frame
        if before is None or frame.scale != before.scale:
            self._scale.setVisible(frame.scale is not None)
            if frame.scale is not None:
                self._scale.setColorMap(colour_map(frame.scale.colours))
                self._scale.setLevels(frame.scale.levels)
                relabel(self._scale.axis, frame.scale.label)
        handling = QGuiApplication.mouseButtons() or self.editor.tool != "edit"
        if before is not None and self._document.playing and not handling:
            markers = *self.region.lines, *self.transitions.lines, self._cursor
            self.projector.project(frame, [each for each in markers if each.isVisible()])
            return
        self._draw(frame)
        if before is None:
            self._keep_in_view()

    def _draw(self, frame: CineFrame) -> None:
        left, right, top, bottom = frame.extent
        self.image.setImage(frame.rgb, autoLevels=False)
        self.image.setRect(QRectF(left, top, right - left, bottom - top))
        self.editor.show_frame(frame.frame)
        self.stretch.show_frame(frame.frame)
        self.projector.hide()

    def _stop_projecting(self) -> None:
        if self.shown is not None and not self.projector.isHidden():
            self._draw(self.shown)

    def _metres(self, event: QMouseEvent) -> Point:
        x, z = self.from_scene(self.mapToScene(event.position().toPoint()))
        return 1e-3 * x, 1e-3 * z

    def _hover(self, at: Point | None) -> None:
        if at is not None:
            self.readout.emit(f"Position {at[0]:.2f} mm, depth {at[1]:.2f} mm")
            on_handle = self.editor.handle_at((1e-3 * at[0], 1e-3 * at[1])) is not None
            shape = Qt.CursorShape.SizeAllCursor if on_handle else Qt.CursorShape.ArrowCursor
            if not on_handle and self.stretch.is_at((1e-3 * at[0], 1e-3 * at[1])):
                shape = Qt.CursorShape.SizeHorCursor
            self.setCursor(shape if self.editor.tool == "edit" else Qt.CursorShape.CrossCursor)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._stop_projecting()
        if self.point_of(event) is not None:
            if event.button() == Qt.MouseButton.RightButton and self.editor.right_click(
                self._metres(event)
            ):
                return
            if event.button() == Qt.MouseButton.LeftButton and self.editor.tool == "calliper":
                self.calliper.press(self._metres(event))
                return
            if event.button() == Qt.MouseButton.LeftButton and self.editor.press(
                self._metres(event)
            ):
                return
            if event.button() == Qt.MouseButton.LeftButton and self.stretch.press(
                self._metres(event)
            ):
                self.editor.gesture_started.emit()
                return
        super().mousePressEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self.editor.dragging:
            self.editor.move(self._metres(event))
        elif self.calliper.dragging:
            self.calliper.move(self._metres(event))
        elif self.stretch.dragging:
            self.stretch.move(self._metres(event))
        else:
            super().mouseMoveEvent(event)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self.editor.dragging:
            self.editor.release()
        elif self.calliper.dragging:
            self.calliper.release(keep=self.editor.tool == "calliper")
            self.editor.choose("edit")
        elif self.stretch.dragging:
            self.stretch.release()
        else:
            super().mouseReleaseEvent(event)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        inside = event.button() == Qt.MouseButton.LeftButton and self.point_of(event) is not None
        if inside and not self.editor.double_click(self._metres(event)):
            super().mouseDoubleClickEvent(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self.editor.finish_drawing()
        else:
            super().keyPressEvent(event)
