"""The two ways of training, seen as one by the pages that follow."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...core.jobs.workflows.live_training import Outcome
from .cover_training import TreeCoverTraining
from .session import Session
from .stand_training import StandTraining


class Trainings(QObject):
    changed = pyqtSignal()

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._session = session
        self.stands = StandTraining(session)
        self.cover = TreeCoverTraining(session, self.stands)
        self.stands.changed.connect(self.changed)
        self.cover.changed.connect(self.changed)

    @property
    def active(self) -> Any:
        return self.cover if self._session.choices.on_cover else self.stands

    @property
    def outcome(self) -> Outcome | None:
        return self.active.outcome

    @property
    def problem(self) -> str:
        return str(self.active.problem)

    @property
    def is_busy(self) -> bool:
        return self.stands.is_busy or self.cover.is_busy
