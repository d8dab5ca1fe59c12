"""The one-page report."""

import os
import textwrap
import unicodedata
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure

from pulsemap.analysis.result import Region, Result
from pulsemap.core.errors import ExportError
from pulsemap.core.version import DISCLAIMER, VERSION
from pulsemap.export.figure_canvas import write_figure
from pulsemap.export.figure_style import FigureStyle
from pulsemap.export.figures import PLOTS
from pulsemap.presentation import wording
from pulsemap.presentation.facts import principal_facts
from pulsemap.presentation.headline import describe_headline
from pulsemap.presentation.imt import about_imt, imt_measures
from pulsemap.presentation.stiffness import INDICES, MODULI, kilopascals
from pulsemap.presentation.view import View
from pulsemap.pwv.methods import CONVENTIONAL
from pulsemap.walls.tracking import TRACKERS
from pulsemap.walls.wall import OUTWARD

A4 = FigureStyle(width=210, height=297, dpi=200, font_size=8)
# Places, as shares of the page from its left or bottom edge.
MARGIN = 0.07
PLOTS_TOP = 0.885
PLOTS_BOTTOM = 0.665
TEXT_BOTTOM = 0.055
LINE_HEIGHT = 1.45 / 842  # a line's share of the page's height, for each point of font size
COLUMN_WIDTH = 430  # a column's width in characters, times the font size in points
VERDICT_COLOURS = {"reliable": "#00785a", "doubtful": "#955800", "not measurable": "#955800"}
Line = tuple[str, float, str, str]  # text, relative size, weight, colour
GAP: Line = ("", 0.8, "normal", "black")


def write_report(result: Result, path: str | os.PathLike[str]) -> None:
    """Write a report on one A4 page, as PDF.

    It shows the first frame's B-mode with its walls, the map, each region's speed, verdict and
    stiffness, the intima-media thickness, the notes and the settings.

    Parameters
    ----------
    result : Result
        From `analyze`. Its scan must still be open.
    path : str or path-like
        The file to write, ending in .pdf. An existing one is replaced.

    Raises
    ------
    PulseMapError
        If the name does not end in .pdf, or the file cannot be written.
    """
    write_report_for_view(result, Path(path), View())


def write_report_for_view(result: Result, path: Path, view: View) -> None:
    """Write the report of `write_report`, with the B-mode as it is being viewed.

    Parameters
    ----------
    result : Result
        The analysis of a scan.
    path : Path
        The file to write, ending in .pdf.
    view : View
        Only its frame, gain and dynamic range are used.

    Raises
    ------
    ExportError
        If the name does not end in .pdf, or the file cannot be written.
    """
    if path.suffix.lower() != ".pdf":
        raise ExportError(f"The report is a PDF: end {path.name} in .pdf.")
    shown = View(frame=view.frame, gain=view.gain, dynamic_range=view.dynamic_range, overlay=None)
    write_figure(partial(_draw, result, shown), A4, path, result.scan.path)


def _draw(result: Result, view: View, figure: Figure) -> None:
    figure.set_layout_engine("none")
    record, scan = result.record, result.scan
    figure.text(MARGIN, 0.955, "Pulse wave velocity and stiffness", size=15, weight="bold")
    heading = [
        " · ".join(filter(None, (record.who, *scan.patient.values()))),
        f"{scan.name}: {wording.describe_scan(scan)}",
    ]
    for number, text in enumerate(filter(None, heading)):
        lines = _wrapped(text, 104)
        first_line = lines[0] + "…" if len(lines) > 1 else lines[0]
        figure.text(MARGIN, 0.935 - 0.015 * number, first_line, size=9)
    plots = [] if scan.kind == "map" else ["cine"]
    if result.timed:
        plots.append("map")
    elif result.vessel.trace:
        plots.append("beats")
    grid = figure.add_gridspec(
        1,
        len(plots) or 1,
        left=0.115,
        right=0.9,
        top=PLOTS_TOP - 0.02,
        bottom=PLOTS_BOTTOM,
        wspace=0.3,
    )
    for number, plot in enumerate(plots):
        axes = figure.add_subplot(grid[number])
        axes.set_title(PLOTS[plot](axes, result, view), wrap=True)
    speeds = [line for region in result.regions for line in _speed(result, region)]
    _column(figure, MARGIN, speeds + _notes(result))
    vessels = [line for region in result.regions for line in _vessel(result, region)]
    _column(figure, 0.53, vessels + _imt(result) + _settings(result))
    footer = f"PulseMap {VERSION} · {DISCLAIMER}"
    if result.checksum:
        footer += f"\nSHA-256 of the scan: {result.checksum}"
    figure.text(MARGIN, 0.025, footer, size=6.5, color="0.35")


def _wrapped(text: str, width: int) -> list[str]:
    """Break text into lines of at most `width` columns.

    East Asian characters are twice as wide, so each is wrapped with a filler that is then dropped.
    """
    filled = "".join(
        each + "\0" if unicodedata.east_asian_width(each) in "WF" else each for each in text
    )
    lines = [line for paragraph in filled.splitlines() for line in textwrap.wrap(paragraph, width)]
    printable = ["".join(filter(str.isprintable, line)) for line in lines]
    return printable or [""]


