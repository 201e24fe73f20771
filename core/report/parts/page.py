"""Building one self-contained HTML page, in which all text is escaped."""

from __future__ import annotations

import base64
import datetime
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from pathlib import Path

from ...accuracy.grades import ADVICE_LEAD, Grade, Verdict
from ...version import VERSION
from .figures import Draw, render

_STYLE = """
body { font: 15px/1.5 system-ui, "Segoe UI", sans-serif; color: #1d2521; background: #fff;
       max-width: 62em; margin: 2em auto; padding: 0 1.2em }
h1 { font-size: 1.25em; color: #1b5e3a }
h2 { font-size: 1.15em; margin: 1.9em 0 .5em; border-bottom: 1px solid #ccd6cf }
.verdict { font-size: 1.15em; padding: .8em 1em; border-left: .4em solid #2e8b57; background: #eef7f0 }
.fair { border-color: #e69f00; background: #fdf7e3 }
.unknown { border-color: #8a8a8a; background: #f3f3f3 }
.poor { border-color: #d55e00; background: #fdf0e6 }
table { border-collapse: collapse; margin: .7em 0; font-size: .93em }
th, td { padding: .25em .8em; border-bottom: 1px solid #e0e6e2; text-align: left; vertical-align: top }
td:first-child { min-width: 9em }
th { background: #f2f5f3 }
.number { text-align: right; font-variant-numeric: tabular-nums }
.scroll { overflow-x: auto }
figure { margin: .8em 0 }
img { max-width: 100% }
figcaption, .note { color: #55615a; font-size: .9em }
summary { cursor: pointer }
.section { border-bottom: 1px solid #e0e6e2; padding: .4em 0 }
.section > summary { font-weight: 600 }
"""
_TONES = {Grade.RANKING: " fair", Grade.NOT_USABLE: " poor", Grade.NOT_CHECKED: " unknown"}


@dataclass(frozen=True)
class Table:
    """Text cells under a header. Reports and the workbench show the same tables."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]


def number(value: float | None, digits: int | None = None, *, signed: bool = False) -> str:
    """A figure for reading: by default to about three significant digits, and a dash if unknown."""
    if value is None or not math.isfinite(value):
        return "–"
    if digits is None:
        size = abs(value)
        digits = 0 if size >= 100 or size == 0 else 1 if size >= 10 else 2 if size >= 0.1 else 4
    return f"{round(value, digits) + 0.0:{'+' if signed else ''}.{digits}f}"


def significant(value: float, digits: int) -> str:
    """To so many significant digits, with hundreds and thousands written out.

    >>> significant(1234.5, 2), significant(0.0456, 2)
    ('1200', '0.046')
    """
    return f"{float(f'{value:.{digits}g}'):g}"


def percent(share: float, digits: int = 0) -> str:
    return f"{number(100 * share, digits)} %" if math.isfinite(share) else "–"


class Page:
    """A report, built from the top down."""

    def __init__(self, title: str, *, is_dated: bool = True) -> None:
        self._title = title
        self._parts: list[str] = []
        self._folds_sections = self._is_in_fold = False
        if is_dated:
            self.note(f"Made on {datetime.date.today()} by StemSAR {VERSION}.")

    def verdict(self, text: str, *, good: bool = True) -> None:
        """The finding in plain words. It stands first on the page."""
        self._parts.insert(0, f'<p class="verdict{"" if good else " poor"}">{escape(text)}</p>')

    def grade(self, verdict: Verdict) -> None:
        """What the result is good for, and what would help. It stands first on the page."""
        words = f"<strong>{verdict.grade.value}.</strong> {escape(verdict.evidence)}"
        advice = [f"<p><strong>{ADVICE_LEAD}</strong></p>", _list(verdict.advice)] if verdict.advice else []
        self._parts[:0] = [f'<p class="verdict{_TONES.get(verdict.grade, "")}">{words}</p>', *advice]

    def heading(self, text: str) -> None:
        self._close_fold()
        self._is_in_fold = self._folds_sections
        start = '<details class="section"><summary>{}</summary>' if self._is_in_fold else "<h2>{}</h2>"
        self._parts.append(start.format(escape(text)))

    def for_the_specialist(self) -> None:
        """From here on, each section is folded under its heading."""
        self.heading("For the specialist")
        self._folds_sections = True

    def _close_fold(self) -> None:
        if self._is_in_fold:
            self._parts.append("</details>")
            self._is_in_fold = False

    def paragraph(self, text: str) -> None:
        self._parts.append(f"<p>{escape(text)}</p>")

    def note(self, text: str) -> None:
        self._parts.append(f'<p class="note">{escape(text)}</p>')

    def bullets(self, items: Iterable[str]) -> None:
        self._parts.append(_list(items))

    def table(self, table: Table) -> None:
        """A table; a long one is folded until the reader opens it."""
        classes = [
            ' class="number"' if all(_is_figure(row[column]) for row in table.rows) else ""
            for column in range(len(table.header))
        ]
        lines = [
            "<tr>"
            + "".join(f"<{tag}{kind}>{escape(cell)}</{tag}>" for cell, kind in zip(row, classes))
            + "</tr>"
            for tag, rows in (("th", [table.header]), ("td", table.rows))
            for row in rows
        ]
        html = '<div class="scroll"><table>' + "\n".join(lines) + "</table></div>"
        if len(table.rows) > 25:
            html = f"<details><summary>Show all {len(table.rows)} rows</summary>{html}</details>"
        self._parts.append(html)

    def figure(
        self,
        drawings: Sequence[Draw],
        caption: str,
        *,
        columns: int = 3,
        size: tuple[float, float] = (3.2, 2.6),
        alike: bool = False,
    ) -> None:
        """One picture with a panel of `size` inches for each drawing."""
        try:
            png, width = render(drawings, columns, size, alike=alike)
        except ImportError:
            self.note(f"A figure is missing because matplotlib is not installed. It would show: {caption}")
            return
        source = "data:image/png;base64," + base64.b64encode(png).decode("ascii")
        self._parts.append(
            f'<figure><img src="{source}" width="{width}" alt="{escape(caption)}">'
            f"<figcaption>{escape(caption)}</figcaption></figure>"
        )

    def credits(self, provenance: Mapping[str, str]) -> None:
        """What the owners of a model's data ask for, if they do."""
        if lines := provenance.get("credits", "").splitlines():
            self._folds_sections = False
            self.heading("Data credits")
            self.bullets(lines)

    def write(self, path: str) -> None:
        self._close_fold()
        title = escape(self._title)
        Path(path).write_text(
            '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
            f'<meta name="viewport" content="width=device-width,initial-scale=1"><title>{title}</title>'
            f"<style>{_STYLE}</style></head>\n<body><h1>{title}</h1>\n"
            + "\n".join(self._parts)
            + "\n</body></html>\n",
            encoding="utf-8",
        )


def _list(items: Iterable[str]) -> str:
    return "<ul>" + "".join(f"<li>{escape(item)}</li>" for item in items if item) + "</ul>"


def _is_figure(cell: str) -> bool:
    return cell in ("", "–") or cell.rstrip(" %").lstrip("+-").replace(".", "").replace(",", "").isdigit()
