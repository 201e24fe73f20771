"""Options that several commands share: how each is declared, and what it gives a job."""

from __future__ import annotations

import os
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Sequence
from concurrent.futures import Executor
from contextlib import AbstractContextManager, nullcontext
from typing import TYPE_CHECKING, Any, Callable

from ...core.options.mapping import MAPPING
from ...core.options.reading import READING
from ...core.progress import Progress
from .flags import UsageError, add_flags, read_flags

if TYPE_CHECKING:
    from ...core.files.stands.masks import Mask
    from ...core.files.stands.stands import Stands
    from ...core.jobs.apply.map_volume import MapOptions
    from ...core.model.model import Model
    from ...core.model.scene import Scene

SOME_LEFT_OUT = 3  # the exit code
TIFF = (".tif", ".tiff")
_TABLE_ENDINGS = (".csv", ".txt", ".tsv", ".xlsx", ".ods")
_VECTOR_ENDINGS = (".gpkg", ".shp", ".geojson", ".json", ".fgb", ".gml", ".kml", ".tab", ".sqlite", ".gdb")


def numbers(text: str) -> tuple[float, ...]:
    """An option's type: numbers with commas between them."""
    return tuple(float(word) for word in text.split(","))


def ending_in(*endings: str) -> Callable[[str], str]:
    """An output's type, so that a name never misstates its file's format."""

    def file_name(text: str) -> str:
        if text and not text.lower().endswith(endings):
            raise ArgumentTypeError(f"{text} must end in {' or '.join(endings)}")
        return text

    return file_name


def file_name(text: str) -> str:
    """The type of a path that must be given. An unset shell variable gives an empty one."""
    if not text:
        raise ArgumentTypeError("the name is empty")
    return text


def add_output(parser: Any, help_text: str, *endings: str) -> None:
    """Declare the main result."""
    check = ending_in(*endings)
    parser.add_argument(
        "-o",
        "--output",
        required=True,
        type=lambda text: check(file_name(text)),
        metavar="FILE",
        help=help_text,
    )


def add_extra_output(parser: Any, flag: str, help_text: str, *endings: str) -> None:
    """Declare a result that is written only when asked for."""
    parser.add_argument(flag, default="", type=ending_in(*endings), metavar="FILE", help=help_text)


def read_scenes(paths: list[str], progress: Progress) -> list[Scene]:
    """The scenes of one scene list, or of any number of rasters."""
    from ...core.files.scenes.from_rasters import recognise_scenes
    from ...core.files.scenes.scene_list import read_scene_list, scene_warnings

    if not any(path.lower().endswith(_TABLE_ENDINGS) for path in paths):
        scenes = recognise_scenes([absolute(path) for path in paths], progress=progress.part(0, 0))
    elif len(paths) == 1:
        scenes = read_scene_list(paths[0], progress=progress.part(0, 0))
    else:
        raise UsageError("give either one scene list or rasters")
    progress.warn_all(scene_warnings(scenes))
    return scenes


def read_scenes_and_extras(given: Namespace, progress: Progress) -> list[Scene]:
    """The command's scenes, then its --extra-layers."""
    from ...core.files.scenes.from_rasters import with_extra_layers

    extra = [absolute(path) for path in given.extra_layers]
    return with_extra_layers(read_scenes(given.scenes, progress), extra, progress=progress.part(0, 0))


def add_box(parser: Any, flag: str, help_text: str) -> None:
    parser.add_argument(flag, nargs=4, type=float, metavar=("WEST", "SOUTH", "EAST", "NORTH"), help=help_text)


def add_moved_scenes(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--scenes", nargs="+", default=[], metavar="FILE", help="the model's scenes, if they have moved"
    )


def read_model(path: str, given: Namespace, progress: Progress) -> Model:
    from ...core.files.models.model_file import open_model

    return open_model(path, read_scenes(given.scenes, progress) if given.scenes else (), progress=progress)


