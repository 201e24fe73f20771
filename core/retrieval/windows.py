"""Estimates for a window of pixels, from signals that are smoothed first."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Callable

import numpy as np

from ..model.model import Combine, Model
from .neighbourhoods import Neighbourhoods, trimmed
from .pixels import PixelEstimates, PixelEstimator, Read
from .projection import CHUNK, Projection, chunks, product
from .smoothing import Smoothing

# Extra layers have no speckle. Their scatter inside a stand is mostly the forest's own, and this share noise.
_EXTRA_NOISE = 0.4
_LEAST_NOISE = 1e-4  # of a stand's variance; pixels that do not scatter are next to unsmoothed
_BATCH = 8  # layers with gaps that are held at a time

# Gives (rows, columns) of signals with the smoothing's margin, for all layers in use or for a list of them.
ReadWindow = Callable[..., Iterable[np.ndarray]]


class WindowEstimator:
    """Results are flat, and without the margin.

    Automatic smoothing is guided by the plane's two coordinates, which sum up all layers. For the joint
    estimate it averages in working units, so smoothing the few projections equals smoothing every layer.
    """

    def __init__(self, model: Model, smoothing: Smoothing) -> None:
        self.smoothing, self._estimator = smoothing, PixelEstimator(model, smoothing.pixels)
        self._scenes, self._is_joint = model.used_scenes, model.combine is Combine.JOINT
        self.axes = len(self._estimator.subspace.origin)
        # A mean of decibels keeps the whole offset of single pixels. A mean of powers keeps little of it.
        self._bias = np.float32(model.noise.offsets([1]) - model.noise.offsets([smoothing.pixels]))[0]
        shares = np.where([scene.is_radar for scene in self._scenes], 1, _EXTRA_NOISE)
        slopes = self._estimator.subspace.slopes[:, :2] * shares[:, None]
        variances, turn = np.linalg.eigh(slopes.T @ model.noise.pixel_covariance @ slopes)
        self._noise = turn * np.maximum(variances, _LEAST_NOISE) @ turn.T

    def __call__(self, read: ReadWindow, *, details: bool = False) -> PixelEstimates:
        if self.smoothing is not Smoothing.AUTOMATIC:
            return self._estimator(self.smoothed(read), details=details)
        projection, around = self._survey(read, None if self._is_joint else 2)
        if not self._is_joint:
            return self._estimator(
                lambda: self._means(read, around), details=details, noise_left=around.noise_left
            )
        layers = projection.layers_with_gaps()
        projection.cut(around.smoothed, trimmed)
        for batch in chunks(len(layers), _BATCH):
            self._pass_over_gaps(projection, read, around, layers[batch])
        return self._estimator.joint(projection, None, details=details, noise_left=around.noise_left)

    def smoothed(self, read: ReadWindow) -> Read:
        """What gives each layer's smoothed signals."""
        if self.smoothing is not Smoothing.AUTOMATIC:
            return lambda: (self.smoothing.apply(signal).ravel() for signal in read())
        neighbourhoods = self._survey(read, 2)[1]
        return lambda: self._means(read, neighbourhoods)

    def _survey(self, read: ReadWindow, axes: int | None) -> tuple[Projection, Neighbourhoods]:
        projection = self._estimator.subspace.projection(axes, self._bias).of(read())
        layers = projection.coordinates.reshape(-1, *projection.shape)
        return projection, Neighbourhoods(layers, self._noise, projection.used.reshape(projection.shape) > 0)

    def _pass_over_gaps(
        self, projection: Projection, read: ReadWindow, neighbourhoods: Neighbourhoods, layers: np.ndarray
    ) -> None:
        """Undo the smoothing of typical values out of these layers' gaps, and of true ones into them."""
        subspace, effects = (
            self._estimator.subspace,
            np.empty((len(layers), len(projection.used)), np.float32),
        )
        for layer, signal, effect in zip(layers, read(layers.tolist()), effects):
            working = self._scenes[layer].kind.working(signal) - (subspace.typical + self._bias)[layer]
            effect[:] = neighbourhoods.gap_effect(working).ravel()
        for part in chunks(len(projection.used), CHUNK // 8):
            if effects[:, part].any():
                projection.coordinates[:, part] += product(subspace.slopes[layers].T, effects[:, part])

    def _means(self, read: ReadWindow, neighbourhoods: Neighbourhoods) -> Iterator[np.ndarray]:
        for scene, signal, bias in zip(self._scenes, read(), self._bias):
            if self._is_joint:
                yield scene.kind.signal(neighbourhoods.mean(scene.kind.working(signal)).ravel() - bias)
            else:
                yield neighbourhoods.mean(signal).ravel()
