"""The cells of a spreadsheet file, as text."""

from __future__ import annotations

import os
import re

from osgeo import gdal

from ..storage.gdal_support import gdal_errors, open_dataset

_REMEDY = "Check that it opens in a spreadsheet, or save it as CSV (UTF-8)."


def is_workbook(path: str) -> bool:
    return os.fspath(path).lower().endswith((".xlsx", ".ods"))


def workbook_rows(path: str) -> list[tuple[int, tuple[str, ...]]]:
    """The number and the cells of each row, on the first sheet that holds any."""
    dataset = open_dataset(path, gdal.OF_VECTOR, _REMEDY, allowed_drivers=["XLSX", "ODS"])
    with gdal_errors(f"Cannot read {path}", _REMEDY):
        for sheet in map(dataset.GetLayerByIndex, range(dataset.GetLayerCount())):
            # GDAL takes the first row for column names if it holds text and the second row a number.
            names = tuple(re.sub(r"^Field\d+$", "", field.GetName()).strip() for field in sheet.schema)
            rows = [
                (row.GetFID(), tuple(row.GetFieldAsString(index).strip() for index in range(len(names))))
                for row in sheet
            ]
            if rows:
                return [(1, names), *rows]
    return []
