"""Auxiliary series and mere deflators, in every kind of model and after saving."""

import numpy as np
import pandas as pd
import pytest

import bsgs
from bsgs.data.information_set import prepare
from bsgs.forecast.nowcast import revived

RNG = np.random.default_rng(0)
MONTHS = pd.period_range("1995-01", "2019-12", freq="M")
COMMON = RNG.normal(size=len(MONTHS))
GROWTH = pd.DataFrame({name: COMMON + 0.3 * RNG.normal(size=len(MONTHS)) for name in ("sales", "survey")}, MONTHS)
GROWTH["cpi"] = 0.2 * RNG.normal(size=len(MONTHS))
GROWTH["jobs"] = RNG.normal(size=len(MONTHS))
LEVELS = 100 * np.exp(GROWTH.cumsum() / 100)
QUARTERLY = (LEVELS["sales"] / LEVELS["cpi"]).groupby(MONTHS.asfreq("Q")).mean()[:-1]
GDP = (QUARTERLY * np.exp(RNG.normal(0, 0.001, len(QUARTERLY)))).rename("gdp")
PANEL = bsgs.Panel(
    {name: series[: "2019-11" if name == "survey" else "2019-10"] for name, series in LEVELS.items()},
    groups={"survey": "Surveys", "cpi": "Prices", "sales": "Spending", "jobs": "Labour"},
)
RECIPE = {"derived": {"real": {"deflate": ["sales", "cpi"]}}, "series": {"sales": {"source-only": True}}}
QUICK = {"transform": "growth", "target_transform": "growth", "draws": 60, "n_jobs": 1, "random_state": 0}


@pytest.fixture(scope="module")
def result():
    return bsgs.nowcast(GDP, PANEL, recipe=RECIPE | {"drop": "cpi"}, auxiliary="surveys", **QUICK)


def test_an_auxiliary_series_drives_nothing(result):
    assert list(result.series.index[result.series["auxiliary"]]) == result.to_dict()["auxiliary"] == ["survey"]
    assert result.contributions["survey"] == 0 and "survey" not in result.drivers().index
    assert result.contributions.sum() == pytest.approx(result.mean)


def test_its_release_is_news_all_the_same_and_exact(result):
    better = result.what_if(percent={"survey": {"2019-12": 2.0}})
    change = bsgs.news(result, better)
    assert change.change > 0.05 and better.contributions["survey"] == 0
    assert change.table.at["survey", "release"] == pytest.approx(change.change)


def test_the_roles_survive_saving(result, tmp_path):
    result.save(tmp_path / "a.bsgs")
    again = revived(bsgs.load(tmp_path / "a.bsgs"))
    assert again.data.auxiliary == ("survey",) and "cpi" not in again.data.predictors
    assert again.mean == pytest.approx(result.mean)


def last_values(target, predictors, period):
    return bsgs.Density(sum(series.iloc[-1] for series in predictors.values()), 1.0)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("model", ["bsgl", "dfm", last_values])
def test_a_model_that_forecasts_no_predictor_answers_as_without_it(model):
    found = bsgs.nowcast(GDP, PANEL, model=model, auxiliary="survey", window=40, **QUICK)
    assert found.mean == bsgs.nowcast(GDP, PANEL.drop("survey"), model=model, window=40, **QUICK).mean
    assert "is auxiliary" in found.notes.query("series == 'survey' and kind == 'left out'")["text"].item()


def test_a_backtest_honours_it():
    options = {"models": last_values, "start": "2019Q2", "horizons": 0, "delays": None, "n_jobs": 1}
    options |= {"transform": "growth", "target_transform": "growth"}
    run = bsgs.backtest(GDP, PANEL, auxiliary="Surveys", **options)
    assert run.scores["mean"].equals(bsgs.backtest(GDP, PANEL.drop("survey"), **options).scores["mean"])


def test_a_recipe_names_categories_and_exceptions():
    tables = {"sales": {"category": "Prices", "auxiliary": False}, "jobs": {"auxiliary": True}}
    recipe = {"auxiliary": ["Prices", "Rates"], "series": tables}
    data = prepare(GDP, PANEL, recipe=recipe)
    assert data.auxiliary == ("cpi", "jobs") and ("Rates", "absent") in [note[:2] for note in data.remarks]
    assert prepare(GDP, PANEL, recipe=recipe, auxiliary="survey").auxiliary == ("survey", "cpi", "jobs")
    assert prepare(GDP, PANEL, recipe=recipe, auxiliary="none").auxiliary == ()
    with pytest.raises(ValueError, match="both always and auxiliary"):
        prepare(GDP, PANEL, recipe={"series": {"cpi": {"always": True, "auxiliary": True}}})


def test_a_dropped_deflator_is_no_predictor_even_with_nothing_to_deflate():
    recipe = RECIPE | {"series": {"cpi": {"drop": True}}}
    assert list(prepare(GDP, PANEL, recipe=recipe).predictors) == ["sales", "survey", "jobs", "real"]
    assert list(prepare(GDP, PANEL.drop("sales"), recipe=recipe).predictors) == ["survey", "jobs"]
