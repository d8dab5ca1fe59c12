"""The window, which puts the panels together."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import QByteArray, QSettings, QSize, Qt, QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QMainWindow, QMenu, QStackedWidget, QTabWidget, QVBoxLayout, QWidget

from pulsemap.analysis.recovery import Recovery
from pulsemap.analysis.settings import AUTOMATIC
from pulsemap.gui.controllers.analysis_dialogs import AnalysisDialogs
from pulsemap.gui.controllers.exporting import Exporter
from pulsemap.gui.controllers.faults import Faults
from pulsemap.gui.controllers.help import show_about, show_manual
from pulsemap.gui.controllers.opening import Opener
from pulsemap.gui.controllers.saving import Saver
from pulsemap.gui.controllers.study import Study
from pulsemap.gui.dialogs.import_dialog import ImportDialog
from pulsemap.gui.dialogs.manual import CONTENTS
from pulsemap.gui.dialogs.sheet_dialog import SheetDialog
from pulsemap.gui.model.document import Document
from pulsemap.gui.panels.record_panel import RecordPanel
from pulsemap.gui.panels.result_panel import ResultPanel
from pulsemap.gui.panels.settings_panel import SettingsPanel
from pulsemap.gui.panels.side_panels import Panels
from pulsemap.gui.panels.status_bar import StatusBar
from pulsemap.gui.panels.study_panel import StudyPanel
from pulsemap.gui.panels.welcome import Welcome, literal
from pulsemap.gui.panels.workspace import Workspace
from pulsemap.gui.widgets.basic import Banner
from pulsemap.gui.widgets.commands import bind, build_menus
from pulsemap.gui.widgets.theme import DARK, LIGHT, apply_theme, mark_front_tab, menu_style
from pulsemap.simulate.samples import SAMPLES

PREFERRED_SIZE = QSize(1600, 960)


class MainWindow(QMainWindow):
    def __init__(self, preferences: QSettings, own: Path) -> None:
        """Autosaves and the log go to the folder `own`."""
        super().__init__()
        self.faults = Faults(self, own / "pulsemap.log")
        self._preferences = preferences
        self._hint, self._closing = "", False
        self.commands, menus = build_menus(self)
        self.document = document = Document(self)
        self.saver = Saver(self, document, Recovery(own / "autosave"))
        self.opener = Opener(self, document, self.saver, preferences)
        self.study = Study(self, document, self.opener, self.saver)
        self.exporter = Exporter(self, document, self.study, self.commands)
        self._sheets = AnalysisDialogs(self, document, self.study)
        self.scans, self.record = StudyPanel(self.study, self.commands), RecordPanel(document)
        self.welcome = Welcome(self.opener, self.commands["first_measurement"])
        self.workspace = Workspace(document, self.commands)
        self.settings = SettingsPanel(document, self.commands)
        self.results = ResultPanel(document, self.commands)
        self.banner = Banner()
        self.status = StatusBar([*document.workers, self.exporter.worker], self.commands["cancel"])
        self._lay_out()
        self._add_open_menus(menus["&File"])
        self._connect()
        self.commands["light"].setChecked(preferences.value("theme") == "light")
        self._set_theme()
        self.panels.recall(preferences)
        self.workspace.recall(preferences)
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
        left = QTabWidget(documentMode=True)
        left.addTab(self.settings, "Settings")
        left.addTab(self.record, "Subject and notes")
        mark_front_tab(left.tabBar())
        self.panels = Panels(self, self.scans, left, self.results)

    def appear(self) -> None:
        """Where it was last, or else as large as suits the screen."""
        stored, room = self._preferences.value("layout/geometry"), self.screen().availableGeometry()
        if not (isinstance(stored, QByteArray) and self.restoreGeometry(stored)):
            self.resize(PREFERRED_SIZE.boundedTo(room.size()))
            if self.size() != PREFERRED_SIZE:
                self.setWindowState(Qt.WindowState.WindowMaximized)
        self.show()

    def _reset_layout(self) -> None:
        self.panels.reset()
        self.workspace.reset_layout()

    def _add_open_menus(self, file_menu: QMenu) -> None:
        self._recent, samples = QMenu("Open recen&t", self), QMenu("Open &sample", self)
        for menu in (self._recent, samples):
            file_menu.insertMenu(self.commands["save"], menu)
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
            open_pictures=self.opener.choose_pictures,
            calibrate=self.opener.recalibrate,
            add_signals=self.opener.choose_signals,
            remove_signals=lambda: document.edit("remove signals", signals=None),
            static=self.opener.choose_static,
            save=self.saver.save,
            save_as=self.saver.save_as,
            open_study=self.opener.choose_folder,
            close_study=self.study.close,
            next_scan=partial(self.study.step, 1),
            previous_scan=partial(self.study.step, -1),
            accept=partial(self.study.review, "accepted"),
            reject=partial(self.study.review, "rejected"),
            share=self.study.share,
            repeatability=self._sheets.repeatability,
            agreement=self._sheets.agreement,
            parameters=self._sheets.parameter_study,
            planner=self._sheets.planner,
            quit=self.close,
            undo=document.undo,
            redo=document.redo,
            light=self._set_theme,
            reset_automatic=lambda: document.edit("reset windows and filter", **AUTOMATIC),
            reset_selection=lambda: document.edit(
                "reset region and window", region=None, time_window=None
            ),
            analyse=document.analyse,
            cancel=self._cancel,
            manual=partial(show_manual, self, CONTENTS),
            first_measurement=partial(show_manual, self, "first-measurement.md"),
            shortcuts=partial(show_manual, self, "shortcuts.md"),
            reset_layout=self._reset_layout,
            about=partial(show_about, self),
        )
        document.scan_changed.connect(self._show_scan)
        document.changed.connect(self._refresh)
        document.failed.connect(self.banner.say)
        document.acted.connect(self.banner.hide)
        self.opener.recent_changed.connect(self._list_recent)
        self.opener.static_chosen.connect(self._sheets.static_test)
        self.opener.folder_chosen.connect(self.study.open)
        self.study.changed.connect(self._refresh)
        self.saver.saved.connect(self.status.set_hint)
        document.remarked.connect(self.banner.inform)
        self.exporter.exported.connect(self.status.set_hint)
        self.workspace.cine.editor.state_changed.connect(self._show_hint)
        self.commands["delete_transition"].enabledChanged.connect(self._show_hint)
        self.workspace.readout.connect(self.status.readout.setText)

    def _cancel(self) -> None:
        """Gives up the gesture in hand if there is one, and otherwise the running work."""
        editor = self.workspace.cine.editor
        if editor.tool != "edit" or editor.dragging:
            editor.choose("edit")
        else:
            self.document.cancel()
            self.exporter.worker.cancel()
            self.banner.hide()

    def _set_theme(self) -> None:
        theme = LIGHT if self.commands["light"].isChecked() else DARK
        self._preferences.setValue("theme", "light" if theme is LIGHT else "dark")
        self.menuBar().setStyleSheet(menu_style(theme))
        for restyle in (apply_theme, self.workspace.set_theme, self.results.card.set_theme):
            restyle(theme)

    def _show_scan(self) -> None:
        scan = self.document.scan
        self._pages.setCurrentWidget(self.welcome if scan is None else self.workspace)
        self.setWindowTitle(
            "PulseMap[*]" if scan is None else f"{scan.name.replace('[*]', '[*][*]')}[*] – PulseMap"
        )

    def _show_hint(self) -> None:
        if (
            self._hint != self.workspace.hint
        ):  # an unchanged hint leaves the news of an export standing
            self._hint = self.workspace.hint
            self.status.set_hint(self._hint)

    def _refresh(self) -> None:
        document, commands = self.document, self.commands
        history, scan, settings = (
            document.session and document.session.history,
            document.scan,
            document.settings,
        )
        for name, label in (
            ("undo", history and history.undo_label),
            ("redo", history and history.redo_label),
        ):
            commands[name].setEnabled(bool(label))
            commands[name].setText(f"&{name.capitalize()} {label or ''}".strip())
        commands["calibrate"].setEnabled(bool(scan and scan.facts))
        self.setWindowModified(bool(document.session and document.session.unsaved))
        self.panels.show(scan is not None, bool(self.study.entries))
        for names, enabled in (
            (("save", "save_as", "accept", "reject"), scan),
            (
                ("close_study", "next_scan", "previous_scan", "repeatability", "agreement"),
                self.study.entries,
            ),
            (("share",), self.study.current and len(self.study.entries) > 1),
            (("parameters",), document.complete_result and document.complete_result.timed),
        ):
            for name in names:
                commands[name].setEnabled(bool(enabled))
        commands["add_signals"].setEnabled(bool(scan and scan.frames > 1))
        commands["remove_signals"].setEnabled(settings.signals is not None)
        commands["reset_selection"].setEnabled(bool(settings.region or settings.time_window))
        commands["analyse"].setEnabled(scan is not None and document.complete_result is None)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        self.opener.open_file(
            next(Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile())
        )

    def shut_down(self) -> None:
        """Closes without asking. Edits that are unsaved stay autosaved."""
        self._closing = True
        self.close()

    def closeEvent(self, event: QCloseEvent) -> None:
        self.document.commit_typing.emit()
        if not self._closing and self.document.session and self.document.session.unsaved:
            event.ignore()
            QTimer.singleShot(0, self, partial(self.saver.leave, self.shut_down))
            return
        if self.isVisible():
            self._preferences.setValue("layout/geometry", self.saveGeometry())
            self.panels.remember(self._preferences)
            self.workspace.remember(self._preferences)
        self.hide()  # a kernel that is being compiled cannot be interrupted, and nobody should have to watch that
        for dialog in (*self.findChildren(SheetDialog), *self.findChildren(ImportDialog)):
            dialog.reject()
        self.workspace.shut_down()
        self.study.worker.close()
        for worker in (self.saver.worker, self.exporter.worker):
            worker.close(finish=True)
        self.document.close()
        self.faults.close()
        super().closeEvent(event)
