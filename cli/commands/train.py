"""Train a model on stands of known volume, or on tree cover.

  stemsar train scenes.csv --stands stands.gpkg --field volume -o model.json --report report.html
  stemsar train scenes.csv --tree-cover cover.tif --mean-volume 140 -o model.json

With --tree-cover, --stands check the result; 3 to 9 of them set the level if no volume is given.
"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from dataclasses import replace

from ...core.options.cover import COVER
from ...core.options.definition import Options
from ...core.options.training import TRAINING
from ...core.progress import Progress
from ..support import options
from ..support.cover_options import add_cover, read_cover, read_cover_options
from ..support.flags import UsageError, add_flags, flag_of, read_flags

_SHARED = {one.key for one in TRAINING} & {one.key for one in COVER}
_ON_STANDS, _ON_COVER = (group.where(lambda one: one.key not in _SHARED) for group in (TRAINING, COVER))
_ON_BOTH = Options(
    *(
        one
        if one.help == COVER[one.key].help
        else replace(one, help=f"On stands: {one.help} On tree cover: {COVER[one.key].help}")
        for one in TRAINING
        if one.key in _SHARED
    )
)


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "scenes", nargs="+", metavar="SCENES", help="a scene list (.csv, .xlsx), or radar rasters"
    )
    options.add_output(parser, "the model (.json)", ".json")
    options.add_extra_output(parser, "--report", "how far to trust the model (.html)", ".html", ".htm")
    parser.add_argument(
        "--extra-layers", nargs="+", default=[], metavar="FILE", help="optical bands, canopy height and such"
    )
    options.add_masks(parser)
    add_flags(parser, _ON_BOTH)
    group = parser.add_argument_group("on tree cover")
    add_cover(group)
    add_flags(group, _ON_COVER)
    group = parser.add_argument_group("on stands")
    group.add_argument("--stands", metavar="FILE", help="polygons, points or a table of plots")
    options.add_measured_field(group)
    options.add_stand_file(group)
    add_flags(group, _ON_STANDS)


def run(given: Namespace, progress: Progress) -> None:
    if bool(given.stands) != bool(given.field) or not (given.stands or given.tree_cover):
        raise UsageError("give --stands with --field, or --tree-cover")
    misplaced = [flag_of(one) for one in (_ON_STANDS if given.tree_cover else _ON_COVER) if one.key in given]
    if (given.level or given.zones) and not given.tree_cover:
        misplaced.append("--level" if given.level else "--zones")
    if misplaced:
        raise UsageError(
            f"{misplaced[0]} is for training on {'stands' if given.tree_cover else 'tree cover'}"
        )
    (_on_tree_cover if given.tree_cover else _on_stands)(given, progress)
    options.tell_written(progress, given.output, given.report)


def _on_stands(given: Namespace, progress: Progress) -> None:
    from ...core.jobs.train.train_stands import TrainingOptions, train_stands

    values = {**read_flags(given, TRAINING), "field": given.field}
    scenes = options.read_scenes_and_extras(given, progress)
    train_stands(
        scenes,
        options.read_stands(given, progress, scenes),
        given.output,
        given.report,
        TrainingOptions.of(values, masks=options.read_masks(given)),
        protect=given.scenes,
        progress=progress,
    )


def _on_tree_cover(given: Namespace, progress: Progress) -> None:
    from ...core.jobs.train.train_tree_cover import train_tree_cover

    train_tree_cover(
        options.read_scenes_and_extras(given, progress),
        read_cover(given),
        given.output,
        given.report,
        read_cover_options(given),
        stands=options.read_stands(given, progress) if given.stands else None,
        protect=given.scenes,
        progress=progress,
    )
