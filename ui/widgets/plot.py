"""A drawing from the figure kit as a widget.

Matplotlib only fills an image, so its Qt backend, which some installers break, is not needed.
"""

from __future__ import annotations

import os
from typing import Any, Callable, NamedTuple

import numpy as np
from qgis.PyQt.QtCore import QPointF, QRectF, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QImage, QPainter, QPalette, QPen, QTextOption
from qgis.PyQt.QtWidgets import QFileDialog, QMessageBox, QSizePolicy, QToolTip, QWidget

from ...core.errors import StemSarError
from ...core.files.storage.outputs import Outputs
from ...core.report.parts.figures import Draw
from ...processing_provider.framework.base import tr
from ...processing_provider.framework.libraries import missing_library_message
from .plot_image import PlotImage, save_drawing
from .widgets import is_dark, tool_button, tooltip

_REACH = 9  # how near the mouse must come, in pixels


class Panel(NamedTuple):
    """What a plot shows, and what in it answers to the mouse."""

    draw: Draw
    dots: np.ndarray = np.empty((0, 2))  # x and y
    keys: np.ndarray = np.empty(0, int)  # one for each dot
    describe: Callable[[int], str] = str  # from a dot's key
    # The name and x of each upright line that can be dragged. One at NaN is placed by a click anywhere.
    handles: tuple[tuple[str, float], ...] = ()
    excuse: str = ""  # shown in place of the drawing


