"""The joint estimate from two weighted sums, quick enough for whole maps.

Let x be a pixel's layers in working units, less the offset that speckle gives them, and W the matrix that
whitens their noise: Wᵀ·Σ·W = I. The whitened curve Wᵀ·μ(V) lies close to a plane, the one of its first
two principal components U under the prior. What lies off that plane says next to nothing about volume. So

    z = Uᵀ·Wᵀ·x

stands for the pixel (it is sufficient for V if the curve is truly flat and the noise normal), and a table
over z holds the posterior of `joint.py`. This is Fisher's discriminant with volumes for classes; see Hastie,
Tibshirani and Friedman, The Elements of Statistical Learning, on reduced-rank discriminant analysis.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Callable

import numpy as np
from scipy.interpolate import make_interp_spline

from ..model.model import Model
from .joint import STEPS, Likelihood, Posterior, scaled_share
from .projection import chunks

_MARGIN = 6.0  # how far the table reaches beyond the curves, in standard deviations
_COARSE_STEP = 0.3  # between the points that are worked out
_MOST_COARSE = (200, 100)
_FINE_SHAPE = (2048, 512)  # of the table interpolated from them
_FEW_PIXELS = 5000  # so few are worked out one by one sooner than a table is made
_MOST_BRIDGED = 0.2  # the share by which gaps may raise the variance of z before it needs another plane
_FAINTEST = 1e-3  # of the strongest direction in some sums; rounding drowns a fainter one
_LEVELS = 4096  # about so many different estimates: finer steps mean nothing and compress badly

Change = Callable[[np.ndarray, Posterior], Posterior]


class Plane:
    """For means over so many `pixels` that have the layers `columns`, of those in use.

    z = `origin` + `slopes`ᵀ·signals, with `slopes` (layers in use, 2). With one layer, z₂ is 0.
    If only the sums y = `within`ᵀ·signals are known, it is the best plane for those: z = `origin` +
    `from_within`·y.
    """

    def __init__(
        self, model: Model, columns: Sequence[int], pixels: np.ndarray, within: np.ndarray | None = None
    ) -> None:
        noise, indices = model.noise.take(list(columns)), np.array(columns)
        axes, pixel_variances = noise.whitening()
        variances = noise.variances(pixel_variances, pixels)
        self.whitening = axes / np.sqrt(variances)  # W (layers, layers)
        if within is not None:
            seen, sizes, turn = np.linalg.svd(np.linalg.solve(self.whitening, within), full_matrices=False)
            kept = sizes > _FAINTEST * sizes[0]
            self.whitening = self.whitening @ seen[:, kept]
        self.offsets = noise.offsets(pixels)[0]
        self.scaled_share = scaled_share(variances)
        self.curve = Likelihood.of(model, indices, self.whitening).curve  # (volumes, layers), whitened
        probabilities = model.prior.on_steps(STEPS)[1]
        self._middle = probabilities @ self.curve
        self.spread = (self.curve - self._middle) * np.sqrt(probabilities)[:, None]
        self.basis = np.linalg.svd(self.spread, full_matrices=False)[2][:2].T  # U (layers, 2)

        axes = self.whitening @ self.basis
        self.slopes = np.zeros((len(model.used), 2))
        self.slopes[indices, : axes.shape[1]] = axes
        self.origin = -self.offsets @ self.slopes[indices]
        self.from_within = np.zeros((2, 0 if within is None else within.shape[1]))
        if within is not None:
            self.from_within[: axes.shape[1]] = self.basis.T @ (turn[kept] / sizes[kept, None])
        self._table = _Table(Likelihood.of(model, indices, axes), self.scaled_share)

    def amend(self, change: Change) -> None:
        """Before the first look-up: have the table hold `change` of z and the posterior there."""
        self._table.change = change

    def look_up(self, coordinates: np.ndarray, names: Sequence[str]) -> list[np.ndarray]:
        """The named parts of the posterior for z (2, pixels)."""
        return self._table.look_up(coordinates[: self.basis.shape[1]], names)

    @cached_property
    def typical(self) -> np.ndarray:
        """The layers' signals over average forest, in working units."""
        return np.float32(np.linalg.solve(self.whitening.T, self._middle) + self.offsets)

    def bridge(self, coordinates: np.ndarray, pixels: np.ndarray, gaps: np.ndarray) -> np.ndarray:
        """Move those of `pixels` that lack little to where their other layers point; return which.

        Scattered gaps in a long stack give nearly every pixel its own set of layers, too many for a plane
        each. With typical signals in the `gaps` (bytes, pixels), the projection falls short of the true z:

            found − z̄ = (I − S)·(z − z̄),    S = Σ aᵢ·lᵢᵀ over the missing layers,

        where z̄ is average forest, aᵢ a layer's slopes, and lᵢ how it changes along the plane. Solve for z.
        """
        terms: np.ndarray = sum(table[bits] for table, bits in zip(self._gap_terms, gaps))
        bridged = terms[:, 4] <= _MOST_BRIDGED
        a, b, c, d = (np.float32([1, 0, 0, 1]) - terms[bridged, :4]).T
        middle = np.float32(self._middle @ self.basis)[:, None]
        first, second = coordinates[:2, pixels[bridged]] - middle
        solved = np.array([d * first - b * second, a * second - c * first]) / (a * d - b * c)
        coordinates[:2, pixels[bridged]] = middle + solved
        return bridged

    @cached_property
    def _gap_terms(self) -> np.ndarray:
        """(bytes, 256, 5): for each pattern of gaps in eight layers, S and the variance that it adds to z."""
        slopes, loadings = self.whitening @ self.basis, np.linalg.solve(self.whitening.T, self.basis)
        shares = np.einsum("si,sj->sij", slopes, loadings)
        own = np.sum(np.linalg.inv(self.whitening) ** 2, axis=0) * np.sum(slopes**2, axis=1)
        added = own / np.maximum(1 - np.abs(np.trace(shares, axis1=1, axis2=2)), 1e-6) ** 2
        terms = np.column_stack([shares.reshape(-1, 4), added])
        terms = np.pad(terms, ((0, -len(terms) % 8), (0, 0))).reshape(-1, 8, 5)
        return np.float32(np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1) @ terms)


