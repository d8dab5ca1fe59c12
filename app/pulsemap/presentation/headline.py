"""A region's headline in words, for the window, the report and the command line alike."""

from typing import NamedTuple

from pulsemap.analysis.headline import Basis
from pulsemap.analysis.papers import PAPERS
from pulsemap.analysis.result import Region, Result
from pulsemap.presentation import wording
from pulsemap.presentation.beats import about_unused_beats
from pulsemap.pwv.methods import CONVENTIONAL, METHODS, PENDING
from pulsemap.stiffness.beat_by_beat import NO_PRESSURE

TITLES: dict[Basis | None, str] = {
    "transit": "Diastolic PWV, from the pulse's transit",
    "pressure": "Diastolic PWV, derived from pressure",
    None: "Diastolic PWV",
}
LINEAR_WALL = "The wall is taken to be linear, as a phantom's is."
STILL = "A single picture shows no pulse, so it gives no distension, stiffness or PWV."


class HeadlineText(NamedTuple):
    """The parts of a headline, ready to be shown.

    Attributes
    ----------
    title : str
        Says what the speed is derived from.
    speed : str
        With its unit, or "No PWV".
    level : str
        Of the verdict: "reliable", "doubtful" or "not measurable".
    reasons : tuple[str, ...]
        For the verdict.
    details : tuple[str, ...]
        The confidence interval, the beats, what the speed rests on, and why a beat is not used.
    beside : str
        The speed by the conventional method, or by that of the paper that is being followed, or
        else why there is no transit speed. May be empty.
    """

    title: str
    speed: str
    level: str
    reasons: tuple[str, ...]
    details: tuple[str, ...]
    beside: str


def describe_headline(result: Result, region: Region) -> HeadlineText:
    """Put a region's main speed and its verdict into words.

    Parameters
    ----------
    result : Result
        The analysis of a scan.
    region : Region
        One of the result's regions.

    Returns
    -------
    HeadlineText
        The texts to show.
    """
    headline = region.headline
    speed = "No PWV" if headline.pwv is None else wording.number(headline.pwv, 2, "m/s")
    level, reasons = headline.verdict
    if result.scan.frames == 1 and region.diameter.mean is not None:
        reasons = (STILL,)
    details = _details(result, region)
    beside = _beside(result, region)
    return HeadlineText(TITLES[headline.basis], speed, level, reasons, details, beside)


def method_beside(result: Result) -> str:
    """Choose the method whose speed stands beside the headline.

    Parameters
    ----------
    result : Result
        The analysis of a scan.

    Returns
    -------
    str
        The key of the followed paper's method, if it has one, and else of the conventional one.
    """
    return (PAPERS[result.paper].method if result.paper else None) or CONVENTIONAL


def _details(result: Result, region: Region) -> tuple[str, ...]:
    headline, transit, stiffness = region.headline, region.transit, region.stiffness
    if headline.basis is None:
        return (NO_PRESSURE,) if stiffness.reasons == (NO_PRESSURE,) else ()
    if headline.basis == "transit":
        used = transit.beats_used
        sd = transit.sd
        source = wording.direction(transit)
    else:
        used = stiffness.beats_used
        sd = stiffness.sd.pwv_diastolic
        source = f"pressure: {stiffness.pressure_source}"
    spread = "" if sd is None else f", SD {sd:.2f}"
    details = [
        wording.interval(headline.ci95),
        f"{used} of {len(result.beats)} beats{spread}, {source}",
    ]
    if headline.basis == "transit" and result.settings.wall_law == "linear":
        details.append(LINEAR_WALL)
    elif headline.basis == "transit":
        details.append(wording.later_speeds(transit))
    alone = transit.extras.get("pwv_alone_m_s")
    if headline.basis == "transit" and alone is not None:
        details.append(f"Helped by the next region's speed. This one alone gives {alone:.2f} m/s.")
    details += about_unused_beats(region)
    return tuple(filter(None, details))


def _beside(result: Result, region: Region) -> str:
    if region.headline.basis == "pressure":
        return f"No transit speed. {region.transit.reasons[0]}"
    method = method_beside(result)
    estimate = region.estimates[method]
    name = METHODS[method]
    if estimate is PENDING:
        return f"{name} …"
    if not estimate.valid:
        return f"{name}: no valid speed" if region.transit.valid else ""
    found = f"{name} {estimate.pwv:.2f} m/s"
    if estimate.r_squared is not None:
        found += f", r² {estimate.r_squared:.2f}"
    if not region.transit.valid:
        return f"{found} (unconfirmed: a reflection could bias it)"
    return f"{found} (doubtful)" if result.paper and region.cautions_on(method) else found
