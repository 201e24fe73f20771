"""Parameters shared by the algorithms that take a finished volume map."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from ...core.errors import StemSarError
from ..framework.base import tr
from ..framework.form import Form
from ..framework.run import Run
from .raster_parameters import added_nodata, assigned_crs, layer_path

if TYPE_CHECKING:
    from ...core.accuracy.classes import Classes
    from ...core.files.maps.volume_map import VolumeMap


def add_map(form: Form, name: str, title: str, help_text: str, *, optional: bool = False) -> None:
    """Declare the raster `name` and its band, `name`_BAND."""
    form.raster(name, title, help_text, optional=optional)
    form.band(
        f"{name}_BAND",
        tr("{}: band").format(tr(title)),
        "The band that holds the values, if the raster has several.",
        name,
    )


def add_unit(form: Form) -> None:
    form.text(
        "UNIT",
        "Unit",
        "For labels; nothing is converted. Left empty it is the raster's own, or else m³/ha.",
        advanced=True,
    )


def read_map(run: Run, name: str) -> VolumeMap:
    """A raster declared with `add_map`, in an algorithm that also has `add_unit`."""
    from ...core.files.maps.volume_map import VolumeMap

    layer = run.raster(name)
    if layer is None:
        raise StemSarError(f"No raster was given for {name}. Choose one.")
    band = run.whole(f"{name}_BAND") or 1
    return VolumeMap.open(
        layer_path(layer),
        band,
        nodata=added_nodata(layer, band),
        crs=assigned_crs(layer),
        unit=run.text("UNIT"),
    )


def add_classes(form: Form, *, advanced: bool = False) -> None:
    form.text(
        "CLASS_LIMITS",
        "Class limits",
        "Rising values in the map's unit, with a point for decimals. 20, 50, 80 gives 0–20, 20–50, "
        "50–80 and over 80. A value on a limit belongs to the class below it.",
        "20, 50, 80",
        advanced=advanced,
    )


def read_classes(run: Run) -> Classes:
    from ...core.accuracy.classes import Classes

    text = run.text("CLASS_LIMITS")
    if re.search(r"\d,\d", text) and re.search(r";|\d\s+\d|,\s+\d+,\d|\d,\d+,\s", text):
        raise StemSarError(f"The commas in the class limits {text!r} are unclear. Write them as 2.5, 10, 20.")
    try:
        limits = [float(word) for word in re.split(r"[,;\s]+", text) if word]
    except ValueError:
        raise StemSarError(f"The class limits {text!r} are not numbers. Write them as 20, 50, 80.") from None
    # The first class starts at 0 anyway.
    return Classes(tuple(limits[1:] if len(limits) > 1 and limits[0] == 0 else limits))


def add_cell_size(form: Form, default_m: float, help_text: str) -> None:
    form.number("CELL_M", "Cell size (m)", help_text, default_m)


def add_min_cover(form: Form, default_percent: float, help_text: str) -> None:
    form.number("MIN_COVER", "Least cover (%)", help_text, default_percent, most=100, advanced=True)


def read_min_cover(run: Run) -> float:
    """As a share, from 0 to 1."""
    return run.number("MIN_COVER") / 100
