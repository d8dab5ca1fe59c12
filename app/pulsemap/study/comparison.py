"""A study's repeatability and agreement, from its scans' result documents. Rejected scans never count."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pulsemap.export.document import Json
from pulsemap.presentation.charts.chart import (
    FAINT,
    INK,
    Chart,
    NothingToShow,
    Series,
    padded,
    series_colour,
)
from pulsemap.presentation.sheet import Sheet
from pulsemap.pwv.methods import HEADLINE, HEADLINE_FIRST, METHODS
from pulsemap.study.statistics import agreement, describe
from pulsemap.study.study_table import known_speed

KNOWN, LEADING, FROM_PRESSURE, BETA = "known", "headline", "from_pressure", "beta"
SPEEDS = {LEADING: "Headline"} | HEADLINE_FIRST | {FROM_PRESSURE: "Diastolic PWV from pressure"}
MEASURES = SPEEDS | {BETA: "Stiffness index β"}
REFERENCES = {KNOWN: "Known value"} | SPEEDS


class Group(NamedTuple):
    subject: str
    site: str
    side: str
    region: int

    @property
    def label(self) -> str:
        return (" ".join(filter(None, self[:3])) or "(no subject)") + (
            f", region {self.region}" if self.region > 1 else ""
        )


class Reading(NamedTuple):
    group: Group
    value: float | None
    beats: list[float]


def _readings(documents: Sequence[Json], measure: str) -> Iterator[Reading]:
    for document in documents:
        record = document["record"]
        if record["review"] == "rejected":
            continue
        for number, region in enumerate(document["regions"]):
            group = Group(
                record["subject"].strip(),
                record["site"].strip(),
                record["side"].strip(),
                number + 1,
            )
            if measure == KNOWN:
                yield Reading(group, known_speed(document, number), [])
                continue
            chosen = measure
            if measure == LEADING:
                chosen = FROM_PRESSURE if region["headline"]["basis"] == "pressure" else HEADLINE
            source = region["estimates"][chosen] if chosen in METHODS else region["stiffness"]
            key = {FROM_PRESSURE: "pwv_diastolic_m_s", BETA: "beta"}.get(chosen, "pwv_m_s")
            beats = [beat[key] for beat in source["beats"] if beat and beat[key] is not None]
            yield Reading(group, source[key], beats if source["valid"] else [])


def repeatability(documents: Sequence[Json], measure: str) -> Sheet:
    """For each subject, site and side: over the acquisitions' pooled values, and over all of their beats."""
    groups: defaultdict[Group, list[Reading]] = defaultdict(list)
    for reading in _readings(documents, measure):
        groups[reading.group].append(reading)
    rows, boxes, unit = [], {}, "" if measure == BETA else " (m/s)"
    for group, readings in sorted(groups.items()):
        values = [each.value for each in readings if each.value is not None]
        beats = [value for each in readings for value in each.beats]
        rows += [(*group, "acquisitions", *describe(values)), (*group, "beats", *describe(beats))]
        boxes[group.label] = values
    figures = [
        f"{name}{unit}" for name in ("Mean", "SD", "Median", "Lower quartile", "Upper quartile")
    ]
    header = (
        "Subject",
        "Site",
        "Side",
        "Region",
        "Over",
        "n",
        *figures,
        "CV (%)",
        "Precision (dB)",
    )
    missing = sum(each.value is None for readings in groups.values() for each in readings)
    chart = box_plot(
        f"{MEASURES[measure]}, over acquisitions",
        "β" if measure == BETA else "PWV (m/s)",
        list(boxes.items()),
    )
    return Sheet(header, rows, [chart], _left_out(documents, missing))


def comparison(documents: Sequence[Json], first: str, second: str) -> Sheet:
    """Nauleau's Fig. 7 to 9 and 12. A pair is one region of one scan."""
    both = list(zip(_readings(documents, first), _readings(documents, second), strict=True))
    pairs = [
        (a.group, a.value, b.value) for a, b in both if a.value is not None and b.value is not None
    ]
    if first == second or len(pairs) < 2:
        raise NothingToShow(
            "Fewer than two scans have both of two different values: enter known values, or choose other methods."
        )
    groups, a, b = zip(*pairs, strict=True)
    found, names = agreement(a, b), (REFERENCES[first], REFERENCES[second])
    x, y = np.array(b) if second == KNOWN else np.add(a, b) / 2, np.subtract(a, b)
    span = np.array(padded(x, 0.1, 0.1))
    limits = np.repeat([found.lower_limit, np.nan, found.upper_limit], [2, 1, 2])
    series = (
        Series("Scans", x, y, series_colour(0), "rings"),
        Series("Bias", span, np.full(2, found.bias), INK, listed=True),
        Series(
            "Limits of agreement",
            np.concatenate([span, [np.nan], span]),
            limits,
            FAINT,
            "dashed",
            listed=True,
        ),
    )
    charts = [
        Chart(
            f"{names[0]} less {names[1]}",
            "Known value (m/s)" if second == KNOWN else "Mean of the two (m/s)",
            "Difference (m/s)",
            series,
            y_range=padded(np.concatenate([y, limits, [0]]), 0.3),
        ),
        box_plot("The same scans by each", "PWV (m/s)", [(names[0], a), (names[1], b)]),
    ]
    figures = [f"{name} (m/s)" for name in ("Bias", "SD", "Lower limit", "Upper limit")]
    remark = _left_out(documents, len(both) - len(pairs))
    if len({group.subject for group in groups}) < len(groups):
        remark += " Repeated scans of one subject count as independent, which may flatter p and the limits."
    return Sheet(
        ("Method", "Against", "n", *figures, "Wilcoxon W", "p"), [(*names, *found)], charts, remark
    )


def _left_out(documents: Sequence[Json], missing: int) -> str:
    rejected = sum(document["record"]["review"] == "rejected" for document in documents)
    return f"Scans: {len(documents)}, of which rejected: {rejected}. Regions without a valid value: {missing}."


def box_plot(title: str, label: str, groups: Sequence[tuple[str, Sequence[float]]]) -> Chart:
    """Quartiles and median, whiskers to the furthest values within 1.5 interquartile ranges, and every value."""
    outline: list[tuple[float, float]] = []
    points: list[tuple[float, float]] = []
    for at, (_, values) in enumerate(groups, 1):
        if not values:
            continue
        lower, median, upper = np.quantile(values, [0.25, 0.5, 0.75]).tolist()
        near = [
            value
            for value in values
            if lower - 1.5 * (upper - lower) <= value <= upper + 1.5 * (upper - lower)
        ]
        left, right, gap = at - 0.25, at + 0.25, (np.nan, np.nan)
        outline += [
            (left, lower),
            (right, lower),
            (right, upper),
            (left, upper),
            (left, lower),
            gap,
        ]
        outline += [(left, median), (right, median), gap, (at, min(near)), (at, lower), gap]
        outline += [(at, upper), (at, max(near)), gap]
        points += zip(
            (at + np.linspace(-0.15, 0.15, len(values) + 2)[1:-1]).tolist(), values, strict=True
        )
    (x, y), (each_x, each_y) = (np.reshape(each, (-1, 2)).T for each in (outline, points))
    series = Series("Box", x, y), Series("Values", each_x, each_y, series_colour(0), "dots")
    ticks = tuple((float(at), name) for at, (name, _) in enumerate(groups, 1))
    return Chart(
        title,
        "",
        label,
        series,
        x_range=(0.4, len(groups) + 0.6),
        y_range=padded(each_y, 0.1, 0.1),
        x_ticks=ticks,
    )
