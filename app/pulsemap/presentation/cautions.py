"""The cautions that go with a plot or a result when it leaves the window."""

from collections.abc import Iterable

from pulsemap.analysis.result import Region, Result
from pulsemap.presentation import wording
from pulsemap.presentation.beats import about_unused_beats
from pulsemap.presentation.charts.views import VIEWS
from pulsemap.presentation.findings import describe_findings
from pulsemap.presentation.headline import describe_headline
from pulsemap.presentation.view import View, region_in_view
from pulsemap.pwv.methods import HEADLINE, METHODS


def plot_cautions(result: Result, plot: str, view: View) -> list[str]:
    """Collect what the window says against the numbers that a plot shows.

    Parameters
    ----------
    result : Result
        The analysis of a scan.
    plot : str
        The name of a plot, or a key of `VIEWS`.
    view : View
        The position and method that are shown.

    Returns
    -------
    list[str]
        The doubts about the plot's own speeds and measures, and then the result's notes.
    """
    cautions: list[str] = []
    if plot == "map":
        for region in result.regions:
            cautions += _about_methods(result, region, [view.method])
    elif plot in VIEWS:
        region = region_in_view(result, view)
        methods = VIEWS[plot].methods
        if plot == "stiffness":
            methods = tuple(key for key in methods if region.estimates[key].valid)  # it draws these
            if region.headline.basis == "pressure":
                cautions += [*region.headline.verdict.reasons, *about_unused_beats(region)]
            cautions += wording.about_stiffness(region)
        cautions += _about_methods(result, region, methods)
    elif plot == "cine" and result.imt is not None:
        cautions += result.imt.cautions
    return list(dict.fromkeys([*cautions, *result.notes]))


def card_cautions(result: Result) -> list[str]:
    """Collect the cautions of the window's card, over all regions.

    Parameters
    ----------
    result : Result
        The analysis of a scan.

    Returns
    -------
    list[str]
        Each once. One that only some of the regions have starts with their numbers.
    """
    regions: dict[str, list[str]] = {}
    for number, region in enumerate(result.regions, 1):
        for caution in dict.fromkeys(describe_findings(result, region).cautions):
            regions.setdefault(caution, []).append(str(number))
    cautions = []
    for caution, numbers in regions.items():
        if len(numbers) == len(result.regions) or caution in result.notes:
            cautions.append(caution)
        else:
            cautions.append(f"Region {' and '.join(numbers)}: {caution}")
    return cautions


def doubtful_headlines(result: Result) -> list[str]:
    """State each headline that the window's card calls doubtful, with the reasons.

    Parameters
    ----------
    result : Result
        The analysis of a scan.

    Returns
    -------
    list[str]
        A paragraph for each such region.
    """
    doubts = []
    for region in result.regions:
        text = describe_headline(result, region)
        if text.level == "doubtful":
            where = f", {wording.stretch(region)}" if result.transitions else ""
            doubts.append(f"{text.title}{where}: {text.speed}, doubtful. {' '.join(text.reasons)}")
    return doubts


def _about_methods(result: Result, region: Region, methods: Iterable[str]) -> list[str]:
    """One remark for all the methods that share their doubts, without the result's notes."""
    names: dict[str, list[str]] = {}
    for method in methods:
        estimate = region.estimates[method]
        doubts = estimate.reasons or region.cautions_on(method)
        sentences = [each for each in doubts if each not in result.notes]
        if method == HEADLINE and estimate.valid:
            sentences += about_unused_beats(region)
        if sentences:
            names.setdefault(" ".join(sentences), []).append(METHODS[method])
    where = f", {wording.stretch(region)}" if result.transitions else ""
    return [f"{'; '.join(sharing)}{where}: {text}" for text, sharing in names.items()]
