"""Every index of stiffness in one region, beat by beat on expanding."""

from PySide6.QtWidgets import QTreeWidgetItem

from pulsemap.analysis.result import Region, Result
from pulsemap.gui.panels.result_table import Table
from pulsemap.presentation.stiffness import INDICES, MODULI, kilopascals
from pulsemap.presentation.wording import number
from pulsemap.pwv.methods import METHODS


class StiffnessTable(Table):
    """A row for each stiffness index, with its mean and SD, which expands to its beats.

    Attributes
    ----------
    rows : dict[str, QTreeWidgetItem]
        By the field of `Indices`.
    moduli : QTreeWidgetItem
        The parent of the rows of Young's moduli.
    """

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
        """Hide every row, for when there is no result."""
        for row in (*self.rows.values(), self.moduli):
            row.setHidden(True)

    def show_region(self, result: Result, region: Region, method: str) -> None:
        """Fill the table, and hide the indices that were not measured.

        Parameters
        ----------
        result : Result
            The analysis of a scan.
        region : Region
            One of the result's regions.
        method : str
            The chosen method's key. Young's moduli are given from its speed, and from the speed
            that is derived from pressure.
        """
        stiffness = region.stiffness
        for index in INDICES:
            row = self.rows[index.field]
            mean = index.of(stiffness.mean)
            row.setHidden(mean is None)
            row.setText(1, number(mean, index.decimals))
            row.setText(2, number(index.of(stiffness.sd), index.decimals))
            row.takeChildren()
            for count, beat in enumerate(stiffness.beats, 1):
                if beat is None:
                    value, tip = "excluded", ""
                else:
                    value = number(index.of(beat.indices), index.decimals)
                    tip = beat.reason or ""
                child = QTreeWidgetItem(row, [f"Beat {count}", value])
                child.setToolTip(1, tip)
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
