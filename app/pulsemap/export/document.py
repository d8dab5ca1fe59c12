"""The result document, as docs/formats.md describes it."""

import json
import os
from pathlib import Path
from typing import Any

from pulsemap.analysis.headline import Headline
from pulsemap.analysis.record import Record
from pulsemap.analysis.result import Result
from pulsemap.analysis.settings import OPTIONS, Settings
from pulsemap.analysis.verdict import Verdict
from pulsemap.core.files import replacing
from pulsemap.core.units import MMHG, mm
from pulsemap.core.version import DISCLAIMER, VERSION
from pulsemap.presentation.facts import facts_document
from pulsemap.presentation.imt import imt_document
from pulsemap.presentation.stiffness import kilopascals, stiffness_document
from pulsemap.pwv.estimate import Estimate
from pulsemap.pwv.piecewise import Piecewise
from pulsemap.walls.wall import OUTWARD, Wall
from pulsemap.waves.diameter import Diameter

Json = dict[str, Any]


def per_minute(hertz: float | None) -> float | None:
    return None if hertz is None else 60 * hertz


def result_document(result: Result) -> Json:
    """Plain values that `json.dumps` takes. What does not apply is None or empty, never NaN."""
    scan, motion, settings = result.scan, result.motion, result.settings
    return {
        "format": "pulsemap-result",
        "version": 1,
        "program": {"name": "PulseMap", "version": VERSION, "notice": DISCLAIMER},
        "scan": {
            "name": scan.name,
            "format": scan.format,
            "kind": scan.kind if scan.channels is None else "channel",
            "frames": scan.frames,
            "lines": scan.lines,
            "frame_rate_hz": scan.frame_rate,
            "pixel_size_mm": mm(scan.pixel_size),
            "facts": facts_document(scan.facts),
            "patient": dict(scan.patient) or None,
            "sha256": result.checksum,
            "simulated_pwv_m_s": list(scan.true_speeds),
        },
        "record": record_document(result.record),
        "settings": _settings(result.applied)
        | {"tracker": result.tracker, "automatic": list(settings.automatic)},
        "notes": list(result.notes),
        "walls": {
            "x_mm": [] if motion is None else (1e3 * motion.x).tolist(),
            **{
                f"{side}_mm": [] if motion is None else (1e3 * motion.outline(side)).tolist()
                for side in OUTWARD
            },
            "confidence": {side: result.confidence.get(side) for side in OUTWARD},
            "candidates_mm": [[1e3 * at for at in lumen.middle] for lumen in result.candidates],
        },
        "heart_rate_per_min": per_minute(result.heart_rate),
        "beats": [
            {
                "start_s": beat.start,
                "end_s": beat.end,
                "included": beat.included,
                "foot_s": beat.foot,
                "r_wave_s": beat.r_wave,
                "diameter": _diameter(diameter),
                "fault": beat.fault,
            }
            for beat, diameter in zip(result.beats, result.vessel.beats, strict=True)
        ],
        "transitions_mm": [mm(at) for at in result.transitions],
        "regions": [
            {
                "start_mm": mm(region.start),
                "end_mm": mm(region.end),
                "headline": headline_document(region.headline),
                "verdict": _verdict(region.verdict),
                "estimates": {
                    key: _pooled(each)
                    | {"youngs_modulus_kpa": kilopascals(result.moduli(region.vessel, each.pwv))}
                    for key, each in region.estimates.items()
                },
                "diameter": _diameter(region.diameter),
                "stiffness": stiffness_document(region.vessel, result),
            }
            for region in result.regions
        ],
        "piecewise": _piecewise(result.piecewise),
        "diameter": _diameter(result.diameter),
        "imt": imt_document(result),
        "wall_thickness_mm": mm(result.wall_thickness),
        "stiffness": stiffness_document(result.vessel, result),
    }


def headline_document(headline: Headline) -> Json:
    return {
        "pwv_m_s": headline.pwv,
        "ci95_m_s": headline.ci95 and list(headline.ci95),
        "basis": headline.basis,
        "verdict": _verdict(headline.verdict),
    }


def _verdict(verdict: Verdict) -> Json:
    return {"level": verdict.level, "reasons": list(verdict.reasons)}


def record_document(record: Record) -> Json:
    texts = {key: getattr(record, key) for key in ("subject", "site", "side", "notes", "review")}
    return texts | {"known_pwv_m_s": record.known_pwv}


