"""Drawing a chart with matplotlib."""

from matplotlib.axes import Axes
from matplotlib.colors import Normalize

from pulsemap.export.charts.chart import DIVERGING, FAINT, INK, Chart, Image

COLOURS = {INK: "black", FAINT: "0.5", DIVERGING: "coolwarm"}
STYLES = {"line": "-", "dashed": "--", "dots": "o", "rings": "o"}


def draw_image(axes: Axes, image: Image) -> None:
    colours, scale = COLOURS.get(image.colours, image.colours), Normalize(*image.levels)
    drawn = axes.imshow(image.values, colours, scale, aspect="auto", origin="lower", extent=image.extent)
    axes.figure.colorbar(drawn, ax=axes, label=image.label)


def draw_chart(axes: Axes, chart: Chart) -> None:
    if chart.image is not None:
        draw_image(axes, chart.image)
    for span in chart.spans:
        axes.axvspan(span.start, span.end, color=span.colour, alpha=0.15, linewidth=0)
        middle = (span.start + span.end) / 2
        axes.text(middle, 0.02, span.name, transform=axes.get_xaxis_transform(), ha="center", fontsize=8)
    for each in chart.series:
        colour, ring = COLOURS.get(each.colour, each.colour), each.style == "rings"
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
        axes.legend(fontsize=7, frameon=False)
    x_range, y_range = chart.ranges()
    axes.set(xlabel=chart.x_label, ylabel=chart.y_label, xlim=x_range, ylim=y_range)
    axes.set_title(chart.title, fontsize=10)
