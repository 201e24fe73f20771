"""Write a workbook of the stands and their totals.

It lists each stand, and gives totals with intervals by volume class and by the fields that you name.

  stemsar summary model.json stands.gpkg --by owner species -o summary.xlsx --mask forest.tif
"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from ...core.progress import Progress
from ..support import options


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("model", metavar="MODEL", help="the .json file that training wrote")
    add("stands", metavar="STANDS", help="polygons; plots are listed, but have no total")
    options.add_output(parser, "the workbook (.xlsx)", ".xlsx")
    add("--by", nargs="+", default=[], metavar="FIELD", help="each gets a sheet of totals")
    add("--class-limits", type=options.numbers, metavar="50,100,200", help="(default: to suit the stands)")
    options.add_moved_scenes(parser)
    options.add_stand_file(parser)
    options.add_masks(parser)


def run(given: Namespace, progress: Progress) -> None:
    from ...core.accuracy.classes import Classes
    from ...core.jobs.apply.stand_summary import stand_summary

    model = options.read_model(given.model, given, progress)
    stand_summary(
        model,
        options.read_stands(given, progress, model.scenes),
        given.output,
        by=given.by,
        classes=Classes(given.class_limits) if given.class_limits else None,
        masks=options.read_masks(given),
        layer=given.layer,
        protect=given.scenes,
        progress=progress,
    )
    options.tell_written(progress, given.output)
