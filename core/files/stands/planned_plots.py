"""Writing planned plots for the field: to fill in, and to find with a GPS receiver."""

from __future__ import annotations

import os
from collections.abc import Sequence
from contextlib import suppress
from itertools import starmap
from typing import NamedTuple

import numpy as np
from osgeo import ogr

from ...errors import StemSarError
from ..storage.gdal_support import spatial_reference, transform_points, writing
from .outlines import numbered, point
from .stand_files import open_layer
from .stands import Stands

VOLUME_FIELD = "volume"


class PlannedPlots(NamedTuple):
    points: np.ndarray  # (plots, 2)
    crs: str
    names: Sequence[str] = ()

    @property
    def stands(self) -> Stands:
        return numbered(starmap(point, self.points.tolist()), self.crs, "the planned plots", first=0)

    @property
    def degrees(self) -> np.ndarray:
        return transform_points(self.points, self.crs, "EPSG:4326")

    @property
    def columns(self) -> dict[str, np.ndarray]:
        """The plots' fields. The volume is empty."""
        return {"plot": np.array(self.names, object), VOLUME_FIELD: np.full(len(self.points), np.nan)}


def write_gpx(path: str, plots: PlannedPlots) -> None:
    """As waypoints."""
    with writing(path):
        dataset = ogr.GetDriverByName("GPX").CreateDataSource(path)
        if dataset is None:
            return  # GDAL has told `gdal_errors` why.
        layer = dataset.CreateLayer("waypoints", spatial_reference("EPSG:4326"), ogr.wkbPoint)
        for name, (east, north) in zip(plots.names, plots.degrees.tolist()):
            feature = ogr.Feature(layer.GetLayerDefn())
            feature.SetGeometry(ogr.CreateGeometryFromWkt(f"POINT ({east:.7f} {north:.7f})"))
            feature.SetField("name", name)
            layer.CreateFeature(feature)
        del layer, dataset


def require_no_field_work(path: str) -> None:
    """Refuse to write a new plan over one that has been filled in."""
    cells = []
    if os.path.isfile(path):
        with suppress(StemSarError):  # It is no layer.
            layer = open_layer(path)
            fields = [index for index, name in enumerate(layer.columns) if name.lower() == VOLUME_FIELD]
            cells = [cell for feature in layer.features(fields) for cell in feature.cells]
    if any(cell not in (None, "") for cell in cells):
        raise StemSarError(
            f"{path} holds measured volumes, which would be lost. Choose another output name, and give that "
            "file as the plots that you have."
        )
