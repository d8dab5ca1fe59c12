# PyInstaller's recipe, run by `python run.py bundle`. Only Linux has been tried.
import shutil
import sys
from pathlib import Path

from PyInstaller.utils.hooks import collect_data_files, collect_dynamic_libs, collect_submodules

here = Path(SPECPATH)
sys.path.insert(0, SPECPATH)
from extras import write_icon, write_licences  # noqa: E402

icon = write_icon(Path(workpath) / "pulsemap.png")
# Readers, exports and parts of scipy are imported by name when they are first wanted.
scipy_parts = ["integrate", "interpolate", "linalg", "ndimage", "optimize", "signal", "stats"]
found = Analysis(
    [str(here / "entry.py")],
    hiddenimports=[*collect_submodules("pulsemap"), *(f"scipy.{part}" for part in scipy_parts), "noto_cjk_sans_otc"],
    datas=[*collect_data_files("pulsemap"), *collect_data_files("noto_cjk_sans_otc")],
    binaries=collect_dynamic_libs("hdf5plugin"),
    excludes=["readline", "tkinter", "pyqtgraph.examples", "pyqtgraph.opengl", "PySide6.QtQml", "PySide6.QtQuick"],
    hooksconfig={"matplotlib": {"backends": ["Agg", "pdf", "svg"]}},
    module_collection_mode={"pulsemap": "pyz+py"},  # numba keys its cache by each kernel's source file
)
program = EXE(
    PYZ(found.pure),
    found.scripts,
    exclude_binaries=True,
    name="pulsemap",
    icon=None if sys.platform == "linux" else str(icon),
    hide_console="hide-early" if sys.platform == "win32" else None,
)
folder = Path(COLLECT(program, found.binaries, found.datas, name="PulseMap").name)

for extra in (icon, here.parent / "LICENSE", here.parent / "CITATION.cff"):
    shutil.copy(extra, folder)
if sys.platform == "linux":
    for name in ("pulsemap.desktop", "add-to-menu.sh"):
        shutil.copy(here / name, folder)
write_licences(folder / "licences", [Path(source) for _, source, kind in found.binaries if kind == "BINARY"])
