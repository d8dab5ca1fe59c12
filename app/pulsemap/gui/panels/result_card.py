"""The one speed that a sonographer reads, and whether to trust it."""

from collections.abc import Sequence

from PySide6.QtWidgets import QFormLayout, QVBoxLayout, QWidget

from pulsemap.analysis.result import Region, Result
from pulsemap.gui.widgets.basic import plain_label, tint, without_flags
from pulsemap.gui.widgets.theme import DARK, Theme
from pulsemap.presentation import wording
from pulsemap.presentation.headline import TITLES, describe_headline
from pulsemap.presentation.imt import about_imt, imt_measures

VERDICTS = {
    "reliable": "✓ Reliable",
    "doubtful": "⚠ Doubtful",
    "not measurable": "✗ Not measurable",
}


class ResultCard(QWidget):
    """One region's headline speed, its verdict, and the vessel's main measures.

    Attributes
    ----------
    heading, speed, verdict, reasons, details, conventional : QLabel
        The parts of the headline.
    truth, notes, about_imt : QLabel
        A simulation's true speed, further notes, and remarks on the intima-media thickness.
    measures : QFormLayout
        A row for each other measure.
    """

    def __init__(self) -> None:
        super().__init__()
        self._theme = DARK
        self._shown: tuple[Result, Region] | None = None
        self.speed = plain_label(scale=2.6, bold=True, wrap=False)
        self.verdict = plain_label(bold=True)
        self.reasons = plain_label()
        self.details = plain_label()
        self.notes = plain_label()
        self.conventional = plain_label()
        self.truth = plain_label(bold=True)
        self.measures = QFormLayout()
        self.measures.setVerticalSpacing(2)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(4)
        self.heading = plain_label(quiet=True)
        column.addWidget(self.heading)
        for label in (
            self.speed,
            self.verdict,
            self.reasons,
            self.details,
            self.conventional,
            self.truth,
            self.notes,
        ):
            column.addWidget(label)
        column.addLayout(self.measures)
        self.about_imt = plain_label(quiet=True)
        column.addWidget(self.about_imt)
        self.show_region(None)

    def set_theme(self, theme: Theme) -> None:
        """Redraw the card in another theme.

        Parameters
        ----------
        theme : Theme
            The colours to use.
        """
        self._theme = theme
        self.show_region(self._shown)

    def show_region(self, shown: tuple[Result, Region] | None) -> None:
        """Fill the card, and hide the labels that have nothing to say.

        Parameters
        ----------
        shown : tuple[Result, Region] or None
            A result and one of its regions, or None to clear the card.
        """
        self._shown = shown
        texts = dict.fromkeys(
            (
                self.verdict,
                self.reasons,
                self.details,
                self.conventional,
                self.truth,
                self.notes,
                self.about_imt,
            ),
            "",
        )
        self.heading.setText(TITLES[None])
        self.speed.setText(wording.NOTHING)
        while self.measures.rowCount():
            self.measures.removeRow(0)
        if shown is not None:
            result, region = shown
            headline = describe_headline(result, region)
            self.heading.setText(headline.title)
            self.speed.setText(headline.speed)
            texts |= {
                self.verdict: VERDICTS[headline.level],
                self.reasons: _listed(headline.reasons),
                self.details: "\n".join(headline.details),
                self.conventional: headline.beside,
                self.truth: wording.truth(result.scan),
                self.notes: _listed(
                    [*wording.further_notes(result, region), *wording.about_stiffness(region)]
                ),
                self.about_imt: _listed(about_imt(result)),
            }
            tint(
                self.verdict,
                self._theme.good if headline.level == "reliable" else self._theme.warning,
            )
            tint(self.notes, self._theme.warning)
            tint(
                self.about_imt,
                self._theme.warning if result.imt and result.imt.cautions else self._theme.text,
            )
            measures = (
                wording.measures(result, region)
                | imt_measures(result)
                | wording.rhythm(result)
                | wording.confidence(result)
            )
            for name, value in measures.items():
                self.measures.addRow(
                    plain_label(name, quiet=True, wrap=False),
                    plain_label(value, bold=True, wrap=False),
                )
        for label, text in texts.items():
            label.setText(without_flags(text, " (Ctrl+K)"))
            label.setVisible(bool(text))


def _listed(sentences: Sequence[str]) -> str:
    """A line for each sentence, with bullets if there are several."""
    bullet = "• " if len(sentences) > 1 else ""
    return "\n".join(bullet + sentence for sentence in sentences)
