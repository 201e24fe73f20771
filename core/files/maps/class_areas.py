"""Hectares in each class of a map, counted tile by tile."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...accuracy.classes import Classes
from ..rasters.grid import Grid, Window
from ..tables.text_tables import write_csv


@dataclass(frozen=True, eq=False)
class ClassAreas:
    """True hectares by class. Start from `empty` and add the areas `of` each tile."""

    classes: Classes
    hectares: np.ndarray

    @classmethod
    def empty(cls, classes: Classes) -> ClassAreas:
        return cls(classes, np.zeros(len(classes)))

    @classmethod
    def of(cls, classes: Classes, volumes: np.ndarray, grid: Grid, window: Window) -> ClassAreas:
        """The areas in a window of `grid`, which holds `volumes` with NaN for no data."""
        known = np.isfinite(volumes)
        each = np.broadcast_to(pixel_hectares(grid, window)[:, None], window.shape)[known]
        return cls(classes, np.bincount(classes.index(volumes[known]), each, len(classes)))

    def __add__(self, other: ClassAreas) -> ClassAreas:
        return ClassAreas(self.classes, self.hectares + other.hectares)

    @property
    def total_ha(self) -> float:
        return float(self.hectares.sum())

    def rows(self, unit: str) -> Sequence[tuple[int, str, float, float]]:
        """Each class's number (from 1), label, hectares and per cent of the mapped area."""
        return [
            (number, f"{label} {unit}".strip(), float(hectares), 100 * float(hectares) / (self.total_ha or 1))
            for number, (label, hectares) in enumerate(zip(self.classes.labels, self.hectares), 1)
        ]

    def lines(self, unit: str) -> list[str]:
        """The table as sentences for a log."""
        return [f"{label}: {area:,.1f} ha ({share:.1f} %)" for _, label, area, share in self.rows(unit)]

    def write_csv(self, path: str, unit: str) -> None:
        rows = ([number, label, f"{ha:.4f}", f"{share:.2f}"] for number, label, ha, share in self.rows(unit))
        write_csv(path, ["class", "label", "hectares", "percent"], rows)


def pixel_hectares(grid: Grid, window: Window) -> np.ndarray:
    """A pixel's area in each row, since in degrees or Web Mercator it changes with latitude."""
    rows = window.row + 0.5 + np.arange(window.height)
    centres = grid.to_map(np.column_stack([np.full(len(rows), window.column + window.width / 2), rows]))
    _, a, b, _, c, d = grid.transform
    return grid.square_metres_at(centres) * abs(a * d - b * c) / 1e4
