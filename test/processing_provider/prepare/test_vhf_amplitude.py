"""Amplitude scenes from VHF images, against equations 3, 4 and 6 of Fransson et al. (2000)."""

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException, QgsRasterLayer, QgsRasterRange

from stemsar.core.files.sampling.sampling import sample_stands
from stemsar.core.files.scenes.from_rasters import recognise_scenes
from stemsar.core.files.stands.stand_files import read_stand_file
from stemsar.core.files.storage.gdal_support import transform_points
from stemsar.core.model.scene import Kind, Scale
from support.processing import Log
from support.rasters import PIXEL, X0, Y0, box, read_raster, reference, write_layer, write_raster


@pytest.fixture
def image():
    """A lake of weak noise in the top 12 rows, and forest below."""
    random = np.random.default_rng(1)
    values = random.normal(size=(40, 40)) + 1j * random.normal(size=(40, 40))
    return (values * np.where(np.arange(40) < 12, 0.05, 0.2)[:, None]).astype(np.complex64)


def test_one_pixel_by_hand(run, tmp_path):
    """|3 + 4i|² = 25; × sin 30° / (2 × 2.5) = 2.5; less a noise of 0 dB leaves 1.5."""
    path = write_raster(tmp_path / "u.tif", np.array([[3 + 4j, 1, 0]], np.complex64))
    options = {"INCIDENCE_DEG": 30, "AZIMUTH_SPACING_M": 2, "RANGE_SPACING_M": 2.5, "NOISE_DB": 0}
    result = run("vhfamplitude", INPUT=path, OUTPUT=tmp_path / "s.tif", **options)
    np.testing.assert_allclose(read_raster(result["OUTPUT"]), [[1.5**0.5, 0, np.nan]], atol=3e-4)


@pytest.mark.parametrize("scale", ["complex", "amplitude", "power", "db", "i and q"])
def test_stand_amplitude_with_noise_from_a_lake(run, tmp_path, image, scale):
    power = np.abs(image) ** 2
    stored = {"complex": image, "amplitude": np.abs(image), "power": power, "db": 10 * np.log10(power)}
    stored["i and q"] = np.stack([image.real, image.imag])
    coarse = write_raster(tmp_path / "cos.tif", np.full((8, 8), 1.6), (X0 - 300, 200, 0, Y0 + 300, 0, -200))
    log = Log()
    result = run(
        "vhfamplitude",
        log,
        INPUT=write_raster(tmp_path / "u.tif", stored[scale]),
        SCALE={"power": 1, "db": 2, "i and q": 3}.get(scale, 0),
        WATER=write_layer(tmp_path / "lake.gpkg", [box(0, 0, 40, 10)]),
        INCIDENCE=write_raster(tmp_path / "angle.tif", np.full((40, 40), 30.0)),
        PROJECTION=coarse,
        OUTPUT=tmp_path / "s.tif",
    )
    noise = (0.8 * power[:10]).mean()
    assert result["NOISE_FLOOR_DB"] == pytest.approx(10 * np.log10(noise), abs=1e-4)
    assert log.warnings == []
    (scene,) = recognise_scenes([result["OUTPUT"]])
    assert (scene.kind, scene.scale) == (Kind.AMPLITUDE, Scale.AMPLITUDE)
    stands = read_stand_file(write_layer(tmp_path / "stands.gpkg", [box(0, 0, 40, 12), box(0, 12, 40, 28)]))
    amplitude = np.sqrt(np.clip(0.8 * power - noise, 0, None))
    # Most of the lake's pixels are below the noise, and count as zeros.
    expected = [amplitude[:12].mean(), amplitude[12:].mean()]
    assert sample_stands([scene], stands).signals[:, 0] == pytest.approx(expected, abs=2e-4)


