"""The one table of commands, from which the menus, the keys and the list of shortcuts are made."""

from collections.abc import Callable
from typing import NamedTuple

from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMainWindow, QMenu


class Command(NamedTuple):
    name: str
    text: str
    key: str = ""
    button: str = ""  # the shorter text on a tool button
    checkable: bool = False


SEPARATOR = None
MENUS: dict[str, tuple[Command | None, ...]] = {
    "&File": (
        Command("open", "&Open…", "Ctrl+O"),
        Command("calibrate", "Scale and frame &rate…", "Ctrl+K"),
        SEPARATOR,
        Command("export_results", "Export r&esults as CSV…", "Ctrl+E"),
        Command("export_map", "Export &map as CSV…"),
        Command("export_walls", "Export &walls as CSV…"),
        Command("export_document", "Export result &document as JSON…"),
        SEPARATOR,
        Command("figure_cine", "Export &cine frame as figure…"),
        Command("figure_map", "Export map as &figure…", "Ctrl+Shift+E"),
        Command("figure_waveform", "Export wa&veform as figure…"),
        Command("figure_beats", "Export &beats as figure…"),
        SEPARATOR,
        Command("quit", "&Quit", "Ctrl+Q"),
    ),
    "&Edit": (
        Command("undo", "&Undo", "Ctrl+Z"),
        Command("redo", "&Redo", "Ctrl+Shift+Z; Ctrl+Y"),
        SEPARATOR,
        Command("pick_lumen", "Find walls from a click in the &lumen", "L", "Click lumen", True),
        Command("draw_anterior", "Draw the &anterior wall", "A", "Draw anterior", True),
        Command("draw_posterior", "Draw the &posterior wall", "P", "Draw posterior", True),
        Command("snap", "&Snap walls to the edge", "S", "Snap to edge"),
        Command("reset_walls", "Reset &walls", "R", "Reset walls"),
        SEPARATOR,
        Command("next_point", "Select the &next wall point", "N"),
        Command("previous_point", "Select the pre&vious wall point", "Shift+N"),
        Command("point_up", "Move the point up", "Shift+Up"),
        Command("point_down", "Move the point down", "Shift+Down"),
        Command("point_left", "Move the point left", "Shift+Left"),
        Command("point_right", "Move the point right", "Shift+Right"),
        Command("add_point", "Add a point bes&ide it", "I"),
        Command("delete_point", "&Delete the point", "Del; Backspace"),
    ),
    "&View": (
        Command("play", "&Play or pause", "Space", checkable=True),
        Command("previous_frame", "Previous frame", "Left"),
        Command("next_frame", "Next frame", "Right"),
        Command("previous_beat", "Previous beat", "PgUp", "‹ Beat"),
        Command("next_beat", "Next beat", "PgDown", "Beat ›"),
        Command("previous_line", "Position cursor left", "Ctrl+Left"),
        Command("next_line", "Position cursor right", "Ctrl+Right"),
        SEPARATOR,
        Command("whole_scan", "Map of the &whole scan", "W", "Whole scan", True),
        Command("overlay", "Wall &velocity on the cine", "V", "Wall velocity", True),
        Command("fit", "&Fit the plots to their data", "F"),
        Command("light", "&Light theme", checkable=True),
    ),
    "&Analysis": (
        Command("reset_selection", "Reset region and &time window", "Shift+R", "Reset region and window"),
        Command("analyse", "&Analyse again", "F5"),
        Command("cancel", "&Cancel", "Esc"),
    ),
    "&Help": (Command("shortcuts", "&Keys and mouse", "F1"), Command("about", "&About PulseMap")),
}
GESTURES = (
    ("Drag a wall point", "Move it"),
    ("Double-click a wall", "Add a point"),
    ("Right-click a wall point", "Delete it"),
    ("Click, while drawing", "Add a point; Enter or a double-click ends the wall"),
    ("Click a plot", "Move the time and position cursors"),
    ("Drag a green or orange line", "Change the region or the time window"),
    ("Wheel, or drag the background", "Zoom or pan"),
)


def build_menus(window: QMainWindow) -> tuple[dict[str, QAction], dict[str, QMenu]]:
    actions, menus = {}, {}
    for title, commands in MENUS.items():
        menus[title] = menu = window.menuBar().addMenu(title)
        for command in commands:
            if command is None:
                menu.addSeparator()
                continue
            actions[command.name] = action = menu.addAction(command.text)
            action.setShortcuts(QKeySequence.listFromString(command.key) if command.key else [])
            action.setCheckable(command.checkable)
            action.setIconText(command.button)
            action.setToolTip(f"{_plain(command)} ({command.key})" if command.key else _plain(command))
    return actions, menus


def bind(actions: dict[str, QAction], **handlers: Callable[[], object]) -> None:
    for name, handler in handlers.items():
        actions[name].triggered.connect(lambda _checked=False, handler=handler: handler())


def shortcuts() -> list[tuple[str, str]]:
    """Every key and gesture, with what it does."""
    keyed = [command for commands in MENUS.values() for command in commands if command and command.key]
    return [(command.key.replace(";", " or"), _plain(command)) for command in keyed] + list(GESTURES)


def _plain(command: Command) -> str:
    return command.text.replace("&", "").removesuffix("…")
