"""Reading a calibrated VHF image as the backscattering coefficient, on a map grid where it can be had."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Callable

import numpy as np
from osgeo import gdal

from ...errors import StemSarError
from ...model.scene import Scale, Scene
from ...physics.vhf import backscattering_coefficient
from ...progress import Progress
from ...retrieval.signals import to_signal
from ..rasters.geotiff import GeoTiffWriter, Storage
from ..rasters.grid import NO_TRANSFORM, Grid, Window
from ..rasters.placement import Placement, geocode
from ..rasters.rasters import Band
from ..rasters.tiles import plan_tiles, run_tiles
from ..signals.scene_tags import PREFIX
from ..storage.gdal_support import open_raster
from .complex_images import ComplexImage, Source

ReadPower = Callable[[Window], np.ndarray]


@dataclass(frozen=True)
class VhfImage:
    """A calibrated image, whose squared magnitudes are radar cross sections in m²."""

    path: str
    band: int = 1
    scale: Scale | None = Scale.AMPLITUDE  # of a band that is not complex; None for bands of i and q
    pixel_area_m2: float = 1.0  # azimuth × slant-range spacing; 1 for an image that is per m² already
    # The projection factor cos ψ is sin θ on level ground, times the terrain's own factor.
    incidence_deg: float | None = None
    incidence_path: str = ""  # a raster of θ on level ground, used in place of the one angle
    projection_path: str = ""  # a raster of cos ψ / sin θ
    latitude_path: str = ""  # these two place an image that is in slant range
    longitude_path: str = ""
    crs: str = ""

    @property
    def paths(self) -> list[str]:
        return [self.path, self.incidence_path, self.projection_path, self.latitude_path, self.longitude_path]


@dataclass(frozen=True)
class Sigma0Reader:
    """Reads the backscattering coefficient, noise included."""

    image: VhfImage
    grid: Grid
    power: ReadPower
    incidence: Band | None
    projection: Band | None

    @classmethod
    def open(cls, image: VhfImage, scratch: Path, progress: Progress) -> Sigma0Reader:
        """An image in slant range is first warped to a map grid in the folder `scratch`, if it says how."""
        if not (image.pixel_area_m2 > 0 and (image.incidence_deg is None or 0 < image.incidence_deg <= 90)):
            raise StemSarError("Pixel spacings must be above 0, and the incidence angle between 0 and 90°.")
        grid, power = _open_power(image)
        grid = grid.with_crs(image.crs)
        placement = _placement(image, grid, progress)
        if placement is not None:
            warped = _warp(power, grid, placement, scratch, progress)
            grid, power = warped.grid, warped.read
        beside = (_companion(path, image, grid) for path in (image.incidence_path, image.projection_path))
        return cls(image, grid, power, *beside)

    @property
    def is_on_map(self) -> bool:
        return _is_on_map(self.grid)

    def __call__(self, window: Window) -> np.ndarray:
        incidence_deg = self.image.incidence_deg or 90.0
        if self.incidence is not None:
            incidence_deg = self._read(self.incidence, window, (2, 90), "an incidence angle in degrees")
        projection = np.sin(np.radians(incidence_deg))
        if self.projection is not None:
            projection = projection * self._read(self.projection, window, (0, 10), "a projection factor")
        return backscattering_coefficient(self.power(window), projection, self.image.pixel_area_m2)

    def _read(self, band: Band, window: Window, limits: tuple[float, float], what: str) -> np.ndarray:
        """A companion raster's values. Those at or below zero are fill, or slopes in layover."""

        def positive(values: np.ndarray) -> np.ndarray:
            values[values <= 0] = np.nan
            strange = values[(values < limits[0]) | (values > limits[1])]
            if len(strange):
                raise StemSarError(f"{band.path} holds {strange[0]:g}, which is not {what}. Choose another.")
            return values

        if self.is_on_map:
            return band.read_on(self.grid.part(window), convert=positive, resampling="bilinear")
        return positive(band.read(window))


def _is_on_map(grid: Grid) -> bool:
    return bool(grid.crs) and grid.transform != NO_TRANSFORM


def _open_power(image: VhfImage) -> tuple[Grid, ReadPower]:
    dataset = open_raster(image.path)
    if dataset.GetMetadataItem(PREFIX + "KIND"):
        raise StemSarError(f"{image.path} is already a StemSAR scene. Choose the calibrated VHF image.")
    exists = 1 <= image.band <= dataset.RasterCount
    if image.scale is None or (exists and gdal.DataTypeIsComplex(dataset.GetRasterBand(image.band).DataType)):
        whole = ComplexImage.open(Source(image.path, image.band))
        return whole.grid, partial(_complex_power, whole)
    band = Band.open(image.path, image.band)
    return band.grid, partial(_real_power, band, image.scale)


def _complex_power(image: ComplexImage, window: Window) -> np.ndarray:
    values = image.read_clean(window)
    return np.where(values == 0, np.float32(np.nan), np.square(np.abs(values)))


def _real_power(band: Band, scale: Scale, window: Window) -> np.ndarray:
    stored = band.read(window)
    if scale is not Scale.DB and np.count_nonzero((stored < 0) & (stored > -99)) > stored.size / 4:
        raise StemSarError(
            f"{band.path} is often negative, so it is not {scale.value}. Is it in dB, or i and q?"
        )
    return to_signal(Scene(band.path, scale=scale), stored)


def _placement(image: VhfImage, grid: Grid, progress: Progress) -> Placement | None:
    if image.latitude_path and image.longitude_path:
        return Placement.from_rasters(image.latitude_path, image.longitude_path, grid, progress)
    if image.latitude_path or image.longitude_path:
        raise StemSarError("Only one of the latitude and longitude rasters was given. Give both, or neither.")
    return None if _is_on_map(grid) else Placement.from_file(image.path, grid)


def _warp(power: ReadPower, grid: Grid, placement: Placement, scratch: Path, progress: Progress) -> Band:
    """Each map pixel takes its nearest image pixel. Averaging power would raise the mean amplitude."""
    slant, warped = str(scratch / "slant.tif"), str(scratch / "map.tif")
    writer = partial(GeoTiffWriter, bands=["power"], storage=Storage(compress=False, overviews=False))
    with writer(slant, Grid(grid.width, grid.height)) as target:
        for tile, values in run_tiles(power, plan_tiles(grid), progress.part(0, 0.3)):
            target.write(tile, values)
    placement.attach(slant, str(scratch / "places.tif"))
    map_grid = placement.map_grid(float(f"{math.sqrt(math.prod(placement.pixel_m)):.2g}"))
    with writer(warped, map_grid) as target:
        geocode(slant, target, map_grid, "near", progress.part(0.3, 1))
    return Band.open(warped)


def _companion(path: str, image: VhfImage, grid: Grid) -> Band | None:
    if not path:
        return None
    band = Band.open(path)
    if _is_on_map(grid):
        return band.require_georeferencing()
    if band.grid.window != grid.window:
        raise StemSarError(
            f"{image.path} is not on a map grid, so {band.path} must have the same rows and columns. "
            "Or give latitude and longitude rasters."
        )
    return band
