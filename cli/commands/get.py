"""Fetch free radar, optical data and a mask for an area and a year.

Writes a folder with a scene list, ready to train on. The area's position is sent to the archives.
Run it again to fetch only what is missing. Tested against recordings of the archives only.

  stemsar get stands.gpkg --year 2024 -o radar
  stemsar get --box 24.2 61.8 24.4 61.9 --year 2024 --list
  stemsar get --check
"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from ...core.options.fetching import FETCHING
from ...core.progress import Progress
from ..support.flags import UsageError, add_flags, read_flags
from ..support.options import SOME_LEFT_OUT, add_box, add_stand_file, read_stands, tell_written

if TYPE_CHECKING:
    from ...core.archives.area import Area


def add_arguments(parser: ArgumentParser) -> None:
    area = parser.add_mutually_exclusive_group()
    area.add_argument("stands", nargs="?", metavar="STANDS", help="stands or plots that the area must hold")
    add_box(area, "--box", "in degrees, or in --stands-crs")
    parser.add_argument("--year", type=int, help="the year in which the stands were measured")
    parser.add_argument("-o", "--output", default="", metavar="DIR", help="one folder for each area and year")
    parser.add_argument("--list", action="store_true", help="only say what there is, and its size")
    parser.add_argument("--check", action="store_true", help="only try whether each source works")
    add_flags(parser, FETCHING)
    add_stand_file(parser)


def run(given: Namespace, progress: Progress) -> int:
    from ...core.jobs.prepare import get_data as job

    options, area = job.DataOptions.of(read_flags(given, FETCHING)), _area(given, progress)
    if given.check:
        chosen = {"area": area, "year": given.year, "sources": "sources" in given and options.sources}
        failed = job.check_sources(**{name: one for name, one in chosen.items() if one}, progress=progress)
        return SOME_LEFT_OUT * bool(failed)
    if not (area and given.year and (given.output or given.list)):
        raise UsageError("give STANDS or --box, --year and --output")
    if given.list:
        job.find_data(area, given.year, given.output, options=options, progress=progress)
        return 0
    data = job.get_data(area, given.year, given.output, options=options, progress=progress)
    tell_written(progress, data.scene_list, data.mask, data.tree_cover, data.dem, data.credits)
    return SOME_LEFT_OUT * bool(data.failed)


def _area(given: Namespace, progress: Progress) -> Area | None:
    from ...core.archives.area import DEGREES, Area

    if given.box:
        west, south, east, north = given.box
        return Area(west, south, east, north, given.stands_crs or DEGREES)
    return Area.around(read_stands(given, progress)) if given.stands else None
