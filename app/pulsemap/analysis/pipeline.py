"""Scan → walls → motion → map → beats → estimates → result.

After an edit, only the stages that it touches are computed again.
"""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from importlib import import_module

import numpy as np

from pulsemap.analysis.gaps import with_gaps_as_faults
from pulsemap.analysis.imt import end_diastolic_frames, measure_imt, with_percentile
from pulsemap.analysis.preparing import prepare_walls
from pulsemap.analysis.result import Result
from pulsemap.analysis.settings import Settings
from pulsemap.analysis.speeds import Early, with_speeds
from pulsemap.analysis.stage_cache import StageCache
from pulsemap.analysis.vessel import Gauge, Vessel
from pulsemap.core.arrays import Floats, lie_between
from pulsemap.core.blas import single_threaded
from pulsemap.core.errors import SettingsError
from pulsemap.core.files import checksum
from pulsemap.core.kernels import cores
from pulsemap.core.progress import Progress, no_progress
from pulsemap.core.scale import Scale, length_scale
from pulsemap.core.units import percent
from pulsemap.scan.scan import Scan
from pulsemap.walls.finding import Finding, find_artery
from pulsemap.walls.intima_media import BOUNDARIES, trace_layers
from pulsemap.walls.lumen import CLEAR
from pulsemap.walls.motion import WallMotion
from pulsemap.walls.tracking import Track, Tracker, choose_tracker, shares_lines, track
from pulsemap.walls.wall import OUTWARD, Side, Wall
from pulsemap.waves.beats import Beat
from pulsemap.waves.rhythm import find_rhythm
from pulsemap.waves.wave_map import FEWEST_FRAMES, Source, WaveMap, map_of_walls, ready_made_map

STEEP = np.radians(15)
UNCLEAR = (
    "The edge of the {} wall is unclear, and so is the diameter: "
    "check that wall, and correct it if need be."
)
UNCONFIRMED = "No pulse confirms that this is an artery: check the walls before using the diameter."
ANY_PHASE = "No beat marks end-diastole, so the intima-media thickness is that of the first frame."
ONE_WALL = (
    "One wall alone also carries any movement of the whole vessel or the probe: "
    "use the distension map."
)


def analyze(scan: Scan, settings: Settings | None = None) -> Result:
    """Measure an artery's pulse wave velocity, diameter and stiffness in a scan.

    This finds and tracks the walls, maps their motion, finds the beats, divides the vessel into
    regions where its wall changes, and runs every method on each region.

    Parameters
    ----------
    scan : Scan
        From `open_scan` or `sample_scan`.
    settings : Settings, optional
        By default PulseMap makes every choice. Stiffness needs a `pressure`, or a waveform of it.

    Returns
    -------
    Result
        In SI units. Each of its `regions` has a `headline` with the speed to report, and the
        `estimates` of all methods. If the scan supports no speed, that is no error: `pwv` is None,
        and the verdict's `reasons` say why. Read the result's `notes` too.

    Raises
    ------
    PulseMapError
        If the settings do not fit the scan, such as a region outside it, or it cannot be read.

    Examples
    --------
    >>> scan = pulsemap.sample_scan("swept")  # or pulsemap.open_scan("scan.h5")
    >>> result = pulsemap.analyze(scan, pulsemap.Settings(pressure=(14_500, 11_100)))
    >>> headline = result.regions[0].headline
    >>> speed, interval = headline.pwv, headline.ci95  # m/s
    >>> level, reasons = headline.verdict
    >>> pulsemap.write_results_csv(result, "results.csv")
    """
    return Pipeline(scan).run(settings or Settings())


