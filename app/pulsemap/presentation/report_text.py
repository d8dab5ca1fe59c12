"""The report's particulars, tables and settings, in words."""

from dataclasses import replace
from datetime import date

from pulsemap.analysis.papers import PAPERS
from pulsemap.analysis.result import Region, Result
from pulsemap.presentation import callipers, wording
from pulsemap.presentation.beats import unused_beats
from pulsemap.presentation.facts import principal_facts
from pulsemap.presentation.headline import describe_headline, method_beside
from pulsemap.presentation.stiffness import INDICES, MODULI, kilopascals
from pulsemap.walls.tracking import TRACKERS
from pulsemap.walls.wall import OUTWARD
from pulsemap.waves.wave_map import HIGHEST_CUTOFF

Table = list[list[str]]  # the headings, and then the rows
PATIENT = {"name": "Patient's name", "id": "Patient's ID", "birth_date": "Date of birth"}
JOINT_FIT = (
    "Each transit speed is that of one beat alone. The result is fitted to the beats together."
)


def particulars(result: Result, today: date) -> dict[str, str]:
    """Say whose scan it is, who made it, and when.

    Parameters
    ----------
    result : Result
        The analysis of a scan.
    today : date
        Of the report.

    Returns
    -------
    dict[str, str]
        By name. The subject, the operator and both dates are always there.
    """
    record, scan = result.record, result.scan
    rows = {
        "Subject": record.subject.strip() or "not given",
        "Operator": record.operator.strip() or "not given",
        "Date of scan": scan.recorded.isoformat() if scan.recorded else "not known",
        "Date of report": today.isoformat(),
        **{PATIENT.get(key, key): value for key, value in scan.patient.items()},
        "Site and side": ", ".join(filter(None, (record.site, record.side))),
        "Scan": scan.name,
        "Cuff pressure": str(result.settings.cuff),
        "Review": record.review or "",
    }
    return {name: value for name, value in rows.items() if value}


def beside_headline(result: Result, region: Region) -> str:
    """Give the speed that the card sets beside the headline, with that method's own cautions.

    Parameters
    ----------
    result : Result
        The analysis of a scan.
    region : Region
        One of the result's regions.

    Returns
    -------
    str
        It names the method before its cautions, so that they cannot be taken for the headline's.
        Beside a speed from pressure it says why there is no transit speed. May be empty.
    """
    beside = describe_headline(result, region).beside
    if region.headline.basis == "pressure" or not beside:
        return beside
    paper = PAPERS[result.paper] if result.paper else None
    opening = f"By the method of {paper.authors}" if paper and paper.method else "For comparison"
    estimate = region.estimates[method_beside(result)]
    return " ".join([f"{opening}: {beside}.", *(estimate.reasons or estimate.cautions)])


def key_to_image(result: Result) -> str:
    """Say what the lines on the B-mode are.

    Parameters
    ----------
    result : Result
        The analysis of a scan.

    Returns
    -------
    str
        Of those that are there. Empty if there is none.
    """
    imt = result.imt
    lines = {
        "yellow, the near wall": "anterior" in result.tracks,
        "blue, the far wall": "posterior" in result.tracks,
        "white and orange, the intima-media": imt and imt.boundaries,
        "orange bar, the IMT's stretch": imt and imt.stretch,
        "red bar, a plaque": imt and imt.plaques,
        "dashes, what could be the artery": result.candidates,
        "green, the ends of the measured stretch": result.settings.region,
        "purple, where regions meet": result.transitions,
    }
    shown = [line for line, is_there in lines.items() if is_there]
    if result.scan.kind == "map" or not shown:
        return ""
    return f"On the image: {'; '.join(shown)}."