def write_document(result: Result, path: str | os.PathLike[str]) -> None:
    with replacing(Path(path), result.scan.path) as scratch:
        scratch.write_text(
            json.dumps(result_document(result), indent=1, allow_nan=False), encoding="utf-8"
        )


def _estimate(estimate: Estimate) -> Json:
    echo = estimate.reflection
    return {
        "pwv_m_s": estimate.pwv,
        "direction": estimate.direction,
        "ci95_m_s": estimate.ci95 and list(estimate.ci95),
        "valid": estimate.valid,
        "reasons": list(estimate.reasons),
        "cautions": list(estimate.cautions),
        "r_squared": estimate.r_squared,
        "limit_m_s": estimate.limit,
        "reflection": echo and {"coefficient": echo.coefficient, "distance_mm": mm(echo.distance)},
        "extras": estimate.extras,
    }


def _piecewise(along: Piecewise | None) -> list[Json]:
    kernels = (
        zip(along.start.tolist(), along.end.tolist(), along.estimates, strict=True) if along else ()
    )
    return [
        {
            "start_mm": mm(start),
            "end_mm": mm(end),
            "pwv_m_s": each.pwv,
            "reasons": list(each.reasons),
        }
        for start, end, each in kernels
    ]


def _pooled(estimate: Estimate) -> Json:
    return _estimate(estimate) | {
        "sd_m_s": estimate.sd,
        "precision_db": estimate.precision_db,
        "beats_used": estimate.beats_used,
        "beats": [beat and _estimate(beat) for beat in estimate.beats],
    }


def _diameter(diameter: Diameter) -> Json:
    return {
        "diastolic_mm": mm(diameter.diastolic),
        "distension_mm": mm(diameter.distension),
        "mean_mm": mm(diameter.mean),
    }


def _settings(settings: Settings) -> Json:
    def scaled(values: tuple[float, ...] | None, factor: float) -> list[float] | None:
        return None if values is None else [round(factor * value, 9) for value in values]

    def wall(drawn: Wall | None) -> Json | None:
        return (
            None
            if drawn is None
            else {"frame": drawn.frame, "points_mm": [scaled(at, 1e3) for at in drawn.points]}
        )

    named = {
        "lumen_mm": scaled(settings.lumen, 1e3),
        "anterior": wall(settings.anterior),
        "posterior": wall(settings.posterior),
        "tracking_window_mm": mm(settings.tracking_window),
        "map_source": settings.map_source,
        "low_pass_hz": settings.low_pass,
        "upsampling": settings.upsampling,
        "time_window_s": scaled(settings.time_window, 1.0),
        "region_mm": scaled(settings.region, 1e3),
        "pressure_mmhg": scaled(settings.pressure, 1 / MMHG),
        "mean_pressure_mmhg": settings.mean_pressure and settings.mean_pressure / MMHG,
        "pressure_unit": settings.pressure_unit,
        "scale_pressure": settings.scale_pressure,
        "wall_thickness_mm": mm(settings.wall_thickness),
        "density_kg_m3": settings.density,
        "signals": settings.signals and settings.signals.name,
        "signal_offset_s": settings.signal_offset,
        "pressure_offset_s": settings.pressure_offset,
        "excluded_beats_s": scaled(settings.excluded_beats, 1.0),
        "kept_beats_s": scaled(settings.kept_beats, 1.0),
        "transitions_mm": scaled(settings.transitions, 1e3),
        "auc_area": settings.auc_area,
        "correlation_window_s": settings.correlation_window,
        "correlation_peak_s": settings.correlation_peak,
        "piecewise_kernel_mm": mm(settings.piecewise_kernel),
        "piecewise_overlap": settings.piecewise_overlap,
        "phase_periods_s": scaled(settings.phase_periods, 1.0),
        "array_band_hz": scaled(settings.array_band, 1.0),
        "wall_law": settings.wall_law,
        "intima": wall(settings.intima),
        "adventitia": wall(settings.adventitia),
        "imt_centre_mm": mm(settings.imt_centre),
        "age_years": settings.age,
        "sex": settings.sex,
    }
    for name, option in OPTIONS.items():  # any other option goes in under its own name, in SI units
        if option.method and not any(
            key == name or key.rpartition("_")[0] == name for key in named
        ):
            named[f"{name}_{option.si_unit.lower()}".rstrip("_")] = getattr(settings, name)
    return named
