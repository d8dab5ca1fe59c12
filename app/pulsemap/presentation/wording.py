"""How numbers and results are put into words, alike in the window, in figures and on the command line."""

from pulsemap.analysis.result import Region, Result
from pulsemap.core.scale import more_decimals
from pulsemap.core.units import mm, percent
from pulsemap.pwv.estimate import Estimate
from pulsemap.scan.scan import Scan

NOTHING = "–"
KINDS = {"rf": "RF", "iq": "IQ", "bmode": "B-mode", "map": "Ready-made map"}


def number(value: float | None, decimals: int = 2, unit: str = "") -> str:
    return NOTHING if value is None else f"{value:.{decimals}f} {unit}".rstrip()


def length(metres: float | None, decimals: int, result: Result, unit: str = "mm") -> str:
    """In millimetres. `decimals` suit an adult's carotid, and a smaller vessel gets more."""
    return number(mm(metres), decimals + more_decimals(result.scale.length), unit)


def interval(ci95: tuple[float, float] | None) -> str:
    return "" if ci95 is None else "95 % confidence interval {:.2f} to {:.2f} m/s".format(*ci95)


def later_speeds(transit: Estimate) -> str:
    """What the diastolic fit says of the notch and of systole."""
    places = {"pwv_notch_m_s": "at the notch", "pwv_systolic_m_s": "at systole"}
    speeds = [
        f"{transit.extras[key]:.1f} m/s {place}"
        for key, place in places.items()
        if key in transit.extras
    ]
    return ", ".join(speeds)


def rhythm(result: Result) -> dict[str, str]:
    return (
        {}
        if result.heart_rate is None
        else {"Heart rate": f"{60 * result.heart_rate:.0f} a minute"}
    )


def further_notes(result: Result, *regions: Region) -> list[str]:
    """The result's notes that the headlines of these regions do not give already."""
    said = {reason for region in regions for reason in region.headline.verdict.reasons}
    return [note for note in result.notes if note not in said]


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
        percent(result.confidence[side]) if side in result.confidence else "drawn"
        for side in result.tracks
    )
    return {"Wall confidence": shares} if result.confidence else {}


def truth(scan: Scan) -> str:
    """Empty for a real scan."""
    speeds = " then ".join(f"{speed:.2f}" for speed in scan.true_speeds)
    return speeds and f"Simulated: the true speed is {speeds} m/s"


def with_spread(mean: float | None, sd: float | None, decimals: int, unit: str = "") -> str:
    return (
        number(mean, decimals, unit)
        if sd is None
        else f"{number(mean, decimals)} ± {number(sd, decimals, unit)}"
    )


def measures(result: Result, region: Region) -> dict[str, str]:
    """The vessel's measures other than transit speed, by name. A spread is the standard deviation over beats."""
    diameter, mean, sd, rows = region.diameter, region.stiffness.mean, region.stiffness.sd, {}
    if diameter.diastolic is None and diameter.mean is not None:
        rows["Diameter"] = length(diameter.mean, 2, result)
    else:
        rows["Diastolic diameter"] = length(diameter.diastolic, 2, result)
    rows["Distension"] = length(diameter.distension, 3, result)
    if region.stiffness.valid:
        rows["Stiffness index β"] = with_spread(mean.beta, sd.beta, 2)
        rows["PWV from pressure"] = (
            f"{number(mean.pwv_diastolic)} to {number(mean.pwv_systolic, 2, 'm/s')}"
        )
    return rows


def about_stiffness(region: Region) -> tuple[str, ...]:
    """What there is to say of it, if a pressure was given and it is not said already."""
    stiffness = region.stiffness
    if stiffness.pressure_source is None:
        return ()
    said = region.headline.verdict.reasons
    return tuple(each for each in (*stiffness.reasons, *stiffness.cautions) if each not in said)


def reflection(estimate: Estimate) -> str:
    if estimate.reflection is None:
        return ""
    size, distance = estimate.reflection
    decimals = 1 if abs(distance) < 0.01 else 0
    place = f"{abs(1e3 * distance):.{decimals}f} mm {'past' if distance >= 0 else 'before'} the region's end"
    return (
        f"Reflector about {place}"
        if size is None
        else f"Main reflection: {size:+.2f}, from about {place}"
    )


def stretch(region: Region) -> str:
    decimals = 1 if region.end >= 0.01 else 2
    return f"{1e3 * region.start:.{decimals}f} to {1e3 * region.end:.{decimals}f} mm"


def particulars(estimate: Estimate) -> str:
    """All that there is to say of an estimate besides its speed, in sentences."""
    facts = [
        interval(estimate.ci95),
        "" if estimate.sd is None else f"SD {estimate.sd:.2f} m/s over beats",
        "" if estimate.precision_db is None else f"Precision {estimate.precision_db:.0f} dB",
        "" if estimate.r_squared is None else f"r² {estimate.r_squared:.2f}",
        reflection(estimate),
    ]
    return " ".join(
        estimate.reasons or [*estimate.cautions, *(f"{fact}." for fact in facts if fact)]
    )