def calliper_table(result: Result) -> Table:
    """List the callipers.

    Parameters
    ----------
    result : Result
        Whose record holds them.

    Returns
    -------
    list[list[str]]
        The headings, and each one's name, length, frame, time and remarks.
    """
    rows = [["Calliper", "Length", "Frame", "Time (s)", "Remarks"]]
    for calliper in result.record.callipers:
        length = callipers.distance(calliper, result.scan)
        time = wording.number(callipers.instant(calliper, result.scan), 3)
        remarks = callipers.remarks(calliper, result.scan)
        rows.append([calliper.name, length, str(calliper.frame + 1), time, remarks])
    return rows


def beat_table(result: Result, region: Region) -> Table:
    """List a region's measures in each beat.

    Parameters
    ----------
    result : Result
        The analysis of a scan.
    region : Region
        One of the result's regions.

    Returns
    -------
    list[list[str]]
        The headings, and a row for each beat that ends in whether it counts. The speed is of the
        headline's kind. A measure that no beat has is left out.
    """
    numbers = range(len(result.beats))
    diameters = region.vessel.beats
    columns = {
        "Beat": [str(number + 1) for number in numbers],
        "Start (s)": [wording.number(beat.start, 3) for beat in result.beats],
        "Diastolic diameter (mm)": [
            wording.length(each.diastolic, 2, result, "") for each in diameters
        ],
        "Distension (mm)": [wording.length(each.distension, 3, result, "") for each in diameters],
    }
    if region.headline.basis == "transit":
        speeds = [beat.pwv if beat else None for beat in region.transit.beats]
        columns["PWV from transit (m/s)"] = [wording.number(speed) for speed in speeds]
    if region.stiffness.valid:
        beats = region.stiffness.beats
        speeds = [beat.indices.pwv_diastolic if beat else None for beat in beats]
        betas = [beat.indices.beta if beat else None for beat in beats]
        columns["PWV from pressure (m/s)"] = [wording.number(speed) for speed in speeds]
        columns["Stiffness index β"] = [wording.number(beta) for beta in betas]
    unused = unused_beats(region)
    columns["Status"] = [
        "included, not used" if number in unused else "included" if beat.included else "excluded"
        for number, beat in enumerate(result.beats)
    ]
    measured = {name: cells for name, cells in columns.items() if set(cells) - {wording.NOTHING}}
    return [list(measured), *map(list, zip(*measured.values(), strict=True))]


def about_beat_table(region: Region) -> str:
    """Say why a transit speed is not the mean of the beats' speeds.

    Parameters
    ----------
    region : Region
        One of a result's regions.

    Returns
    -------
    str
        Empty unless the headline is a transit speed.
    """
    if region.headline.basis != "transit":
        return ""
    alone = region.transit.extras.get("pwv_alone_m_s")
    if alone is None:
        return JOINT_FIT
    return (
        f"Each transit speed is that of one beat in this region alone, and together they give "
        f"{alone:.2f} m/s. The result also rests on the neighbouring region's speed and on the "
        "step in distension between the two."
    )


def stiffness_indices(result: Result, region: Region) -> dict[str, str]:
    """Give a region's stiffness indices besides β, and Young's modulus.

    Parameters
    ----------
    result : Result
        The analysis of a scan.
    region : Region
        One of the result's regions.

    Returns
    -------
    dict[str, str]
        By name, as far as they were measured. ± is the standard deviation over beats.
    """
    stiffness = region.stiffness
    rows = {}
    for index in INDICES:
        mean, sd = index.of(stiffness.mean), index.of(stiffness.sd)
        if mean is not None and index.field != "beta":
            spread = sd or None  # a cuff's pressure is the same in every beat
            rows[index.name] = wording.with_spread(mean, spread, index.decimals, index.unit)
    moduli = kilopascals(result.moduli(region.vessel, stiffness.mean.pwv_diastolic))
    for key, value in moduli.items():
        if value:
            rows[f"Young's modulus, {MODULI[key]}"] = f"{value:.0f} kPa"
    return rows