def add_stand_file(parser: Any) -> None:
    parser.add_argument("--layer", default="", help="the layer or sheet, in a file with several")
    parser.add_argument(
        "--stands-crs", default="", metavar="CRS", help="such as EPSG:3067, if the file has none"
    )
    parser.add_argument("--name-field", default="", metavar="FIELD", help="the field that names each stand")
    for flag, axis in (("--x-field", "east or longitude"), ("--y-field", "north or latitude")):
        parser.add_argument(flag, default="", metavar="FIELD", help=f"a plot table's column of {axis}")


def add_measured_field(parser: Any) -> None:
    """Declare the field of the stands' measured values, and how to read it."""
    add = parser.add_argument
    add("--field", default="", help="the field with the measured volume")
    add("--error-field", default="", metavar="FIELD", help="the field with its standard error")
    add("--group-field", default="", metavar="FIELD", help="the field that names each cluster of plots")
    add_flags(parser, READING)


def read_stands(given: Namespace, progress: Progress, scenes: Sequence[Scene] = ()) -> Stands:
    """With whichever fields and options of reading the command has. `scenes` help to propose a CRS."""
    from ...core.files.sampling.on_radar import proposing_crs
    from ...core.files.stands.stand_files import read_stand_file

    keys = (
        "field",
        "error_field",
        "group_field",
        "x_field",
        "y_field",
        "unit",
        *(one.key for one in READING),
    )
    with proposing_crs(scenes):
        stands = read_stand_file(
            given.stands,
            layer=given.layer,
            crs=given.stands_crs,
            label_field=given.name_field,
            progress=progress,
            **{key: getattr(given, key) for key in keys if key in given},
        )
    progress.warn_all(stands.warnings)
    return stands


def add_masks(parser: ArgumentParser) -> Any:
    """Declare the masks, and return their group."""
    group = parser.add_argument_group("masks")
    group.add_argument("--mask", metavar="FILE", help="polygons or a raster of the land to keep")
    group.add_argument(
        "--mask-classes",
        type=numbers,
        default=(),
        metavar="1,2",
        help="its values to keep (default: all but 0)",
    )
    group.add_argument("--terrain-mask", metavar="FILE", help="a raster in which 0 marks land to leave out")
    return group


def read_masks(given: Namespace, *, terrain: bool = True) -> list[Mask]:
    masks = (read_mask(given.mask, given.mask_classes), read_mask(given.terrain_mask) if terrain else None)
    return [mask for mask in masks if mask]


def read_mask(path: str | None, classes: tuple[float, ...] = ()) -> Mask | None:
    from ...core.files.stands.masks import RasterMask
    from ...core.files.stands.stand_files import read_stand_file

    is_raster = bool(path) and not str(path).lower().endswith(_VECTOR_ENDINGS)
    if classes and not is_raster:
        raise UsageError("classes were given without a raster to find them in")
    if not path:
        return None
    return RasterMask(absolute(path), classes) if is_raster else read_stand_file(path)


def add_map_options(parser: ArgumentParser) -> None:
    add_flags(parser, MAPPING)
    add_masks(parser)


def read_map_options(given: Namespace, *, terrain: bool = True) -> MapOptions:
    """Without `terrain`, the terrain mask does not blank the map."""
    from ...core.jobs.apply.map_volume import MapOptions

    return MapOptions.of(read_flags(given, MAPPING), masks=read_masks(given, terrain=terrain))


def add_scheduler(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--scheduler",
        metavar="ADDRESS",
        help="work on this Dask cluster, such as tcp://HOST:8786; its workers must see the same files",
    )


def open_executor(given: Namespace, progress: Progress) -> AbstractContextManager[Executor | None]:
    """The cluster, or None for this machine's threads."""
    from .cluster import cluster

    return nullcontext() if given.scheduler is None else cluster(given.scheduler, progress=progress)


def tell_written(progress: Progress, *paths: str) -> None:
    for path in filter(None, paths):
        progress.info(f"Wrote {path}")


def absolute(path: str) -> str:
    """Workers have other working folders. Anything but a plain file is left as GDAL names it."""
    return os.path.abspath(path) if os.path.exists(path) else path