def _column(figure: Figure, x: float, lines: list[Line]) -> None:
    """Write a column of text in the largest font in which it fits.

    What does not fit even in the smallest is cut, and the page says so.
    """
    top = PLOTS_BOTTOM - 0.06
    for size in (8.0, 7.0, 6.0, 5.0):
        rows = [
            (part, size * scale, weight, colour)
            for text, scale, weight, colour in lines
            for part in _wrapped(text, int(COLUMN_WIDTH / size / scale))
        ]
        if sum(row[1] for row in rows) * LINE_HEIGHT <= top - TEXT_BOTTOM:
            break
    for text, points, weight, colour in rows:
        top -= points * LINE_HEIGHT
        if top < TEXT_BOTTOM:
            figure.text(x, top, "… The rest is in the result document.", size=size, weight="bold")
            return
        figure.text(x, top, text, size=points, weight=weight, color=colour)


def _title(text: str) -> Line:
    return text, 1.15, "bold", "black"


def _plain(*texts: str) -> list[Line]:
    return [(text, 1.0, "normal", "black") for text in texts if text]


def _where(result: Result, region: Region) -> str:
    return f", {wording.stretch(region)}" if result.transitions else ""


def _speed(result: Result, region: Region) -> list[Line]:
    text = describe_headline(result, region)
    stretch = (
        f"Measured from {wording.stretch(region)}"
        if region.headline.basis and region.end > region.start
        else ""
    )
    return [
        _title(text.title + _where(result, region)),
        (text.speed, 2.2, "bold", "black"),
        (text.level.capitalize(), 1.15, "bold", VERDICT_COLOURS[text.level]),
        *_plain(
            *text.reasons,
            *text.details,
            stretch,
            text.beside,
            *region.estimates[CONVENTIONAL].cautions,
        ),
        GAP,
    ]


def _vessel(result: Result, region: Region) -> list[Line]:
    stiffness = region.stiffness
    rows = list(wording.measures(result, region).items())[:2]  # the diameter and the distension
    rows += wording.rhythm(result).items()
    rows += wording.confidence(result).items()
    for index in INDICES:
        mean, sd = index.of(stiffness.mean), index.of(stiffness.sd)
        if mean is not None:
            rows.append((index.name, wording.with_spread(mean, sd, index.decimals, index.unit)))
    moduli = kilopascals(result.moduli(region.vessel, stiffness.mean.pwv_diastolic))
    for key, value in moduli.items():
        if value:
            rows.append((f"Young's modulus, {MODULI[key]}", f"{value:.0f} kPa"))
    source = (
        f"Derived from pressure ({stiffness.pressure_source}). ± is the SD over beats."
        if stiffness.valid
        else ""
    )
    texts = [
        *(f"{name}: {value}" for name, value in rows),
        source,
        *stiffness.reasons,
        *stiffness.cautions,
    ]
    return [_title(f"Size and stiffness{_where(result, region)}"), *_plain(*texts), GAP]


def _imt(result: Result) -> list[Line]:
    if result.imt is None:
        return []
    texts = [f"{name}: {value}" for name, value in imt_measures(result).items()]
    if result.imt.mean is not None and result.imt.stretch is not None:
        start, end = (wording.length(edge, 1, result, "") for edge in result.imt.stretch)
        how = (
            "drawn by the user"
            if result.settings.intima or result.settings.adventitia
            else "traced automatically"
        )
        spread = "" if result.imt.sd is None else f" ± is the SD over {result.imt.beats} beats."
        texts.append(f"Far wall, {start} to {end} mm, {how}.{spread}")
    return [_title("Intima-media thickness"), *_plain(*texts, *about_imt(result)), GAP]


def _notes(result: Result) -> list[Line]:
    review = f"This scan was {result.record.review} on review." if result.record.review else ""
    notes = _plain(
        wording.truth(result.scan), review, *wording.further_notes(result, *result.regions)
    )
    notes += _plain(*principal_facts(result.scan), result.record.notes)
    return [_title("Notes"), *notes] if notes else []


def _settings(result: Result) -> list[Line]:
    settings, scan = result.applied, result.scan
    drawn = " and ".join(side for side in OUTWARD if settings.drawn(side))
    left_out = ", ".join(
        str(number) for number, beat in enumerate(result.beats, 1) if not beat.included
    )
    rows: dict[str, str] = {}
    if scan.pixel_size:
        rows["Pixel size"] = f"{1e3 * scan.pixel_size:.5g} mm"
    if result.tracks:
        rows["Walls"] = f"{drawn} drawn by the user" if drawn else "found automatically"
    if result.tracker:
        rows["Tracker"] = f"{TRACKERS[result.tracker]}, {1e3 * settings.tracking_window:g} mm"
    if result.wave_map:
        source = result.wave_map.source
        rows["Map"] = f"{source}, upsampled {settings.upsampling} times for features"
        rows["Low-pass"] = f"{settings.low_pass:g} Hz" if settings.low_pass else "off"
    if result.timed:
        rows["Wall law"] = settings.wall_law
    rows["Beats left out"] = left_out
    if result.timed:
        automatic = settings.transitions is None
        rows["Transitions"] = "found automatically" if automatic else "set by the user"
    rows["Cuff pressure"] = str(settings.cuff)
    if result.wall_thickness:
        origin = " (the IMT)" if settings.wall_thickness is None else ""
        rows["Wall thickness"] = wording.length(result.wall_thickness, 2, result) + origin
    rows["Density"] = f"{settings.density:g} kg/m³"
    if settings.signals:
        rows["Signals"] = settings.signals.name
    if settings.signal_offset:
        rows["Signal offset"] = f"{1e3 * settings.signal_offset:g} ms"
    if settings.pressure_offset:
        rows["Pressure offset"] = f"{1e3 * settings.pressure_offset:g} ms"
    texts = [f"{name}: {value}" for name, value in rows.items() if value]
    return [_title("Settings"), *_plain(*texts)]
