"""Confusion matrices laid out for reading."""

from __future__ import annotations

from collections.abc import Sequence

from ...accuracy.confusion import Confusion
from .page import Table, number, percent

CONFUSION_EXPLAINED = (
    "Rows are the map's classes and columns the measured ones. User's accuracy is how often a class on the "
    "map is right; producer's accuracy is how much of a measured class the map finds. κ (kappa) is 0 for "
    "agreement by chance and 1 for perfect agreement; weighted κ counts a near miss as a small one."
)
UNCERTAIN_EXPLAINED = (
    "With an uncertain reference, the map counts as right wherever the measured value ± 2 standard errors "
    "reaches into the mapped class. That is the most lenient reading, not a better estimate."
)


def confusion_table(matrix: Confusion, unit: str) -> Table:
    """The counts, with totals and each class's user's and producer's accuracy."""
    labels = matrix.classes.labels
    rows = [
        [label, *map(str, counts), str(counts.sum()), percent(users, 1)]
        for label, counts, users in zip(labels, matrix.counts, matrix.users)
    ]
    rows.append(["Total", *map(str, matrix.counts.sum(axis=0)), str(matrix.total), ""])
    rows.append(["Producer's accuracy", *(percent(share, 1) for share in matrix.producers), "", ""])
    return Table([f"Map ↓, measured → ({unit})", *labels, "Total", "User's accuracy"], rows)


def agreement_table(rows: Sequence[tuple[str, Confusion]]) -> Table:
    """Overall accuracy and κ for each labelled matrix, beside what guessing would reach."""
    return Table(
        ["Reference", "Overall accuracy", "Guessing the commonest class", "κ", "Weighted κ"],
        [
            [
                label,
                percent(matrix.overall, 1),
                percent(matrix.commonest_share, 1),
                number(matrix.kappa, 3),
                number(matrix.weighted_kappa, 3),
            ]
            for label, matrix in rows
        ],
    )
