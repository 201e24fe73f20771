"""The `vhfamplitude` algorithm."""

from __future__ import annotations

from functools import partial
from typing import Any

from ....core.options.mapping import STORAGE
from ...framework.algorithm import Algorithm
from ...framework.form import POLYGONS, Form
from ...framework.run import Run
from ...parameters.raster_parameters import assigned_crs, raster_path, read_storage
from ...parameters.stand_input import read_polygons

_SCALES = {"amplitude": "Complex or amplitude", "power": "Power", "db": "Decibels", "": "Two bands, i and q"}


class VhfAmplitude(Algorithm):
    ID = "vhfamplitude"
    TITLE = "VHF amplitude"
    GROUP = "prepare"
    HELP = """
    Turns a calibrated image from a VHF radar, such as CARABAS, into a scene of backscattering amplitude,
    which grows in step with stem volume even in the densest stands. Go on to Train on VHF amplitude.

    The radar's own noise is taken away. Draw a polygon on a calm lake, clear of the shore, to have it
    measured, or type the noise floor if you know it.

    The incidence angle allows for how much ground each pixel covers. In hilly country, add the projection
    factor from Terrain masks. An image in slant range is put on the map by its control points, or by
    latitude and longitude rasters.
    """

    def declare(self, form: Form) -> None:
        form.raster(
            "INPUT",
            "VHF image",
            "Calibrated, so that a pixel's squared magnitude is its radar cross section in m².",
        )
        form.band("BAND", "Band", "The band to read. Of i and q, the first.", "INPUT")
        form.choice(
            "SCALE",
            "The image holds",
            "A complex band is recognised, whatever is chosen here.",
            _SCALES.values(),
        )
        form.features(
            "WATER",
            "Lake to measure noise on",
            "Calm, open water inside the image, without shore, islands or boats.",
            POLYGONS,
        )
        form.number("NOISE_DB", "Or the noise floor (dB)", "As σ⁰, not per pixel.", least=-100, most=30)
        self._add_geometry(form)
        form.options(STORAGE)
        form.raster_output(
            "OUTPUT", "VHF amplitude", "A GeoTIFF that the other tools recognise as an amplitude scene."
        )
        form.figures(NOISE_FLOOR_DB="Noise floor removed (dB)")

    def _add_geometry(self, form: Form) -> None:
        add_raster = partial(form.raster, optional=True)
        form.number(
            "INCIDENCE_DEG", "Incidence angle (°)", "From the vertical, on level ground.", least=1, most=90
        )
        add_raster(
            "INCIDENCE",
            "Or a raster of incidence angles",
            "Degrees on level ground. The angle changes much across an airborne image.",
        )
        add_raster(
            "PROJECTION",
            "Projection factor of the terrain",
            "From Terrain masks, made for this flight path. It is 1 on level ground.",
        )
        spacing = "Of the image as the radar made it. Leave at 1 if its values are already per m²."
        form.number(
            "AZIMUTH_SPACING_M", "Pixel spacing along the flight (m)", spacing, 1.0, least=0.001, most=1000
        )
        form.number(
            "RANGE_SPACING_M", "Pixel spacing in slant range (m)", spacing, 1.0, least=0.001, most=1000
        )
        places = "Degrees for each pixel of an image in slant range, which is then warped to a map grid."
        add_raster("LATITUDE", "Latitude raster", places, advanced=True)
        add_raster("LONGITUDE", "Longitude raster", places, advanced=True)

    def execute(self, run: Run) -> dict[str, Any]:
        from ....core.files.radar.vhf_images import VhfImage
        from ....core.jobs.prepare.vhf_amplitude import make_vhf_amplitude
        from ....core.model.scene import Scale

        layer = run.raster("INPUT")
        scale = list(_SCALES)[run.choice("SCALE")]
        image = VhfImage(
            path=raster_path(run, "INPUT"),
            band=run.whole("BAND") or 1,
            scale=Scale(scale) if scale else None,
            pixel_area_m2=run.number("AZIMUTH_SPACING_M") * run.number("RANGE_SPACING_M"),
            incidence_path=raster_path(run, "INCIDENCE"),
            projection_path=raster_path(run, "PROJECTION"),
            incidence_deg=run.optional_number("INCIDENCE_DEG"),
            latitude_path=raster_path(run, "LATITUDE"),
            longitude_path=raster_path(run, "LONGITUDE"),
            crs=assigned_crs(layer),
        )
        output = run.output("OUTPUT")
        noise_db = make_vhf_amplitude(
            image,
            output,
            noise_db=run.optional_number("NOISE_DB"),
            lake=read_polygons(run, "WATER"),
            storage=read_storage(run),
            progress=run.progress,
        )
        return {"OUTPUT": output, "NOISE_FLOOR_DB": noise_db}
