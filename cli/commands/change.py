"""Find what has been felled or damaged since a model's scenes were taken.

The model is carried to the later scenes from the land that did not change. With --stands the table holds
every stand with sar_change, its volume before and after, and its loss. Without, it holds the patches of loss.

  stemsar change model.json later_scenes.csv --stands stands.gpkg -o changes.gpkg --report changes.html
"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from ...core.options.change import CHANGE
from ...core.progress import Progress
from ..support import options
from ..support.flags import add_flags, read_flags


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="the model (.json) of the earlier year")
    parser.add_argument("scenes", nargs="+", metavar="SCENE", help="later radar rasters, or one scene list")
    parser.add_argument(
        "--extra-layers", nargs="+", default=[], metavar="FILE", help="those of the later year"
    )
    parser.add_argument("--stands", help="polygons, points or a table of plots")
    options.add_output(parser, "the stands or patches with their changes (.gpkg or .csv)", ".gpkg", ".csv")
    options.add_extra_output(parser, "--change-map", "the map of loss", *options.TIFF)
    options.add_extra_output(parser, "--new-model", "the model of the later scenes", ".json")
    options.add_extra_output(parser, "--report", "the report", ".html")
    options.add_extra_output(parser, "--patches", "the patches of loss", ".gpkg")
    options.add_stand_file(parser)
    add_flags(parser, CHANGE)
    options.add_masks(parser)


def run(given: Namespace, progress: Progress) -> None:
    from ...core.files.models.model_file import open_model
    from ...core.files.stands.stand_files import reopen_layer
    from ...core.files.stands.stand_table_file import stage_outlines, stage_stand_table
    from ...core.files.storage.outputs import Outputs
    from ...core.jobs.change.find_change import ChangeOptions, ChangePaths, stage_change
    from ...core.model.scene import paths_of

    model, masks = open_model(given.model), options.read_masks(given)
    scenes = options.read_scenes_and_extras(given, progress)
    stands = options.read_stands(given, progress) if given.stands else None
    paths = ChangePaths(given.change_map, given.new_model, given.report, given.patches)
    chosen = ChangeOptions.of(read_flags(given, CHANGE), masks=masks)
    inputs = [given.model, given.stands, *given.scenes, *paths_of(*model.scenes, *scenes, *masks)]
    with Outputs(given.output, *paths, inputs=inputs) as outputs:
        found = stage_change(outputs, model, scenes, stands, paths, chosen, progress)
        if stands and found.stands:
            stage_stand_table(
                outputs, given.output, reopen_layer(stands, given.layer), stands, found.stands.columns
            )
        else:
            stage_outlines(outputs, given.output, found.outlines, found.patches.columns)
    options.tell_written(progress, given.output, *paths)
