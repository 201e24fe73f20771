"""How a job tells its caller what is happening, and learns that it should stop."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import Callable, TypeVar

from .errors import Cancelled

T = TypeVar("T")


def _ignore(_value: object) -> None:
    """Listen to nothing."""


@dataclass(frozen=True)
class Progress:
    """A job's line to its caller. Without arguments it is silent and never cancelled."""

    on_fraction: Callable[[float], object] = _ignore
    info: Callable[[str], object] = _ignore
    warn: Callable[[str], object] = _ignore
    is_cancelled: Callable[[], bool] = bool

    def check(self) -> None:
        """Raise `Cancelled` if the user has asked to stop."""
        if self.is_cancelled():
            raise Cancelled

    def update(self, fraction: float) -> None:
        """Report the share done, from 0 to 1, and stop here if cancelled."""
        self.on_fraction(fraction)
        self.check()

    def each(self, items: Iterable[T], every: int = 500) -> Iterator[T]:
        """The items of a long loop, which stops if cancelled. It asks at `every` so many."""
        for count, item in enumerate(items):
            if count % every == 0:
                self.check()
            yield item

    def warn_all(self, warnings: Iterable[str]) -> None:
        for warning in warnings:
            self.warn(warning)

    def muted(self) -> Progress:
        """For an inner job, whose remarks would confuse."""
        return replace(self, info=_ignore, warn=_ignore)

    def without_repeats(self) -> Progress:
        """For a run whose steps may each find the same thing to warn of."""
        return replace(self, warn=cache(self.warn))

    def part(self, start: float, end: float) -> Progress:
        """Progress for one step, whose 0 to 1 fills `start` to `end` of this one."""
        return replace(self, on_fraction=lambda fraction: self.on_fraction(start + fraction * (end - start)))

    def step(self, index: int, count: int) -> Progress:
        """The `part` for one of `count` equal steps."""
        return self.part(index / count, (index + 1) / count)


SILENT = Progress()