class Plot(QWidget):
    """It draws only when it is on the screen."""

    clicked = pyqtSignal(object)  # a dot's key
    right_clicked = pyqtSignal(object)
    dragged = pyqtSignal(str, float)  # a handle's name and its new x

    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        self.panel = Panel(lambda _axes: None)
        self._image = PlotImage()
        self._shown: tuple[Any, Any] = (None, None)  # what it was drawn for, and the picture
        self._marked: int | None = None
        self._drag: tuple[str, float] | None = None  # the handle and the mouse's x
        self._save = tool_button("mActionFileSave", "", tr("Save this plot as PNG or SVG"), self._ask_to_save)
        self._save.setParent(self)
        self._save.hide()
        self.setMouseTracking(True)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.PreventContextMenu)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)

    def show_panel(self, panel: Panel) -> None:
        self.panel, self._shown = panel, (None, None)
        self.update()

    def mark(self, key: int | None) -> None:
        """Ring one dot."""
        self._marked = key
        self.update()

    def place_of(self, points: Any) -> np.ndarray:
        """Where data lie in the widget, as last drawn."""
        return self._image.to_shares(points) * (self.width(), self.height())

    def save(self, path: str) -> None:
        with Outputs(path) as outputs:
            save_drawing(self.panel.draw, outputs.stage(path))

    def paintEvent(self, _event: Any) -> None:
        painter = QPainter(self)
        try:
            if self.panel.excuse:
                self._paint_text(painter, self.panel.excuse)
            else:
                painter.drawImage(QRectF(self.rect()), self._picture())
                self._paint_marks(painter)
        except ImportError:
            self._paint_text(
                painter, tr("Plots need matplotlib. Install python3-matplotlib and restart QGIS.")
            )
        finally:
            painter.end()

    def enterEvent(self, _event: Any) -> None:
        self._save.adjustSize()
        self._save.move(self.width() - self._save.width(), 0)
        self._save.setVisible(not self.panel.excuse)

    def leaveEvent(self, _event: Any) -> None:
        self._save.hide()

    def mouseMoveEvent(self, event: Any) -> None:
        place = event.pos()
        if self._drag:
            self._drag = (self._drag[0], place.x())
            self.update()
            return
        key = self._dot_at(place)
        shape = Qt.CursorShape
        if key is None:
            QToolTip.hideText()
            self.setCursor(shape.SplitHCursor if self._handle_at(place) else shape.ArrowCursor)
        else:
            QToolTip.showText(self.mapToGlobal(place), tooltip(self.panel.describe(key)), self)
            self.setCursor(shape.PointingHandCursor)

    def mousePressEvent(self, event: Any) -> None:
        key, handle = self._dot_at(event.pos()), self._handle_at(event.pos())
        if key is not None:
            (self.right_clicked if event.button() == Qt.MouseButton.RightButton else self.clicked).emit(key)
        elif handle and event.button() == Qt.MouseButton.LeftButton:
            self._drag = (handle, event.pos().x())

    def mouseReleaseEvent(self, event: Any) -> None:
        if self._drag:
            (name, _), self._drag, x = self._drag, None, event.pos().x()
            was = self.place_of([(dict(self.panel.handles).get(name, np.nan), 0)])[0, 0]
            if np.isnan(was) or abs(was - x) > 2:
                self.dragged.emit(name, self._image.x_at(x / self.width()))
            self.update()

    def _picture(self) -> Any:
        # Plots grow with the user's font, as the rest of the dock does.
        ratio, zoom = self.devicePixelRatioF(), text_zoom(self)
        wanted = (round(self.width() * ratio), round(self.height() * ratio), 88 * zoom * ratio, is_dark())
        if self._shown[0] != wanted:
            pixels = self._image.render(self.panel.draw, *wanted)
            height, width = pixels.shape[:2]
            picture = QImage(pixels.tobytes(), width, height, 4 * width, QImage.Format.Format_RGBA8888)
            self._shown = (wanted, picture.copy())
        return self._shown[1]

    def _paint_text(self, painter: Any, text: str) -> None:
        painter.fillRect(self.rect(), QColor(128, 128, 128, 30))
        painter.setPen(self.window().palette().color(QPalette.ColorRole.WindowText))
        painter.drawText(
            QRectF(self.rect().adjusted(8, 4, -8, -4)), text, QTextOption(Qt.AlignmentFlag.AlignCenter)
        )

    def _paint_marks(self, painter: Any) -> None:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QPen(QColor("white" if is_dark() else "black"), 1.5))
        if self._marked is not None:
            for x, y in self.place_of(self.panel.dots[self.panel.keys == self._marked]):
                if np.isfinite(x + y):
                    painter.drawEllipse(QPointF(x, y), 6, 6)
        if self._drag:
            painter.drawLine(QPointF(self._drag[1], 0), QPointF(self._drag[1], self.height()))

    def _dot_at(self, place: Any) -> int | None:
        if not len(self.panel.dots) or self._shown[1] is None:
            return None
        distances = np.nan_to_num(
            np.hypot(*(self.place_of(self.panel.dots) - (place.x(), place.y())).T), nan=1e9
        )
        return int(self.panel.keys[np.argmin(distances)]) if distances.min() <= _REACH else None

    def _handle_at(self, place: Any) -> str:
        if self._shown[1] is None:
            return ""
        near = [(abs(self.place_of([(x, 0)])[0, 0] - place.x()), name) for name, x in self.panel.handles]
        unplaced = next((name for name, x in self.panel.handles if np.isnan(x)), "")
        return min((one for one in near if one[0] <= _REACH), default=(0, unplaced))[1]

    def _ask_to_save(self) -> None:
        filters = {tr("PNG picture (*.png)"): ".png", tr("SVG drawing (*.svg)"): ".svg"}
        path, chosen = QFileDialog.getSaveFileName(self, tr("Save the plot"), "", ";;".join(filters))
        if not path:
            return
        if os.path.splitext(path)[1].lower() not in filters.values():
            path += filters.get(chosen, ".png")
        try:
            self.save(path)
        except StemSarError as error:
            QMessageBox.warning(self, "StemSAR", tooltip(str(error)))
        except ImportError as error:
            QMessageBox.warning(self, "StemSAR", missing_library_message(error))


def text_zoom(widget: Any) -> float:
    """How much larger than usual the widget's text is."""
    return max(1.0, float(widget.fontMetrics().height()) / 17)
