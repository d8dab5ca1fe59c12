"""What the bundle carries beside the program: its icon, and the licences of all that is in it."""

import re
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Iterator
from importlib.metadata import Distribution, distributions
from pathlib import Path

from PySide6.QtGui import QImage, QPainter
from PySide6.QtSvg import QSvgRenderer

from pulsemap.core.shipped import resources_folder

LICENCE_FILE = re.compile(r"licen[cs]e|copying|notice|copyright", re.IGNORECASE)
BUILD_TOOLS = {"pip", "altgraph", "pulsemap"}
COMMON = Path("/usr/share/common-licenses")  # Debian's, to which its copyright files refer
PREAMBLE = (
    "PulseMap's own code is under the MIT licence, in ../LICENSE. "
    "This bundle also holds the software below, each with its\n"
    "licence in a folder of its name.\n"
    "\n"
    "- Qt and PySide6 are used under the LGPL, version 3. "
    "They are shared libraries in _internal/PySide6, which you may\n"
    "  replace. Their source is at https://download.qt.io.\n"
    "- PyAV comes with FFmpeg, under the LGPL, and with the codecs in _internal/av.libs. "
    "Of those, x264 and x265 are under\n"
    "  the GPL. PyAV's wheel holds none of their texts or sources: "
    "https://github.com/PyAV-Org/pyav-ffmpeg builds them.\n"
    "\n"
    "If you pass this bundle on, those licences bind you, "
    "and they include an offer of the source.\n"
)


def write_icon(path: Path) -> Path:
    """Render the program's icon at 256 × 256 pixels.

    Parameters
    ----------
    path : Path
        The file to write, whose suffix chooses the format.

    Returns
    -------
    Path
        The same path.
    """
    image = QImage(256, 256, QImage.Format.Format_ARGB32)
    image.fill(0)
    with QPainter(image) as painter:
        QSvgRenderer(str(resources_folder() / "icons" / "pulsemap.svg")).render(painter)
    if not image.save(str(path)):
        raise OSError(f"Cannot write {path}")
    return path


def _texts(package: Distribution) -> Iterator[Path]:
    for file in package.files or ():
        if LICENCE_FILE.search(str(file)) and file.suffix not in (".py", ".pyc", ".pyi"):
            yield Path(str(package.locate_file(file)))


def _terms(package: Distribution) -> str:
    about = package.metadata
    classified = [
        each.split(" :: ")[-1]
        for each in about.get_all("Classifier", [])
        if each.startswith("License")
    ]
    stated = [
        *about.get_all("License-Expression", []),
        *classified,
        *about.get_all("License", []),
        "see its folder",
    ]
    return str(stated[0]).splitlines()[0]


def _debian_packages(libraries: list[Path]) -> set[str]:
    """Those that own the system's libraries among these."""
    names = [
        f"*/{each.resolve().name}"
        for each in libraries
        if each.is_relative_to("/usr") or each.is_relative_to("/lib")
    ]
    if not (names and shutil.which("dpkg-query")):
        return set()
    owners = subprocess.run(
        ["dpkg-query", "--search", *names], capture_output=True, text=True, check=False
    ).stdout
    return {line.split(":")[0] for line in owners.splitlines() if not line.startswith("diversion")}


def write_licences(folder: Path, libraries: list[Path]) -> None:
    """Copy the licences of Python, its packages and the system's libraries, and list them.

    Parameters
    ----------
    folder : Path
        Gets a subfolder for each, and a README.txt.
    libraries : list of Path
        The shared libraries in the bundle.
    """
    python = [
        Path(sysconfig.get_path("stdlib")) / "LICENSE.txt",
        Path(sys.base_prefix) / "LICENSE.txt",
    ]
    parts = [("Python", f"{sys.version.split()[0]}: PSF-2.0", python)]
    for package in sorted(distributions(), key=lambda each: each.name.lower()):
        if package.name.lower() not in BUILD_TOOLS:
            parts.append(
                (package.name, f"{package.version}: {_terms(package)}", list(_texts(package)))
            )
    for name in sorted(_debian_packages(libraries)):
        parts.append((name, "from the system", [Path("/usr/share/doc") / name / "copyright"]))
    parts.append(("common", "texts that the others refer to", sorted(COMMON.glob("*"))))
    lines = []
    for name, terms, texts in parts:
        (folder / name).mkdir(parents=True, exist_ok=True)
        found = [text for text in texts if text.is_file()]
        for number, text in enumerate(found):
            target = folder / name / text.name
            if target.exists():
                target = target.with_name(f"{number}-{text.name}")
            shutil.copy(text, target)
        remark = "" if found else " (no text comes with it: see common)"
        lines.append(f"{name} {terms}{remark}")
    (folder / "README.txt").write_text("\n".join([PREAMBLE, *lines, ""]), encoding="utf-8")
