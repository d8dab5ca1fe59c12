"""The validation page's pictures."""

import io
import re

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import NullLocator
from PIL import Image

from pulsemap.pwv.methods import CONVENTIONAL, HEADLINE, METHODS
from tests.validation.sweeps import ENOUGH, SWEEPS, summarise

BLUE, GREY = "#0072B2", "#555555"
INTERVALS = {
    HEADLINE: BLUE,
    "two_wave": "#009E73",
    "two_wave_foot": "#56B4E9",
    CONVENTIONAL: "#D55E00",
}
UNCLIPPED = {"clip_on": False, "in_layout": False}
REACH = 50  # per cent of error that a panel shows either way


def _label_levels(axes, sweep):
    if sweep.logarithmic:
        axes.set_xscale("log")
    axes.xaxis.set_minor_locator(NullLocator())
    places = np.log(sweep.levels) if sweep.logarithmic else np.array(sweep.levels)
    levels = np.array(sweep.levels)[
        np.diff(places, prepend=-np.inf) > 0.105 * np.ptp(places)
    ]  # with room to print
    levels = levels if len(levels) > 3 else np.linspace(sweep.levels[0], sweep.levels[-1], 5)
    axes.set_xticks(levels, [f"{level:g}".replace("-", "−") for level in levels])
    axes.tick_params(labelsize=7.5)
    axes.spines[["top", "right"]].set_visible(False)


def _save(figure, path):
    figure.savefig(picture := io.BytesIO(), dpi=100)
    Image.open(picture).convert("RGB").quantize(64, Image.Quantize.MAXCOVERAGE).save(
        path, optimize=True
    )


def plot_sweep(key, by_level, path):
    sweep, figure = SWEEPS[key], Figure((12, 5.6), layout="constrained")
    *panels, spare = figure.subplots(3, len(METHODS) // 3 + 1, sharey=True).flat
    levels = np.array(sweep.levels)
    for axes, (method, name) in zip(panels, METHODS.items(), strict=False):
        found = summarise(by_level, method)
        enough, bias = found.valid >= ENOUGH, np.clip(found.bias, -REACH, REACH)
        axes.axhline(0, color=GREY, lw=0.6)
        if key == "stiffening":
            axes.plot(levels, levels, color=GREY, lw=0.8, ls="--")
        axes.vlines(levels, found.low, found.high, color=BLUE, alpha=0.35, lw=5)
        axes.plot(
            levels, np.where(enough, bias, np.nan), "o-", color=BLUE, ms=3.5, lw=1.2, **UNCLIPPED
        )
        axes.plot(levels[~enough], bias[~enough], "o", color=BLUE, mfc="white", ms=3.5, **UNCLIPPED)
        axes.plot(levels, np.where(found.valid == 0, -0.9 * REACH, np.nan), "x", color=GREY, ms=4)
        axes.set_title(name, fontsize=9)
        axes.set_yscale("symlog", linthresh=10, linscale=0.9)
        axes.set_ylim(-REACH, REACH)
        axes.set_yticks(
            [-50, -20, -10, -5, 0, 5, 10, 20, 50],
            ["−50", "−20", "−10", "", "0", "", "10", "20", "50"],
        )
        axes.grid(axis="y", lw=0.3)
        _label_levels(axes, sweep)
    marks = [
        Line2D([], [], color=BLUE, marker="o", ms=3.5, label="Median"),
        Patch(color=BLUE, alpha=0.35, label="10th to 90th percentile"),
        Line2D([], [], color=BLUE, marker="o", mfc="white", ms=3.5, ls="", label="Mostly refused"),
        Line2D([], [], color=GREY, marker="x", ms=4, ls="", label="Always refused"),
        *[Line2D([], [], color=GREY, lw=0.8, ls="--", label="Systolic speed")]
        * (key == "stiffening"),
    ]
    spare.axis("off")
    spare.legend(handles=marks, loc="center", frameon=False, fontsize=8)
    figure.supxlabel(sweep.axis, fontsize=10)
    figure.supylabel(
        f"Error of the speed{', against the diastolic one' * (key == 'stiffening')} (%)",
        fontsize=10,
    )
    _save(figure, path)


def plot_coverage(swept, path):
    figure = Figure((10, 4.4), layout="constrained")
    panels = list(figure.subplots(2, 4, sharey=True).flat)
    for axes, (key, sweep) in zip(panels, SWEEPS.items(), strict=True):
        axes.axhline(95, color=GREY, lw=0.6, ls="--")
        for method, colour in INTERVALS.items():
            found = summarise(swept[key], method)
            shares = np.where(found.valid >= ENOUGH, 100 * found.covers, np.nan)
            axes.plot(sweep.levels, shares, "o-", color=colour, ms=3, lw=1.2, label=METHODS[method])
        axes.set_ylim(-4, 104)
        axes.set_xlabel(sweep.name + "".join(re.findall(r" \(.*\)$", sweep.axis)), fontsize=9)
        _label_levels(axes, sweep)
    figure.legend(
        *panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False
    )
    figure.supylabel("95 % intervals that hold the truth (%)", fontsize=10)
    _save(figure, path)
