"""Map volume with a model.

If it is interrupted, the same command goes on where it stopped.

  stemsar map model.json -o volume.tif --uncertainty volume_sd.tif --mask forest.gpkg
"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from dataclasses import replace

from ...core.progress import Progress
from ..support import options
from ..support.options import TIFF


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="the .json file that training wrote")
    options.add_moved_scenes(parser)
    options.add_output(parser, "the map (.tif)", *TIFF)
    options.add_extra_output(parser, "--uncertainty", "the standard deviation (.tif)", *TIFF)
    options.add_extra_output(parser, "--quality", "why a pixel is doubtful or empty (.tif)", *TIFF)
    options.add_scheduler(parser)
    parser.add_argument("--no-resume", action="store_true", help="keep no finished tiles, which saves disk")
    options.add_box(parser, "--extent", "map only this")
    parser.add_argument("--extent-crs", default="", metavar="CRS", help="its CRS, if not the radar's")
    options.add_map_options(parser)


def run(given: Namespace, progress: Progress) -> None:
    from ...core.files.rasters.grid import Extent
    from ...core.jobs.apply.map_volume import MapPaths, map_volume
    from ...core.jobs.apply.resume_map import resume_map

    model, map_options = options.read_model(given.model, given, progress), options.read_map_options(given)
    if given.extent:
        map_options = replace(map_options, extent=Extent._make([*given.extent, given.extent_crs]))
    paths = MapPaths(given.output, given.uncertainty, given.quality)
    job = map_volume if given.no_resume else resume_map
    with options.open_executor(given, progress) as executor:
        job(
            model,
            paths,
            map_options,
            protect=[given.model, *given.scenes],
            executor=executor,
            progress=progress,
        )
    options.tell_written(progress, *paths)
