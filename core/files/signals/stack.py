"""Several scenes read as signals on one grid."""

from __future__ import annotations

from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...errors import StemSarError
from ...model.model import Model, SceneFit
from ...model.samples import Shift
from ...model.scene import Scene
from ...retrieval.signals import to_signal
from ..rasters.grid import Extent, Grid, Window
from ..rasters.rasters import Band
from ..rasters.tiles import plan_tiles, stop_if_abandoned
from ..storage.gdal_support import open_for_one_pass, open_raster
from .levelling import Levelling

MOST_SCENES = 2000
_RESAMPLING = 2  # pixels by which a scene on another grid may differ in extent without changing the map's
_MOST_SPAN = 30  # times the scenes' own areas together, for a grid of more pixels than these:
_MODEST_PIXELS = 50_000_000


def open_band(scene: Scene) -> Band:
    """The band of a scene's own file."""
    return Band.open(scene.path, scene.band, crs=scene.crs).require_georeferencing()


@dataclass(frozen=True)
class Stack:
    """Scenes and the grid they are read on. It keeps no file open between reads."""

    scenes: tuple[Scene, ...]
    bands: tuple[tuple[Band, ...], ...]  # of each scene's parts
    grid: Grid
    levelling: Levelling | None = None  # a model's local levels, applied as scenes are read
    offsets: tuple[tuple[int, int], ...] = ()  # a `source_offset` for each scene, if any is shifted

    @classmethod
    def open(cls, scenes: Sequence[Scene], grid: Grid | None = None) -> Stack:
        """Check that the scenes can be read; the grid is the first scene's unless given."""
        if not 1 <= len(scenes) <= MOST_SCENES:
            raise StemSarError(f"{len(scenes)} radar scenes were given. Choose from 1 to {MOST_SCENES}.")
        bands = tuple(tuple(map(open_band, scene.parts)) for scene in scenes)
        return cls(tuple(scenes), bands, grid or bands[0][0].grid)

    def spanning(self, extent: Extent | None = None) -> Stack:
        """On the grid's pixels, over all that the radar scenes cover, or over what of it is in `extent`."""
        radar = {
            band.grid for scene, bands in zip(self.scenes, self.bands) if scene.is_radar for band in bands
        }
        sides = np.array(
            [found for grid in radar if (found := self._sides(grid))] or [self._sides(self.grid)]
        )
        (left, top), (right, bottom) = sides[:, :2].min(axis=0).tolist(), sides[:, 2:].max(axis=0).tolist()
        grid = self.grid.part(Window(left, top, right - left, bottom - top))
        if extent is not None:
            window = extent.window_in(grid)
            if window is None:
                raise StemSarError(
                    f"The extent lies outside {self.scenes[0].path} and any other radar, or is empty. "
                    "Check its numbers and its CRS."
                )
            grid = grid.part(window)
        own_pixels = np.prod(sides[:, 2:] - sides[:, :2], axis=1, dtype=float).sum()
        if grid.width * grid.height > max(_MOST_SPAN * own_pixels, _MODEST_PIXELS):
            raise StemSarError(
                f"{self.scenes[0].path} and the other scenes lie far apart. Check each layer's CRS, or train "
                "and map each area by itself."
            )
        return replace(self, grid=grid)

    def _sides(self, other: Grid) -> list[int]:
        """Left, top, right and bottom of another grid, in this one's pixels; none if it has no place."""
        if offset := other.offset_in(self.grid):
            left, top = offset
            return [left, top, left + other.width, top + other.height]
        far = 10**8
        window = other.window_in(self.grid.part(Window(-far, -far, 2 * far, 2 * far)))
        if window is None:
            return []
        left, top, width, height = window.moved(-far, -far)
        sides = zip((left, top, left + width, top + height), (0, 0, self.grid.width, self.grid.height))
        return [own if abs(side - own) <= _RESAMPLING else side for side, own in sides]

    def levelled(self, model: Model, fits: Sequence[SceneFit]) -> Stack:
        """With the model's local levels, if it has any."""
        if model.localities is None:
            return self
        return replace(self, levelling=Levelling(model.localities, [fit.local for fit in fits], self.grid))

    def shifted(self, shifts: Sequence[Shift]) -> Stack:
        """With each scene moved by its own whole pixels as it is read."""
        return replace(self, offsets=tuple(self.source_offset(shift) for shift in shifts))

    def tiles(self, *, layers: int = 1, margin: int = 0) -> list[Window]:
        """Tiles that suit how the files are stored, each small enough to hold `layers` arrays."""
        striped = sum(band.block[0] >= band.grid.width for band, *_ in self.bands) > len(self.bands) / 2
        return plan_tiles(self.grid, layers=layers, striped=striped, margin=margin)

    def read(self, window: Window, only: Container[int] | None = None) -> Iterator[np.ndarray]:
        """Each scene's signal in a window, one at a time, or `only` those of some indices."""
        part, path, dataset = self.grid.part(window), None, None
        level = self.levelling.on(part) if self.levelling else None
        for index, (scene, (band, *others)) in enumerate(zip(self.scenes, self.bands)):
            if only is not None and index not in only:
                continue
            stop_if_abandoned()
            source = self.grid.part(window.moved(*self.offsets[index])) if self.offsets else part
            if others:
                signal = _from_pieces(scene, self.bands[index], source)
            else:
                if band.path != path:
                    has_more = any(later.path == band.path for later, *_ in self.bands[index + 1 : index + 2])
                    path, dataset = band.path, (open_raster if has_more else open_for_one_pass)(band.path)
                signal = band.read_on(source, convert=partial(to_signal, scene), dataset=dataset)
            yield level(index, signal) if level else signal

    def source_offset(self, shift: Shift) -> tuple[int, int]:
        """Columns and rows from a place on the map to the radar pixel that shows it."""
        columns, rows = np.round(np.linalg.solve(self.grid.pixel_steps_m, shift))
        return -int(columns), -int(rows)

    def shift_of(self, columns: int, rows: int) -> Shift:
        """The reverse of `source_offset`."""
        east_m, north_m = -self.grid.pixel_steps_m @ (columns, rows)
        return Shift(round(float(east_m), 3) + 0.0, round(float(north_m), 3) + 0.0)


def _from_pieces(scene: Scene, bands: Sequence[Band], grid: Grid) -> np.ndarray:
    """Where pieces overlap, the first that has data counts."""
    signal = np.full(grid.window.shape, np.nan, np.float32)
    for piece, band in zip(scene.parts, bands):
        if grid.window_in(band.grid):
            gaps = np.isnan(signal)
            if not gaps.any():
                break
            np.copyto(signal, band.read_on(grid, convert=partial(to_signal, piece)), where=gaps)
    return signal
