"""Estimate coherence from a pair of co-registered SLC images.

The result is a scene, ready for training. For images in radar geometry, give --latitude and --longitude
to get it on a map grid.

  stemsar coherence first.tif second.tif -o coherence.tif --sensor ers --baseline-m 218
"""

from __future__ import annotations

from argparse import ArgumentParser, ArgumentTypeError, Namespace

from ...core.options.radar import COHERENCE, COHERENCE_EXTRAS
from ...core.progress import Progress
from ..support import options
from ..support.flags import add_flags, read_flags
from ..support.rasters import add_rasters, read_rasters

_IMAGES = ("reference", "secondary")


def _band(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise ArgumentTypeError(f"{text} is not 1 or more")
    return int(text)


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    for image in _IMAGES:
        add(image, metavar=image.upper(), help="a complex band, an i and a q band, or an OPERA or NISAR .h5")
        add(f"--{image}-band", type=_band, default=0, metavar="N", help="in a stack")
        add(f"--{image}-q", default="", metavar="FILE", help="its imaginary part, if in a file of its own")
    options.add_output(parser, "the coherence (.tif)", *options.TIFF)
    add_rasters(parser, COHERENCE_EXTRAS)
    add(
        "--remove-phase",
        default="",
        metavar="FILE",
        help="radians for each image pixel, such as topography's",
    )
    add("--water", metavar="FILE", help="polygons of open water, to measure the looks over")
    for name in ("--latitude", "--longitude"):
        add(name, default="", metavar="FILE", help="degrees for each image pixel")
    add("--crs", default="", help="of a warped result, such as EPSG:3067 (default: the UTM zone)")
    add_flags(parser, COHERENCE)


def run(given: Namespace, progress: Progress) -> None:
    from ...core.files.radar.complex_images import Source
    from ...core.files.stands.stand_files import read_stand_file
    from ...core.files.storage.gdal_support import spatial_reference
    from ...core.jobs.insar.coherence import CoherenceSettings, make_coherence
    from ...core.jobs.insar.coherence_rasters import MapChoice
    from ...core.physics.coherence import Product

    values, crs = read_flags(given, COHERENCE), given.crs and spatial_reference(given.crs).ExportToWkt()
    settings = CoherenceSettings.of(
        values,
        phase=given.remove_phase,
        water=read_stand_file(given.water) if given.water else None,
        place=MapChoice(given.latitude, given.longitude, crs, values["pixel_m"]),
    )
    reference, secondary = (
        Source(*(getattr(given, image + part) for part in ("", "_band", "_q"))) for image in _IMAGES
    )
    paths = {Product.COHERENCE: given.output, **read_rasters(given, COHERENCE_EXTRAS, Product)}
    make_coherence(reference, secondary, paths, settings, progress)
    options.tell_written(progress, *paths.values())
