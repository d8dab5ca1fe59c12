"""Types a value into the box that the walk-through adds, and prints the results."""

import json
import sys
from pathlib import Path

from PySide6.QtWidgets import QApplication, QDoubleSpinBox

from pulsemap import result_document
from pulsemap.formats.converting import write_scan
from tests.gui.user import User
from tests.scenes import travelling


def seen(user):
    user.settle()
    result = user.document.complete_result
    document = result_document(result)
    return {
        "level": document["settings"]["distension_level"],
        "speed": document["regions"][0]["estimates"]["level"]["pwv_m_s"],
        "arrival": result.regions[0].estimates["level"].beats[0].fit.time.mean(),
    }


if __name__ == "__main__":
    application, folder = QApplication([]), Path(sys.argv[1])
    write_scan(travelling(4.0), folder / "scan.h5")
    user = User(folder / "own")
    try:
        user.open(folder / "scan.h5")
        first = seen(user)
        user.type_into(user.window.findChild(QDoubleSpinBox, "distension_level"), "60")
        print(json.dumps([first, seen(user)]))
    finally:
        user.window.shut_down()
