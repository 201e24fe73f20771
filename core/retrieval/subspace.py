"""The few axes that tell kinds of land apart, and the test for land that is unlike any training stand."""

from __future__ import annotations

from typing import Callable

import numpy as np
from scipy.special import chdtri

from ..model.model import Model
from ..model.samples import Samples
from ..model.scene import Kind
from ..model.second_opinion import squared_distances
from .plane import Plane
from .projection import CHUNK, Projection, chunks, product

_COMPONENTS = 8  # principal components kept beside the plane
# Land is unlike the training stands when it lies off the curves by more than noise does with this
# probability, and by so many of a training stand's standard deviations too. Real clearings reach about five.
_BY_CHANCE, _STAND_SDS = 1e-6, 7.0
_GAP_SDS = 4.0  # how far off the guess for a missing layer may be
_STAND_SIZES = (1, 4, 20)  # pixels
_OPEN_SHARE = 0.1  # of the greatest volume

# For pixels by index: the share of a single pixel's variance that smoothing has left in them.
NoiseLeft = Callable[[np.ndarray], np.ndarray]


class Subspace:
    """The plane's two axes, then the principal components of the training stands' signals.

    Lakes, towns and fields differ from forest in what many layers share, which is what these components
    hold. The axes are orthonormal after whitening, so noise has variance 1 along each, independently.
    z = `origin` + `slopes`ᵀ·signals, with `slopes` (layers in use, axes). Last come any `more` directions.
    """

    def __init__(self, model: Model, plane: Plane, more: np.ndarray | None = None) -> None:
        directions = np.linalg.solve(plane.whitening, _components(model, plane))
        self._tested = min(len(directions), 2 + _COMPONENTS)
        if more is not None:
            directions = np.hstack([directions, np.linalg.solve(plane.whitening, more)])
        off_plane = np.linalg.qr(np.hstack([plane.basis, directions]))[0][:, 2:]
        self.slopes = np.hstack([plane.slopes, plane.whitening @ off_plane])
        self.origin = -plane.offsets @ self.slopes
        self._scenes, self._top = model.used_scenes, model.prior.top
        self.typical = plane.typical
        self._signals = np.linalg.solve(plane.whitening.T, plane.curve.T) + plane.offsets[:, None]

        slopes = self.slopes[:, : self._tested]
        curve = slopes.T @ (self._signals - plane.offsets[:, None])  # (axes, volumes)
        self._centre = np.float32(curve.min(axis=1) + curve.max(axis=1))[:, None] / 2
        self._reach = np.float32(np.ptp(curve, axis=1))[:, None]
        self._chance = float(chdtri(self._tested, _BY_CHANCE))
        self._limit = self._chance + _STAND_SDS**2 * float(plane.scaled_share[0])
        # Two peaks of backscatter show too little of the land: real fields and clearings lie far off them.
        if model.is_from_histograms and all(scene.kind is Kind.BACKSCATTER for scene in self._scenes):
            self._limit = np.inf
        self._speckle = float(np.trace(slopes.T @ model.noise.pixel_covariance @ slopes)) / self._tested
        # For flags m of missing layers, mᵀ·this·m is the variance of z that comes from guessing them.
        self._gap_variances = slopes @ slopes.T * np.linalg.inv(plane.whitening @ plane.whitening.T)
        self._open_land = self._odd_open_stands(model)
        self._ellipsoid = (self._reach.T + np.sqrt(self._limit)) ** -2

    def projection(self, axes: int | None = None, bias: np.ndarray | float = 0.0) -> Projection:
        """A new projection on all axes or the first so many, of layers that read too high by `bias`."""
        origin = self.origin - np.broadcast_to(bias, len(self.slopes)) @ self.slopes
        return Projection(self._scenes, self.slopes[:, :axes], origin[:axes], np.float32(self.typical + bias))

    def is_unlike(self, projection: Projection, noise_left: NoiseLeft | None = None) -> np.ndarray:
        """For each pixel, whether Σ max(|z − centre| − span, 0)² is over the limit.

        Centre and span are the curve's, along each axis. The box reaches half a span beyond the curve's
        ends, because forest may well be barer or denser than any training stand. A pixel with few
        neighbours keeps more speckle, and `noise_left` raises its limit to match, as gaps do. Land as close
        to an open training stand is not unlike, however odd that is.
        """
        found = []
        for part in chunks(len(projection.used), 4 * CHUNK // self._tested):
            centred = projection.coordinates[: self._tested, part] - self._centre
            # The limit's surface encloses this ellipsoid, which is quicker to test.
            outside = np.flatnonzero(product(self._ellipsoid, np.square(centred, out=centred))[0] > 1)
            found.append((part.start + outside, self._squares(np.sqrt(centred[:, outside]))))
        pixels, squares = map(np.concatenate, zip(*found))
        pixels, squares = pixels[squares > self._limit], squares[squares > self._limit]
        for part in chunks(len(pixels) if len(self._open_land) else 0, CHUNK // 4):
            centred = projection.coordinates[: self._tested, pixels[part]] - self._centre
            nearest = squared_distances(centred.T, self._open_land).min(axis=1)
            squares[part] = np.minimum(squares[part], nearest)
        if noise_left:
            squares -= self._chance * self._speckle * noise_left(pixels)
        for part in chunks(len(pixels), CHUNK // 32):
            missing = np.float32(projection.lacks(pixels[part]))
            squares[part] -= _GAP_SDS**2 * np.sum(missing * product(self._gap_variances, missing), axis=0)
        unlike = np.zeros(len(projection.used), bool)
        unlike[pixels] = (squares > self._limit) & (projection.used[pixels] > 0)
        return unlike

    def _squares(self, centred: np.ndarray) -> np.ndarray:
        """The squared distance from the box, for (axes, pixels) about its centre."""
        return np.sum(np.maximum(np.abs(centred) - self._reach, 0) ** 2, axis=0)

    def _odd_open_stands(self, model: Model) -> np.ndarray:
        """(stands, axes) about the centre: far off the curves, but open land to the second opinion."""
        if not model.learned:
            return np.zeros((0, self._tested))
        centred = model.learned.stands @ self.slopes[:, : self._tested] - self._centre.T
        odd = np.flatnonzero(self._squares(centred.T) > self._limit / 4)
        return centred[odd[model.learned.predict(model.learned.stands[odd]) < _OPEN_SHARE * model.max_volume]]

    def complete(self, projection: Projection, volumes: np.ndarray) -> None:
        """Project as if the gaps held the curve at each pixel's volume, and not typical forest."""
        partial, last = projection.partial(), self._signals.shape[1] - 1
        changes = np.float32(self._signals - self.typical[:, None])
        for part in chunks(len(partial), CHUNK // 32):
            pixels = partial[part]
            missing = projection.lacks(pixels)
            layers = np.flatnonzero(missing.any(axis=1))
            steps = np.clip(np.rint(np.nan_to_num(volumes[pixels]) * (last / self._top)), 0, last).astype(int)
            added = changes[layers][:, steps] * missing[layers]
            projection.coordinates[:, pixels] += product(self.slopes[layers].T, added)


def unlike_stands(model: Model, samples: Samples, volumes: np.ndarray) -> np.ndarray:
    """The map's test for stands, whose estimates are `volumes`. Each is judged as the next smaller size."""
    unlike, classes = np.zeros(len(samples), bool), np.digitize(samples.sizes, _STAND_SIZES[1:])
    for index in np.unique(classes):
        rows = np.flatnonzero(classes == index)
        subspace = Subspace(model, Plane(model, range(len(model.used)), np.array([_STAND_SIZES[index]])))
        projection = subspace.projection().of(np.float32(samples.signals[rows, one]) for one in model.used)
        subspace.complete(projection, volumes[rows])
        unlike[rows] = subspace.is_unlike(projection)
    return unlike


def _components(model: Model, plane: Plane) -> np.ndarray:
    """(layers, components): the slopes of the leading eigenvectors of the signals' correlation."""
    along_curve = np.linalg.solve(plane.whitening.T, plane.spread.T)
    covariance = model.noise.covariance + along_curve @ along_curve.T
    sd = np.sqrt(np.diag(covariance))
    return np.linalg.eigh(covariance / np.outer(sd, sd))[1][:, ::-1][:, :_COMPONENTS] / sd[:, None]
