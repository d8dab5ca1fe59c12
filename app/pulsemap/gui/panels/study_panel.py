"""The side list of a study's scans."""

import html

from PySide6.QtCore import QSignalBlocker, QSize, Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QListWidget, QListWidgetItem, QVBoxLayout, QWidget

from pulsemap.analysis.record import Record
from pulsemap.gui.controllers.study import Entry, Study
from pulsemap.gui.widgets.basic import row, tool_button, without_flags

MARKS = {"accepted": "✓ ", "rejected": "✗ ", None: ""}
UNDESCRIBED = "Needs its axes and scale"


class StudyPanel(QWidget):
    """Lists a study's scans with their speeds. A click opens one.

    Parameters
    ----------
    study : Study
        Holds the scans.
    actions : dict[str, QAction]
        The window's commands, by name.
    """

    def __init__(self, study: Study, actions: dict[str, QAction]) -> None:
        super().__init__()
        self._study = study
        self.list = QListWidget()
        self.list.setAlternatingRowColors(True)
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.setTextElideMode(Qt.TextElideMode.ElideRight)
        self.list.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # its actions have keys of their own
        column = QVBoxLayout(self)
        column.setContentsMargins(4, 2, 4, 2)
        column.addWidget(self.list)
        buttons = [tool_button(actions[name]) for name in ("accept", "reject", "next_scan")]
        column.addWidget(row(*buttons, None))
        self._share = tool_button(actions["share"])
        column.insertWidget(1, self._share)
        self.list.itemClicked.connect(lambda item: study.go_to(self.list.row(item)))
        study.changed.connect(self._refresh)

    def _refresh(self) -> None:
        entries = self._study.entries
        self._share.setVisible(any(_state(entry) == UNDESCRIBED for entry in entries))
        with QSignalBlocker(self.list):
            while self.list.count() > len(entries):
                self.list.takeItem(len(entries))
            for number, entry in enumerate(entries):
                item = self.list.item(number) or QListWidgetItem(self.list)
                text = _describe(entry)
                item.setText(text)
                # Qt's own estimate of the height cuts the last line when another has taller,
                # East Asian letters.
                height = round(1.35 * self.fontMetrics().height() * len(text.splitlines()))
                item.setSizeHint(QSize(1, height))
                tip = without_flags(entry.error) if entry.error else text
                item.setToolTip(f"<p style='white-space: pre-wrap'>{html.escape(tip)}</p>")
            current = self._study.current
            self.list.setCurrentRow(entries.index(current) if current else -1)


def _state(entry: Entry) -> str:
    """Say why a scan has no result yet."""
    if entry.error is None:
        return "Analysing…"
    if not entry.missing:
        return without_flags(entry.error)
    if {"axes", "variable"} & set(entry.missing):
        return UNDESCRIBED
    return "Needs a scale: open it" if "pixel_size" in entry.missing else "Needs facts: open it"


def _describe(entry: Entry) -> str:
    if entry.document is None:
        return f"{entry.member.name}\n{_state(entry)}"
    record = entry.document["record"]
    speeds = []
    for region in entry.document["regions"]:
        headline = region["headline"]
        level = headline["verdict"]["level"]
        source = " from pressure" if headline["basis"] == "pressure" else ""
        speeds.append(
            f"{headline['pwv_m_s']:.2f} m/s{source}, {level}" if headline["basis"] else level
        )
    who = Record(subject=record["subject"], site=record["site"], side=record["side"]).who
    return "\n".join(
        filter(None, [MARKS[record["review"]] + entry.member.name, who, "; ".join(speeds)])
    )