class _Table:
    """A posterior over one or two axes: worked out at coarse steps, and interpolated to fine cells."""

    def __init__(self, likelihood: Likelihood, share: np.ndarray) -> None:
        self._likelihood, self._scaled_share = likelihood, share
        self._shape = _FINE_SHAPE[: likelihood.curve.shape[1]]
        self._low = likelihood.curve.min(axis=0) - _MARGIN
        self._cell = (np.ptp(likelihood.curve, axis=0) + 2 * _MARGIN) / self._shape
        self.change: Change | None = None
        self._fine: dict[str, np.ndarray] = {}

    def look_up(self, coordinates: np.ndarray, names: Sequence[str]) -> list[np.ndarray]:
        """For (axes, pixels). Pixels beyond the table are worked out one by one."""
        count = coordinates.shape[1]
        results = {name: np.zeros(count, np.uint8 if name == "quality" else np.float32) for name in names}
        if count < _FEW_PIXELS:
            beyond = np.arange(count)
        else:
            beyond = np.concatenate([self._copy(coordinates, part, results) for part in chunks(count)])
        if len(beyond):
            posterior = self._posterior(coordinates[:, beyond].T.astype(float))
            for name, result in results.items():
                result[beyond] = getattr(posterior, name)
        return list(results.values())

    def _copy(self, coordinates: np.ndarray, part: slice, results: dict[str, np.ndarray]) -> np.ndarray:
        """Fill in part of the results from the table, and return the pixels that lie beyond it."""
        position = coordinates[:, part] - np.float32(self._low)[:, None]
        position *= np.float32(1 / self._cell)[:, None]
        with np.errstate(invalid="ignore"):
            cells = position.astype(np.int32)
        index = cells[0] if len(cells) == 1 else cells[0] * self._shape[1] + cells[1]
        for name, result in results.items():
            if name not in self._fine:
                self._fine[name] = self._interpolated(name).ravel()
            self._fine[name].take(index, out=result[part], mode="clip")
        beyond = cells.view(np.uint32) >= np.uint32(self._shape)[:, None]  # Negative cells come out huge.
        return part.start + np.flatnonzero(beyond[0] | beyond[-1])

    def _posterior(self, points: np.ndarray) -> Posterior:
        posterior = self._likelihood.posterior(points, np.ones(1), self._scaled_share)
        if self.change is None:
            return posterior
        return self.change(np.pad(points.T, ((0, 2 - points.shape[1]), (0, 0))), posterior)

    @cached_property
    def _coarse(self) -> tuple[list[np.ndarray], Posterior]:
        """Lines along each axis, in cells, and the posterior where they cross. One axis is done whole."""
        if len(self._shape) == 1:
            lines = [np.arange(self._shape[0]) + 0.5]
        else:
            counts = np.minimum(self._cell * self._shape / _COARSE_STEP, _MOST_COARSE).astype(int)
            lines = [np.linspace(0, size, count) for size, count in zip(self._shape, counts)]
        crossings = np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1).reshape(-1, len(lines))
        return lines, self._posterior(self._low + crossings * self._cell)

    def _interpolated(self, name: str) -> np.ndarray:
        """One part of the posterior at the middle of each cell: a cubic spline, or the nearest quality."""
        lines, posterior = self._coarse
        values = getattr(posterior, name).reshape([len(line) for line in lines])
        middles = [np.arange(size) + 0.5 for size in self._shape]
        if name == "quality":
            nearest = (
                np.rint(np.interp(to, at, np.arange(len(at)))).astype(int) for at, to in zip(lines, middles)
            )
            return values[np.ix_(*nearest)]
        step = level_step(self._likelihood.volumes[-1])
        levels = values / step
        for axis in (1, 0) if len(lines) == 2 else ():
            levels = make_interp_spline(lines[axis], levels, axis=axis)(middles[axis])
        return np.maximum(np.rint(np.float32(levels)), 1) * np.float32(step)


def level_step(top: float) -> float:
    """The power of two to which a map's estimates up to `top` are rounded."""
    return 2.0 ** np.floor(np.log2(top / _LEVELS))
