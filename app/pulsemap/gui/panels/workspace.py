"""The middle of the window: wall tools, cine, transport and beats above; the views below."""

from functools import partial

from PySide6.QtCore import QSettings, Qt, Signal
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QSplitter, QVBoxLayout, QWidget

from pulsemap.gui.cine.beat_strip import BeatStrip
from pulsemap.gui.cine.cine_view import CineView
from pulsemap.gui.cine.transport import Transport
from pulsemap.gui.cine.wall_editor import Tool
from pulsemap.gui.model.document import Document
from pulsemap.gui.views.view_tabs import Views
from pulsemap.gui.widgets import transitions
from pulsemap.gui.widgets.basic import tool_button
from pulsemap.gui.widgets.commands import bind
from pulsemap.gui.widgets.folding_bar import Bar
from pulsemap.gui.widgets.plot import Plot
from pulsemap.gui.widgets.theme import Theme
from pulsemap.imaging.field import has_field
from pulsemap.presentation.view import nearest_beat, nearest_line

TOOLS: dict[str, Tool] = {
    "pick_lumen": "lumen",
    "draw_anterior": "anterior",
    "draw_posterior": "posterior",
    "calliper": "calliper",
    "draw_intima": "intima",
    "draw_adventitia": "adventitia",
}
SPLIT = 6000  # ten-thousandths of the height that lie above the views
NUDGE = 0.05e-3  # m
NUDGES = {
    "point_up": (0, -NUDGE),
    "point_down": (0, NUDGE),
    "point_left": (-5 * NUDGE, 0),
    "point_right": (5 * NUDGE, 0),
}
HINTS: dict[Tool, str] = {
    "edit": "Drag a wall point; double-click adds one, right-click deletes one. The wheel zooms.",
    "calliper": "Drag across the wall, from the lumen to its outer edge. The wheel zooms in. Esc cancels.",
    "lumen": "Click inside the artery. Esc cancels.",
    "anterior": "Click along the upper wall, then press Enter. Esc cancels.",
    "posterior": "Click along the lower wall, then press Enter. Esc cancels.",
    "intima": "Click along the top of the far wall's first bright line, then press Enter. Esc cancels.",
    "adventitia": "Click along the top of the far wall's second bright line, then press Enter. Esc cancels.",
}


