"""Volume classes: their limits, names and members."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..errors import StemSarError

MOST_CLASSES = 30


@dataclass(frozen=True)
class Classes:
    """Classes between rising `limits`. A value on a limit belongs to the class below it."""

    limits: tuple[float, ...] = (20.0, 50.0, 80.0)  # m³/ha, as in Cartus 2010

    def __post_init__(self) -> None:
        rising = all(low < high for low, high in zip((-math.inf, *self.limits), (*self.limits, math.inf)))
        if not (rising and 1 <= len(self.limits) < MOST_CLASSES):
            given = ", ".join(f"{limit:g}" for limit in self.limits)
            raise StemSarError(
                f"The class limits ({given}) must be 1 to {MOST_CLASSES - 1} numbers, each above the last. "
                "Write them as 20, 50, 80."
            )

    @classmethod
    def suiting(cls, values: np.ndarray) -> Classes:
        """Three to six classes of one round width, whose limits lie among the middle 90 % of the values.

        >>> Classes.suiting(np.arange(450.0)).limits
        (100.0, 200.0, 300.0, 400.0)
        """
        known = values[np.isfinite(values)]
        low, high = np.quantile(known, [0.05, 0.95]) if len(known) else (0, 0)
        if math.isclose(low, high, rel_tol=1e-4):  # Closer limits would all have one label.
            return cls((float(high) or 1.0,))
        magnitude = 10.0 ** math.floor(math.log10((high - low) / 5))
        width = next(step * magnitude for step in (1, 2, 2.5, 5, 10) if step * magnitude >= (high - low) / 5)
        places = range(math.floor(low / width) + 1, math.ceil(high / width))
        return cls(tuple(round(place * width, 12) for place in places))

    def __len__(self) -> int:
        return len(self.limits) + 1

    @property
    def labels(self) -> list[str]:
        """Such as "0–20", "20–50" and "over 50"."""
        first = f"0–{self.limits[0]:g}" if self.limits[0] > 0 else f"up to {self.limits[0]:g}"
        middle = [f"{low:g}–{high:g}" for low, high in zip(self.limits, self.limits[1:])]
        return [first, *middle, f"over {self.limits[-1]:g}"]

    def index(self, values: np.ndarray) -> np.ndarray:
        """Each value's class, counted from 0. Leave out NaN first."""
        values = np.asarray(values)
        # Limits take the values' precision, or a float32 0.1 would lie above the limit 0.1.
        limits = np.asarray(self.limits, np.result_type(values.dtype, np.float32))
        return np.searchsorted(limits, values, side="left")


DEFAULT_CLASSES = Classes()
