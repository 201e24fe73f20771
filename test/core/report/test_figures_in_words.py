"""Figures as the reports and the workbook write them, in whatever unit the inventory has."""

from dataclasses import replace
from types import SimpleNamespace
from unittest.mock import Mock

import numpy as np
import pytest
from osgeo import gdal

from stemsar import api
from stemsar.core.accuracy.classes import Classes
from stemsar.core.report.parts.mosaic_tables import step_sentence
from stemsar.core.report.parts.stand_tables import total_sentence

ACRES_IN_A_HECTARE = 2.471054


def test_a_step_of_thousands_is_written_out():
    north, south = (Mock(source=SimpleNamespace(name=name, unit="ft³/ac"), tags={}) for name in "ns")
    assert step_sentence(north, {south: 1234.5}).startswith("n reads 1230 ft³/ac more than s")


@pytest.mark.parametrize("noise", [1e-13, 1e-5])
def test_estimates_that_differ_only_by_rounding_can_be_classed(noise):
    """As when every stand of a small property lies beyond the curves' end."""
    values = 300 + noise * np.array([-1, 0, 1])
    assert Classes.suiting(values).labels == ["0–300", "over 300"]


def test_totals_of_an_inventory_per_acre_count_acres_and_show_hectares(tmp_path):
    api.sample_data(str(tmp_path))
    scenes = api.read_scene_list(str(tmp_path / "simulated_scenes.csv"))[:1]
    stands = api.read_stand_file(str(tmp_path / "simulated_stands.gpkg"), "true_volume")
    options = api.TrainingOptions(api.Settings(align=False, folds=3))
    metric = api.train_stands(scenes, stands, "", "", options).model
    model = replace(metric, target=api.Target(unit="ft³/ac"))
    in_metres = api.stand_volume(metric, stands).total
    total = api.stand_summary(model, stands, str(tmp_path / "a.xlsx")).total
    assert total[:3] == pytest.approx(ACRES_IN_A_HECTARE * np.array(in_metres[:3]))
    assert total.area_ha == in_metres.area_ha
    sentence = total_sentence(total, model.target)
    assert f"({total.area_ha:,.1f} ha)" in sentence and " ft³, with" in sentence

    book = gdal.OpenEx(str(tmp_path / "a.xlsx"), gdal.OF_VECTOR, open_options=["HEADERS=FORCE"])
    whole = next(row for row in book.GetLayerByName("Totals") if row[0] == "All")
    assert whole["Area (ha)"] == pytest.approx(total.area_ha)
    stand = next(row for row in book.GetLayerByName("Stands") if row["Total (ft³)"])
    for row, mean in ((whole, "Mean (ft³/ac)"), (stand, "Stem volume (ft³/ac)")):
        assert row["Total (ft³)"] == pytest.approx(row[mean] * row["Area (ha)"] * ACRES_IN_A_HECTARE, 1e-3)
