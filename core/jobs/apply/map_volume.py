"""Apply a model to every pixel, tile by tile."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...files.rasters.geotiff import DEFAULT_STORAGE, GeoTiffWriter, Storage
from ...files.rasters.grid import Extent, Grid, Window
from ...files.rasters.legends import Sample, write_sd_style, write_volume_style
from ...files.rasters.styles import round_up, write_class_style
from ...files.rasters.tiles import run_tiles
from ...files.signals.levelling import Scaler
from ...files.signals.stack import Stack, open_band
from ...files.stands.masks import Mask, MaskReader
from ...files.storage.outputs import Outputs
from ...model.model import Model
from ...model.scene import paths_of
from ...options.definition import Chosen
from ...options.mapping import MAPPING
from ...progress import SILENT, Progress
from ...retrieval.quality import Quality
from ...retrieval.smoothing import Smoothing
from ...retrieval.windows import ReadWindow, WindowEstimator

_ARRAYS_A_TILE = 12  # and one for each axis of the projection
_SUSPECT_SHARE = 0.25  # of the land, for that which is unlike any training stand
_QUALITY_COLOURS = {
    Quality.FINE: "#009e73",
    Quality.SATURATED: "#f0e442",
    Quality.BELOW_CURVE: "#56b4e9",
    Quality.ABOVE_CURVE: "#e69f00",
    Quality.OUTLIER: "#7b1e5a",
    Quality.MASKED: "#bdbdbd",
    Quality.NO_DATA: "#f5f5f5",
}


class MapPaths(NamedTuple):
    """The rasters to write; an empty path is one that is not wanted."""

    volume: str
    uncertainty: str = ""
    quality: str = ""


class MappedAreas(NamedTuple):
    """The land that has radar data and is not masked."""

    estimated_ha: float
    unlike_ha: float  # unlike any training stand

    def unlike_sentence(self, is_blank: bool) -> str:
        share, digits = self.unlike_ha / sum(self), 0 if self.unlike_ha >= 10 else 2
        fate = "are left blank" if is_blank else "their values mean nothing"
        return (
            f"{self.unlike_ha:,.{digits}f} ha ({100 * share:.1f} % of the land) are unlike any training "
            f"stand, as lakes and towns are, and {fate}."
        )


@dataclass(frozen=True)
class MapOptions(Chosen):
    masks: Sequence[Mask] = ()
    smoothing: Smoothing = MAPPING.field("smoothing", Smoothing)
    storage: Storage = DEFAULT_STORAGE
    window: Window | None = None  # a part of the map's grid, or all of it
    extent: Extent | None = None  # limits the map, which otherwise covers what the radar in use covers
    keep_unlike: bool = MAPPING.field("keep_unlike")


DEFAULT_MAP_OPTIONS = MapOptions()


def map_volume(
    model: Model,
    paths: MapPaths,
    options: MapOptions = DEFAULT_MAP_OPTIONS,
    *,
    protect: Sequence[str] = (),
    executor: Executor | None = None,
    progress: Progress = SILENT,
) -> MappedAreas:
    """Write styled maps on the first scene's pixels. `protect` names more files not to overwrite."""
    with Outputs(*paths, inputs=[*protect, *paths_of(*model.scenes, *options.masks)]) as outputs:
        staged = MapPaths(*map(outputs.stage, paths))
        return write_maps(model, staged, options, executor=executor, progress=progress)


def write_maps(
    model: Model,
    paths: MapPaths,
    options: MapOptions,
    *,
    executor: Executor | None = None,
    progress: Progress,
) -> MappedAreas:
    """The same, to paths that the caller has staged."""
    task = MapTile.of(model, options, details=bool(paths.uncertainty or paths.quality), progress=progress)
    grid = task.stack.grid
    common: dict = {"metadata": _metadata(model, options), "storage": options.storage, "progress": progress}
    samples, areas_ha = (Sample(grid), Sample(grid)), np.zeros(2)
    with ExitStack() as stack:
        writers = [
            stack.enter_context(GeoTiffWriter(path, grid, **layout, **common)) if path else None
            for path, layout in zip(paths, _layouts(model, options.smoothing, grid))
        ]
        for tile, (*layers, counts) in run_tiles(task, task.tiles(), progress.part(0, 0.9), executor):
            areas_ha += counts * grid.pixel_area_m2_in(tile) / 1e4
            for sample, layer in zip(samples, layers):
                sample.add(tile, layer)
            for writer, layer in zip(writers, layers):
                if writer:
                    writer.write(tile, layer)
        areas = MappedAreas(*areas_ha.tolist())
        for writer in filter(None, writers):
            writer.dataset.SetMetadataItem("STEMSAR_MAP_UNLIKE_HA", f"{areas.unlike_ha:.6g}")
    _tell(areas, task.blanks_unlike, progress)
    _write_styles(paths, *samples, model.target.unit)
    progress.update(1)
    return areas


