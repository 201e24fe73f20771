"""The Map page: preview, make, look at and print the map."""

from __future__ import annotations

from functools import partial
from typing import Any, Callable

from qgis.core import QgsMapLayerProxyModel
from qgis.gui import QgsFileWidget
from qgis.PyQt.QtWidgets import QComboBox, QWidget

from ...core.options.mapping import MAPPING
from ...processing_provider.framework.base import tr
from ..state.choices import MadeMap, in_dock
from ..state.follow_ups import check_later_radar, check_later_year, make_workbook, plan_plots
from ..state.mapping import Mapping
from ..state.print_layout import make_layout
from ..state.result_layers import has_polygons
from ..state.session import Session
from ..widgets.widgets import (
    STRETCH,
    Banner,
    column,
    form,
    holder,
    menu_button,
    narrow,
    open_outside,
    paragraph,
    row,
    scrolling,
    spanner,
    tool_button,
)
from .fields import layer_field, option_rows, tie
from .spot import SpotView

_VIEWS = {
    "volume_layer": ("Volume", "Zoom in to read each stand's estimate."),
    "uncertainty_layer": (
        "Uncertainty",
        "The standard deviation over the small area that the legend names. Stand figures are more certain.",
    ),
    "difference_layer": (
        "Radar − inventory",
        "Orange stands hold less than the inventory says, and may have been felled or thinned. Blue ones "
        "hold more. The densest stands lean to orange where the radar saturates.",
    ),
}


