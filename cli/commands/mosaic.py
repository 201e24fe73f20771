"""Join frame maps into one.

A map's uncertainty is found beside it, as NAME_sd.tif. A map that cannot be used is reported and left out.

  stemsar mosaic frames/*.tif -o mosaic.tif --water lakes.gpkg --areas areas.csv
"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from ...core.options.mapping import MOSAIC
from ...core.progress import Progress
from ..support import options
from ..support.flags import add_flags, read_flags
from ..support.options import TIFF, numbers


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("maps", nargs="+", metavar="MAP", help="one volume map for each frame")
    options.add_output(parser, "the mosaic (.tif)", *TIFF)
    options.add_extra_output(parser, "--uncertainty", "each pixel's standard deviation (.tif)", *TIFF)
    options.add_extra_output(parser, "--frame-used", "the frame used in each pixel (.tif)", *TIFF)
    options.add_extra_output(parser, "--quality", "terrain levels, and why a pixel is empty (.tif)", *TIFF)
    options.add_extra_output(parser, "--areas", "areas by quality level and volume class (.csv)", ".csv")
    options.add_extra_output(parser, "--frame-table", "each frame's part, or its fault (.csv)", ".csv")
    add_flags(parser, MOSAIC)
    add("--crs", default="", help="such as EPSG:3035 (default: that of most frames)")
    add("--class-limits", type=numbers, default=(20, 50, 80), metavar="20,50,80", help="for --areas")
    options.add_scheduler(parser)
    add = options.add_masks(parser).add_argument
    add("--water", metavar="FILE", help="polygons or a raster of the water to leave out")
    add("--water-classes", type=numbers, default=(), metavar="80", help="its values (default: all but 0)")
    add("--terrain-levels", default="", metavar="FILE", help="the terrain tool's quality levels")


def run(given: Namespace, progress: Progress) -> int:
    from ...core.accuracy.classes import Classes
    from ...core.jobs.maps.mosaic import MosaicOptions, mosaic

    values = read_flags(given, MOSAIC)
    chosen = MosaicOptions.of(
        values,
        masks=options.read_masks(given, terrain=False),
        water=options.read_mask(given.water, given.water_classes),
        terrain_mask=options.read_mask(given.terrain_mask),
        terrain_levels=options.absolute(given.terrain_levels),
        classes=Classes(given.class_limits),
        crs=given.crs,
        pixel_m=values["pixel_m"] or 0.0,
    )
    paths = {
        "uncertainty": given.uncertainty,
        "frame_used": given.frame_used,
        "quality": given.quality,
        "area_table": given.areas,
        "frame_table": given.frame_table,
    }
    maps = [options.absolute(path) for path in given.maps]
    with options.open_executor(given, progress) as executor:
        result = mosaic(maps, given.output, chosen, executor=executor, progress=progress, **paths)
    options.tell_written(progress, given.output, *paths.values())
    return options.SOME_LEFT_OUT if result.left_out else 0
