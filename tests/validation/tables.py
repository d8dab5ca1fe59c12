"""The validation page's tables, as Markdown."""

import numpy as np

from pulsemap.core import units
from pulsemap.pwv.methods import HEADLINE, METHODS
from tests.validation.sweeps import ENOUGH, SWEEPS, summarise
from tests.validation.vessels import coverage


def percent(share, digits=1):
    return "" if np.isnan(share) else units.percent(share, digits)


def markdown_table(header, rows):
    lines = [f"| {' | '.join(row)} |" for row in (header, *rows)]
    return "\n".join([lines[0], "|---|" + "--:|" * (len(header) - 1), *lines[1:]])


def by_method(outcomes):
    rows = []
    for key, name in METHODS.items():
        errors = np.abs([each.errors[key] for each in outcomes])
        valid = errors[np.isfinite(errors)]
        spread = np.quantile(valid, [0.5, 0.95]) if valid.size else [np.nan] * 2
        share, covers = valid.size / errors.size, coverage(outcomes, key)
        rows.append([name, percent(share, 0), *map(percent, spread), percent(covers, 0)])
    return markdown_table(
        ["Method", "Valid", "Median error", "95th percentile", "Interval covers"], rows
    )


def by_verdict(outcomes):
    rows = []
    for level in ("reliable", "doubtful", "not measurable"):
        given = [each for each in outcomes if each.verdict == level]
        errors = [abs(each.errors[HEADLINE]) for each in given] or [np.nan]
        figures = np.median(errors), np.max(errors), coverage(given, HEADLINE)
        rows.append([level, str(len(given)), *map(percent, figures)])
    return markdown_table(
        ["Verdict", "Scans", "Median error", "Largest error", "Interval covers"], rows
    )


def largest_bias(swept):
    """With a dagger where the method is mostly refused at some level."""

    def cell(found):
        bias = found.bias[found.valid >= ENOUGH]
        if not bias.size:
            return "refused"
        largest = round(max(bias, key=abs))
        return (f"{largest:+d}".replace("-", "−") if largest else "0") + "†" * (
            bias.size < found.bias.size
        )

    rows = [
        [name, *(cell(summarise(swept[key], method)) for key in SWEEPS)]
        for method, name in METHODS.items()
    ]
    return markdown_table(["Method", *(sweep.name for sweep in SWEEPS.values())], rows)