class Workspace(QSplitter):
    readout = Signal(str)  # of the value under the mouse

    def __init__(self, document: Document, actions: dict[str, QAction]) -> None:
        super().__init__(Qt.Orientation.Vertical, childrenCollapsible=False)
        self._document, self._actions = document, actions
        self.cine = CineView(document)
        self.transport = Transport(document, actions)
        self.strip = BeatStrip(document)
        self.views = Views(document, actions)
        self.map, self.waveform = self.views.map, self.views.waveform
        for plot in self.plots:
            plot.readout.connect(self.readout)
        for panel in self.views.panels.values():
            panel.furnished.connect(
                lambda panel=panel: [plot.readout.connect(self.readout) for plot in panel.plots]
            )
        self.workers = [self.cine.renderer, *(panel.worker for panel in self.views.panels.values())]
        self._lay_out()
        self._split = SPLIT
        self.splitterMoved.connect(self._split_moved)

        editor = self.cine.editor
        bind(actions, **{name: partial(self._toggle_tool, tool) for name, tool in TOOLS.items()})
        bind(actions, **{name: partial(editor.nudge, *step) for name, step in NUDGES.items()})
        bind(
            actions,
            snap=lambda: document.snap_walls(editor.outer_walls()),
            reset_walls=lambda: document.edit(
                "reset walls", lumen=None, anterior=None, posterior=None
            ),
            edit_imt=lambda: editor.edit_layers(not editor.layers),
            reset_imt=lambda: document.edit(
                "reset IMT", intima=None, adventitia=None, imt_centre=None
            ),
            next_point=partial(editor.select_next, 1),
            previous_point=partial(editor.select_next, -1),
            add_point=editor.add_point,
            delete_point=editor.delete_point,
            previous_line=partial(self._step_line, -1),
            next_line=partial(self._step_line, 1),
            whole_scan=lambda: document.look(whole_scan=not document.view.whole_scan),
            from_r_wave=lambda: document.look(from_r_wave=not document.view.from_r_wave),
            overlay=partial(self._toggle_overlay, "velocity"),
            field_overlay=partial(self._toggle_overlay, "field"),
            pwv_overlay=partial(self._toggle_overlay, "pwv"),
            toggle_beat=self._toggle_beat,
            add_transition=lambda: transitions.add_transition(
                document, transitions.cursor_position(document)
            ),
            delete_transition=lambda: transitions.delete_transition(
                document, transitions.cursor_position(document)
            ),
            reset_transition=lambda: document.edit("reset transitions", transitions=None),
            fit=self._fit,
            enlarge=self._suit_scan,
        )
        bind(
            actions,
            **{f"view_{name}": self._show_views for name in self.views.docks},
            beside=self._show_views,
        )
        editor.gesture_started.connect(self.transport.pause)
        editor.state_changed.connect(self._refresh)
        document.scan_changed.connect(self._suit_scan)
        document.view_changed.connect(self._refresh)
        self._refresh()

    def _lay_out(self) -> None:
        names = (
            "pick_lumen",
            "draw_anterior",
            "draw_posterior",
            "calliper",
            "snap",
            "reset_walls",
            "edit_imt",
            "overlay",
            "field_overlay",
        )
        self._tools = Bar([tool_button(self._actions[name]) for name in names])
        above = QWidget()
        column = QVBoxLayout(above)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(3)
        for widget in (self._tools, self.cine, self.transport, self.strip):
            column.addWidget(widget, int(widget is self.cine))
        self.addWidget(above)
        self.addWidget(self.views)

    @property
    def plots(self) -> list[Plot]:
        charts = (plot for panel in self.views.panels.values() for plot in panel.plots)
        return [self.cine, self.strip, self.map, self.waveform, *charts]

    @property
    def hint(self) -> str:
        tool = self.cine.editor.tool
        walls = HINTS[tool] if self._actions["pick_lumen"].isEnabled() else ""
        joints = tool == "edit" and self._actions["delete_transition"].isEnabled()
        return f"{walls} Drag a pink line to move that transition.".strip() if joints else walls

    def set_theme(self, theme: Theme) -> None:
        self.transport.set_theme(theme)
        for plot in self.plots:
            plot.set_theme(theme)

    def _split_moved(self) -> None:
        if self.cine.isVisible():
            self._split = round(10_000 * self.sizes()[0] / sum(self.sizes()))

    def remember(self, preferences: QSettings) -> None:
        preferences.setValue("layout/split", self._split)
        self.views.remember(preferences)

    def recall(self, preferences: QSettings) -> None:
        stored = str(preferences.value("layout/split"))
        self._split = int(stored) if stored.isdecimal() and int(stored) < 10_000 else SPLIT
        self.views.recall(preferences)

    def reset_layout(self) -> None:
        self._split = SPLIT
        self._actions["enlarge"].setChecked(False)
        self._suit_scan()
        self.views.reset_layout()

    def shut_down(self) -> None:
        self.transport.pause()
        for worker in self.workers:
            worker.close()

    def _show_views(self) -> None:
        if self._actions["enlarge"].isChecked():
            self._actions["enlarge"].trigger()

    def _fit(self) -> None:
        self.cine.fit()
        self.map.fit()
        for panel in self.views.panels.values():
            for plot in panel.plots:
                plot.fit()

    def _toggle_beat(self) -> None:
        if result := self._document.result:
            self._document.toggle_beat(nearest_beat(result, self._document.view.frame))

    def _toggle_overlay(self, overlay: str) -> None:
        self._document.look(overlay=None if self._document.view.overlay == overlay else overlay)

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
            enlarge = self._actions["enlarge"]
            enlarge.setEnabled(scan.kind != "map" and scan.frames > 1)
            enlarge.setChecked(enlarge.isChecked() and enlarge.isEnabled())
            for timeline in (self.transport, self.strip):
                timeline.setVisible(scan.frames > 1)
            self.views.setVisible(scan.frames > 1 and not enlarge.isChecked())
            self.setSizes(
                [1, 10_000] if scan.kind == "map" else [self._split, 10_000 - self._split]
            )
            (self.map if scan.kind == "map" else self.cine).setFocus()

    def _refresh(self) -> None:
        document, actions, editor = self._document, self._actions, self.cine.editor
        scan, result, settings, view = (
            document.scan,
            document.result,
            document.settings,
            document.view,
        )
        has_image, moves = (
            scan is not None and scan.kind != "map",
            scan is not None and scan.frames > 1,
        )
        wave_map = result.wave_map if result else None
        for names, enabled in (
            (TOOLS, has_image),
            (("next_point", "previous_point"), editor.tool == "edit" and editor.walls()),
            (("snap",), editor.tool == "edit" and editor.walls() and not editor.layers),
            (("edit_imt",), editor.layers or (result and result.imt)),
            (
                ("reset_imt",),
                settings.intima or settings.adventitia or settings.imt_centre is not None,
            ),
            (("reset_walls",), settings.lumen or settings.anterior or settings.posterior),
            ((*NUDGES, "add_point"), editor.selected),
            (("delete_point",), editor.selected or editor.tool != "edit"),
            (("play", "previous_frame", "next_frame"), moves),
            (("previous_beat", "next_beat", "whole_scan", "toggle_beat"), result and result.beats),
            (("previous_line", "next_line"), wave_map),
            (("overlay",), has_image and moves),
            (("field_overlay",), scan and has_field(scan)),
            (("pwv_overlay",), has_image and result and result.timed),
            (("add_transition",), result and result.timed),
            (("delete_transition",), result and transitions.transitions(document)),
            (("reset_transition",), settings.transitions is not None),
            (("from_r_wave",), result and any(beat.r_wave is not None for beat in result.beats)),
            (("fit",), scan),
        ):
            for name in names:
                actions[name].setEnabled(bool(enabled))
        for name, tool in TOOLS.items():
            actions[name].setChecked(editor.tool == tool)
        actions["edit_imt"].setChecked(editor.layers)
        actions["whole_scan"].setChecked(view.whole_scan)
        actions["from_r_wave"].setChecked(view.from_r_wave)
        actions["overlay"].setChecked(view.overlay == "velocity")
        actions["field_overlay"].setChecked(view.overlay == "field")
        actions["pwv_overlay"].setChecked(view.overlay == "pwv")
