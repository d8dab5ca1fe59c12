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
from pulsemap.presentation.facts import principal
from pulsemap.presentation.headline import describe_headline
from pulsemap.presentation.imt import about_imt, imt_measures
from pulsemap.presentation.stiffness import INDICES, MODULI, kilopascals
from pulsemap.presentation.view import View
from pulsemap.pwv.methods import CONVENTIONAL
from pulsemap.walls.tracking import TRACKERS
from pulsemap.walls.wall import OUTWARD

A4 = FigureStyle(width=210, height=297, dpi=200, font_size=8)
MARGIN, PLOTS_TOP, PLOTS_BOTTOM, TEXT_BOTTOM = 0.07, 0.885, 0.665, 0.055  # shares of the page
LINE = 1.45 / 842  # of the page's height, for each point of type
COLUMN = 430  # characters times points of type
LEVELS = {"reliable": "#00785a", "doubtful": "#955800", "not measurable": "#955800"}
Line = tuple[str, float, str, str]  # text, relative size, weight, colour


def write_report(result: Result, path: str | os.PathLike[str]) -> None:
    """One A4 page: the B-mode with its walls, the map, each region's speed and verdict, stiffness, and the settings."""
    write_report_of(result, Path(path), View())


def write_report_of(result: Result, path: Path, view: View) -> None:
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
        figure.text(MARGIN, 0.935 - 0.015 * number, lines[0] + "…" * (len(lines) > 1), size=9)
    timed = "map" if result.timed else "beats" if result.vessel.trace else None
    plots = [each for each in ("cine" if scan.kind != "map" else None, timed) if each]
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
    _column(
        figure,
        MARGIN,
        [line for region in result.regions for line in _speed(result, region)] + _notes(result),
    )
    vessels = [line for region in result.regions for line in _vessel(result, region)]
    _column(figure, 0.53, vessels + _imt(result) + _settings(result))
    footer = f"PulseMap {VERSION} · {DISCLAIMER}" + (
        f"\nSHA-256 of the scan: {result.checksum}" if result.checksum else ""
    )
    figure.text(MARGIN, 0.025, footer, size=6.5, color="0.35")


def _wrapped(text: str, width: int) -> list[str]:
    """East Asian characters are twice as wide, so each is wrapped with a filler that is then dropped."""
    filled = "".join(each + "\0" * (unicodedata.east_asian_width(each) in "WF") for each in text)
    lines = [line for paragraph in filled.splitlines() for line in textwrap.wrap(paragraph, width)]
    return ["".join(each for each in line if each.isprintable()) for line in lines] or [""]


def _column(figure: Figure, x: float, lines: list[Line]) -> None:
    """In the largest type at which it fits. What does not fit even in the smallest is cut, and the page says so."""
    top = PLOTS_BOTTOM - 0.06
    for size in (8.0, 7.0, 6.0, 5.0):
        rows = [
            (part, size * scale, weight, colour)
            for text, scale, weight, colour in lines
            for part in _wrapped(text, int(COLUMN / size / scale))
        ]
        if sum(row[1] for row in rows) * LINE <= top - TEXT_BOTTOM:
            break
    for text, points, weight, colour in rows:
        top -= points * LINE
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


GAP: Line = ("", 0.8, "normal", "black")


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
        (text.level.capitalize(), 1.15, "bold", LEVELS[text.level]),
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
    stiffness, rows = region.stiffness, list(wording.measures(result, region).items())[:2]
    rows += wording.rhythm(result).items()
    for index in INDICES:
        if (mean := index.of(stiffness.mean)) is not None:
            rows.append(
                (
                    index.name,
                    wording.with_spread(mean, index.of(stiffness.sd), index.decimals, index.unit),
                )
            )
    for key, value in kilopascals(
        result.moduli(region.vessel, stiffness.mean.pwv_diastolic)
    ).items():
        rows += [(f"Young's modulus, {MODULI[key]}", f"{value:.0f} kPa")] if value else []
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
    review = result.record.review and f"This scan was {result.record.review} on review."
    notes = _plain(
        wording.truth(result.scan), review or "", *wording.further_notes(result, *result.regions)
    )
    notes += _plain(*principal(result.scan), result.record.notes)
    return [_title("Notes"), *notes] if notes else []


def _settings(result: Result) -> list[Line]:
    settings, scan = result.applied, result.scan
    drawn = " and ".join(side for side in OUTWARD if settings.drawn(side))
    left_out = ", ".join(
        str(number) for number, beat in enumerate(result.beats, 1) if not beat.included
    )
    thickness = wording.length(result.wall_thickness, 2, result)
    rows = {
        "Pixel size": scan.pixel_size and f"{1e3 * scan.pixel_size:.5g} mm",
        "Walls": result.tracks
        and (f"{drawn} drawn by the user" if drawn else "found automatically"),
        "Tracker": result.tracker
        and f"{TRACKERS[result.tracker]}, {1e3 * settings.tracking_window:g} mm",
        "Map": result.wave_map
        and f"{result.wave_map.source}, upsampled {settings.upsampling} times for features",
        "Low-pass": result.wave_map
        and (f"{settings.low_pass:g} Hz" if settings.low_pass else "off"),
        "Wall law": result.timed and settings.wall_law,
        "Beats left out": left_out,
        "Transitions": result.timed
        and ("found automatically" if settings.transitions is None else "set by the user"),
        "Cuff pressure": str(settings.cuff),
        "Wall thickness": result.wall_thickness
        and thickness + " (the IMT)" * (settings.wall_thickness is None),
        "Density": f"{settings.density:g} kg/m³",
        "Signals": settings.signals and settings.signals.name,
        "Signal offset": settings.signal_offset and f"{1e3 * settings.signal_offset:g} ms",
        "Pressure offset": settings.pressure_offset and f"{1e3 * settings.pressure_offset:g} ms",
    }
    return [
        _title("Settings"),
        *_plain(*(f"{name}: {value}" for name, value in rows.items() if value)),
    ]
