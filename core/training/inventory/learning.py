"""From samples to a model. Validation repeats all of this inside each of its folds."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from enum import Enum
from functools import partial
from typing import NamedTuple

import numpy as np

from ...errors import StemSarError
from ...model.model import Combine, Model, SceneFit
from ...model.samples import Samples, Shift
from ...model.second_opinion import SecondOpinion
from ...progress import SILENT, Progress
from ...retrieval.estimates import posterior_of, working_signals
from ...retrieval.joint import joint_estimate
from ...retrieval.weighting import Weighting, with_contrast_weights, with_error_weights, without_extra_layers
from ..uncertainty.noise_fitting import fit_noise, fit_prior
from .alignment import Alignment, find_shift
from .curve_fitting import LEAST_STANDS, fit_curves
from .settings import Settings
from .tuning import Trial, clearly_best, inner_folds, tune, tuned_like

# A stand is contradicted by an error of so many times its own standard deviation, and as many times
# the error that this share of all stands keeps within.
_CONTRADICTION, _USUAL_SHARE = 5.0, 0.75


class Source(str, Enum):
    RADAR = "radar"
    EXTRA = "extra layers"


class Learned(NamedTuple):
    model: Model
    alignment: Alignment | None
    alternatives: dict[Combine, Model]  # the same curves under each way of combining that can be used
    opinion: SecondOpinion | None  # also where it got no share
    alone: dict[Source, Model]  # from each source by itself, if that was asked for and both are in use


def learn(
    samples: Samples,
    settings: Settings,
    *,
    with_bounds: bool = False,
    each_source: bool = False,
    progress: Progress = SILENT,
) -> Learned:
    """Align, fit, and choose by cross-validation within these samples what fitting cannot."""
    alignment = find_shift(samples) if settings.align and len(samples.shifts) > 1 else None
    samples = samples.moved(alignment.shifts) if alignment else samples.at(samples.shifts[0])
    fit = partial(fit_models, settings=settings, with_bounds=with_bounds, progress=progress)
    models = fit(samples)
    trusted = ~_contradicted(models[Combine.JOINT], samples)
    if not trusted.all() and np.ptp(samples.values[trusted]) > 0:
        samples = samples.take(trusted)
        models = fit(samples, near=models[Combine.JOINT].fits)
    if alignment:
        models = {way: with_shifts(model, alignment.shifts) for way, model in models.items()}

    trials, errors = _try_out(samples, settings, models, progress)
    progress.check()
    joint, has_opinion = models[Combine.JOINT], settings.second_opinion
    tuned = tune(joint, samples, trials, second_opinion=has_opinion)
    models = {way: tuned_like(model, tuned.model, None) for way, model in models.items()}
    models[Combine.JOINT] = tuned.model
    combine = settings.combine or clearly_best({Combine.JOINT: tuned.errors, **errors})
    alone = {}
    if each_source and (extra := _from_source(joint, Source.EXTRA)):
        for source, part in ((Source.RADAR, _from_source(joint, Source.RADAR)), (Source.EXTRA, extra)):
            own = [trial._replace(joint=_from_source(trial.joint, source)) for trial in trials]
            alone[source] = tune(part or joint, samples, own, second_opinion=has_opinion).model
    return Learned(models[combine], alignment, models, tuned.opinion, alone)


def fit_models(
    samples: Samples,
    settings: Settings,
    *,
    with_bounds: bool = False,
    near: Sequence[SceneFit] = (),
    progress: Progress = SILENT,
) -> dict[Combine, Model]:
    """Fit once, at the shift in force, for each way of combining that these scenes allow."""
    max_volume = settings.max_volume or float(samples.values.max())
    fits = fit_curves(samples, settings, with_bounds=with_bounds, near=near, progress=progress)
    used = [index for index, fit in enumerate(fits) if not fit.set_aside]
    if not any(fits[index].scene.is_radar for index in used):
        reasons = "; ".join(f"{fit.scene.name}: {fit.set_aside}" for fit in fits[:5])
        raise StemSarError(
            f"No scene can be fitted ({reasons}). Check that the scenes hold radar data over the stands, "
            "and add stands of different volumes."
        )
    joint = Model(
        fits=tuple(with_error_weights(fits, samples.signals, samples.values, max_volume)),
        combine=Combine.JOINT,
        max_volume=max_volume,
        noise=fit_noise(samples.take_scenes(used), [fits[index] for index in used]),
        prior=fit_prior(samples.values, settings.max_volume),
        drop_outliers=settings.drop_outliers,
        shift=samples.shifts[0],
        sampling=samples.sampling,
        target=settings.target,
    )
    models, radar = {Combine.JOINT: joint}, without_extra_layers(joint.fits)
    for way, weighted in (
        (Combine.ERROR_WEIGHTS, radar),
        (Combine.CONTRAST_WEIGHTS, with_contrast_weights(radar, max_volume)),
    ):
        if kept := [column for column, index in enumerate(used) if not weighted[index].set_aside]:
            models[way] = replace(joint, combine=way, fits=tuple(weighted), noise=joint.noise.take(kept))
    if settings.combine is Combine.CONTRAST_WEIGHTS and settings.combine not in models:
        raise StemSarError(
            "Contrast weights need a scene in which forest is at least 0.5 dB brighter than bare ground, "
            "and there is none. Choose the joint estimate."
        )
    return models


def with_shifts(model: Model, shifts: Sequence[Shift]) -> Model:
    """With one shift for each scene. The first is the model's own."""
    fits = (
        replace(fit, shift=shift if fit.scene.is_radar and shift != shifts[0] else None)
        for fit, shift in zip(model.fits, shifts)
    )
    return replace(model, shift=shifts[0], fits=tuple(fits))


