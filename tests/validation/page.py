"""Measures the product on linear tubes, and fills in that page's template."""

import sys
from itertools import count
from pathlib import Path
from string import Template
from typing import NamedTuple

import numpy as np

from pulsemap.pwv.methods import HEADLINE, WHOLE_BEAT
from tests.validation import plots, tables
from tests.validation.sweeps import SWEEPS
from tests.validation.vessels import coverage, hard_scan, median_error, outcome, random_vessel


class Measured(NamedTuple):
    vessels: list
    poor: list
    swept: dict  # by sweep, the outcomes at each level


def measure(run, vessels=200, poor=300, repeats=10):
    """`run` is a kind of `map`."""

    def outcomes(title, scenes):
        print(title, file=sys.stderr)
        return list(run(outcome, scenes))

    seeds = count(1000)
    return Measured(
        outcomes("Random vessels", map(random_vessel, range(vessels))),
        outcomes("Poor scans", map(hard_scan, range(poor))),
        {
            key: [
                outcomes(
                    f"{sweep.name} {level}",
                    [sweep.scene(level, next(seeds)) for _ in range(repeats)],
                )
                for level in sweep.levels
            ]
            for key, sweep in SWEEPS.items()
        },
    )


def write(measured, folder):
    vessels, poor, swept = measured
    for key, by_level in swept.items():
        plots.plot_sweep(key, by_level, folder / "images" / f"validation-{key}.png")
    plots.plot_coverage(swept, folder / "images" / "validation-coverage.png")
    fields = {
        "vessels": len(vessels),
        "by_method": tables.by_method(vessels),
        "median": tables.percent(median_error(vessels, WHOLE_BEAT)),
        "split": sum(each.split for each in vessels),
        "poor": len(poor),
        "by_verdict": tables.by_verdict(poor),
        "repeats": len(swept["speed"][0]),
        "largest_bias": tables.largest_bias(swept),
    }
    fill("tubes.md", fields, folder / "validation-tubes.md")


def fill(template, fields, page):
    text = Path(__file__).with_name(template).read_text(encoding="utf-8")
    page.write_text(Template(text).substitute(fields), encoding="utf-8")


def misses(measured):
    vessels = measured.vessels
    if median_error(vessels, WHOLE_BEAT) > 0.015:
        yield "The two-wave fit's median error is over 1.5 %."
    if not 0.9 <= coverage(vessels, WHOLE_BEAT) <= 0.99:
        yield "Its interval does not cover the truth 90 to 99 % of the time."
    if np.mean([each.split for each in vessels]) > 0.01:
        yield "Over 1 % of the uniform vessels are split."
    if any(
        abs(each.errors[HEADLINE]) > 0.15 for each in measured.poor if each.verdict == "reliable"
    ):
        yield "A poor scan is called reliable, and is off by over 15 %."
