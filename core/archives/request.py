"""What a source is asked, what it offers, and reading its files onto the area's grid."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Callable

import numpy as np

from ..files.rasters.grid import Grid, Window
from ..files.rasters.rasters import Convert, warp
from ..files.rasters.tiles import even_tiles
from .area import Area
from .catalogue import Files
from .remote_tiff import RemoteTiff
from .web import ArchiveError, Web

MOST_YEARS_OFF = 3  # Radar older or newer than this shows too many other fellings.
CC_BY = "CC BY 4.0 (https://creativecommons.org/licenses/by/4.0/)."
_STRIP_PIXELS = 750_000  # of a file, read at once


@dataclass(frozen=True)
class Asset:
    """A file in an archive, and how to read it."""

    url: str
    convert: Convert = np.asarray  # from stored numbers to what may be averaged, with NaN for fill
    resampling: str = "average"
    overview_m: float = 0.0  # the coarsest overview that may stand in for the full image


@dataclass(frozen=True)
class Layer:
    """One raster that a source can make. Its name and facts never hold text from a reply."""

    name: str  # of its file, without the ending
    assets: Sequence[Asset]  # what it expects to read
    scene: Mapping[str, Any] = field(default_factory=dict)  # the fields of its `Scene`, if it is one
    unit: str = ""
    is_whole: bool = False  # whole numbers below 255
    make: Callable[[Request], np.ndarray] | None = None  # its values, if not simply the assets joined

    def values(self, request: Request) -> np.ndarray:
        return self.make(request) if self.make else request.joined(self.assets)


@dataclass(frozen=True)
class Offer:
    """What one source has for the area and year."""

    summary: str  # or why there is nothing
    layers: Sequence[Layer] = ()
    credit: str = ""  # the line that reports and layouts repeat
    terms: str = ""


NOTHING = Offer("nothing for this area and year")


@dataclass(frozen=True)
class Request:
    """An area and a year, and the way to the archives. Threads may share it."""

    grid: Grid
    degrees: Area
    year: int
    passes: int
    files: Files

    @property
    def web(self) -> Web:
        return self.files.web

    def age(self, year: int) -> str:
        """Such as "2021, 2 years before 2023"."""
        years = abs(self.year - year)
        side = "before" if year < self.year else "after"
        return f"{year}, {years} year{'s' * (years > 1)} {side} {self.year}" if years else str(year)

    def corners(self, step: int) -> list[tuple[int, int]]:
        """Longitude and latitude of the north-west corner of each tile of `step` degrees over the area."""
        area = self.degrees
        return [
            (column * step, (row + 1) * step)
            for row in range(math.floor(area.south / step), math.ceil(area.north / step))
            for column in range(math.floor(area.west / step), math.ceil(area.east / step))
        ]

    def present(self, assets: Sequence[Asset]) -> list[Asset]:
        """Those that exist. A bucket that may not be listed answers 403 for a file that it lacks."""
        found = []
        for asset in assets:
            try:
                self.files.read(asset.url, 0, 8)
                found.append(asset)
            except ArchiveError as error:
                if error.status not in (403, 404):
                    raise
        return found

    def cost(self, asset: Asset) -> int:
        """The bytes of the blocks that the area needs. Only the file's header is read."""
        tiff, level = self._open(asset)
        window = _under(self.grid, tiff.grids[level])
        return tiff.cost(level, window) if window else 0

    def joined(self, assets: Sequence[Asset]) -> np.ndarray:
        """Slices or tiles on the grid, as float32. Each pixel is from the first that has a value there."""
        values = np.full(self.grid.window.shape, np.nan, np.float32)
        for asset in assets:
            if np.isnan(values).any():
                for strip, part in self._strips(asset):
                    so_far = values[strip.slices_in(self.grid.window)]
                    np.copyto(so_far, part, where=np.isnan(so_far))
        return values

    def _open(self, asset: Asset) -> tuple[RemoteTiff, int]:
        tiff = RemoteTiff(partial(self.files.read, asset.url))
        most_m = 1.01 * min(asset.overview_m, self.grid.transform[1])
        levels = [level for level, grid in enumerate(tiff.grids) if most_m and grid.pixel_size_m <= most_m]
        return tiff, min(levels, key=lambda level: tiff.grids[level].width, default=0)

    def _strips(self, asset: Asset) -> Iterator[tuple[Window, np.ndarray]]:
        tiff, level = self._open(asset)
        source, grid = tiff.grids[level], self.grid
        if (whole := _under(grid, source)) is None:
            return
        rows = math.ceil(grid.height / math.ceil(whole.width * whole.height / _STRIP_PIXELS))
        for strip in even_tiles(grid, grid.width, rows):
            self.web.progress.check()
            target = grid.part(strip)
            if window := _under(target, source):
                values = asset.convert(tiff.values(level, window)).astype(np.float32, copy=False)
                if (offset := target.offset_in(source)) is None:
                    yield strip, warp(values, source.part(window), target, asset.resampling)
                else:
                    yield window.moved(-offset[0], strip.row - offset[1]), values


def _under(target: Grid, source: Grid) -> Window | None:
    """The pixels of `source` that `target` needs, with a rim for resampling unless they share pixels."""
    window = target.window_in(source)
    if window is None or target.offset_in(source) is not None:
        return window
    return window.grown(2, 2).intersection(source.window)
