"""The one speed that a sonographer reads, and whether to trust it."""

from collections.abc import Sequence

from PySide6.QtWidgets import QFormLayout, QLabel, QVBoxLayout, QWidget

from pulsemap.analysis.result import Region, Result
from pulsemap.export import wording
from pulsemap.gui.theme import DARK, Theme
from pulsemap.gui.widgets import plain_label, tint, without_flags
from pulsemap.pwv.methods import CONVENTIONAL, HEADLINE, METHODS, PENDING
from pulsemap.stiffness.beat_by_beat import NO_PRESSURE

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
        self.heading = plain_label(quiet=True)
        column.addWidget(self.heading)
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
        self.heading.setText(f"Pulse wave velocity, {METHODS[HEADLINE].lower()}")
        self.speed.setText(wording.NOTHING)
        while self.measures.rowCount():
            self.measures.removeRow(0)
        if shown is not None:
            result, region = shown
            self.speed.setText(wording.number(region.headline.pwv, 2, "m/s") if region.headline.valid else "No PWV")
            notes = [note for note in result.notes if note not in region.verdict.reasons]
            texts |= {
                self.verdict: VERDICTS[region.verdict.level],
                self.reasons: _listed(region.verdict.reasons),
                self.details: _details(result, region),
                self.conventional: _conventional(region),
                self.truth: wording.truth(result.scan),
                self.notes: _listed([*notes, *wording.about_stiffness(region)]),
            }
            tint(self.verdict, self._theme.good if region.verdict.level == "reliable" else self._theme.warning)
            if not result.timed:
                texts |= self._from_pressure(region, notes)
            tint(self.notes, self._theme.warning)
            for name, value in (wording.measures(region) | wording.confidence(result)).items():
                self.measures.addRow(
                    plain_label(name, quiet=True, wrap=False), plain_label(value, bold=True, wrap=False)
                )
        for label, text in texts.items():
            label.setText(without_flags(text, " (Ctrl+K)"))
            label.setVisible(bool(text))

    def _from_pressure(self, region: Region, notes: list[str]) -> dict[QLabel, str]:
        """Leads with the pressure-derived speed under its own name, or says how to get one."""
        stiffness = region.stiffness
        if not stiffness.valid:
            return {self.details: NO_PRESSURE} if stiffness.reasons == (NO_PRESSURE,) else {}
        self.heading.setText("Diastolic PWV, derived from pressure")
        self.speed.setText(wording.number(stiffness.mean.pwv_diastolic, 2, "m/s"))
        tint(self.verdict, self._theme.warning if stiffness.cautions else self._theme.good)
        spread = "" if stiffness.sd.pwv_diastolic is None else f", SD {stiffness.sd.pwv_diastolic:.2f}"
        beats = f"{stiffness.beats_used} of {len(stiffness.beats)} beats{spread}"
        return {
            self.verdict: VERDICTS["doubtful"] if stiffness.cautions else "✓ As good as the pressure given",
            self.reasons: _listed(stiffness.cautions),
            self.details: f"{beats}; pressure: {stiffness.pressure_source}",
            self.conventional: f"No transit speed. {region.verdict.reasons[0]}",
            self.notes: _listed(notes),
        }


def _listed(sentences: Sequence[str]) -> str:
    return "\n".join("• " * (len(sentences) > 1) + each for each in sentences)


def _details(result: Result, region: Region) -> str:
    estimate = region.headline
    if not estimate.valid:
        return ""
    spread = "" if estimate.sd is None else f", SD {estimate.sd:.2f}"
    beats = f"{estimate.beats_used} of {len(result.beats)} beats{spread}, {wording.direction(estimate)}"
    return f"{wording.interval(estimate)}\n{beats}\n{wording.PART_OF_BEAT}"


def _conventional(region: Region) -> str:
    estimate = region.estimates[CONVENTIONAL]
    if estimate is PENDING:
        return f"{METHODS[CONVENTIONAL]} …"
    if estimate.valid:
        found = f"{METHODS[CONVENTIONAL]} {estimate.pwv:.2f} m/s, r² {estimate.r_squared:.2f}"
        return found if region.headline.valid else f"{found} (unconfirmed: a reflection could bias it)"
    return f"{METHODS[CONVENTIONAL]}: no valid speed" if region.headline.valid else ""
