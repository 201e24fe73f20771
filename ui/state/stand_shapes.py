"""The stands' shapes, indexed for drawing and picking. A table of plots has them too."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsGeometry,
    QgsProject,
    QgsSpatialIndex,
)

from ...core.files.stands.stands import Stands


class StandShapes:
    """Stands go by their row in the inventory."""

    def __init__(self, stands: Stands) -> None:
        self.crs = QgsCoordinateReferenceSystem.fromWkt(stands.crs)
        self.geometries = [QgsGeometry() for _ in stands.records]
        self._index = QgsSpatialIndex()
        for row, (stand, geometry) in enumerate(zip(stands.records, self.geometries)):
            if stand.wkb:
                geometry.fromWkb(stand.wkb)
                self._index.addFeature(row, geometry.boundingBox())

    def near(self, box: Any, crs: Any) -> list[int]:
        """The stands whose bounding boxes meet a rectangle."""
        try:
            return list(self._index.intersects(self._from(crs).transformBoundingBox(box)))
        except QgsCsException:
            return []

    def touching(self, area: Any, crs: Any) -> list[int]:
        """The stands that meet a polygon, the nearest to its centre first."""
        area = QgsGeometry(area)
        try:
            area.transform(self._from(crs))
        except QgsCsException:
            return []
        centre = area.centroid()
        rows = [
            row for row in self._index.intersects(area.boundingBox()) if area.intersects(self.geometries[row])
        ]
        return sorted(rows, key=lambda row: self.geometries[row].distance(centre))

    def centre(self, row: int, crs: Any) -> Any:
        """Of a stand's bounding box."""
        to_crs = QgsCoordinateTransform(self.crs, crs, QgsProject.instance())
        return to_crs.transformBoundingBox(self.geometries[row].boundingBox()).center()

    def _from(self, crs: Any) -> Any:
        return QgsCoordinateTransform(crs, self.crs, QgsProject.instance())
