"""Phrases that messages and reports share."""

from __future__ import annotations

from collections.abc import Sequence


def some_names(names: Sequence[str], most: int = 3) -> str:
    """The first few names, and how many more there are.

    >>> some_names("abcde", 2)
    'a, b and 3 more'
    """
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