class Pipeline:
    """The analysis of one scan, which caches each stage's latest values by their inputs.

    Parameters
    ----------
    scan : Scan
        Which must stay open while the pipeline is used.
    """

    def __init__(self, scan: Scan) -> None:
        self.scan = scan
        self._cache = StageCache()
        self._stage = self._cache.stage
        self._traced = False  # the first headline does not wait for the intima-media thickness

    def run(
        self,
        settings: Settings,
        progress: Progress = no_progress,
        early: Early = lambda _result: None,
    ) -> Result:
        """Analyse the scan, as `analyze` does.

        Parameters
        ----------
        settings : Settings
            For this run.
        progress : Progress
            Is told how far each stage has got, and may cancel.
        early : callable
            May be handed a result that has its headlines but is not yet `complete`.

        Returns
        -------
        Result
            Complete, and with the checksum of the scan's file.
        """
        # It brings most of scipy, which is too slow to load with the window or in several threads.
        import_module("scipy.signal")
        with single_threaded():
            result = self._run(settings, progress, early)
        if self.scan.store is not None:
            self.scan.store(progress)
        if self.scan.path is None:
            return result
        compute = partial(checksum, self.scan.path, progress, sampled=self.scan.is_part)
        return replace(result, checksum=self._stage("checksum", (), compute))

    def _run(self, settings: Settings, progress: Progress, early: Early) -> Result:
        scan = self.scan
        result = Result(scan=scan, settings=settings, regions=(), doubts=scan.doubts)
        if scan.unmeasurable_reason:
            span = scan.geometry.bounds[:2] if scan.geometry.samples else (0.0, 0.0)
            doubts = tuple(dict.fromkeys((scan.unmeasurable_reason, *scan.doubts)))
            return _refused(replace(result, doubts=doubts), span, scan.unmeasurable_reason)
        if scan.kind == "map":
            if settings.map_source != "distension":
                raise SettingsError(
                    "A ready-made map holds one kind of motion, so no other wall can be chosen."
                )
            if scan.content.wall != "distension":
                result = replace(result, doubts=(*scan.doubts, ONE_WALL))
            return self._measure(result, progress, early)

        tracker = choose_tracker(scan.kind, settings.tracker)
        walls, confidence, (_, remark, candidates) = self._walls(settings, progress)
        width = _lumen_width(walls)
        result = replace(result, scale=Scale(length=1.0 if width is None else length_scale(width)))
        result = _with_window(result, width)
        tracks = self._tracks(walls, tracker, result.window_used, result.scale.length, progress)
        result = replace(
            result, tracker=tracker, tracks=tracks, confidence=confidence, candidates=candidates
        )
        result = _with_cautions(
            result, *(UNCLEAR.format(side) for side, each in confidence.items() if each < CLEAR)
        )
        if len(tracks) < 2:
            assert remark is not None
            return _refused(result, scan.geometry.bounds[:2], remark)
        pair = tracks["anterior"], tracks["posterior"]
        motion = self._stage("motion", pair, partial(WallMotion.of, scan.geometry, *pair))
        doubts = result.doubts
        if remark:
            doubts += (remark,)
        if settings.map_source != "distension":
            doubts += (ONE_WALL,)
        return self._measure(replace(result, motion=motion, doubts=doubts), progress, early)

    def _walls(
        self, settings: Settings, progress: Progress
    ) -> tuple[dict[Side, Wall], dict[Side, float], Finding]:
        """Find the walls that are not drawn.

        Returns the walls of both kinds, the confidence in the found ones, and the search's outcome.
        """
        drawn: dict[Side, Wall] = {}
        for side in OUTWARD:
            wall = settings.drawn(side)
            if wall is not None:
                drawn[side] = wall
        if len(drawn) == 2:
            return drawn, {}, Finding(None)
        finding = self._stage(
            "artery", settings.lumen, partial(find_artery, self.scan, settings.lumen, progress)
        )
        lumen = finding.lumen
        if lumen is None:
            if drawn:
                finding = Finding(None, "Only one wall is drawn: draw the other as well.")
            return drawn, {}, finding
        confidence = {side: each for side, each in lumen.confidence.items() if side not in drawn}
        found: dict[Side, Wall] = {"anterior": lumen.anterior, "posterior": lumen.posterior}
        return found | drawn, confidence, finding

    def _tracks(
        self,
        walls: dict[Side, Wall],
        tracker: Tracker,
        window: float,
        size: float,
        progress: Progress,
    ) -> dict[Side, Track]:
        prepare = partial(prepare_walls, self.scan, walls, tracker, window, size, progress)
        self._stage("prepared", (*walls.values(), tracker, window, size), prepare)

        def follow(side: Side) -> Track:
            compute = partial(track, self.scan, walls[side], side, tracker, window, progress, size)
            return self._stage(side, (walls[side], tracker, window, size), compute)

        # With more threads than cores, one that holds the interpreter can be set aside while the
        # window waits for it.
        threads = 1 if shares_lines(self.scan, tracker) and cores() < 4 else 2
        with ThreadPoolExecutor(threads, "pulsemap-track") as pool:
            return dict(zip(walls, pool.map(follow, walls), strict=True))

    def _map(self, motion: WallMotion | None, source: Source) -> WaveMap:
        build = (
            partial(ready_made_map, self.scan)
            if motion is None
            else partial(map_of_walls, self.scan, motion, source)
        )
        return self._stage(f"{source} map", motion, build)

    def _at_scale(self, wave_map: WaveMap, scale: Scale) -> WaveMap:
        """Give the same map object for the same scale, so that later stages stay cached."""
        if scale == wave_map.scale:
            return wave_map
        return self._stage(
            f"scaled {wave_map.source} map",
            (wave_map, scale),
            partial(replace, wave_map, scale=scale),
        )

    def _measure(self, result: Result, progress: Progress, early: Early) -> Result:
        """Run the stages that follow the walls' motion, or a ready-made map."""
        scan, settings, motion = self.scan, result.settings, result.motion
        x = scan.geometry.line_x if motion is None else motion.x
        lines = _lines_within(x, settings.region)
        if motion is None:
            first_diameter = scan.read(0, 1)[0] if scan.content.quantity == "diameter" else None
        else:
            first_diameter = motion.diameter[0]
            result = _with_cautions(result, _about_angle(motion, lines))
        if scan.frames < FEWEST_FRAMES:
            what = "A single picture" if scan.frames == 1 else f"A scan of {scan.frames} frames"
            diameter = None if first_diameter is None else float(np.median(first_diameter[lines]))
            span = float(x[lines][0]), float(x[lines][-1])
            reason = f"{what} shows no pulse: record a cine of at least one beat."
            return self._with_imt(_refused(result, span, reason, diameter))

        progress("Mapping the pulse", 0.0)
        distension = self._map(motion, "distension")
        find = partial(find_rhythm, distension, settings.signals_with(scan).get("ecg"))
        signals = settings.signals, settings.signal_offset
        beats, why_no_beats, remark, time_scale = self._stage("beats", (distension, *signals), find)
        length = (
            _length_of_map(first_diameter, time_scale) if motion is None else result.scale.length
        )
        result = replace(result, scale=Scale(time_scale, length))
        distension = self._at_scale(distension, result.scale)
        raw = self._at_scale(self._map(motion, settings.map_source), result.scale)
        cutoff = result.applied.low_pass
        wave_map = self._stage("filter", (raw, cutoff), partial(raw.filtered, cutoff))
        beats = _choose_beats(with_gaps_as_faults(beats, scan, settings), settings)
        if beats and not any(beat.included for beat in beats):
            why_no_beats = (
                "No beat is included: take one back in, "
                "or widen the time window to hold a whole upstroke."
            )
        gauge = Gauge(scan, settings, distension, first_diameter, beats, why_no_beats)
        result = replace(result, wave_map=wave_map, beats=beats, vessel=gauge.measure(lines))
        result = _with_cautions(
            result, remark, UNCONFIRMED if motion is not None and not beats else None
        )
        if self._traced:  # so that the boundaries do not vanish from the window at each edit
            return with_speeds(
                self._with_imt(result), raw, lines, gauge, self._cache, progress, early
            )
        return self._with_imt(with_speeds(result, raw, lines, gauge, self._cache, progress, early))

    def _with_imt(self, result: Result) -> Result:
        if result.motion is None:
            return result
        scan, settings, far_wall = self.scan, result.settings, result.tracks["posterior"]
        for key, name in BOUNDARIES.items():
            drawn = settings.drawn(key)
            if drawn is not None and not 0 <= drawn.frame < scan.frames:
                raise SettingsError(
                    f"The {name} boundary is drawn on a frame that this scan lacks: draw it again."
                )
        diastoles = end_diastolic_frames(scan, result.beats, result.vessel)
        frames = diastoles or (0,)
        tracing = self._stage(
            "layers", (far_wall, frames), partial(trace_layers, scan, far_wall, frames)
        )
        self._traced = True
        imt = measure_imt(scan, far_wall, tracing, settings, result.scale.length)
        if imt.mean is not None and not (settings.intima and settings.adventitia):
            unsure = (ANY_PHASE,) if scan.frames > 1 and not diastoles else ()
            imt = replace(imt, beats=len(diastoles), cautions=imt.cautions + unsure)
        return replace(result, imt=with_percentile(imt, settings, result.diameter.mean))


