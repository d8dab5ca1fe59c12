"""The spatio-temporal map, with one method's markers and fitted lines."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF

from pulsemap.gui.model.document import Document
from pulsemap.gui.widgets.plot import STALE_OPACITY, Interval, Plot, colour_map, relabel
from pulsemap.gui.widgets.selection import add_region, add_time_window
from pulsemap.gui.widgets.theme import Theme
from pulsemap.gui.widgets.transitions import TransitionLines
from pulsemap.presentation import plot_data
from pulsemap.presentation.charts.chart import Image
from pulsemap.presentation.view import nearest_line, time_axis, time_span
from pulsemap.waves.wave_map import UNITS


class MapView(Plot):
    """The wall's motion against time (s) and position (mm). A click moves both cursors.

    Parameters
    ----------
    document : Document

    Attributes
    ----------
    markers, rejected : pg.ScatterPlotItem
        The arrival times that the chosen method used, and those that it left out.
    fitted : pg.PlotCurveItem
        The lines fitted through them.
    """

    def __init__(self, document: Document) -> None:
        super().__init__("Time (s)", "Position (mm)")
        self._document = document
        self._drawn: tuple[object, ...] = ()
        self._picture: Image | None = None
        self._span: Interval | None = None
        self.box.setMouseEnabled(True, False)
        self.image = pg.ImageItem(axisOrder="row-major")
        self.markers = pg.ScatterPlotItem(size=4, pen=pg.mkPen(None))
        self.rejected = pg.ScatterPlotItem(size=5, symbol="x", pen=pg.mkPen(None))
        self.fitted = pg.PlotCurveItem(connect="finite", antialias=True)
        self._layers = self.image, self.markers, self.rejected, self.fitted
        for item in self._layers:
            self.item.addItem(item)
        self._scale = self.add_colour_bar()
        self._scale.setImageItem(self.image)
        self._time_cursor = self.add_cursor(90)
        self._position_cursor = self.add_cursor(0)
        self.region = add_region(self, document, vertical=False)
        self.transitions = TransitionLines(self, document, vertical=False)
        self.time_window = add_time_window(self, document)
        document.changed.connect(self._refresh)
        document.view_changed.connect(self._refresh)
        self.clicked.connect(self._point_at)
        self.hovered.connect(self._hover)

    def set_theme(self, theme: Theme) -> None:
        """Colour the map, the markers and the fitted lines.

        Parameters
        ----------
        theme : Theme
        """
        super().set_theme(theme)
        self._scale.setColorMap(colour_map(theme.map_colours))
        self.markers.setBrush(theme.text)
        self.rejected.setBrush(theme.quiet)
        self.fitted.setPen(pg.mkPen(theme.accent, width=2))

    def fit(self) -> None:
        """Zoom to the current beat's upstroke, or to the whole scan if that is chosen."""
        if self._picture is not None and self._span is not None:
            self.box.setXRange(*self._span, padding=0.02)
            self.box.setYRange(*self._picture.extent[2:], padding=0.04)

    def _refresh(self) -> None:
        analysed = self._document.analysed
        view = self._document.view
        picture = None if analysed is None else analysed.pictures.get(view.quantity)
        for item in (*self._layers, self._scale, self._time_cursor, self._position_cursor):
            item.setVisible(picture is not None)
            item.setOpacity(1.0 if self._document.partial_result else STALE_OPACITY)
        before = self._picture
        self._picture = picture
        if analysed is None or picture is None:
            return
        result = analysed.result
        assert result.wave_map is not None
        self._time_cursor.setValue(result.scan.frame_time[view.frame])
        self._position_cursor.setValue(
            1e3 * result.wave_map.x[nearest_line(result.wave_map, view.x)]
        )
        self.label_x(*time_axis(result, view))
        span = time_span(result, view)
        # Tracking again shifts a beat by a frame or so, which is no reason to undo the user's zoom.
        moved = self._span is None or not np.allclose(
            span, self._span, rtol=0, atol=0.01 * result.scale.time
        )
        if moved or before is None or before.extent != picture.extent:
            self._span = span
            self.fit()
        if (result, view.quantity, view.method) == self._drawn:
            return
        self._drawn = result, view.quantity, view.method
        start, end, first, last = picture.extent
        self.image.setImage(picture.values, autoLevels=False)
        self.image.setRect(QRectF(start, first, end - start, last - first))
        self._scale.setLevels(picture.levels)
        relabel(self._scale.axis, picture.label)
        for item, points in zip(
            self._layers[1:], plot_data.markers(result, view.method), strict=True
        ):
            item.setData(*points)

    def _point_at(self, time: float, x: float) -> None:
        scan = self._document.scan
        if scan:
            self._document.change_view(frame=scan.frame_at(time), x=1e-3 * x)

    def _hover(self, at: tuple[float, float] | None) -> None:
        result = self._document.partial_result
        quantity = self._document.view.quantity
        wave_map = result.wave_map if result else None
        if at is None or wave_map is None or not wave_map.time[0] <= at[0] <= wave_map.time[-1]:
            self.readout.emit("")
            return
        row = round((at[0] - wave_map.time[0]) * wave_map.rate)
        line = nearest_line(wave_map, 1e-3 * at[1])
        value = f"{1e3 * wave_map.values(quantity)[row, line]:.3g} {UNITS[quantity]}"
        time = wave_map.time[row] - self.item.getAxis("bottom").origin
        place = f"{time:.4f} s, {1e3 * wave_map.x[line]:.1f} mm"
        self.readout.emit(f"{place}: {value}, tracking quality {wave_map.quality[row, line]:.2f}")
