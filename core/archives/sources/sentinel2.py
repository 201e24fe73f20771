"""Sentinel-2 surface reflectance: each pixel's median over its cloud-free days of the growing season."""

from __future__ import annotations

import datetime
import threading
from collections import Counter
from collections.abc import Sequence
from functools import partial

import numpy as np

from ...model.scene import Kind, Scale
from ..catalogue import Item, by_pass, covered_share, search
from ..request import NOTHING, Asset, Layer, Offer, Request
from ..web import ArchiveError

Day = list[Item]

BANDS = ("B02", "B03", "B04", "B05", "B06", "B07", "B08", "B8A", "B11", "B12")
# Scene classes: dark ground, as dense conifers often are, vegetation, bare, water, unclassified.
_CLEAR = (2, 4, 5, 6, 7)
_TROPICS = 23.5
_DAYS_TRIED, _MOST_DAYS = 16, 8
# What another clear view of a pixel is worth, by how many it has. Filling a hole comes before all else.
_WORTH = np.array([100, 1, 0.5, 0.25, 0.125] + [0] * _MOST_DAYS, np.float32)
_LEAST_WORTH = 0.02
_USUAL_DAYS = 5
_PIXELS_COMPARED = 50_000
_OFFSET_BASELINE, _OFFSET_SINCE = 4.0, datetime.date(2022, 1, 25)


def find(request: Request) -> Offer:
    first, last = growing_season(request.year, (request.degrees.south + request.degrees.north) / 2)
    items = search(request.web, "sentinel-2-l2a", request.degrees, (first, last))
    days = _most_promising(by_pass(item for item in items if "SCL" in item.assets))
    composite = _Composite(days)
    scene = {"kind": Kind.EXTRA, "scale": Scale.LOGARITHM, "sensor": "Sentinel-2"}
    layers = [
        Layer(f"s2_{request.year}_{band}", assets, scene, "reflectance", make=partial(composite.band, band))
        for band in BANDS
        if (assets := [asset for day in days[:_USUAL_DAYS] for asset in _assets(day, band)])
    ]
    if not layers:
        return NOTHING
    return Offer(
        f"{len(layers)} bands, from the clearest of {len(days)} days, {first} to {last}",
        layers,
        f"Contains modified Copernicus Sentinel-2 data {request.year}",
        "Free for any use, with this credit, under the Copernicus Sentinel data terms.",
    )


def growing_season(year: int, latitude: float) -> tuple[datetime.date, datetime.date]:
    """In the south, the summer with which the year begins. In the tropics, the whole year."""
    if latitude > _TROPICS:
        return datetime.date(year, 5, 1), datetime.date(year, 9, 30)
    if latitude < -_TROPICS:
        return datetime.date(year - 1, 11, 1), datetime.date(year, 3, 31)
    return datetime.date(year, 1, 1), datetime.date(year, 12, 31)


def _most_promising(days: Sequence[Day]) -> list[Day]:
    """By the cloud of the whole tile: each month's clearest day, then each month's second, and so on."""

    def clear_share(day: Day) -> float:
        return covered_share(day) * (1 - min(_number(item, "eo:cloud_cover") or 0 for item in day) / 100)

    taken: Counter[int] = Counter()
    ranked = []
    for day in sorted(days, key=clear_share, reverse=True):
        ranked.append((taken[day[0].time.month], day))
        taken[day[0].time.month] += 1
    return [day for _, day in sorted(ranked, key=lambda pair: pair[0])][:_DAYS_TRIED]


def _number(item: Item, name: str) -> float | None:
    try:
        return float(item.properties[name])
    except (KeyError, TypeError, ValueError):
        return None


def _assets(day: Day, band: str) -> list[Asset]:
    return [
        Asset(item.assets[band], partial(_reflectance, offset=_offset(item)), overview_m=np.inf)
        for item in day
        if band in item.assets
    ]


def _offset(item: Item) -> int:
    """Newer processing adds 1000, also to old days that were processed again."""
    baseline = _number(item, "s2:processing_baseline")
    return 1000 * (item.time.date() >= _OFFSET_SINCE if baseline is None else baseline >= _OFFSET_BASELINE)


def _reflectance(stored: np.ndarray, offset: int) -> np.ndarray:
    return np.where(stored > 0, np.maximum(stored - offset, 1) / 10000, np.float32(np.nan))


def _is_clear(classes: np.ndarray) -> np.ndarray:
    return np.where(classes > 0, np.isin(classes, _CLEAR), np.float32(np.nan))


class _Composite:
    """The days' clouds over the area are read once, by the first band that needs them."""

    def __init__(self, days: Sequence[Day]) -> None:
        self._days, self._lock = days, threading.Lock()
        self._views: list[tuple[Day, np.ndarray]] | ArchiveError | None = None

    def band(self, band: str, request: Request) -> np.ndarray:
        with self._lock:
            if self._views is None:
                self._views = self._clear_views(request)
        if isinstance(self._views, ArchiveError):
            raise self._views
        stack = np.full((len(self._views) or 1, *request.grid.window.shape), np.nan, np.float32)
        for values, (day, is_clear) in zip(stack, self._views):
            try:
                np.copyto(values, request.joined(_assets(day, band)), where=is_clear)
            except ArchiveError as error:
                if error.status != 404:  # A file that is gone will not come back, so the other days must do.
                    raise
        _level(stack)
        return np.array([_median(stack[:, row]) for row in range(request.grid.height)])

    def _clear_views(self, request: Request) -> list[tuple[Day, np.ndarray]] | ArchiveError:
        """The few days that together show every pixel several times, and where each is clear."""
        views, failures = [], []
        for day in self._days:
            try:
                classes = [Asset(item.assets["SCL"], _is_clear) for item in day]
                views.append((day, request.joined(classes) > 0.99))
            except ArchiveError as error:
                failures.append(error)
                if len(failures) > 2:
                    return error
        chosen: list[tuple[Day, np.ndarray]] = []
        counts = np.zeros(request.grid.window.shape, np.uint8)
        while views and len(chosen) < _MOST_DAYS:
            request.web.progress.check()
            worth = _WORTH[counts]
            gains = [float(np.mean(worth * is_clear)) for _, is_clear in views]
            if max(gains) < _LEAST_WORTH:
                break
            chosen.append(views.pop(int(np.argmax(gains))))
            counts += chosen[-1][1]
        return failures[0] if failures and not chosen else chosen


def _level(stack: np.ndarray) -> None:
    """Scale each day of (days, rows, columns) so that, where it is clear, it agrees with the others.

    Forest darkens and brightens through the season, so without this every cloud would leave its outline.
    """
    sample = stack.reshape(len(stack), -1)[:, :: 1 + stack[0].size // _PIXELS_COMPARED]
    gains = np.ones((len(stack), 1), np.float32)
    for _ in range(10):  # The median itself moves as the days come together.
        for gain, ratios in zip(gains, _median(sample * gains) / sample):
            if np.isfinite(ratios).any():
                gain[:] = np.nanmedian(ratios)
    stack *= gains[:, None]


def _median(values: np.ndarray) -> np.ndarray:
    """Of (days, pixels), passing over NaN, which sorts last."""
    ordered, counts = np.sort(values, axis=0), np.isfinite(values).sum(axis=0)
    pixels = np.arange(values.shape[1])
    return (ordered[(counts - 1) // 2, pixels] + ordered[counts // 2, pixels]) / 2
