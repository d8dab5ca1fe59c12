"""From a map and its beats to regions, each with its headline and every method's estimate."""

import logging
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import TypeVar

import numpy as np

from pulsemap.analysis.headline import Circumstances, choose_headline, cross_checked
from pulsemap.analysis.result import Region, Result
from pulsemap.analysis.settings import Settings
from pulsemap.analysis.stage_cache import StageCache
from pulsemap.analysis.verdict import judge
from pulsemap.analysis.vessel import Gauge, Vessel
from pulsemap.core.arrays import Floats
from pulsemap.core.progress import Cancelled, Progress
from pulsemap.pwv.diastolic.joints import share_across_joints
from pulsemap.pwv.diastolic.wall_law import WallFacts
from pulsemap.pwv.estimate import Estimate, Segment
from pulsemap.pwv.limits import too_few_lines, why_no_transit
from pulsemap.pwv.methods import (
    ESTIMATORS,
    HEADLINE,
    METHODS,
    PENDING,
    WHOLE_BEAT,
    Estimator,
    refuse_all,
)
from pulsemap.pwv.piecewise import piecewise
from pulsemap.pwv.steps import measure_steps
from pulsemap.pwv.transitions import BLUR, examine
from pulsemap.pwv.two_wave.joints import across_joints
from pulsemap.waves.wave_map import WaveMap

T = TypeVar("T")
Early = Callable[[Result], object]
log = logging.getLogger(__name__)
UNEXAMINED = "The stretch could not be searched for transitions: check that it is uniform, or set them by hand."
SEVERAL = "The stretch has more than one region, and each has a stiffness of its own."


