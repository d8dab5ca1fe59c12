"""Figures for print, drawn from the data and not from the screen."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Literal

import matplotlib
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from pulsemap.analysis.result import Result
from pulsemap.errors import ExportError
from pulsemap.export import plot_data, wording
from pulsemap.export.cine import OVERLAY_COLOURS, OVERLAY_LABEL, CineRenderer, wall_line
from pulsemap.export.plot_data import View
from pulsemap.files import replacing
from pulsemap.pwv.methods import METHODS
from pulsemap.version import DISCLAIMER, VERSION
from pulsemap.waves.wave_map import WaveMap

Plot = Literal["cine", "map", "waveform", "beats"]
FORMATS = ("png", "svg", "pdf")
SIZE = (160 / 25.4, 105 / 25.4)  # inches
DPI = 300


def save_figure(result: Result, plot: Plot, path: str | os.PathLike[str]) -> None:
    """Writes the first frame, the map or waveform around the first upstroke, or all beats, as PNG, SVG or PDF."""
    write_figure(result, plot, Path(path), View())


def write_figure(result: Result, plot: str, path: Path, view: View) -> None:
    kind = path.suffix.lower().removeprefix(".")
    if kind not in FORMATS:
        raise ExportError(f"{path.name} names no format for figures: end it in .png, .svg or .pdf.")
    figure = draw_figure(result, plot, view)
    text_stays_text = matplotlib.rc_context({"svg.fonttype": "none", "pdf.fonttype": 42})
    with text_stays_text, replacing(path, result.scan.path) as scratch:
        figure.savefig(scratch, format=kind, dpi=DPI)


def draw_figure(result: Result, plot: str, view: View) -> Figure:
    if plot not in PLOTS:
        raise ExportError(f"There is no plot {plot!r}: choose one of {', '.join(PLOTS)}.")
    figure = Figure(SIZE, layout="constrained")
    axes = figure.add_subplot()
    axes.set_title(PLOTS[plot](axes, result, view), fontsize=10)
    credit = [wording.truth(result.scan), f"PulseMap {VERSION}", DISCLAIMER]
    figure.supxlabel(" · ".join(filter(None, credit)), fontsize=6, color="0.4")
    return figure


def _wave_map(result: Result) -> WaveMap:
    if result.wave_map is None:
        raise ExportError("There is no wall motion to draw: it needs both walls, and a cine.")
    return result.wave_map


def _cine(axes: Axes, result: Result, view: View) -> str:
    scan = result.scan
    if scan.kind == "map":
        raise ExportError("A ready-made map has no image to draw: export its map instead.")
    shown = CineRenderer(scan).render(view, result.tracks)
    left, right, top, bottom = shown.extent
    axes.imshow(shown.rgb, extent=(left, right, bottom, top))
    for side, track in result.tracks.items():
        axes.plot(*wall_line(track, scan.geometry, view.frame), color=plot_data.WALL_COLOURS[side], linewidth=1)
    for edge in result.settings.region or ():
        axes.axvline(1e3 * edge, color=plot_data.REGION_COLOUR, linewidth=1)
    if shown.overlay_limit is not None:
        scale = ScalarMappable(Normalize(-shown.overlay_limit, shown.overlay_limit), OVERLAY_COLOURS)
        axes.figure.colorbar(scale, ax=axes, label=OVERLAY_LABEL, shrink=0.8)
    axes.set(xlabel="Position (mm)", ylabel="Depth (mm)", xlim=(left, right), ylim=(bottom, top))
    return "B-mode" if scan.frames == 1 else f"B-mode, frame {view.frame + 1} at {scan.frame_time[view.frame]:.3f} s"


def _map(axes: Axes, result: Result, view: View) -> str:
    wave_map = _wave_map(result)
    picture = plot_data.map_picture(wave_map, view.quantity)
    image = axes.imshow(
        picture.values,
        "coolwarm",
        Normalize(-picture.limit, picture.limit),
        aspect="auto",
        origin="lower",
        extent=picture.extent,
    )
    axes.figure.colorbar(image, ax=axes, label=picture.label)
    marks = plot_data.markers(result, view.method)
    axes.plot(*marks.used, "o", color="black", markersize=2, markeredgewidth=0)
    axes.plot(*marks.rejected, "x", color="0.3", markersize=2.5, markeredgewidth=0.5)
    axes.plot(*marks.lines, color="white", linewidth=0.7)
    for edge in result.settings.region or ():
        axes.axhline(1e3 * edge, color=plot_data.REGION_COLOUR, linewidth=1)
    for edge in result.settings.time_window or ():
        axes.axvline(edge, color=plot_data.WINDOW_COLOUR, linewidth=1)
    axes.set(xlabel="Time (s)", ylabel="Position (mm)", xlim=plot_data.time_span(result, view), ylim=picture.extent[2:])
    estimate = result.regions[0].estimates[view.method]
    beats = "1 beat" if estimate.beats_used == 1 else f"mean of {estimate.beats_used} beats"
    found = f"{wording.number(estimate.pwv, 2, 'm/s')}, r² {wording.number(estimate.r_squared)}, {beats}"
    return f"{plot_data.source_name(wave_map)}\n{METHODS[view.method]}: {found if estimate.valid else 'no valid PWV'}"


def _waveform(axes: Axes, result: Result, view: View) -> str:
    wave_map = _wave_map(result)
    wave = plot_data.waveform(result, wave_map, view.quantity, view.x)
    axes.axhline(0, color="0.8", linewidth=0.6)
    axes.plot(wave.time, wave.values, color="black", linewidth=1)
    found = {key: points for key, points in wave.features.items() if points[0].size}
    for key, points in found.items():
        axes.plot(*points, "o", color=plot_data.FEATURE_COLOURS[key], label=METHODS[key])
    if found:
        axes.legend(fontsize=7, frameon=False)
    label = plot_data.quantity_label(wave_map, view.quantity)
    axes.set(xlabel="Time (s)", ylabel=label, xlim=plot_data.time_span(result, view))
    return f"{plot_data.source_name(wave_map)} at {wave.x:.1f} mm"


def _beats(axes: Axes, result: Result, view: View) -> str:
    time = _wave_map(result).time
    if result.diameter_change is None:
        raise ExportError("The walls were not tracked well enough to draw the distension: correct them first.")
    trace = 1e3 * result.diameter_change
    for number, beat in enumerate(result.beats):
        if beat.included:
            axes.axvspan(beat.start, beat.end, color="0.9" if number % 2 else "0.95", linewidth=0)
    axes.plot(time, trace, color="black", linewidth=1, label="Diameter")
    ecg = plot_data.scaled_ecg(result, trace)
    if ecg is not None:
        axes.plot(*ecg, color=plot_data.ECG_COLOUR, linewidth=0.8, label="ECG (not to scale)")
        axes.legend(fontsize=7, loc="upper right")
    axes.set(xlabel="Time (s)", ylabel="Change of diameter (mm)", xlim=(time[0], time[-1]))
    return "Distension, with the included beats shaded"


PLOTS: dict[str, Callable[[Axes, Result, View], str]] = {  # each draws, and gives its title
    "cine": _cine,
    "map": _map,
    "waveform": _waveform,
    "beats": _beats,
}
