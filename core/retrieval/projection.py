"""Projecting layers on a few axes, a few at a time, so memory does not grow with their number."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Callable

import numpy as np

from ..model.scene import Kind, Scene
from ..physics.units import power_to_db

# Pixels worked on at a time. More would leave the processor's cache, and with fewer the threads would
# spend their time waiting for Python's lock.
CHUNK = 1 << 17


def product(matrix: np.ndarray, columns: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
    """`matrix @ columns` in float32."""
    return np.matmul(np.ascontiguousarray(matrix, np.float32), columns, out=out)


def chunks(count: int, size: int = CHUNK) -> Iterator[slice]:
    """Slices that cover so many pixels."""
    return (slice(start, start + size) for start in range(0, count, size))


class Projection:
    """z = origin + slopesᵀ·x for each pixel, where x is its layers in working units.

    `slopes` is (layers, axes). In a gap, x is the layer's `typical` value. Once all layers have passed:

    - `coordinates` (axes, pixels) is z;
    - `gaps` (bytes, pixels) has a bit for each layer that a pixel lacks, or is None if none lacks any;
    - `used` (pixels,) counts the layers that a pixel has. Without radar it has none.
    """

    coordinates: np.ndarray
    used: np.ndarray
    shape: tuple[int, ...]  # of each layer as it came

    def __init__(
        self, scenes: Sequence[Scene], slopes: np.ndarray, origin: np.ndarray, typical: np.ndarray
    ) -> None:
        self._scenes, self._slopes, self._origin, self._typical = scenes, slopes, np.float32(origin), typical
        self.gaps: np.ndarray | None = None

    def of(self, signals: Iterable[np.ndarray]) -> Projection:
        """Project one float32 array for each layer."""
        for _ in self.passing(signals):
            pass
        return self

    def passing(self, signals: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
        """The same, handing each signal on to someone else who needs it."""
        count, axes = self._slopes.shape
        # Batches are even, and of about as many layers as axes: a smaller product is mostly the writing of z.
        batch = math.ceil(count / max(1, round(count / max(axes, 8))))
        for index, signal in zip(range(count), signals):
            if index == 0:
                self.used, self.shape = np.full(signal.size, count, np.uint16), signal.shape
                self.coordinates = np.empty((axes, signal.size), np.float32)
                working = np.empty((1 + batch, signal.size), np.float32)
                working[0] = 1
            row = 1 + index % batch
            self._take(index, signal.ravel(), working[row])
            if row == batch or index == count - 1:
                self._add(index + 1 - row, working[: 1 + row])
            if index == count - 1:
                self._forget_pixels_without_radar()
            yield signal

    def partial(self) -> np.ndarray:
        """The pixels that have some of the layers and lack others."""
        if self.gaps is None:
            return np.zeros(0, int)
        return np.flatnonzero((self.used > 0) & (self.used < len(self._scenes)))

    def layers_with_gaps(self) -> np.ndarray:
        """Those that any of the `partial` pixels lacks."""
        if self.gaps is None:
            return np.zeros(0, int)
        return np.flatnonzero(np.unpackbits(np.bitwise_or.reduce(self.gaps[:, self.partial()], axis=1)))

    def cut(self, coordinates: np.ndarray, inner: Callable[[np.ndarray], np.ndarray]) -> None:
        """Keep only the `inner` part of a window, where z is now `coordinates` (axes, rows, columns)."""
        self.coordinates, self.used = (
            coordinates.reshape(len(coordinates), -1),
            inner(self.used.reshape(self.shape)).ravel(),
        )
        if self.gaps is not None:
            self.gaps = inner(self.gaps.reshape(-1, *self.shape)).reshape(len(self.gaps), -1)
        self.shape = coordinates.shape[1:]

    def lacks(self, pixels: np.ndarray) -> np.ndarray:
        """(layers, pixels): which layers some pixels lack."""
        if self.gaps is None:
            return np.zeros((len(self._scenes), len(pixels)), bool)
        return np.unpackbits(self.gaps[:, pixels], axis=0, count=len(self._scenes)).view(bool)

    def _take(self, index: int, signal: np.ndarray, working: np.ndarray) -> None:
        """Put a layer's x in `working`, and note its gaps."""
        if self._scenes[index].kind is Kind.BACKSCATTER:
            power_to_db(signal, out=working)
        else:
            working[:] = signal
        if np.isnan(working.min(initial=0)):
            if self.gaps is None:
                self.gaps = np.zeros(((len(self._scenes) + 7) // 8, len(working)), np.uint8)
            missing = np.isnan(working)
            self.gaps[index // 8] |= missing.view(np.uint8) * np.uint8(128 >> index % 8)
            self.used -= missing.view(np.uint8)
            np.copyto(working, self._typical[index], where=missing)

    def _add(self, first: int, working: np.ndarray) -> None:
        """Add some layers' terms to z. Their first row holds ones, whose slope is the origin or 0."""
        slopes = np.vstack([self._origin * (first == 0), self._slopes[first : first + len(working) - 1]]).T
        for part in chunks(working.shape[1], 4 * CHUNK // len(slopes)):
            if first:
                self.coordinates[:, part] += product(slopes, working[:, part])
            else:
                product(slopes, working[:, part], self.coordinates[:, part])

    def _forget_pixels_without_radar(self) -> None:
        is_radar = [scene.is_radar for scene in self._scenes]
        if self.gaps is not None and not all(is_radar):
            radar_bits = np.packbits(is_radar)[:, None]
            self.used[np.all(self.gaps & radar_bits == radar_bits, axis=0)] = 0