class MapPage(QWidget):
    def __init__(self, session: Session, mapping: Mapping) -> None:
        super().__init__()
        self._session, self._mapping = session, mapping
        self.state, self._explained, self._total = Banner(), paragraph(small=True), paragraph()
        self.view = narrow(QComboBox())
        self.view.addItems([tr(title) for title, _ in _VIEWS.values()])
        self.view.activated.connect(lambda index: self._view(list(_VIEWS)[index]))
        self._result = holder(column(form((tr("Show"), self.view)), self._explained))
        tools = self._tools()
        self.spot = SpotView(session, mapping, self.inspect)
        body = column(tools, self.state, self._result, self._total, self.spot, STRETCH)
        body.setSpacing(8)
        self.setLayout(column(self._settings(), scrolling(body), margin=6))
        self.state.linkActivated.connect(self._open_folder)
        self.inspect.toggled.connect(self._show)
        session.changed.connect(self._show)
        session.replaced.connect(lambda: self.spot.pointer.set_on(False))
        session.listen(session.project.homePathChanged, self._show)
        session.listen(session.project.layerTreeRoot().visibilityChanged, self._show)
        mapping.changed.connect(self._show)
        self._show()

    def set_active(self, is_active: bool) -> None:
        if is_active:
            self._show()
        else:
            self.spot.pointer.set_on(False)

    def shut_down(self) -> None:
        self.spot.pointer.remove()

    def _settings(self) -> Any:
        session = self._session
        self._folder = QgsFileWidget()
        self._folder.setStorageMode(QgsFileWidget.StorageMode.GetDirectory)
        folder_tip = tr("Each map gets a new folder inside this one.")
        tie(session, "folder", self._folder, self._show_folder, folder_tip)
        self._folder.fileChanged.connect(lambda path: session.change(folder=path))
        self.preview = tool_button(
            "mActionShowAllLayers", tr("Preview"), tr("Map only what is in view."), self._mapping.preview
        )
        options = option_rows(session, in_dock(MAPPING))
        settings = holder(form(*options, (tr("Save in"), self._folder), ("", row(self.preview, STRETCH))))
        self.more = spanner(settings)
        tip = tr("Each gets a figure, and together a total.")
        stands = layer_field(session, "estimate_layer", QgsMapLayerProxyModel.Filter.PolygonLayer, tip)
        stands.setAllowEmptyLayer(True, tr("those of the Train page"))
        return column(form((tr("My stands"), row(stands, self.more))), settings)

    def _show_folder(self, path: str) -> None:
        if self._folder.filePath() != path:
            self._folder.setFilePath(path)

    def _tools(self) -> Any:
        self.inspect = tool_button(
            "mActionIdentify", tr("Inspect a spot"), tr("Click the map for an estimate.")
        )
        steps: dict[str, Callable[[], object]] = {
            tr("Print layout") + "\n": self._print,
            tr("Check a later year: get its radar…"): partial(check_later_year, self._session),
            tr("Check a later year with radar that I have…"): partial(check_later_radar, self._session),
            tr("Plan plots, where they add most…"): partial(plan_plots, self._session),
        }
        self.next_steps = menu_button("mActionArrowRight", tr("Next"), tr("What to do with the map"), steps)
        workbook_tip = tr("For Excel: the stands' figures, and totals by owner, species or any field.")
        self.workbook = tool_button(
            "mActionOpenTable", tr("Workbook"), workbook_tip, partial(make_workbook, self._session)
        )
        return row(self.inspect, self.workbook, self.next_steps, STRETCH)

    def _node(self, part: str) -> Any:
        made = self._session.choices.made
        return self._session.project.layerTreeRoot().findLayer(getattr(made, part)) if made else None

    def _view(self, chosen: str) -> None:
        self._mapping.remove_preview()
        for part in _VIEWS:
            node = self._node(part)
            if node is not None:
                node.setExpanded(part == chosen)
                if part == chosen:
                    node.setItemVisibilityCheckedParentRecursive(True)
                else:
                    node.setItemVisibilityChecked(False)

    def _print(self) -> None:
        session = self._session
        if session.choices.made and self._mapping.is_ready:
            session.iface.openLayoutDesigner(
                make_layout(session.project, session.canvas, session.choices.made)
            )
        self._show()  # Its files may just have gone.

    def _open_folder(self, _link: str) -> None:
        if self._session.choices.made:
            open_outside(self._session.choices.made.folder)

    def _show(self, *_anything: Any) -> None:
        made = self._session.choices.made if self._mapping.is_ready else None
        self._folder.lineEdit().setPlaceholderText(self._session.results_home())
        self.inspect.setVisible(bool(made or self._mapping.previewed or self.inspect.isChecked()))
        self.next_steps.setVisible(made is not None)
        self.workbook.setVisible(self._node("outline_layer") is not None and made is not None)
        self._result.setVisible(made is not None)
        findings = (self._total_of(made), *made.cautions, made.verdict) if made else ()
        self._total.setText("\n\n".join(filter(None, findings)))
        self._total.setVisible(made is not None and not self.inspect.isChecked())
        shown = 0
        for index, part in enumerate(_VIEWS):
            node = self._node(part)
            self.view.model().item(index).setEnabled(node is not None)
            shown = index if node is not None and node.isVisible() else shown
        self.view.setCurrentIndex(shown)
        self._explained.setText(tr(list(_VIEWS.values())[shown][1]))
        self._show_state()

    def _total_of(self, made: MadeMap) -> str:
        if has_polygons(self._session.layer(made.outline_layer)):
            return made.total
        hint = tr("For stand figures and a total, choose their polygons under “My stands”.")
        return f"{hint}\n\n{made.total}".strip()

    def _show_state(self) -> None:
        made, link = self._session.choices.made, tr("Open the folder")
        if self.inspect.isChecked():
            self.state.say("")
        elif self._mapping.previewed:
            self.state.say(tr("The preview covers what was in view. It goes when you make the map."))
        elif made is None:
            self.state.say(tr("The map will be saved in {}.").format(self._session.results_home()))
        elif not self._mapping.is_ready:
            text = tr("They were in {}. Make it again.").format(made.folder)
            self.state.say(text, "warning", lead=tr("The map's files are gone."))
        elif self._mapping.is_outdated:
            text = tr("The model or the settings have changed since this map. Make it again.")
            self.state.say(text, "warning", link=link)
        elif made.grade:
            self.state.judge(made.grade, "\n" + tr("The map is ready."), link=link)
        else:
            self.state.say("", lead=tr("The map is ready."), link=link)
