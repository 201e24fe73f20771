"""Training on VHF amplitude, on a simulated survey."""

import re
from html import unescape
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException, QgsRasterLayer, QgsRasterRange
from scipy import stats

from stemsar.core.files.models.model_file import read_model
from support.processing import Log
from support.rasters import box, read_raster, write_layer, write_raster
from support.vhf import SIDE, stand_averages, vhf_survey


@pytest.fixture(scope="module")
def survey(tmp_path_factory):
    return vhf_survey(tmp_path_factory.mktemp("vhf"))


@pytest.fixture
def train(run, survey, tmp_path):
    def train(log=None, **changes):
        given = {"SCENES": [survey.scene], "STANDS": survey.stands, "FIELD": "volume", "SLOPE": survey.slope}
        return run("trainvhf", log, **{**given, "MODEL": tmp_path / "model.json", **changes})

    return train


def report_cells(path, first):
    """The cells of the report's table row that starts so."""
    row = re.search(f"<tr><td[^>]*>{re.escape(first)}.*?</tr>", Path(path).read_text(encoding="utf-8"))[0]
    return [unescape(cell) for cell in re.findall(r"<td[^>]*>(.*?)</td>", row)]


def estimates(run, model, stands):
    table = run("standvolume", MODEL=model, STANDS=stands, OUTPUT="memory:")["OUTPUT"]
    return np.array(
        [[item[f"sar_{name}"] for name in ("volume", "low", "high")] for item in table.getFeatures()]
    ).T


def test_the_lines_and_their_errors_agree_with_scipy(train, survey, tmp_path):
    result = train(ERROR_FIELD="error", REPORT=tmp_path / "report.html")
    used = survey.level & (survey.volume >= 80)
    volume, amplitude = survey.volume[used], stand_averages(survey.pixels)[used]
    line = stats.linregress(amplitude, volume)
    assert result["COUNT"] == used.sum()
    assert (result["INTERCEPT"], result["SLOPE_COEFFICIENT"]) == pytest.approx(
        (line.intercept, line.slope), rel=1e-4
    )
    # Leave-one-out residuals of a line follow from the leverages, without refitting.
    leverage = (1 + stats.zscore(amplitude) ** 2) / len(volume)
    residuals = volume - line.intercept - line.slope * amplitude
    assert result["RMSE"] == pytest.approx(np.sqrt(np.mean((residuals / (1 - leverage)) ** 2)), rel=1e-4)
    for title, expected in (
        ("amplitude from", stats.linregress(volume, amplitude)),
        ("σ⁰ from", stats.linregress(volume**2, stand_averages(survey.pixels**2)[used])),
    ):
        cells = report_cells(result["REPORT"], title)
        printed = [float(cells[index].split()[0]) for index in (2, 4, 6)]
        assert printed == pytest.approx([expected.intercept, expected.slope, expected.rvalue**2], rel=0.01)
    corrected = np.sqrt(residuals @ residuals / (len(volume) - 2) - 0.5 * np.mean(survey.error[used] ** 2))
    assert f"becomes {corrected:.1f}" in Path(result["REPORT"]).read_text(encoding="utf-8")
    assert float(report_cells(result["REPORT"], "Steeper than")[4]) < -100


def test_stand_table_and_map_follow_the_line(run, train, survey, tmp_path):
    result = train()
    line = result["INTERCEPT"] + result["SLOPE_COEFFICIENT"] * stand_averages(survey.pixels)
    value, _, _ = estimates(run, result["MODEL"], survey.stands)
    assert value == pytest.approx(np.maximum(line, 0), abs=0.01)
    mapped = stand_averages(
        read_raster(run("mapvolume", MODEL=result["MODEL"], SMOOTHING=0, OUTPUT=tmp_path / "v.tif")["OUTPUT"])
    )
    assert mapped[line > 200] == pytest.approx(line[line > 200], rel=0.02)


def test_intervals_cover_nine_unseen_stands_in_ten(run, train, tmp_path):
    survey = vhf_survey(tmp_path, seed=1, across=25, measured=150)
    result = train(SCENES=[survey.scene], STANDS=survey.stands, SLOPE=survey.slope)
    _, low, high = estimates(run, result["MODEL"], survey.stands)
    unseen = survey.level & np.isnan(survey.volume) & (survey.truth >= 80)
    assert 0.85 < np.mean(((low <= survey.truth) & (survey.truth <= high))[unseen]) < 0.96


def test_subjective_values_train_but_do_not_test(train, survey, tmp_path):
    plain, result = train(), train(SUBJECTIVE_FIELD="by_eye", REPORT=tmp_path / "report.html")
    assert result["COUNT"] == plain["COUNT"]
    both = np.isfinite(survey.volume)
    judged = stats.linregress(survey.volume[both], survey.by_eye[both])
    values = np.where(both, survey.volume, (survey.by_eye - judged.intercept) / judged.slope)
    used = survey.level & (values >= 80)
    line = stats.linregress(stand_averages(survey.pixels)[used], values[used])
    assert result["SLOPE_COEFFICIENT"] == pytest.approx(line.slope, rel=1e-4)
    assert report_cells(result["REPORT"], "stem volume from amplitude, all")[1] == str(used.sum())


