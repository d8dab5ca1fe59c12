"""The manual, read from the program's own files."""

import re

from PySide6.QtCore import QUrl
from PySide6.QtGui import QImage, QResizeEvent, QTextCursor, QTextDocument, QTextTable
from PySide6.QtWidgets import QDialog, QPushButton, QTextBrowser, QVBoxLayout, QWidget

from pulsemap.core.shipped import manual_folder
from pulsemap.gui.widgets.basic import row

CONTENTS = "README.md"
MARGIN = 18  # pixels


def anchor_of(heading: str) -> str:
    return re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")


class Page(QTextBrowser):
    """Qt reads Markdown, but neither names its headings nor fits its pictures to the page."""

    def __init__(self) -> None:
        super().__init__(openExternalLinks=True)
        self.document().setDocumentMargin(MARGIN)

    def doSetSource(
        self,
        name: QUrl | str,
        type: QTextDocument.ResourceType = QTextDocument.ResourceType.MarkdownResource,
    ) -> None:
        url = QUrl(name)
        super().doSetSource(url, QTextDocument.ResourceType.MarkdownResource)
        document, block = self.document(), self.document().begin()
        for frame in document.rootFrame().childFrames():
            if isinstance(frame, QTextTable):
                style = frame.format()
                style.setCellPadding(4)
                style.setTopMargin(6)
                style.setBottomMargin(10)
                style.setBorderBrush(self.palette().mid())
                frame.setFormat(style)
        while block.isValid():
            if block.blockFormat().headingLevel():
                cursor, spaced = QTextCursor(block), block.blockFormat()
                spaced.setTopMargin(14)
                spaced.setBottomMargin(6)
                cursor.setBlockFormat(spaced)
                cursor.movePosition(
                    QTextCursor.MoveOperation.EndOfBlock, QTextCursor.MoveMode.KeepAnchor
                )
                named = cursor.charFormat()
                named.setAnchor(True)
                named.setAnchorNames([anchor_of(block.text())])
                cursor.mergeCharFormat(named)
            block = block.next()
        self._fit_pictures()
        self.scrollToAnchor(url.fragment())

    def _fit_pictures(self) -> None:
        room, cursor = self.viewport().width() - 3 * MARGIN, QTextCursor(self.document())
        while not (cursor := self.document().find("\ufffc", cursor)).isNull():
            picture = cursor.charFormat().toImageFormat()
            picture.setWidth(min(room, QImage(str(manual_folder() / picture.name())).width()))
            cursor.setCharFormat(picture)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit_pictures()


class Manual(QDialog):
    """It is not modal, so that it can stay open beside the work."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("PulseMap manual")
        self.page = Page()
        back, contents = (
            QPushButton("&Back", autoDefault=False),
            QPushButton("&Contents", autoDefault=False),
        )
        back.setEnabled(False)
        back.clicked.connect(self.page.backward)
        self.page.backwardAvailable.connect(back.setEnabled)
        contents.clicked.connect(lambda: self.turn_to(CONTENTS))
        column = QVBoxLayout(self)
        column.addWidget(row(back, contents, None))
        column.addWidget(self.page)
        self.resize(900, min(800, parent.height()))

    def turn_to(self, page: str) -> None:
        self.show()
        self.raise_()
        self.page.setSource(QUrl.fromLocalFile(manual_folder() / page))