def methods_and_settings(result: Result) -> list[str]:
    """Say how the scan was read and analysed.

    Parameters
    ----------
    result : Result
        The analysis of a scan.

    Returns
    -------
    list[str]
        A line for each choice, as "Name: value".
    """
    settings, scan = result.applied, result.scan
    drawn = " and ".join(side for side in OUTWARD if settings.drawn(side))
    rows = {"Recording": wording.describe_scan(scan)}
    facts = principal_facts(scan)
    if scan.pixel_size and not any(fact.key == "pixel_size" for fact in scan.facts):
        rows["Pixel size"] = f"{1e3 * scan.pixel_size:.5g} mm"
    rows |= dict(fact.split(": ", 1) for fact in facts)
    if result.tracks:
        rows["Walls"] = f"{drawn} drawn by the user" if drawn else "found automatically"
    if scan.frames > 1:
        rows["Paper followed"] = _paper(result)
    if result.tracker and result.tracks and scan.frames > 1:
        rows["Tracker"] = TRACKERS[result.tracker]
        rows["Tracking window"] = f"{1e3 * result.window_used:g} mm"
        if result.shortened_window is not None:
            rows["Tracking window"] += f", shortened from {1e3 * settings.tracking_window:g} mm"
    if result.wave_map:
        rows["Wall motion"] = result.wave_map.source
        rows["Low-pass"] = _low_pass(settings.low_pass, result.wave_map.rate)
    if result.timed:
        rows["Upsampling"] = f"{settings.upsampling} times, for timing features"
        rows["Wall law"] = settings.wall_law
        automatic = settings.transitions is None
        rows["Transitions"] = "found automatically" if automatic else "set by the user"
    first, last = result.regions[0], result.regions[-1]
    if result.wave_map and last.end > first.start:
        rows["Stretch measured"] = wording.stretch(replace(first, end=last.end))
    if settings.time_window:
        rows["Time window"] = "{:.3f} to {:.3f} s".format(*settings.time_window)
    rows["Beats excluded"] = ", ".join(
        str(number) for number, beat in enumerate(result.beats, 1) if not beat.included
    )
    rows["IMT"] = _how_imt_was_measured(result)
    if result.wall_thickness:
        origin = " (the IMT)" if settings.wall_thickness is None else " (as entered)"
        if any(calliper.is_thickness for calliper in result.record.callipers):
            origin = " (by calliper)"
        rows["Wall thickness"] = wording.length(result.wall_thickness, 2, result) + origin
    if scan.frames > 1:
        rows["Density"] = f"{settings.density:g} kg/m³"
    if settings.signals:
        rows["Signals"] = settings.signals.name
    if settings.signal_offset:
        rows["Signal offset"] = f"{1e3 * settings.signal_offset:g} ms"
    if settings.pressure_offset:
        rows["Pressure offset"] = f"{1e3 * settings.pressure_offset:g} ms"
    return [f"{name}: {value}" for name, value in rows.items() if value]


def _paper(result: Result) -> str:
    if result.paper is None:
        return "none"
    paper = PAPERS[result.paper]
    return f"{paper.authors}, {paper.subject}"


def _low_pass(cutoff: float | None, rate: float) -> str:
    if cutoff is None:
        return "off"
    if cutoff >= HIGHEST_CUTOFF * rate:
        return f"none, as the frame rate is too low for {cutoff:g} Hz"
    return f"{cutoff:g} Hz"


def _how_imt_was_measured(result: Result) -> str:
    imt = result.imt
    if imt is None or imt.mean is None or imt.stretch is None:
        return ""
    start, end = (wording.length(edge, 1, result, "") for edge in imt.stretch)
    is_drawn = result.settings.intima or result.settings.adventitia
    how = "drawn by the user" if is_drawn else "traced automatically"
    beats = "" if imt.sd is None else f", over {imt.beats} beats"
    return f"far wall, {start} to {end} mm, {how}{beats}"
