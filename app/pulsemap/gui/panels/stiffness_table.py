"""Every index of stiffness in one region, beat by beat on expanding."""

from PySide6.QtWidgets import QTreeWidgetItem

from pulsemap.analysis.result import Region, Result
from pulsemap.gui.panels.result_table import Table
from pulsemap.presentation.stiffness import INDICES, MODULI, kilopascals
from pulsemap.presentation.wording import number
from pulsemap.pwv.methods import METHODS


class StiffnessTable(Table):
    def __init__(self) -> None:
        super().__init__("Index", "Mean", "SD")
        self.header().setStretchLastSection(False)
        self.header().setSectionResizeMode(0, self.header().ResizeMode.Stretch)
        self.setWordWrap(True)
        self.setUniformRowHeights(False)
        self.rows = {index.field: QTreeWidgetItem(self, [index.label]) for index in INDICES}
        self.moduli = QTreeWidgetItem(self, ["Young's modulus (kPa)"])
        for row in self.rows.values():
            row.setToolTip(0, row.text(0))
        self.moduli.setExpanded(True)

    def hide_rows(self) -> None:
        for row in (*self.rows.values(), self.moduli):
            row.setHidden(True)

    def show_region(self, result: Result, region: Region, method: str) -> None:
        """The moduli are from the pressure-derived speed, and from that of the chosen `method`."""
        stiffness = region.stiffness
        for index in INDICES:
            row, mean = self.rows[index.field], index.of(stiffness.mean)
            row.setHidden(mean is None)
            row.setText(1, number(mean, index.decimals))
            row.setText(2, number(index.of(stiffness.sd), index.decimals))
            row.takeChildren()
            for count, beat in enumerate(stiffness.beats, 1):
                value = (
                    "excluded" if beat is None else number(index.of(beat.indices), index.decimals)
                )
                QTreeWidgetItem(row, [f"Beat {count}", value]).setToolTip(
                    1, (beat and beat.reason) or ""
                )
        self.moduli.takeChildren()
        for name, speed in (
            ("one-point PWV", stiffness.mean.pwv_diastolic),
            (METHODS[method], region.estimates[method].pwv),
        ):
            for key, modulus in kilopascals(result.moduli(region.vessel, speed)).items():
                if modulus is not None:
                    QTreeWidgetItem(
                        self.moduli, [f"{MODULI[key]}, from {name}", number(modulus, 0)]
                    )
        self.moduli.setHidden(not self.moduli.childCount())
