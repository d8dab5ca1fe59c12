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
    # Read from the R waves, the beats are overlaid by those, and the periods keep their place after the usual foot.
    waves = {
        n: wave
        for n in detail.curves
        if view.from_r_wave and (wave := result.beats[n].r_wave) is not None
    }
    delay = (
        float(np.mean([detail.curves[n].foot - wave for n, wave in waves.items()]))
        if waves
        else 0.0
    )
    series = []
    for beat, each in detail.curves.items():
        kept = np.flatnonzero(each.moving & (np.abs(each.slowness) > 1e-3))
        kept = kept[
            kept % max(round(result.scale.time * BAR_SPACING / (each.time[1] - each.time[0])), 1)
            == 0
        ]
        speed = 1 / each.slowness[kept]
        since, error = (
            1e3 * (each.time[kept] - (waves[beat] + delay if beat in waves else each.foot)),
            speed**2 * each.slowness_spread[kept],
        )
        series.append(
            Series(
                f"Beat {beat + 1}",
                since,
                speed,
                series_colour(beat),
                "dots",
                error,
                len(detail.curves) <= 4,
            )
        )
    edges = tuple(1e3 * edge for edge in detail.periods)
    spans = [
        Span(name, edges[n], edges[n + 1], PERIOD_COLOURS[n])
        for n, name in enumerate(("I", "II", "III"))
    ]
    found = "No valid PWV" if estimate.pwv is None else f"II {estimate.pwv:.2f} m/s"
    if estimate.reflection is not None:
        found += f", III {estimate.extras['reflected_pwv_m_s']:.1f} m/s from {1e3 * estimate.reflection.distance:.0f} mm"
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
            f"Time from the {'R wave' if waves else 'foot'} (ms)",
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