def test_any_attribute_keeps_its_unit_and_the_volume_limit(run, train, survey, tmp_path):
    height = {"FIELD": "height", "TARGET": "<height>", "UNIT": "m"}
    log = Log()
    assert train(log, **height)["COUNT"] == survey.level.sum()
    assert any("volume limit is not applied" in text for text in log.warnings)
    result = train(VOLUME_FIELD="truth", REPORT=tmp_path / "report.html", **height)
    assert result["COUNT"] == np.sum(survey.level & (survey.truth >= 80))
    assert "&lt;height&gt; (m) =" in Path(result["REPORT"]).read_text(encoding="utf-8")
    mapped = gdal.Open(run("mapvolume", MODEL=result["MODEL"], OUTPUT=tmp_path / "h.tif")["OUTPUT"])
    assert mapped.GetRasterBand(1).GetUnitType() == "m"


def test_the_volume_limit_holds_for_a_field_in_another_unit(train, survey, tmp_path):
    outlines = [box(SIDE * (row % 10), SIDE * (row // 10), SIDE, SIDE) for row in range(100)]
    stands = write_layer(
        tmp_path / "s.gpkg", outlines, height=survey.height, vol_ft3_ac=14.291 * survey.truth
    )
    result = train(STANDS=stands, FIELD="height", UNIT="m", VOLUME_FIELD="vol_ft3_ac")
    assert result["COUNT"] == np.sum(survey.level & (survey.truth >= 80))


def test_slopes_that_are_no_data_in_qgis_are_unknown(train, survey):
    slope, log = QgsRasterLayer(survey.slope), Log()
    slope.dataProvider().setUserNoDataValue(1, [QgsRasterRange(10, 10)])
    train(log, SLOPE=slope)
    assert any("slope unknown" in text for text in log.warnings)


def test_several_scenes_are_averaged_where_they_overlap(run, train, survey, tmp_path):
    half = 1.1 * survey.pixels
    half[:, 100:] = np.nan
    result = train(SCENES=[survey.scene, write_raster(tmp_path / "half.tif", half, tags=survey.tags)])
    amplitude = np.nanmean([stand_averages(survey.pixels), stand_averages(half)], axis=0)
    line = result["INTERCEPT"] + result["SLOPE_COEFFICIENT"] * amplitude
    assert estimates(run, result["MODEL"], survey.stands)[0][line > 20] == pytest.approx(
        line[line > 20], abs=0.01
    )
    assert len(read_model(result["MODEL"]).scenes) == 2


def test_a_scene_that_tells_nothing_is_called_so(train, survey, tmp_path):
    log, flipped = Log(), write_raster(tmp_path / "flipped.tif", survey.pixels[::-1], tags=survey.tags)
    train(log, SCENES=[flipped], SLOPE=None, REPORT=tmp_path / "report.html")
    assert "do not rely on it" in log.warnings[-1]
    assert any("No slope raster" in text for text in log.warnings)


def test_bad_input_is_refused_and_nothing_is_written(train, survey, tmp_path):
    cases = {
        "not VHF amplitude": {"SCENES": [write_raster(tmp_path / "gamma0_VV.tif", survey.pixels)]},
        "not slope in degrees": {"SLOPE": write_raster(tmp_path / "dem.tif", np.full((200, 200), 120.0))},
        r"at least 6 are needed.*below the volume limit": {"MIN_VOLUME": 640},
        "no field called guess": {"SUBJECTIVE_FIELD": "guess"},
        "one of the inputs": {"REPORT": survey.slope},
    }
    for message, changes in cases.items():
        with pytest.raises(QgsProcessingException, match=message):
            train(**changes)
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        train(Log(cancel_at=65))
    assert not (tmp_path / "model.json").exists()


def test_stands_that_were_only_judged_are_not_called_unusable(train, tmp_path):
    alone, helped = Log(), Log()
    train(alone)
    train(helped, SUBJECTIVE_FIELD="by_eye")
    assert [sum("without a usable" in text for text in log.warnings) for log in (alone, helped)] == [1, 0]


def test_a_flat_percentage_stands_in_for_standard_errors(train, survey, tmp_path):
    result = train(ERROR_PERCENT=5, REPORT=tmp_path / "report.html")
    errors = 0.05 * survey.volume[survey.level & (survey.volume >= 80)]
    corrected = np.sqrt(result["RMSE"] ** 2 - 0.5 * np.mean(errors**2))
    assert float(report_cells(result["REPORT"], "Within the")[-1]) == pytest.approx(corrected, abs=0.06)


def test_amplitude_made_elsewhere_trains_by_its_name(run, train, survey, tmp_path):
    source, log = gdal.Open(str(survey.scene)), Log()
    plain = write_raster(tmp_path / "amplitude.tif", source.ReadAsArray(), source.GetGeoTransform())
    result = train(log, SCENES=[plain])
    assert "taken as VHF amplitude" in " ".join(log.warnings)
    values = estimates(run, result["MODEL"], survey.stands)[0]
    assert values == pytest.approx(estimates(run, train()["MODEL"], survey.stands)[0])


def test_the_report_repeats_the_credit_of_the_slopes(train, survey, tmp_path):
    slope = str(tmp_path / "slope.tif")
    gdal.Translate(slope, str(survey.slope), metadataOptions=["STEMSAR_CREDIT=© Heights"])
    train(SLOPE=slope, REPORT=tmp_path / "report.html")
    assert "<li>© Heights</li>" in (tmp_path / "report.html").read_text(encoding="utf-8")
