"""classify, aggregate and referencecells, through the Processing registry."""

import csv
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from osgeo import gdal
from qgis.core import QgsProcessingException, QgsRasterLayer, QgsVectorLayer

from stemsar.core.files.maps.cells import Cells
from stemsar.core.files.maps.volume_map import VolumeMap
from stemsar.core.files.rasters import tiles
from support.processing import Log
from support.rasters import X0, Y0, box, read_raster, with_unit, write_layer, write_raster

NAN = np.nan


def table_of(path):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return [(row["label"], float(row["hectares"])) for row in csv.DictReader(file)]


def test_classify_numbers_styles_and_counts_the_classes(run, tmp_path):
    source = write_raster(tmp_path / "v.tif", np.float32([[0, 20, 21, 50], [80, 81, 500, NAN]]))
    result = run("classify", INPUT=source, OUTPUT=tmp_path / "c.tif", TABLE=tmp_path / "c.csv")
    assert read_raster(result["OUTPUT"]).tolist() == [[1, 1, 2, 2], [3, 4, 4, 0]]
    labels = ["0–20 m³/ha", "20–50 m³/ha", "50–80 m³/ha", "over 80 m³/ha"]
    assert table_of(result["TABLE"]) == list(zip(labels, [0.125, 0.125, 0.0625, 0.125]))
    assert result["AREA_HA"] == pytest.approx(7 / 16)
    layer = QgsRasterLayer(result["OUTPUT"])
    assert [entry.label for entry in layer.renderer().classes()] == labels
    assert len({entry.color.name() for entry in layer.renderer().classes()}) == 4


def test_classify_follows_the_unit_limits_and_mask(run, tmp_path):
    source = with_unit(write_raster(tmp_path / "v.tif", np.float32([[1, 3, 3, 3]])), "t/ha")
    mask = write_layer(tmp_path / "forest.gpkg", [box(0, 0, 3, 1)])
    result = run(
        "classify",
        INPUT=source,
        CLASS_LIMITS="0, 2.5",
        MASK=mask,
        OUTPUT=tmp_path / "c.tif",
        TABLE=tmp_path / "c.csv",
    )
    assert table_of(result["TABLE"]) == [("0–2.5 t/ha", 0.0625), ("over 2.5 t/ha", 0.125)]


@pytest.mark.parametrize(("unit", "warns"), [("ft³/acre", True), ("m³sk/ha", False), ("t/ha", False)])
def test_the_usual_limits_come_with_a_warning_in_a_unit_that_they_do_not_suit(run, tmp_path, unit, warns):
    source = with_unit(write_raster(tmp_path / "v.tif", np.float32([np.arange(0, 4500, 10)])), unit)
    log = Log()
    run("classify", log, INPUT=source, OUTPUT=tmp_path / "c.tif")
    assert any("meant for m³/ha" in warning for warning in log.warnings) == warns


def test_hectares_are_true_in_degrees(run, tmp_path):
    volumes = np.repeat(np.float32([10, 100]), 100)[:, None]
    source = write_raster(tmp_path / "v.tif", volumes, (25, 1, 0, 70, 0, -0.1), 4326)
    result = run("classify", INPUT=source, OUTPUT=tmp_path / "c.tif", TABLE=tmp_path / "c.csv")

    def zone_ha(south, north):
        """One degree of longitude between two parallels, in closed form on the WGS 84 ellipsoid."""
        e, sines = 0.0818191908, np.sin(np.radians([south, north]))
        q = sines / (1 - (e * sines) ** 2) + np.arctanh(e * sines) / e
        return 6356752.314**2 * math.radians(1) / 2 * (q[1] - q[0]) / 1e4

    hectares = [area for _, area in table_of(result["TABLE"])]
    assert hectares == pytest.approx([zone_ha(60, 70), 0, 0, zone_ha(50, 60)], rel=5e-4)


def test_undeclared_fill_codes_are_left_out_with_a_warning(run, tmp_path):
    source, log = write_raster(tmp_path / "v.tif", np.int16([[100, 32766, -9999, 1200]])), Log()
    result = run("classify", log, INPUT=source, OUTPUT=tmp_path / "c.tif")
    assert read_raster(result["OUTPUT"]).tolist() == [[4, 0, 0, 4]]
    assert "-9999, 32766" in log.warnings[0]


@pytest.mark.parametrize("limits", ["50, 20", "low, high", "2,5; 10", "2,5, 10"])
def test_unclear_limits_are_refused(run, tmp_path, limits):
    source = write_raster(tmp_path / "v.tif", np.float32([[1]]))
    with pytest.raises(QgsProcessingException, match="class limits"):
        run("classify", INPUT=source, CLASS_LIMITS=limits, OUTPUT=tmp_path / "c.tif")


def test_aggregate_averages_mapped_land_only(run, tmp_path):
    volumes = np.float32([[0, 10, NAN, NAN, 7], [20, 30, NAN, 5, 9], [1, NAN, 0, 0, NAN], [3, NAN, 0, 0, 1]])
    source = with_unit(write_raster(tmp_path / "v.tif", volumes), "t/ha")
    dataset = gdal.Open(run("aggregate", INPUT=source, CELL_M=50, OUTPUT=tmp_path / "a.tif")["OUTPUT"])
    np.testing.assert_array_equal(dataset.ReadAsArray(), [[15, NAN, 8], [2, 0, NAN]])
    assert dataset.GetGeoTransform() == (X0, 50, 0, Y0, 0, -50)
    assert dataset.GetRasterBand(1).GetUnitType() == "t/ha"
    assert "t/ha" in (tmp_path / "a.qml").read_text(encoding="utf-8")


