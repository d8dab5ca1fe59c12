"""Ito's Fig. 4 and 5: the phase of one beat, and the speed through every beat."""

import numpy as np

from pulsemap.analysis.result import Result
from pulsemap.core.progress import Progress
from pulsemap.presentation.charts.chart import Chart, Series, Span, line_image, series_colour
from pulsemap.presentation.charts.choice import beat_in_view, nothing
from pulsemap.presentation.view import View, region_in_view
from pulsemap.pwv.phase import PhaseDetail

SHOWN_SPEED = 20.0  # m/s
BAR_SPACING = 2e-3  # s
PERIOD_COLOURS = ("#999999", "#00B386", "#D55E00")


def phase_charts(result: Result, view: View, progress: Progress) -> list[Chart]:
    """Chart the phase method for the region and the beat at the cursors.

    Parameters
    ----------
    result : Result
        The analysis of a scan.
    view : View
        The frame, position and method that are shown.
    progress : Progress
        Unused: these charts are quick to make.

    Returns
    -------
    list[Chart]
        The beat's wrapped and unwrapped phase, and the speed through all beats, overlaid.

    Raises
    ------
    NothingToShow
        If the phase was not measured.
    """
    estimate = region_in_view(result, view).estimates["phase"]
    detail = estimate.detail
    if not isinstance(detail, PhaseDetail):
        nothing(estimate)
    number = beat_in_view(result, view, detail.curves)
    curve = detail.curves[number]
    degrees = np.degrees(curve.phase)
    wrapped = line_image(
        (degrees + 180) % 360 - 180, curve.time, curve.x, (-180, 180), "twilight", "Phase (°)"
    )
    unwrapped = line_image(
        degrees, curve.time, curve.x, (degrees.min(), degrees.max()), "viridis", "Phase (°)"
    )
    # When time is read from the R wave, the beats are aligned on their R waves, and the periods
    # keep their place after the mean foot.
    r_waves: dict[int, float] = {}
    for beat in detail.curves:
        r_wave = result.beats[beat].r_wave
        if view.from_r_wave and r_wave is not None:
            r_waves[beat] = r_wave
    delays = [detail.curves[beat].foot - instant for beat, instant in r_waves.items()]
    delay = float(np.mean(delays)) if delays else 0.0
    series = []
    for beat, each in detail.curves.items():
        kept = np.flatnonzero(each.moving & (np.abs(each.slowness) > 1e-3))
        stride = max(round(result.scale.time * BAR_SPACING / (each.time[1] - each.time[0])), 1)
        kept = kept[kept % stride == 0]
        speed = 1 / each.slowness[kept]
        error = speed**2 * each.slowness_spread[kept]
        foot = r_waves[beat] + delay if beat in r_waves else each.foot
        since = 1e3 * (each.time[kept] - foot)
        colour = series_colour(beat)
        listed = len(detail.curves) <= 4
        series.append(Series(f"Beat {beat + 1}", since, speed, colour, "dots", error, listed))
    edges = tuple(1e3 * edge for edge in detail.periods)
    spans = [
        Span(name, edges[n], edges[n + 1], PERIOD_COLOURS[n])
        for n, name in enumerate(("I", "II", "III"))
    ]
    found = "No valid PWV" if estimate.pwv is None else f"II {estimate.pwv:.2f} m/s"
    if estimate.reflection is not None:
        reflected = estimate.extras["reflected_pwv_m_s"]
        found += f", III {reflected:.1f} m/s from {1e3 * estimate.reflection.distance:.0f} mm"
    return [
        Chart(
            f"Wrapped, beat {number + 1}",
            "Time (s)",
            "Position (mm)",
            image=wrapped,
            x_is="time",
            y_is="position",
        ),
        Chart(
            "Unwrapped", "Time (s)", "Position (mm)", image=unwrapped, x_is="time", y_is="position"
        ),
        Chart(
            found,
            f"Time from the {'R wave' if r_waves else 'foot'} (ms)",
            "PWV, + rightwards (m/s)",
            tuple(series),
            spans=tuple(span for span in spans if span.end > span.start),
            handles=edges,
            x_origin=-1e3 * delay,
            x_range=(
                1e3 * (curve.time[0] - curve.foot),
                max(1e3 * (curve.time[-1] - curve.foot), edges[-1] + 5 * result.scale.time),
            ),
            y_range=(-SHOWN_SPEED, SHOWN_SPEED),
        ),
    ]
