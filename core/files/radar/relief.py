"""A DEM read tile by tile as slopes seen from a radar."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ...errors import StemSarError
from ...model.no_data import Ranges
from ...options.definition import Values
from ...physics.terrain import Slopes, height_steps, layover_and_shadow, look_azimuth_deg, reach_m
from ...progress import SILENT, Progress
from ..rasters.grid import Grid, Window
from ..rasters.rasters import Band
from ..rasters.tiles import even_tiles, plan_tiles, run_tiles
from ..storage.gdal_support import transform_points

_HEIGHTS_M = (-500.0, 9000.0)  # anything outside is a fill value
_INCIDENCES_DEG = (5.0, 85.0)
_MOST_REACH = 512  # pixels over which layover and shadow are followed


@dataclass(frozen=True)
class View:
    """How the radar saw the ground. A raster of incidence goes before the single angle."""

    heading_deg: float | None = None  # of the flight, clockwise from true north
    right_looking: bool = True
    incidence_deg: float | None = None  # on level ground
    incidence_path: str = ""

    @classmethod
    def of(cls, values: Values, incidence_path: str = "") -> View:
        """From the values of the options `VIEW`."""
        if values["incidence_deg"] is not None and incidence_path:
            raise StemSarError(
                "The incidence was given both as a number and as a raster. Clear one of the two."
            )
        return cls(
            values["heading_deg"], values["look_side"] == "right", values["incidence_deg"], incidence_path
        )


@dataclass(frozen=True)
class Dem:
    path: str
    crs: str = ""  # overrides the file's
    metres_per_unit: float = 1.0  # of its heights
    nodata: Ranges = ()  # besides the file's own

    def open(self) -> Band:
        return Band.open(self.path, crs=self.crs, missing=self.nodata).require_georeferencing()


@dataclass(frozen=True)
class Incidence:
    """The incidence angle on level ground: one number, or a raster in degrees or radians."""

    typical_deg: float
    extremes_deg: tuple[float, float]
    band: Band | None = None
    degrees_per_unit: float = 1.0

    @classmethod
    def of(cls, view: View, grid: Grid, progress: Progress) -> Incidence:
        low, high = _INCIDENCES_DEG
        if not view.incidence_path:
            if view.incidence_deg is None or not low <= view.incidence_deg <= high:
                raise StemSarError(
                    f"An incidence angle from {low:g}° to {high:g}° is needed. "
                    "Give it as a number or a raster."
                )
            return cls(view.incidence_deg, (view.incidence_deg, view.incidence_deg))
        band = Band.open(view.incidence_path).require_georeferencing()
        coarse = grid.scaled(grid.width / 64, grid.height / 64, 64, 64)
        angles = band.read_on(coarse, resampling="nearest")
        angles = angles[angles > 0]
        unit = math.degrees(1) if len(angles) and np.median(angles) < math.pi / 2 else 1.0
        angles = angles[(angles * unit >= low) & (angles * unit <= high)] * unit
        if len(angles) == 0:
            raise StemSarError(f"{band.path} has no incidence angles over this area. Choose the scene's own.")
        progress.info(
            f"Incidence runs from {angles.min():.1f}° to {angles.max():.1f}°, "
            f"read as {'degrees' if unit == 1 else 'radians'}."
        )
        return cls(float(np.median(angles)), (float(angles.min()), float(angles.max())), band, unit)

    def read(self, grid: Grid) -> np.ndarray:
        """Degrees on a grid, or one number for all of it."""
        if self.band is None:
            return np.float32(self.typical_deg)
        return self.band.read_on(grid, convert=self._degrees, resampling="bilinear")

    def _degrees(self, values: np.ndarray) -> np.ndarray:
        degrees = values * np.float32(self.degrees_per_unit)
        return np.where((degrees >= _INCIDENCES_DEG[0]) & (degrees <= _INCIDENCES_DEG[1]), degrees, np.nan)


@dataclass(frozen=True, eq=False)
class Ground:
    """One window of terrain."""

    slopes: Slopes
    layover: np.ndarray
    shadow: np.ndarray


@dataclass(frozen=True)
class Relief:
    """A DEM made ready to be read on a grid."""

    band: Band
    metres_per_unit: float
    grid: Grid
    azimuth_deg: float  # the look direction, clockwise from the grid's own north
    incidence: Incidence
    progress: Progress  # to hear Cancel within a tile
    reach: int = 0  # pixels that layover or shadow may lie from the slope that causes it

    @classmethod
    def open(cls, dem: Dem, view: View, grid: Grid | None = None, progress: Progress = SILENT) -> Relief:
        """On `grid`, or else on the DEM's own."""
        if view.heading_deg is None or not abs(view.heading_deg) <= 360:
            raise StemSarError(
                "The satellite's heading is needed, in degrees clockwise from north: "
                "about −12 for an ascending pass and 192 for a descending one."
            )
        band = dem.open()
        grid = grid or band.grid
        azimuth_deg = look_azimuth_deg(view.heading_deg, right_looking=view.right_looking)
        azimuth_deg += _true_north_deg(grid)
        relief = cls(
            band, dem.metres_per_unit, grid, azimuth_deg, Incidence.of(view, grid, progress), progress
        )
        lowest, highest = relief._height_range(progress)
        progress.info(f"The ground lies from {lowest:.0f} to {highest:.0f} m.")
        farthest_m = reach_m(highest - lowest, np.radians(relief.incidence.extremes_deg))
        return replace(
            relief, reach=min(math.ceil(farthest_m * np.abs(relief._pixels_per_m).max()), _MOST_REACH)
        )

    def tiles(self) -> list[Window]:
        """Squares, because each is read with a wide margin."""
        return even_tiles(self.grid, 1024, 1024)

    def read(self, window: Window) -> Ground:
        along_look = np.abs(self._pixels_per_m) / np.abs(self._pixels_per_m).max()
        rows, columns = (np.ceil(along_look * self.reach).astype(int) + 2).tolist()
        outer = window.grown(columns, rows)
        heights = self._heights(outer)
        incidence_deg = self.incidence.read(self.grid.part(outer))
        self.progress.check()
        slopes = Slopes.seen_from(*self._rises(heights, outer), self.azimuth_deg, incidence_deg)
        layover, shadow = layover_and_shadow(heights, slopes, self._pixels_per_m, self.reach, self.progress)
        inner = window.slices_in(outer)
        return Ground(slopes.part(inner), layover[inner], shadow[inner])

    @property
    def _pixels_per_m(self) -> np.ndarray:
        """Rows and columns in one metre along the look direction."""
        azimuth = math.radians(self.azimuth_deg)
        return np.linalg.solve(self.grid.pixel_steps_m, (math.sin(azimuth), math.cos(azimuth)))[::-1]

    def _heights(self, window: Window) -> np.ndarray:
        def metres(values: np.ndarray) -> np.ndarray:
            values = values * np.float32(self.metres_per_unit)
            return np.where((values >= _HEIGHTS_M[0]) & (values <= _HEIGHTS_M[1]), values, np.nan)

        return self.band.read_on(self.grid.part(window), convert=metres, resampling="bilinear")

    def _rises(self, heights: np.ndarray, window: Window) -> tuple[np.ndarray, np.ndarray]:
        """Metres of height per metre east and north. In degrees, each row has its own scale."""
        _, a, b, _, c, d = self.grid.transform
        per_pixel = height_steps(heights, 1), height_steps(heights, 0)
        rows = np.clip(np.arange(window.row, window.row + window.height), 0, self.grid.height - 1) + 0.5
        middles = self.grid.to_map(np.column_stack([np.full(len(rows), self.grid.width / 2), rows]))
        metres = self.grid.metres_per_unit_at(middles).astype(np.float32)
        east, north = (
            (by_column * per_pixel[0] + by_row * per_pixel[1]) / metres[:, [axis]]
            for axis, (by_column, by_row) in enumerate(np.linalg.inv([[a, c], [b, d]]).tolist())
        )
        return east, north

    def _height_range(self, progress: Progress) -> tuple[float, float]:
        def extremes(tile: Window) -> tuple[float, float]:
            heights = self._heights(tile)
            return np.fmin.reduce(heights, axis=None), np.fmax.reduce(heights, axis=None)

        found = np.array([pair for _, pair in run_tiles(extremes, plan_tiles(self.grid), progress)])
        if np.isnan(found).all():
            raise StemSarError(
                f"{self.band.path} has no heights over this area. Choose a DEM that covers it."
            )
        return float(np.nanmin(found)), float(np.nanmax(found))


def _true_north_deg(grid: Grid) -> float:
    """Where true north points at the grid's centre, clockwise from the grid's own north."""
    place = grid.centre_degrees
    south, north = transform_points(place + np.array([(0, -1e-3), (0, 1e-3)]), "EPSG:4326", grid.crs)
    east_m, north_m = (north - south) * grid.metres_per_unit
    return float(np.nan_to_num(math.degrees(math.atan2(east_m, north_m))))