def with_speeds(
    result: Result,
    unfiltered: WaveMap,
    lines: slice,
    gauge: Gauge,
    memory: StageCache,
    progress: Progress,
    early: Early,
) -> Result:
    """`lines` are the chosen ones of the result's map. `early` gets the headline before the other methods start."""
    assert result.wave_map is not None
    wave_map, settings, beats = result.wave_map, result.applied, result.beats
    chosen, inputs = wave_map.on_lines(lines), (wave_map, lines.start, lines.stop, beats)
    first, last = float(chosen.x[0]), float(chosen.x[-1])
    if reasons := [reason for reason in (why_no_transit(chosen), gauge.no_beats) if reason]:
        return result.untimed((first, last), *reasons)

    progress("Looking for transitions", 0.0)
    own: tuple[object, ...] = settings.correlation_window, settings.auc_area
    compute = partial(examine, chosen, beats, settings.correlation_window, settings.auc_area)
    uniformity = _unless_faulty(partial(memory.stage, "uniformity", (inputs, own), compute))
    if uniformity is None and settings.transitions is None:
        result = replace(result, doubts=(*result.doubts, UNEXAMINED))
    detected = uniformity.transitions if uniformity else ()
    transitions = detected if settings.transitions is None else settings.transitions
    edges = [first, *(at for at in transitions if first < at < last), last]
    cuts = [lines.start, *np.searchsorted(wave_map.x, edges[1:-1]).tolist(), lines.stop]
    numbers = range(len(edges) - 1)
    finished: list[object] = []

    vessels = [result.vessel]
    if len(numbers) > 1:
        vessels = [gauge.measure(slice(*pair)) for pair in pairwise(cuts)]
        result = replace(result, vessel=result.vessel.without_stiffness(SEVERAL))
    result = replace(result, uniformity=uniformity, timed=True)

    def run(
        estimator: Estimator, number: int, two_wave: Estimate | None = None
    ) -> dict[str, Estimate]:
        def report() -> None:
            progress("Estimating the speed", len(finished) / (len(numbers) * len(ESTIMATORS)))

        report()
        start, stop = cuts[number : number + 2]
        region = slice(start, stop)
        reason = too_few_lines(stop - start) or why_no_transit(wave_map.on_lines(region))
        if reason:
            return {
                key: each for key, each in refuse_all(reason).items() if key in estimator.methods
            }
        wall = _wall_facts(settings, vessels[number], (number > 0, number < numbers[-1]))
        options = settings.read_by(estimator.methods)
        segment = Segment(
            wave_map.on_lines(region),
            unfiltered.on_lines(region),
            beats,
            options,
            report,
            wall,
            two_wave,
        )
        used = (
            wave_map,
            start,
            stop,
            beats,
            *options.values(),
            wall if estimator.reads_wall else None,
        )
        estimates = memory.stage(
            (number, *estimator.methods), used, partial(estimator.run, segment)
        )
        finished.append(estimator)
        return estimates

    blur = result.scale.length * BLUR
    circumstances = [
        Circumstances(
            result.doubts,
            result.cautions,
            int(count),
            tuple(x for x in detected if a + blur < x < b - blur),
        )
        for count, (a, b) in zip(np.diff(cuts), pairwise(edges), strict=True)
    ]
    steps = _steps_in_strain(result, gauge, edges[1:-1])

    with ThreadPoolExecutor(2, "pulsemap-estimate") as pool:
        transit = [each[HEADLINE] for each in pool.map(partial(run, ESTIMATORS[0]), numbers)]
        if steps is not None:
            transit = share_across_joints(transit, *steps)
        headlines = list(map(choose_headline, transit, vessels, circumstances))
        found = [dict.fromkeys(METHODS, PENDING) | {HEADLINE: each} for each in transit]

        def region(number: int) -> Region:
            given, estimates = circumstances[number], found[number]
            verdict = judge(
                estimates[WHOLE_BEAT], given.doubts, given.lines, given.crossed, result.scale.length
            )
            start, end = edges[number : number + 2]
            return Region(
                start, end, cross_checked(estimates), verdict, vessels[number], headlines[number]
            )

        early(replace(result, regions=tuple(map(region, numbers)), complete=False))

        alone = [each[WHOLE_BEAT] for each in pool.map(partial(run, ESTIMATORS[1]), numbers)]
        runs = [
            (number, pool.submit(run, each, number, alone[number]))
            for number in numbers
            for each in ESTIMATORS[2:]
        ]
        sliding = settings.piecewise_kernel, settings.piecewise_overlap, settings.upsampling
        slide = partial(
            memory.stage,
            "piecewise",
            (inputs, sliding),
            partial(piecewise, chosen, beats, *sliding),
        )
        along = pool.submit(_unless_faulty, slide)
    for number, estimate in enumerate(alone if steps is None else across_joints(alone, *steps)):
        found[number][WHOLE_BEAT] = estimate
    for number, each in runs:
        found[number] |= each.result()
    return replace(result, regions=tuple(map(region, numbers)), piecewise=along.result())


def _wall_facts(settings: Settings, vessel: Vessel, joints: tuple[bool, bool]) -> WallFacts:
    """The pressures are those that the stiffness used, which may be scaled from the arm or come from a waveform."""
    used, pressure = vessel.stiffness.mean, settings.pressure
    if used.systolic_pressure is not None and used.diastolic_pressure is not None:
        pressure = used.systolic_pressure, used.diastolic_pressure
    diameter = vessel.diameter.diastolic
    if diameter is not None and settings.map_source != "distension":
        diameter /= 2  # one wall moves by half of the distension
    return WallFacts(settings.wall_law, pressure, diameter, settings.density, joints)


def _steps_in_strain(
    result: Result, gauge: Gauge, joints: list[float]
) -> tuple[Floats, Floats] | None:
    """The step of the strain's logarithm at each joint, and its standard error. None if there is nothing to measure."""
    uniformity = result.uniformity
    if not joints or uniformity is None or result.wave_map is None:
        return None
    bore = (
        1.0
        if gauge.at_first is None
        else np.interp(uniformity.x, result.wave_map.x, gauge.at_first)
    )
    return measure_steps(uniformity.x, np.log(uniformity.amplitude / bore), joints, uniformity.size)


def _unless_faulty(compute: Callable[[], T]) -> T | None:
    """As with an estimator, a fault here must not take the other results with it."""
    try:
        return compute()
    except Cancelled:
        raise
    except Exception:
        log.exception("A step of the analysis failed")
        return None