def point_estimate(model: Model, samples: Samples) -> np.ndarray:
    """The estimates alone, without their uncertainty."""
    if model.combine is Combine.JOINT:
        return posterior_of(model, working_signals(model, samples.signals), samples.sizes).mean
    return Weighting(model, samples.sizes).mean(samples.signals[:, model.used].astype(float).T)


def _contradicted(model: Model, samples: Samples) -> np.ndarray:
    """Stands that cannot have the recorded volume, such as felled ones. They would bend every curve."""
    posterior = joint_estimate(model, working_signals(model, samples.signals), samples.sizes)
    errors = np.nan_to_num(np.abs(posterior.mean - samples.values))
    usual = np.maximum(np.nan_to_num(posterior.sd), np.quantile(errors, _USUAL_SHARE))
    return errors > _CONTRADICTION * usual


def _try_out(
    samples: Samples, settings: Settings, whole: dict[Combine, Model], progress: Progress
) -> tuple[list[Trial], dict[Combine, np.ndarray]]:
    """Fit again without each inner fold. Also gives the squared errors of the published weightings."""
    trials = []
    errors: dict[Combine, list[np.ndarray]] = {way: [] for way in whole if way is not Combine.JOINT}
    near = whole[Combine.JOINT].fits
    for fitted, tested in inner_folds(samples):
        rest, test, models = samples.take(fitted), samples.take(tested), {}
        if len(rest) >= LEAST_STANDS:
            with suppress(StemSarError):
                models = fit_models(rest, replace(settings, combine=None), near=near, progress=progress)
        guess = float((rest if len(rest) else test).values.mean())
        trials.append(Trial(tested, models.get(Combine.JOINT), guess))
        for way, parts in errors.items():
            estimates = point_estimate(models[way], test) if way in models else np.full(len(test), np.nan)
            parts.append((np.nan_to_num(estimates, nan=guess) - test.values) ** 2)
    return trials, {way: np.concatenate(parts) for way, parts in errors.items()}


def _from_source(model: Model | None, source: Source) -> Model | None:
    """With the other source's scenes set aside; None if that leaves none."""
    if model is None:
        return None
    is_radar = source is Source.RADAR
    kept = [column for column, fit in enumerate(model.used_fits) if fit.scene.is_radar == is_radar]
    fits = (
        fit if fit.scene.is_radar == is_radar else replace(fit, set_aside="left out") for fit in model.fits
    )
    return replace(model, fits=tuple(fits), noise=model.noise.take(kept)) if kept else None
