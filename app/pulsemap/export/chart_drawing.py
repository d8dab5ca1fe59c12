"""Drawing a chart with matplotlib."""

from collections.abc import Sequence

from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.ticker import AutoLocator

from pulsemap.presentation.charts.chart import DIVERGING, FAINT, INK, Chart, Image

STYLES = {"line": "-", "dashed": "--", "dots": "o", "rings": "o"}


def ink() -> str:
    """The colour of text on the figure that is being drawn."""
    return str(rcParams["text.color"])


class FromOrigin(AutoLocator):
    """Round values of x less an origin."""

    def __init__(self, origin: float) -> None:
        super().__init__()
        self._origin = origin

    def tick_values(self, vmin: float, vmax: float) -> Sequence[float]:
        return [
            tick + self._origin
            for tick in super().tick_values(vmin - self._origin, vmax - self._origin)
        ]


def label_x(axes: Axes, origin: float, label: str) -> None:
    axes.set_xlabel(label)
    if origin:
        axes.xaxis.set_major_locator(FromOrigin(origin))
        axes.xaxis.set_major_formatter(lambda value, _place: f"{round(value - origin, 9) + 0.0:g}")


def draw_image(axes: Axes, image: Image) -> None:
    colours, scale = (
        "coolwarm" if image.colours == DIVERGING else image.colours,
        Normalize(*image.levels),
    )
    drawn = axes.imshow(
        image.values, colours, scale, aspect="auto", origin="lower", extent=image.extent
    )
    axes.figure.colorbar(drawn, ax=axes, label=image.label)


def draw_chart(axes: Axes, chart: Chart) -> None:
    if chart.image is not None:
        draw_image(axes, chart.image)
    for span in chart.spans:
        axes.axvspan(span.start, span.end, color=span.colour, alpha=0.15, linewidth=0)
        middle = (span.start + span.end) / 2
        axes.text(
            middle,
            0.02,
            span.name,
            transform=axes.get_xaxis_transform(),
            ha="center",
            fontsize="small",
        )
    for each in chart.series:
        colour, ring = (
            {INK: ink(), FAINT: "0.5"}.get(each.colour, each.colour),
            each.style == "rings",
        )
        axes.errorbar(
            each.x,
            each.y,
            each.error,
            fmt=STYLES[each.style],
            color=colour,
            linewidth=1,
            elinewidth=0.5,
            markersize=8 if ring else 2.5,
            markerfacecolor="none" if ring else colour,
            label=each.name if each.listed else None,
        )
    if any(each.listed for each in chart.series):
        axes.legend(frameon=False)
    x_range, y_range = chart.ranges()
    label_x(axes, chart.x_origin, chart.x_label)
    axes.set(ylabel=chart.y_label, xlim=x_range, ylim=y_range)
    axes.set_title(chart.title)
    if chart.x_ticks:
        places, names = zip(*chart.x_ticks, strict=True)
        slanted = {"rotation": 30, "ha": "right"} if sum(map(len, names)) > 60 else {}
        axes.set_xticks(places, names, minor=False, **slanted)
