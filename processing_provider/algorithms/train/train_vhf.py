"""Train on VHF amplitude."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ....core.options.definition import Options
from ....core.options.training import SAMPLING, TARGET, VALIDATION
from ....core.progress import SILENT
from ...framework.algorithm import Algorithm
from ...framework.form import Form
from ...framework.run import Run
from ...framework.score_outputs import add_scores, score_results
from ...parameters.masks import add_masks, read_masks
from ...parameters.model_parameters import add_model_outputs, listed_files
from ...parameters.raster_parameters import added_nodata, assigned_crs, layer_path
from ...parameters.scene_input import add_scenes, read_scenes
from ...parameters.stand_input import add_stands, read_stands

if TYPE_CHECKING:
    from ....core.files.stands.stands import Stands
    from ....core.jobs.train.train_vhf import VhfOptions

_OPTIONS = Options(*TARGET, *SAMPLING, *VALIDATION).changed("split", default="leave-one-out")
_LINE = {"INTERCEPT": "The line's intercept", "SLOPE_COEFFICIENT": "The line's slope, per unit of amplitude"}


class TrainVhf(Algorithm):
    ID = "trainvhf"
    TITLE = "Train on VHF amplitude"
    GROUP = "train"
    HELP = """
        Fits a straight line from VHF amplitude to stem volume, or to height, diameter or any other stand
        attribute, and writes a model and a report. Make the scene with "VHF amplitude", and give the model
        to "Map volume" and "Volume of each stand".

        The echo comes from ground and trunks together. It fades on slopes and is lost in the noise in young
        forest, so only stands on level ground and above a volume limit train. The method is made for
        conifers.

        Stands whose volume was judged by eye can train too. Name that field as the subjective one: it is
        first calibrated on the stands that were also measured. Accuracy is judged on measured stands alone.
    """

    def declare(self, form: Form) -> None:
        add_scenes(form)
        add_stands(form)
        form.field(
            "SUBJECTIVE_FIELD",
            "Field with subjective values",
            "The same attribute judged by eye, usually for many more stands than were measured.",
        )
        self._add_limits(form)
        form.field(
            "VOLUME_FIELD",
            "Field with the volume, for the limit",
            "Only needed when the model is for something other than volume.",
            advanced=True,
        )
        add_masks(form, advanced=True)
        form.options(_OPTIONS)
        add_model_outputs(form)
        add_scores(form, **_LINE)

    def _add_limits(self, form: Form) -> None:
        form.raster(
            "SLOPE",
            "Slope raster (degrees)",
            "From Terrain masks, or Raster ▸ Analysis ▸ Slope. Without it, all ground is taken as level.",
            optional=True,
        )
        form.number(
            "MAX_SLOPE_DEG",
            "Steepest training stand (°)",
            "A stand's mean slope. The published limit is for a DEM with 50 m pixels.",
            4.0,
            most=90,
        )
        form.number(
            "MIN_VOLUME",
            "Smallest training volume (m³/ha)",
            "Thinner stands lie near the radar's noise floor.",
            80.0,
            most=1e4,
        )

    def execute(self, run: Run) -> dict[str, Any]:
        from ....core.jobs.train.train_vhf import train_vhf

        files = run.outputs("MODEL", "REPORT")
        # The job tells what is wrong with the stands.
        quiet = replace(run, progress=replace(run.progress, warn=SILENT.warn))
        _, training = train_vhf(
            read_scenes(run),
            read_stands(quiet),
            files["MODEL"],
            files["REPORT"],
            self._options(quiet),
            protect=listed_files(run),
            progress=run.progress,
        )
        line = training.fit.line
        return {**files, **score_results(training.scores), **dict(zip(_LINE, (line.intercept, line.slope)))}

    def _options(self, run: Run) -> VhfOptions:
        from ....core.files.maps.volume_map import VolumeMap
        from ....core.jobs.train.train_vhf import VhfOptions
        from ....core.model.samples import Sampling
        from ....core.training.inventory.settings import Settings
        from ....core.training.vhf.vhf import VhfLimits

        def other_field(name: str) -> Stands | None:
            return read_stands(run, values=name) if run.text(name).strip() else None

        values = run.options(_OPTIONS)
        settings = Settings.of({**values, "field": run.text("FIELD").strip()})
        slope = run.raster("SLOPE")
        return VhfOptions(
            target=settings.target,
            limits=VhfLimits(run.number("MAX_SLOPE_DEG"), run.number("MIN_VOLUME")),
            sampling=Sampling.of(values),
            masks=read_masks(run),
            split=settings.split,
            relative_error=settings.reference_error_share,
            slope=None
            if slope is None
            else VolumeMap.open(layer_path(slope), crs=assigned_crs(slope), nodata=added_nodata(slope)),
            subjective=other_field("SUBJECTIVE_FIELD"),
            volume=other_field("VOLUME_FIELD"),
        )
