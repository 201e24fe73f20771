"""Grids, reading on other grids, stands on pixels, and writing safely."""

import threading
import time
import weakref

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from osgeo import gdal, ogr

from stemsar.core.errors import Cancelled, StemSarError
from stemsar.core.files.rasters.geotiff import GeoTiffWriter
from stemsar.core.files.rasters.grid import Grid, Window
from stemsar.core.files.rasters.rasters import Band
from stemsar.core.files.rasters.tiles import even_tiles, plan_tiles, run_tiles, stop_if_abandoned
from stemsar.core.files.stands.polygons import Polygons
from stemsar.core.files.stands.stands import Stand, Stands
from stemsar.core.files.storage.outputs import Outputs
from stemsar.core.progress import Progress
from support.rasters import TRANSFORM, X0, Y0, box, read_raster, reference, write_raster

GRID = Grid(40, 30, TRANSFORM, reference(32635).ExportToWkt())


def stands(*wkts, epsg=32635):
    records = [
        Stand(i, str(i), bytes(ogr.CreateGeometryFromWkt(w).ExportToWkb())) for i, w in enumerate(wkts)
    ]
    return Stands(tuple(records), reference(epsg).ExportToWkt(), "test")


@given(st.integers(1, 3000), st.integers(1, 3000), st.integers(1, 400), st.booleans())
def test_tiles_cover_every_pixel_once(width, height, layers, striped):
    visits = np.zeros((height, width), np.uint8)
    grid = Grid(width, height)
    for tile in plan_tiles(grid, layers=layers, striped=striped):
        visits[tile.slices_in(grid.window)] += 1
    assert (visits == 1).all()


def test_a_long_tile_is_given_up_when_its_run_is_cancelled():
    started, rounds = threading.Event(), []

    def long_tile(_tile):
        started.set()
        for done in range(2000):
            rounds.append(done)
            stop_if_abandoned()
            time.sleep(0.005)

    with pytest.raises(Cancelled):
        list(run_tiles(long_tile, [Window(0, 0, 1, 1)], Progress(is_cancelled=started.is_set)))
    assert 0 < len(rounds) < 2000


def test_a_finer_raster_is_converted_before_it_is_averaged(tmp_path):
    db = np.tile(np.float32([[-10, -20], [-20, -10]]), (30, 40))
    band = Band.open(write_raster(tmp_path / "fine.tif", db, (X0, 12.5, 0, Y0, 0, -12.5)))
    np.testing.assert_allclose(band.read_on(GRID, convert=lambda db: 10 ** (db / 10)), 0.055, rtol=1e-5)


def test_a_south_up_raster_reads_the_right_way_up(tmp_path):
    values = np.arange(1200, dtype=np.float32).reshape(30, 40)
    band = Band.open(write_raster(tmp_path / "flipped.tif", values[::-1], (X0, 25, 0, Y0 - 750, 0, 25)))
    np.testing.assert_array_equal(band.read_on(GRID), values)


def test_pixel_sizes_are_true_metres_in_degrees_and_web_mercator():
    degrees = Grid(2, 2, (24.999, 0.001, 0, 60.001, 0, -0.001), reference(4326).ExportToWkt())
    np.testing.assert_allclose(np.diag(degrees.pixel_steps_m), [55.80, -111.41], atol=0.01)
    mercator = Grid(2, 2, (0, 50, 0, 8399738, 0, -50), reference(3857).ExportToWkt())
    assert mercator.pixel_size_m == pytest.approx(25.04, abs=0.02)


def test_a_pixel_in_degrees_shrinks_towards_the_pole():
    grid = Grid(1, 60_001, (25, 0.001, 0, 60.0005, 0, -0.001), reference(4326).ExportToWkt())
    at_60, at_equator = (grid.pixel_area_m2_in(Window(0, row, 1, 1)) for row in (0, 60_000))
    assert (at_60, at_equator) == pytest.approx((55.80 * 111.41, 111.32 * 110.57), rel=2e-4)


@given(st.integers(-7, 7), st.integers(-7, 7), st.integers(1, 12), st.integers(1, 12))
def test_a_window_is_empty_wherever_it_juts_out(tmp_path_factory, column, row, width, height):
    values = np.arange(20, dtype=np.float32).reshape(4, 5)
    band = Band.open(write_raster(tmp_path_factory.mktemp("jut") / "a.tif", values))
    padded = np.pad(values, 20, constant_values=np.nan)[20 + row :, 20 + column :]
    np.testing.assert_array_equal(band.read(Window(column, row, width, height)), padded[:height, :width])


