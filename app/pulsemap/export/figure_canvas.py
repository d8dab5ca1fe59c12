"""How a figure is set up and written: its size, fonts and background, with text kept as text."""

import io
import textwrap
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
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
    """Register and name the fonts. The second has the characters that the first lacks."""
    name = font_manager.FontProperties(fname=east_asian_font()).get_name()
    font_manager.fontManager.ttflist += [
        font_manager.FontEntry(east_asian_font(), name=name, weight=weight, size="scalable")
        for weight in (400, 700)
    ]
    return ["DejaVu Sans", name]


@contextmanager
def blank_figure(style: FigureStyle) -> Iterator[Figure]:
    """Make an empty figure, and hold matplotlib's settings for it. Other threads wait meanwhile.

    Parameters
    ----------
    style : FigureStyle
        The size, resolution, font size and background.

    Yields
    ------
    Figure
        To be drawn and saved inside the `with` block.
    """
    background = "default" if style.light else "dark_background"
    font = {"font.family": _families(), "font.size": style.font_size}
    sheet = resources_folder() / "figure.mplstyle"
    with _lock, matplotlib.style.context(["default", background, sheet, font]):
        yield Figure((style.width / 25.4, style.height / 25.4), style.dpi, layout="constrained")


def sign(figure: Figure, truth: str = "", cautions: Sequence[str] = ()) -> None:
    """Add a footer with the program's version and its disclaimer.

    Parameters
    ----------
    figure : Figure
        Where to draw.
    truth : str
        A simulated scan's true speed in words, which goes first.
    cautions : Sequence[str]
        Each gets a line above the rest, and the footer is then in the colour of other text.
    """
    signature = " · ".join(filter(None, [truth, f"PulseMap {VERSION}", DISCLAIMER]))
    # matplotlib's own wrapping leaves no margin. An extra small letter is about 0.4 of the font
    # size wide.
    letters = int(72 * figure.get_figwidth() / (0.4 * matplotlib.rcParams["font.size"]))
    lines = [textwrap.fill(caution, letters, break_on_hyphens=False) for caution in cautions]
    figure.supxlabel(
        "\n".join([*lines, signature]),
        fontsize="x-small" if cautions else "xx-small",
        color=matplotlib.rcParams["text.color"] if cautions else "0.5",
        wrap=True,
    )


def rendered(draw: Draw, style: FigureStyle, kind: str) -> bytes:
    """Draw a figure and return it as the content of a file.

    Parameters
    ----------
    draw : Draw
        Is given the empty figure, and fills it.
    style : FigureStyle
        The size, resolution, font size and background.
    kind : str
        "png", "svg" or "pdf".

    Returns
    -------
    bytes
        The file's content.

    Raises
    ------
    ExportError
        If the labels leave no room for the plots.
    """
    content = io.BytesIO()
    with blank_figure(style) as figure:
        draw(figure)
        # matplotlib would embed the East Asian font as TrueType (type 42), which it is not, and
        # some PDF readers refuse that.
        characters = "".join(text.get_text() for text in figure.findobj(Text))
        east_asian = any(east_asian_width(character) in "WF" for character in characters)
        with (
            matplotlib.rc_context({"pdf.fonttype": 3 if east_asian else 42}),
            warnings.catch_warnings(),
        ):
            warnings.filterwarnings("error", "constrained_layout not applied")
            try:
                figure.savefig(content, format=kind)
            except UserWarning as error:
                raise ExportError(
                    "The labels leave no room for the plots: "
                    "enlarge the figure or lower its font size."
                ) from error
    return content.getvalue()


def write_figure(draw: Draw, style: FigureStyle, path: Path, source: Path | None) -> None:
    """Draw a figure and write it to a file.

    Parameters
    ----------
    draw : Draw
        Is given the empty figure, and fills it.
    style : FigureStyle
        The size, resolution, font size and background.
    path : Path
        Its suffix chooses the format: .png, .svg or .pdf.
    source : Path or None
        The file that the content came from, which is never overwritten.

    Raises
    ------
    ExportError
        If the format is unknown, the labels do not fit, or the file cannot be written.
    """
    kind = path.suffix.lower().removeprefix(".")
    if kind not in FORMATS:
        raise ExportError(f"{path.name} names no format for figures: end it in .png, .svg or .pdf.")
    content = rendered(draw, style, kind)
    with replacing(path, source) as scratch:
        scratch.write_bytes(content)
