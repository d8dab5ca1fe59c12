"""How a figure is set and written: its size, type and background, and text that stays text."""

import io
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from unicodedata import east_asian_width

import matplotlib.style
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

from pulsemap.core.errors import ExportError
from pulsemap.core.files import replacing
from pulsemap.core.shipped import resources_folder
from pulsemap.core.version import DISCLAIMER, VERSION
from pulsemap.export.figure_style import FORMATS, FigureStyle, east_asian_font

_lock = threading.Lock()  # matplotlib's settings belong to the whole process
Draw = Callable[[Figure], None]


@cache
def _families() -> list[str]:
    """The second is used for the characters that the first lacks."""
    name = font_manager.FontProperties(fname=east_asian_font()).get_name()
    font_manager.fontManager.ttflist += [
        font_manager.FontEntry(east_asian_font(), name=name, weight=weight, size="scalable")
        for weight in (400, 700)
    ]
    return ["DejaVu Sans", name]


@contextmanager
def blank_figure(style: FigureStyle) -> Iterator[Figure]:
    background = "default" if style.light else "dark_background"
    font = {"font.family": _families(), "font.size": style.font_size}
    with (
        _lock,
        matplotlib.style.context(
            ["default", background, resources_folder() / "figure.mplstyle", font]
        ),
    ):
        yield Figure((style.width / 25.4, style.height / 25.4), style.dpi, layout="constrained")


def sign(figure: Figure, truth: str = "") -> None:
    figure.supxlabel(
        " · ".join(filter(None, [truth, f"PulseMap {VERSION}", DISCLAIMER])),
        fontsize="xx-small",
        color="0.5",
        wrap=True,
    )


def rendered(draw: Draw, style: FigureStyle, kind: str) -> bytes:
    content = io.BytesIO()
    with blank_figure(style) as figure:
        draw(figure)
        # matplotlib would embed the East Asian font as TrueType, which it is not, and some readers refuse that.
        east_asian = any(
            east_asian_width(each) in "WF"
            for text in figure.findobj(Text)
            for each in text.get_text()
        )
        with (
            matplotlib.rc_context({"pdf.fonttype": 3 if east_asian else 42}),
            warnings.catch_warnings(),
        ):
            warnings.filterwarnings("error", "constrained_layout not applied")
            try:
                figure.savefig(content, format=kind)
            except UserWarning as error:
                raise ExportError(
                    "The labels leave no room for the plots: enlarge the figure or lower its font size."
                ) from error
    return content.getvalue()


def write_figure(draw: Draw, style: FigureStyle, path: Path, source: Path | None) -> None:
    kind = path.suffix.lower().removeprefix(".")
    if kind not in FORMATS:
        raise ExportError(f"{path.name} names no format for figures: end it in .png, .svg or .pdf.")
    content = rendered(draw, style, kind)
    with replacing(path, source) as scratch:
        scratch.write_bytes(content)
