"""Parameters shared by the algorithms that read or write rasters."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from ...core.errors import StemSarError
from ...core.options.mapping import STORAGE
from ..framework.run import Run, crs_wkt

if TYPE_CHECKING:
    from ...core.files.rasters.geotiff import Storage
    from ...core.model.no_data import Ranges

_LARGEST = 1e39  # beyond every 32-bit number


def layer_path(layer: Any) -> str:
    """What GDAL opens to read a raster layer."""
    if layer.providerType() != "gdal":
        raise StemSarError(f"{layer.name()} is a web or database layer. Export it as a GeoTIFF first.")
    return str(layer.source())


def assigned_crs(layer: Any) -> str:
    """The CRS that the user set on a raster layer, or empty if it is the file's own."""
    return "" if layer.crs() == layer.dataProvider().crs() else crs_wkt(layer.crs())


def added_nodata(layer: Any, band: int = 1) -> Ranges:
    """The additional no-data values that the user set for a band, under the layer's Transparency."""
    ranges = ((one.min(), one.max()) for one in layer.dataProvider().userNoDataValues(band))
    # An open end is NaN there, and a model file holds finite numbers only.
    return tuple((max(-_LARGEST, low), min(_LARGEST, high)) for low, high in ranges)


def layer_sources(layers: Sequence[Any]) -> dict[str, Any]:
    """Raster layers and file names as `recognise_scenes` takes them: `paths`, `crs` and `nodata`."""
    usable = [None if isinstance(one, str) or not one.isValid() else one for one in layers]
    return {
        "paths": [one if isinstance(one, str) else layer_path(one) for one in layers],
        "crs": [assigned_crs(one) if one else "" for one in usable],
        "nodata": [
            {band: added_nodata(one, band) for band in range(1, one.bandCount() + 1)} if one else {}
            for one in usable
        ],
    }


def raster_path(run: Run, name: str) -> str:
    """A raster parameter's file, or empty if it was left empty. For a job that takes no `added_nodata`."""
    layer = run.raster(name)
    if layer is None:
        return ""
    if any(added_nodata(layer, band + 1) for band in range(layer.bandCount())):
        run.progress.warn(
            f"The additional no-data values that you set on {layer.name()} count as data here. To leave them "
            "out, use Export ▸ Save As with those no-data values, and choose the new file."
        )
    return layer_path(layer)


def read_storage(run: Run) -> Storage:
    from ...core.files.rasters.geotiff import Storage

    return Storage.of(run.options(STORAGE))
