"""The middle of the window: wall tools, cine, transport and beats above; map and waveform below."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QHBoxLayout, QSplitter, QVBoxLayout, QWidget

from pulsemap.export.plot_data import nearest_beat, nearest_line, source_name
from pulsemap.gui.beat_strip import BeatStrip
from pulsemap.gui.cine_view import CineView
from pulsemap.gui.commands import bind
from pulsemap.gui.document import Document
from pulsemap.gui.map_view import MapView
from pulsemap.gui.theme import Theme
from pulsemap.gui.transport import Transport
from pulsemap.gui.wall_editor import Tool
from pulsemap.gui.waveform_view import WaveformView
from pulsemap.gui.widgets import plain_label, tool_button

TOOLS: dict[str, Tool] = {"pick_lumen": "lumen", "draw_anterior": "anterior", "draw_posterior": "posterior"}
NUDGE = 0.05e-3  # m
NUDGES = {
    "point_up": (0, -NUDGE),
    "point_down": (0, NUDGE),
    "point_left": (-5 * NUDGE, 0),
    "point_right": (5 * NUDGE, 0),
}
HINTS: dict[Tool, str] = {
    "edit": "Drag a wall point. Double-click a wall to add one, right-click to delete one.",
    "lumen": "Click inside the artery. Esc cancels.",
    "anterior": "Click along the upper wall, then press Enter. Esc cancels.",
    "posterior": "Click along the lower wall, then press Enter. Esc cancels.",
}


class Workspace(QSplitter):
    def __init__(self, document: Document, actions: dict[str, QAction]) -> None:
        super().__init__(Qt.Orientation.Vertical, childrenCollapsible=False)
        self._document, self._actions = document, actions
        self.cine = CineView(document)
        self.transport = Transport(document, actions)
        self.strip = BeatStrip(document)
        self.map = MapView(document)
        self.waveform = WaveformView(document, self.map)
        self.plots = self.cine, self.strip, self.map, self.waveform
        self._title = plain_label(bold=True, wrap=False)
        self._lay_out()

        editor = self.cine.editor
        bind(actions, **{name: partial(self._toggle_tool, tool) for name, tool in TOOLS.items()})
        bind(actions, **{name: partial(editor.nudge, *step) for name, step in NUDGES.items()})
        bind(
            actions,
            snap=lambda: document.snap_walls(editor.walls()),
            reset_walls=lambda: document.edit("reset walls", lumen=None, anterior=None, posterior=None),
            next_point=partial(editor.select_next, 1),
            previous_point=partial(editor.select_next, -1),
            add_point=editor.add_point,
            delete_point=editor.delete_point,
            previous_line=partial(self._step_line, -1),
            next_line=partial(self._step_line, 1),
            whole_scan=lambda: document.look(whole_scan=not document.view.whole_scan),
            overlay=lambda: document.look(overlay=not document.view.overlay),
            fit=self._fit,
        )
        editor.gesture_started.connect(self.transport.pause)
        editor.state_changed.connect(self._refresh)
        document.scan_changed.connect(self._suit_scan)
        document.view_changed.connect(self._refresh)
        self._refresh()

    def _lay_out(self) -> None:
        def row(*items: str | QWidget | None) -> QWidget:
            widget = QWidget()
            layout = QHBoxLayout(widget)
            layout.setContentsMargins(0, 0, 0, 0)
            layout.setSpacing(4)
            for item in items:
                if item is None:
                    layout.addStretch()
                else:
                    layout.addWidget(tool_button(self._actions[item]) if isinstance(item, str) else item)
            return widget

        def column(*widgets: QWidget, growing: QWidget) -> QWidget:
            widget = QWidget()
            layout = QVBoxLayout(widget)
            layout.setContentsMargins(0, 2, 0, 0)
            layout.setSpacing(3)
            for each in widgets:
                layout.addWidget(each, int(each is growing))
            return widget

        self._tools = row(*TOOLS, "snap", "reset_walls", None, "overlay")
        plots = QSplitter(childrenCollapsible=False)
        plots.addWidget(self.map)
        plots.addWidget(self.waveform)
        plots.setSizes([6500, 3500])
        self._maps = column(row(self._title, None, "previous_beat", "next_beat", "whole_scan"), plots, growing=plots)
        self.addWidget(column(self._tools, self.cine, self.transport, self.strip, growing=self.cine))
        self.addWidget(self._maps)

    @property
    def hint(self) -> str:
        return HINTS[self.cine.editor.tool] if self._actions["pick_lumen"].isEnabled() else ""

    def set_theme(self, theme: Theme) -> None:
        for widget in (*self.plots, self.transport):
            widget.set_theme(theme)

    def shut_down(self) -> None:
        self.transport.pause()
        self.cine.renderer.close()

    def _fit(self) -> None:
        self.cine.fit()
        self.map.fit()

    def _toggle_tool(self, tool: Tool) -> None:
        self.cine.editor.choose("edit" if self.cine.editor.tool == tool else tool)
        self.cine.setFocus()

    def _step_line(self, step: int) -> None:
        if wave_map := self._document.result and self._document.result.wave_map:
            line = nearest_line(wave_map, self._document.view.x) + step
            self._document.look(x=float(wave_map.x[min(max(line, 0), wave_map.x.size - 1)]))

    def _suit_scan(self) -> None:
        """A ready-made map has no image, and a still has no time."""
        if scan := self._document.scan:
            for widget in (self._tools, self.cine):
                widget.setVisible(scan.kind != "map")
            for widget in (self.transport, self.strip, self._maps):
                widget.setVisible(scan.frames > 1)
            self.setSizes([1, 10_000] if scan.kind == "map" else [6700, 3300])
            (self.map if scan.kind == "map" else self.cine).setFocus()

    def _refresh(self) -> None:
        document, actions, editor = self._document, self._actions, self.cine.editor
        scan, result, settings, view = document.scan, document.result, document.settings, document.view
        has_image, moves = scan is not None and scan.kind != "map", scan is not None and scan.frames > 1
        wave_map = result.wave_map if result else None
        for names, enabled in (
            (TOOLS, has_image),
            (("snap", "next_point", "previous_point"), editor.tool == "edit" and editor.walls()),
            (("reset_walls",), settings.lumen or settings.anterior or settings.posterior),
            ((*NUDGES, "add_point"), editor.selected),
            (("delete_point",), editor.selected or editor.tool != "edit"),
            (("play", "previous_frame", "next_frame"), moves),
            (("previous_beat", "next_beat", "whole_scan"), result and result.beats),
            (("previous_line", "next_line"), wave_map),
            (("overlay",), has_image and moves),
            (("fit",), scan),
        ):
            for name in names:
                actions[name].setEnabled(bool(enabled))
        for name, tool in TOOLS.items():
            actions[name].setChecked(editor.tool == tool)
        actions["whole_scan"].setChecked(view.whole_scan)
        actions["overlay"].setChecked(view.overlay)
        title = "Spatio-temporal map"
        if result and wave_map:
            title += f": {source_name(wave_map).lower()}"
            if result.beats and not view.whole_scan:
                title += f", beat {nearest_beat(result, view.frame) + 1}"
        self._title.setText(title)
