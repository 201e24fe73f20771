"""The table of scenes, edited in place."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtCore import QAbstractTableModel, Qt
from qgis.PyQt.QtWidgets import QAbstractItemView, QComboBox, QStyledItemDelegate, QTableView

from ...core.files.scenes.scene_edits import with_edit
from ...core.files.signals.scene_fields import field_text
from ...core.model.scene import SCALES_OF_KIND, Kind, Scale, Scene, paths_of
from ...core.physics.sensors import SENSORS
from ...processing_provider.framework.base import tr
from ..state.session import Session
from ..widgets.widgets import icon, tooltip

COLUMNS = {
    "name": "Scene", "kind": "Kind", "scale": "Scale", "date": "Date", "date2": "Second date",
    "polarisation": "Polarisation", "sensor": "Sensor", "baseline_m": "Baseline (m)",
    "incidence_deg": "Incidence (°)", "frozen": "Frozen", "backscatter": "Companion backscatter",
}  # fmt: skip
_FIELDS = list(COLUMNS)
_SCALES = {
    Scale.POWER: "power", Scale.DB: "dB", Scale.AMPLITUDE: "amplitude", Scale.PALSAR_DN: "PALSAR DN",
    Scale.JERS_DN: "JERS DN", Scale.UNIT: "0 to 1", Scale.PERCENT: "0 to 100", Scale.BYTE: "0 to 255",
    Scale.AS_IS: "as it is", Scale.LOGARITHM: "logarithm",
}  # fmt: skip


def _shown(value: Any) -> str:
    if value is Kind.AMPLITUDE:
        return tr("VHF amplitude")
    return tr(_SCALES[value]) if isinstance(value, Scale) else field_text(value)


class SceneTable(QTableView):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self.setModel(_Scenes(session, self))
        self.setItemDelegate(_Editors(session, self))
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        triggers = QAbstractItemView.EditTrigger
        self.setEditTriggers(triggers.DoubleClicked | triggers.SelectedClicked | triggers.EditKeyPressed)
        self.setTextElideMode(Qt.TextElideMode.ElideLeft)
        self.setWordWrap(False)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 8)
        self.horizontalHeader().setHighlightSections(False)
        self.model().modelReset.connect(self._fit_columns)
        self.model().dataChanged.connect(self._fit_columns)

    def resizeEvent(self, event: Any) -> None:
        super().resizeEvent(event)
        self._fit_columns()

    def _fit_columns(self, *_cells: Any) -> None:
        """Kind and scale, which matter most, are always in view."""
        self.resizeColumnsToContents()
        room = self.viewport().width() - self.columnWidth(1) - self.columnWidth(2)
        self.setColumnWidth(0, max(100, min(self.columnWidth(0), room - 24)))


class _Scenes(QAbstractTableModel):
    def __init__(self, session: Session, parent: Any) -> None:
        super().__init__(parent)
        self._session = session
        self._scenes: tuple[Scene, ...] = ()
        session.changed.connect(self._follow)

    def rowCount(self, _parent: Any = None) -> int:
        return len(self._scenes)

    def columnCount(self, _parent: Any = None) -> int:
        return len(COLUMNS)

    def headerData(self, section: int, _orientation: Any, role: Any) -> Any:
        is_title = role == Qt.ItemDataRole.DisplayRole and section < len(COLUMNS)
        return tr(COLUMNS[_FIELDS[section]]) if is_title else None

    def flags(self, index: Any) -> Any:
        more = Qt.ItemFlag.ItemIsEditable if index.column() else Qt.ItemFlag.ItemIsUserCheckable
        return Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable | more

    def data(self, index: Any, role: Any = Qt.ItemDataRole.DisplayRole) -> Any:
        scene, field = self._scenes[index.row()], _FIELDS[index.column()]
        if role == Qt.ItemDataRole.DisplayRole:
            return _shown(getattr(scene, field))
        if role == Qt.ItemDataRole.EditRole:
            return field_text(getattr(scene, field))
        if role == Qt.ItemDataRole.ToolTipRole:
            return tooltip("\n".join([*paths_of(scene), *scene.doubts]))
        if field == "name" and role == Qt.ItemDataRole.CheckStateRole:
            is_out = scene.name in self._session.choices.unticked
            return Qt.CheckState.Unchecked if is_out else Qt.CheckState.Checked
        is_marked = field == "name" and role == Qt.ItemDataRole.DecorationRole and scene.doubts
        return icon("mIconWarning") if is_marked else None

    def setData(self, index: Any, value: Any, role: Any = Qt.ItemDataRole.EditRole) -> bool:
        session, scenes, line, field = self._session, self._scenes, index.row(), _FIELDS[index.column()]
        if role == Qt.ItemDataRole.CheckStateRole:
            session.change(unticked=tuple(sorted({*session.choices.unticked} ^ {scenes[line].name})))
        elif value != self.data(index, role) or (field == "scale" and scenes[line].doubts):
            session.background.start(
                "scenes",
                lambda _: tuple(with_edit(scenes, line, field, value)),
                lambda edited: session.change(scenes=edited) if session.choices.scenes is scenes else None,
            )
        return True

    def _follow(self, names: set[str]) -> None:
        scenes = self._session.choices.scenes
        if len(scenes) != len(self._scenes):
            self.beginResetModel()
            self._scenes = scenes
            self.endResetModel()
        elif scenes and names & {"scenes", "unticked"}:
            self._scenes = scenes
            self.dataChanged.emit(self.index(0, 0), self.index(len(scenes) - 1, len(COLUMNS) - 1))


class _Editors(QStyledItemDelegate):
    """A list to choose from, where a field has one."""

    def __init__(self, session: Session, parent: Any) -> None:
        super().__init__(parent)
        self._session = session

    def createEditor(self, parent: Any, option: Any, index: Any) -> Any:
        scenes = self._session.choices.scenes
        scene, field = scenes[index.row()], _FIELDS[index.column()]
        options: Any = {
            "kind": list(Kind),
            "scale": SCALES_OF_KIND[scene.kind],
            "frozen": [None, True, False],
            "sensor": dict.fromkeys(["", *(sensor.name for sensor in SENSORS), scene.sensor]),
            "backscatter": ["", *(one.name for one in scenes if one.kind is Kind.BACKSCATTER)],
        }.get(field)
        if options is None:
            return super().createEditor(parent, option, index)
        box = QComboBox(parent)
        for value in options:
            box.addItem(_shown(value), field_text(value))
        box.view().setMinimumWidth(box.view().sizeHintForColumn(0) + 24)
        box.activated.connect(lambda _index: self._choose(box))
        return box

    def setEditorData(self, editor: Any, index: Any) -> None:
        if isinstance(editor, QComboBox):
            editor.setCurrentIndex(editor.findData(index.data(Qt.ItemDataRole.EditRole)))
        else:
            super().setEditorData(editor, index)

    def setModelData(self, editor: Any, model: Any, index: Any) -> None:
        """A list that was only opened has settled nothing."""
        if not isinstance(editor, QComboBox):
            super().setModelData(editor, model, index)
        elif editor.property("chosen"):
            model.setData(index, editor.currentData())

    def _choose(self, box: Any) -> None:
        box.setProperty("chosen", True)
        self.commitData.emit(box)
        self.closeEditor.emit(box)
