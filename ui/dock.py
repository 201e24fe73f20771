"""The dock and its action. It stays empty until first shown, so that QGIS starts without numpy or scipy."""

from __future__ import annotations

from typing import Any

from qgis.gui import QgsDockWidget
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QAction, QDockWidget

from ..processing_provider.framework.base import ICON_PATH, tr
from ..processing_provider.framework.libraries import missing_library_message
from .widgets.widgets import one_shot, paragraph

_MENU = "&StemSAR"
_WIDTH = 420
_LEAST_HEIGHT = 120  # so that panels stacked with it never push the window beyond a small screen


class WorkbenchDock(QgsDockWidget):
    def __init__(self, iface: Any) -> None:
        super().__init__(tr("StemSAR"), iface.mainWindow())
        self.setObjectName("stemsarWorkbench")
        self._iface = iface
        self.workbench: Any = None
        self._action = QAction(QIcon(ICON_PATH), tr("StemSAR Workbench"), self)
        self._action.setObjectName("stemsarWorkbenchAction")
        self._action.setToolTip(tr("StemSAR Workbench: map stem volume from radar"))
        self._action.setCheckable(True)
        self._action.triggered.connect(self._toggle)
        self._filler = one_shot(self, self._fill)
        self.visibilityChanged.connect(self._follow)

    def install(self) -> None:
        self.hide()
        self._iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self)
        self.hide()
        self._iface.addToolBarIcon(self._action)
        if hasattr(self._iface, "addPluginToRasterMenu"):  # A host other than the desktop may have none.
            self._iface.addPluginToRasterMenu(_MENU, self._action)

    def uninstall(self) -> None:
        self.visibilityChanged.disconnect(self._follow)
        if self.workbench is not None:
            self.workbench.shut_down()
        if hasattr(self._iface, "removePluginRasterMenu"):
            self._iface.removePluginRasterMenu(_MENU, self._action)
        self._iface.removeToolBarIcon(self._action)
        if hasattr(self._iface, "removeDockWidget"):
            self._iface.removeDockWidget(self)
        sip.delete(self)

    def _toggle(self, is_wanted: bool) -> None:
        is_first = self.widget() is None
        if is_wanted:
            self._fill()
        self.setVisible(is_wanted)
        if is_wanted and is_first:
            self._share_with_processing()
        self.raise_()
        self._follow(is_wanted)  # Qt says nothing while the main window is hidden.
        if is_wanted and is_first and not self.isFloating():
            self._iface.mainWindow().resizeDocks(
                [self], [max(_WIDTH, self.width())], Qt.Orientation.Horizontal
            )

    def _share_with_processing(self) -> None:
        """As tabs, the dock, the toolbox and the Results Viewer each have the whole height."""
        window = self._iface.mainWindow()
        for name in ("ResultsViewer", "ProcessingToolbox"):
            panel = window.findChild(QDockWidget, name)
            is_docked = panel is not None and not (panel.isFloating() or self.isFloating())
            if is_docked and window.dockWidgetArea(panel) == window.dockWidgetArea(self):
                window.tabifyDockWidget(self, panel)

    def _follow(self, is_visible: bool) -> None:
        self._action.setChecked(is_visible)
        if self.workbench is not None:
            self.workbench.set_open(is_visible)
        elif is_visible:  # by the Panels menu, or as QGIS restores its window
            self._filler.start(0)

    def _fill(self) -> None:
        if self.widget() is not None:
            return
        try:
            from .workbench import Workbench
        except ImportError as error:
            notice = paragraph(missing_library_message(error))
            notice.setAlignment(Qt.AlignmentFlag.AlignTop)
            notice.setMargin(12)
            self.setWidget(notice)
            return
        self.workbench = Workbench(self._iface, self)
        self.workbench.setMinimumHeight(_LEAST_HEIGHT)
        self.setWidget(self.workbench)
        self.workbench.set_open(self.isVisible())