def test_overlapping_tiny_and_round_stands_get_their_pixels_in_any_tiling():
    shapes = [box(0, 0, 4, 4), box(1, 1, 2, 2), box(2, 2, 4, 4), box(10.1, 10.1, 0.2, 0.2)]
    polygons = Polygons.of(stands(*shapes, f"POINT({X0 + 512.5} {Y0 - 512.5})"), GRID, plot_radius_m=40)
    for tiles in ([GRID.window], [Window(0, 0, 40, 3), Window(0, 3, 40, 17), Window(0, 20, 40, 10)]):
        counts = sum(np.bincount(polygons.pixels(tile)[0], minlength=5) for tile in tiles)
        assert counts.tolist() == [16, 4, 16, 1, 9]
    np.testing.assert_allclose(polygons.area_ha[[0, 4]], [1.0, 0.5027], rtol=2e-3)


def test_a_raster_written_in_tiles_is_whole_and_has_overviews(tmp_path):
    grid, path = Grid(1100, 1300, TRANSFORM, GRID.crs), str(tmp_path / "out.tif")
    values = np.random.default_rng(0).random((1300, 1100), np.float32)
    with Outputs(path) as outputs, GeoTiffWriter(outputs.stage(path), grid, bands=["x"]) as writer:
        for tile, part in run_tiles(lambda tile: values[tile.slices_in(grid.window)], plan_tiles(grid)):
            writer.write(tile, part)
    np.testing.assert_array_equal(read_raster(path), values)
    dataset = gdal.Open(path)
    assert dataset.GetRasterBand(1).GetOverviewCount() == 3
    assert [file.name for file in tmp_path.iterdir()] == ["out.tif"]


@pytest.mark.parametrize("tile", [(1101, 16), (512, 256), (256, 1024)])
def test_no_block_of_the_overviews_is_stored_twice(tmp_path, tile):
    grid, sizes = Grid(1101, 1301), []
    values = np.random.default_rng(0).random((2, *grid.window.shape), np.float32)
    for name, tiles in (("whole.tif", [grid.window]), ("tiled.tif", even_tiles(grid, *tile))):
        with GeoTiffWriter(str(tmp_path / name), grid, bands=["a", "b"]) as writer:
            for window in tiles:
                writer.write(window, values[(..., *window.slices_in(grid.window))])
        sizes.append((tmp_path / name).stat().st_size)
    assert sizes[1] == pytest.approx(sizes[0], rel=0.002)


@pytest.mark.parametrize("tile", [(4200, 600), (4200, 8), (512, 256), (333, 256), (4200, 75)])
def test_overviews_agree_with_gdals_own(tmp_path, tile):
    values = np.random.default_rng(0).random((600, 4200), np.float32)
    values[100:203, 51:90] = np.nan
    grid, path = Grid(4200, 600), str(tmp_path / "a.tif")
    with GeoTiffWriter(path, grid, bands=["volume"]) as writer:
        for window in even_tiles(grid, *tile):
            writer.write(window, values[window.slices_in(grid.window)])
    ours, theirs = (
        gdal.Open(path),
        gdal.Open(write_raster(tmp_path / "b.tif", values, nodata=np.nan), gdal.GA_Update),
    )
    theirs.BuildOverviews("AVERAGE", [2])
    first = [dataset.GetRasterBand(1).GetOverview(0).ReadAsArray() for dataset in (ours, theirs)]
    np.testing.assert_allclose(*first, rtol=1e-5)
    coarsest = ours.GetRasterBand(1).GetOverview(4).ReadAsArray()
    assert (
        coarsest.shape == (19, 132)
        and np.nanstd(coarsest) < 0.02
        and np.nanmean(coarsest) == pytest.approx(0.5, abs=0.01)
    )


def test_a_failed_job_keeps_the_earlier_result(tmp_path):
    path = tmp_path / "result.txt"
    path.write_text("earlier")
    with pytest.raises(StemSarError, match="No space"), Outputs(str(path)) as outputs:
        with open(outputs.stage(str(path)), "w") as file:
            file.write("half")
        raise OSError(28, "No space left on device")
    assert path.read_text() == "earlier"
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("spelling", ["{}", "{}|layername=a", 'NETCDF:"{}":/data'])
def test_an_output_may_not_be_an_input(tmp_path, spelling):
    path = str(tmp_path / "input.gpkg")
    with pytest.raises(StemSarError, match="one of the inputs"):
        Outputs(path, inputs=[spelling.format(path)])


@pytest.mark.parametrize("is_raised", [False, True])
def test_a_file_is_closed_at_once_if_its_overviews_cannot_be_made(tmp_path, monkeypatch, is_raised):
    datasets = []

    def failing(dataset, *_arguments):
        datasets.append(weakref.ref(dataset))
        if is_raised:
            raise RuntimeError("No space left")
        gdal.Error(gdal.CE_Failure, 1, "No space left")

    monkeypatch.setattr(gdal.Dataset, "BuildOverviews", failing)
    with pytest.raises(StemSarError, match="No space left") as held:
        GeoTiffWriter(str(tmp_path / "a.tif"), GRID, bands=["volume"])
    assert held.traceback and datasets[0]() is None
