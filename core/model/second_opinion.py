"""The second opinion: a Gaussian process from signals to volume, for land that curves cannot describe."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .gaps import fill_gaps, precision

_BLOCK = 128  # samples compared with the training stands at a time


@dataclass(frozen=True, eq=False)
class SecondOpinion:
    """√(V + offset) = intercept + x·slopes + Σᵢ weightsᵢ · M(|(x − xᵢ)·projection|).

    x is a sample's signals in working units, less the training stands' mean; xᵢ is the same of each
    training stand, and M the Matérn 3/2 correlation. Signals and result are held to the training range.
    """

    share: float  # in the estimate; the joint estimate has the rest
    stands: np.ndarray  # (stands, scenes in use), held to their usual range and with gaps filled
    projection: np.ndarray  # (scenes in use, scenes in use)
    slopes: np.ndarray  # (scenes in use,)
    weights: np.ndarray  # (stands,)
    intercept: float
    offset: float
    bias: float  # added last: the square of a mean root lies below the mean
    top: float  # the greatest volume that it gives
    kernel: tuple[float, ...]  # the fitted parameters behind all this, for a quick refit
    scatter: float = 0.0  # of unseen stands: their error over √(V + offset)
    widening: float = 1.0  # how much larger its error is away from the training stands than among them

    def predict(self, working: np.ndarray) -> np.ndarray:
        """Volumes for (samples, scenes in use), in which NaN is a gap."""
        return self.volumes(self.roots(working))

    def roots(self, working: np.ndarray) -> np.ndarray:
        """√(V + offset), before the result is held to its range."""
        centre = self.stands.mean(axis=0)
        held = np.clip(working, self.stands.min(axis=0), self.stands.max(axis=0))
        signals, known = fill_gaps(held - centre, self._precision), (self.stands - centre) @ self.projection
        roots = self.intercept + signals @ self.slopes
        for start in range(0, len(signals), _BLOCK):
            squares = squared_distances(signals[start : start + _BLOCK] @ self.projection, known)
            roots[start : start + _BLOCK] += matern(squares) @ self.weights
        return roots

    def sd(self, volumes: np.ndarray) -> np.ndarray:
        """The expected error of these volumes, for stands like those that trained it."""
        return self.scatter * np.sqrt(volumes + self.offset)

    def volumes(self, roots: np.ndarray) -> np.ndarray:
        return np.clip(np.maximum(roots, 0) ** 2 - self.offset + self.bias, 0, self.top)

    @cached_property
    def _precision(self) -> np.ndarray:
        return precision(self.stands - self.stands.mean(axis=0))


def matern(squares: np.ndarray) -> np.ndarray:
    """(1 + √3·r)·exp(−√3·r), from r² (Rasmussen and Williams 2006, eq. 4.17)."""
    distance = np.sqrt(3 * squares)
    return (1 + distance) * np.exp(-distance)


def squared_distances(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Between the rows of one and the rows of the other."""
    return np.maximum((first**2).sum(axis=1)[:, None] + (second**2).sum(axis=1) - 2 * first @ second.T, 0)
