"""From an area and a year to a folder that is ready to train on."""

from __future__ import annotations

import datetime
import importlib
import threading
from collections import Counter
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...archives import sources
from ...archives.area import DEGREES, Area, in_degrees
from ...archives.catalogue import Files
from ...archives.data_folder import DataFolder
from ...archives.request import Layer, Offer, Request
from ...archives.side_by_side import THREADS, side_by_side
from ...archives.web import ArchiveError, Transport, Web, send_with_python
from ...errors import StemSarError
from ...files.rasters.grid import Extent
from ...options.definition import Chosen
from ...options.fetching import FETCHING, FIRST_YEAR, POSITION_IS_SENT, SOURCES
from ...progress import SILENT, Progress
from ...wording import some_names

_TITLES = {pick.value: pick.label for pick in SOURCES}
_FILES_SIZED = 6  # of each source, for the estimate
_PIXELS_AT_ONCE = 9_000_000  # in the layers under way, which bounds the memory
# Finnish forest, in a year that every source has.
TRIAL_AREA, TRIAL_YEAR = Area(24.290, 61.845, 24.292, 61.846, DEGREES), 2021


@dataclass(frozen=True)
class DataOptions(Chosen):
    sources: Sequence[str] = FETCHING.field("sources")
    passes: int = FETCHING.field("passes")


@dataclass(frozen=True)
class Found:
    """What one source has."""

    title: str
    offer: Offer
    missing: Sequence[Layer] = ()  # from the folder
    megabytes: float = 0.0  # to fetch for those
    is_down: bool = False

    @property
    def line(self) -> str:
        size = f"; {_about(self.megabytes)}" if self.missing else "; already here" * bool(self.offer.layers)
        return f"{self.title}: {self.offer.summary}{size}."


@dataclass(frozen=True)
class DataPlan:
    """What `find_data` found, for `fetch_data`."""

    area: Area
    year: int
    folder: str
    found: Sequence[Found]

    @property
    def megabytes(self) -> float:
        return sum(one.megabytes for one in self.found)

    @property
    def size(self) -> str:
        grid = self.area.grid()
        pixel_m = grid.transform[1]
        return (
            f"There is {_about(self.megabytes)} to fetch, for {grid.width * pixel_m / 1e3:.1f} × "
            f"{grid.height * pixel_m / 1e3:.1f} km in pixels of {pixel_m:g} m."
        )


@dataclass(frozen=True)
class FetchedData:
    """The paths of the results; empty for what could not be had."""

    folder: str
    scene_list: str
    credits: str
    mask: str
    tree_cover: str
    dem: str
    failed: tuple[str, ...]  # the sources that were down, or gave only part


def get_data(
    area: Extent,
    year: int,
    folder: str,
    *,
    options: DataOptions | None = None,
    transport: Transport = send_with_python,
    progress: Progress = SILENT,
) -> FetchedData:
    """Find and fetch in one go. A second run fetches only what is missing."""
    plan = find_data(
        area, year, folder, options=options, transport=transport, progress=progress.part(0, 0.05)
    )
    return fetch_data(plan, transport=transport, progress=progress.part(0.05, 1))


def find_data(
    area: Extent,
    year: int,
    folder: str,
    *,
    options: DataOptions | None = None,
    transport: Transport = send_with_python,
    progress: Progress = SILENT,
) -> DataPlan:
    """Ask the archives, and tell what they have and about how large it is. Nothing is written."""
    area, options, over = Area(*area), options or DataOptions(), threading.Event()
    request = _request(area, year, transport, progress, over, options.passes)
    here = DataFolder(folder, request.grid, year)
    progress.info(POSITION_IS_SENT)
    answers = dict(side_by_side(partial(_find, request, here), options.sources, progress, over))
    plan = DataPlan(area, year, here.path, [_found(key, answers[key]) for key in options.sources])
    for one in plan.found:
        (progress.info if one.offer.layers else progress.warn)(one.line)
    if not (len(here) or any(one.missing for one in plan.found)):
        remedy = "Check the area and the year."
        if any(one.is_down for one in plan.found):
            remedy = "Check the connection and any proxy, or try again later."
        raise StemSarError(" ".join(["No data was found.", *(one.line for one in plan.found), remedy]))
    progress.info(plan.size)
    return plan


