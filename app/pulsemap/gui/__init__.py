"""The window: the only package that imports Qt.

Its thread draws, and leaves reading and computing to workers.
"""

import PySide6.QtCore  # noqa: F401  (pyqtgraph takes whichever Qt binding is already loaded)
