"""Coherence from an SLC pair."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ....core.options.radar import COHERENCE, COHERENCE_EXTRAS
from ...framework.algorithm import Algorithm
from ...framework.form import POLYGONS, Form
from ...framework.run import Run
from ...parameters.radar_input import add_pair, read_pair
from ...parameters.raster_parameters import raster_path
from ...parameters.stand_input import read_polygons

if TYPE_CHECKING:
    from ....core.jobs.insar.coherence import CoherenceSettings

_EXTRAS = dict(
    zip(("OUTPUT_INTENSITY1", "OUTPUT_INTENSITY2", "OUTPUT_PHASE", "OUTPUT_ERROR"), COHERENCE_EXTRAS)
)


class Coherence(Algorithm):
    ID = "coherence"
    TITLE = "Coherence from SLC pair"
    GROUP = "prepare"
    HELP = """
        Measures how alike two radar acquisitions are, from 0 to 1. Open ground stays alike and dense forest
        does not, so coherence falls as stem volume rises. The result is a scene, ready for training.

        The images must be single-look complex (SLC) and co-registered, in radar geometry or geocoded.
        Choose a window of about 100 pixels that is roughly square on the ground: 5 × 25 (range × azimuth)
        for ERS, 20 × 5 for Sentinel-1.

        Any window makes low coherence look too high, just where dense forest is. That bias is removed by
        default, using the number of independent looks, which is estimated from the images.

        For images in radar geometry, give their latitude and longitude rasters to get a result that lies
        over your stands. Give the baseline and the sensor too, so that training can use the physical model.
    """

    def declare(self, form: Form) -> None:
        add_pair(form)
        form.options(COHERENCE)
        self._add_corrections(form)
        self._add_place(form)
        form.raster_output("OUTPUT", "Coherence", "From 0 to 1.")
        for name, (_, label, help_text) in _EXTRAS.items():
            form.extra_raster(name, label, help_text)
        form.figures(EFFECTIVE_LOOKS="Effective looks", MEAN_COHERENCE="Mean coherence")

    def _add_corrections(self, form: Form) -> None:
        form.raster(
            "PHASE",
            "Phase to remove",
            "Radians for each image pixel, such as simulated topographic phase of reference − secondary.",
            optional=True,
            advanced=True,
        )
        form.features(
            "WATER",
            "Open water to measure looks over",
            "Lakes that were free of ice on both dates. All coherence seen there is bias.",
            POLYGONS,
            advanced=True,
        )

    def _add_place(self, form: Form) -> None:
        for name, label in (("LATITUDE", "Latitude raster"), ("LONGITUDE", "Longitude raster")):
            form.raster(
                name,
                label,
                "Degrees for each image pixel. With both rasters, the result is warped to a map grid.",
                optional=True,
            )
        form.crs(
            "MAP_CRS",
            "Map CRS",
            "Warps the result, also by control points. Unset, a warped result is in the image's UTM zone.",
        )

    def execute(self, run: Run) -> dict[str, Any]:
        from ....core.jobs.insar.coherence import make_coherence
        from ....core.physics.coherence import Product

        products = {"OUTPUT": Product.COHERENCE, **{name: Product[one[0]] for name, one in _EXTRAS.items()}}
        paths = run.outputs(*products)
        result = make_coherence(
            *read_pair(run),
            {products[name]: path for name, path in paths.items()},
            self._settings(run),
            run.progress,
        )
        written = {name: path for name, path in paths.items() if path}
        return {**written, "EFFECTIVE_LOOKS": result.looks, "MEAN_COHERENCE": result.mean_coherence}

    def _settings(self, run: Run) -> CoherenceSettings:
        from ....core.jobs.insar.coherence import CoherenceSettings
        from ....core.jobs.insar.coherence_rasters import MapChoice

        values = run.options(COHERENCE)
        return CoherenceSettings.of(
            values,
            phase=raster_path(run, "PHASE"),
            water=read_polygons(run, "WATER"),
            place=MapChoice(
                latitude=raster_path(run, "LATITUDE"),
                longitude=raster_path(run, "LONGITUDE"),
                crs=run.crs("MAP_CRS"),
                pixel_m=values["pixel_m"],
            ),
        )
