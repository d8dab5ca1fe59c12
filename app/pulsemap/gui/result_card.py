"""The one speed that a sonographer reads, and whether to trust it."""

from PySide6.QtWidgets import QFormLayout, QVBoxLayout, QWidget

from pulsemap.analysis.result import Region, Result
from pulsemap.export import wording
from pulsemap.gui.theme import DARK, Theme
from pulsemap.gui.widgets import plain_label, tint
from pulsemap.pwv.methods import CONVENTIONAL, HEADLINE, METHODS

VERDICTS = {"reliable": "✓ Reliable", "doubtful": "⚠ Doubtful", "not measurable": "✗ Not measurable"}


class ResultCard(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._theme = DARK
        self._shown: tuple[Result, Region] | None = None
        self.speed = plain_label(scale=2.6, bold=True, wrap=False)
        self.verdict = plain_label(bold=True)
        self.reasons, self.details, self.notes = plain_label(), plain_label(), plain_label()
        self.conventional, self.truth = plain_label(), plain_label(bold=True)
        self.measures = QFormLayout()
        self.measures.setVerticalSpacing(2)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(4)
        column.addWidget(plain_label(f"Pulse wave velocity, {METHODS[HEADLINE].lower()}", quiet=True))
        for label in (self.speed, self.verdict, self.reasons, self.details, self.conventional, self.truth, self.notes):
            column.addWidget(label)
        column.addLayout(self.measures)
        self.show_region(None)

    def set_theme(self, theme: Theme) -> None:
        self._theme = theme
        self.show_region(self._shown)

    def show_region(self, shown: tuple[Result, Region] | None) -> None:
        self._shown = shown
        texts = dict.fromkeys((self.verdict, self.reasons, self.details, self.conventional, self.truth, self.notes), "")
        self.speed.setText(wording.NOTHING)
        while self.measures.rowCount():
            self.measures.removeRow(0)
        if shown is not None:
            result, region = shown
            self.speed.setText(wording.number(region.headline.pwv, 2, "m/s") if region.headline.valid else "No PWV")
            texts |= {
                self.verdict: VERDICTS[region.verdict.level],
                self.reasons: "\n".join(region.verdict.reasons),
                self.details: _details(result, region),
                self.conventional: _conventional(region),
                self.truth: wording.truth(result.scan),
                self.notes: "\n".join(note for note in result.notes if note not in region.verdict.reasons),
            }
            tint(self.verdict, self._theme.good if region.verdict.level == "reliable" else self._theme.warning)
            tint(self.notes, self._theme.warning)
            for name, value in wording.measures(result).items():
                self.measures.addRow(
                    plain_label(name, quiet=True, wrap=False), plain_label(value, bold=True, wrap=False)
                )
        for label, text in texts.items():
            label.setText(text)
            label.setVisible(bool(text))


def _details(result: Result, region: Region) -> str:
    estimate = region.headline
    if not estimate.valid:
        return ""
    spread = "" if estimate.sd is None else f", SD {estimate.sd:.2f}"
    beats = f"{estimate.beats_used} of {len(result.beats)} beats{spread}, {wording.direction(estimate)}"
    return f"{wording.interval(estimate)}\n{beats}\n{wording.PART_OF_BEAT}"


def _conventional(region: Region) -> str:
    estimate = region.estimates[CONVENTIONAL]
    if estimate.valid:
        found = f"{METHODS[CONVENTIONAL]} {estimate.pwv:.2f} m/s, r² {estimate.r_squared:.2f}"
        return found if region.headline.valid else f"{found} (unconfirmed: a reflection could bias it)"
    return f"{METHODS[CONVENTIONAL]}: no valid speed" if region.headline.valid else ""
