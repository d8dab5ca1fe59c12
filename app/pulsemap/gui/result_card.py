"""The one speed that a sonographer reads, and whether to trust it."""

from PySide6.QtWidgets import QFormLayout, QVBoxLayout, QWidget

from pulsemap.analysis.result import Result
from pulsemap.export import wording
from pulsemap.gui.theme import DARK, Theme
from pulsemap.gui.widgets import plain_label, tint
from pulsemap.pwv.methods import HEADLINE, METHODS


class ResultCard(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._theme = DARK
        self._result: Result | None = None
        self.speed = plain_label(scale=2.6, bold=True, wrap=False)
        self.verdict = plain_label(bold=True)
        self.details = plain_label()
        self.truth = plain_label(bold=True)
        self.notes = plain_label()
        self._caveat = plain_label(wording.REFLECTION_CAVEAT, scale=0.9, quiet=True)
        self.measures = QFormLayout()
        self.measures.setVerticalSpacing(2)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(5)
        heading = plain_label(f"Pulse wave velocity, {METHODS[HEADLINE]}", quiet=True)
        for label in (heading, self.speed, self.verdict, self.details, self.truth, self.notes, self._caveat):
            column.addWidget(label)
        column.addSpacing(4)
        column.addLayout(self.measures)
        self.show_result(None)

    def set_theme(self, theme: Theme) -> None:
        self._theme = theme
        self.show_result(self._result)

    def show_result(self, result: Result | None) -> None:
        self._result = result
        estimate = result.headline if result else None
        speed, verdict, details = wording.NOTHING, "", ""
        if result and estimate and estimate.valid:
            speed = wording.number(estimate.pwv, 2, "m/s")
            verdict = "Measured, with a caution" if result.cautions else "✓ Measured"
            beats = f"{estimate.beats_used} of {len(result.beats)} beats"
            spread = "" if estimate.sd is None else f", SD {wording.number(estimate.sd, 2, 'm/s')}"
            details = (
                f"{wording.interval(estimate)}\n{beats}{spread}, r² {wording.number(estimate.r_squared)}\n"
                f"Travels {wording.direction(estimate)}; limit {wording.number(estimate.limit, 1, 'm/s')}"
            )
        elif estimate:
            speed, verdict, details = "No PWV", "Not measurable", "\n".join(estimate.reasons)
        self.speed.setText(speed)
        for label, text in (
            (self.verdict, verdict),
            (self.details, details),
            (self.truth, wording.truth(result.scan) if result else ""),
            (self.notes, "\n".join(result.notes) if result else ""),
        ):
            label.setText(text)
            label.setVisible(bool(text))
        measured = bool(estimate and estimate.valid)
        self._caveat.setVisible(measured)
        tint(self.verdict, self._theme.good if measured and result and not result.cautions else self._theme.warning)
        tint(self.notes, self._theme.warning)
        while self.measures.rowCount():
            self.measures.removeRow(0)
        for name, value in (wording.measures(result) if result else {}).items():
            self.measures.addRow(plain_label(name, quiet=True, wrap=False), plain_label(value, bold=True, wrap=False))
