"""Decibels and linear power."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

# Noise removal leaves a few powers at or below zero; in dB they count as this, -50 dB.
POWER_FLOOR = 1e-5


def db_to_power(db: ArrayLike) -> np.ndarray:
    """Linear power from decibels."""
    return np.exp(np.multiply(db, 0.23025850929940458))


def power_to_db(power: ArrayLike, out: np.ndarray | None = None) -> np.ndarray:
    """Decibels from linear power; NaN stays NaN."""
    power = np.asarray(power)
    if power.size and np.fmin.reduce(power, None) < POWER_FLOOR:  # Looking is much quicker than flooring.
        power = np.maximum(power, POWER_FLOOR)
    decibels = np.log(power, out=out)
    decibels *= 4.342944819032518
    return decibels