def fetch_data(
    plan: DataPlan, *, transport: Transport = send_with_python, progress: Progress = SILENT
) -> FetchedData:
    """Fetch what the folder lacks. Each layer is kept as soon as it is whole, also after Cancel."""
    if not plan.folder:
        raise StemSarError("No folder was given for the data. Choose one.")
    over, failures = threading.Event(), Counter[str]()
    request = _request(plan.area, plan.year, transport, progress, over)
    here = DataFolder(plan.folder, request.grid, plan.year)
    wanted = [(one, layer) for one in plan.found for layer in one.missing if here.lacks(layer)]
    lost: dict[tuple[str, str], list[str]] = {}  # layers' names, by source and cause

    def make(piece: tuple[Found, Layer]) -> np.ndarray:
        if failures[piece[0].title] >= THREADS:
            raise ArchiveError("it was given up after failing again and again")
        return piece[1].values(request)

    threads = min(THREADS, max(2, _PIXELS_AT_ONCE // (request.grid.width * request.grid.height)))
    with closing(side_by_side(make, wanted, progress, over, threads)) as results:
        for (one, layer), values in results:
            if isinstance(values, ArchiveError):
                failures[one.title] += values.status != 404  # One absent file says nothing of the others.
                lost.setdefault((one.title, str(values)), []).append(layer.name)
            elif np.isnan(values).all():
                lost.setdefault((one.title, ""), []).append(layer.name)
            else:
                failures[one.title] = 0
                here.write(layer, values, one.title, one.offer, progress)
    return _finish(plan, here, lost, progress)


def check_sources(
    area: Extent = TRIAL_AREA,
    year: int = TRIAL_YEAR,
    *,
    sources: Sequence[str] = tuple(map(str, _TITLES)),
    transport: Transport = send_with_python,
    progress: Progress = SILENT,
) -> list[str]:
    """Search each source and read one of its files at the area's centre. Returns those that failed."""
    x, y, over = (area.west + area.east) / 2, (area.south + area.north) / 2, threading.Event()
    request, failed = _request(Area(x, y, x, y, area.crs), year, transport, progress, over), []

    def sample(key: str) -> Offer:
        offer = _offer(key, request)
        for layer in offer.layers[:1]:
            request.joined(layer.assets[:1])
        return offer

    for key, answer in side_by_side(sample, DataOptions(sources).sources, progress, over):
        if isinstance(answer, ArchiveError):
            failed.append(_TITLES[key])
            progress.warn(_found(key, answer).line)
        elif answer.layers:
            progress.info(f"{_TITLES[key]}: works.")
        else:
            progress.warn(f"{_TITLES[key]}: no file could be tried ({answer.summary}).")
    return failed


def _request(
    area: Area, year: int, transport: Transport, progress: Progress, over: threading.Event, passes: int = 1
) -> Request:
    this_year = datetime.date.today().year
    if year not in range(FIRST_YEAR, this_year + 1):
        raise StemSarError(f"The archives have no year {year}. Choose one from {FIRST_YEAR} to {this_year}.")
    grid, web = area.grid(), Web.open(transport, replace(progress, is_cancelled=over.is_set))
    return Request(grid, in_degrees(grid), int(year), passes, Files(web))


def _offer(key: str, request: Request) -> Offer:
    return importlib.import_module(f"{sources.__name__}.{key}").find(request)


def _find(request: Request, here: DataFolder, key: str) -> Found:
    """The size is judged from the headers of a few files."""
    offer = _offer(key, request)
    missing = [layer for layer in offer.layers if here.lacks(layer)]
    assets, costs = [asset for layer in missing for asset in layer.assets], []
    # Steps of the golden ratio spread over the list without falling in with its pattern of slices and bands.
    places = {int(step * 0.618 % 1 * len(assets)) for step in range(_FILES_SIZED)} if assets else set()
    for place in sorted(places):
        try:
            costs.append(request.cost(assets[place]))
        except ArchiveError as error:  # Fetching will name the file. More waiting here would not help.
            if error.status != 404:
                break
    each = float(np.mean(costs)) if costs else 4.0 * request.grid.width * request.grid.height
    return Found(_TITLES[key], offer, missing, len(assets) * each / 1e6)


def _found(key: str, answer: Found | ArchiveError) -> Found:
    if isinstance(answer, ArchiveError):
        return Found(_TITLES[key], Offer(f"not available, because {answer}"), is_down=True)
    return answer


def _finish(
    plan: DataPlan, here: DataFolder, lost: dict[tuple[str, str], list[str]], progress: Progress
) -> FetchedData:
    problems = [
        f"{title}: {some_names(sorted(names))} "
        + (f"could not be fetched, because {cause}." if cause else "held no data for the area.")
        for (title, cause), names in lost.items()
    ]
    if not len(here):
        raise StemSarError(" ".join(["Nothing could be fetched.", *problems, "Try again later."]))
    failed = [one.title for one in plan.found if one.is_down] + [title for title, cause in lost if cause]
    if failed:
        problems.append("Run it again later with the same folder: only what is missing is fetched.")
    if not any(scene.is_radar for scene in here.scenes()):
        problems.append("The folder holds no radar, which training needs.")
    progress.warn_all(problems)
    mask, tree_cover, dem = map(here.file, ("mask", "tree_cover", "dem"))
    return FetchedData(here.path, *here.write_lists(), mask, tree_cover, dem, tuple(dict.fromkeys(failed)))


def _about(megabytes: float) -> str:
    return f"about {float(f'{megabytes:.2g}'):,.0f} MB" if megabytes >= 1 else "under 1 MB"