def _choose_beats(beats: tuple[Beat, ...], settings: Settings) -> tuple[Beat, ...]:
    """Include the beats that rise within the time window, unless the settings exclude them."""
    start, end = settings.time_window or (-np.inf, np.inf)
    chosen = []
    for beat in beats:
        rises_within = start <= beat.foot and beat.upstroke <= end
        chosen.append(replace(beat, included=rises_within and not settings.excludes(beat)))
    return tuple(chosen)


def _refused(
    result: Result, span: tuple[float, float], reason: str, diameter: float | None = None
) -> Result:
    return replace(result, vessel=Vessel.unmeasured(reason, diameter)).untimed(span, reason)


def _with_cautions(result: Result, *notes: str | None) -> Result:
    return replace(result, cautions=(*result.cautions, *filter(None, notes)))


def _about_angle(motion: WallMotion, lines: slice) -> str | None:
    angle = float(np.abs(motion.obliquity[lines]).mean())
    if angle < STEEP:
        return None
    return (
        f"The beams meet the vessel {np.degrees(angle):.0f}° off square, "
        "so the distension may read up to "
        f"{percent(np.sin(angle) ** 2)} low: rock the probe until the walls are level."
    )


def _with_window(result: Result, lumen: float | None) -> Result:
    """Cut the tracking window to the `lumen`'s width (m), or else doubt it, and say which."""
    wanted = result.applied.tracking_window
    longest = wanted if lumen is None else float(f"{lumen:.2g}")
    if wanted <= longest:
        return result
    if result.settings.window_within_lumen:
        return replace(result, shortened_window=longest)
    too_long = (
        f"The tracking window of {1e3 * wanted:g} mm is longer than the lumen is wide, so it may "
        f"follow the other wall too: shorten it to {1e3 * longest:g} mm."
    )
    return replace(result, doubts=(*result.doubts, too_long))


def _lumen_width(walls: dict[Side, Wall]) -> float | None:
    """The usual distance (m) between the two walls, if there are two."""
    if len(walls) < 2:
        return None
    near = np.median(walls["anterior"].curve()[1])
    far = np.median(walls["posterior"].curve()[1])
    return max(float(far - near), 1e-4)


def _length_of_map(diameter: Floats | None, time_scale: float) -> float:
    """The length scale of a ready-made map. Without a diameter, a fast heart means a small size."""
    if diameter is not None and np.median(diameter) > 0:
        return length_scale(float(np.median(diameter)))
    return min(time_scale, 1.0)


def _lines_within(x: Floats, region: tuple[float, float] | None) -> slice:
    if region is None:
        return slice(0, x.size)
    inside = np.flatnonzero(lie_between(x, *region))
    if not inside.size:
        raise SettingsError(
            "The region holds no part of the walls: "
            f"keep it within {1e3 * x[0]:.1f} to {1e3 * x[-1]:.1f} mm."
        )
    return slice(int(inside[0]), int(inside[-1]) + 1)
