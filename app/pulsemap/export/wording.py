"""How numbers and results are put into words, alike in the window, in figures and on the command line."""

from pulsemap.analysis.result import Region, Result
from pulsemap.export.document import mm
from pulsemap.export.facts import principal
from pulsemap.pwv.estimate import Estimate
from pulsemap.pwv.methods import METHODS
from pulsemap.scan.scan import Scan
from pulsemap.units import percent

NOTHING = "–"
KINDS = {"rf": "RF", "iq": "IQ", "bmode": "B-mode", "map": "Ready-made map"}
PART_OF_BEAT = "Whole beat, so up to the systolic speed."


def number(value: float | None, decimals: int = 2, unit: str = "") -> str:
    return NOTHING if value is None else f"{value:.{decimals}f} {unit}".rstrip()


def interval(estimate: Estimate) -> str:
    return "" if estimate.ci95 is None else "95 % interval {:.2f} to {:.2f} m/s".format(*estimate.ci95)


def direction(estimate: Estimate) -> str:
    return {1: "left to right", -1: "right to left", None: NOTHING}[estimate.direction]


def describe_scan(scan: Scan) -> str:
    if scan.kind == "map" and scan.lines == 1 and scan.frames > 1:
        return f"Waveform of {scan.content.quantity}, {scan.frames} samples at {scan.frame_rate:.5g} Hz"
    if scan.frames == 1:
        return f"{KINDS[scan.kind]}, single frame, {scan.lines} lines"
    swept = ", swept" if scan.line_delay is not None and scan.line_delay.any() else ""
    lines = "1 line" if scan.lines == 1 else f"{scan.lines} lines"
    kind = KINDS[scan.kind] if scan.channels is None else "Beamformed channel data"
    return f"{kind}, {scan.frames} frames at {scan.frame_rate:.5g} Hz, {lines}{swept}"


def confidence(result: Result) -> dict[str, str]:
    """In the walls that were found, the anterior first."""
    shares = ", ".join(
        percent(result.confidence[side]) if side in result.confidence else "drawn" for side in result.tracks
    )
    return {"Wall confidence": shares} if result.confidence else {}


def truth(scan: Scan) -> str:
    """Empty for a real scan."""
    speeds = " then ".join(f"{speed:.2f}" for speed in scan.true_speeds)
    return speeds and f"Simulated: the true speed is {speeds} m/s"


def with_spread(mean: float | None, sd: float | None, decimals: int, unit: str = "") -> str:
    return number(mean, decimals, unit) if sd is None else f"{number(mean, decimals)} ± {number(sd, decimals, unit)}"


def measures(region: Region) -> dict[str, str]:
    """The vessel's measures other than transit speed, by name. A spread is the standard deviation over beats."""
    diameter, mean, sd, rows = region.diameter, region.stiffness.mean, region.stiffness.sd, {}
    if diameter.diastolic is None and diameter.mean is not None:
        rows["Diameter"] = number(mm(diameter.mean), 2, "mm")
    else:
        rows["Diastolic diameter"] = number(mm(diameter.diastolic), 2, "mm")
    rows["Distension"] = number(mm(diameter.distension), 3, "mm")
    if region.stiffness.valid:
        rows["Stiffness index β"] = with_spread(mean.beta, sd.beta, 2)
        rows["PWV from pressure"] = f"{number(mean.pwv_diastolic)} to {number(mean.pwv_systolic, 2, 'm/s')}"
    return rows


def about_stiffness(region: Region) -> tuple[str, ...]:
    """What there is to say of it, if a pressure was given and it is not said already."""
    stiffness = region.stiffness
    if stiffness.pressure_source is None:
        return ()
    return tuple(each for each in (*stiffness.reasons, *stiffness.cautions) if each not in region.verdict.reasons)


def reflection(estimate: Estimate) -> str:
    if estimate.reflection is None:
        return ""
    size, distance = estimate.reflection
    place = f"{abs(1e3 * distance):.0f} mm {'past' if distance >= 0 else 'before'} the region's end"
    return f"Reflector about {place}" if size is None else f"Main reflection: {size:+.2f}, from about {place}"


def stretch(region: Region) -> str:
    return f"{1e3 * region.start:.1f} to {1e3 * region.end:.1f} mm"


def particulars(estimate: Estimate) -> str:
    """All that there is to say of an estimate besides its speed, in sentences."""
    facts = [
        interval(estimate),
        "" if estimate.sd is None else f"SD {estimate.sd:.2f} m/s over beats",
        "" if estimate.precision_db is None else f"Precision {estimate.precision_db:.0f} dB",
        "" if estimate.r_squared is None else f"r² {estimate.r_squared:.2f}",
        reflection(estimate),
    ]
    return " ".join(estimate.reasons or [*estimate.cautions, *(f"{fact}." for fact in facts if fact)])


def summary(result: Result) -> str:
    """A few lines of plain text."""
    lines = [truth(result.scan), *principal(result.scan), f"Beats: {sum(beat.included for beat in result.beats)}"]
    lines += [f"{name}: {value}" for name, value in confidence(result).items()]
    for region in result.regions:
        headline, verdict = region.headline, region.verdict
        found = f"{number(headline.pwv, 2, 'm/s')}, {direction(headline)}, {interval(headline)}: {verdict.level}."
        place = [f"From {stretch(region)}:"] if region.end > region.start else []
        lines.append(" ".join([*place, found if headline.valid else "No transit speed.", *verdict.reasons]))
        lines += [f"  {name}: {value}" for name, value in measures(region).items()]
        lines += [f"  {remark}" for remark in about_stiffness(region)]
        if any(estimate.reasons != headline.reasons or estimate.valid for estimate in region.estimates.values()):
            for key, estimate in region.estimates.items():
                remarks = " ".join(estimate.reasons or estimate.cautions)
                lines.append(f"  {METHODS[key]:<20} {number(estimate.pwv, 2, 'm/s'):>10}  {remarks}".rstrip())
    lines += [note for note in result.notes if not any(note in region.verdict.reasons for region in result.regions)]
    return "\n  ".join([f"{result.scan.name} ({describe_scan(result.scan)})", *filter(None, lines)])
