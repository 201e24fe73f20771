"""Write the algorithm reference, and each algorithm's help page, from the Processing registry."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from ..core.report.parts.page import Page, Table
from .headless import running_qgis

DOCS = Path(__file__).resolve().parent.parent / "docs"

_INTRODUCTION = """\
<!-- Generated from the algorithms by `make docs`. Edit their help texts, not this file. -->
# Algorithm reference

Every tool under StemSAR in the Processing Toolbox. Models, scripts and `qgis_process` use the names in
the tables, and give a choice by its number.
"""
_KINDS = {
    "boolean": "yes or no",
    "crs": "coordinate system",
    "enum": "choice",
    "fileDestination": "file",
    "folderDestination": "folder",
    "multilayer": "layers",
    "rasterDestination": "raster",
    "sink": "vector layer",
    "source": "vector layer",
    "string": "text",
}


def algorithms() -> list[Any]:
    from qgis.core import QgsApplication

    provider = QgsApplication.processingRegistry().providerById("stemsar")
    return sorted(provider.algorithms(), key=lambda algorithm: (algorithm.group(), algorithm.name()))


def write_reference(docs: Path) -> None:
    """Write algorithms.md and the pages in help/. QGIS must have started."""
    (docs / "help").mkdir(parents=True, exist_ok=True)
    for stale in (docs / "help").glob("*.html"):
        stale.unlink()
    contents = [
        [each.group(), each.displayName(), f"[{each.name()}](#{each.name()})"] for each in algorithms()
    ]
    parts = [_INTRODUCTION, _markdown_table(Table(["Group", "Tool", "Name"], contents))]
    for algorithm in algorithms():
        parts += _markdown_section(algorithm)
        _help_page(algorithm).write(str(docs / "help" / f"{algorithm.name()}.html"))
    (docs / "algorithms.md").write_text("\n".join(parts), encoding="utf-8")


def _markdown_section(algorithm: Any) -> list[str]:
    parts = [f"## {algorithm.name()}\n", f"**{algorithm.displayName()}** (`{algorithm.id()}`)\n"]
    parts += [f"{_escaped(paragraph)}\n" for paragraph in _paragraphs(algorithm)]
    for title, table in _tables(algorithm):
        rows = [[_escaped(label), f"`{name}`", *map(_escaped, rest)] for label, name, *rest in table.rows]
        parts.append(_markdown_table(Table([title, *table.header[1:]], rows)))
    return parts


def _help_page(algorithm: Any) -> Page:
    page = Page(f"StemSAR: {algorithm.displayName()}", is_dated=False)
    for paragraph in _paragraphs(algorithm):
        page.paragraph(paragraph)
    for title, table in _tables(algorithm):
        page.heading(title)
        page.table(table)
    page.note(f"In models, scripts and qgis_process this tool is {algorithm.id()}.")
    return page


def _paragraphs(algorithm: Any) -> list[str]:
    return [line for line in algorithm.shortHelpString().splitlines() if line]


def _tables(algorithm: Any) -> list[tuple[str, Table]]:
    from qgis.core import QgsProcessingParameterDefinition

    flags = QgsProcessingParameterDefinition.Flag
    rows: dict[str, list[list[str]]] = {"Inputs": [], "Advanced inputs": [], "Outputs": []}
    for parameter in algorithm.parameterDefinitions():
        inputs = "Advanced inputs" if parameter.flags() & flags.FlagAdvanced else "Inputs"
        kind = _KINDS.get(parameter.type(), parameter.type())
        default = _default(parameter) or (
            "optional" if parameter.flags() & flags.FlagOptional else "required"
        )
        row = [parameter.description(), parameter.name(), kind, default, _meaning(parameter)]
        rows["Outputs" if parameter.isDestination() else inputs].append(row)
    rows["Outputs"] += [
        [output.description(), output.name(), output.type().replace("output", "").lower(), "", ""]
        for output in algorithm.outputDefinitions()
        if algorithm.parameterDefinition(output.name()) is None
    ]
    header = ["Label", "Name", "Kind", "Default", "Meaning"]
    return [(title, Table(header, lines)) for title, lines in rows.items() if lines]


def _default(parameter: Any) -> str:
    value = parameter.defaultValue()
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return ", ".join(map(str, value))
    return f"{value:g}" if isinstance(value, (int, float)) else value if isinstance(value, str) else ""


def _meaning(parameter: Any) -> str:
    options = parameter.options() if parameter.type() == "enum" else []
    choices = "; ".join(f"{number}: {option}" for number, option in enumerate(options))
    return " ".join(f"{parameter.help()} {choices}".split())


def _escaped(text: str) -> str:
    return re.sub(r"([\\|*<])", r"\\\1", text)


def _markdown_table(table: Table) -> str:
    lines = [table.header, ["---"] * len(table.header), *table.rows]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


if __name__ == "__main__":
    with running_qgis():
        write_reference(DOCS)
