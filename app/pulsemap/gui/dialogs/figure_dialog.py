"""Choosing a figure's size and style, and then saving or copying it."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication, QImage
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QFormLayout, QWidget

from pulsemap.core.errors import ExportError, PulseMapError
from pulsemap.core.progress import Progress
from pulsemap.export.figure_style import DPIS, FONT_SIZES, FORMATS, SIDES, FigureStyle
from pulsemap.gui.dialogs.file_dialogs import ask_where_to_save
from pulsemap.gui.model.worker import Worker
from pulsemap.gui.widgets.basic import check_box, number_box, plain_label

if TYPE_CHECKING:
    from pulsemap.export.figure_canvas import Draw


class FigureDialog(QDialog):
    """Asks for a figure's style, and then saves the figure or copies it to the clipboard.

    Parameters
    ----------
    parent : QWidget
    draw : Draw
        Fills a matplotlib figure. It runs on `worker`.
    charts : int
        How many charts the figure has, which sets the height offered.
    stem : Path
        The path to offer, without a suffix.
    source : Path | None
        A file that must not be overwritten.
    worker : Worker
        It must outlive the dialog, which closes before the figure is drawn.
    done : callable
        Called with the path written, or with None after copying.
    failed : callable
        Called with the error.

    Attributes
    ----------
    last : ClassVar[FigureStyle]
        The style used last, which is offered again: a paper's figures share their width and font.
    """

    last: ClassVar[FigureStyle] = FigureStyle()

    def __init__(
        self,
        parent: QWidget,
        draw: "Draw",
        charts: int,
        stem: Path,
        source: Path | None,
        worker: Worker,
        done: Callable[[Path | None], None],
        failed: Callable[[PulseMapError], None],
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Export a figure")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        start = replace(self.last, height=FigureStyle.for_charts(charts).height)
        self.boxes = {
            "width": number_box(
                *SIDES, 5, 0, "mm", "A journal's column is about 85 mm wide, and its page 175."
            ),
            "height": number_box(
                *SIDES,
                5,
                0,
                "mm",
                "Several plots go side by side on a figure that is wide and low.",
            ),
            "dpi": number_box(
                *DPIS, 100, 0, "dpi", "Of a PNG, and of the images within an SVG or PDF."
            ),
            "font_size": number_box(
                *FONT_SIZES, 1, 1, "pt", "Of the labels. In SVG and PDF they stay text."
            ),
        }
        self.light = check_box("&Light background")
        self.light.setChecked(start.light)
        self._problem = plain_label()
        form = QFormLayout(self)
        for label, (name, box) in zip(
            ("&Width", "&Height", "&Resolution", "&Font size"), self.boxes.items(), strict=True
        ):
            box.setValue(getattr(start, name))
            form.addRow(label, box)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        default = buttons.addButton("Save…", QDialogButtonBox.ButtonRole.AcceptRole)
        copy = buttons.addButton("Copy", QDialogButtonBox.ButtonRole.ActionRole)
        for widget in (self.light, self._problem, buttons):
            form.addRow(widget)
        default.setDefault(True)

        def save(style: FigureStyle, path: Path) -> None:
            def work(progress: Progress) -> Path:
                # Imported here, as matplotlib's drawing modules would slow the start.
                from pulsemap.export.figure_canvas import write_figure

                progress("Drawing the figure", 0.0)
                write_figure(draw, style, path, source)
                return path

            worker.submit(work, done, failed)

        def to_clipboard(style: FigureStyle) -> None:
            def work(progress: Progress) -> QImage:
                from pulsemap.export.figure_canvas import rendered

                progress("Drawing the figure", 0.0)
                return QImage.fromData(rendered(draw, style, "png"))

            def copied(image: QImage) -> None:
                QGuiApplication.clipboard().setImage(image)
                done(None)

            worker.submit(work, copied, failed)

        def ask(style: FigureStyle) -> None:
            ask_where_to_save(
                parent, "Save the figure", stem, FORMATS, lambda path: save(style, path)
            )

        buttons.accepted.connect(lambda: self._finish(ask))
        copy.clicked.connect(lambda: self._finish(to_clipboard))
        buttons.rejected.connect(self.reject)

    def _finish(self, then: Callable[[FigureStyle], None]) -> None:
        width, height, dpi, font_size = (box.value() for box in self.boxes.values())
        try:
            style = FigureStyle(
                width=width,
                height=height,
                dpi=int(dpi),
                font_size=font_size,
                light=self.light.isChecked(),
            )
        except ExportError as error:
            self._problem.setText(str(error))
            return
        FigureDialog.last = style
        self.accept()
        then(style)