@given(st.integers(5, 70), st.integers(1, 30), st.integers(1, 30), st.booleans())
def test_cells_of_any_size_match_a_count_of_subpixels(tmp_path_factory, fifths, height, width, tiled):
    random = np.random.default_rng(fifths)
    volumes = np.where(random.random((height, width)) < 0.2, NAN, random.uniform(0, 300, (height, width)))
    volumes[0, 0] = 1
    path = tmp_path_factory.mktemp("cells") / "v.tif"
    options = ["TILED=YES", "BLOCKXSIZE=16", "BLOCKYSIZE=16"] * tiled
    cells = Cells.of(
        VolumeMap.open(write_raster(path, np.float32(volumes), options=options)), 5 * fifths, min_cover=0
    )
    means = np.full(cells.grid.window.shape, -1.0)
    with pytest.MonkeyPatch.context() as patch:
        for name, value in (("BLOCK", 4), ("_TILE_PIXELS", 64), ("_TILE_VALUES", 1024)):
            patch.setattr(tiles, name, value)
        for tile, part in cells.means():
            means[tile.slices_in(cells.grid.window)] = part
    fine = np.kron(volumes, np.ones((5, 5)))
    fine = np.pad(fine, [(0, -size % fifths) for size in fine.shape], constant_values=NAN)
    blocks = np.ma.masked_invalid(fine).reshape(len(fine) // fifths, fifths, -1, fifths)
    np.testing.assert_allclose(means, blocks.mean(axis=(1, 3)).filled(NAN), rtol=1e-5)


def cells_of(path):
    layer = QgsVectorLayer(path) if isinstance(path, str) else path
    return {(cell["cell_row"], cell["cell_col"]): cell for cell in layer.getFeatures()}


def test_reference_cells_are_whole_squares_from_the_upper_left(run, tmp_path):
    volumes = np.arange(35, dtype=np.float32).reshape(5, 7)
    volumes[2, 2] = NAN
    source = write_raster(tmp_path / "v.tif", volumes)
    layer = run("referencecells", REFERENCE=source, CELL_M=50, OUTPUT="TEMPORARY_OUTPUT")["OUTPUT"]
    cells = cells_of(layer)
    expected = {(0, 0): 4, (0, 1): 6, (0, 2): 8, (1, 0): 18, (1, 2): 22}
    assert {place: cell["volume"] for place, cell in cells.items()} == expected
    outline = cells[1, 2].geometry()
    assert (outline.area(), outline.boundingBox().xMinimum(), outline.boundingBox().yMaximum()) == (
        2500,
        X0 + 100,
        Y0 - 50,
    )
    assert layer.crs().authid() == "EPSG:32635"
    thinned = run(
        "referencecells", REFERENCE=source, CELL_M=50, EVERY=2, MIN_COVER=50, OUTPUT=tmp_path / "c.gpkg"
    )
    assert set(cells_of(thinned["OUTPUT"])) == {(0, 0), (0, 2), (2, 0), (2, 2)}


def test_juupajoki_gives_the_benchmark_cells(run, real_data, tmp_path):
    source = real_data / "juupajoki" / "NFI_volume_20m.tif"
    cells = cells_of(run("referencecells", REFERENCE=source, OUTPUT=tmp_path / "c.gpkg")["OUTPUT"])
    inner = [(row, column) for row, column in cells if 0 < row < 89 and 0 < column < 89]
    assert (len(inner), sum((row // 15 + column // 15) % 2 for row, column in inner)) == (2939, 1530)
    means = read_raster(source).reshape(90, 10, 90, 10).mean(axis=(1, 3))
    assert [cells[place]["volume"] for place in inner] == pytest.approx([means[place] for place in inner])


TOOLS = [
    ("classify", "INPUT", "o.tif"),
    ("aggregate", "INPUT", "o.tif"),
    ("referencecells", "REFERENCE", "o.gpkg"),
]


@pytest.mark.parametrize(("tool", "name", "output"), TOOLS)
def test_an_empty_map_or_cancel_leaves_the_earlier_result(run, tmp_path, tool, name, output):
    empty = write_raster(tmp_path / "empty.tif", np.full((8, 8), NAN, np.float32))
    full = write_raster(tmp_path / "full.tif", np.ones((8, 8), np.float32))
    (tmp_path / output).write_text("earlier")
    with pytest.raises(QgsProcessingException, match=r"empty\.tif"):
        run(tool, **{name: empty}, OUTPUT=tmp_path / output)
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        run(tool, Log(cancel_at=1), **{name: full}, OUTPUT=tmp_path / output)
    assert (tmp_path / output).read_text() == "earlier"
    assert not list(tmp_path.glob(".stemsar*"))


def test_cells_smaller_than_pixels_and_overwriting_the_input_are_refused(run, tmp_path):
    source = write_raster(tmp_path / "v.tif", np.ones((8, 8), np.float32))
    with pytest.raises(QgsProcessingException, match="smaller than the 25 m pixels"):
        run("aggregate", INPUT=source, CELL_M=10, OUTPUT=tmp_path / "a.tif")
    with pytest.raises(QgsProcessingException, match="one of the inputs"):
        run("aggregate", INPUT=source, OUTPUT=source)


def test_losing_most_cells_to_scattered_gaps_is_told(run, tmp_path):
    volumes, log = np.ones((8, 40), np.float32), Log()
    volumes[3, 8::8] = NAN
    run("referencecells", log, REFERENCE=write_raster(tmp_path / "v.tif", volumes), OUTPUT="memory:")
    assert log.warnings[0].startswith("4 of 5 cells are left out")
