"""Stands and plots from any QGIS layer or selection, as the plain records that jobs take."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from qgis.core import (
    NULL,
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureRequest,
    QgsFields,
    QgsGeometry,
    QgsMemoryProviderUtils,
    QgsProcessing,
    QgsProcessingFeatureSource,
    QgsProcessingParameterFeatureSource,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QDate, Qt

from ...core.errors import StemSarError
from ...core.options.reading import READING
from ...core.progress import SILENT, Progress
from ..framework.form import Form
from ..framework.run import Run, crs_wkt
from ..framework.sinks import make_field
from ..framework.vector_files import (
    layer_address,
    layer_crs,
    layer_file,
    source_layer,
    source_path,
    text_table_file,
)

if TYPE_CHECKING:
    from collections.abc import Iterator, Sequence

    from ...core.files.stands.stand_rules import Layer
    from ...core.files.stands.stands import Stands
    from ...core.model.scene import Scene


class AnyStands(QgsProcessingParameterFeatureSource):
    """Also lets through the name of a text table that QGIS cannot open, such as one in UTF-16."""

    def checkValueIsAcceptable(self, value: Any, context: Any = None) -> bool:
        return bool(text_table_file(value) or super().checkValueIsAcceptable(value, context))


def add_stands(form: Form, *, field: bool = True, optional: bool = False) -> None:
    """Declare STANDS and what places them and, with `field`, FIELD and how to read it."""
    any_table = [QgsProcessing.SourceType.TypeVector]
    form.add(
        AnyStands,
        "STANDS",
        "Stands or plots",
        "Polygons, points, or a table of plots with columns x and y, or longitude and latitude.",
        types=any_table,
        optional=optional,
    )
    if field:
        volume = form.field(
            "FIELD",
            "Field with the measured volume",
            "Per hectare (m³/ha). Empty and unreadable values, and codes for unknown, are left out.",
            optional=optional,
        )
        if not optional:  # The dialog would start on the first field, which mostly numbers the rows.
            volume.setGuiDefaultValueOverride("volume")
        form.field(
            "ERROR_FIELD",
            "Field with the volume's standard error",
            "In the volume's own unit. Lets the report tell the radar's error from the inventory's.",
            advanced=True,
        )
        form.field(
            "LABEL_FIELD",
            "Field that names each stand",
            "Used in warnings and the report. Left empty, a field such as stand or plot_id.",
            advanced=True,
        )
        form.field(
            "GROUP_FIELD",
            "Field that names each cluster of plots",
            "Plots of one cluster or track are tested together, so that no neighbour flatters the result.",
            advanced=True,
        )
        form.options(READING)
    form.crs(
        "STANDS_CRS",
        "Coordinate system of a plot table",
        "For a CSV or Excel table with coordinate columns, or any layer without a CRS of its own.",
    )
    for name, title in (
        ("X_FIELD", "A plot table's column of east or longitude"),
        ("Y_FIELD", "A plot table's column of north or latitude"),
    ):
        form.field(name, title, "Left empty, it is found by its name.", advanced=True)


def read_stands(run: Run, *, values: str = "FIELD", scenes: Sequence[Scene] = ()) -> Stands:
    """The stands, read with whichever parameters of `add_stands` the algorithm declares.

    `values` is the parameter that names the field of their values. `scenes` help to propose a missing CRS.
    """
    from ...core.files.sampling.on_radar import proposing_crs
    from ...core.files.stands.stand_rules import make_stands
    from ...core.files.stands.stands import Reading

    chosen = run.options(READING) if _text(run, values) else {}
    if values == "FIELD" and _text(run, "UNIT"):
        chosen["unit"] = _text(run, "UNIT")
    for name in ("ERROR_FIELD", "LABEL_FIELD", "GROUP_FIELD"):
        chosen[name.lower()] = _text(run, name)
    reading = Reading(**chosen, **_placing(run))
    layer = replace(layer_of(_source(run)), path=source_path(run))
    with proposing_crs(scenes):
        stands = make_stands(layer, _text(run, values), reading, run.progress)
    run.progress.warn_all(stands.warnings)
    return stands


def stand_source(run: Run, stands: Stands) -> Any:
    """The features behind the `stands` of `read_stands`, in the same order, to copy into a result.

    A plot table comes as points, a layer of collections as their polygons or points, and a layer without a
    CRS with the one that the user gave.
    """
    source = _source(run)
    kind = source.wkbType()
    is_table = kind == QgsWkbTypes.Type.NoGeometry
    is_mixed = QgsWkbTypes.flatType(kind) == QgsWkbTypes.Type.GeometryCollection
    if not (is_table or is_mixed) and stands.crs == crs_wkt(source.sourceCrs()):
        return source
    features = list(features_of(source))
    if is_table or is_mixed:
        for feature, stand in zip(features, stands.records):
            shape = QgsGeometry()
            if stand.wkb:
                shape.fromWkb(stand.wkb)
            if is_mixed:
                shape.convertToMultiType()
            feature.setGeometry(shape)
        kind = next((one.geometry().wkbType() for one in features if one.hasGeometry()), kind)
    return _in_memory(source.sourceName(), source.fields(), features, kind, stands.crs)


def read_polygons(run: Run, name: str, field: str = "", **reading: Any) -> Stands | None:
    """An optional layer of other polygons, such as WATER or ZONES. Keywords are `Reading`'s."""
    source = run.layer(name, name.lower(), "Source")
    if source is None:
        return None
    return replace(stands_of(source, field, **reading), path=source_path(run, name))


