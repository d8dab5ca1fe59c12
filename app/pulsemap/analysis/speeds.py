"""From a map and its beats to regions, each with every method's estimate."""

import logging
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import TypeVar

import numpy as np

from pulsemap.analysis.memory import Memory
from pulsemap.analysis.result import Region, Result
from pulsemap.analysis.verdict import cross_checked, judge
from pulsemap.analysis.vessel import Gauge
from pulsemap.progress import Cancelled, Progress
from pulsemap.pwv.estimate import Estimate, Options, Segment
from pulsemap.pwv.limits import too_few_lines, why_no_transit
from pulsemap.pwv.methods import ESTIMATORS, HEADLINE, METHODS, PENDING, Estimator, refuse_all
from pulsemap.pwv.piecewise import piecewise
from pulsemap.pwv.transitions import BLUR, examine
from pulsemap.pwv.two_wave.joints import across_joints
from pulsemap.waves.wave_map import WaveMap

T = TypeVar("T")
Early = Callable[[Result], object]
log = logging.getLogger(__name__)
UNEXAMINED = "The stretch could not be searched for transitions: check that it is uniform, or set them by hand."
SEVERAL = "The stretch has more than one region, and each has a stiffness of its own."


def with_speeds(
    result: Result, unfiltered: WaveMap, lines: slice, gauge: Gauge, memory: Memory, progress: Progress, early: Early
) -> Result:
    """`lines` are the chosen ones of the result's map. `early` gets the headline before the other methods start."""
    assert result.wave_map is not None
    wave_map, settings, beats = result.wave_map, result.settings, result.beats
    chosen, inputs = wave_map.on_lines(lines), (wave_map, lines.start, lines.stop, beats)
    first, last = float(chosen.x[0]), float(chosen.x[-1])
    if reasons := [reason for reason in (why_no_transit(chosen), gauge.no_beats) if reason]:
        return replace(result, regions=(Region.refused(first, last, result.vessel, *reasons),))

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
    options = Options(*(getattr(settings, name) for name in Options._fields))
    numbers = range(len(edges) - 1)
    finished: list[object] = []

    def run(estimator: Estimator, number: int, headline: Estimate | None = None) -> dict[str, Estimate]:
        def report() -> None:
            progress("Estimating the speed", len(finished) / (len(numbers) * len(ESTIMATORS)))

        report()
        start, stop = cuts[number : number + 2]
        region = slice(start, stop)
        reason = too_few_lines(stop - start) or why_no_transit(wave_map.on_lines(region))
        if reason:
            return {key: each for key, each in refuse_all(reason).items() if key in estimator.methods}
        segment = Segment(wave_map.on_lines(region), unfiltered.on_lines(region), beats, options, report, headline)
        used = wave_map, start, stop, beats, *(getattr(options, name) for name in estimator.options)
        estimates = memory.stage((number, *estimator.methods), used, partial(estimator.run, segment))
        finished.append(estimator)
        return estimates

    vessels = [result.vessel]
    if len(numbers) > 1:
        vessels = [gauge.measure(slice(*pair)) for pair in pairwise(cuts)]
        result = replace(result, vessel=result.vessel.without_stiffness(SEVERAL))
    result = replace(result, uniformity=uniformity, timed=True)
    crossed = [[at for at in detected if start + BLUR < at < end - BLUR] for start, end in pairwise(edges)]

    def regions(found: list[dict[str, Estimate]]) -> tuple[Region, ...]:
        return tuple(
            Region(*span, cross_checked(estimates), judge(estimates, result.doubts, int(count), inside), vessel)
            for span, count, estimates, inside, vessel in zip(
                pairwise(edges), np.diff(cuts), found, crossed, vessels, strict=True
            )
        )

    with ThreadPoolExecutor(2, "pulsemap-estimate") as pool:
        headlines = alone = [each[HEADLINE] for each in pool.map(partial(run, ESTIMATORS[0]), numbers)]
        if len(alone) > 1 and uniformity is not None:
            bore = 1.0 if gauge.at_first is None else np.interp(uniformity.x, wave_map.x, gauge.at_first)
            headlines = across_joints(alone, edges[1:-1], uniformity.x, uniformity.amplitude / bore)
        found = [dict.fromkeys(METHODS, PENDING) | {HEADLINE: each} for each in headlines]
        early(replace(result, regions=regions(found), complete=False))

        runs = [
            (number, pool.submit(run, each, number, alone[number])) for number in numbers for each in ESTIMATORS[1:]
        ]
        sliding = settings.piecewise_kernel, settings.piecewise_overlap, settings.upsampling
        slide = partial(memory.stage, "piecewise", (inputs, sliding), partial(piecewise, chosen, beats, *sliding))
        along = pool.submit(_unless_faulty, slide)
    for number, each in runs:
        found[number] |= each.result()
    return replace(result, regions=regions(found), piecewise=along.result())


def _unless_faulty(compute: Callable[[], T]) -> T | None:
    """As with an estimator, a fault here must not take the other results with it."""
    try:
        return compute()
    except Cancelled:
        raise
    except Exception:
        log.exception("A step of the analysis failed")
        return None
