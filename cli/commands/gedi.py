"""Make training plots from GEDI's biomass shots.

stemsar gedi GEDI04_A_*.h5 --box 11.2 47.4 11.9 47.8 --first-date 2020 -o plots.gpkg
stemsar train scenes.csv --stands plots.gpkg --field agbd -o model.json
"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from ...core.options.gedi import GEDI
from ...core.progress import Progress
from ..support.flags import add_flags, read_flags
from ..support.options import add_box, add_output, tell_written


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="+", metavar="FILE", help="L4A granules (.h5, .zip), or tables of them"
    )
    add_output(parser, "the plots (.gpkg or .csv)", ".gpkg", ".csv")
    add_box(parser, "--box", "in degrees (default: everywhere)")
    add_flags(parser, GEDI)


def run(given: Namespace, progress: Progress) -> None:
    from ...core.jobs.prepare.gedi_plots import GediOptions, gedi_plots

    options = GediOptions.of(read_flags(given, GEDI), area=given.box)
    gedi_plots(given.files, given.output, options, progress=progress)
    tell_written(progress, given.output)