@dataclass(frozen=True)
class MapTile:
    """Works out one tile: the estimate and, with `details`, its standard deviation and quality.

    A last array counts the pixels behind each of the `MappedAreas`.
    """

    stack: Stack
    estimator: WindowEstimator
    masks: MaskReader
    details: bool
    blanks_unlike: bool
    scale: Scaler

    @classmethod
    def of(cls, model: Model, options: MapOptions, *, details: bool, progress: Progress = SILENT) -> MapTile:
        stack = Stack.open(model.used_scenes, open_band(model.scenes[0]).grid)
        stack = stack.spanning(options.extent).levelled(model, model.used_fits)
        shifts = model.shifts
        stack = stack.shifted([shifts[index] for index in model.used])
        if options.window is not None:
            stack = replace(stack, grid=stack.grid.part(options.window))
        return cls(
            stack,
            WindowEstimator(model, options.smoothing),
            MaskReader(options.masks, stack.grid, progress),
            details,
            not options.keep_unlike and (model.blanks_unlike or options.smoothing is Smoothing.AUTOMATIC),
            Scaler(model.scaling, stack.grid),
        )

    def __call__(self, tile: Window) -> list[np.ndarray]:
        read, masked = self.reader(tile)
        found = self.estimator(read, details=self.details)
        unlike = np.count_nonzero(found.unlike)
        counts = np.array([found.value.size - np.count_nonzero(np.isnan(found.value) | found.unlike), unlike])
        layers = [
            self.scale(self.stack.grid.part(tile), layer).astype(np.float32, copy=False)
            for layer in (found.value, found.sd)
            if layer is not None
        ]
        for layer in layers if unlike and self.blanks_unlike else ():
            layer[found.unlike] = np.nan
        if found.quality is not None:
            if masked is not None:
                found.quality[masked.ravel()] = Quality.MASKED
            layers.append(np.stack([found.quality, found.scenes_used]).astype(np.uint16))
        return [*layers, counts]

    def tiles(self) -> list[Window]:
        """Tiles that suit the files, the smoothing and the memory that the estimate needs."""
        layers = _ARRAYS_A_TILE + self.estimator.axes + 4 * self.details
        return self.stack.tiles(layers=layers, margin=self.estimator.smoothing.margin)

    def reader(self, tile: Window) -> tuple[ReadWindow, np.ndarray | None]:
        """What reads the tile's signals with the smoothing's margin, and which of its pixels are masked."""
        margin = self.estimator.smoothing.margin
        wide = tile.grown(margin, margin)
        masked = ~self.masks.read(wide) if self.masks else None

        def read(only: Sequence[int] | None = None) -> Iterator[np.ndarray]:
            for signal in self.stack.read(wide, only):
                if masked is not None:
                    np.copyto(signal, np.nan, where=masked)
                yield signal

        return read, None if masked is None else masked[tile.slices_in(wide)]


def _layouts(model: Model, smoothing: Smoothing, grid: Grid) -> list[dict]:
    name, unit = model.target.name, model.target.unit
    # The uncertainty map gives the error of the map's mean over so much land round each pixel.
    area_ha = float(f"{smoothing.pixels * grid.pixel_area_m2 / 1e4:.2g}")
    return [
        {"bands": [name], "unit": unit},
        {"bands": [f"standard deviation of {name} over {area_ha:g} ha"], "unit": unit},
        {"bands": ["quality", "scenes used"], "dtype": np.uint16},
    ]


def _tell(areas: MappedAreas, is_blank: bool, progress: Progress) -> None:
    if not any(areas):
        progress.warn(
            "The map is empty: every pixel is masked or has no radar data. Check the mask's classes."
        )
    elif areas.unlike_ha:
        text, share = areas.unlike_sentence(is_blank), areas.unlike_ha / sum(areas)
        if share > _SUSPECT_SHARE:
            progress.warn(
                f"{text} If that is forest, train on stands like it, and check that the scenes are those "
                "that the model was trained on."
            )
        else:
            progress.info(text)


def _metadata(model: Model, options: MapOptions) -> dict[str, object]:
    facts = {
        "target": model.target.name,
        "unit": model.target.unit,
        "combine": model.combine.value,
        "scenes": json.dumps([fit.scene.name for fit in model.used_fits], ensure_ascii=False),
        "shift_east_m": model.shift.east_m,
        "shift_north_m": model.shift.north_m,
        "smoothing": options.smoothing.value,
        **model.provenance,
    }
    return {f"STEMSAR_MAP_{key.upper()}": value for key, value in facts.items()}


def legend_top(model: Model) -> float:
    """A round volume above most of what the model expects, at which the stands' colours end."""
    volumes, chances = model.prior.on_steps(200)
    return round_up(float(volumes[np.searchsorted(np.cumsum(chances), 0.95)]))


def _write_styles(paths: MapPaths, volumes: Sample, sds: Sample, unit: str) -> None:
    if paths.volume:
        write_volume_style(paths.volume, volumes.values, unit)
    if paths.uncertainty:
        write_sd_style(paths.uncertainty, sds.values, unit)
    if paths.quality:
        write_class_style(
            paths.quality, [(int(one), one.label, colour) for one, colour in _QUALITY_COLOURS.items()]
        )
