"""Fine registration and common-band filtering."""

from __future__ import annotations

from typing import Any

from ...framework.algorithm import Algorithm
from ...framework.form import Form
from ...framework.run import Run
from ...parameters.radar_input import add_pair, read_pair


class PreparePair(Algorithm):
    ID = "preparepair"
    TITLE = "Prepare SLC pair"
    GROUP = "prepare"
    HELP = """
        Wins back coherence that a pair loses for reasons other than forest. Run it before Coherence from
        SLC pair on stripmap images, such as those of ERS, Envisat or ALOS.

        It measures how far the secondary image still lies from the reference and moves it into place, to a
        few hundredths of a pixel. Then it filters both images to the part of the spectrum that they share.
        The spectra and their shift are measured in the images, so no orbit or baseline is needed.

        The images must be the same size and within about 100 pixels of each other. Sentinel-1 IW pairs must
        be co-registered in SNAP or ISCE; here they are only treated in range. QGIS does not draw complex
        images, so the results look empty on the map.
    """

    def declare(self, form: Form) -> None:
        add_pair(form)
        form.switch(
            "REGISTER",
            "Remove the remaining offset",
            "An offset of 0.4 pixel costs about a fifth of the coherence.",
            True,
        )
        form.switch(
            "FILTER_RANGE",
            "Common-band filter in range",
            "Removes the loss that grows with the baseline, on level ground.",
            True,
        )
        form.switch(
            "FILTER_AZIMUTH",
            "Common-band filter in azimuth",
            "Removes the loss from the antenna pointing differently on the two dates.",
            True,
        )
        form.switch(
            "COMPRESS",
            "Compress rasters",
            "Speckle hardly compresses, so this saves little.",
            False,
            advanced=True,
        )
        form.raster_output(
            "OUTPUT_REFERENCE",
            "Prepared reference",
            "On the same pixels as before, so its latitude and longitude rasters still hold.",
        )
        form.raster_output("OUTPUT_SECONDARY", "Prepared secondary", "On the reference's pixels.")
        form.figures(OFFSET_RANGE="Offset in range (pixels)", OFFSET_AZIMUTH="Offset in azimuth (pixels)")

    def execute(self, run: Run) -> dict[str, Any]:
        from ....core.jobs.insar.prepare_pair import PairSettings, prepare_pair

        names = ("REGISTER", "FILTER_RANGE", "FILTER_AZIMUTH", "COMPRESS")
        settings = PairSettings(**{name.lower(): run.switch(name) for name in names})
        paths = run.outputs("OUTPUT_REFERENCE", "OUTPUT_SECONDARY")
        first, second = paths.values()
        result = prepare_pair(*read_pair(run), (first, second), settings, run.progress)
        return {**paths, "OFFSET_RANGE": result.offset_range, "OFFSET_AZIMUTH": result.offset_azimuth}