@pytest.mark.parametrize("placed_by", ["rasters", "control points"])
def test_an_image_in_slant_range_is_put_on_the_map(run, tmp_path, image, placed_by):
    """The flight runs east, so the image's rows are the map's columns."""
    path = write_raster(tmp_path / "u.tif", image.T, transform=None, epsg=None)
    along, across = np.mgrid[:40, :40] + 0.5
    places = {}
    if placed_by == "rasters":
        points = np.column_stack([X0 + PIXEL * along.ravel(), Y0 - PIXEL * across.ravel()])
        for name, values in zip(
            ("LONGITUDE", "LATITUDE"), transform_points(points, "EPSG:32635", "EPSG:4326").T
        ):
            places[name] = write_raster(
                tmp_path / f"{name}.tif", values.reshape(40, 40), transform=None, epsg=None
            )
    else:
        corners = [
            gdal.GCP(X0 + PIXEL * row, Y0 - PIXEL * column, 0, column, row)
            for row in (0, 40)
            for column in (0, 40)
        ]
        gdal.Open(path, gdal.GA_Update).SetGCPs(corners, reference(32635).ExportToWkt())
    lake = write_layer(tmp_path / "lake.gpkg", [box(0, 0, 40, 10)])
    result = run("vhfamplitude", INPUT=path, WATER=lake, OUTPUT=tmp_path / "out" / "s.tif", **places)
    noise = np.mean(np.abs(image[:10]) ** 2)
    assert result["NOISE_FLOOR_DB"] == pytest.approx(10 * np.log10(noise), abs=0.1)
    stands = read_stand_file(write_layer(tmp_path / "stands.gpkg", [box(2, 14, 36, 24)]))
    expected = np.sqrt(np.clip(np.abs(image[14:38, 2:38]) ** 2 - noise, 0, None)).mean()
    assert sample_stands(recognise_scenes([result["OUTPUT"]]), stands).signals[0, 0] == pytest.approx(
        expected, rel=0.01
    )
    assert sorted(file.name for file in (tmp_path / "out").iterdir()) == ["s.qml", "s.tif"]


def test_what_was_assumed_is_said(run, tmp_path, image):
    log, path = Log(), write_raster(tmp_path / "u.tif", image, transform=None, epsg=None)
    result = run("vhfamplitude", log, INPUT=path, OUTPUT=tmp_path / "s.tif")
    np.testing.assert_allclose(read_raster(result["OUTPUT"]), np.abs(image), rtol=1e-5)
    assert all(
        any(words in text for text in log.warnings) for words in ("Geocode", "level ground", "noise is left")
    )
    log = Log()
    run("vhfamplitude", log, INPUT=path, NOISE_DB=0, OUTPUT=tmp_path / "s.tif")
    assert "probably too high" in log.warnings[-1]
    assert gdal.Open(result["OUTPUT"]).GetMetadataItem("NOISE_FLOOR_DB") == "0.000"


def test_bad_input_is_refused_and_nothing_is_written(run, tmp_path, image):
    path = write_raster(tmp_path / "u.tif", image)
    far = write_layer(tmp_path / "far.gpkg", [box(500, 500, 40, 10)])
    cases = {
        "covers 0 pixels": {"WATER": far},
        "Give one of them": {"WATER": far, "NOISE_DB": -25},
        "not a projection factor": {
            "PROJECTION": write_raster(tmp_path / "angle.tif", np.full((40, 40), 55.0))
        },
        "not an incidence angle in degrees": {
            "INCIDENCE": write_raster(tmp_path / "rad.tif", np.ones((40, 40)))
        },
        "no data in common": {"PROJECTION": write_raster(tmp_path / "none.tif", np.zeros((40, 40)))},
        "Is it in dB": {"INPUT": write_raster(tmp_path / "db.tif", np.full((40, 40), -12.0))},
        "no band 2": {"BAND": 2},
        "one of the inputs": {"OUTPUT": path},
    }
    for message, changes in cases.items():
        with pytest.raises(QgsProcessingException, match=message):
            run("vhfamplitude", **{"INPUT": path, "OUTPUT": tmp_path / "out" / "s.tif", **changes})
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        run("vhfamplitude", Log(cancel_at=1), INPUT=path, OUTPUT=tmp_path / "out" / "s.tif")
    assert list((tmp_path / "out").iterdir()) == []


def test_no_data_values_that_are_set_only_in_qgis_are_warned_of(run, tmp_path):
    layer = QgsRasterLayer(write_raster(tmp_path / "vhf.tif", np.float32([[0.2, 7]])), "flight 3")
    for ranges in ([], [QgsRasterRange(7, 7)]):
        log = Log()
        layer.dataProvider().setUserNoDataValue(1, ranges)
        run("vhfamplitude", log, INPUT=layer, OUTPUT=tmp_path / f"{len(ranges)}.tif")
        assert sum("set on flight 3 count as data" in text for text in log.warnings) == len(ranges)
