"""Li's parameter study (Fig. 5 to 7) on one region of one scan, and the planner of a scan."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from pulsemap.analysis.result import Region, Result
from pulsemap.core.arrays import lie_between
from pulsemap.core.progress import Progress
from pulsemap.presentation.charts.chart import Chart, NothingToShow, Series, padded, series_colour
from pulsemap.presentation.sheet import Sheet
from pulsemap.pwv.estimate import Estimate
from pulsemap.pwv.features import FEATURES, features_of_beats
from pulsemap.pwv.limits import FEWEST_LINES, upper_limit
from pulsemap.pwv.methods import CONVENTIONAL

LINE_COUNTS = (128, 96, 64, 48, 32, 24, 16, 8)
UPSAMPLINGS = (1, 2, 4, 8, 16, 32, 64)
SHORT_FEATURES = ("Zero", "25 %", "50 %", "Peak", "1st", "2nd")  # in the order of `FEATURES`
FIGURES = ("PWV (m/s)", "Precision (dB)", "r²")
NEEDS_BEATS = "Precision needs two valid beats."


def _figures(estimate: Estimate) -> tuple[float | None, float | None, float | None]:
    """r² is the mean of all fitted beats, since a poor fit is what the study is to show."""
    fits = [beat.r_squared for beat in estimate.beats if beat and beat.r_squared is not None]
    return estimate.pwv, estimate.precision_db, float(np.mean(fits)) if fits else None


def _require_transit(result: Result, region: Region) -> None:
    if not any(region.estimates[key].beats for key in FEATURES):
        raise NothingToShow(" ".join(region.estimates[CONVENTIONAL].reasons))


def _ticks(names: Sequence[object]) -> tuple[tuple[float, str], ...]:
    return tuple((float(at), str(name)) for at, name in enumerate(names))


def lines_inside(result: Result, region: Region) -> np.ndarray:
    """Find the lines of a result's map that lie in one of its regions.

    Parameters
    ----------
    result, region : Result, Region
        An analysis that has a map, and one of its regions.

    Returns
    -------
    ndarray
        (line,) indices into the map's `x`.
    """
    assert result.wave_map is not None
    return np.flatnonzero(lie_between(result.wave_map.x, region.start, region.end))


def timed_again(result: Result, region: Region, count: int, upsampling: int) -> Estimate:
    """Time the 50 % upstroke with fewer lines or another upsampling, and all else unchanged.

    Parameters
    ----------
    result, region : Result, Region
        An analysis that has a map, and one of its regions.
    count : int
        How many of the region's lines to keep, evenly spread from the first to the last.
    upsampling : int
        The factor by which the waveforms are upsampled in time.

    Returns
    -------
    Estimate
        Pooled over the included beats.
    """
    assert result.wave_map is not None
    inside = lines_inside(result, region)
    evenly_spread = np.rint(np.linspace(0, inside.size - 1, count)).astype(int)
    thinned = result.wave_map.on_lines(inside[evenly_spread])
    fit = result.applied.feature_fit
    return features_of_beats(thinned, result.beats, upsampling, (CONVENTIONAL,), fit)[CONVENTIONAL]


def lines_and_upsampling(result: Result, region: Region, progress: Progress) -> Sheet:
    """Repeat the conventional method with fewer lines, and with each upsampling.

    Parameters
    ----------
    result, region : Result, Region
        An analysis, and the one of its regions to study.
    progress : Progress
        Is told how far it has got, and may cancel.

    Returns
    -------
    Sheet
        A row for each combination, and charts of the speed (m/s), the precision (dB) and r².

    Raises
    ------
    NothingToShow
        If no feature was timed in the region.
    """
    _require_transit(result, region)
    inside = lines_inside(result, region)
    counts = [inside.size, *(count for count in LINE_COUNTS if FEWEST_LINES <= count < inside.size)]
    rows = []
    for number, count in enumerate(counts):
        report = partial(progress, "Varying the parameters", number / len(counts))
        for upsampling in UPSAMPLINGS:
            report()
            estimate = timed_again(result, region, count, upsampling)
            rows.append((count, upsampling, *_figures(estimate), " ".join(estimate.reasons)))
    values = np.array([row[2:5] for row in rows], float).reshape(len(counts), len(UPSAMPLINGS), 3)
    x = np.arange(len(UPSAMPLINGS), dtype=float)
    charts = []
    for column, label in enumerate(FIGURES):
        series = [
            Series(
                f"{count} lines",
                x,
                values[number, :, column],
                series_colour(number),
                listed=column == 2,
            )
            for number, count in enumerate(counts)
        ]
        y_range = padded(values[..., column], 0.1, 0.1)
        charts.append(
            Chart(
                FEATURES[CONVENTIONAL],
                "Upsampling",
                label,
                tuple(series),
                x_range=padded(x, 0.06),
                y_range=y_range,
                x_ticks=_ticks(UPSAMPLINGS),
            )
        )
    remark = (
        "Lines are dropped at the recorded frame rate, "
        f"though a scanner would gain frames by it. {NEEDS_BEATS}"
    )
    return Sheet(("Lines", "Upsampling", *FIGURES, "Reasons"), rows, charts, remark)


def six_features(result: Result, region: Region) -> Sheet:
    """Compare the speeds that the six features of the waveform give.

    Parameters
    ----------
    result, region : Result, Region
        An analysis, and the one of its regions to study.

    Returns
    -------
    Sheet
        A row for each feature, and charts of the speed (m/s), the precision (dB) and r².

    Raises
    ------
    NothingToShow
        If no feature was timed in the region.
    """
    _require_transit(result, region)
    estimates = [region.estimates[key] for key in FEATURES]
    values = np.array([_figures(each) for each in estimates], float)
    x = np.arange(6.0)
    spread = np.array([each.sd for each in estimates], float)
    ticks = _ticks(SHORT_FEATURES)
    charts = []
    for column, label in enumerate(FIGURES):
        series = Series(
            label, x, values[:, column], series_colour(0), "rings", spread if column == 0 else None
        )
        y_range = padded(values[:, column], 0.2, 0.1)
        charts.append(
            Chart(
                "", "Feature", label, (series,), x_range=(-0.5, 5.5), y_range=y_range, x_ticks=ticks
            )
        )
    rows = [
        (name, *_figures(each), " ".join(each.reasons))
        for name, each in zip(FEATURES.values(), estimates, strict=True)
    ]
    return Sheet(
        ("Feature", *FIGURES, "Reasons"), rows, charts, f"Bars are the SD over beats. {NEEDS_BEATS}"
    )


def plan(width: float, lines: int, frame_rate: float, swept: bool) -> Sheet:
    """Work out the highest measurable PWV of a scan, and how it grows with the frame rate.

    Parameters
    ----------
    width : float
        Of the image, in metres.
    lines : int
        In each frame.
    frame_rate : float
        In Hz.
    swept : bool
        Whether the lines are fired one by one, and not all at once by plane waves.

    Returns
    -------
    Sheet
        One row with the limit in m/s, and a chart of it up to twice the frame rate.
    """
    sweep = (lines - 1) / lines if swept else 0.0
    limit = upper_limit(width, frame_rate, sweep)
    rates = frame_rate * np.array([0.0, 2.0])
    series = (
        Series("Limit", rates, limit * rates / frame_rate),
        Series("This scan", np.array([frame_rate]), np.array([limit]), series_colour(0), "rings"),
    )
    chart = Chart(
        f"Up to {limit:.2f} m/s can be measured", "Frame rate (Hz)", "Highest PWV (m/s)", series
    )
    header = "Width (mm)", "Lines", "Frame rate (Hz)", "Firing", "Highest PWV (m/s)"
    remark = (
        "Above this a speed is refused. Noise sets a lower bound of its own, "
        "and a region is shorter than the image."
    )
    return Sheet(
        header,
        [(1e3 * width, lines, frame_rate, "line by line" if swept else "plane waves", limit)],
        [chart],
        remark,
    )
