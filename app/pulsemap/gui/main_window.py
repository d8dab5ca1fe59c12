"""The window, which puts the panels together."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import QSettings, Qt
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QDockWidget, QMainWindow, QMenu, QStackedWidget, QVBoxLayout, QWidget

from pulsemap.gui.commands import bind, build_menus
from pulsemap.gui.document import Document
from pulsemap.gui.exporting import Exporter
from pulsemap.gui.help import show_about, show_shortcuts
from pulsemap.gui.opening import Opener
from pulsemap.gui.result_panel import ResultPanel
from pulsemap.gui.settings_panel import SettingsPanel
from pulsemap.gui.static_dialog import StaticDialog
from pulsemap.gui.status import StatusBar
from pulsemap.gui.theme import DARK, LIGHT, Theme, apply_theme
from pulsemap.gui.welcome import Welcome, literal
from pulsemap.gui.widgets import Banner
from pulsemap.gui.workspace import Workspace
from pulsemap.simulate.samples import SAMPLES


class MainWindow(QMainWindow):
    def __init__(self, preferences: QSettings) -> None:
        super().__init__()
        self._preferences = preferences
        self._hint = ""
        self.commands, menus = build_menus(self)
        self.document = document = Document(self)
        self.opener = Opener(self, document, preferences)
        self.exporter = Exporter(self, document, self.commands)
        self.welcome = Welcome(self.opener)
        self.workspace = Workspace(document, self.commands)
        self.settings = SettingsPanel(document, self.commands)
        self.results = ResultPanel(document)
        self.banner = Banner()
        self.status = StatusBar([*document.workers, self.exporter.worker], self.commands["cancel"])
        self._lay_out()
        self._add_open_menus(menus["&File"])
        self._connect()
        self.commands["light"].setChecked(preferences.value("theme") == "light")
        self._set_theme()
        self._show_scan()
        self._refresh()
        self.setAcceptDrops(True)

    def _lay_out(self) -> None:
        self._pages = QStackedWidget()
        self._pages.addWidget(self.welcome)
        self._pages.addWidget(self.workspace)
        middle = QWidget()
        column = QVBoxLayout(middle)
        column.setContentsMargins(2, 2, 2, 0)
        column.addWidget(self.banner)
        column.addWidget(self._pages, 1)
        self.setCentralWidget(middle)
        self.setStatusBar(self.status)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)
        self._docks = []
        for title, panel, area in (
            ("Settings", self.settings, Qt.DockWidgetArea.LeftDockWidgetArea),
            ("Result", self.results, Qt.DockWidgetArea.RightDockWidgetArea),
        ):
            dock = QDockWidget(title, self, features=QDockWidget.DockWidgetFeature.DockWidgetMovable)
            dock.setWidget(panel)
            self.addDockWidget(area, dock)
            self._docks.append(dock)
        self.resizeDocks(self._docks, [1, 1], Qt.Orientation.Horizontal)

    def _add_open_menus(self, file_menu: QMenu) -> None:
        self._recent, samples = QMenu("Open recen&t", self), QMenu("Open &sample", self)
        for menu in (self._recent, samples):
            file_menu.insertMenu(self.commands["calibrate"], menu)
        for name, sample in SAMPLES.items():
            samples.addAction(f"{sample.title} (simulated)", partial(self.opener.open_sample, name))
        self._list_recent()

    def _list_recent(self) -> None:
        self._recent.clear()
        for path in self.opener.recent:
            self._recent.addAction(literal(str(path)), partial(self.opener.open_file, path))
        self._recent.setEnabled(not self._recent.isEmpty())

    def _connect(self) -> None:
        document = self.document
        bind(
            self.commands,
            open=self.opener.choose_file,
            calibrate=self.opener.recalibrate,
            add_signals=self.opener.choose_signals,
            remove_signals=lambda: document.edit("remove signals", signals=None),
            static=self.opener.choose_static,
            quit=self.close,
            undo=document.undo,
            redo=document.redo,
            light=self._set_theme,
            reset_selection=lambda: document.edit("reset region and window", region=None, time_window=None),
            analyse=document.analyse,
            cancel=self._cancel,
            shortcuts=partial(show_shortcuts, self),
            about=partial(show_about, self),
        )
        document.scan_changed.connect(self._show_scan)
        document.changed.connect(self._refresh)
        document.failed.connect(self.banner.say)
        document.acted.connect(self.banner.hide)
        self.opener.recent_changed.connect(self._list_recent)
        self.opener.static_chosen.connect(lambda path: StaticDialog(path, document, self._theme, self).open())
        self.exporter.exported.connect(self.status.set_hint)
        self.workspace.cine.editor.state_changed.connect(self._show_hint)
        for plot in self.workspace.plots:
            plot.readout.connect(self.status.readout.setText)

    def _cancel(self) -> None:
        """Gives up the gesture in hand if there is one, and otherwise the running work."""
        editor = self.workspace.cine.editor
        if editor.tool != "edit" or editor.dragging:
            editor.choose("edit")
        else:
            self.document.cancel()
            self.banner.hide()

    @property
    def _theme(self) -> Theme:
        return LIGHT if self.commands["light"].isChecked() else DARK

    def _set_theme(self) -> None:
        self._preferences.setValue("theme", "light" if self._theme is LIGHT else "dark")
        for restyle in (apply_theme, self.workspace.set_theme, self.results.card.set_theme):
            restyle(self._theme)

    def _show_scan(self) -> None:
        scan = self.document.scan
        self._pages.setCurrentWidget(self.welcome if scan is None else self.workspace)
        for dock in self._docks:
            dock.setVisible(scan is not None)
        self.setWindowTitle("PulseMap" if scan is None else f"{scan.name.replace('[*]', '[*][*]')} – PulseMap")

    def _show_hint(self) -> None:
        if self._hint != self.workspace.hint:  # an unchanged hint leaves the news of an export standing
            self._hint = self.workspace.hint
            self.status.set_hint(self._hint)

    def _refresh(self) -> None:
        document, commands = self.document, self.commands
        history, scan, settings = document.work and document.work.history, document.scan, document.settings
        for name, label in (("undo", history and history.undo_label), ("redo", history and history.redo_label)):
            commands[name].setEnabled(bool(label))
            commands[name].setText(f"&{name.capitalize()} {label or ''}".strip())
        commands["calibrate"].setEnabled(
            bool(scan and scan.path and not scan.from_table and (scan.pixel_size or scan.frames > 1))
        )
        commands["add_signals"].setEnabled(bool(scan and scan.frames > 1))
        commands["remove_signals"].setEnabled(settings.signals is not None)
        commands["reset_selection"].setEnabled(bool(settings.region or settings.time_window))
        commands["analyse"].setEnabled(scan is not None and document.current is None)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        self.opener.open_file(next(Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()))

    def closeEvent(self, event: QCloseEvent) -> None:
        self.hide()  # a kernel that is being compiled cannot be interrupted, and nobody should have to watch that
        self.workspace.shut_down()
        for dialog in self.findChildren(StaticDialog):
            dialog.reject()
        self.exporter.worker.close(finish=True)
        self.document.close()
        super().closeEvent(event)
