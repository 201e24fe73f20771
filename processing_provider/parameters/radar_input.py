"""Parameters shared by the algorithms that prepare radar: complex images, and viewing geometry."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

from qgis.core import QgsProcessingParameterRasterLayer

from ...core.errors import StemSarError
from ...core.options.radar import VIEW
from ..framework.base import tr
from ..framework.form import Form
from ..framework.run import Run
from .raster_parameters import added_nodata, assigned_crs, layer_path, raster_path

if TYPE_CHECKING:
    from ...core.files.radar.complex_images import Source
    from ...core.files.radar.relief import Dem, View

_IMAGES = {"REFERENCE": "Reference", "SECONDARY": "Secondary"}


class _Image(QgsProcessingParameterRasterLayer):
    """Also takes HDF5 products, which QGIS cannot always load as layers."""

    def checkValueIsAcceptable(self, value: Any, context: Any = None) -> bool:
        return _is_container(value) or bool(super().checkValueIsAcceptable(value, context))


def _is_container(value: Any) -> bool:
    return isinstance(value, str) and (
        value.startswith(("HDF5:", "NETCDF:"))
        or (value.lower().endswith((".h5", ".nc")) and os.path.isfile(value))
    )


def add_pair(form: Form) -> None:
    form.add(
        _Image,
        "REFERENCE",
        "Reference image (SLC)",
        "A complex band, an i and a q band, SNAP's i_ file beside its q_ file, or an OPERA or NISAR .h5.",
    )
    form.add(
        _Image,
        "SECONDARY",
        "Secondary image (SLC)",
        "The other acquisition, co-registered to the reference and of the same size.",
    )
    for name, word in _IMAGES.items():
        form.number(
            f"{name}_BAND",
            tr("{} band").format(tr(word)),
            "In a stack of several images: the complex band, or the i band that the q band follows.",
            least=1,
            most=10_000,
            whole=True,
            advanced=True,
        )
        form.raster(
            f"{name}_Q",
            tr("{} q part").format(tr(word)),
            "Only where the imaginary part is a file of its own that is not named as SNAP names it.",
            optional=True,
            advanced=True,
        )


def read_pair(run: Run) -> tuple[Source, Source]:
    from ...core.files.radar.complex_images import Source

    def source(name: str) -> Source:
        band = run.whole(f"{name}_BAND")
        q_path = raster_path(run, f"{name}_Q")
        if _is_container(run.given(name)):
            return Source(run.given(name), band, q_path)
        layer = run.raster(name)
        if layer is None:
            raise StemSarError(f"No image was given for {name}. Choose one.")
        return Source(raster_path(run, name), band, q_path, assigned_crs(layer))

    return source("REFERENCE"), source("SECONDARY")


def add_view(form: Form, *, optional_dem: bool = False) -> None:
    """Declare the DEM, the heading, the look side and the incidence."""
    form.raster(
        "DEM",
        "Elevation model (DEM)",
        "Ground heights in any coordinate system, in degrees or metres. Pixels of 20 to 90 m suit best.",
        optional=optional_dem,
    )
    form.options(VIEW)
    form.raster(
        "INCIDENCE",
        "Incidence angle raster",
        "For a wide swath: the angle on level ground (not the local angle), in degrees or radians.",
        optional=True,
        advanced=True,
    )


def read_dem(run: Run) -> Dem | None:
    from ...core.files.radar.relief import Dem

    layer = run.raster("DEM")
    if layer is None:
        return None
    return Dem(layer_path(layer), assigned_crs(layer), run.options(VIEW)["z_factor"], added_nodata(layer))


def read_view(run: Run) -> View:
    from ...core.files.radar.relief import View

    return View.of(run.options(VIEW), raster_path(run, "INCIDENCE"))