def stands_of(source: Any, field: str = "", *, progress: Progress = SILENT, **reading: Any) -> Stands:
    """One record for each feature of a vector layer or Processing source. Keywords are `Reading`'s."""
    from ...core.files.stands.stand_rules import make_stands
    from ...core.files.stands.stands import Reading

    return make_stands(layer_of(source), field, Reading(**reading), progress)


def features_of(source: Any) -> Iterator[Any]:
    """Every feature of a layer or Processing source, invalid geometries too.

    As a generator it keeps the source alive, without which a selection's features would vanish.
    """
    if isinstance(source, QgsProcessingFeatureSource):
        unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
        yield from source.getFeatures(QgsFeatureRequest(), unchecked)
    else:
        yield from source.getFeatures()


def _text(run: Run, name: str) -> str:
    return run.text(name) if run.declares(name) and run.given(name) else ""


def _placing(run: Run) -> dict[str, Any]:
    """What `Reading` needs to place the stands."""
    crs, layer = run.crs("STANDS_CRS"), source_layer(run)
    if layer is not None and not layer.crs().isValid():
        crs = crs_wkt(layer_crs(layer)) or crs
    x_field, y_field = (_text(run, name) for name in ("X_FIELD", "Y_FIELD"))
    return {"crs": crs, "x_field": x_field, "y_field": y_field}


def _source(run: Run) -> Any:
    source = run.read("Source", "STANDS")
    chosen = [_text(run, name) for name in ("X_FIELD", "Y_FIELD")]
    if source is None and (path := text_table_file(run.given("STANDS"))):
        from ...core.files.stands.stand_files import open_layer

        return _table_in_memory(open_layer(path, coordinates=chosen))
    if source is None:
        raise StemSarError(f"Cannot read the stands {run.given('STANDS')}. Check that they open in QGIS.")
    if source.wkbType() != QgsWkbTypes.Type.NoGeometry:
        return source
    reread = _reread(source, source_layer(run), chosen)
    return source if reread is None else reread


def _in_memory(name: str, fields: Any, features: list[Any], kind: Any, crs: str = "") -> Any:
    layer = QgsMemoryProviderUtils.createMemoryLayer(
        name, fields, kind, QgsCoordinateReferenceSystem.fromWkt(crs)
    )
    if not layer.dataProvider().addFeatures(features)[0]:
        raise StemSarError(f"Cannot copy the rows of {name}. Export it as a GeoPackage and try again.")
    return layer


def layer_of(source: Any) -> Layer:
    """A vector layer or Processing source as core reads it."""
    from ...core.files.stands.stand_rules import Feature, Layer

    def features(indices: Sequence[int]) -> Iterator[Feature]:
        for feature in features_of(source):
            cells = [_cell(feature.attribute(index)) for index in indices]
            yield Feature(feature.id(), bytes(feature.geometry().asWkb()), cells)

    has_geometry = source.wkbType() != QgsWkbTypes.Type.NoGeometry
    crs = crs_wkt(layer_crs(source) if isinstance(source, QgsVectorLayer) else source.sourceCrs())
    return Layer(
        source.sourceName(), source.fields().names(), features, has_geometry, crs, layer_file(source)
    )


def _reread(source: Any, layer: Any, chosen: Sequence[str]) -> Any:
    """A table in memory, if QGIS missed the file's header, as it does below a title."""
    from ...core.files.stands.plot_tables import names_coordinates
    from ...core.files.stands.stand_files import open_layer

    path = layer_file(layer)
    if not path or names_coordinates(source.fields().names(), chosen):
        return None
    table = open_layer(path, layer_address(layer).get("layerName") or "", chosen)
    if table.has_geometry or not names_coordinates(table.columns, chosen):
        return None
    if source.featureCount() != layer.featureCount() or layer.subsetString() or layer.isModified():
        raise StemSarError(
            f"QGIS did not find the column names of {path}, so it cannot be selected, filtered or edited. "
            "Put the names in the first row, save the table as CSV (UTF-8) and load it again."
        )
    return _table_in_memory(table)


def _table_in_memory(table: Layer) -> Any:
    fields, features = QgsFields(), []
    for index, name in enumerate(table.columns):
        fields.append(make_field(name if name and name not in fields.names() else f"{name}_{index}", str))
    for row in table.features(range(len(fields))):
        features.append(QgsFeature(fields))
        features[-1].setAttributes([None if cell is None else str(cell) for cell in row.cells])
    return _in_memory(table.name, fields, features, QgsWkbTypes.Type.NoGeometry)


def _cell(value: Any) -> Any:
    """An attribute as a number, a date, text or None."""
    if isinstance(value, (int, float, str)):
        return value
    if value is None or value == NULL:
        return None
    if isinstance(value, QDate):
        return value.toPyDate() if value.isValid() else None
    return value.toString(Qt.DateFormat.ISODate) if hasattr(value, "toString") else str(value)
