"""The settings and gestures that belong to each view of charts."""

from collections.abc import Callable, Sequence
from functools import partial

from PySide6.QtGui import QAction
from PySide6.QtWidgets import QComboBox, QDoubleSpinBox, QToolButton, QWidget

from pulsemap.analysis.settings import RANGES
from pulsemap.gui.chart_panel import ChartPanel
from pulsemap.gui.document import Document
from pulsemap.gui.transitions import TransitionLines
from pulsemap.gui.widgets import number_box, plain_label, show_number, tool_button


class Controls:
    """Each method returns the widgets of one view's title row, and connects that view's gestures."""

    def __init__(self, document: Document, actions: dict[str, QAction]) -> None:
        self._document, self._actions = document, actions

    def of(self, name: str, panel: ChartPanel) -> list[QWidget]:
        make: Callable[[ChartPanel], list[QWidget]] = getattr(self, f"_{name}")
        return make(panel)

    def _two_wave(self, panel: ChartPanel) -> list[QWidget]:
        return [_hint("Beat and region are those at the cursors.")]

    def _correlation(self, panel: ChartPanel) -> list[QWidget]:
        edit = self._document.edit
        panel.plots[0].on_click = lambda lag, _x: edit("choose peak", correlation_peak=round(1e-3 * lag, 4))
        tip = "Length of the reference, centred on the upstroke. Nauleau uses 0.3 to 0.5 s."
        window = self._setting("correlation_window", 1e3, 50, 0, "ms", tip)
        peak = self._setting("correlation_peak", 1e3, 5, 0, "ms", "The peak nearest to this lag is followed.")
        peak.setSpecialValueText("Most distant")
        hint = _hint("Click a peak; drag the dashed reference.")
        return [_label("Window"), window, _label("Peak"), peak, self._automatic("correlation_peak"), hint]

    def _transitions(self, panel: ChartPanel) -> list[QWidget]:
        for plot in panel.plots:
            TransitionLines(plot, self._document, vertical=True)
        area = QComboBox()
        area.setObjectName("auc_area")
        area.setToolTip("Nauleau's area is signed, which leaves only noise for a pulse that returns to zero.")
        area.addItem("Area of magnitude", "magnitude")
        area.addItem("Signed area", "signed")
        area.activated.connect(lambda index: self._document.edit("change area", auc_area=area.itemData(index)))
        self._document.changed.connect(lambda: area.setCurrentIndex(area.findData(self._document.settings.auc_area)))
        buttons = [tool_button(self._actions[f"{verb}_transition"]) for verb in ("add", "delete", "reset")]
        return [area, *buttons, _hint("Double-click adds, right-click deletes.")]

    def _piecewise(self, panel: ChartPanel) -> list[QWidget]:
        tip = "Length of wall in each regression. A shorter one resolves more, is noisier and has a lower upper limit."
        kernel = self._setting("piecewise_kernel", 1e3, 1, 1, "mm", tip)
        overlap = self._setting("piecewise_overlap", 100, 5, 0, "%", "How much of each kernel the next one shares.")
        return [_label("Kernel"), kernel, _label("Overlap"), overlap, tool_button(self._actions["pwv_overlay"])]

    def _phase(self, panel: ChartPanel) -> list[QWidget]:
        tip = "Ito's periods, from the foot: I valve vibration, II incident wave, III reflected wave."
        return self._handles(
            panel, "phase_periods", ("I from", "II from", "III from", "to"), 1e3, (-50, 300), "ms", tip
        )

    def _array(self, panel: ChartPanel) -> list[QWidget]:
        tip = "The frequencies that count. High ones resolve the two waves best, as long as they are above the noise."
        return self._handles(panel, "array_band", ("Band from", "to"), 1.0, (0, 100), "Hz", tip)

    def _setting(self, name: str, factor: float, step: float, decimals: int, unit: str, tip: str) -> QDoubleSpinBox:
        """A box that shows a setting times `factor`. Its lowest value stands for None if the box has a text for it."""
        low, high, _ = RANGES[name]
        box = number_box(factor * low, factor * high, step, decimals, unit, tip)
        box.setObjectName(name)

        def entered(value: float) -> None:
            unset = box.specialValueText() and value == box.minimum()
            self._document.edit(f"change {name.replace('_', ' ')}", **{name: None if unset else value / factor})

        def show() -> None:
            value = getattr(self._document.settings, name)
            show_number(box, box.minimum() if value is None else factor * value)

        box.valueChanged.connect(entered)
        self._document.changed.connect(show)
        return box

    def _automatic(self, name: str) -> QToolButton:
        button = QToolButton()
        button.setText("Automatic")
        button.setToolTip("Leave this choice to PulseMap again.")
        button.clicked.connect(lambda: self._document.edit(f"reset {name.replace('_', ' ')}", **{name: None}))
        self._document.changed.connect(lambda: button.setEnabled(getattr(self._document.settings, name) is not None))
        return button

    def _handles(
        self,
        panel: ChartPanel,
        name: str,
        labels: Sequence[str],
        factor: float,
        limits: tuple[float, float],
        unit: str,
        tip: str,
    ) -> list[QWidget]:
        """The last chart's draggable lines are one setting times `factor`. Boxes give the keyboard the same reach."""
        plot = panel.plots[-1]
        boxes = [number_box(*limits, 1, 1, unit, tip) for _ in labels]

        def moved(values: Sequence[float]) -> None:
            self._document.edit(f"move {name.replace('_', ' ')}", **{name: tuple(each / factor for each in values)})

        def typed(number: int, value: float) -> None:
            others = [box.value() for box in boxes]
            moved([min(each, value) for each in others[:number]] + [max(each, value) for each in others[number:]])

        def show() -> None:
            for number, box in enumerate(boxes):
                box.setEnabled(plot.chart is not None)
                if plot.chart is not None:
                    show_number(box, plot.chart.handles[number])

        plot.handles_moved.connect(moved)
        panel.drawn.connect(show)
        for number, box in enumerate(boxes):
            box.setObjectName(f"{name}_{number}")
            box.valueChanged.connect(partial(typed, number))
        pairs = zip(map(_label, labels), boxes, strict=True)
        return [*(widget for pair in pairs for widget in pair), self._automatic(name)]


def _label(text: str) -> QWidget:
    return plain_label(text, wrap=False)


def _hint(text: str) -> QWidget:
    label = plain_label(text, quiet=True, wrap=False)
    label.setMinimumWidth(1)
    return label
