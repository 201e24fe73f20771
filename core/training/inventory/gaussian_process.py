"""Fitting the second opinion (Rasmussen and Williams 2006, chapters 2 and 5).

The target u is the standardised square root of volume, whose scatter is more even than that of volume.
With a stand's standardised radar signals a and extra layers b, the covariance of two stands' targets is

    K = 1 + θ₁·a·a′ + θ₂·b·b′ + θ₅·M(√(|a − a′|²/θ₃² + |b − b′|²/θ₄²)),

and a stand's own noise θ₆, more for a small stand, is added on the diagonal.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotri
from scipy.optimize import minimize

from ...accuracy.splits import Split
from ...model.gaps import fill_gaps, precision
from ...model.samples import Samples, in_working_units
from ...model.second_opinion import SecondOpinion, matern, squared_distances
from .curve_fitting import size_weights

_USUAL_KERNEL = np.log([0.1, 0.1, 2.0, 2.0, 0.5, 0.25])  # log θ has a normal prior about these, of width 1
_MOST_FOR_KERNEL = 150  # stands from which θ is fitted; more take longer and change nothing
_USUAL_RANGE = (0.01, 0.99)  # quantiles of the training signals, beyond which nothing is extrapolated
_ROOT_OFFSET = 0.1  # of the mean volume; it keeps the root from magnifying differences near zero
_WHITENING_FLOOR = 0.05


class _Stands(NamedTuple):
    """What K is made from. The first two are (2, stands, stands), for radar and for extra layers."""

    products: np.ndarray
    squares: np.ndarray  # of distances
    noises: np.ndarray
    targets: np.ndarray

    def take(self, rows: np.ndarray) -> _Stands:
        products, squares = (one.take(rows, 1).take(rows, 2) for one in (self.products, self.squares))
        return _Stands(products, squares, self.noises[rows], self.targets[rows])


def fit_second_opinion(
    samples: Samples, folds: Sequence[np.ndarray], top: float, kernel: Sequence[float] = ()
) -> tuple[SecondOpinion, np.ndarray]:
    """Fit to the rows of all the folds. Also gives each row's volume from the other folds, in their order.

    `samples` holds the scenes in use. The `kernel` θ is fitted unless given. The share is left at 0.
    """
    samples = samples.take(np.concatenate(folds))
    signals = _usual_signals(samples)
    centred, is_radar = signals - signals.mean(axis=0), np.array([one.is_radar for one in samples.scenes])
    axes = [_axes(centred, is_radar, whiten=False), _axes(centred, ~is_radar, whiten=True)]
    inputs = [centred @ one for one in axes]
    volumes = np.maximum(samples.values, 0)
    offset = _ROOT_OFFSET * float(volumes.mean()) or 1.0
    roots, noises = np.sqrt(volumes + offset), 1 / size_weights(samples.sizes)
    level, spread = float(roots.mean()), float(roots.std()) or 1.0
    stands = _Stands(
        np.array([one @ one.T for one in inputs]),
        np.array([squared_distances(one, one) for one in inputs]),
        noises / noises.mean(),
        (roots - level) / spread,
    )
    theta = np.array(kernel) if len(kernel) else _likeliest_kernel(stands)
    inverse, _ = _inverse(_covariance(theta, stands, matern(_scaled_squares(theta, stands))))
    weights = spread * inverse @ stands.targets
    opinion = SecondOpinion(
        share=0.0,
        stands=signals,
        projection=axes[0] / theta[2] + axes[1] / theta[3],
        slopes=sum(theta[part] * axes[part] @ (inputs[part].T @ weights) for part in (0, 1)),
        weights=theta[4] * weights,
        intercept=level + float(weights.sum()),
        offset=offset,
        bias=0.0,
        top=min(top, float(volumes.max())),
        kernel=tuple(theta.tolist()),
    )
    ends = np.cumsum([len(fold) for fold in folds])
    unseen = roots - _fold_residuals(inverse, weights, np.split(np.arange(len(samples)), ends[:-1]))
    afar = roots - _fold_residuals(inverse, weights, samples.held_out(Split.SPATIAL_BLOCKS, len(folds)))
    opinion = replace(opinion, bias=float(np.mean(volumes + offset - np.maximum(unseen, 0) ** 2)))
    unseen, afar = opinion.volumes(unseen), opinion.volumes(afar)
    scatter = float(np.sqrt(np.mean((unseen - volumes) ** 2 / (unseen + offset))))
    return replace(opinion, scatter=scatter, widening=_widening(unseen - volumes, afar - volumes)), unseen


def _widening(among: np.ndarray, afar: np.ndarray) -> float:
    """The ratio of the RMSE by spatial blocks to that by random folds, less one standard error.

    A flexible model partly learns a stand from its neighbours, which random folds cannot show.
    """
    excess = afar**2 - among**2
    certain = max(excess.mean() - excess.std() / np.sqrt(len(excess)), 0)
    return float(np.sqrt(1 + certain / max(np.mean(among**2), 1e-300)))


def _usual_signals(samples: Samples) -> np.ndarray:
    """(stands, scenes) in working units: held to their usual range, gaps filled, and rounded for the file."""
    working = in_working_units(samples.scenes, samples.signals.astype(float))
    working[:, np.isnan(working).all(axis=0)] = 0
    quantile = np.nanquantile if np.isnan(working).any() else np.quantile
    low, high = quantile(working, _USUAL_RANGE, axis=0)
    working = np.clip(working, low, high)
    centre = np.nanmean(working, axis=0)
    filled = np.nan_to_num(working - centre)
    for _ in range(3 if np.isnan(working).any() else 0):
        filled = fill_gaps(working - centre, precision(filled))
    digits = 10 ** (4 - np.floor(np.log10(np.maximum(high - low, 1e-12))))
    return np.rint(np.clip(filled + centre, low, high) * digits) / digits


def _axes(centred: np.ndarray, chosen: np.ndarray, *, whiten: bool) -> np.ndarray:
    """(scenes, scenes): from signals to inputs of mean square length 1, with zeros for scenes not chosen.

    Optical bands rise and fall together, and much of what they tell lies in their small differences.
    To `whiten` brings those out, by going half way to uncorrelated inputs.
    """
    axes, sd = np.zeros((len(chosen), len(chosen))), centred[:, chosen].std(axis=0)
    part = np.diag(np.divide(1, sd, out=np.zeros_like(sd), where=sd > 1e-12))
    if whiten and chosen.any():
        standard = centred[:, chosen] @ part
        variances, turn = np.linalg.eigh(standard.T @ standard / len(standard))
        part = part @ turn * (variances + _WHITENING_FLOOR) ** -0.25
    axes[np.ix_(chosen, chosen)] = part
    return axes / (np.sqrt(np.sum((centred @ axes) ** 2) / len(centred)) or 1.0)


def _scaled_squares(theta: np.ndarray, stands: _Stands) -> np.ndarray:
    return np.tensordot(theta[2:4] ** -2, stands.squares, 1)


def _covariance(theta: np.ndarray, stands: _Stands, bends: np.ndarray) -> np.ndarray:
    """K, with the noise. `bends` holds M."""
    covariance = theta[4] * bends
    covariance += 1 + np.tensordot(theta[:2], stands.products, 1)
    covariance[np.diag_indices_from(covariance)] += theta[5] * stands.noises
    return covariance


def _inverse(covariance: np.ndarray) -> tuple[np.ndarray, float]:
    """K⁻¹ and log |K|, through the Cholesky factor."""
    factor, _ = dpotrf(covariance, lower=True)
    lower, _ = dpotri(factor, lower=True)
    return lower + np.tril(lower, -1).T, 2 * float(np.log(np.diag(factor)).sum())


def _likeliest_kernel(stands: _Stands) -> np.ndarray:
    """The θ of greatest marginal likelihood times prior."""
    count = len(stands.targets)
    stands = stands.take(np.linspace(0, count - 1, min(count, _MOST_FOR_KERNEL)).astype(int))
    bounds = [(usual - 6, usual + 6) for usual in _USUAL_KERNEL]
    options = {"maxfun": 25, "ftol": 1e-3}
    return np.exp(
        minimize(_misfit, _USUAL_KERNEL, (stands,), "L-BFGS-B", jac=True, bounds=bounds, options=options).x
    )


def _misfit(log_theta: np.ndarray, stands: _Stands) -> tuple[float, np.ndarray]:
    """½·(uᵀK⁻¹u + log |K|) plus the prior's term, and its gradient ½·tr((K⁻¹ − ααᵀ)·∂K), with α = K⁻¹u."""
    theta, away = np.exp(log_theta), log_theta - _USUAL_KERNEL
    distance = np.sqrt(3 * _scaled_squares(theta, stands))
    decay = np.exp(-distance)
    inverse, log_determinant = _inverse(_covariance(theta, stands, (1 + distance) * decay))
    alpha = inverse @ stands.targets
    pull = inverse - np.outer(alpha, alpha)
    decayed = theta[4] * decay * pull
    traces = [
        *(theta[:2] * np.tensordot(stands.products, pull)),
        *(3 * theta[2:4] ** -2 * np.tensordot(stands.squares, decayed)),
        np.vdot(1 + distance, decayed),
        theta[5] * np.diag(pull) @ stands.noises,
    ]
    return (stands.targets @ alpha + log_determinant + away @ away) / 2, np.array(traces) / 2 + away


def _fold_residuals(inverse: np.ndarray, weights: np.ndarray, folds: Sequence[np.ndarray]) -> np.ndarray:
    """Each fold's residuals had it been left out: ((K⁻¹)_ff)⁻¹·α_f, which needs no refit."""
    residuals = np.empty(len(weights))
    for fold in folds:
        residuals[fold] = np.linalg.solve(inverse[np.ix_(fold, fold)], weights[fold])
    return residuals
