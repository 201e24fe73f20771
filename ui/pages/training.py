"""The Train page: on stands, or on tree cover."""

from __future__ import annotations

from qgis.PyQt.QtWidgets import QRadioButton, QWidget

from ...processing_provider.framework.base import tr
from ..state.session import Session
from ..state.trainings import Trainings
from ..widgets.widgets import STRETCH, column, row
from .cover import CoverPage
from .fields import tie
from .stands import StandsPage


class TrainingPage(QWidget):
    def __init__(self, session: Session, trainings: Trainings) -> None:
        super().__init__()
        self._session, self._is_active = session, False
        self.stands, self.cover = StandsPage(session, trainings.stands), CoverPage(session, trainings)
        self.on_stands = QRadioButton(tr("On stands"))
        self.on_cover = QRadioButton(tr("On tree cover (no inventory)"))
        self.on_stands.clicked.connect(lambda: session.change(on_cover=False))
        self.on_cover.clicked.connect(lambda: session.change(on_cover=True))
        self.setLayout(column(row(self.on_stands, self.on_cover, STRETCH), self.stands, self.cover, margin=6))
        tip = tr("Where no volumes have been measured, a tree-cover map shows open ground and dense forest.")
        tie(session, "on_cover", self.on_cover, self._show, tip)

    def set_active(self, is_active: bool) -> None:
        self._is_active, on_cover = is_active, self._session.choices.on_cover
        self.stands.set_active(is_active and not on_cover)
        self.cover.set_active(is_active and on_cover)

    def shut_down(self) -> None:
        self.set_active(False)
        self.stands.pointer.remove()

    def _show(self, on_cover: bool) -> None:
        shown, hidden = (self.cover, self.stands) if on_cover else (self.stands, self.cover)
        (self.on_cover if on_cover else self.on_stands).setChecked(True)
        hidden.hide()
        shown.show()
        self.set_active(self._is_active)
