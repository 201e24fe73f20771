"""Shows the land behind the two histograms, as a layer that lasts only while it is wanted."""

from __future__ import annotations

from typing import Any

from ...core.errors import StemSarError
from ...core.jobs.train.train_tree_cover import write_training_pixels
from ...processing_provider.framework.base import tr
from ..state.cover_training import TreeCoverTraining
from ..state.session import Session


class CoverPixels:
    def __init__(self, session: Session, training: TreeCoverTraining, button: Any) -> None:
        self._session, self._training, self._button = session, training, button
        self.layer_id = ""
        self._shown: Any = None  # the sample and thresholds that the layer is of
        button.setCheckable(True)
        button.toggled.connect(self._follow)
        training.changed.connect(self._follow)
        session.listen(session.project.layersRemoved, self._notice_removal)

    def _follow(self, *_anything: Any) -> None:
        session, training = self._session, self._training.training
        wanted = (training.sample, training.thresholds) if training and self._button.isChecked() else None
        if wanted == self._shown:
            return
        self._shown = wanted
        session.background.cancel("pixels")
        if wanted is None:
            self._remove()
            return
        try:
            cover, masks = self._training.cover(), self._training.masks()
        except StemSarError as error:
            session.complain(str(error))
            return
        (sample, limits), path = wanted, session.scratch_file("training_pixels.tif")
        session.background.start(
            "pixels",
            lambda progress: write_training_pixels(
                path, sample.scenes, cover, limits, masks=masks(), progress=progress
            ),
            lambda _: self._add(path),
            title=tr("Finding the pixels"),
        )

    def _add(self, path: str) -> None:
        self._remove()
        self.layer_id = self._session.add_scratch_layer(path, tr("StemSAR training pixels")).id()

    def _remove(self) -> None:
        layer_id, self.layer_id = self.layer_id, ""
        if layer_id:
            self._session.remove_layer(layer_id)

    def _notice_removal(self, layer_ids: list[str]) -> None:
        if self.layer_id in layer_ids:
            self.layer_id = ""
            self._button.setChecked(False)
