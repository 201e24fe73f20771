"""Estimate each stand with a model.

The table holds every stand with its own fields, plus sar_volume, its standard deviation and 90 % interval,
the stand's total and a status. With the models of many frames, sar_frame says which was used.

  stemsar stands model.json stands.gpkg -o stand_table.gpkg
  stemsar stands frames/*.json stands.gpkg -o stand_table.csv
"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from ...core.options.mapping import STAND_TABLE
from ...core.progress import Progress
from ..support import options
from ..support.flags import add_flags, read_flags


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("models", nargs="+", metavar="MODEL", help="a model (.json), or one for each frame")
    parser.add_argument("stands", metavar="STANDS", help="polygons, points or a table of plots")
    options.add_output(parser, "the stand table (.gpkg or .csv)", ".gpkg", ".csv")
    options.add_moved_scenes(parser)
    options.add_stand_file(parser)
    add_flags(parser, STAND_TABLE)
    options.add_masks(parser)


def run(given: Namespace, progress: Progress) -> None:
    from ...core.files.stands.stand_files import reopen_layer
    from ...core.files.stands.stand_table_file import stage_stand_table
    from ...core.files.storage.outputs import Outputs
    from ...core.jobs.apply.stand_volume import stand_volume
    from ...core.jobs.apply.stands_in_frames import stands_in_frames
    from ...core.model.scene import paths_of

    if given.scenes and len(given.models) > 1:
        raise options.UsageError("--scenes goes with one model")
    models = [options.read_model(path, given, progress) for path in given.models]
    stands, masks = options.read_stands(given, progress, models[0].scenes), options.read_masks(given)
    sources = [stands, *masks, *(scene for model in models for scene in model.scenes)]
    values = read_flags(given, STAND_TABLE)
    factor = values["biomass_factor"] if values["biomass"] or "biomass_factor" in given else None
    common: dict = {"masks": masks, "biomass_factor": factor, "progress": progress}
    with Outputs(given.output, inputs=[*given.scenes, *paths_of(*sources)]) as outputs:
        if len(models) == 1:
            table = stand_volume(models[0], stands, **common)
        else:
            table = stands_in_frames(models, stands, **common)
        stage_stand_table(outputs, given.output, reopen_layer(stands, given.layer), stands, table.columns)
        progress.check()
    options.tell_written(progress, given.output)
