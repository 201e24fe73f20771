"""A user at the QGIS desktop, for the tests, the screenshots and the refit benchmark.

It runs inside QGIS. Mouse events go to the window, as the screen's own do, so a click reaches a
widget only if that is visible and on top.
"""

from __future__ import annotations

import faulthandler
import os
import runpy
import sys
import time
import traceback
from typing import Any, Callable

from qgis.core import QgsPointXY, QgsProject
from qgis.PyQt.QtCore import QEvent, QEventLoop, QPoint, Qt, QTimer
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QAction, QApplication, QDockWidget, QScrollArea, QToolBar, QWidget
from qgis.utils import iface

LEFT, RIGHT, NO_KEY = Qt.MouseButton.LeftButton, Qt.MouseButton.RightButton, Qt.KeyboardModifier.NoModifier


class User:
    def __init__(self) -> None:
        self.iface, self.window, self.canvas = iface, iface.mainWindow(), iface.mapCanvas()
        self.project = QgsProject.instance()
        self.errors: list[str] = []  # exceptions that reached QGIS
        sys.excepthook = lambda *error: self.errors.append("".join(traceback.format_exception(*error)))
        self.window.setGeometry(0, 0, 1366, 705)  # A task bar and a title bar take the rest.
        for panel in self.window.findChildren(QDockWidget):
            if panel.objectName() in ("Browser", "ProcessingToolbox"):
                panel.hide()
        self.window.resizeDocks(
            [self.window.findChild(QDockWidget, "Layers")], [230], Qt.Orientation.Horizontal
        )
        self.pause(0.1)

    @property
    def dock(self) -> Any:
        return self.window.findChild(QDockWidget, "stemsarWorkbench")

    @property
    def bench(self) -> Any:
        return self.dock.workbench

    def open_workbench(self) -> None:
        self.pause(0.05)
        action = self.window.findChild(QAction, "stemsarWorkbenchAction")
        self.click(self.window.findChild(QToolBar, "mPluginToolBar").widgetForAction(action))
        self.pause(0.1)

    def pause(self, seconds: float) -> None:
        loop = QEventLoop()
        QTimer.singleShot(round(1000 * seconds), loop.quit)
        loop.exec()
        QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)  # as the main loop would

    def wait_for(self, condition: Callable[[], object], seconds: float = 120) -> None:
        end = time.monotonic() + seconds
        while not condition():
            if self.errors or time.monotonic() > end:
                raise TimeoutError("\n".join(self.errors) or "What was waited for did not happen.")
            self.pause(0.01)

    def wait_until_idle(self) -> None:
        bench = self.bench
        self.pause(0.01)
        self.wait_for(lambda: not (bench.session.background.jobs or bench.trainings.is_busy))
        self.pause(0.02)

    def field(self, name: str) -> Any:
        """The visible input widget for one of the workbench's choices."""
        return next(widget for widget in self.dock.findChildren(QWidget, name) if widget.isVisible())

    def click(self, widget: Any, place: Any = None, button: Any = LEFT, keys: Any = NO_KEY) -> None:
        window, point = self._reach(widget, place)
        QTest.mouseMove(window, point)
        QTest.mouseClick(window, button, keys, point)
        QApplication.processEvents()

    def double_click(self, widget: Any, place: Any) -> None:
        window, point = self._reach(widget, place)
        QTest.mouseDClick(window, LEFT, NO_KEY, point)
        QApplication.processEvents()

    def tick(self, box: Any) -> None:
        self.click(box, (8, box.height() // 2))

    def hover(self, widget: Any, place: Any) -> None:
        window, point = self._reach(widget, place)
        QTest.mouseMove(window, point - QPoint(1, 0))
        QTest.mouseMove(window, point)
        QApplication.processEvents()

    def drag(self, widget: Any, start: Any, end: Any, keys: Any = NO_KEY) -> None:
        (window, first), (_, last) = self._reach(widget, start), self._reach(widget, end)
        QTest.mousePress(window, LEFT, keys, first)
        QTest.mouseMove(window, (first + last) / 2)
        QTest.mouseMove(window, last)
        QTest.mouseRelease(window, LEFT, keys, last)
        QApplication.processEvents()

    def choose(self, box: Any, text: str) -> None:
        """Pick an entry of a combo box from its list."""
        self.click(box)
        self.pause(0.05)
        view = box.view()
        index = box.model().index(box.findText(text), 0)
        if not index.isValid():
            raise LookupError(f"{text} is not among {[box.itemText(at) for at in range(box.count())]}")
        view.setCurrentIndex(index)
        QTest.keyClick(view, Qt.Key.Key_Return)
        QApplication.processEvents()

    def choose_in_menu(self, button: Any, start: str) -> None:
        """Click the entry of a button's menu that starts so."""
        menu = button.menu()
        (entry,) = [one for one in menu.actions() if one.text().startswith(start)]
        self._reach(button, None)
        # A click would wait for the menu to close.
        menu.popup(button.mapToGlobal(button.rect().bottomLeft()))
        self.pause(0.05)
        QTest.mouseClick(menu, LEFT, NO_KEY, menu.actionGeometry(entry).center())
        QApplication.processEvents()

    def type(self, widget: Any, text: str) -> None:
        self.click(widget)
        widget.selectAll()
        QTest.keyClicks(widget, text)
        QTest.keyClick(widget, Qt.Key.Key_Return)

    def turn_to(self, page: Any) -> None:
        bar = self.bench.tabs.tabBar()
        self.click(bar, bar.tabRect(self.bench.tabs.indexOf(page)).center())
        self.pause(0.05)

    def on_canvas(self, point: Any) -> Any:
        """The pixel of a point on the map."""
        pixel = self.canvas.getCoordinateTransform().transform(QgsPointXY(point))
        return QPoint(round(pixel.x()), round(pixel.y()))

    def screenshot(self, path: str, widget: Any = None) -> None:
        self.pause(0.4)
        self.wait_for(lambda: not self.canvas.isDrawing())
        self.pause(0.1)
        (widget or self.window).grab().save(path)

    def _reach(self, widget: Any, place: Any) -> tuple[Any, Any]:
        """The window and the point in it, after scrolling there."""
        if place is None:
            place = widget.rect().center()
        elif not isinstance(place, QPoint):
            place = QPoint(round(place[0]), round(place[1]))
        area = widget.parentWidget()
        while area is not None and not isinstance(area, QScrollArea):
            area = area.parentWidget()
        if area is not None:
            inside = widget.mapTo(area.widget(), place)
            area.ensureVisible(inside.x(), inside.y(), 5, 5)
        top = widget.window()
        point = widget.mapTo(top, place)
        found = top.childAt(point)
        if found is not widget and not widget.isAncestorOf(found):
            raise LookupError(f"{widget} cannot be reached at {place}; {found} is there.")
        return top.windowHandle(), point


def start(script: str, arguments: list[str]) -> None:
    """Run the script once QGIS is up, then end the process."""

    def run() -> None:
        sys.stdout, sys.stderr, status = sys.__stdout__, sys.__stderr__, 1
        faulthandler.enable()
        sys.path.insert(0, os.path.dirname(script))  # as Python itself does for a script
        user = User()
        try:
            runpy.run_path(script)["main"](user, *arguments)
            status = int(bool(user.errors))
        except BaseException:
            traceback.print_exc()
        print("\n".join(user.errors), file=sys.stderr)
        print(end="", flush=True)
        os._exit(status)

    QTimer.singleShot(0, run)
